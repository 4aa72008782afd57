"""Reads the grid's substations and lines with their voltages, capacities and costs, and finds which can serve."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.shapes import multi
from gisfarm.project.connection import collector_allows
from gisfarm.project.electrical import HIGH_VOLTAGE_KV, HIGHEST_CABLE_KV
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.gis.attributes import frame_columns, numbers_in, text_of, unit_factor
from gisfarm.readers.gis.shapes import as_lines, as_points
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.turbines.curves import read_turbine_types
from gisfarm.site.grid import ConnectionKind, GridOffer
from gisfarm.site.turbines import Turbines

KINDS: dict[str, ConnectionKind] = {"grid.substations": "substation", "grid.lines": "tap"}
USUAL_A = {"substation": 1250.0, "tap": 400.0}  # what a medium-voltage bay and a medium-voltage line commonly carry
_UNKNOWN = 0.0  # the voltage of a feature that has none, in a file in which others have
_POWER_TAGS = {"substation": {"substation", "sub_station", "station"}, "tap": {"line", "minor_line", "cable"}}

# A shapefile keeps ten letters of a column's name.
_VOLTAGE = Role("voltage_kv", ("voltage_kv", "voltage", "kv", "voltage_v"), resembles="volt|spannung")
_CAPACITY = Role("capacity_mw", ("capacity_mw", "capacity_m"), resembles="capacity|headroom")
_COST, _NAME = Role("cost"), Role("name")


def offers_in(
    frame: gpd.GeoDataFrame, key: str, source: Source, area: shapely.Geometry, notes: Notes
) -> list[GridOffer]:
    """Group the features by voltage, capacity and cost. One with several voltages is in several groups."""
    kind = KINDS[key]
    frame = _with_osm_tags(frame, kind, source, notes, key)
    if frame.empty:
        return []
    shapes = frame.geometry.to_numpy()
    whole = _as_kind(shapes, kind, notes, key)
    columns = frame_columns(
        frame, source.model_copy(update={"field": None}), (_VOLTAGE, _CAPACITY, _COST, _NAME), notes, key
    )
    capacity_mw, cost = (_amounts(frame, columns, role) for role in (_CAPACITY, _COST))
    named, groups = columns.lookup(_NAME), defaultdict(list)
    for row, levels in enumerate(_voltages_kv(frame, columns)):
        for voltage_kv in levels if kind == "substation" or shapely.get_dimensions(shapes[row]) else ():
            groups[voltage_kv, capacity_mw[row], cost[row]].append(row)
    found = []
    for terms, rows in groups.items():
        nearest = rows[int(shapely.distance(shapes[rows], area.centroid).argmin())]
        shape = whole if len(rows) == len(shapes) else _as_kind(shapes[rows], kind, Notes(), key)
        found.append(GridOffer(kind, shape, text_of(frame[named.name].iloc[nearest]) if named else "", *terms))
    return found


def _as_kind(shapes: np.ndarray, kind: ConnectionKind, notes: Notes, key: str) -> shapely.Geometry:
    return as_lines(shapes, notes, key) if kind == "tap" else multi(shapely.points(as_points(shapes, notes, key)), 0)


def _with_osm_tags(frame: gpd.GeoDataFrame, kind: str, source: Source, notes: Notes, key: str) -> gpd.GeoDataFrame:
    """Unpack OpenStreetMap's voltage. Without a `where`, keep only what its `power` tag marks as the grid."""
    if "other_tags" not in frame:
        return frame
    packed = frame["other_tags"].fillna("").astype(str)
    for tag, column in (("power", "power"), ("voltage", "voltage_v")):
        if tag not in frame:
            frame = frame.assign(**{column: packed.str.extract(f'"{tag}"=>"(.*?)"', expand=False)})
    kept = frame["power"].isin(_POWER_TAGS[kind])
    if source.where or kept.all():
        return frame
    notes.info(
        key, f"{(~kept).sum():,} of its {len(kept):,} features have no `power` tag of the grid, and are not used."
    )
    return frame[kept]


