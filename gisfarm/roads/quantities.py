"""Measures finished centrelines on the true ground and shapes."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from gisfarm.core.arrays import Floats
from gisfarm.costs.civil import CivilRates, RoadQuantity
from gisfarm.geo.shapes import parts
from gisfarm.project.roads import RoadSettings
from gisfarm.routing.cost_surface import SPAN_M
from gisfarm.routing.grades import chainage, points_along, profile, span_grades
from gisfarm.routing.pricing import bench_section
from gisfarm.routing.rules import RouteRules, road_soil_factor

PIECE_M = 2.0
ON_TRACK_M = 6.0
SHORTEST_UPGRADE_M = 40.0  # less is a road that merely crosses a track


@dataclass(frozen=True)
class Road:
    """A finished centreline, with its steepest grade and its amounts."""

    line: shapely.LineString
    kind: str
    max_grade: float | None
    quantity: RoadQuantity


def road_id(index: int) -> str:
    return f"R{index + 1:02d}"


def ground_factor(rules: RouteRules, xy: Floats) -> Floats:
    """Return what weak soil and land cover multiply costs by."""
    factor = np.ones(len(xy)) if rules.bearing_kpa is None else road_soil_factor(rules.bearing_kpa.at(xy))
    for shape, inside in rules.factors:
        shapely.prepare(shape)
        factor[shapely.contains_xy(shape, xy)] *= inside
    return factor


def stretches_by_kind(xy: Floats, tracks: shapely.Geometry) -> dict[float, str]:
    """Return the kind of road from each chainage at which a centreline starts, or joins or leaves a track."""
    if tracks.is_empty:
        return {0.0: "new"}
    stations, middles = _pieces(xy)
    shapely.prepare(tracks)
    on_track = shapely.dwithin(tracks, shapely.points(middles), ON_TRACK_M)
    size = int(SHORTEST_UPGRADE_M / PIECE_M) | 1
    on_track = ndimage.grey_opening(on_track, size, mode="constant")
    on_track = ndimage.grey_closing(on_track, size // 2 | 1, mode="reflect")
    return {
        float(stations[i]): "upgrade" if on_track[i] else "new" for i in (0, *np.flatnonzero(np.diff(on_track)) + 1)
    }


def measured(line: shapely.LineString, kind: str, rules: RouteRules, settings: RoadSettings) -> Road:
    xy = shapely.get_coordinates(line)
    stations, middles = _pieces(xy)
    piece_m, rates = stations[1], CivilRates.of(settings)
    share = rates.upgrade_share if kind == "upgrade" else 1.0
    factor = ground_factor(rules, middles)
    volumes, grade = np.zeros(len(middles)), None
    if rules.elevation is not None:
        grade = float(span_grades(*profile(rules.elevation, xy)).max())
        across = np.diff(points_along(xy, stations), axis=0)[:, ::-1] * (-1, 1) / piece_m * SPAN_M / 2
        rise = rules.elevation.at(middles + across) - rules.elevation.at(middles - across)
        sections = [bench_section.py_func(slope) for slope in np.nan_to_num(np.abs(rise) / SPAN_M).tolist()]
        volumes = np.array(sections) * settings.width_m**2 * piece_m * share
    crossings = [(_crossings(line, shape), toll) for shape, toll in rules.tolls]
    quantity = RoadQuantity(
        line.length,
        kind == "upgrade",
        surface_factor=float(factor.mean()),
        earthworks_m3=float(volumes.sum()),
        earthworks_factor=float(volumes @ factor / (volumes.sum() or 1)),
        crossings=sum(count for count, _ in crossings),
        crossing_fees=float(sum(count * toll for count, toll in crossings) * rates.road_per_m),
    )
    return Road(line, kind, grade, quantity)


def levelling_m3(slope: Floats, length_m: float, width_m: float) -> Floats:
    """Estimate the cut and fill of a rectangle on a plane, lying halfway between contour and fall line."""
    return length_m * width_m * slope * (length_m + width_m) / 8


def _pieces(xy: Floats) -> tuple[Floats, Floats]:
    """Return the stations that cut a line into equal short pieces, and the middle of each."""
    length = chainage(xy)[-1]
    stations = np.linspace(0, length, int(length / PIECE_M) + 2)
    return stations, points_along(xy, (stations[:-1] + stations[1:]) / 2)


def _crossings(line: shapely.LineString, shape: shapely.Geometry) -> int:
    """Count the crossings. One that spans two rows belongs to the one that enters it."""
    met = line.intersection(shape)
    pieces = [*parts(met, 0), *parts(shapely.line_merge(shapely.MultiLineString(list(parts(met, 1)))), 1)]
    return int((shapely.distance(pieces, shapely.get_point(line, 0)) > 1e-6).sum())
