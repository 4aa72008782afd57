"""The effective turbulence of IEC 61400-1: the steady intensity that tires a blade as much as wind and wakes do."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.energy.turbine import TurbineType
from gisfarm.site.turbines import Layout, Neighbours
from gisfarm.wind.climate import Climate
from gisfarm.wind.profile import ratio

REACH_D = 10.0
HALF_WAKE_DEG = 10.8
SPEEDS_MS = np.union1d(np.arange(4.0, 21.0), [7.5, 8.5])
"""These hub speeds include both ends of the range that each class checks."""
QUOTED_MS = 15.0

_DEGREES = np.arange(360.0)
_WIDEST_SECTOR_DEG = 30.0
_PRIOR_SHARE = 1e-3
"""A speed that blows for less than this share of the year takes its directions mostly from all strong winds."""


def added_intensity(distance_d: Floats, ct: Floats) -> Floats:
    """Return I₊ = 1 / (1.5 + 0.8 d / √Ct) at d < 10 diameters behind a rotor (Frandsen 2007, as in IEC 61400-1)."""
    return (distance_d < REACH_D) / (1.5 + 0.8 * distance_d / np.sqrt(np.maximum(ct, 1e-12)))


def in_wake(direction_deg: Floats, bearing_deg: Floats) -> Floats:
    """Return the share of each whole degree of direction that lies within the wake of a turbine at that bearing."""
    return np.clip(HALF_WAKE_DEG + 0.5 - np.abs((direction_deg - bearing_deg + 180) % 360 - 180), 0, 1)


@dataclass(frozen=True, eq=False)
class EffectiveTurbulence:
    """Computes I = (Σ p(θ | u) (I₀² + I₊²)^(m/2))^(1/m), over the directions θ, at each of `SPEEDS_MS`.

    I₀ is the representative ambient intensity, I₊ that added by the strongest wake, and m the Wöhler `exponent`.
    Ct is that of the source at the free speed. I₀ and the rose p differ with hub height, but not over the site.
    """

    types: Sequence[TurbineType]
    climate: Climate
    exponent: float = 10.0
    neighbours: Neighbours = field(default_factory=Neighbours)

    def of(self, layout: Layout) -> Floats:
        """Return the effective intensity at each turbine, as (turbines, speeds)."""
        return (self.ambient_sums[layout.kind] + self.wake_sums(layout)) ** (1 / self.exponent)

    @property
    def ambient(self) -> Floats:
        """Return the effective intensity of a lone turbine, as (types, speeds)."""
        return self.ambient_sums ** (1 / self.exponent)

    @cached_property
    def ambient_sums(self) -> Floats:
        return (self._rose * self._ambient**self.exponent).sum(axis=1)

    def wake_sums(self, layout: Layout) -> Floats:
        """Return what wakes add to the m-th power of the intensity, as (turbines, speeds)."""
        others = self.neighbours
        sources = Layout(np.vstack([layout.xy, others.layout.xy]), np.concatenate([layout.kind, others.layout.kind]))
        diameter_m = sources.each(self.types, "rotor_diameter_m")
        np.copyto(diameter_m[len(layout) :], others.rotor_diameter_m, where=np.isfinite(others.rotor_diameter_m))
        sums = np.zeros((len(layout), len(SPEEDS_MS)))
        for i, (place, kind) in enumerate(zip(layout.xy, layout.kind, strict=True)):
            east, north = (sources.xy - place).T
            distance_d = np.hypot(east, north) / diameter_m
            distance_d[i] = np.inf
            near = np.flatnonzero(distance_d < REACH_D)
            cover = in_wake(_DEGREES, np.degrees(np.arctan2(east[near], north[near]))[:, None])
            source, direction = np.nonzero(cover)
            added = added_intensity(distance_d[near, None], self.ct[sources.kind[near]])
            terms = cover[source, direction, None] * self.wake_terms(kind, direction, added[source])
            order = np.argsort(direction, kind="stable")
            if len(order):
                firsts = np.flatnonzero(np.diff(direction[order], prepend=-1))
                sums[i] = np.maximum.reduceat(terms[order], firsts).sum(axis=0)
        return sums

    def wake_terms(self, kind: int, direction: np.ndarray | slice, added: Floats) -> Floats:
        """Return what a wake that fills each whole degree adds to the sum, as (directions, speeds)."""
        square, half = self._ambient[kind, direction] ** 2, self.exponent / 2
        return self._rose[kind, direction] * ((square + added**2) ** half - square**half)

    @cached_property
    def ct(self) -> Floats:
        return np.array([np.interp(SPEEDS_MS, t.speed_ms, t.ct, t.stopped_ct, t.stopped_ct) for t in self.types])

    @cached_property
    def _ambient(self) -> Floats:
        """Return the representative ambient intensity, as (types, degrees, speeds)."""
        turbulence = self.climate.turbulence
        assert turbulence
        return (
            np.array([turbulence.representative_ms(_DEGREES, SPEEDS_MS, t.hub_height_m) for t in self.types])
            / SPEEDS_MS
        )

    @cached_property
    def _rose(self) -> Floats:
        """Return p(θ | u) as (types, degrees, speeds), with a table's directions spread over their sectors."""
        climate = self.climate
        direction, speed_ms = climate.direction_deg, climate.speed_ms
        width = min(np.diff(direction, append=direction[0] + 360).min(), _WIDEST_SECTOR_DEG)
        spread = np.clip(width / 2 + 0.5 - np.abs((_DEGREES[:, None] - direction + 180) % 360 - 180), 0, 1)
        probability = spread / spread.sum(axis=0) @ climate.probability
        strong = probability @ speed_ms**3
        rose = probability + _PRIOR_SHARE * (strong / strong.sum())[:, None]
        rose /= rose.sum(axis=0)
        profile, found = climate.basis and climate.basis.profile, []
        for turbine in self.types:
            lift = ratio(profile, climate.height_m, turbine.hub_height_m) if profile else 1.0
            found.append(rose @ [np.interp(SPEEDS_MS / lift, speed_ms, one) for one in np.eye(len(speed_ms))])
        return np.array(found)
