"""Turbine types, from WAsP and YAML files, and from tables of speed, power and thrust."""

import math
from dataclasses import replace

import numpy as np

from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.energy.density import Performance, at_density
from gisfarm.energy.thrust import estimated_ct
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.hub_heights import entry_number
from gisfarm.project.schema import Project
from gisfarm.project.wind import Curve, TurbineSettings
from gisfarm.readers.tables.text import plain_file
from gisfarm.readers.turbines.curve_tables import read_curve_table
from gisfarm.readers.turbines.wtg import CurveFile, read_wtg
from gisfarm.readers.turbines.yaml_curves import read_yaml_turbine

_SPECIFIC_POWER_W_M2 = (30, 3000)
"""Wide of all real turbines, and narrower than the factor of 1,000 between W, kW and MW."""
_BETZ = 16 / 27


def read_turbine_types(project: Project, notes: Notes, air_density: float | None = None) -> tuple[TurbineType, ...]:
    """Read each type's curves for that density, which defaults to `wind.air_density`."""
    problems, types, density = Problems(), [], air_density or project.wind.air_density
    for kind, settings in enumerate(project.turbines):
        index = entry_number([each.name for each in project.turbines], kind)
        with problems.caught():
            types.append(read_type(settings, density, notes, f"turbines.{index}.curve"))
    problems.raise_any()
    return tuple(types)


def readable_types(project: Project) -> tuple[TurbineType, ...]:
    """Return the types, or none if any is faulty. `read_turbine_types` reports the fault."""
    try:
        return read_turbine_types(project, Notes())
    except InputError:
        return ()


def curve_modes(source: Curve) -> tuple[str, ...]:
    """Return the labels of a file's modes: a table's names for them, or the comments of a `.wtg`."""
    return _read_file(source, 1.0, Notes(), "").modes


def _read_file(source: Curve, diameter_m: float | None, notes: Notes, subject: str) -> CurveFile:
    suffix = plain_file(source.path, subject).suffix.lower()
    density = source.air_density if "air_density" in source.model_fields_set else None
    if suffix == ".json":
        raise InputError(
            f"{subject}: {source.path.name} is JSON, as the power curves of IEC 61400-16 are, which is not read. "
            "Ask its maker for a WAsP .wtg, or copy the curve into a table."
        )
    if suffix not in (".wtg", ".xml", ".yaml", ".yml"):
        return read_curve_table(source, density, diameter_m, notes, subject)
    is_wtg = suffix in (".wtg", ".xml")
    file = read_wtg(source, notes, subject) if is_wtg else read_yaml_turbine(source.path, density, notes, subject)
    unused = [name for name in ("speed_units", "power_units", "columns", "sheet", "where") if getattr(source, name)]
    unused += ["mode"] * bool(source.mode and not is_wtg)
    unused += ["air_density"] * bool(density and density not in (table.air_density for table in file.tables))
    if unused:
        notes.warn(subject, f"{source.path.name} speaks for itself, so {' and '.join(unused)} is not used.")
    return file


def read_type(settings: TurbineSettings, density: float, notes: Notes, subject: str) -> TurbineType:
    source = settings.curve
    file = _read_file(source, settings.rotor_diameter_m, notes, subject)
    diameter_m, hub_m = _sizes(settings, file, notes, subject)
    tables = [_checked(table, diameter_m, f"{subject}: {source.path.name}") for table in file.tables]
    stall = _regulation(settings, file, notes, subject) == "stall"
    estimated = source.estimate_thrust and not any(table.ct.any() for table in tables)
    if estimated:
        tables = [replace(table, ct=estimated_ct(table.speed_ms, table.power_kw)) for table in tables]
        doubt = " The method is for pitch control, and understates a stalled rotor's thrust." * stall
        notes.warn(subject, f"The thrust is estimated from the power, so wake losses are estimates too.{doubt}")
    elif source.estimate_thrust:
        notes.info(subject, f"{source.path.name} has its own thrust, so none is estimated.")
    curve, how = at_density(tables, density, stall=stall)
    rated_kw = float(min(tables, key=lambda table: abs(table.air_density - 1.225)).power_kw.max())
    if stall:  # cold air takes it past its nameplate, and cables must carry that
        rated_kw = max(rated_kw, float(curve.power_kw.max()))
    running = curve.speed_ms[curve.power_kw > 0]
    notes.info(
        subject,
        f"{settings.name}: {rated_kw:,.0f} kW, rotor {diameter_m:g} m, hub {hub_m:g} m, "
        f"power from {running[0]:.3g} to {running[-1]:.3g} m/s, {how}.",
    )
    _note_doubts(curve, diameter_m, notes, subject)
    return TurbineType(
        settings.name,
        hub_m,
        diameter_m,
        rated_kw,
        curve.speed_ms,
        curve.power_kw,
        curve.ct,
        curve.stopped_ct,
        estimated,
    )


