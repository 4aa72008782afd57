"""Tables of speed, power and thrust, with what they say of density, size and control."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.energy.density import Performance
from gisfarm.impacts.sound import mode_key
from gisfarm.project.wind import Curve
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.headers import Heading, key
from gisfarm.readers.tables.table import Table, read_table, tables_in
from gisfarm.readers.tables.titles import stated_number
from gisfarm.readers.tables.units import unit_setting, unit_within
from gisfarm.readers.turbines.attributes import HUB, ROTOR
from gisfarm.readers.turbines.makers import (
    A_DENSITY,
    CurveColumn,
    curve_columns,
    side_by_side,
    thrust_for,
    with_speeds_down,
)
from gisfarm.readers.turbines.mode_names import MODE, mode_labels
from gisfarm.readers.turbines.wtg import CurveFile, regulation_in

_SPEED = Role(
    "speed",
    ("speed_ms", "wind speed", "speed", "ws", "wind", "velocity", "v", "u", "hub height wind speed"),
    "speed|wind|veloc|geschw|vitesse",
)
_POWER = Role(
    "power",
    ("power_kw", "power", "electrical power", "power output", "electric power", "output", "p", "kw"),
    "power|leistung|poten|puissance|[km]w$",
)
_CT = Role(
    "ct",
    ("ct", "thrust coefficient", "thrust coeff", "thrust coef", "thrust coefficient ct", "ct curve"),
    "^ct|thrust|schub|empuje",
)
_THRUST = Role("thrust", ("thrust", "rotor thrust", "thrust force"))
_DENSITY = Role(
    "air_density", ("air_density", "density", "rho", "air density kg m3", "luftdichte"), "densi|dichte|^rho"
)
_ROLES = (_POWER, _SPEED, _CT, _THRUST, MODE, _DENSITY, HUB, ROTOR)

_ROTOR_WORDS, _HUB_WORDS = r"rotor[ _-]?(?:diameter|durchmesser)|(?<![a-z] )diameter", "hub[ _-]?height|nabenh[öo]e?he"


def read_curve_table(
    source: Curve, density: float | None, diameter_m: float | None, notes: Notes, subject: str
) -> CurveFile:
    table = _open(source, notes, subject)
    columns = table.roles(source.columns, _ROLES)
    if not columns.is_given(_POWER) and not _has_one(columns, _POWER) and (powers := side_by_side(table)):
        table = _one_under_another(table, columns, powers, source)
        columns = table.roles({}, _ROLES)
    speed, speed_unit = table.measure(
        columns.require(_SPEED), "speed", given=unit_setting(source.speed_units, "speed", f"{subject}.speed_units")
    )
    power, _ = table.measure(
        columns.require(_POWER), "power", given=unit_setting(source.power_units, "power", f"{subject}.power_units")
    )
    modes, rows = _rows_of_mode(table, columns, source.mode)
    if not speed_unit and power.max() > 0:
        nearly_rated_ms, last_ms = speed[power >= 0.9 * power.max()].min(), speed[power > 0].max()
        if nearly_rated_ms > 16.5 or last_ms > 36:
            raise table.error(
                f"the speeds have no unit, and m/s is implausible: full power would run from "
                f"{nearly_rated_ms:g} to {last_ms:g}. Put the unit in the header, or set speed_units."
            )
    rotor_m, hub_m = (_size(table, columns, *size) for size in ((ROTOR, _ROTOR_WORDS), (HUB, _HUB_WORDS)))
    densities = _densities(table, columns, density)
    ct = np.zeros(len(speed))
    if columns.lookup(_CT) or columns.lookup(_THRUST):
        ct = _thrust_coefficients(table, columns, speed, densities, diameter_m or rotor_m)
    elif sheet := _thrust_sheet(table, source):
        ct = _thrust_at(speed, sheet, CurveColumn(columns.require(_POWER), True, source.mode or "", ""), source)
    else:
        _refuse_without_thrust(columns, source)
    tables = [
        Performance(float(each), *_in_order(table, rows[densities[rows] == each], speed, power, ct))
        for each in np.unique(densities[rows])
    ]
    return CurveFile(tables, rotor_m, (hub_m,) if hub_m else (), modes, table.account.stated(_regulation))


def _refuse_without_thrust(columns: Columns, source: Curve) -> None:
    try:
        if not source.estimate_thrust:
            columns.require(_CT)
    except InputError as error:
        estimate = f'curve = {{ path = "{source.path.name}", estimate_thrust = true }}'
        raise InputError(f"{error} If there is no thrust, it can be estimated from the power: {estimate}") from None


def _open(source: Curve, notes: Notes, subject: str) -> Table:
    def suits(table: Table) -> object:
        turned = with_speeds_down(table)
        return side_by_side(turned) or turned.roles(source.columns, _ROLES).lookup(_POWER)

    return with_speeds_down(
        read_table(source.path, notes, subject, sheet=source.sheet, suits=suits, source=source, numeric_names=True)
    )


def _has_one(columns: Columns, role: Role) -> bool:
    try:
        return columns.lookup(role) is not None
    except InputError:
        return False


def _one_under_another(table: Table, columns: Columns, powers: list[CurveColumn], source: Curve) -> Table:
    """Turn curves that stand side by side, by mode or by density, into a table with a column for each of those."""
    speed = columns.require(_SPEED)
    speed_ms = table.measure(speed, "speed", given=unit_setting(source.speed_units, "speed", table.subject))[0]
    given_ct = [CurveColumn(columns.require(_CT), False, "", "")] if columns.is_given(_CT) else []
    thrusts = given_ct or [column for column in curve_columns(table) if not column.is_power]
    if not (sheet := None if thrusts else _thrust_sheet(table, source)) and not thrusts:
        _refuse_without_thrust(columns, source)
    groups = {column.group for column in table.columns}
    table.account.use("line", (line for line in table.title if set(line.split("\t")) <= groups))
    rows, units = [], set()
    for power in powers:
        values = table.numbers(power.heading, gaps=True)
        units.add(
            unit.name if (unit := unit_within(f"{power.heading.group} {power.heading.with_unit}", "power")) else ""
        )
        ct = np.zeros(len(table))
        if sheet:
            ct = _thrust_at(speed_ms, sheet, power, source)
        elif thrusts:
            ct = table.measure(thrust_for(power, thrusts).heading, "share", gaps=True)[0]
        rows += [
            (table.lines[i], [table.text(speed)[i], f"{values[i]:.6f}", f"{ct[i]:.6f}", power.mode, power.density])
            for i in np.flatnonzero(np.isfinite(values))
        ]
    if len(units - {""}) > 1 or not rows:
        raise table.error("its columns of power need numbers, and all in one unit. Correct them.")
    headings = [replace(speed, index=0), Heading(1, "power", max(units)), Heading(2, "ct" * bool(thrusts or sheet))]
    headings += [Heading(3, "mode" * any(power.mode for power in powers)), Heading(4, "air_density")]
    return table.rearranged(headings, rows)


def _thrust_sheet(table: Table, source: Curve) -> Table | None:
    """Return the one other sheet of the workbook that has thrust coefficients and no power."""
    sheets = tables_in(source.path, table.notes, table.subject, None, True) if table.sheet else []
    found = [(each, curve_columns(with_speeds_down(each))) for each in sheets if each.sheet != table.sheet]
    names = [each.sheet for each, columns in found if columns and not any(column.is_power for column in columns)]
    if len(names) != 1:
        return None
    alone = source.model_copy(update={"sheet": names[0], "where": None})
    table.notes.info(table.subject, f"The thrust is from the sheet {names[0]}.")
    return _open(alone, table.notes, table.subject)


def _thrust_at(speed_ms: Floats, sheet: Table, power: CurveColumn, source: Curve) -> Floats:
    given = unit_setting(source.speed_units, "speed", sheet.subject)
    own_ms = sheet.measure(sheet.roles({}, _ROLES).require(_SPEED), "speed", given=given)[0]
    for row in np.flatnonzero(np.diff(own_ms) <= 0):
        raise sheet.error("its speeds must rise from row to row. Keep one curve of thrust in each column.", row + 1)
    return np.interp(speed_ms, own_ms, sheet.measure(thrust_for(power, curve_columns(sheet)).heading, "share")[0])


def _regulation(title: list[str]) -> str | None:
    return regulation_in(" ".join(line for line in title if re.search("(?i)control|regul|regel", line)))


def _size(table: Table, columns: Columns, role: Role, words: str) -> float | None:
    """Return a size in metres, from a column that holds one value, or else from the title."""
    if not columns.is_given(role) and not any(key(role.name) in heading.keys for heading in table.columns):
        return table.account.stated(lambda lines: stated_number(lines, words))
    values = table.measure(column, "length", gaps=True)[0] if (column := columns.lookup(role)) else np.empty(0)
    return float(sizes[0]) if len(sizes := np.unique(values[values > 0])) == 1 else None


def _densities(table: Table, columns: Columns, given: float | None) -> Floats:
    """Return each row's air density, from a column, the power's heading or the title. `given` overrules a lone one."""
    stated, power = np.full(len(table), np.nan), columns.require(_POWER)
    if column := columns.find(_DENSITY):
        stated = pd.Series(table.numbers(column, gaps=True)).ffill().to_numpy()
    table.account.stated(lambda lines: A_DENSITY.search("\n".join(lines)))
    for text in (f"{power.group} {power.name}", "\n".join(table.title)):
        found = {float((a or b).replace(",", ".")) for a, b in A_DENSITY.findall(text)}
        if len(found) > 1 and np.isnan(stated).all() and not given:
            table.notes.warn(
                table.subject, f"{table.name} names several air densities. Set air_density to the curve's."
            )
        stated = np.where(np.isnan(stated), found.pop() if len(found) == 1 else np.nan, stated)
    for row in np.flatnonzero((stated < 0.6) | (stated > 1.6)):
        raise table.error(f"{stated[row]:g} is not a density of air in kg/m³. Correct it.", row)
    stated = np.where(np.isnan(stated), given or 1.225, stated)
    if given and np.ptp(stated) == 0 and abs(stated[0] - given) > 5e-4:
        table.notes.warn(
            table.subject, f"{table.name} states {stated[0]:g} kg/m³; {given:g} is used, as the project says."
        )
        return np.full(len(table), given)
    return stated


def _rows_of_mode(table: Table, columns: Columns, wanted: str | None) -> tuple[tuple[str, ...], Ints]:
    """Return the table's modes, and the rows of the wanted one or else the first."""
    if not (column := columns.find(MODE)):
        if wanted:
            table.notes.warn(table.subject, f"{table.name} has no `mode` column, so mode = {wanted!r} is not used.")
        return (), np.arange(len(table))
    labels = mode_labels(table.text(column), table)
    modes, chosen = tuple(dict.fromkeys(labels)), mode_key(wanted or labels[0])
    for lone in (label for label in modes if len(modes) > 1 and labels.count(label) == 1 and mode_key(label) == chosen):
        raise table.error(f"the mode {lone!r} has only this row. Check its spelling.", labels.index(lone))
    if chosen not in map(mode_key, modes):
        raise table.error(f"it has no mode {wanted!r}. Its modes are {', '.join(modes)}.")
    return modes, np.flatnonzero([mode_key(label) == chosen for label in labels])


