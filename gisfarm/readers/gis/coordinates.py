"""Points from a table of coordinates: in a grid, in degrees, or in degrees, minutes and seconds."""

import json
import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Bools, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.sources import Source
from gisfarm.readers.gis.accounting import is_own_result
from gisfarm.readers.gis.crs import DEGREES, label, parse_crs
from gisfarm.readers.gis.wkt_table import read_wkt_table
from gisfarm.readers.sources import prj_beside
from gisfarm.readers.tables.columns import Given, Role, named
from gisfarm.readers.tables.headers import Heading, is_value, key
from gisfarm.readers.tables.table import Table, read_table
from gisfarm.readers.tables.topics import Topic
from gisfarm.readers.tables.units import parse_unit
from gisfarm.readers.tables.workbooks import is_workbook

_GRID = (
    ("easting", "east", "x", "e", "utmx", "utme", "utmeasting", "xcoord", "xcoordinate", "pointx", "rechtswert"),
    ("northing", "north", "y", "n", "utmy", "utmn", "utmnorthing", "ycoord", "ycoordinate", "pointy", "hochwert"),
)
_ANGLES = (("longitude", "lon", "long", "lng", "londd", "xlong"), ("latitude", "lat", "latdd", "ylat"))
_X, _Y = (Role(axis, (*grid, *angles)) for axis, grid, angles in zip("xy", _GRID, _ANGLES, strict=True))
_NAMES = {"turbineid", "turbine", "wtg", "wtgid", "turbineno", "wtgno", "name", "label", "id", "model", "locked"}
_HOLE = re.compile(r"(\w*hole|boring|bohrung|bh|cpt|sondage|location|loca|point|name|id|no|nr)(id|no|nr|name|number)?")
_FIELD = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(rf"([NSEW+-]?)\s*{_FIELD}(?:[°ºd:\s-]+{_FIELD}(?:['′’m:\s-]+{_FIELD})?)?[°º'′’\"”s\s]*([NSEW]?)")


def read_points(path: Path, source: Source, notes: Notes, subject: str, logs: bool = False) -> gpd.GeoDataFrame:
    """Read a table's points with its other columns. The CRS is that of a .prj file, or WGS 84 for plain degrees.

    A table without coordinates may hold its shapes as well-known text. In `logs`, a row with no name and no
    coordinates continues the one above.
    """
    try:
        return _points(path, source, notes, subject, logs)
    except InputError:
        named_axes = source.x or source.y or source.columns.keys() & {"x", "y"}
        if named_axes or is_workbook(path) or (shapes := read_wkt_table(path, source, notes, subject)) is None:
            raise
        return shapes


def _points(path: Path, source: Source, notes: Notes, subject: str, logs: bool) -> gpd.GeoDataFrame:
    stated = prj_beside(path)
    crs = parse_crs(source.crs or stated) if source.crs or stated else None

    given = {role: name for role, name in ({"x": source.x, "y": source.y} | source.columns).items() if name}
    given = {role: name for role, name in given.items() if role in ("x", "y")}

    def has_coordinates(table: Table) -> object:
        return table.roles(given, (_X, _Y)).lookup(_X)

    table = read_table(
        path,
        notes,
        subject,
        sheet=source.layer,
        sheet_key="layer",
        suits=has_coordinates,
        source=source.model_copy(update={"where": None}),
    )
    columns = _axes(table, given, crs, bare_xyz=path.suffix.lower() == ".xyz")
    if logs:
        names = [c for c in table.columns if _HOLE.fullmatch(key(c.name))]
        names += [c for c in table.columns[: columns[0].index] if not is_value(table.first(c))]
        table.continue_rows([*names[:1], *columns])
    if source.where:
        table.keep(source.where)
    table.load(table.columns)
    hemispheres = ("NS", "EW") if source.swap_xy else ("EW", "NS")
    xy = [_ordinates(table, column, letters, crs) for column, letters in zip(columns, hemispheres, strict=True)]
    notes.info(subject, f"x is the column {columns[0].name!r}, and y is {columns[1].name!r}.")
    if crs is None and columns[0].keys & set(_ANGLES[0]):
        notes.warn(subject, "Longitudes and latitudes are taken as WGS 84. Give `crs` to confirm or correct that.")
        stated = DEGREES.to_wkt()
    others = dict(
        _attribute(table, column, source.columns.get("id"))
        for column in table.columns
        if column not in columns and column.name
    )
    if not table.has_header and len(table.columns) == 3 and not source.field:
        others = dict(zip("z", others.values(), strict=True))
        table.account.use("column", ["3"])
    others.pop("geometry", None)
    for role, choice in source.columns.items():  # the frame lacks x and y, so places would shift
        if isinstance(choice, int) and role not in given:
            column = named(table.columns, choice, f"columns.{role}", table.error)
            table.account.use("column", [column.with_unit])
            others |= [_attribute(table, replace(column, name=str(choice)), str(source.columns.get("id")))]
    if crs and crs.is_projected:
        table.account.units.update(filter(None, [parse_unit(crs.axis_info[0].unit_name, "length")]))
    if is_own_result(others):
        table.account.harmless.update(get_args(Topic))
    return gpd.GeoDataFrame(others, geometry=shapely.points(*xy), crs=parse_crs(stated) if stated else None)


