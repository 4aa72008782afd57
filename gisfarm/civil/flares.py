"""The way that a delivery takes into each road, and the flare that gives it its radius there."""

from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.civil.branches import MAIN_ROAD, Branch, children_of
from gisfarm.civil.room import LEG_M, Room, Shapes
from gisfarm.core.arrays import Floats
from gisfarm.geo.shapes import parts
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.lines import as_complex, as_xy, between, heading, length_of, outline, station_of

KERB_M = 12.0  # the radius for ordinary lorries
NOSE_M = 3.0  # the radius that rounds the ground between two roads that part
GORE_M = 120.0
STRAIGHT_RAD, SHARPEST_RAD = np.radians(4), np.radians(125)


class Fillet(NamedTuple):
    """An arc from one line to another that starts at the same point, and how far along each it touches."""

    arc: Floats
    radius_m: float
    first_m: float
    second_m: float
    inside: shapely.Geometry


class Approach(NamedTuple):
    """`path` leads into a road and along it. The road's own part starts at `start_m`, with the `fillet` if any.

    `kind` is `entrance`, `fork`, or `reversal` where the lorry drives past and backs in.
    """

    path: Floats
    start_m: float
    kind: str
    fillet: Fillet | None
    flares: list[shapely.Geometry]
    forks: bool = False


def fillet(first: Floats, second: Floats, radius_m: float) -> Fillet | None:
    """Return an arc of this radius, or of the largest share of it that fits. None where the lines run straight on."""
    first, second = between(first, 0, LEG_M), between(second, 0, LEG_M)
    opening = float(np.angle(heading(second) / heading(first)))
    if np.pi - abs(opening) < STRAIGHT_RAD:
        return None
    for radius in radius_m * np.array([1, 0.75, 0.5, 0.3]):
        side = np.copysign(radius, opening)
        met = shapely.LineString(first).offset_curve(side) & shapely.LineString(second).offset_curve(-side)
        centres = as_complex(shapely.get_coordinates(parts(met, 0)))
        if not len(centres):
            continue
        centre = centres[np.argmin(np.abs(centres - as_complex(first[0])))]
        legs = [as_complex(between(xy, 0, station_of(xy, centre))) for xy in (first, second)]
        start, end = (leg[-1] - centre for leg in legs)
        turn = float(np.angle(end / start))
        arc = centre + start * np.exp(1j * np.linspace(0, turn, int(abs(turn) * radius / 2) + 3))
        inside = outline(np.concatenate([legs[0], arc, legs[1][::-1]]))
        return Fillet(as_xy(arc), float(radius), length_of(as_xy(legs[0])), length_of(as_xy(legs[1])), inside)
    return None


def approaches(branches: list[Branch], works: Shapes, room: Room, settings: RoadSettings) -> list[Approach]:
    """List the way into each road. A flare that would meet the `works` or an obstacle is the last resort."""
    found: list[Approach] = []
    below = children_of(branches)

    def paved(bend: Fillet) -> shapely.Geometry:
        return bend.inside | shapely.LineString(bend.arc).buffer(branch.width_m / 2, cap_style="flat")

    def drawback(way: tuple[str, Floats, Fillet | None], radius_m: float) -> tuple[bool, bool]:
        if (bend := way[2]) is None:
            return False, abs(np.angle(-heading(way[1]) / heading(branch.xy))) > STRAIGHT_RAD
        shape = np.array([paved(bend)])
        return bool((room.blocked.meet(shape) | works.meet(shape))[0]), bend.radius_m < radius_m

    for index, branch in enumerate(branches):
        radius_m = max(settings.min_turn_radius_m, KERB_M) if branch.heavy else KERB_M
        legs = _legs(branch, [branches[other] for other in below[branch.parent] if other != index], found, room)
        ways = [(kind, leg, fillet(leg, branch.xy, radius_m)) for kind, leg in legs]
        if not ways:
            found.append(Approach(branch.xy, 0.0, "entrance", None, []))
            continue
        kind, leg, bend = min(ways, key=lambda way: drawback(way, radius_m))
        bends = [bend]
        if branch.parent == MAIN_ROAD or branch.kind == "driveway":
            bends += [fillet(other, branch.xy, KERB_M) for _, other in legs if other is not leg]
        before = between(leg, bend.first_m if bend else 0, np.inf)[::-1]
        after = between(branch.xy, bend.second_m if bend else 0, np.inf)
        path = np.vstack([before, *([bend.arc[1:-1]] if bend else []), after])
        found.append(
            Approach(
                path,
                length_of(before),
                kind,
                bend,
                [paved(each) for each in bends if each],
                len(below[branch.parent]) > 1 and branch.parent != MAIN_ROAD,
            )
        )
    return found


def gore(roads: list[Branch]) -> shapely.Geometry:
    """Return the paving of a fork, with the sharp corners between its roads filled. The first road leads to it."""
    lines = [between(road.xy[:: 1 if number else -1], 0, GORE_M) for number, road in enumerate(roads)]
    paved = shapely.union_all(
        [shapely.LineString(xy).buffer(r.width_m / 2) for xy, r in zip(lines, roads, strict=True)]
    )
    return paved.buffer(NOSE_M, quad_segs=6).buffer(-NOSE_M - 0.02, quad_segs=6)


def _legs(branch: Branch, siblings: list[Branch], found: list[Approach], room: Room) -> list[tuple[str, Floats]]:
    """List the lines from which a lorry may enter, each drawn from the road's start, and the best first."""

    def turn(leg: Floats) -> float:
        return abs(float(np.angle(-heading(leg, 0, 5) / heading(branch.xy, 0, 5))))

    if branch.parent == MAIN_ROAD:
        return [("entrance", leg) for leg in sorted(room.main_road_legs(branch.xy[0]), key=turn)]
    trunk = between(found[branch.parent].path[::-1], 0, 2 * LEG_M)
    if branch.kind != "turning_head" and (heads := [other.xy for other in siblings if other.kind == "turning_head"]):
        return [("reversal", heads[0])]
    others = sorted((other.xy for other in siblings if other.kind != "driveway"), key=turn)
    backward = [("reversal", xy) for xy in others if turn(xy) <= SHARPEST_RAD]
    return [("fork", trunk), *backward] if turn(trunk) <= SHARPEST_RAD else [*backward, ("fork", trunk)]
