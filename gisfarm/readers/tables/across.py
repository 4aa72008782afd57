"""Makers' tables, whose headings are themselves values: wind speeds, air densities, bands or hub heights."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from gisfarm.readers.tables.headers import Header, Heading, filled, is_value
from gisfarm.readers.tables.numbers import is_missing
from gisfarm.readers.tables.units import is_unit, parse_unit, split_unit

_SPEED = re.compile(
    r"(?i)(?:v\w*|ws|u|wind\w*|speed)?[\s=≥>≤<@_]*(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*\+?\s*[(\[]?([a-z/]*)[)\]]?"
)


def with_numbers_as_names(header: Header) -> Header:
    """Return the header with the first row of data as its names, if that row only looks like data for its numbers."""
    above = next(iter(header.preamble[-1:]), [])
    if not header.cells and len(above) == len(header.columns) and sum(map(is_value, above)) > 1:
        # A row that starts with "Hub height" was taken for the heights of a mast's sensors.
        header = replace(header, preamble=header.preamble[:-1], sample=[(0, above), *header.sample])
    if len(header.sample) < 2 or not _is_row_of_names(header):
        return header
    names = header.sample[0][1]
    above = header.cells or next(iter(header.preamble[-1:]), [])
    is_grouping = header.cells or (len(above) == len(names) and (filled(above) > 1 or not above[0].strip()))
    groups = spread([*above, *[""] * len(names)]) if is_grouping else [""] * len(names)
    columns = []
    for index, (cell, group) in enumerate(zip(names, groups, strict=False)):
        name = " ".join(unicodedata.normalize("NFKC", cell).split())
        if not name or (is_unit(name) and not is_value(name)):
            is_headed = name or "".join(above[index : index + 1]).strip()
            name, group = f"{group} {name}".strip() if is_headed else "", ""
        columns.append(Heading(index, name, "" if is_value(name) else split_unit(name)[1], group))
    preamble = header.preamble[:-1] if is_grouping and not header.cells else header.preamble
    return replace(
        header,
        columns=tuple(columns),
        cells=names,
        preamble=preamble,
        sample=header.sample[1:],
        heading=header.heading | {tuple(names)},
    )


def _is_row_of_names(header: Header) -> bool:
    (_, first), (_, second) = header.sample[:2]
    if header.cells:
        unnamed = any(is_value(cell) and not name.strip() for name, cell in zip(header.cells, first, strict=False))
        under_groups = not header.cells[0].strip() and not is_value(first[0]) and is_value(second[0])
        return under_groups or (unnamed and (is_missing(first[0]) or is_unit(first[0])) and bool(second[0].strip()))
    if not all(map(is_value, first)):
        return not is_value(first[0]) and first[0] != second[0]
    return len(first) >= 8 and "4000" in first and "4000" not in second  # the bands of one spectrum


def spread(cells: list[str]) -> list[str]:
    """Return the cells of a row with each empty one continuing that on its left, as merged cells do."""
    found = [""]
    for cell in cells:
        found.append(cell.strip() or found[-1])
    return found[1:]


def speeds_across(headings: tuple[Heading, ...]) -> dict[Heading, str]:
    """Return the columns that are headed by wind speeds, with each speed as text. It is empty for any other table."""
    found = {
        heading: speed
        for heading in headings
        if (speed := _SPEED.fullmatch(heading.name)) and (not speed[2] or parse_unit(speed[2], "speed"))
    }
    values = np.array([float(speed[1].replace(",", ".")) for speed in found.values()])
    if len(values) < 2 or values[0] > 20 or not 4 <= values[-1] <= 130 or (np.diff(values) <= 0).any():
        return {}
    return {heading: f"{speed[1]} {speed[2]}".strip() for heading, speed in found.items()}
