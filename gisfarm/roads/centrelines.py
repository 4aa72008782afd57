"""Aligns each link of a plan, carries roads smoothly through the turbines on them, and adds turning heads."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely

from gisfarm.arrays import Floats
from gisfarm.effort import Effort
from gisfarm.roads.plan import ROOT, Plan, Task
from gisfarm.routing.alignment import TOUCH_M, Alignment
from gisfarm.routing.grades import chainage
from gisfarm.routing.rules import Rules
from gisfarm.threads import map_threads

HEAD_LENGTH_M = 60.0
SMOOTH_RAD = np.radians(1.0)
BLEND_PASSES = 10
LONGEST_BLEND_M = 150.0  # the most that a smooth passage may add; beyond it a turning head is cheaper


@dataclass
class Centrelines:
    """`tight` holds corners that have neither the radius nor a turning head. `lost` nodes have no road."""

    roads: list[Floats] = field(default_factory=list)
    heads: list[Floats] = field(default_factory=list)
    tight: list[Floats] = field(default_factory=list)
    lost: list[int] = field(default_factory=list)


def centrelines(task: Task, plan: Plan, effort: Effort, *, blend: bool) -> Centrelines:
    """With `blend`, a road that passes a turbine keeps its radius there too."""
    task.router.prepare(task.entry)
    chains, whole = plan.chains(), Centrelines()
    for part in map_threads(lambda chain: _chain(task, plan, chain, effort, blend), chains):
        whole.roads += part.roads
        whole.heads += part.heads
        whole.tight += part.tight
        whole.lost += part.lost
    return whole


def _chain(task: Task, plan: Plan, chain: list[int], effort: Effort, blend: bool) -> Centrelines:
    rules, found = task.router.rules, Centrelines()
    links: list[Alignment] = []
    for node, above in pairwise(chain):
        link = _link(task, plan, node, above, 0.0 if effort.spent else min(effort.work, 1.0))
        if link is None:
            found.lost.append(node)
        elif _length(link) >= TOUCH_M:
            links.append(link)
    for i in range(len(links) - 1 if blend and rules.radius_m else 0):
        if np.array_equal(links[i].xy[-1], links[i + 1].xy[0]) and not effort.spent:
            blended = _blended(links[i], links[i + 1])
            if blended is not None:
                links[i : i + 2] = blended
            elif (head := turning_head(rules, links[i].xy, links[i + 1].xy)) is not None:
                found.heads.append(head)
    for link in links:
        found.roads += link.stretches
        for before, after in pairwise(link.stretches):
            head = turning_head(rules, before, after)
            (found.tight if head is None else found.heads).append(after[0] if head is None else head)
        if link.faults.overlap_m:
            found.tight.append(link.tightest)
    return found


def _link(task: Task, plan: Plan, node: int, above: int, work: float) -> Alignment | None:
    """If the planned road cannot be made sound, one straight from the existing roads may be."""
    tried = []
    for target in [task.entry] if above == ROOT else [shapely.Point(plan.xy[above]), task.entry]:
        link = task.router.align(plan.xy[node], target, work)
        if link is not None and link.holds:
            return link
        if link is not None and not link.faults.blocked:
            tried.append(link)
    return min(tried, key=lambda link: link.faults, default=None)


def _blended(before: Alignment, after: Alignment) -> tuple[Alignment, Alignment] | None:
    """The two links with one direction where they meet, or None if the ground does not allow it."""
    arriving, leaving = -before.heading(-1) @ (1, 1j), after.heading(0) @ (1, 1j)
    turn = float(np.angle(leaving / arriving))
    if abs(turn) < SMOOTH_RAD:
        return before, after
    for part in (0.5, 0.0, 1.0, 0.25, 0.75):  # of the turn, made before the turbine
        direction = arriving * np.exp(1j * turn * part)
        heading = np.array([direction.real, direction.imag])
        first = before.held(-1, -heading).refined(BLEND_PASSES, rounds=2)
        if not _as_good(first, before):
            continue
        second = after.held(0, heading).refined(BLEND_PASSES, rounds=2)
        if _as_good(second, after):
            return first, second
    return None


def _as_good(new: Alignment, old: Alignment) -> bool:
    longer_m = _length(new) - _length(old)
    sound = all(now <= before for now, before in zip(new.faults, old.faults, strict=True))
    return sound and len(new.stretches) <= len(old.stretches) and longer_m <= LONGEST_BLEND_M / 2


def turning_head(rules: Rules, before: Floats, after: Floats) -> Floats | None:
    """A stub at a corner, into which a lorry drives from one leg and out of which it reverses along the other."""
    corner = after[0]
    back, onward = ((xy - corner) @ (1, 1j) for xy in (before[-2], after[1]))
    outward = np.angle(-back / abs(back) - onward / abs(onward))
    for turn in sorted(np.radians(np.arange(-90, 91, 7.5)), key=abs):
        end = corner + HEAD_LENGTH_M * np.array([np.cos(outward + turn), np.sin(outward + turn)])
        if (head := Alignment.straight(rules, corner, end)).sound:
            return head.xy
    return None


def _length(link: Alignment) -> float:
    return float(chainage(link.xy)[-1])
