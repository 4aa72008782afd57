"""`ica`: the imperialist competitive algorithm on an assignment of turbines to candidate points.

After Raahemifar, Rosen, Rahbari, Morshed Varzandeh and Vafaeipour (2014), whose equations are cited here.
A country is a layout. Each of its turbines moves over the ground toward the imperialist's turbine of the same
number, and settles on the nearest candidate that keeps the rules.
"""

import numpy as np

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.layout.assignment import EMPTY, Incumbent, Plans
from gisfarm.layout.candidates import Candidates, candidates
from gisfarm.layout.problem import STAGE, Found, LayoutProblem
from gisfarm.project.layout import IcaSettings

STALLED_DECADES = 100


def search(problem: LayoutProblem, effort: Effort) -> Found:
    """Search until the last decade, one empire is left, or progress stalls. Time to spare starts a new world."""
    if problem.rules.most == len(problem.locked):
        return Found([problem.locked])
    settings, rng = problem.settings.ica, effort.rng("ica")
    points = candidates(problem, rng)
    world, record = World(points, settings, rng), Incumbent(points.spots)
    record.offer(world.countries, world.cost, 0.0)
    for done in effort.rounds(STAGE, settings.decades):
        world.live_a_decade()
        record.offer(world.countries, world.cost, done)
        if world.has_converged:
            if effort.deadline is None:
                effort.progress(STAGE, 1.0)
                break
            world = World(points, settings, rng)
    return record.found()


