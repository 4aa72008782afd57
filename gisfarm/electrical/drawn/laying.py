"""Lays a collector round the sections that are locked, and those of an earlier design that still serve."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InputError
from gisfarm.core.violations import Violation
from gisfarm.electrical.cable_router import CableRouter, CableRoutes, KeptRoutes, visit_budget
from gisfarm.electrical.collector.problem import CollectorProblem, passable
from gisfarm.electrical.drawn.completion import NEIGHBOURS, complete_tree
from gisfarm.electrical.drawn.lines import GivenLines, WorksInTheWay, course, in_series, place
from gisfarm.electrical.drawn.sketch import Link, Sketch, read_sketch
from gisfarm.electrical.tree import ROOT, Tree
from gisfarm.routing.router import Router

MOST_CHANGED = 0.4  # of the turbines; beyond that the earlier design is no guide
TRIES = 4
ROUND_OBSTACLE = 2.0  # a way round is taken to be this much longer than the straight line
CROSSING_M = 500.0  # added to a new link whose straight line crosses one that stays


def usable_sketch(given: GivenLines, xy: Floats, turbines: int, ground: CableRouter) -> Sketch:
    """Return the locked links, and those of the earlier design unless most has changed. Blocked ones are stale."""
    nodes, links = read_sketch(given.lines, xy, turbines, ground.works.footprints)
    unmoved = {node for link in links if not link.stale for node in (link.a, link.b)}
    for link in links:  # a neighbour of a turbine that has moved is still where its line ends
        if link.stale and link.line:
            unmoved |= {n for n in (link.a, link.b) if link.line.boundary.distance(shapely.Point(nodes[n])) < 1}
    reached = {node for link in links for node in (link.a, link.b)}
    changed = len(set(range(turbines)) - unmoved)
    if changed > max(MOST_CHANGED * turbines, 1) or not reached >= set(range(turbines, len(xy))):
        links = [link for link in links if link.locked]
    held = {node for link in links if link.locked for node in (link.a, link.b)}
    fits = ground.verges.has_room(nodes) & ground.cable_costs.settings.junctions
    gone = {node for node in range(len(xy), len(nodes)) if not fits[node]} - held
    in_the_way = WorksInTheWay(ground.works)

    def is_blocked(line: shapely.LineString | None) -> bool:
        return not line or np.isinf(ground.router.line_cost(line)) or any(in_the_way.breaches(line))

    links = [
        link if link.locked or link.stale else link._replace(stale=bool(is_blocked(link.line)))
        for link in links
        if not gone & {link.a, link.b}
    ]
    served = {node for link in links if not link.stale for node in (link.a, link.b)}
    links = [link for link in links if all(node < len(xy) or node in served for node in (link.a, link.b))]
    used = sorted({*range(len(xy)), *served})
    number = {node: k for k, node in enumerate(used)}
    return Sketch(nodes[used], [link._replace(a=number[link.a], b=number[link.b]) for link in links])


def is_enough(sketch: Sketch, turbines: int) -> bool:
    """Tell whether the sketch leaves so little to design that no search of the whole farm is needed."""
    reached = {node for link in sketch.links for node in (link.a, link.b)}
    return any(not link.locked for link in sketch.links) or reached >= set(range(turbines + 1))


def lay_round(
    sketch: Sketch, problem: CollectorProblem, ground: CableRouter, effort: Effort, fresh: Tree | None
) -> CableRoutes:
    """Complete the sketch and lay it. `fresh` is the tree of a search that knew nothing of it, if there was one."""
    xy, links = sketch
    if fresh:
        plain = fresh.without(fresh.junctions)
        links = [*links, *(Link(int(node), int(plain.parent[node])) for node in plain.sections)]
        same = len(xy) == len(problem.xy)
        distance = problem.distance if same else passable(ground.distances(xy, visits=visit_budget(effort)), xy)
    else:
        distance = _rough_distances(xy, ground)
    problem = replace(problem, distance=distance + _crossing_m(sketch, distance, ground))
    for _ in range(1 if fresh else TRIES):
        whole = complete_tree(problem, xy, links, effort, local=not fresh)
        tree, sections = _without_idle_junctions(whole, links, problem.count, ground)
        laid = ground.lay(tree, problem.rated_kw, effort, kept=_kept_routes(sections))[0]
        if not laid.stranded.any():
            break
        for link in compress(sections, laid.stranded):  # rough distances do not know where there is no way at all
            problem.distance[link.a, link.b] = problem.distance[link.b, link.a] = 5 * distance.max()
    return laid


def check_locked_feeders(
    laid: CableRoutes, ids: Sequence[str], given: GivenLines, ground: CableRouter
) -> Iterator[Violation]:
    """Yield what the locked sections run into."""
    in_the_way, tree = WorksInTheWay(ground.works), laid.tree
    for k in laid.locked:
        line, start, end = laid.lines[k], ids[tree.sections[k]], ids[tree.parent[tree.sections[k]]]
        for what, xy in (*given.barriers_met(line), *in_the_way.breaches(line)):
            message = f"The locked cable from {start} to {end} {what}, at {place(xy)}. Redraw it, or unlock it."
            yield Violation("cable_route", start, message, *xy)


def _rough_distances(xy: Floats, ground: CableRouter) -> Floats:
    """Return the distances as on open ground, but longer between neighbours that have an obstacle between them."""
    distance = replace(ground, router=Router(ground.router.rules)).distances(xy)
    a, b, chords = _near_pairs(xy, distance)
    blocked = np.isinf(ground.router.line_costs(chords))
    a, b = a[blocked], b[blocked]
    distance[a, b] = distance[b, a] = ROUND_OBSTACLE * distance[a, b]
    return distance


def _near_pairs(xy: Floats, distance: Floats) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the two nodes of each pair that the search may join, and the straight lines between them."""
    near = np.argsort(distance)[:, 1 : NEIGHBOURS + 1]
    a, b = np.repeat(np.arange(len(xy)), near.shape[1]), near.ravel()
    return a, b, np.asarray(shapely.linestrings(np.stack([xy[a], xy[b]], axis=1)))


