"""Borehole logs: which column is the bearing capacity, and which of a hole's rows holds at founding depth."""

import re
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes, list_names
from gisfarm.project.site import SoilSettings
from gisfarm.readers.gis.attributes import Measure, numbers_in, text_of, unit_factor
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.headers import Heading
from gisfarm.readers.tables.topics import words_of

SUBJECT = "soil.bearing"
_KINDS = ("allowable bearing", "net allowable bearing", "safe bearing", "presumed bearing", "bearing")
BEARING = Role(
    "bearing",
    (
        *("bearing", "bearingcapacity", "capacity", "allowablebearing", "kpa", "qa", "qall"),
        *(f"{kind} {what}" for kind in _KINDS for what in ("pressure", "capacity", "resistance", "value")),
    ),
    "bear|allow|tragf|sohl|portan|admis",
    "pressure",
)
DEPTH = Role(
    "depth",
    ("depth", "depth from", "from", "top", "depth top", "top depth", "tiefe", "geol_top", "ispt_top", "scpt_dpth"),
    "depth|tiefe|teufe|dpth|profond",
    "length",
)
BASE = Role("base", ("depth to", "to", "base", "bottom", "depth base", "bottom depth", "geol_base"), quantity="length")


class Method(NamedTuple):
    """A way from a test's readings to an allowable pressure. `group` is where AGS4 keeps those readings."""

    role: Role
    group: str
    factor: float
    words: str


METHODS = {
    "meyerhof-cpt": Method(
        Role("cone_resistance", ("qc", "cone resistance", "tip resistance", "scpt_res", "qt"), "^qc|cone", "pressure"),
        "SCPT",
        1 / 50,
        "a fiftieth of the cone resistance",
    ),
    "meyerhof-spt": Method(
        Role("blow_count", ("n", "spt n", "n value", "spt", "n60", "nspt", "blow count", "ispt_nval"), "spt|blow"),
        "ISPT",
        8.0,
        "8 kPa for each blow",
    ),
}
_TESTS = {
    "meyerhof-cpt": (r"\b(q ?[ct]|cone|tip resistance|scpt res|spitzen\w+)\b", "cone resistance"),
    "meyerhof-spt": (r"^n( value)?$|\b(n?spt|ispt nval|blows?|schlagzahl)\b", "a count of blows"),
}
_OTHER_STRENGTHS = re.compile(r"\b(fs|sleeve|friction|[cs] ?u|shear|cohesion|ucs|compressive|modulus|ultimate|ult)\b")
_DIRECTIONS = re.compile(r"\b(dip|azimuth|inclination|incl|plunge|orientation)\b")
_RANGE = re.compile(r"(\d[\d.,]*)\s*(?:-|–|—|to|bis|\.\.\.?|…)\s*(\d[\d.,]*)(.*)")
_STRESSED_M = 20.0  # about a foundation's width, over which the ground below it settles


def bearing_column(columns: Columns, found: gpd.GeoDataFrame) -> Heading:
    """Return the column of bearing capacities. Refuse a test's readings, and a hole's compass bearing."""
    column = columns.lookup(BEARING)
    for heading in [column] if column else columns.headings:
        words = words_of(re.sub(r"[(\[].*", "", heading.name))
        for method, (pattern, what) in _TESTS.items():
            if re.search(pattern, words) and not re.search(BEARING.resembles, words):
                raise InputError(
                    f"{heading.name!r} is {what}, which is not bearing capacity. Ask the geotechnical engineer for "
                    f'allowable pressures. On sand and gravel, soil.method = "{method}" makes a first estimate.'
                )
    column = column or columns.require(BEARING)
    if _OTHER_STRENGTHS.search(words_of(column.name)):
        columns.notes.warn(SUBJECT, f"{column.name!r} is used as the allowable bearing pressure, which it hardly is.")
    numbers = pd.to_numeric(found[column.name], errors="coerce")
    angle = next((heading for heading in columns.headings if _DIRECTIONS.search(words_of(heading.name))), None)
    if angle and words_of(column.name) == "bearing" and not columns.is_given(BEARING) and numbers.max() <= 360:
        raise InputError(
            f"{column.name!r} has no unit and stands beside {angle.name!r}, so it may be the direction of the hole. "
            f"To name the bearing capacity, {columns.fix(BEARING)}"
        )
    return column


