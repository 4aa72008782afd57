"""Fits the hardstands and yards to the pads and roads that are given, and finds what of an earlier design is left."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from gisfarm.civil.plots import Arrangement, Plot
from gisfarm.geo.shapes import parts
from gisfarm.roads.centrelines import Centreline
from gisfarm.roads.completing import CUT_BACK_M, without
from gisfarm.roads.destinations import Pose
from gisfarm.roads.lines import as_complex, as_xy, unit
from gisfarm.routing.rules import segments
from gisfarm.site.drawn import DrawnPad

PAD_WITHIN_M = 150.0
SAME_M = 0.5
BESIDE_M = 1.5  # a road may be this far off the pad's edge, and still serve it
LEAST_FRONTAGE_M = 30.0
FARTHEST_ROAD_M = 25.0  # beyond its usual place; the pad is widened to meet it
MOST_CHANGED = 0.4  # of the turbines, beyond which a fresh network is better than a patched one


def keep_given(
    plots: Sequence[Plot], pads: Sequence[DrawnPad], roads: Sequence[Centreline]
) -> tuple[list[Plot], list[Centreline], dict[int, Pose]]:
    """Return the plots with their given pads, the roads that stay, and the pose of each plot that those serve."""
    found, stale = list(plots), list[shapely.Geometry]()
    turbines = [number for number, plot in enumerate(plots) if not plot.is_yard]
    towers = shapely.points(as_xy(np.array([plots[number].centre for number in turbines], complex)))
    drawn = shapely.MultiLineString([road.xy for road in roads if road.locked])
    for pad in sorted(pads, key=lambda each: not each.locked):
        gaps_m = shapely.distance(towers, pad.shape)
        number = turbines[int(np.argmin(gaps_m))] if gaps_m.min(initial=np.inf) < PAD_WITHIN_M else None
        fitted = None if number is None or found[number] is not plots[number] else _with_pad(plots[number], pad)
        if number is not None and fitted and (pad.locked or not drawn.intersects(pad.shape)):
            found[number] = fitted
        else:
            stale.append(pad.shape)
    fresh = [number for number in turbines if found[number] is plots[number]]
    if pads and len(fresh) > max(MOST_CHANGED * len(turbines), 1):
        locked = [pad for pad in pads if pad.locked]
        if len(locked) < len(pads) or not all(road.locked for road in roads):
            return keep_given(plots, locked, [road for road in roads if road.locked])
    room = plots[0].room
    lines = shapely.MultiLineString([road.xy for road in roads if not road.locked])
    stale += list(parts(shapely.intersection(room.blocked.tree.geometries[room.blocked.tree.query(lines)], lines)))
    for number, plot in enumerate(found):
        # Old roads give way round a plot that they do not serve, so that they can be led to it or past it.
        if not _served_by(plot, roads, adapt=False):
            stale.append(shapely.Point(as_xy(plot.centre)).buffer(plots[number].destination.reach_m / 2))
    kept = without(roads, shapely.union_all(shapely.buffer(stale, CUT_BACK_M, quad_segs=4)))
    served = {}
    for number, plot in enumerate(found):
        if fitted_pose := _served_by(plot, kept, adapt=True):
            found[number], served[number] = fitted_pose
    return found, kept, served


def _local(shape: shapely.Geometry, plot: Plot, heading: complex) -> shapely.Geometry:
    return shapely.transform(shape, lambda xy: as_xy((as_complex(xy) - plot.centre) / heading))


def _with_pad(plot: Plot, pad: DrawnPad) -> Plot | None:
    """Return the plot with a road along each side of the pad. An unlocked pad counts only if it is still in order."""
    usual = [each for each in plot.arrangements[:4] if not each.pad.is_empty]
    if not usual or plot.settings.through_towers:
        return None
    outline = as_complex(shapely.get_coordinates(pad.shape.exterior))
    sides = np.diff(outline)
    along, options = complex(unit(sides[np.argmax(np.abs(sides))])), []
    for heading in along * np.array([1, 1j, -1, -1j]):
        shape = _local(pad.shape, plot, heading)
        for each in usual:
            moved = _round_pad(each, shape, plot.settings.width_m / 2)
            off_m = shape.hausdorff_distance(each.pad)
            road = shapely.LineString(as_xy(np.array([moved.road.entry, moved.road.exit])))
            clash = road.distance(each.core) < plot.settings.width_m / 2
            moved = each if off_m < SAME_M else moved
            options.append((clash, off_m, moved._replace(road=moved.road._replace(heading=heading), locked=pad.locked)))
    options.sort(key=lambda option: option[:2])
    same = [each for _, off_m, each in options if off_m < SAME_M]
    fitted = replace(plot, arrangements=same or [each for clash, _, each in options[:8] if clash == options[0][0]])
    if pad.locked:
        return fitted
    fit = fitted.fit(0, np.array([same[0].road.heading])) if same else None
    return fitted if fit and fit.has_room[0] and fit.has_laydown[0] else None


def _round_pad(usual: Arrangement, pad: shapely.Polygon, half_m: float) -> Arrangement:
    """Move an arrangement's road and laydown areas along with its pad, which has taken another place or shape."""
    west, south, east, north = pad.bounds
    road_y_m = south - half_m if usual.road.entry.imag < usual.pad.centroid.y else north + half_m
    shift = complex(
        east - usual.pad.bounds[2] if usual.pad.centroid.x > 0 else west - usual.pad.bounds[0],
        road_y_m - usual.road.entry.imag,
    )
    laydown = [(kind, shapely.transform(shape, lambda xy: xy + as_xy(shift))) for kind, shape in usual.laydown]
    laydown = [(kind, rest) for kind, shape in laydown for rest in parts(shape.difference(pad | usual.core), 2)[:1]]
    entry = complex(min(usual.road.entry.real + shift.real, west), road_y_m)
    exit_ = complex(max(usual.road.exit.real + shift.real, east), road_y_m)
    solid = shapely.union_all([usual.core, pad, *(shape for kind, shape in laydown if kind != "boom")])
    reserved = shapely.union_all([solid, *(shape for _, shape in laydown)])
    road = usual.road._replace(entry=entry, exit=exit_, solid=solid, reserved=reserved)
    return usual._replace(road=road, pad=pad, laydown=laydown)


