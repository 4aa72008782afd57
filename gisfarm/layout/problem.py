"""What every layout method is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.constraints.base import Rules
from gisfarm.constraints.rules import Constraints
from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InfeasibleError, InputError
from gisfarm.energy.model import EnergyModel
from gisfarm.geo.shapes import polygons
from gisfarm.layout.land import inset
from gisfarm.layout.naming import named
from gisfarm.layout.packing import Packer
from gisfarm.layout.scorer import Scorer
from gisfarm.model.inputs import Inputs
from gisfarm.networks import Networks
from gisfarm.project.layout import LayoutSettings
from gisfarm.site.turbines import Layout, Turbines


class Step(NamedTuple):
    """The best score so far, and the turbines in that layout, when a share of the search is done."""

    done: float
    score: float
    turbine_count: int


@dataclass(frozen=True)
class Found:
    """Layouts that keep every rule, the best first. Each starts with the locked turbines, in their order.

    Limits on sums need only be nearly kept: `repair.py` holds every method to them.
    """

    layouts: Sequence[Layout]
    history: Sequence[Step] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class LayoutProblem:
    """A turbine anywhere on its type's entry in `lands`, the edge included, keeps the siting rules and can be
    reached by road. `land` is all of them together.

    `detours_s` is the time that the scorer may take to measure detours over the terrain.
    """

    inputs: Inputs
    energy: EnergyModel
    networks: Networks
    rules: Rules
    land: shapely.Geometry
    lands: tuple[shapely.Geometry, ...]
    detours_s: float

    @classmethod
    def of(cls, constraints: Constraints, networks: Networks, detours_s: float = np.inf) -> "LayoutProblem":
        """Raises `InfeasibleError` unless some layout keeps the rules."""
        inputs, rules = replace(constraints.inputs, site=constraints.site), constraints.for_search()
        site, settings, energy = inputs.site, inputs.project.layout, replace(inputs.energy, types=rules.types)
        _check_counts(rules, site.locked.layout)
        land = site.buildable
        if networks.roads and not land.is_empty:
            land = networks.roads.reachable(land)
        land = inset(land)
        if land.is_empty:
            raise InfeasibleError(f"No land is left for a turbine. {_land_taken(inputs, land)}")
        own = [land if each.area >= site.buildable.area - 1e-6 else _within(land, each) for each in constraints.land]
        lands = tuple(own[kind] for kind in rules.base_kind)
        shapely.prepare([land, *own])
        spacing = rules.spacing.least_m.min()
        room = int(land.convex_hull.buffer(spacing).area / (0.866 * spacing**2)) + len(site.locked.ids)
        if networks.electrical and networks.electrical.most_turbines:
            room = min(room, networks.electrical.most_turbines)
        least = max(rules.least, len(site.locked.ids))
        rules = replace(rules, least=least, most=max(least, min(rules.most, room)))

        problem = cls(inputs, energy, networks, rules, land, lands, detours_s)
        if (fit := len(problem.packer.tight)) < least:
            raise InfeasibleError(
                f"The site is too small for {least} turbines: the most found to fit is {fit}, at the spacing of "
                f"{settings.min_spacing_d:g} diameters ({spacing:,.0f} m) on {land.area / 1e6:.2f} km² of buildable "
                f"land. Set layout.count to {fit} or fewer, or lower layout.min_spacing_d. {_land_taken(inputs, land)}"
            )
        return problem

    @property
    def settings(self) -> LayoutSettings:
        return self.inputs.project.layout

    @cached_property
    def locked(self) -> Layout:
        """Each in the mode that loads receptors least, which leaves the most room. True modes are chosen later."""
        rules, given = self.rules, self.inputs.site.locked.layout
        load = np.zeros(len(rules.types))
        for limit in rules.sums:
            total = limit.load.reshape(len(load), -1).sum(axis=1)
            load += total / max(total.max(), 1e-30)
        return Layout(given.xy, np.where(rules.base_kind == given.kind[:, None], load, np.inf).argmin(axis=1))

    @cached_property
    def packer(self) -> Packer:
        return Packer(self.land, self.lands, self.rules, self.locked)

    @cached_property
    def scorer(self) -> Scorer:
        return Scorer(
            self.inputs, self.energy, self.networks, self.rules, self.land, self.locked, self.detours_s, self._typical
        )

    def _typical(self) -> Layout:
        """A scattered layout with no quiet modes, of about the count that would fill the grid's limit."""
        rules, limit_kw = self.rules, 1000 * (self.inputs.project.losses.export_limit_mw or np.inf)
        count = int(np.clip(np.ceil(limit_kw / rules.rated_kw.mean()), rules.least, rules.most))
        wishes = np.resize(np.unique(rules.base_kind), max(0, count - len(self.locked)))
        layout = self.packer.scattered(np.random.default_rng(0), wishes)
        return Layout(layout.xy, rules.base_kind[layout.kind])

    def narrowed(self, land: shapely.Geometry, known: Layout | None = None) -> "LayoutProblem":
        """The same problem on a part of its land, on which the layout `known` keeps the rules."""
        own = {each: land if each is self.land else polygons(each.intersection(land)) for each in set(self.lands)}
        narrow = replace(self, land=land, lands=tuple(own[each] for each in self.lands))
        vars(narrow).update(scorer=self.scorer, packer=Packer(land, narrow.lands, self.rules, self.locked, known))
        return narrow

    def scores(self, layouts: Sequence[Layout]) -> Floats:
        """The objective by the fast estimate, networks included; lower is better. Of the rules, only sums count."""
        return self.scorer.scores(layouts)

    def turbines(self, layout: Layout) -> Turbines:
        """With names, and in the project's own types."""
        return named(
            Layout(layout.xy, self.rules.base_kind[layout.kind]), self.inputs.site.locked, self.inputs.site.drawn
        )

    def random_layout(self, rng: np.random.Generator) -> Layout:
        """Random places, types and count, within the rules."""
        count = rng.integers(self.rules.least, self.rules.most + 1) - len(self.locked)
        return self.packer.scattered(rng, rng.integers(len(self.rules.types), size=count))


