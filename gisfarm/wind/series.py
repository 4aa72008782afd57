"""A quantity that holds for one period after another, such as a price or the temperature."""

from typing import NamedTuple, Self

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.wind.clock import HOUR
from gisfarm.wind.mast import Times, record_hours


class PeriodValues(NamedTuple):
    """Each value holds from its time, for its `hours`. Times ascend, and NaN is a gap."""

    times: Times
    hours: Floats
    values: Floats

    @classmethod
    def of(cls, times: Times, values: Floats) -> Self:
        """Let each value last for the usual step around it, but never into the next."""
        return cls(times, np.minimum(record_hours(times), np.append(np.diff(times) / HOUR, np.inf)), values)

    def means(self, starts: Times, hours: Floats) -> Floats:
        """Return the mean over each of these periods, or NaN where less than half of one is covered."""
        known, own_h = np.isfinite(self.values), (self.times - self.times[0]) / HOUR
        edges_h, start_h = np.column_stack([own_h, own_h + self.hours]).ravel(), (starts - self.times[0]) / HOUR

        def integral(values: Floats) -> Floats:
            so_far = np.append(0, values * self.hours).cumsum().repeat(2)[1:-1]
            return np.interp(start_h + hours, edges_h, so_far) - np.interp(start_h, edges_h, so_far)

        covered_h = integral(known.astype(float))
        mean = integral(np.where(known, self.values, 0)) / np.where(covered_h > 0.499 * hours, covered_h, np.nan)
        return mean.round(5)  # so that a value on a limit is not moved across it by the sums' rounding
