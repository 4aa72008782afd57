"""Lays out the works in plan: hardstands and yards in their poses, and the room that lorries need along the roads."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.civil.branches import Branch, branches_of, children_of
from gisfarm.civil.flares import approaches, gore
from gisfarm.civil.plots import Plot
from gisfarm.civil.room import CARRIAGEWAY_M, Room, Shapes
from gisfarm.civil.swept import SweptBend, sweeps
from gisfarm.civil.turning import TURNING_CIRCLE_M, turning_area, way_back
from gisfarm.core.arrays import Floats
from gisfarm.geo.shapes import parts, without
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.destinations import Pose
from gisfarm.roads.lines import as_xy, length_of
from gisfarm.roads.planner import RoadLayout
from gisfarm.site.foundations import discs

TOWER_M = 3.0
SMALLEST_M2 = 3.0


class CranePad(NamedTuple):
    """A crane pad, and the centreline of the road along it."""

    shape: shapely.Polygon
    frontage: Floats


class PlacedHardstand(NamedTuple):
    """How a hardstand lies: the grid bearing in which lorries arrive along it, and the side that the tower is on."""

    turbine_id: str
    bearing_deg: float
    hand: str
    road: shapely.LineString
    locked: bool


class LaydownArea(NamedTuple):
    """Ground that is cleared for `blades`, the crane's `boom` or `tower` sections."""

    turbine_id: str
    kind: str
    shape: shapely.Polygon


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
    """The works in plan. `footprints` has each plot's foundation or yard, and the other mappings go by plot too.

    `cramped` holds the dead ends that have no room to turn.
    """

    footprints: np.ndarray
    gates: dict[int, shapely.LineString] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    pads: dict[int, CranePad] = field(default_factory=dict)
    hardstands: list[PlacedHardstand] = field(default_factory=list)
    laydown: list[LaydownArea] = field(default_factory=list)
    without_pad: list[int] = field(default_factory=list)
    without_laydown: dict[int, list[str]] = field(default_factory=dict)
    areas: list[RoadArea] = field(default_factory=list)
    swept: list[SweptPath] = field(default_factory=list)
    cramped: list[int] = field(default_factory=list)

    @property
    def built(self) -> np.ndarray:
        return np.array([*self.footprints, *(pad.shape for pad in self.pads.values())], object)


def lay_out(
    ids: Sequence[str], plots: Sequence[Plot], roads: RoadLayout, tracks: shapely.Geometry, settings: RoadSettings
) -> WorksPlan:
    """Put each plot's drawing on the site, in the pose that the roads were planned for."""
    works, driveways = WorksPlan(np.empty(len(plots), object)), []
    for number, plot in enumerate(plots):
        pose = roads.poses.get(number, Pose(0, 1j))
        drawing = plot.arrangements[pose.drawing]
        works.footprints[number] = plot.place(drawing.core, pose)
        if drawing.gate is not None:
            posts = drawing.gate * (1 + np.array([0.5j, -0.5j]) * settings.width_m / abs(drawing.gate))
            works.gates[number] = plot.place(shapely.LineString(as_xy(posts)), pose)
            if drawing.road.through:
                way = np.array([1j * drawing.road.entry.imag, drawing.gate])
                driveways.append(as_xy(plot.centre + pose.heading * way))
        elif number in roads.poses and not plot.arrangements[0].pad.is_empty:
            _add_hardstand(works, number, ids[number], plot, pose)
    light_m = settings.width_m if settings.through_towers else min(settings.light_width_m, settings.width_m)
    works.branches = branches_of(roads.roads, driveways, tracks, (light_m, settings.width_m))
    return works


def _add_hardstand(works: WorksPlan, number: int, name: str, plot: Plot, pose: Pose) -> None:
    drawing, heading = plot.arrangements[pose.drawing], np.array([pose.heading])
    if drawing.pad.is_empty or not plot.fit(pose.drawing, heading).has_room[0]:
        works.without_pad.append(number)
        if not drawing.locked:
            return
    (west, _, east, _), aside_m = drawing.pad.bounds, drawing.road.entry.imag
    frontage = as_xy(plot.centre + pose.heading * (np.array([west, east]) + 1j * aside_m))
    works.pads[number] = CranePad(plot.place(drawing.pad, pose), frontage)
    road = shapely.LineString(as_xy(np.array(plot.destination.ends(*pose))))
    bearing_deg = float(np.degrees(np.angle(1j / pose.heading)) % 360)
    works.hardstands.append(
        PlacedHardstand(
            name, bearing_deg, "left" if drawing.pad.centroid.y > aside_m else "right", road, drawing.locked
        )
    )
    for kind, shape in drawing.laydown:
        if plot.has_room_for(shape, heading)[0]:
            works.laydown.append(LaydownArea(name, kind, plot.place(shape, pose)))
        else:
            works.without_laydown.setdefault(number, []).append(kind)