def _crossing_m(sketch: Sketch, distance: Floats, ground: CableRouter) -> Floats:
    """Return what each pair of nodes pays for crossing the lines that stay. Along roads, straight lines say nothing."""
    found = np.zeros_like(distance)
    if not ground.follows_roads:
        a, b, chords = _near_pairs(sketch.xy, distance)
        inner = shapely.linestrings(
            shapely.get_coordinates(shapely.line_interpolate_point(chords[:, None], [1, -1])).reshape(-1, 2, 2)
        )
        crossing = shapely.STRtree([link.line for link in sketch.links if not link.stale]).query(inner, "crosses")[0]
        found[a[crossing], b[crossing]] = found[b[crossing], a[crossing]] = CROSSING_M
    return found


def _without_idle_junctions(
    tree: Tree, links: Sequence[Link], turbines: int, ground: CableRouter
) -> tuple[Tree, list[Link]]:
    """Remove the junctions at which nothing branches. Return also each section's link, toward the substation."""
    known = {
        frozenset((link.a, link.b)): link for link in sorted(links, key=lambda link: (link.locked, not link.stale))
    }
    load, children = tree.gather(np.ones(turbines, int)), tree.children()
    section = {
        node: known.get(frozenset((node, parent)), Link(node, parent)).leaving(node)
        for node, parent in enumerate(tree.parent.tolist())
        if parent != ROOT
    }
    idle = []
    for node in (node for node in tree.outward if node >= turbines):
        live, link = [child for child in children[node] if load[child]], section[node]
        if not live and link.locked and link.line:
            raise InputError(
                f"The locked feeder {course(link.line)} leads to no turbine, and none can be joined to it. "
                "Draw it on to a turbine, or delete it."
            )
        if len(live) == 1:
            section[live[0]] = _in_one(section[live[0]], link, tree.xy, ground)
        if len(live) < 2:
            idle.append(node)
    return tree.without(np.array(idle, int)), [link for node, link in section.items() if node not in idle]


def _in_one(first: Link, second: Link, xy: Floats, ground: CableRouter) -> Link:
    """Return one link in place of two that follow each other. A locked one is continued by a routed piece."""
    if not (first.locked or second.locked):
        lines = [link.line for link in (first, second) if link.line]
        return Link(first.a, second.b, in_series(*lines) if lines else None)
    lines = [
        link.line if link.line and not link.stale else ground.lay_one(xy[link.a], xy[link.b])
        for link in (first, second)
    ]
    return Link(first.a, second.b, in_series(*lines), locked=True, stale=False)


def _kept_routes(sections: Sequence[Link]) -> KeptRoutes:
    fixed: Bools = np.array([not link.stale for link in sections])
    lines = np.array([link.line for link in sections], object)
    locked = tuple(k for k, link in enumerate(sections) if link.locked)
    return KeptRoutes(lines, fixed, locked, tuple(link.cable for link in sections))
