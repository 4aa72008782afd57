"""The works at a turbine or a substation, as a destination for the roads: their drawings, and what each pose costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from gisfarm.civil.room import Room, Shapes
from gisfarm.core.arrays import Bools, Floats
from gisfarm.costs.civil import CivilRates
from gisfarm.geo.shapes import parts
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.destinations import NOTHING, Destination, Drawing, Pose
from gisfarm.roads.lines import as_complex, as_xy
from gisfarm.routing.pricing import BATTER
from gisfarm.site.foundations import MAIN_ROAD_M
from gisfarm.site.hardstands import Hardstand, Template

DRIVEWAY_M = 15.0  # from a road's centreline to the gate of a yard
GRID_M = 6.0
SPARE_GRADE = 0.04  # by which a road can differ from the ground, to come back to it
DEPTH_SHARE = 0.6  # of the limit on depth, beyond which a level stretch is unlikely to keep it
LAYDOWN_SHARE = 0.15  # of a laydown area's unevenness that is levelled out, with bearers
# What each drawback counts for, in metres of road.
NO_ROOM_M, NO_LAYDOWN_M, BARE_M = 2e4, 5e3, 3e4
OFF_LAND_M, AVOIDED_M, TOO_DEEP_M = 150.0, 300.0, 300.0


class Arrangement(NamedTuple):
    """The works of one drawing. `core` is the foundation or the yard. A `gate` is the middle of the yard's gate."""

    road: Drawing
    core: shapely.Geometry
    pad: shapely.Geometry = NOTHING
    laydown: Template = ()
    gate: complex | None = None
    locked: bool = False


class Fit(NamedTuple):
    """For each heading: the cut and fill, the greatest depth along the road, and whether pad and laydown have room."""

    earthworks_m3: Floats
    depth_m: Floats
    has_room: Bools
    has_laydown: Bools
    strays_m: Floats


def turbine_arrangements(hardstand: Hardstand, half_m: float) -> list[Arrangement]:
    """List a hardstand on either side of the road and either way round. The last is for a turbine with no room."""
    found = []
    for along, across in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        own = hardstand.mirrored(along, across)
        entry, exit_ = (complex(x, own.road_y_m) for x in own.road_x_m)
        kept_clear = [own.foundation, own.pad, *(shape for kind, shape in own.laydown if kind != "boom")]
        solid = NOTHING if own.foundation.is_empty else shapely.union_all(kept_clear)
        found.append(Arrangement(Drawing(entry, exit_, solid, own.reserved), own.foundation, own.pad, own.laydown))
    if hardstand.foundation.is_empty:
        return found + [each._replace(road=Drawing(held=False)) for each in found[:1]]
    end = complex(hardstand.foundation.bounds[0] - half_m - 0.5)
    return [
        *found,
        Arrangement(Drawing(end - 10, end, hardstand.foundation, hardstand.foundation, False), hardstand.foundation),
    ]


def yard_arrangements(length_m: float, width_m: float, half_m: float) -> list[Arrangement]:
    """List a yard at the end of a road, and on either side of a road that goes on. Its long side has the gate."""
    gate, ahead = complex(-width_m / 2), shapely.box(-width_m / 2, -length_m / 2, width_m / 2, length_m / 2)
    solid = ahead.difference(shapely.Point(as_xy(gate)).buffer(half_m + 1))
    found = [Arrangement(Drawing(gate - DRIVEWAY_M, gate, solid, ahead, through=False), ahead, gate=gate)]
    beside, reach_m = shapely.box(-length_m / 2, -width_m / 2, length_m / 2, width_m / 2), max(length_m / 2, 25)
    for side in (1j, -1j):
        road = side * (width_m / 2 + DRIVEWAY_M)
        found.append(
            Arrangement(Drawing(road - reach_m, road + reach_m, beside, beside), beside, gate=side * width_m / 2)
        )
    return found