def add_lorry_room(works: WorksPlan, ids: Sequence[str], room: Room, blade_m: float, settings: RoadSettings) -> None:
    """Add the flares, the widening on bends and the turning areas."""
    _add_swept_paths(works, ids, room, blade_m, settings)
    _add_turning_areas(works, room, settings)
    works.areas = _without_overlaps(works, room)


def _add_swept_paths(works: WorksPlan, ids: Sequence[str], room: Room, blade_m: float, settings: RoadSettings) -> None:
    """The trailer is low, so it must miss the foundations too. The tip passes over them."""
    named = [
        (name, shape, number in works.gates)
        for number, (name, shape) in enumerate(zip(ids, works.footprints, strict=True))
    ]
    low = Shapes((f"{'yard' if is_yard else 'foundation'} of {name}", shape) for name, shape, is_yard in named)
    high = Shapes(
        (f"yard of {name}", shape)
        if is_yard
        else (f"tower of {name}", discs(shapely.get_coordinates(shape.centroid), TOWER_M))
        for name, shape, is_yard in named
    )
    branches = works.branches
    for road, approach in enumerate(approaches(branches, low, room, settings)):
        works.areas += [RoadArea(road, "flare", flare) for flare in approach.flares]
        road_m = length_of(branches[road].xy)
        for sweep in sweeps(approach, road_m, blade_m, settings.width_m) if branches[road].heavy else ():
            hit = [*room.blocked.names_at(sweep.whole), *low.names_at(sweep.trailer), *high.names_at(sweep.whole)]
            works.swept.append(SweptPath(road, sweep, list(dict.fromkeys(hit))))
            works.areas.append(RoadArea(road, "widening", sweep.trailer))
    for parent, below in children_of(branches).items():
        if parent >= 0 and len(below) > 1:
            works.areas.append(RoadArea(below[-1], "flare", gore([branches[each] for each in (parent, *below)])))


def _add_turning_areas(works: WorksPlan, room: Room, settings: RoadSettings) -> None:
    """Where none fits, a lorry turns on the crane pad, if that is large enough. It also turns in a yard."""
    branches, below = works.branches, children_of(works.branches)
    lines = np.array([shapely.LineString(road.xy) for road in branches], object)
    taken = [*works.built, *(area.shape for area in works.laydown)]
    roomy = Shapes([("", [pad.shape for pad in works.pads.values() if _holds_a_lorry(pad, settings.width_m)])])
    for index, road in enumerate(branches):
        if any(branches[each].heavy for each in below[index]) or road.kind == "turning_head" or not road.heavy:
            continue
        way = way_back(branches, index)
        xy, others = np.vstack([branches[each].xy for each in way]), Shapes([("", np.delete(lines, way))])
        if area := turning_area(xy, settings.width_m, others, Shapes([("", taken)]), room):
            works.areas.append(RoadArea(index, "turning_area", area))
            taken.append(area)
        elif not (below[index] or roomy.meet(lines[way], settings.width_m).any()):
            works.cramped.append(index)


def _holds_a_lorry(pad: CranePad, road_width_m: float) -> bool:
    length_m = length_of(pad.frontage)
    return bool(min(length_m, pad.shape.area / length_m + road_width_m) >= TURNING_CIRCLE_M)


def _without_overlaps(works: WorksPlan, room: Room) -> list[RoadArea]:
    """Keep of each area only what is not yet paved and not closed to roads."""
    surfaces = [shapely.LineString(road.xy).buffer(road.width_m / 2, quad_segs=8) for road in works.branches]
    paved = Shapes([("", surfaces), ("", works.built)])
    shapes = np.array([area.shape for area in works.areas], object)
    index, found = shapely.STRtree(shapes), []
    for number, area in enumerate(works.areas):
        earlier = index.query(area.shape)
        shape = without(paved.taken_from(area.shape), shapes[earlier[earlier < number]])
        if not shape.is_empty:
            shape = room.main_roads.taken_from(room.blocked.taken_from(shape, 0.1), CARRIAGEWAY_M)
        found += [area._replace(shape=piece) for piece in parts(shape, 2) if piece.area >= SMALLEST_M2]
    return found