def _axes(table: Table, given: Given, crs: pyproj.CRS | None, bare_xyz: bool) -> tuple[Heading, Heading]:
    if given:
        columns = table.roles(given, (_X, _Y))
        return columns.require(_X), columns.require(_Y)
    if not table.has_header and bare_xyz and len(table.columns) == 3:
        return table.columns[0], table.columns[1]
    for names in (_GRID, _ANGLES) if crs and crs.is_projected else (_ANGLES, _GRID):
        roles = [Role(axis, usual) for axis, usual in zip("xy", names, strict=True)]
        if any(set(role.usual) & heading.keys for role in roles for heading in table.columns):
            x, y = map(table.roles({}, roles).lookup, roles)
            if x and y:
                return x, y
    fix = table.roles({}, ()).fix(_X, None, _Y)
    raise table.error(f"say which columns hold the coordinates. {table.listing()} To name them, {fix}")


def _ordinates(table: Table, column: Heading, hemispheres: str, crs: pyproj.CRS | None) -> Floats:
    if "" in table.peek(column) and table.subject != "layout":
        where = json.dumps(f'"{column.name}" IS NOT NULL', ensure_ascii=False)
        raise table.error(
            f"{column.name!r} is empty, so the row could lie anywhere. Correct it, or leave such rows out with "
            f"where = {where} beside its `path`.",
            table.peek(column).index(""),
        )
    if crs and crs.is_projected:
        values, unit = table.numbers(column), parse_unit(column.unit, "length")
        if unit and not np.isclose(unit.factor, crs.axis_info[0].unit_conversion_factor, rtol=1e-4):
            raise table.error(f"{column.name!r} is in {unit.name}, but {label(crs)} is not. Give the right `crs`.")
        return values
    cells = table.text(column)
    if crs is None and not column.keys & {*_ANGLES[0], *_ANGLES[1]} and not table.parse(column).unreadable:
        values = table.numbers(column)
    else:
        values = np.array([_angle(table, cell, row, hemispheres) for row, cell in enumerate(cells)])
    return np.where(_is_west_or_south(table, column, hemispheres), -np.abs(values), values)


def _is_west_or_south(table: Table, column: Heading, hemispheres: str) -> Bools | bool:
    """Tell which rows are west or south, by letters in the next column or a heading such as `Longitude (°W)`."""
    for beside in table.columns[column.index + 1 : column.index + 2]:
        if set(letters := [cell.upper() for cell in table.peek(beside)]) <= set(hemispheres):
            table.account.use("column", [beside.with_unit])
            return np.array(letters) == hemispheres[1]
    words = re.findall(r"[a-z]+", column.name.lower())[1:]
    named = {word[0].upper() for word in words if word in ("n", "s", "e", "w", "north", "south", "east", "west")}
    return named == {hemispheres[1]}


def _angle(table: Table, cell: str, row: int, hemispheres: str) -> float:
    try:
        return parse_angle(cell, hemispheres)
    except ValueError as error:
        raise table.error(f"{cell!r} {error}. Write it as 34°25'12.5\"N or 34.42014.", row) from None


def parse_angle(text: str, hemispheres: str) -> float:
    """Parse `34°25'12.5"N`, `S 34 25.2`, `-34:25:12` and the like to degrees. `hemispheres` is EW or NS."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°").replace("−", "-")).strip()
    if re.fullmatch(r"[-+]?\d[.,]\d+[eE][-+]?0?\d", plain):
        return float(plain.replace(",", "."))
    if "d" not in plain:  # only in 34d25m12s does a small s stand for seconds
        plain = plain.upper()
    # A degree sign from another code page comes through as any odd letter.
    match = _ANGLE.fullmatch(re.sub(r"[^\x00-\x7f′’”]", "°", plain))
    if not match or (match[1].isalpha() and match[5]):
        raise ValueError("is not a coordinate")
    mark = match[5] or match[1]
    if mark.isalpha() and mark not in hemispheres:
        raise ValueError(f"is in the column for {'longitudes' if 'E' in hemispheres else 'latitudes'}")
    if match[1] == "-" and match[5]:
        raise ValueError("has both a minus sign and a hemisphere")
    fields = [float(field.replace(",", ".")) for field in match.group(2, 3, 4) if field]
    if any(field % 1 for field in fields[:-1]) or any(field > 60 for field in fields[1:]):
        raise ValueError("has minutes or seconds that do not fit")
    return (-1 if mark in ("-", "S", "W") else 1) * sum(field / 60**place for place, field in enumerate(fields))


def _attribute(table: Table, column: Heading, ids: object) -> tuple[str, Any]:
    """Return a column's name with its unit, and its values: numbers if all are, else text. 007 stays text."""
    name = column.with_unit
    try:
        parsed = (
            None
            if key(column.name) in _NAMES or column.name == ids or _is_padded(table.first(column))
            else table.parse(column, peek=True)
        )
    except InputError:  # it is refused later, if it is used
        parsed = None
    if parsed and not parsed.unreadable and len(parsed.units) <= 1:
        if not parsed.units:
            return name, parsed.values
        if not column.unit:
            return f"{name} ({min(parsed.units)})", parsed.values
    return name, np.array([text or None for text in table.peek(column)], object)


def _is_padded(cell: str) -> bool:
    return bool(re.fullmatch(r"0\d+", cell))