Method = Callable[[LayoutProblem, Effort], Found]
STAGE = "Placing turbines"


def _within(land: shapely.Geometry, own: shapely.Geometry) -> shapely.Geometry:
    return polygons(land.intersection(inset(own)))


def _check_counts(rules: Rules, locked: Layout) -> None:
    if len(locked) > rules.most:
        raise InputError(
            f"layout.locked has {len(locked)} turbines, but layout.count and layout.max_capacity_mw allow at most "
            f"{rules.most}. Locked turbines count toward both: raise the limit, or unlock some."
        )
    lightest, locked_kw = rules.new_kw.min(), rules.rated_kw[locked.kind].sum()
    needed_kw = locked_kw + max(0, rules.least - len(locked)) * lightest
    if needed_kw > rules.max_kw:
        fit = len(locked) + int((rules.max_kw - locked_kw) // lightest)
        raise InfeasibleError(
            f"{max(rules.least, len(locked))} turbines make at least {needed_kw / 1000:g} MW, over "
            f"layout.max_capacity_mw ({rules.max_kw / 1000:g}). Raise the cap"
            + (f", or set layout.count to {fit}." if fit >= max(1, len(locked)) else ".")
        )


def _land_taken(inputs: Inputs, land: shapely.Geometry) -> str:
    site = inputs.site
    taken = [(rule.shape.area, rule.name) for rule in site.denied]
    taken.append((site.buildable.area - land.area, "no road within roads.max_grade_pct and the exclusions"))
    largest = [
        f"{name} ({100 * area / site.boundary.area:.0f} %)"
        for area, name in sorted(taken, reverse=True)[:3]
        if area > 0.005 * site.boundary.area
    ]
    if not largest:
        return "A larger site.boundary would make room."
    return f"The rules that take most of the site are: {', '.join(largest)}. Easing them would make room."
