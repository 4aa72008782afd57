"""The least distance between turbines: a circle, or an ellipse along the prevailing wind."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gisfarm.constraints.base import Constraint, Rules, Spacing, shortfall_m
from gisfarm.core.violations import Violation
from gisfarm.energy.turbine import TurbineType
from gisfarm.model.inputs import Inputs
from gisfarm.site.turbines import Turbines

SLACK_M = 0.005  # what rounding a coordinate may cost


def prevailing_deg(inputs: Inputs, kind: TurbineType) -> float:
    """Return the project's prevailing direction, or else the middle of the 30° that bring the most energy."""
    if (given := inputs.project.layout.prevailing_deg) is not None:
        return given
    climate = inputs.wind.climate
    energy = climate.probability @ np.interp(climate.speed_ms, kind.speed_ms, kind.power_kw, 0, 0)
    apart = np.abs((climate.direction_deg[:, None] - climate.direction_deg + 180) % 360 - 180)
    return float(climate.direction_deg[np.argmax(np.clip(1 - apart / 30, 0, None) @ energy)])


def spacing_of(inputs: Inputs, types: Sequence[TurbineType]) -> Spacing:
    settings, transform = inputs.project.layout, np.eye(2)
    if settings.downwind_spacing_d:
        axis = np.radians(prevailing_deg(inputs, types[0]))
        along = np.array([np.sin(axis), np.cos(axis)])
        transform -= (1 - settings.min_spacing_d / settings.downwind_spacing_d) * np.outer(along, along)
    return Spacing(settings.min_spacing_d * np.array([t.rotor_diameter_m for t in types], float), transform)


class MinimumSpacing(Constraint):
    def restrict(self, rules: Rules) -> Rules:
        return replace(rules, spacing=spacing_of(self.inputs, rules.types))

    def violations(self, turbines: Turbines) -> Iterator[Violation]:
        layout, ids, spacing = turbines.layout, turbines.ids, spacing_of(self.inputs, self.inputs.types)
        short = shortfall_m(spacing, layout, layout)
        for i, j in zip(*np.nonzero(np.triu(short > SLACK_M, 1)), strict=True):
            apart = float(np.hypot(*(layout.xy[i] - layout.xy[j])))
            needed = spacing.least_m[layout.kind[[i, j]]].max()
            needed *= apart / max(needed - short[i, j], 1e-9)
            message = f"{ids[i]} is {apart:,.1f} m from {ids[j]}; the spacing rule asks for {needed:,.1f} m."
            yield Violation("spacing", ids[i], message, *layout.xy[i])
