"""Carries a mast's climate to other places, sector by sector."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.wind.climate import Climate
from gisfarm.wind.flow.model import FlowModel, LocalFlow
from gisfarm.wind.flow.sectors import CENTRES_DEG, WIDTH_DEG, Rose, between
from gisfarm.wind.profile import Profile, ratio

LIKENESS_M = 10_000.0
"""A mast whose speed-up differs from a place's by a tenth counts as if it were 1 km away."""
_MOST_TURN_DEG = 30.0


@dataclass(frozen=True, eq=False)
class MastClimate:
    """A climate and where it holds. With no `xy` it is generalised: it holds over flat, open ground.

    A `local_profile` was found at the mast, so it holds the effect of the mast's own hill already.
    `energy_factor` is the change of speed that is worth as much energy as the difference between the shape
    of this mast's speed distribution and the first mast's.
    """

    name: str
    xy: Floats | None
    climate: Climate
    profile: Profile
    local_profile: bool = False
    energy_factor: float = 1.0

    @cached_property
    def rose(self) -> Rose:
        return Rose.of(self.climate)

    @property
    def mean_ms(self) -> float:
        return float(np.average(self.climate.speed_ms, weights=self.climate.probability.sum(axis=0)))


@dataclass(frozen=True, eq=False)
class Transfer:
    """The transfer of a mast's climate to one height. `own` is the flow at the mast; `lift` is its profile's gain."""

    mast: MastClimate
    own: LocalFlow
    lift: float
    mean_speed_up: float

    @classmethod
    def of(cls, mast: MastClimate, model: FlowModel, height_m: float) -> "Transfer":
        lift, own_m = float(ratio(mast.profile, mast.climate.height_m, height_m)), mast.climate.height_m
        if mast.xy is None:
            return cls(mast, LocalFlow(np.ones((1, len(CENTRES_DEG))), np.zeros((1, len(CENTRES_DEG)))), lift, 1.0)
        low, high = (model.at(mast.xy[None], CENTRES_DEG, level_m) for level_m in (own_m, height_m))
        own = LocalFlow((high if mast.local_profile else low).speed_up, low.turn_deg)
        return cls(mast, own, lift, float(high.speed_up.mean()))

    def to(self, flow: LocalFlow, *, turning: bool) -> tuple[Floats, Floats]:
        """Return the frequency and mean speed of each sector, at places with that flow.

        The wind that arrives from θ set out from θ₀ = θ − turn, and passed the mast from θ₀ + the mast's turn.
        Its speed is the mast's there, times the place's speed-up over the mast's.
        """
        gain = self.lift * flow.speed_up / self.own.speed_up
        if not turning:
            frequency, speed_ms = self.mast.rose.at(CENTRES_DEG[None])
            return np.broadcast_to(frequency, gain.shape), gain * speed_ms
        net_deg = np.clip(flow.turn_deg - self.own.turn_deg, -_MOST_TURN_DEG, _MOST_TURN_DEG)
        start_deg = CENTRES_DEG - between(flow.turn_deg, CENTRES_DEG - flow.turn_deg)
        net_deg = between(net_deg, start_deg)
        frequency, speed_ms = self.mast.rose.at(CENTRES_DEG - net_deg)
        # Where the ground funnels the wind, one sector gathers more than a sector's width of the mast's.
        width = 1 - (np.roll(net_deg, -1, axis=1) - np.roll(net_deg, 1, axis=1)) / (2 * WIDTH_DEG)
        frequency = frequency * np.maximum(width, 0.1)
        return frequency / frequency.sum(axis=1, keepdims=True), between(gain, start_deg) * speed_ms


def mast_weights(transfers: list[Transfer], xy: Floats, flow: LocalFlow) -> Floats:
    """Return weights, as (masts, points), in proportion to 1 / (d² + (10 km × ln(S / S_mast))²).

    d is the distance in metres, and S the speed-up at the same height, averaged over directions.
    """
    if len(transfers) == 1:
        return np.ones((1, len(xy)))
    apart_m2 = ((xy - np.array([t.mast.xy for t in transfers])[:, None]) ** 2).sum(axis=2)
    unlike = np.log(flow.speed_up.mean(axis=1) / np.array([t.mean_speed_up for t in transfers])[:, None])
    weights = 1 / (1 + apart_m2 + (LIKENESS_M * unlike) ** 2)
    return weights / weights.sum(axis=0)


def predicted_ms(source: MastClimate, model: FlowModel, xy: Floats, height_m: float) -> Floats:
    """Return the mean speed that this mast alone gives at the points."""
    frequency, speed_ms = Transfer.of(source, model, height_m).to(
        model.at(xy, CENTRES_DEG, height_m), turning=not source.climate.as_given
    )
    return (frequency * speed_ms).sum(axis=1)
