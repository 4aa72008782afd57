"""Which receptors the search watches. Thousands of homes cost little, as most stand behind a nearer one."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from gisfarm.constraints.base import SumLimit
from gisfarm.core.arrays import Bools, Floats
from gisfarm.layout.sums import lone_shares
from gisfarm.site.turbines import Layout

FEW = 15  # receptors within a turbine's reach, on average, which are all watched
ALIKE = 0.85  # otherwise a watched receptor stands for one that is loaded little more than it
NEGLIGIBLE = 0.02  # of a limit
BESIDE_LOCKED = 0.1
"""Where locked turbines alone break a limit, the others may add this share of it: in noise, 10 dB under the limit."""


@dataclass(frozen=True, eq=False)
class WatchedLimit:
    """A limit as the search holds it: at the `watched` receptors, and times each one's `factor`.

    `allowed` is the share of its limit that a receptor may truly have. Where the turbines are the receptors,
    it is given for the locked ones, and `watched` and `factor` go by type.
    """

    limit: SumLimit
    watched: Bools
    factor: Floats
    allowed: Floats

    @classmethod
    def of(cls, limit: SumLimit, locked: Layout, hubs: Floats) -> "WatchedLimit":
        """Choose the receptors to watch, given `hubs`, a sample of the places where a hub may be."""
        rows = len(limit.limit)
        own = limit.exact(locked) if len(locked) and not limit.lost_mwh else np.zeros(0 if limit.is_mutual else rows)
        allowed = np.where(own > 1, own + BESIDE_LOCKED, 1.0)
        if limit.is_mutual:
            return cls(limit, np.ones(rows, bool), np.ones(rows), allowed)
        return cls(limit, _worth_watching(limit, hubs) | (own > 0.5), allowed, allowed)

    @property
    def for_search(self) -> SumLimit:
        limit, receptors = (self.limit.limit * self.factor[:, None])[self.watched], self.limit.receptors
        return replace(self.limit, limit=limit, receptors=None if receptors is None else receptors[self.watched])

    def true_shares(self, layout: Layout) -> Floats:
        """Return each receptor's load over what it is allowed."""
        shares = self.limit.exact(layout)
        return shares / np.pad(self.allowed, (0, len(shares) - len(self.allowed)), constant_values=1)

    def watching(self, true: Floats) -> "WatchedLimit":
        """Return the limit with every receptor watched whose `true` share is over 1."""
        return self if self.limit.is_mutual else replace(self, watched=self.watched | (true > 1))

    def tightened(self, true: Floats, estimated: Floats, margin: float) -> "WatchedLimit":
        """Tighten the limit so that the search sees each true excess. `estimated` is for the watched receptors only."""
        true = true if self.limit.is_mutual else true[self.watched]
        change = np.where(true > 1, np.clip(estimated / np.maximum(true, 1) / (1 + margin), 0.05, 1), 1)
        factor = self.factor.copy()
        factor[self.watched] *= change.min(initial=1) if self.limit.is_mutual else change
        return replace(self, factor=factor)


def _worth_watching(limit: SumLimit, hubs: Floats) -> Bools:
    """Mark the receptor that each hub loads most, unless one that is already marked is loaded nearly as much."""
    assert limit.receptors is not None
    reached = KDTree(hubs[:, :2]).query_ball_point(limit.receptors[:, :2], limit.distance_m[1], return_length=True)
    if reached.sum() <= FEW * len(hubs):
        return reached > 0
    watched = np.zeros(len(limit.limit), bool)
    for some in np.array_split(hubs, len(hubs) * limit.limit.size // 4_000_000 + 1):
        for shares in lone_shares(limit, some, np.zeros(len(some), np.int64)).max(axis=2):
            if (most := shares.max()) > NEGLIGIBLE and shares[watched].max(initial=0) < ALIKE * min(most, 2):
                watched[shares.argmax()] = True
    return watched
