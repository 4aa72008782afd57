"""Each turbine's effective turbulence must be within its class."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gisfarm.constraints.base import Constraint, Rules, SumLimit
from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.errors import InfeasibleError
from gisfarm.core.violations import Violation
from gisfarm.energy.effective_turbulence import REACH_D, SPEEDS_MS, added_intensity, in_wake
from gisfarm.energy.suitability import SLACK, Suitability
from gisfarm.energy.turbine import TurbineType
from gisfarm.site.model import DeniedLand
from gisfarm.site.turbines import Layout, Turbines

NAME = "suitability (turbulence)"

_BEARINGS, _DISTANCES = 72, 48
_PROBES_D = np.array([3.0, 6.0, 9.0])
_MARGIN = 0.999


class TurbulenceLimits(Constraint):
    @property
    def is_on(self) -> bool:
        return self.inputs.suitability is not None

    @property
    def _suitability(self) -> Suitability:
        assert self.inputs.suitability
        return self.inputs.suitability

    @cached_property
    def _is_unfit(self) -> Bools:
        """Mark the types that the ambient wind alone puts outside their class, whatever the layout."""
        return np.array([reason is not None for reason in self._suitability.ambient_faults])

    def denied(self, turbine: TurbineType) -> Iterator[DeniedLand]:
        if self._is_unfit[self.inputs.types.index(turbine)] and not self._is_unfit.all():
            yield DeniedLand("ambient turbulence", self.inputs.site.boundary)

    def violations(self, turbines: Turbines) -> Iterator[Violation]:
        layout, suitability = turbines.layout, self._suitability
        intensity = suitability.turbulence.of(layout)
        for i, kind in enumerate(layout.kind):
            own = suitability.classes[kind]
            use = own.use(intensity[i], SPEEDS_MS)
            if use[worst := use.argmax()] > 1 + SLACK:
                cause = "The ambient turbulence alone is too high" if self._is_unfit[kind] else "Wakes are too near"
                message = (
                    f"{turbines.ids[i]} has an effective turbulence of {100 * intensity[i, worst]:.1f} % at "
                    f"{SPEEDS_MS[worst]:g} m/s; class {own} allows {100 * own.limit(SPEEDS_MS)[worst]:.1f} %. {cause}."
                )
                yield Violation("turbulence", turbines.ids[i], message, *layout.xy[i])

    def restrict(self, rules: Rules) -> Rules:
        """Add a limit on the sum of all wakes, although only the strongest truly counts in each direction.

        A quiet mode counts with its type's thrust, as the turbine also runs in its normal mode.
        """
        if self._is_unfit.all():
            faults = " ".join(filter(None, self._suitability.ambient_faults))
            raise InfeasibleError(f"{faults} No layout can mend that: choose such a turbine, or remove [suitability].")
        diameters_m = [kind.rotor_diameter_m for kind in self.inputs.types]
        span_m = min(diameters_m), 1.05 * REACH_D * max(diameters_m)
        distance_m, channels = np.geomspace(*span_m, _DISTANCES), self._binding_speeds()
        load = np.array([self._load(kind, distance_m / size_m) for kind, size_m in enumerate(diameters_m)])
        table = np.array(load[rules.base_kind][:, :, :, None, channels], np.float32, order="C")
        limit = np.minimum(self._room[rules.base_kind][:, channels] * _MARGIN, 1e30)

        def exact(layout: Layout) -> Floats:
            kind = rules.base_kind[layout.kind]
            sums = self._suitability.turbulence.wake_sums(Layout(layout.xy, kind))
            return (sums / (self._room[kind] * _MARGIN)).max(axis=1)

        return rules.with_sum(SumLimit(NAME, table, span_m, (0, 0), None, limit, exact))

    @cached_property
    def _room(self) -> Floats:
        """Return what wakes may add to the sum, as (types, speeds). It is infinite if unchecked or out of reach."""
        turbulence, classes = self._suitability.turbulence, self._suitability.classes
        room = np.array([each.limit(SPEEDS_MS) for each in classes]) ** turbulence.exponent - turbulence.ambient_sums
        held = np.array([each.checks(SPEEDS_MS) for each in classes]) & ~self._is_unfit[:, None]
        return np.where(held, np.maximum(room, 1e-30), np.inf)

    def _load(self, kind: int, distance_d: Floats) -> Floats:
        """Return one wake's term on a turbine of the same type, as (bearings, distances, speeds)."""
        turbulence = self._suitability.turbulence
        cover = in_wake(np.arange(360.0), np.arange(_BEARINGS)[:, None] * 360 / _BEARINGS)
        added = added_intensity(distance_d[:, None], turbulence.ct[kind])
        return np.stack([cover @ turbulence.wake_terms(kind, slice(None), each) for each in added], axis=1)

    def _binding_speeds(self) -> Ints:
        """Return the indices of the speeds at which a near, middling or far wake uses most of a type's allowance."""
        fit = np.flatnonzero(~self._is_unfit).tolist()
        return np.unique([(self._load(k, _PROBES_D).mean(axis=0) / self._room[k]).argmax(axis=1) for k in fit])
