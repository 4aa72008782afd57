"""Lays out the works round a network of centrelines: yards, crane pads, flares, widening and turning areas."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.civil.branches import Branch, children_of, joined_up, split_at_tracks
from gisfarm.civil.bypass import Bypassed
from gisfarm.civil.flares import approaches
from gisfarm.civil.lines import as_xy, between, length_of, station_of, unit
from gisfarm.civil.pads import REACH_M, CranePad, crane_pad
from gisfarm.civil.room import CARRIAGEWAY_M, Room, Shapes
from gisfarm.civil.stops import Plot
from gisfarm.civil.swept import SweptBend, sweeps
from gisfarm.civil.turning import TURNING_CIRCLE_M, turning_area, way_back
from gisfarm.core.arrays import Floats
from gisfarm.geo.shapes import parts, without
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.centrelines import Centrelines
from gisfarm.site.foundations import discs

TOWER_M = 3.0
SHORTEST_SPUR_M = 30.0
SMALLEST_M2 = 3.0


class RoadArea(NamedTuple):
    """Paving beyond a road's width. `kind` is `flare`, `widening` or `turning_area`."""

    road: int
    kind: str
    shape: shapely.Polygon


class SweptPath(NamedTuple):
    road: int
    sweep: SweptBend
    obstacles: list[str]


@dataclass
class WorksPlan:
    """In plan. `footprints` has each plot's foundation or yard; `pads` and `gates` are by the plot's number.

    `cramped` holds the dead ends that have no room to turn.
    """

    footprints: np.ndarray
    gates: dict[int, shapely.LineString]
    branches: list[Branch]
    pads: dict[int, CranePad] = field(default_factory=dict)
    areas: list[RoadArea] = field(default_factory=list)
    swept: list[SweptPath] = field(default_factory=list)
    cramped: list[int] = field(default_factory=list)


def laid_out(
    ids: tuple[str, ...], plots: list[Plot], moved: Bypassed, lines: Centrelines, room: Room, blade_m: float
) -> WorksPlan:
    settings = plots[0].settings
    footprints = discs(as_xy(np.array([plot.centre for plot in plots])), np.array([plot.radius_m for plot in plots]))
    gates, driveways = {}, []
    for node, plot in enumerate(plots):
        if plot.is_yard:
            stop = moved.stops.get(node, plot.centre - 1j)
            footprints[node], gate = shapely.Polygon(as_xy(plot.yard(stop))), plot.gate(stop)
            posts = gate + unit(stop - plot.centre) * np.array([0.5j, -0.5j]) * settings.width_m
            gates[node] = shapely.LineString(as_xy(posts))
            if node in moved.stops and abs(stop - gate) > 1:
                driveways.append((as_xy(np.array([stop, gate])), "driveway"))
    whole = joined_up([*((xy, "new") for xy in lines.roads), *((xy, "turning_head") for xy in lines.heads), *driveways])
    works = WorksPlan(footprints, gates, whole)
    if settings.pad_length_m * settings.pad_width_m:
        _add_pads(works, {node: plots[node] for node in moved.stops if not plots[node].is_yard}, whole, room)
        _trim_dead_ends(works, plots, moved.stops)
    works.branches = split_at_tracks(works.branches, room.site.tracks)
    _add_swept_paths(works, ids, plots, room, blade_m)
    _add_turning_areas(works, room, settings)
    works.areas = _without_overlaps(works, room, settings)
    return works


def _add_pads(works: WorksPlan, turbines: dict[int, Plot], roads: list[Branch], room: Room) -> None:
    index = shapely.STRtree([shapely.LineString(road.xy) for road in roads])
    for node, plot in turbines.items():
        settings, tower = plot.settings, shapely.Point(as_xy(plot.centre))
        reach_m = REACH_M + settings.pad_length_m + settings.pad_width_m + settings.width_m
        near = [roads[i].xy for i in np.sort(index.query(tower, "dwithin", reach_m))]
        built = _built(works)
        taken = Shapes([("", built[shapely.dwithin(built, tower, reach_m)])])
        if pad := crane_pad(plot.centre, near, taken, room, settings):
            works.pads[node] = pad


def _trim_dead_ends(works: WorksPlan, plots: list[Plot], stops: dict[int, complex]) -> None:
    """A road that was led past a turbine to give its pad room ends with the pad, or abreast of the tower."""
    below = children_of(works.branches)
    ends = {complex(*road.xy[-1]): index for index, road in enumerate(works.branches) if not below[index]}
    for node, pad in works.pads.items():
        if (index := ends.get(stops[node])) is not None:
            road = works.branches[index]
            needed_m = max(station_of(road.xy, z) for z in (plots[node].centre, complex(*pad.frontage[-1])))
            works.branches[index] = road._replace(xy=between(road.xy, 0, max(needed_m + 1, SHORTEST_SPUR_M)))