def _regulation(settings: TurbineSettings, file: CurveFile, notes: Notes, subject: str) -> str:
    if file.regulation in (None, settings.regulation):
        return settings.regulation
    stated = f"{settings.curve.path.name} states {file.regulation} control"
    if "regulation" in settings.model_fields_set:
        notes.warn(subject, f"{stated}; {settings.regulation} is used, as the project says.")
        return settings.regulation
    notes.info(subject, f"{stated}.")
    return str(file.regulation)


def _sizes(settings: TurbineSettings, file: CurveFile, notes: Notes, subject: str) -> tuple[float, float]:
    entry, name = subject.removesuffix(".curve"), settings.curve.path.name
    diameter_m = settings.rotor_diameter_m or file.rotor_diameter_m
    hub_m = settings.hub_height_m or (file.hub_heights_m[0] if len(file.hub_heights_m) == 1 else None)
    missing = []
    if not diameter_m or diameter_m < 0:
        missing.append(f"{entry}.rotor_diameter_m is required, as {name} does not state it. Add it.")
    if not hub_m:
        suggested = " or ".join(f"{height:g} m" for height in file.hub_heights_m) or "none"
        missing.append(f"{entry}.hub_height_m is required, as {name} suggests {suggested}. Add it.")
    if missing or not diameter_m or not hub_m:
        raise InputError(*missing)
    if file.rotor_diameter_m and not math.isclose(diameter_m, file.rotor_diameter_m, rel_tol=0.01):
        notes.warn(subject, f"{name} has a rotor of {file.rotor_diameter_m:g} m; {diameter_m:g} m is used.")
    if file.hub_heights_m and not any(math.isclose(hub_m, height, rel_tol=0.01) for height in file.hub_heights_m):
        tell = notes.info if name.lower().endswith(".wtg") else notes.warn  # a .wtg only suggests heights
        tell(
            subject, f"{name} has a hub at {' or '.join(f'{h:g}' for h in file.hub_heights_m)} m; {hub_m:g} m is used."
        )
    if hub_m <= diameter_m / 2:
        raise InputError(
            f"{entry}: a rotor of {diameter_m:g} m on a hub at {hub_m:g} m would strike the ground. "
            "Correct hub_height_m or rotor_diameter_m."
        )
    return diameter_m, hub_m


def _checked(table: Performance, diameter_m: float, where: str) -> Performance:
    """Refuse an implausible curve. A small consumption below cut-in, as measured curves show, counts as no power."""
    rated_kw, speed = table.power_kw.max(), table.speed_ms
    if len(speed) < 2 or rated_kw <= 0:
        raise InputError(f"{where}: a curve needs at least two speeds, and some power above zero.")
    if speed[0] < 0 or speed[-1] > 100:
        raise InputError(f"{where}: speeds run from {speed[0]:g} to {speed[-1]:g} m/s. Correct them.")
    if table.power_kw.min() < -0.03 * rated_kw:
        at_ms = speed[table.power_kw.argmin()]
        raise InputError(f"{where}: power is {table.power_kw.min():g} kW at {at_ms:g} m/s. Correct it.")
    specific = 1000 * rated_kw / (math.pi * diameter_m**2 / 4)
    if not _SPECIFIC_POWER_W_M2[0] <= specific <= _SPECIFIC_POWER_W_M2[1]:
        raise InputError(
            f"{where}: {rated_kw:,.6g} kW is implausible for a rotor of {diameter_m:g} m. State the unit of "
            "power (W, kW or MW) in the header or as power_units, or correct rotor_diameter_m."
        )
    if (wrong := (table.ct < 0) | (table.ct > 3)).any():
        raise InputError(
            f"{where}: the thrust coefficient is {table.ct[wrong][0]:g} at {speed[wrong][0]:g} m/s, but lies "
            "between 0 and about 1. Correct it, or put its unit (% or kN) in the header."
        )
    return replace(table, power_kw=np.maximum(table.power_kw, 0))


def _note_doubts(curve: Performance, diameter_m: float, notes: Notes, subject: str) -> None:
    speed, power = curve.speed_ms, curve.power_kw
    wind_kw = 0.5e-3 * curve.air_density * math.pi * diameter_m**2 / 4 * speed**3
    if (beyond := (power > _BETZ * wind_kw) & (power > 0.2 * power.max())).any():
        notes.warn(
            subject,
            f"At {speed[beyond][0]:.3g} m/s the curve gives more than a rotor of {diameter_m:g} m can take "
            "from the wind (the Betz limit). Check the diameter and the units.",
        )
    if speed[-1] < 18 and power[-1] > 0:
        notes.warn(subject, f"The curve ends at {speed[-1]:g} m/s, so the turbine is taken to stop there.")
    if (idle := (power[1:-1] == 0) & (np.minimum(power[:-2], power[2:]) > 0)).any():
        notes.warn(subject, f"There is no power at {speed[1:-1][idle][0]:g} m/s, but some on either side.")
    if not curve.ct.any():
        notes.warn(subject, "Every thrust coefficient is zero, so this type casts no wake. See estimate_thrust.")
