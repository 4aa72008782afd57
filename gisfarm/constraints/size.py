"""The number of turbines, and the sum of their ratings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gisfarm.constraints.base import Constraint, Rules
from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_TURBINES
from gisfarm.core.violations import Violation
from gisfarm.site.turbines import Turbines


class FarmSize(Constraint):
    @property
    def _max_kw(self) -> float:
        limit_mw = self.inputs.project.layout.max_capacity_mw
        return 1000 * limit_mw * (1 + 1e-12) if limit_mw else np.inf

    def _room(self) -> float:
        """Return an upper bound on the turbines that fit, if each takes a hexagon as wide as the least spacing."""
        settings = self.inputs.project.layout
        spacing_m = settings.min_spacing_d * min(turbine.rotor_diameter_m for turbine in self.inputs.new_types)
        return self.inputs.site.buildable.buffer(spacing_m / 2).area / (np.sqrt(3) / 2 * spacing_m**2)

    def restrict(self, rules: Rules) -> Rules:
        lightest_kw = min(turbine.rated_kw for turbine in self.inputs.new_types)
        least, most = self.inputs.project.layout.count or (1, int(min(self._max_kw / lightest_kw, rules.most)))
        if np.isfinite(self._max_kw) and most > MAX_TURBINES and self._room() > MAX_TURBINES:
            raise InputError(
                f"layout.max_capacity_mw: it allows {most:,} turbines, and the limit is {MAX_TURBINES:,}. "
                "Lower it, or add layout.count."
            )
        return replace(rules, least=least, most=most, max_kw=self._max_kw)

    def violations(self, turbines: Turbines) -> Iterator[Violation]:
        layout = turbines.layout
        centre = layout.xy.mean(axis=0)
        if (capacity_kw := layout.each(self.inputs.types, "rated_kw").sum()) > self._max_kw:
            message = f"{capacity_kw / 1000:g} MW is over layout.max_capacity_mw, {self._max_kw / 1000:g}."
            yield Violation("capacity", "farm", message, *centre)
        least, most = self.inputs.project.layout.count or (0, np.inf)
        if not least <= len(layout) <= most:
            wanted = least if least == most else f"{least} to {most}"
            yield Violation("count", "farm", f"{len(layout)} turbines, but layout.count is {wanted}.", *centre)
