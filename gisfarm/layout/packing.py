"""Finds layouts that keep the rules, however tight the site, or says what would fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from gisfarm.constraints.base import Rules, Spacing, separation
from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.compiled import inner, kernel, random_state, uniform
from gisfarm.layout.land import INSET_M, LandIndex, index_land, onto_land, points_inside, points_on_edge
from gisfarm.site.turbines import Layout

SPOTS = 20_000
SHAKES_PER_TURBINE = 20_000


@dataclass(frozen=True, eq=False)
class Packer:
    """Packs turbines into layouts, the locked ones first. `land` is the union of `lands`, one for each type."""

    land: shapely.Geometry
    lands: tuple[shapely.Geometry, ...]
    rules: Rules
    locked: Layout
    known: Layout | None = None
    """One that keeps the rules, if there is one already."""

    @cached_property
    def index(self) -> LandIndex:
        return index_land(self.lands)

    @cached_property
    def inside(self) -> Floats:
        return points_inside(self.land, SPOTS, np.random.default_rng(0))

    @cached_property
    def spots(self) -> Floats:
        """Return points of the land. A third are on its edge, where wakes are fewest and slivers can be used."""
        rng, lands = np.random.default_rng(1), [own for own in dict.fromkeys(self.lands) if not own.is_empty]
        return np.vstack([self.inside, *(points_on_edge(own, SPOTS // 2 // len(lands), rng) for own in lands)])

    @cached_property
    def smallest(self) -> int:
        """Return the type that packs most closely, of those that have land."""
        return int(np.lexsort([-shapely.area(self.lands), self.rules.spacing.least_m, shapely.is_empty(self.lands)])[0])

    def allowed(self, spots: Floats) -> Bools:
        """Tell whether each type may stand at each spot, as (types, spots). The spots must be on `land`."""
        on = {own: shapely.dwithin(own, shapely.points(spots), INSET_M / 2) for own in set(self.lands) - {self.land}}
        return np.array([on.get(own, np.ones(len(spots), bool)) for own in self.lands])

    def fill(self, spots: Floats, wishes: Ints) -> Layout:
        """Place a turbine for each type in `wishes`, each on the first of the spots that keeps the rules."""
        rules, xy, kinds = self.rules, list(self.locked.xy), list(self.locked.kind)
        rated_kw, (x, y), every = rules.rated_kw, spots.T.copy(), np.arange(len(rules.types))[:, None]
        free, lightest = self.allowed(spots), int(np.argmax(rated_kw == rules.new_kw.min()))

        def claim(point: Floats, kind: int) -> None:
            apart, needed = separation(rules.spacing, x - point[0], y - point[1], every, np.array(kind))
            np.logical_and(free, apart >= needed, out=free)

        for point, kind in zip(xy, kinds, strict=True):
            claim(point, kind)
        for wish in wishes:
            still_needed = max(0, rules.least - len(xy) - 1)
            spare_kw = rules.max_kw - rated_kw[kinds].sum() - still_needed * rated_kw[lightest]
            kind = wish if rated_kw[wish] <= spare_kw else lightest
            spot = int(np.argmax(free[kind]))
            if rated_kw[kind] > spare_kw or not free[kind, spot]:
                break
            xy.append(spots[spot])
            kinds.append(kind)
            claim(spots[spot], kind)
        return Layout(np.reshape(xy, (-1, 2)), np.array(kinds, np.int64))

    def scattered(self, rng: np.random.Generator, wishes: Ints) -> Layout:
        """Return a random layout, or the `tight` one if chance leaves it short of the least count."""
        layout = self.fill(rng.permutation(self.inside), wishes)
        return layout if len(layout) >= self.rules.least else self.tight

    @cached_property
    def tight(self) -> Layout:
        """Return the least count of turbines, packed closely, or the most found to fit if that is fewer."""
        if self.known:
            return Layout(self.known.xy[: self.rules.least], self.known.kind[: self.rules.least])
        rng = np.random.default_rng(0)
        wishes = np.full(max(0, self.rules.least - len(self.locked)), self.smallest)
        best = self.locked
        for spots in self._orders(rng):
            best = max(best, self.fill(spots, wishes), key=len)
            if len(best) >= self.rules.least:
                return best
        while len(best) < self.rules.least and (more := self._one_more(best, rng)):
            best = more
        return best

    def _orders(self, rng: np.random.Generator) -> Iterator[Floats]:
        """Yield orders in which to try the spots: sweeps across the land, and hexagonal lattices then a sweep."""
        spots = np.vstack([shapely.get_coordinates(self.land)[:SPOTS], self.spots])
        ellipse_transform, step = self.rules.spacing.ellipse_transform, self.rules.spacing.least_m.min() * (1 + 1e-6)
        reach = int(min(np.hypot(*np.ptp(spots @ ellipse_transform, axis=0)) / step * 1.2 + 2, 300))
        cells = np.mgrid[-reach:reach, -reach:reach].reshape(2, -1).T
        for angle in rng.uniform(0, 2 * np.pi, 12):
            axes = np.array([[np.cos(a), np.sin(a)] for a in (angle, angle + np.pi / 3)])
            sweep = spots[np.argsort(spots @ axes[0], kind="stable")]
            yield sweep
            lattice = sweep[0] + step * cells @ axes @ np.linalg.inv(ellipse_transform)
            yield np.vstack([lattice[shapely.contains_xy(self.land, *lattice.T)], sweep])

    def _one_more(self, layout: Layout, rng: np.random.Generator) -> Layout | None:
        rules = self.rules
        spare_kw = rules.max_kw - rules.rated_kw[layout.kind].sum()
        usable = (rules.rated_kw <= spare_kw) & ~shapely.is_empty(self.lands)
        if not usable.any():
            return None
        kind = np.append(layout.kind, np.where(usable, rules.spacing.least_m, np.inf).argmin())
        xy = np.vstack([layout.xy, rng.choice(self.spots[self.allowed(self.spots)[kind[-1]]])])
        shakes = min(SHAKES_PER_TURBINE * len(xy), 300_000_000 // len(xy))
        apart = _shake(self.index, self.spots, rules.spacing, xy, kind, len(self.locked), shakes, random_state(rng))
        return Layout(xy, kind) if apart else None


@inner
def _overlap(spacing: Spacing, xy: Floats, kind: Ints, i: int, x: float, y: float) -> float:
    total = 0.0
    for j in range(len(xy)):
        apart, needed = separation(spacing, x - xy[j, 0], y - xy[j, 1], kind[i], kind[j])
        total += (j != i) * max(0.0, 1 - apart / needed) ** 2
    return total


@kernel
def _shake(
    land: LandIndex,
    spots: Floats,
    spacing: Spacing,
    xy: Floats,
    kind: Ints,
    locked: int,
    shakes: int,
    state: NDArray[np.uint64],
) -> bool:
    """Move turbines by annealing until none are too close together, and tell whether that succeeded."""
    for shake in range(shakes):
        if shake % (20 * len(xy)) == 0:
            left = 0.0
            for i in range(locked, len(xy)):
                left += _overlap(spacing, xy, kind, i, xy[i, 0], xy[i, 1])
            if left == 0:
                return True
        temperature = 0.02 * 1e-5 ** (shake / shakes)
        i = locked + int(uniform(state) * (len(xy) - locked))
        reach = 3 * np.sqrt(temperature) * spacing.least_m[kind[i]]
        x, y = xy[i, 0] + reach * (2 * uniform(state) - 1), xy[i, 1] + reach * (2 * uniform(state) - 1)
        if uniform(state) < 0.1:
            spot = int(uniform(state) * len(spots))
            x, y = spots[spot, 0], spots[spot, 1]
        x, y = onto_land(land, x, y, kind[i])
        rise = _overlap(spacing, xy, kind, i, x, y) - _overlap(spacing, xy, kind, i, xy[i, 0], xy[i, 1])
        if rise < -temperature * np.log(uniform(state)):
            xy[i, 0], xy[i, 1] = x, y
    return False
