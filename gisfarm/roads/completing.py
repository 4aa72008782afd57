"""Designs the roads that are still missing, round those that are locked or that an earlier design left."""

from collections.abc import Sequence

import numpy as np
import shapely

from gisfarm.core.effort import Effort
from gisfarm.geo.shapes import parts
from gisfarm.roads.centrelines import MAIN_ROAD, Centreline
from gisfarm.roads.checks import Flaw, flaws_along
from gisfarm.roads.destinations import Destination, Drawing, Pose, Stop
from gisfarm.roads.forest import LOOSE, first_of_tree, forest_of, part_of, weighed
from gisfarm.roads.lines import as_xy, heading
from gisfarm.roads.planner import RoadLayout, RoadPlanner

CUT_BACK_M = 130.0  # beyond what is in the way, so that a new road has room to turn
SCRAP_M = 40.0


def without(roads: Sequence[Centreline], zone: shapely.Geometry) -> list[Centreline]:
    """Return the locked roads, and what lies outside the zone of the others."""
    kept = []
    for road in roads:
        line = shapely.LineString(road.xy)
        if road.locked or not zone.intersects(line):
            kept.append(road)
        elif road.kind != "turning_head":
            for piece in parts(shapely.line_merge(line.difference(zone)), 1):
                start_m, end_m = sorted(line.project(shapely.get_point(piece, [0, -1])))
                kept += [part_of(road, start_m, end_m)] if end_m - start_m > SCRAP_M else []
    return kept


def complete(
    planner: RoadPlanner,
    destinations: Sequence[Destination],
    roads: Sequence[Centreline],
    served: dict[int, Pose],
    effort: Effort,
) -> RoadLayout:
    """Join the destinations that are not `served`, and each tree of `roads` that reaches no main road."""
    poses, unserved, flaws = dict(served), dict[int, str](), list[Flaw]()

    def tidied(roads: Sequence[Centreline], *, trim: bool) -> list[Centreline]:
        stops = [Stop(destinations[number], pose) for number, pose in poses.items()]
        forest = forest_of(roads, planner.existing, planner.from_main_road)
        if trim:
            forest = forest_of(_trimmed(weighed(forest, stops), stops), planner.existing, planner.from_main_road)
            return weighed(forest, stops)
        # A dead end that serves nothing yet may still be led on. A loose tree that serves nothing is of no use.
        needed = {forest[top].xy[0].tobytes() for top in first_of_tree(forest) if forest[top].parent == MAIN_ROAD}
        needed |= {road.xy[0].tobytes() for road in weighed(forest, stops) if road.parent == LOOSE}
        kept = [
            road
            for road, top in zip(forest, first_of_tree(forest), strict=True)
            if forest[top].xy[0].tobytes() in needed
        ]
        return forest_of(kept, planner.existing, planner.from_main_road)

    forest = tidied(roads, trim=False)
    for is_last in (False, True):
        first = first_of_tree(forest)
        rooted = [road for road, top in zip(forest, first, strict=True) if forest[top].parent == MAIN_ROAD]
        loose = [] if is_last else [number for number, road in enumerate(forest) if road.parent == LOOSE]
        waiting = [number for number in range(len(destinations)) if number not in poses and number not in unserved]
        if loose:
            waiting = _before_loose_trees(planner, destinations, waiting, forest, rooted)
        if not (waiting or loose):
            continue
        stops = [Stop(destinations[number], pose) for number, pose in poses.items()]
        wanted = [destinations[number] for number in waiting] + [_start_of(forest[number]) for number in loose]
        found = planner.design(wanted, effort.share(1 if is_last else 0.6), forest, rooted, stops)
        poses |= {waiting[k]: pose for k, pose in found.poses.items() if k < len(waiting)}
        unserved |= {waiting[k]: why for k, why in found.unserved.items() if k < len(waiting)}
        flaws += found.flaws
        forest = tidied([*forest, *found.roads], trim=False)
    forest = tidied(forest, trim=True)
    adrift = "joins nothing, and no road can reach it from a main road"
    flaws += [Flaw("road_access", complex(*road.xy[0]), adrift) for road in forest if road.parent == LOOSE]
    stops = [Stop(destinations[number], pose) for number, pose in poses.items()]
    ground = planner.ground_for([], stops=stops)
    flaws += [flaw for flaw in flaws_along(ground, forest, stops) if all(abs(flaw.place - f.place) > 5 for f in flaws)]
    forest = [road._replace(parent=max(road.parent, MAIN_ROAD)) for road in forest]
    return RoadLayout(forest, dict(sorted(poses.items())), flaws, dict(sorted(unserved.items())))


def _start_of(road: Centreline) -> Destination:
    """Return the start of a loose tree as a destination, which a new road must run straight into."""
    return Destination(complex(*road.xy[0]), [Drawing(through=False, heading=complex(heading(road.xy, 0, 0.1)))])


def _before_loose_trees(
    planner: RoadPlanner,
    destinations: Sequence[Destination],
    waiting: list[int],
    forest: Sequence[Centreline],
    rooted: Sequence[Centreline],
) -> list[int]:
    """Leave for later the destinations that will be best served from a loose tree, once that is joined."""
    joined = {id(road) for road in rooted}
    loose = shapely.MultiLineString([road.xy for road in forest if id(road) not in joined])
    starts = shapely.MultiPoint([road.xy[0] for road in forest if road.parent == LOOSE])
    places = shapely.points(as_xy(np.array([destinations[number].centre for number in waiting], complex)))
    others = shapely.GeometryCollection([planner.existing, starts, *(shapely.LineString(road.xy) for road in rooted)])
    sooner = shapely.distance(places, others) <= shapely.distance(places, loose) + 30
    return [number for number, now in zip(waiting, sooner, strict=True) if now]


def _trimmed(roads: Sequence[Centreline], stops: Sequence[Stop]) -> list[Centreline]:
    """End each blade's way at its last hardstand. The rest stays as a light road if it leads to a yard."""
    found = []
    for number, road in enumerate(roads):
        line, below = shapely.LineString(road.xy), [each for each in roads if each.parent == number]
        road = road._replace(kind="new" if road.kind == "driveway" else road.kind)
        own = [stop for stop in stops if line.distance(stop.middle) < 1.5]
        ends = np.ravel([stop.destination.ends(*stop.pose) for stop in own if stop.destination.heavy])
        end_m = line.project(shapely.points(as_xy(ends))).max() if len(ends) else np.inf
        if end_m > line.length - 1 or any(each.heavy for each in below):
            found.append(road)
        elif below or any(line.project(stop.middle) > end_m for stop in own):
            found += [part_of(road, 0, end_m), part_of(road, end_m, np.inf)._replace(heavy=False)]
        else:
            found.append(road if road.locked else part_of(road, 0, end_m))
    return found