def _served_by(plot: Plot, roads: Sequence[Centreline], *, adapt: bool) -> tuple[Plot, Pose] | None:
    """Find a pose in which one of the roads serves the plot. With `adapt`, a hardstand is fitted to a locked road."""
    point = shapely.Point(as_xy(plot.centre))
    near = [road for road in roads if shapely.LineString(road.xy).distance(point) < PAD_WITHIN_M]
    if not near:
        return None
    lines = shapely.MultiLineString([road.xy for road in near])
    if plot.settings.through_towers:
        return (plot, Pose(0, 1 + 0j)) if lines.distance(point) < BESIDE_M else None
    if plot.is_yard:
        ends = as_complex(shapely.get_coordinates(lines.boundary))
        at_gate = ends[np.abs(np.abs(ends - plot.centre) - plot.destination.core_m) < BESIDE_M]
        return (plot, Pose(0, complex(unit(plot.centre - at_gate[0])))) if len(at_gate) else None
    if plot.arrangements[0].road.heading is None:
        locked = [road for road in near if road.locked]
        return _beside_straights(plot, locked) if adapt and locked else None
    straights, options = as_complex(segments(parts(lines)).reshape(-1, 2, 2)), []
    for number, each in enumerate(plot.arrangements):
        pose, (west, _, east, _) = Pose(number, each.road.heading or 1), each.pad.bounds
        seen = (straights - plot.centre) / pose.heading - 1j * each.road.entry.imag
        runs_m = np.diff(seen[(np.abs(seen.imag) < BESIDE_M).all(axis=1)].real.clip(west, east))
        if np.abs(runs_m).sum() >= min(LEAST_FRONTAGE_M, east - west - 1):
            options.append((-runs_m.sum(), number, pose))  # the first is the way that lorries drive
    return (plot, min(options)[2]) if options else None


def _beside_straights(plot: Plot, roads: Sequence[Centreline]) -> tuple[Plot, Pose] | None:
    """Return the cheapest hardstand along a straight of these roads, with its pad widened to reach the road."""
    half_m, options = plot.settings.width_m / 2, []
    straights = segments(shapely.simplify([shapely.LineString(road.xy) for road in roads], 0.05))
    for start, end in as_complex(straights.reshape(-1, 2, 2)):
        heading = complex(unit(end - start))
        first, last = (start - plot.centre) / heading, (end - plot.centre) / heading
        for usual in (each for each in plot.arrangements[:4] if not each.pad.is_empty):
            west, south, east, north = usual.pad.bounds
            farther_m = first.imag * np.sign(usual.road.entry.imag) - abs(usual.road.entry.imag)
            fits = min(east, last.real) - max(west, first.real) >= min(east - west, abs(last - first)) - 1
            if fits and abs(last - first) >= LEAST_FRONTAGE_M and -3 < farther_m < FARTHEST_ROAD_M:
                edges = (first.imag + half_m, north) if first.imag < 0 else (south, first.imag - half_m)
                each = (
                    usual
                    if abs(farther_m) < 0.05
                    else _round_pad(usual, shapely.box(west, edges[0], east, edges[1]), half_m)
                )
                options.append(each._replace(road=each.road._replace(heading=heading)))
    if not options:
        return None
    fitted = replace(plot, arrangements=options)
    costs = [fitted.destination.works_m(k, np.array([each.road.heading]))[0] for k, each in enumerate(options)]
    best = int(np.argmin(costs))
    return fitted, Pose(best, options[best].road.heading or 1)
