"""Turbines in the YAML of FLORIS and of windIO's plant schema."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_NESTING, MAX_YAML_MB
from gisfarm.core.notes import Notes
from gisfarm.energy.density import Performance
from gisfarm.readers.tables.text import read_lines
from gisfarm.readers.turbines.wtg import CurveFile

_STANDARD_DENSITY = 1.225
_CUBIC_STEPS = 60


def read_yaml_turbine(path: Path, density: float | None, notes: Notes, subject: str) -> CurveFile:
    """Read a turbine's curves from FLORIS or windIO YAML. `density` is used if the file states none."""
    text = "\n".join(read_lines(path, Notes(), subject))
    try:
        top = _parse_yaml(text)
        sizes = [_number(top, name) if name in top else None for name in ("rotor_diameter", "hub_height")]
        if any(size is not None and not 0 < size <= 1000 for size in sizes):
            raise ValueError("its rotor_diameter and hub_height must be lengths in metres. Correct them.")
        if "power_thrust_table" in top:
            table, form = _floris(top, density or _STANDARD_DENSITY)
        elif "performance" in top:
            table, form = _windio(top, density or _STANDARD_DENSITY)
        else:
            raise ValueError(
                "it has neither FLORIS's power_thrust_table nor windIO's performance. Name the file of one "
                "turbine's curves, not that of a farm or of the turbine's parts."
            )
    except ValueError as error:
        raise InputError(f"{subject}: {path.name}: {error}") from None
    notes.info(subject, f"{path.name} is {form}.")
    return CurveFile([table], sizes[0], (sizes[1],) if sizes[1] else ())


def _parse_yaml(text: str) -> dict[str, Any]:
    """Parse YAML with every value as text, so that no tag is acted on and 3e6 can be read as a number."""
    if len(text) > MAX_YAML_MB * 10**6:
        raise ValueError(f"it has over {MAX_YAML_MB} MB, which is the limit. Keep only the turbine's curves.")
    try:
        depth = 0
        for event in yaml.parse(text, yaml.BaseLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_NESTING:
                raise ValueError(f"it nests over {MAX_NESTING} deep, which is the limit. Flatten it.")
        top = yaml.load(text, yaml.BaseLoader)
    except (yaml.YAMLError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"line {mark.line + 1}" if mark else "it"
        raise ValueError(f"{where} is not valid YAML ({getattr(error, 'problem', error)}). Correct it.") from None
    return top if isinstance(top, dict) else {}


def _floris(top: dict[str, Any], density: float) -> tuple[Performance, str]:
    """Read FLORIS curves. Version 4 lists kW; version 3 lists Cp under the same name, and calls Ct `thrust`."""
    table = _mapping(top, "power_thrust_table")
    if (
        str(top.get("multi_dimensional_cp_ct", "power" not in table and "power_thrust_data_file" in table)).lower()
        == "true"
    ):
        raise ValueError("its curves depend on further conditions, in another file. Give one of them as a table.")
    stated = next((n for n in ((table, "ref_air_density"), (top, "ref_density_cp_ct")) if n[1] in n[0]), None)
    density = _number(*stated) if stated else density
    if not 0.6 <= density <= 1.6:
        raise ValueError(f"an air density of {density:g} is not in kg/m³. Correct it.")
    old = "thrust" in table and "thrust_coefficient" not in table
    speed, power = _curve(table, "wind_speed", "power")
    ct = _curve(table, "wind_speed", "thrust" if old else "thrust_coefficient")[1]
    if old:
        power = _from_coefficient(power, speed, density, top, top)
    return Performance(density, speed, power, ct), f"a turbine of FLORIS {3 if old else 4}"


def _windio(top: dict[str, Any], density: float) -> tuple[Performance, str]:
    """Read windIO curves, in watts. A bare rating gives P = P_r ((v − v_in) / (v_r − v_in))³ (IEA Wind Task 37)."""
    facts = _mapping(top, "performance")
    thrust = _curve(_mapping(facts, "Ct_curve"), "Ct_wind_speeds", "Ct_values")
    low, high = _number(facts, "cutin_wind_speed", 0), _number(facts, "cutout_wind_speed", math.inf)
    if "power_curve" in facts:
        speed, watts = _curve(_mapping(facts, "power_curve"), "power_wind_speeds", "power_values")
        power, form = watts / 1000, "a power curve"
    elif "Cp_curve" in facts:
        speed, cp = _curve(_mapping(facts, "Cp_curve"), "Cp_wind_speeds", "Cp_values")
        power, form = _from_coefficient(cp, speed, density, top, facts), "power coefficients"
        power = np.minimum(power, _number(facts, "rated_power", math.inf) / 1000)
    else:
        low, rated, high = (_number(facts, f"{name}_wind_speed") for name in ("cutin", "rated", "cutout"))
        if not low < rated < high:
            raise ValueError("its cut-in, rated and cut-out speeds must rise. Correct them.")
        speed = np.append(np.linspace(low, rated, _CUBIC_STEPS), high)
        power = _number(facts, "rated_power") / 1000 * np.minimum((speed - low) / (rated - low), 1) ** 3
        form = "only a rating, up to which power is taken to rise as a cube"
    if (low := max(low, speed[0])) >= (high := min(high, speed[-1])):
        raise ValueError("it cuts out before it cuts in. Correct those speeds.")
    knots = np.unique(np.clip(np.concatenate([speed, thrust[0]]), low, high))
    table = Performance(density, knots, np.interp(knots, speed, power), np.interp(knots, *thrust))
    return table, f"a turbine of windIO with {form}"


def _from_coefficient(cp: Floats, speed: Floats, density: float, top: dict, losses: dict) -> Floats:
    """Return P = η Cp ½ ρ (π D² / 4) v³, in kW, with the generator's efficiency η."""
    if cp.max() > 1:
        raise ValueError(f"a power coefficient of {cp.max():g} is impossible. Correct it.")
    area_m2 = math.pi * _number(top, "rotor_diameter") ** 2 / 4
    return _number(losses, "generator_efficiency", 1) * cp * 0.5e-3 * density * area_m2 * speed**3


def _mapping(parent: dict[str, Any], name: str) -> dict[str, Any]:
    if not isinstance(found := parent.get(name), dict):
        raise ValueError(f"{name} is missing, or is not written out in this file. Add it.")
    return found


def _curve(parent: dict[str, Any], *names: str) -> tuple[Floats, Floats]:
    for name in names:
        if not isinstance(parent.get(name), list):
            raise ValueError(f"{name} must be a list of numbers. Add it.")
    speed, values = (np.array([_number({name: cell}, name) for cell in parent[name]]) for name in names)
    if len(speed) != len(values):
        raise ValueError(f"{names[0]} has {len(speed)} values, but {names[1]} has {len(values)}. Correct one.")
    if len(speed) < 2 or (np.diff(speed) <= 0).any() or speed[-1] > 100:
        raise ValueError(f"{names[0]} must list speeds in m/s that rise. Correct it.")
    return speed, values


def _number(parent: dict[str, Any], name: str, default: float | None = None) -> float:
    if name not in parent and default is not None:
        return default
    text = parent.get(name)
    try:
        value = float(text) if isinstance(text, str) else math.nan
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        found = "is missing" if text is None else f"has {text[:30]!r}" if isinstance(text, str) else "has a list"
        raise ValueError(f"{name} {found}, where a number is needed. Correct it.")
    return value
