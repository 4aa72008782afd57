"""The rules between turbines: spacing, count and total capacity."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gisfarm.arrays import Floats
from gisfarm.energy.climate import Climate
from gisfarm.parts import Violation
from gisfarm.project.layout import LayoutSettings
from gisfarm.turbines import Layout, Turbines, TurbineType

SLACK_M = 0.005  # what rounding a coordinate may cost


def prevailing_deg(climate: Climate, kind: TurbineType) -> float:
    """The middle of the 30° that bring the most energy."""
    energy = climate.probability @ np.interp(climate.speed_ms, kind.speed_ms, kind.power_kw, 0, 0)
    apart = np.abs((climate.direction_deg[:, None] - climate.direction_deg + 180) % 360 - 180)
    return float(climate.direction_deg[np.argmax(np.clip(1 - apart / 30, 0, None) @ energy)])


@dataclass(frozen=True, eq=False)
class Rules:
    """`spacing_m` and `rated_kw` have an entry for each type; a pair keeps the larger spacing.

    `squeeze` is the 2 × 2 matrix that turns the spacing ellipse into a circle: rows of offsets times it
    have the lengths that the rule compares.
    """

    spacing_m: Floats
    rated_kw: Floats
    squeeze: Floats
    least: int
    most: int
    max_kw: float

    @classmethod
    def of(cls, settings: LayoutSettings, types: Sequence[TurbineType], climate: Climate) -> "Rules":
        rated_kw = np.array([t.rated_kw for t in types])
        max_kw = 1000 * settings.max_capacity_mw * (1 + 1e-12) if settings.max_capacity_mw else np.inf
        least, most = settings.count or (1, int(min(max_kw / rated_kw.min(), 1e9)))
        squeeze = np.eye(2)
        if settings.downwind_spacing_d:
            axis = prevailing_deg(climate, types[0]) if settings.prevailing_deg is None else settings.prevailing_deg
            along = np.array([np.sin(np.radians(axis)), np.cos(np.radians(axis))])
            squeeze -= (1 - settings.min_spacing_d / settings.downwind_spacing_d) * np.outer(along, along)
        spacing_m = settings.min_spacing_d * np.array([t.rotor_diameter_m for t in types])
        return cls(spacing_m, rated_kw, squeeze, least, most, max_kw)

    def shortfall_m(self, these: Layout, those: Layout) -> Floats:
        """How much too close each of these is to each of those; negative where there is room."""
        offsets = (these.xy[:, None] - those.xy) @ self.squeeze
        needed = np.maximum.outer(self.spacing_m[these.kind], self.spacing_m[those.kind])
        return needed - np.hypot(offsets[..., 0], offsets[..., 1])

    def violations(self, turbines: Turbines) -> Iterator[Violation]:
        layout, ids = turbines.layout, turbines.ids
        short = self.shortfall_m(layout, layout)
        for i, j in zip(*np.nonzero(np.triu(short > SLACK_M, 1)), strict=True):
            apart = float(np.hypot(*(layout.xy[i] - layout.xy[j])))
            needed = self.spacing_m[layout.kind[[i, j]]].max()
            needed *= apart / max(needed - short[i, j], 1e-9)
            message = f"{ids[i]} is {apart:,.1f} m from {ids[j]}; the spacing rule asks for {needed:,.1f} m."
            yield Violation("spacing", ids[i], message, *layout.xy[i])
        centre = layout.xy.mean(axis=0)
        if (capacity_kw := self.rated_kw[layout.kind].sum()) > self.max_kw:
            message = f"{capacity_kw / 1000:g} MW is over layout.max_capacity_mw, {self.max_kw / 1000:g}."
            yield Violation("capacity", "farm", message, *centre)
        elif not self.least <= len(layout) <= self.most:
            wanted = self.least if self.least == self.most else f"{self.least} to {self.most}"
            yield Violation("count", "farm", f"{len(layout)} turbines, but layout.count is {wanted}.", *centre)
