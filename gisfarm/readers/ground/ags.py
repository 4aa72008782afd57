"""AGS4, the exchange format of ground investigations: groups of rows, of which LOCA says where each hole is."""

import csv
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.sources import Source
from gisfarm.readers.formats import first_bytes
from gisfarm.readers.gis.accounting import enter_values, layer_account
from gisfarm.readers.gis.attributes import matching, numbers_in, with_plain_numbers
from gisfarm.readers.gis.coordinates import parse_angle
from gisfarm.readers.gis.crs import DEGREES, parse_crs
from gisfarm.readers.sources import prj_beside
from gisfarm.readers.tables.accounts import account_for
from gisfarm.readers.tables.text import read_lines

_HOLE = "LOCA_ID"
_GRID, _ANGLES = ("LOCA_NATE", "LOCA_NATN"), ("LOCA_LON", "LOCA_LAT")
_GRIDS = {"OSGB": "EPSG:27700", "ITM": "EPSG:2157"}
_ABOUT_THE_FILE = {"PROJ", "TRAN", "ABBR", "DICT", "TYPE", "UNIT", "FILE"}
_REDO = "Correct it, or export the file again."


def is_ags(path: Path) -> bool:
    start = first_bytes(path, 200).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").upper()
    return start.startswith(b'"GROUP","') or (path.suffix.lower() == ".ags" and not start.startswith(b'"**'))


def read_ags(path: Path, source: Source, preferred: str | None, notes: Notes, subject: str) -> gpd.GeoDataFrame:
    """Return a point for each row of one group: that of `layer`, or of the column named, or `preferred`, or LOCA."""
    groups, units = _groups(read_lines(path, notes, subject))
    if _HOLE not in groups.get("LOCA", ()):
        raise InputError(f"it is AGS4 with no group LOCA of holes, each with its {_HOLE}. {_REDO}")
    name = _choose(groups, source, preferred)
    holes = groups["LOCA"].drop_duplicates(_HOLE)
    rows = holes
    if name != "LOCA":
        if lost := sorted(set(groups[name][_HOLE]) - set(holes[_HOLE])):
            raise InputError(f"the group {name} has the hole {lost[0]!r}, which LOCA lacks. {_REDO}")
        rows = groups[name].merge(holes, on=_HOLE, suffixes=("", " of LOCA"))
    if source.where:
        rows = matching(rows, source.where, notes, subject)
    if rows.empty:
        raise InputError(f"its group {name} has no rows{' that match `where`' * bool(source.where)}. Check it.")
    axes = next((pair for pair in (_GRID, _ANGLES) if all(axis in rows and rows[axis].any() for axis in pair)), None)
    if axes is None:
        raise InputError(f"its holes have neither {' and '.join(_GRID)} nor {' and '.join(_ANGLES)}. Add them.")
    xy = np.column_stack([_ordinates(rows, axis) for axis in axes])
    for hole in rows[_HOLE][np.isnan(xy).any(axis=1)]:
        raise InputError(f"the hole {hole!r} has no coordinates. Add them, or add where = \"{_HOLE} <> '{hole}'\".")
    grids = {_GRIDS.get(grid.upper()) for grid in rows.get("LOCA_GREF", [""])}
    stated = prj_beside(path) or (grids.pop() if len(grids) == 1 else None)
    if axes == _ANGLES and not source.crs:
        notes.warn(subject, "Longitudes and latitudes are taken as WGS 84. Give `crs` to confirm or correct that.")
    others = rows.drop(columns=[*axes, "LOCA_GREF", "geometry"], errors="ignore").reset_index(drop=True)
    others = with_plain_numbers(others.mask(others == "", None)).rename(
        columns=lambda h: f"{h} ({units[h]})" if units.get(h) else h
    )
    crs = DEGREES if axes == _ANGLES else parse_crs(stated) if stated else None
    whole = account_for(path, "groups", path.name, source, notes, subject)
    whole.add("layer", [group for group in groups if group not in {*_ABOUT_THE_FILE, "LOCA"}])
    whole.use("layer", [name])
    account = layer_account(path, name, list(others), source, notes, subject)
    account.use("column", [_HOLE])
    enter_values(account, others)
    return gpd.GeoDataFrame(others, geometry=shapely.points(xy), crs=crs)


def _groups(lines: list[str]) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """Return each group's rows as text, and the unit of each heading."""
    headings: dict[str, list[str]] = {}
    rows: dict[str, list[list[str]]] = {}
    units: dict[str, str] = {}
    group = ""
    start = next((i for i, line in enumerate(lines) if line.lstrip(' "').upper().startswith("GROUP")), len(lines))
    separator = next((mark for mark in ",;\t" if mark in "".join(lines[start : start + 1])), ",")
    for number, line in enumerate(lines[start:], start + 1):
        try:
            kind, *cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator))] or [""]
        except csv.Error as error:
            raise InputError(f"line {number} cannot be read ({error}). {_REDO}") from None
        kind, names = kind.upper(), headings.get(group, [])
        if kind == "GROUP" and cells:
            group = cells[0].upper()
        elif kind == "HEADING" and names in ([], new := [cell.upper() for cell in cells if cell]):
            if len(set(new)) < len(new):
                raise InputError(f"line {number} has a heading twice. {_REDO}")
            headings[group] = new
        elif kind in ("UNIT", "DATA") and names and len(cells) >= len(names) and not any(cells[len(names) :]):
            if kind == "UNIT":
                units |= dict(zip(names, cells, strict=False))
            else:
                rows.setdefault(group, []).append(cells[: len(names)])
        elif kind != "TYPE" and (kind or any(cells)):
            raise InputError(f"line {number}, {line[:40]!r}, does not fit the headings of the group {group}. {_REDO}")
    return {
        name: pd.DataFrame(rows.get(name, []), columns=names, dtype=object) for name, names in headings.items()
    }, units


def _choose(groups: dict[str, pd.DataFrame], source: Source, preferred: str | None) -> str:
    of_holes = [name for name, rows in groups.items() if _HOLE in rows]
    if source.layer:
        if source.layer.upper() not in of_holes:
            raise InputError(f"it has no group {source.layer!r} of holes. Its groups are: {', '.join(of_holes)}.")
        return source.layer.upper()
    named = [str(name).upper() for name in (source.field, *source.columns.values()) if name]
    holding = [name for heading in named for name in of_holes if heading in groups[name] and heading != _HOLE]
    return next(name for name in (*holding, preferred, "LOCA") if name in of_holes)


def _ordinates(rows: pd.DataFrame, heading: str) -> np.ndarray:
    if heading in _GRID:
        return numbers_in(with_plain_numbers(rows[[heading]]), heading, "length").values
    try:
        return np.array(
            [parse_angle(c, "EW" if heading == _ANGLES[0] else "NS") if c else np.nan for c in rows[heading]]
        )
    except ValueError as error:
        raise InputError(f"a cell of {heading} {error}. Write it as 51:28:52.498.") from None
