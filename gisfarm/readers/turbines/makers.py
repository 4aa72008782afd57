"""Turns the layouts of makers' data sheets into tables with a row for each speed."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gisfarm.core.errors import InputError
from gisfarm.readers.tables.across import speeds_across, spread
from gisfarm.readers.tables.headers import Heading, is_value
from gisfarm.readers.tables.table import Table
from gisfarm.readers.tables.units import is_unit, split_unit, unit_within

A_DENSITY = re.compile(
    r"(?i)(?<![\d.,])([01][.,]\d+) ?kg ?[/_ ]?m|(?:density|dichte|rho|ρ)\D{0,12}(?:3\W+)?([01][.,]\d+)"
)
_BARE_DENSITY = re.compile(r"(?<![\w.,])(0[.,][6-9]\d*|1[.,][0-5]\d*)(?![\d.,])")
_MODE = re.compile(
    r"(?i)(?<![a-z])(?:(?:mode|level|modus)[ _]?[a-z]{0,3}[ _]?\d+\w?|(?:so|po|nro|nrs|om)[ _]?\d+)(?!\d)"
)
_THRUST = re.compile(r"(?i)(?<![a-z])c_?t(?![a-z])|thrust co|schubb")
_POWER = re.compile(r"(?i)power|leistung|output|puissance|poten|(?<![a-z])([km]w|p)(?![a-z])")
_NEITHER = re.compile(r"(?i)sound|schall|(?<![a-z])(cp|lwa?|db|rpm|pitch|kn|std)(?![a-z])|power co|leistungsb")
_SPEED_WORDS = re.compile(r"(?i)speed|wind|geschw|veloc|vitesse|^(v|ws)")


class CurveColumn(NamedTuple):
    """A column of power or of thrust coefficients, with the mode and the air density that its heading gives."""

    heading: Heading
    is_power: bool
    mode: str
    density: str


def with_speeds_down(table: Table) -> Table:
    """Return a table that has its speeds across the columns turned round, and any other table as it is."""
    if not (speeds := speeds_across(table.columns)):
        return table
    first = next(iter(speeds))
    labels = [heading for heading in table.columns[: first.index] if heading.name or table.first(heading)]
    corner = " ".join(dict.fromkeys(filter(None, [first.group, *(h.name for h in labels if _is_speed(h))])))
    texts = [[_label(heading, cell) for cell in spread(table.text(heading))] for heading in labels]
    names = [" ".join(parts) for parts in zip(*texts, strict=True)] or [""] * len(table)
    unit = unit_within(corner, "speed")
    headings = [Heading(0, "speed", unit.name if unit else "", corner)]
    headings += [Heading(index, name, split_unit(name)[1]) for index, name in enumerate(names, 1)]
    line = table.sample[0][0]
    turned = table.rearranged(headings, [(line, [speed, *table.text(heading)]) for heading, speed in speeds.items()])
    turned.account.add("column", (heading.with_unit for heading in headings[1:]))
    return turned


def _is_speed(heading: Heading) -> bool:
    return bool(_SPEED_WORDS.search(heading.name)) or is_unit(heading.name)


def _label(heading: Heading, cell: str) -> str:
    """Return a row's label as a column's name. A bare number takes the name of what it counts."""
    if is_value(cell) and not _is_speed(heading):
        name, unit = split_unit(heading.name)
        return f"{name} {cell} {unit}".strip()
    return f"({cell.strip('()[]')})" if is_unit(cell) else cell


def curve_columns(table: Table) -> list[CurveColumn]:
    """Find the columns of power and of thrust coefficients, by their headings and by the course of their values."""
    found = []
    for heading, group in zip(table.columns, spread([column.group for column in table.columns]), strict=True):
        text = f"{group} {heading.name}"
        mode, stated = _MODE.search(text), A_DENSITY.search(text) or _BARE_DENSITY.search(text)
        density = next(filter(None, stated.groups())).replace(",", ".") if stated else ""
        if _NEITHER.search(heading.name) or _is_speed(heading) or not heading.name:
            continue
        own = next((each for each in (heading.name, group) if _THRUST.search(each) or _POWER.search(each)), None)
        if own or ((mode or density) and not _NEITHER.search(group)):
            is_power = not (_THRUST.search(own) if own else _falls_like_thrust(table, heading))
            named = group if not (mode or density or own == group) else ""
            heading = Heading(heading.index, heading.name, heading.unit, group)
            found.append(CurveColumn(heading, is_power, mode[0].replace("_", " ") if mode else named, density))
    return found


def _falls_like_thrust(table: Table, heading: Heading) -> bool:
    with suppress(InputError):
        values = table.parse(heading, peek=True).values
        if len(values := values[values > 0]):
            return bool(values.max() < 3 and np.argmax(values) < len(values) / 2 and values[-1] < values.max())
    return False


def side_by_side(table: Table) -> list[CurveColumn]:
    """Return the columns of power, if there are several and a mode or a density tells each from the others."""
    powers = [column for column in curve_columns(table) if column.is_power]
    labels = {(column.mode, column.density) for column in powers}
    return powers if len(labels) == len(powers) > 1 and ("", "") not in labels else []


def thrust_for(power: CurveColumn, thrusts: list[CurveColumn]) -> CurveColumn:
    """Return the thrust of the same mode, or else that of none or of the first; of those, the nearest in density."""
    same = [column for column in thrusts if column.mode.casefold() == power.mode.casefold()]
    same = same or [column for column in thrusts if not column.mode] or thrusts[:1]
    return min(same, key=lambda column: abs(float(column.density or 1.225) - float(power.density or 1.225)))