def _built(works: WorksPlan) -> np.ndarray:
    return np.array([*works.footprints, *(pad.shape for pad in works.pads.values())], object)


def _add_swept_paths(works: WorksPlan, ids: tuple[str, ...], plots: list[Plot], room: Room, blade_m: float) -> None:
    """The trailer is low, so it must miss the foundations too. The tip passes over them."""
    named = list(zip(ids, plots, works.footprints, strict=True))
    low = Shapes((f"{'yard' if plot.is_yard else 'foundation'} of {name}", shape) for name, plot, shape in named)
    high = Shapes(
        (f"yard of {name}", shape) if plot.is_yard else (f"tower of {name}", discs(as_xy(plot.centre), TOWER_M))
        for name, plot, shape in named
    )
    settings, needed = plots[0].settings, _blade_routes(works)
    for road, approach in enumerate(approaches(works.branches, low, room, settings)):
        works.areas += [RoadArea(road, "flare", flare) for flare in approach.flares]
        road_m = length_of(works.branches[road].xy)
        for sweep in sweeps(approach, road_m, blade_m, settings.width_m) if needed[road] else ():
            hit = [*room.blocked.names_at(sweep.whole), *low.names_at(sweep.trailer), *high.names_at(sweep.whole)]
            works.swept.append(SweptPath(road, sweep, list(dict.fromkeys(hit))))
            works.areas.append(RoadArea(road, "widening", sweep.trailer))


def _ends_at_gate(works: WorksPlan, road: Branch) -> bool:
    return bool(shapely.dwithin(list(works.gates.values()), shapely.Point(road.xy[-1]), 1).any())


def _blade_routes(works: WorksPlan) -> list[bool]:
    """For each road, whether blades come along it. One that only serves a substation has none."""
    below, needed = children_of(works.branches), [False] * len(works.branches)
    fronts = shapely.STRtree([shapely.LineString(pad.frontage) for pad in works.pads.values()])
    for index, road in list(enumerate(works.branches))[::-1]:
        onward = [needed[child] for child in below[index]] or [not _ends_at_gate(works, road)]
        needed[index] = any(onward) or len(fronts.query(shapely.LineString(road.xy), "dwithin", 0.1)) > 0
    return needed


def _add_turning_areas(works: WorksPlan, room: Room, settings: RoadSettings) -> None:
    """Where none fits, a lorry turns on the crane pad, if that is large enough. It also turns in a yard."""
    branches, below = works.branches, children_of(works.branches)
    built, lines = Shapes([("", _built(works))]), np.array([shapely.LineString(road.xy) for road in branches], object)
    pads = Shapes([("", [pad.shape for pad in works.pads.values()])])
    roomy = min(settings.pad_length_m, settings.pad_width_m + settings.width_m) >= TURNING_CIRCLE_M
    for index, road in enumerate(branches):
        if below[index] or road.kind == "turning_head" or _ends_at_gate(works, road):
            continue
        if way := way_back(branches, below, index):
            xy: Floats = np.vstack([branches[each].xy for each in way])
            others = Shapes([("", np.delete(lines, way))])
            if area := turning_area(xy, settings.width_m, others, built, room):
                works.areas.append(RoadArea(index, "turning_area", area))
            elif not (roomy and pads.meet(lines[way], settings.width_m).any()):
                works.cramped.append(index)


def _without_overlaps(works: WorksPlan, room: Room, settings: RoadSettings) -> list[RoadArea]:
    """Each area keeps only what is not yet paved and not closed to roads."""
    lines = [shapely.LineString(road.xy) for road in works.branches]
    paved = Shapes([("", shapely.buffer(lines, settings.width_m / 2)), ("", _built(works))])
    shapes = np.array([area.shape for area in works.areas], object)
    index, found = shapely.STRtree(shapes), []
    for number, area in enumerate(works.areas):
        earlier = index.query(area.shape)
        shape = without(paved.taken_from(area.shape), shapes[earlier[earlier < number]])
        if not shape.is_empty:
            shape = room.main_roads.taken_from(room.blocked.taken_from(shape, 0.1), CARRIAGEWAY_M)
        found += [area._replace(shape=piece) for piece in parts(shape, 2) if piece.area >= SMALLEST_M2]
    return found
