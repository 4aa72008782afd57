"""The tables `[wind]` and `[[turbines]]`."""

from typing import Literal

from gisfarm.project.base import NonNegative, Number, Positive, Table
from gisfarm.project.sources import File, Source


class Series(File):
    speed: str | None = None
    """The column of speeds."""
    direction: str | None = None
    """The column of directions."""
    units: str | None = None
    """The unit of the speeds."""


class MeanSpeed(Source):
    height_m: Positive
    """The height at which the raster holds."""


class WindSettings(Table):
    series: Series | None = None
    """A time series."""
    table: File | None = None
    """Instead of a series: a table of bins, sector Weibull parameters, or a WAsP `.tab`."""
    height_m: Positive | None = None
    """The height of that wind. Required unless the file states it."""
    shear: Number | None = None
    """The power law's exponent, to hub height."""
    roughness_m: Positive | None = None
    """Instead of `shear`: the log law's roughness length."""
    north: Literal["geographic", "grid"] = "geographic"
    """The north of the directions. `geographic` is corrected for meridian convergence."""
    air_density: Positive = 1.225
    """In kg/m³."""
    mean_speed: MeanSpeed | None = None
    """A raster. Speeds at each turbine are scaled so that their mean at its height is the raster's."""


class TurbineSettings(Table):
    name: str
    """The name of the type, as the `model` column has it."""
    curve: File
    """A WAsP `.wtg`, or a table with `speed_ms`, `power_kw` and `ct`."""
    hub_height_m: Positive | None = None
    """Required unless a `.wtg` suggests exactly one."""
    rotor_diameter_m: Positive | None = None
    """Required unless the curve is a `.wtg`."""
    cost: NonNegative | None = None
    """One turbine, erected, without its foundation. Default: from the rates in `[costs]`."""
