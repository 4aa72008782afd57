"""Aligns each link of a plan, and moves the forks at which that fails."""

import numpy as np
import shapely

from gisfarm.arrays import Floats
from gisfarm.effort import Effort
from gisfarm.roads.plan import ROOT, Plan, Task
from gisfarm.routing.alignment import Alignment
from gisfarm.routing.grades import points_along
from gisfarm.threads import map_threads

SHIFTS_M = (15.0, 40.0, 80.0)

Links = dict[int, Alignment]
"""From each node toward the existing roads. A node for which there is no way is missing."""


def aligned_links(task: Task, plan: Plan, effort: Effort) -> Links:
    task.router.prepare(task.entry)
    xy = dict(plan.xy)

    def align(node: int, target: int) -> Alignment | None:
        shape = task.entry if target == ROOT else shapely.Point(xy[target])
        link = task.router.align(xy[node], shape, 0.0 if effort.spent else min(effort.work, 1.0))
        return None if link is None or link.faults.blocked else link

    def align_all(nodes: list[int]) -> Links:
        found = map_threads(lambda node: align(node, plan.parent[node]), nodes)
        return {node: link for node, link in zip(nodes, found, strict=True) if link is not None}

    links = align_all(sorted(xy))
    for fork in sorted(xy)[len(task.xy) :]:
        arms = [fork, *(node for node in sorted(xy) if plan.parent[node] == fork)]
        best = _flaws(links, arms), xy[fork]
        for xy[fork] in _shifts(links, arms):
            if not any(best[0]) or effort.spent:
                break
            if (flaws := _flaws(moved := align_all(arms), arms)) < best[0]:
                best, links = (flaws, xy[fork]), links | moved
        xy[fork] = best[1]

    # Where a planned road cannot keep the rules, one of its own from the existing roads may.
    for node in sorted(xy):
        if plan.parent[node] != ROOT and (node not in links or not links[node].holds):
            own = align(node, ROOT)
            if own is not None and (own.holds or node not in links):
                links[node] = own
    return links


def _flaws(links: Links, arms: list[int]) -> tuple[float, ...]:
    """Missing roads, then each kind of fault, summed over the roads at a fork."""
    faults = [links[node].faults for node in arms if node in links]
    return len(arms) - len(faults), *np.sum(np.reshape(faults, (-1, 4)), axis=0).tolist()


def _shifts(links: Links, arms: list[int]) -> list[Floats]:
    """Other places for a fork, nearest first: along its roads, where a road is known to be possible."""
    lines = [links[node].xy[:: 1 if node == arms[0] else -1] for node in arms if node in links]
    return [
        points_along(xy, np.array([shift_m]))[0]
        for shift_m in SHIFTS_M
        for xy in lines
        if shapely.LineString(xy).length > shift_m + SHIFTS_M[0]
    ]