class World:
    """The countries of one run. `ruler` holds each country's imperialist; an imperialist rules itself."""

    def __init__(self, points: Candidates, settings: IcaSettings, rng: np.random.Generator) -> None:
        self.spots, self.chance, self.settings, self.rng = points.spots, points.chance, settings, rng
        self.stalled = 0
        self.countries = points.feasible[np.zeros(settings.countries, np.int64)]
        self.cost = np.repeat(self.spots.scores(points.feasible), settings.countries)
        drawn = self._draw_plans(settings.countries)
        counts = rng.integers(self.spots.least, self.spots.most + 1, settings.countries)
        self._replace_plans(np.arange(settings.countries), self.spots.assign(_cut(drawn, counts)))

        ranked = np.argsort(self.cost, kind="stable")
        imperialists, colonies = np.split(ranked, [settings.empires])
        shares = np.diff(np.rint(np.cumsum([0, *power(self.cost[imperialists])]) * len(colonies)))  # eq. 19
        self.ruler = np.arange(settings.countries)
        self.ruler[rng.permutation(colonies)] = np.repeat(imperialists, shares.astype(int))
        self._rivals_at_first = len(imperialists) > 1

    @property
    def imperialists(self) -> Ints:
        return np.flatnonzero(self.ruler == np.arange(len(self.ruler)))

    @property
    def has_converged(self) -> bool:
        return self.stalled >= STALLED_DECADES or (self._rivals_at_first and len(self.imperialists) == 1)

    def live_a_decade(self) -> None:
        best = self.cost.min()
        colonies = np.flatnonzero(self.ruler != np.arange(len(self.ruler)))
        wished, aims, counts = self._assimilate(colonies)
        self._revolt(wished, aims, counts)
        self._replace_plans(colonies, self.spots.assign(_cut(wished, counts), aims))
        self._exchange()
        self._compete()
        self.stalled = 0 if self.cost.min() < best else self.stalled + 1

    def _draw_plans(self, count: int) -> Plans:
        shape = count, self.spots.most
        kinds = len(self.spots.problem.rules.types)
        return Plans(self.rng.choice(len(self.chance), shape, p=self.chance), self.rng.integers(kinds, size=shape))

    def _replace_plans(self, rows: Ints, plans: Plans) -> None:
        """Give these countries the new plans. One that would be left with too few turbines stays as it is."""
        before = self.countries[rows]
        differs = (plans.spot != before.spot) | ((plans.kind != before.kind) & (plans.spot != EMPTY))
        changed = np.flatnonzero(differs.any(axis=1) & (plans.counts >= self.spots.least))
        self.countries[rows[changed]] = plans[changed]
        self.cost[rows[changed]] = self.spots.scores(plans[changed])

    def _assimilate(self, colonies: Ints) -> tuple[Plans, Floats, Ints]:
        """Move colonies toward their imperialists (Eqs. 20, 21). A turbine past halfway takes the other's type."""
        own, theirs = self.countries[colonies], self.countries[self.ruler[colonies]]
        beta, gamma = self.settings.assimilation, np.radians(self.settings.deviation_deg)
        start = np.where(own.spot == EMPTY, theirs.spot, own.spot)
        start = np.where(start == EMPTY, self._draw_plans(len(colonies)).spot, start)
        goal = np.where(theirs.spot == EMPTY, start, theirs.spot)
        step = self.rng.uniform(0, beta, start.shape)
        place = self.spots.xy @ np.array([1, 1j])
        turn = np.exp(1j * self.rng.uniform(-gamma, gamma, start.shape))
        aims = place[start] + step * turn * (place[goal] - place[start])
        counts = own.counts + self.rng.uniform(0, beta, len(colonies)) * (theirs.counts - own.counts)
        wished = Plans(goal, np.where(step > 0.5, theirs.kind, own.kind))
        return wished, np.stack([aims.real, aims.imag], axis=-1), np.rint(counts).astype(np.int64)

    def _revolt(self, wished: Plans, aims: Floats, counts: Ints) -> None:
        """Give random rebels a new candidate and type for a few turbines. Each may also gain or lose a turbine."""
        rebels = np.flatnonzero(self.rng.random(len(counts)) < self.settings.revolution)
        counts[rebels] += self.rng.choice([-1, 0, 1], len(rebels), p=[0.15, 0.7, 0.15])
        np.clip(counts, self.spots.least, self.spots.most, out=counts)
        drawn = self._draw_plans(len(rebels))
        for row, spot, kind in zip(rebels, drawn.spot, drawn.kind, strict=True):
            slots = self.rng.integers(max(1, counts[row]), size=self.rng.geometric(0.7))
            wished.spot[row, slots], wished.kind[row, slots] = spot[slots], kind[slots]
            aims[row, slots] = self.spots.xy[spot[slots]]

    def _exchange(self) -> None:
        """Let each empire's best colony replace its imperialist, if it is better."""
        for imperialist in self.imperialists:
            members = np.flatnonzero(self.ruler == imperialist)
            best = members[self.cost[members].argmin()]
            if self.cost[best] < self.cost[imperialist]:
                self.ruler[members] = best

    def _compete(self) -> None:
        """Take the weakest colony from the weakest empire, which collapses when it has none (Eqs. 22 to 27)."""
        imperialists = self.imperialists
        if len(imperialists) == 1:
            return
        colonies = [np.setdiff1d(np.flatnonzero(self.ruler == i), i, True) for i in imperialists]
        mean = [self.cost[c if len(c) else i].mean() for i, c in zip(imperialists, colonies, strict=True)]
        total = self.cost[imperialists] + self.settings.colony_weight * np.array(mean)
        weakest = total.argmax()
        luck = power(total) - self.rng.random(len(total))
        luck[weakest] = -np.inf
        winner, theirs = imperialists[luck.argmax()], colonies[weakest]
        if len(theirs):
            self.ruler[theirs[self.cost[theirs].argmax()]] = winner
        if len(theirs) <= 1:
            self.ruler[imperialists[weakest]] = winner


def power(cost: Floats) -> Floats:
    """Return shares in proportion to the lead over the worst cost, or equal shares if all tie (Eqs. 17 and 18)."""
    lead = cost.max() - cost
    return lead / lead.sum() if lead.any() else np.full(len(cost), 1 / len(cost))


def _cut(plans: Plans, counts: Ints) -> Plans:
    return Plans(np.where(np.arange(plans.spot.shape[1]) < counts[:, None], plans.spot, EMPTY), plans.kind)