def _thrust_coefficients(
    table: Table, columns: Columns, speed: Floats, density: Floats, diameter_m: float | None
) -> Floats:
    column = columns.lookup(_THRUST)
    if not column or (columns.lookup(_CT) and not columns.is_given(_THRUST)):
        return table.measure(columns.require(_CT), "share")[0]
    force_kn, unit = table.measure(column, "force")
    if not unit or not diameter_m:  # without a unit it is a coefficient; a missing diameter is reported later
        return force_kn
    wind_kn = 0.5e-3 * density * math.pi * diameter_m**2 / 4 * speed**2
    return np.divide(force_kn, wind_kn, out=np.zeros_like(speed), where=speed > 0)


def _in_order(table: Table, chosen: Ints, speed: Floats, power: Floats, ct: Floats) -> tuple[Floats, Floats, Floats]:
    """Sort the chosen rows by speed. A speed may be listed twice only to show the step at cut-in or cut-out."""
    rows, origin = np.unique(np.column_stack([speed, power, ct])[chosen], axis=0, return_index=True)
    running = rows[rows[:, 1] > 0, 0]
    for at in np.flatnonzero(np.diff(rows[:, 0]) == 0):
        if rows[at, 1] > 0 or rows[at + 1, 1] <= 0 or rows[at, 0] not in running[[0, -1]]:
            raise table.error(
                f"{rows[at, 0]:g} m/s is listed twice with different values. Keep one curve in the table.",
                chosen[origin[at : at + 2].max()],
            )
        rows[at, 0] += 1e-3 if rows[at, 0] == running[-1] else -1e-3
    speed, power, ct = rows[np.argsort(rows[:, 0])].T.copy()
    return speed, power, ct
