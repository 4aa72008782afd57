"""WAsP's text `.map`: height contours, and lines along which the roughness changes."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.readers.sources import prj_beside
from gisfarm.readers.tables.text import read_lines

HEIGHT, LEFT, RIGHT = "elevation", "roughness_left", "roughness_right"
_ROLES: dict[int, tuple[str, ...]] = {0: (), 1: (HEIGHT,), 2: (LEFT, RIGHT), 3: (LEFT, RIGHT, HEIGHT)}
_UTM = r"UTM.*?Z(?:one)?\s*(\d+).*"
_ZONED = (
    (_UTM + r"WGS[\s-]*(?:19)?8", 32600, range(1, 61)),
    (_UTM + r"(?:European-Mean 1950|EUR-M|ED ?50)", 23000, range(28, 39)),
    (_UTM + r"(?:ETRS|Terrestrial Reference)", 25800, range(28, 38)),
    (_UTM + r"(?:North American|NAD) ?(?:19)?27", 26700, range(1, 23)),
    (_UTM + r"(?:North American|NAD) ?(?:19)?83", 26900, range(1, 24)),
    (r"Argentina Zone (\d).*POSGAR 1994", 22180, range(1, 8)),
    (r"Argentina Zone (\d).*Inchauspe", 22190, range(1, 8)),
    (r"Zone (\d+).*Beijing 1954", 21400, range(13, 24)),
)
"""A title's pattern, the EPSG code of its zone 0, and the zones that exist."""
_GRIDS = {
    "British national grid": 27700,
    "Irish national grid": 29902,
    "Irish Transverse Mercator": 2157,
    r"Lambert\D*93": 2154,
    r"SWEREF ?99 ?TM": 3006,
    r"Swedish Grid \(RT90": 3021,
    "Portugal TM06": 3763,
    r"GGRS.?87": 2100,
    "New Zealand Transverse Mercator": 2193,
    r"Lat-Lon \(WGS": 4326,
}
_EXPORT = "Save it again from WAsP's Map Editor, as a text .map."


def is_wasp_map(path: Path) -> bool:
    return path.suffix.lower() == ".map"


def read_wasp_map(path: Path, subject: str) -> gpd.GeoDataFrame:
    """Read a map's lines, each with a height, the roughness on each side, or all three; NaN for what it lacks.

    A title is followed by two points, each in the file's units and then in metres, and by the heights' scale and
    offset. Each line then has a head of its values and its count of points, and the points in rows of any length.
    """
    title, *lines = read_lines(path, Notes(), subject)
    rows = [(number, line) for number, line in enumerate(lines, 2) if line.strip()]
    commas = "decimal" if not any("." in line for _, line in rows) else "separator"
    numbers = [_numbers(number, line, commas) for number, line in rows]
    if [len(row) for row in numbers[:3]] != [4, 4, 2]:
        raise InputError(
            f"it does not start as a WAsP map does, with a title and rows of 4, 4 and 2 numbers. {_EXPORT}"
        )
    (own_a, metric_a), (own_b, metric_b) = (row.view(complex) for row in numbers[:2])
    if own_a == own_b or metric_a == metric_b:
        raise InputError(f"its two fixed points, on lines 2 and 3, are the same, so it has no scale. {_EXPORT}")
    records, shapes, at = [], [], 3
    while at < len(numbers):
        *values, count = numbers[at]
        if len(values) not in _ROLES or count < 1 or count % 1:
            raise InputError(
                f"line {rows[at][0]} should give a height or two roughness lengths, and a count. {_EXPORT}"
            )
        first, found = (at := at + 1), 0
        while found < 2 * count and at < len(numbers):
            found, at = found + len(numbers[at]), at + 1
        if found != 2 * count:
            raise InputError(
                f"line {rows[first - 1][0]} promises {count:.0f} points, but {found / 2:g} follow. Is the file cut "
                f"short? {_EXPORT}"
            )
        points = metric_a + (np.concatenate(numbers[first:at]).view(complex) - own_a) * (
            (metric_b - metric_a) / (own_b - own_a)
        )
        xy = np.column_stack([points.real, points.imag])
        shapes.append(shapely.linestrings(xy) if np.ptp(xy, axis=0).any() else shapely.points(xy[0]))
        records.append(dict(zip(_ROLES[len(values)], values, strict=True)))
    if not records:
        raise InputError(f"it has no lines. {_EXPORT}")
    columns = {name: np.array([record.get(name, np.nan) for record in records]) for name in (HEIGHT, LEFT, RIGHT)}
    scale, offset = numbers[2]
    columns[HEIGHT] = scale * (columns[HEIGHT] + offset)
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=_crs(prj_beside(path) or title))


def _epsg_code(title: str) -> int | None:
    if re.match(r"\s*(\+proj=|\w+\[)", title):
        return None
    south = re.search(r"(?i)UTM\W*(Proj\W*)?S\b|\bS\.\s*hemisph|south|Z(one)? ?\d+ ?S\b", title)
    for pattern, base, zones in _ZONED:
        if (found := re.search(pattern, title, re.IGNORECASE)) and int(found[1]) in zones:
            return None if south and "UTM" in pattern and base != 32600 else base + int(found[1]) + 100 * bool(south)
    return next((code for words, code in _GRIDS.items() if re.search(words, title, re.IGNORECASE)), None)


def _numbers(number: int, line: str, commas: str) -> Floats:
    decimal = commas == "decimal" and not re.search(r",\s|,\d+,", line)
    try:
        values = np.array(line.replace(",", "." if decimal else " ").split(), float)
    except ValueError:
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise InputError(f"line {number}, {line.strip()[:40]!r}, is not a row of numbers. {_EXPORT}")
    return values


def _crs(title: str) -> pyproj.CRS | None:
    """Return the CRS in a title: a grid in the Map Editor's words, a PROJ string or WKT. Otherwise give None."""
    if code := _epsg_code(title):
        title = f"EPSG:{code}"
    elif not re.match(r"\s*(\+proj=|(PROJ|GEOG|COMPOUND|BOUND)(CS|CRS)\[)", title):
        return None
    try:
        return pyproj.CRS.from_user_input(title.strip())
    except pyproj.exceptions.CRSError:
        return None