def _voltages_kv(frame: gpd.GeoDataFrame, columns: Columns) -> list[Sequence[float | None]]:
    """Return each feature's voltages. The unit is the cell's, else the heading's, else V if any is 1,000 or more."""
    heading = columns.find(_VOLTAGE)
    if heading is None:
        return [[None]] * len(frame)
    cells = [re.sub(r"(?<=\d)[ ,'](?=\d{3}\b)", "", text_of(value).lower()) for value in frame[heading.name].tolist()]
    numbers = [[float(each.replace(",", ".")) for each in re.findall(r"\d+(?:[.,]\d+)?", cell)] for cell in cells]
    stated = re.search(r"kv|(?<![a-z])v(olts)?\b", heading.name.lower())
    volts = stated[0] != "kv" if stated else any(number >= 1000 for each in numbers for number in each)
    found: list[Sequence[float | None]] = []
    for cell, each in zip(cells, numbers, strict=True):
        in_volts = cell.endswith("v") and "kv" not in cell if "v" in cell else volts
        levels = {number / 1000 if in_volts or number > 1200 else number for number in each if number}
        found.append(sorted(levels) or [_UNKNOWN])
    known = sorted({kv for levels in found for kv in levels if kv})
    listed = ", ".join(f"{kv:g}" for kv in known)
    columns.notes.info(
        columns.subject, f"The column {heading.name!r} gives " + (f"{listed} kV." if known else "no voltage.")
    )
    return found if known else [[None]] * len(frame)


def _amounts(frame: gpd.GeoDataFrame, columns: Columns, role: Role) -> list[float | None]:
    """Return a column of MW or of money, with None where a cell is empty."""
    heading = columns.find(role)
    if heading is None:
        return [None] * len(frame)
    try:
        measure = numbers_in(frame, heading.name, "power")
        if (measure.values < 0).any():
            raise InputError(f"{measure.name} has {np.nanmin(measure.values):g}, which is under 0.")
        unit = measure.unit if role is _CAPACITY and heading.name.lower() != "capacity_m" else None
        values: Floats = measure.values * (unit_factor(None, unit, "power", columns.notes, "") or 1000) / 1000
    except InputError as error:
        if columns.is_given(role):
            raise
        columns.notes.warn(columns.subject, f"The {role.name} is not used: {error.problems[0]}")
        return [None] * len(frame)
    return [None if np.isnan(value) else value for value in values.tolist()]


def farm_export_mw(project: Project, given: Turbines) -> float:
    """Return the most power that the farm may send to the grid, or 0 if its size is not known."""
    layout, rated_mw = project.layout, np.zeros(len(project.turbines))
    with suppress(InputError):  # the curves' own reader reports that
        rated_mw = np.array([kind.rated_kw for kind in read_turbine_types(project, Notes())]) / 1000
    if len(given.layout):
        farm_mw = rated_mw[given.layout.kind].sum()
    elif layout.count:
        farm_mw = min(np.max(layout.count) * rated_mw.max(), layout.max_capacity_mw or np.inf)
    else:
        farm_mw = layout.max_capacity_mw or 0.0
    return float(min(farm_mw, project.losses.export_limit_mw or np.inf))


def screened(offers: Sequence[GridOffer], project: Project, export_mw: float) -> list[GridOffer]:
    """Give each offer that cannot serve the farm the reason."""
    return [
        replace(offer, voltage_kv=offer.voltage_kv or None, obstacle=_obstacle(offer, project, export_mw))
        for offer in offers
    ]


def _obstacle(offer: GridOffer, project: Project, export_mw: float) -> str:
    assert project.grid
    grid, voltage_kv = project.grid, offer.voltage_kv
    chosen_here = "voltage_kv" not in grid.model_fields_set
    if voltage_kv == _UNKNOWN and chosen_here:
        return "Its voltage is not known"
    if not (chosen_here or offer.has_voltage(grid.voltage_kv)):
        return f"It has {voltage_kv:g} kV, and grid.voltage_kv is {grid.voltage_kv:g}"
    if offer.capacity_mw is not None and offer.capacity_mw < export_mw - 1e-6:
        return f"It takes {offer.capacity_mw:g} MW, and the farm exports up to {export_mw:.4g} MW"
    if not (voltage_kv and chosen_here):
        return ""
    if project.substation.kind in ("switching", "none") and not collector_allows(project, voltage_kv):
        return f"It has {voltage_kv:g} kV, which the feeders do not, and substation.kind has no transformer"
    if grid.construction == "underground" and voltage_kv > HIGHEST_CABLE_KV:
        return f"The catalogue has no cable for {voltage_kv:g} kV"
    usual_mw = 3**0.5 * voltage_kv * USUAL_A[offer.kind] / 1000
    if offer.capacity_mw is None and voltage_kv < HIGH_VOLTAGE_KV and usual_mw < export_mw:
        return (
            f"At {voltage_kv:g} kV it commonly takes {usual_mw:.2g} MW, and the farm exports up to {export_mw:.4g} MW"
        )
    return ""