def lower_bounds(found: gpd.GeoDataFrame, column: str, notes: Notes) -> Measure:
    """Return a column's numbers. A range, or a bound such as `>500`, gives the least that it allows."""
    if pd.api.types.is_numeric_dtype(found[column]):
        return numbers_in(found, column, "pressure")
    cells = [text_of(value) for value in found[column].tolist()]
    least = {cell: _least(cell) for cell in dict.fromkeys(cells)}
    changed = [cell for cell in least if least[cell] != cell]
    if open_below := [repr(cell) for cell in changed if least[cell] == "0"]:
        notes.warn(SUBJECT, f"{list_names(open_below, 3)} may be as little as nothing, and so counts as 0.")
    if others := [f"{cell!r} as {least[cell]}" for cell in changed if least[cell] != "0"]:
        notes.info(SUBJECT, f"A range or a bound counts by its lower end: {list_names(others, 3)}.")
    return numbers_in(found.assign(**{column: [least[cell] for cell in cells]}), column, "pressure")


def _least(cell: str) -> str:
    if re.match(r"(?i)(<=?|≤|less than|below|under)\s*\d", cell):
        return "0"
    if ends := _RANGE.fullmatch(cell):
        return min(ends[1], ends[2], key=lambda end: (len(re.split("[.,]", end)[0]), end)) + ends[3]
    return re.sub(r"(?i)^(>=?|≥|~|≈|ca?\.|min\.?|over|at least)\s*(?=\d)|(?<=\d)\+$", "", cell)


def depths_m(found: gpd.GeoDataFrame, columns: Columns) -> tuple[Floats, Floats] | None:
    """Return the top and the base of each row below the ground. A reading at one depth has that for both."""
    if not (top := columns.find(DEPTH)):
        return None
    ends = []
    for column in (top, columns.lookup(BASE)):
        if column:
            spans = [_RANGE.fullmatch(text_of(value)) for value in found[column.name].tolist()]
            for end in (1, 2) if any(spans) else (1,):
                cells = [s[end] + s[3] if s else text_of(v) for s, v in zip(spans, found[column.name], strict=True)]
                frame = found.assign(**{column.name: cells}) if any(spans) else found
                measure = numbers_in(frame, column.name, "length")
                factor = unit_factor(None, measure.unit, "length", columns.notes, SUBJECT, about="depth|tiefe")
                if factor is None:
                    columns.notes.info(SUBJECT, f"{column.name!r} states no unit, so it is taken as metres.")
                ends.append(np.abs(measure.values) * (factor or 1))
    return ends[0], np.fmax(ends[0], ends[-1])


def at_founding_depth(
    hole: Ints, kpa: Floats, depths: tuple[Floats, Floats] | None, settings: SoilSettings, notes: Notes
) -> Floats:
    """Return one value for each hole. `hole` numbers the hole of each row, from 0."""
    logs = list(pd.Series(hole).groupby(hole).indices.values())
    depth_m = settings.founding_depth_m
    if settings.method:
        return np.array([_mean_below(kpa[rows], depths[0][rows] if depths else None, depth_m or 0) for rows in logs])
    if depths is None or depth_m is None:
        if len(logs) < len(hole):
            hint = " To take the value at one depth, set soil.founding_depth_m." * bool(depths)
            notes.info(SUBJECT, f"Where a borehole has several values, the least counts.{hint}")
        return np.array([kpa[rows].min() for rows in logs])
    top, base = depths
    found = np.array([_at_depth(kpa[rows], top[rows], base[rows], depth_m) for rows in logs])
    notes.info(SUBJECT, f"Each hole counts by its value at the founding depth of {depth_m:g} m.")
    if short := sum(bool((base[rows] < depth_m).all()) for rows in logs if len(rows) > 1):
        notes.warn(SUBJECT, f"{short} logs end above the founding depth, and count by their deepest value.")
    stressed = (top >= depth_m) & (top <= depth_m + _STRESSED_M)
    if len(weak := np.unique(hole[stressed & (kpa < np.maximum(0.5 * found, _limit(found, settings))[hole])])):
        notes.warn(
            SUBJECT, f"{len(weak)} holes have much weaker ground below the founding depth, which is not counted."
        )
    return found


def _limit(found: Floats, settings: SoilSettings) -> Floats:
    return np.where(found >= settings.min_bearing_kpa, settings.min_bearing_kpa, 0)


def _at_depth(kpa: Floats, top: Floats, base: Floats, depth_m: float) -> float:
    """Return the value of the layer or the reading at that depth, or else the lesser of the nearest above and below."""
    here = np.isnan(top) | (top == depth_m) | ((top < depth_m) & (depth_m < base))
    if not here.any():
        above, below = top < depth_m, top > depth_m
        here = (above & (top == top[above].max(initial=0))) | (below & (top == top[below].min(initial=np.inf)))
    return float(kpa[here].min())


def _mean_below(kpa: Floats, top: Floats | None, depth_m: float) -> float:
    if top is None or np.isnan(top).any():
        return float(kpa.mean())
    stressed = (top >= depth_m) & (top <= depth_m + _STRESSED_M)
    return float(kpa[stressed].mean() if stressed.any() else kpa[np.abs(top - depth_m).argmin()])
