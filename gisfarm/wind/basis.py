"""What a climate rests on, which decides how far it can be trusted."""

from dataclasses import dataclass
from typing import Literal

from gisfarm.wind.long_term import Fit, Record
from gisfarm.wind.profile import Profile
from gisfarm.wind.years import Drift, Years

Origin = Literal["mast", "series", "reanalysis", "table", "model"]
"""Where the mean speed comes from: records of ten minutes, longer ones, a reanalysis, a table, or an atlas or map."""


@dataclass(frozen=True, eq=False)
class LongTerm:
    """`predicted` is the wind at the mast over the reference's whole `years`. The reference's yearly means are
    `reference_years`.
    """

    fit: Fit
    lag_h: float
    predicted: Record
    years: int
    reference_years: Years
    drift: Drift | None


@dataclass(frozen=True, eq=False)
class Basis:
    """`height_m` is where the mean speed is known. `profile` is None where nothing says how speed changes with height.

    `measured` is the series, if there is one with times.
    """

    origin: Origin
    height_m: float
    profile: Profile | None = None
    shear_is_fitted: bool = False
    measured: Record | None = None
    long_term: LongTerm | None = None
