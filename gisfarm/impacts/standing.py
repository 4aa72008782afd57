"""How each home stands against its limits on noise and flicker: `over`, `near` or `within`.

The functions take one value for each home, with NaN for what is not known. They give None for a home with no limit.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gisfarm.core.arrays import Bools

OVER, NEAR, WITHIN = "over", "near", "within"
TOLERANCE_DB = 0.005
"""A level may pass its limit by this much, which is what rounding a coordinate can add."""
NEAR_DB = 1.0
NEAR_FLICKER_SHARE = 0.75

Standings = NDArray[np.object_]


def exceeds_noise_limit(level_dba: ArrayLike, limit_dba: ArrayLike) -> Bools:
    return np.greater(level_dba, np.add(limit_dba, TOLERANCE_DB))


def exceeds_flicker_limit(duration: ArrayLike, limit: ArrayLike) -> Bools:
    """Compare a duration with a limit in the same unit, allowing for rounding."""
    return np.greater(duration, np.add(limit, 1e-6))


def noise_standing(
    night_dba: ArrayLike, night_limit_dba: ArrayLike, day_dba: ArrayLike = np.nan, day_limit_dba: ArrayLike = np.nan
) -> Standings:
    """Judge each home by the worse of night and day. It is near when it is less than 1 dB under a limit."""
    level, limit = _pair(night_dba, day_dba), _pair(night_limit_dba, day_limit_dba)
    return _classify(exceeds_noise_limit(level, limit), limit - level < NEAR_DB, np.isfinite(limit - level))


def flicker_standing(
    hours: ArrayLike,
    max_minutes: ArrayLike,
    limit_hours: float,
    limit_minutes: float,
    left_hours: ArrayLike = np.nan,
    left_max_minutes: ArrayLike = np.nan,
) -> Standings:
    """Judge each home by the worse of its hours in a year and its minutes in a day.

    A home is over when the flicker that is left after any shutdowns passes a limit. It is near when the flicker
    before shutdowns passes three quarters of a limit, so a home that needs shutdowns is always near.
    """
    before, left = _pair(hours, max_minutes), _pair(left_hours, left_max_minutes)
    limit, after = _pair(limit_hours, limit_minutes), np.where(np.isnan(left), before, left)
    near = before > NEAR_FLICKER_SHARE * limit
    return _classify(exceeds_flicker_limit(after, limit), near, np.isfinite(limit - before))


def worst_standing(*standings: ArrayLike) -> Standings:
    """Return each home's worst standing among those given."""
    each = np.column_stack([np.asarray(standing, object) for standing in standings])
    over, near, within = (each == name for name in (OVER, NEAR, WITHIN))
    return _classify(over, near, over | near | within)


def _pair(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    return np.stack(np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float)), axis=-1)


def _classify(over: Bools, near: Bools, has_limit: Bools) -> Standings:
    """Reduce flags of shape (homes, limits) to one standing for each home."""
    rank = np.select([over.any(axis=-1), near.any(axis=-1), has_limit.any(axis=-1)], [3, 2, 1])
    return np.array([None, WITHIN, NEAR, OVER], object)[rank]