@dataclass(frozen=True, eq=False)
class Plot:
    """A turbine or a substation, with the arrangements to choose from. `others` are the other plots' cores."""

    centre: complex
    arrangements: Sequence[Arrangement]
    is_yard: bool
    room: Room
    others: Shapes
    settings: RoadSettings

    @cached_property
    def destination(self) -> Destination:
        core = self.arrangements[0].core
        core_m = 0.0 if core.is_empty else float(core.exterior.distance(shapely.Point(0, 0)))
        return Destination(
            self.centre, [each.road for each in self.arrangements], core_m, self._works_m, not self.is_yard
        )

    def place(self, shape: shapely.Geometry, pose: Pose) -> shapely.Geometry:
        return self.destination.place(shape, pose.heading)

    def fit(self, number: int, headings: np.ndarray) -> Fit:
        """Level an arrangement's platform at each heading, and test it against all that is on the site."""
        arrangement, (platform, laydown, road) = self.arrangements[number], self._samples[number]
        heights = self._heights(headings[:, None] * np.concatenate([platform, laydown, road]))
        under, laid, along = np.split(heights, [len(platform), len(platform) + len(laydown)], axis=1)
        known, laydown_known = ~np.isnan(under).any(axis=1), ~np.isnan(laid).any(axis=1)
        volume, depth_m = np.zeros((2, len(headings)))
        if len(platform):
            volume, depth_m = self._levelled(arrangement, np.nan_to_num(under), np.nan_to_num(along))
        if len(laydown):
            uneven = np.nan_to_num(np.abs(laid - laid.mean(axis=1, keepdims=True)).mean(axis=1))
            volume = volume + LAYDOWN_SHARE * uneven * sum(shape.area for _, shape in arrangement.laydown)
        own = arrangement.core if self.is_yard else arrangement.pad
        clear, strays_m = self._tested([own], headings)
        laydown_clear, laydown_strays_m = self._tested([shape for _, shape in arrangement.laydown], headings)
        return Fit(
            volume * known,
            depth_m * known,
            clear & known,
            laydown_clear & laydown_known,
            strays_m + laydown_strays_m / 2,
        )

    def has_room_for(self, shape: shapely.Geometry, headings: np.ndarray) -> Bools:
        """Tell at which headings a shape of the drawing is clear, and on known ground."""
        heights = self._heights(headings[:, None] * _spread(shape, 12))
        return self._tested([shape], headings)[0] & ~np.isnan(heights).any(axis=1)

    def _works_m(self, number: int, headings: np.ndarray) -> Floats:
        arrangement, rates, fit = self.arrangements[number], CivilRates.of(self.settings), self.fit(number, headings)
        cost = rates.area_cost(0.0, fit.earthworks_m3) + self._clearing_cost(number, headings)
        cost = cost / rates.road_per_m + fit.strays_m + NO_ROOM_M * ~fit.has_room + NO_LAYDOWN_M * ~fit.has_laydown
        if arrangement.gate is not None and arrangement.road.through:
            cost += DRIVEWAY_M
        is_bare = not (self.is_yard or arrangement.road.through)
        return (
            cost + BARE_M * is_bare + TOO_DEEP_M * np.maximum(fit.depth_m - DEPTH_SHARE * self.settings.max_depth_m, 0)
        )

    def _clearing_cost(self, number: int, headings: np.ndarray) -> Floats | float:
        clearing, points = self.room.site.clearing, np.concatenate(self._samples[number][:2])
        if clearing is None or not len(points):
            return 0.0
        per_m2 = clearing.at(as_xy(self.centre + np.outer(headings, points).ravel())).reshape(len(headings), -1)
        return self.arrangements[number].road.reserved.area * per_m2.mean(axis=1)

    def _levelled(self, arrangement: Arrangement, under: Floats, along: Floats) -> tuple[Floats, Floats]:
        """Return the cut and fill of a platform at its mean height, with its slopes, its road and the road's ramps."""
        shape = arrangement.core | arrangement.pad
        level = under.mean(axis=1, keepdims=True)
        volume = shape.area * np.abs(under - level).mean(axis=1)
        if arrangement.core.is_empty:
            return volume, np.zeros(len(under))
        volume += shape.length * ((under - level) ** 2).mean(axis=1) / BATTER
        off_m, width_m = np.abs(along - level), self.settings.width_m
        volume += abs(arrangement.road.exit - arrangement.road.entry) * width_m * off_m.mean(axis=1)
        ends = off_m[:, [0, -1]]
        volume += (ends**2 * (width_m / 2 + ends / BATTER / 3)).sum(axis=1) / SPARE_GRADE
        return volume, np.maximum(np.ptp(along, axis=1) / 2, off_m.max(axis=1) / 2)

    def _tested(self, shapes: list[shapely.Geometry], headings: np.ndarray) -> tuple[Bools, Floats]:
        """Tell at which headings the shapes have room, and what it counts for that they leave the farm's land."""
        clear, strays_m = np.ones(len(headings), bool), np.zeros(len(headings))
        for shape in (each for each in shapes if not each.is_empty):
            outline = as_complex(shapely.get_coordinates(shape.exterior))
            if np.abs(outline).max() >= self._open_m:
                placed = shapely.polygons(as_xy(self.centre + headings[:, None] * outline))
                clear &= ~self.room.clashes(placed) & ~self.others.meet(placed)
                strays_m += OFF_LAND_M * ~self.room.on_own_land(placed) + AVOIDED_M * self.room.avoided.meet(placed)
        return clear, strays_m

    def _heights(self, offsets: np.ndarray) -> Floats:
        """Return the ground at offsets from the centre. Many poses are tried, so it is read from a small grid."""
        if self.room.site.elevation is None:
            return np.zeros(offsets.shape)
        cells = offsets / GRID_M + len(self._ground) // 2 * (1 + 1j)
        return np.asarray(ndimage.map_coordinates(self._ground, [cells.imag, cells.real], order=1, mode="nearest"))

    @cached_property
    def _ground(self) -> Floats:
        reach = int(max(np.abs(np.concatenate(each)).max() for each in self._samples) / GRID_M) + 2
        steps = GRID_M * np.arange(-reach, reach + 1)
        return self.room.heights(self.centre + steps + 1j * steps[:, None])

    @cached_property
    def _open_m(self) -> float:
        """Return the radius round the centre within which nothing is in the way."""
        point, room = shapely.Point(as_xy(self.centre)), self.room
        trees = [each.tree for each in (room.blocked, room.avoided, room.main_roads, self.others)]
        gaps = [tree.query_nearest(point, return_distance=True)[1].min(initial=np.inf) for tree in trees]
        return float(min(min(gaps) - MAIN_ROAD_M, room.inside_own_land_m(point)))

    @cached_property
    def _samples(self) -> list[tuple[Any, Any, Any]]:
        """Return, for each arrangement, points that stand for its platform, its laydown areas and its level road."""
        return [
            _sample_points(each.core, each.pad, tuple(s for _, s in each.laydown), each.road)
            for each in self.arrangements
        ]


@lru_cache(maxsize=256)
def _sample_points(
    core: shapely.Geometry, pad: shapely.Geometry, laydown: tuple[shapely.Geometry, ...], road: Drawing
) -> tuple[Any, Any, Any]:
    ends = (road.entry, road.exit)
    if not (pad.is_empty or core.is_empty):
        ends = (complex(pad.bounds[0], road.entry.imag), complex(pad.bounds[2], road.entry.imag))
    return _spread(core | pad, 32), _spread(shapely.union_all(laydown), 24), np.linspace(*ends, 5)


def _spread(shape: shapely.Geometry, count: int) -> np.ndarray:
    """Return about so many points, each of which stands for an equal part of the shape."""
    found = [np.empty(0, complex)]
    for part in parts(shape, 2):
        west, south, east, north = part.bounds
        step_m = np.sqrt(shape.area / count)
        x, y = (
            low + (high - low) * (np.arange(cells) + 0.5) / cells
            for low, high in ((west, east), (south, north))
            for cells in [2 * max(round((high - low) / step_m / 2), 1)]
        )
        grid = (x + 1j * y[:, None]).ravel()
        found.append(grid[shapely.contains_xy(part, grid.real, grid.imag)])
    return np.concatenate(found)
