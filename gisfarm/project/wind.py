"""The tables `[wind]` and `[[turbines]]`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from gisfarm.project.base import NonNegative, Number, Percent, Positive, Settings
from gisfarm.project.clocks import TimeZone
from gisfarm.project.sources import File, Source


def _plausible_density(value: float) -> float:
    if not 0.6 <= value <= 1.6:
        raise ValueError(f"{value:g} is not a density of air. Give it in kg/m³, between 0.6 and 1.6")
    return value


def _iec_class(value: str) -> str:
    plain = re.sub(r"[\s_,/-]", "", value).upper().removeprefix("IEC")
    if plain in ("S", "T"):
        return plain
    found = re.fullmatch(r"(I{1,3}|[123])(T?)(A\+|[ABC])(T?)", plain)
    if not found:
        raise ValueError(
            f"{value!r} is not a standard class. Give I, II or III and then A+, A, B or C, such as IIA, or IIA,T for "
            "tropical cyclones. For any other, give S and the figures of its data sheet"
        )
    return ("I" * int(found[1]) if found[1].isdigit() else found[1]) + found[3] + ",T" * bool(found[2] or found[4])


AirDensity = Annotated[Number, AfterValidator(_plausible_density)]
Height = Annotated[Number, Field(gt=0, le=1000)]
Columns = str | Annotated[tuple[str, ...], Field(min_length=1)]


class TableFile(File):
    sheet: str | None = None
    """The sheet, in a workbook that has several."""


class Series(TableFile):
    speed: Columns | None = None
    """The column of mean speeds, or a list whose later columns fill the gaps of the first.
    Default: found by name."""
    direction: Columns | None = None
    """The column of mean directions, or such a list. Default: found by name."""
    time: str | None = None
    """The column of times. Default: found by name or content."""
    units: str | None = None
    """The unit of the speeds: `m/s`, `km/h`, `mph`, `knots`, `ft/s` or `0.1 m/s`.
    Default: as the file states, else m/s."""
    heights_m: dict[str, Height] = {}
    """Heights of anemometers whose names do not give them, by column, for fitting shear."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where the dates do not show it."""
    time_zone: TimeZone | None = None
    """The clock of its times, for rules and prices: `UTC`, hours ahead of it, or a name such as `Europe/Berlin`.
    Default: as the file states, else the site's standard time."""
    direction_offset_deg: Annotated[Number, Field(ge=-360, le=360)] = 0
    """Added to the first vane's readings: its misalignment, or the magnetic declination (east positive)."""
    min_days: Positive = 28
    """A record with fewer days of valid data is refused."""
    min_coverage_pct: Percent = 50
    """A record is refused if less of it is valid. Months with no rows at all do not count."""


class WindTable(TableFile):
    units: str | None = None
    """The unit of the speeds in a CSV or workbook. Default: as its header states, else m/s."""
    crs: str | None = None
    """The CRS of a `.wrg` or `.rsf`. Default: the working CRS."""


class MeanSpeed(Source):
    height_m: Height
    """The height at which the raster holds."""


class StatedSpeed(Settings):
    speed_ms: Annotated[Number, Field(ge=2, le=15)]
    """The long-term mean speed. With `[flow]` it holds at `wind.location`, or for a `.lib` over flat ground."""
    height_m: Height
    """The height at which it holds."""


def _form_of_speed(value: Any) -> str:
    if isinstance(value, StatedSpeed | int | float) or (isinstance(value, dict) and "path" not in value):
        return "Speed"
    return "Raster"


SpeedOrMap = Annotated[
    Annotated[MeanSpeed, Tag("Raster")] | Annotated[StatedSpeed, Tag("Speed")], Discriminator(_form_of_speed)
]


def _suffix(table: WindTable | None) -> str:
    return table.path.suffix.lower() if table else ""


class MastSettings(Settings):
    name: str
    """The name of a further mast, for `[flow]`."""
    location: tuple[Number, Number] | Source
    """Where it stood: `[x, y]` in the working CRS, or a source of one point."""
    series: Series | None = None
    """Its time series, as in `[wind]`."""
    table: WindTable | None = None
    """Instead of a series: its table of bins or Weibull parameters, or a WAsP `.tab`."""
    exclude: TableFile | None = None
    """Periods to leave out of its series."""
    height_m: Height | None = None
    """The height of its wind. Required unless the file states it."""
    shear: Annotated[Number, Field(ge=-0.2, le=1)] | None = None
    """The power law's exponent at this mast. Default: as for the first mast, or else that mast's own."""

    @model_validator(mode="after")
    def _one_climate(self) -> Self:
        if (self.series is None) == (self.table is None):
            raise ValueError(f"give the mast {self.name!r} either a series or a table")
        if self.exclude and not self.series:
            raise ValueError(f"exclude lists periods of a series, and the mast {self.name!r} has none. Remove it")
        return self


class WindSettings(Settings):
    series: Series | None = None
    """A time series."""
    table: WindTable | None = None
    """Instead of a series: a table of bins or of sector Weibull parameters, a WAsP `.tab`, `.wrg` or `.rsf`,
    or a Global Wind Atlas `.lib`."""
    exclude: TableFile | None = None
    """A table of periods to leave out of the series, with `start`, `stop` and optionally `sensor`."""
    height_m: Height | None = None
    """The height of that wind. Required unless the file states it."""
    shear: Annotated[Number, Field(ge=-0.2, le=1)] | None = None
    """The power law's exponent, to hub height. Default: fitted, if the series has several heights."""
    roughness_m: Annotated[Number, Field(gt=0, le=4)] | None = None
    """Instead of `shear`: the log law's roughness length. It also sets Jensen's default expansion."""
    north: Literal["geographic", "grid"] = "geographic"
    """The north of the directions. `geographic` is corrected for meridian convergence."""
    air_density: AirDensity = 1.225
    """At hub height, in kg/m³. With `[flow]` the default is the standard atmosphere's at each hub."""
    turbulence_pct: Annotated[Number, Field(ge=1, le=40)] | None = None
    """The mean ambient turbulence intensity at hub height and 15 m/s, such as 12. Default: from the series'
    standard deviations."""
    mean_speed: SpeedOrMap | None = None
    """A raster. Speeds at each turbine are scaled so that their mean at its height is the raster's.
    Or one estimate for the site, such as `{ speed_ms = 6.6, height_m = 150 }`."""
    measured: bool | None = None
    """Was this wind measured, or is it from a reanalysis or another model? Default: a series of hourly or longer
    records with no standard deviations is taken as a reanalysis."""
    location: tuple[Number, Number] | Source | None = None
    """Where the wind was measured, for `[flow]`: `[x, y]` in the working CRS, or a source of one point."""
    name: str = "Mast"
    """That mast's name in maps and tables."""
    masts: tuple[MastSettings, ...] = ()

    @property
    def is_generalised(self) -> bool:
        """Tell whether the wind is a `.lib`, which holds over any flat ground nearby and so has no location."""
        return _suffix(self.table) == ".lib"

    @property
    def is_grid(self) -> bool:
        return _suffix(self.table) in (".wrg", ".rsf")

    @model_validator(mode="after")
    def _distinct_masts(self) -> Self:
        names = [self.name, *(mast.name for mast in self.masts)]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"two masts are named {min(twice)!r}: give each its own name")
        if self.masts and ".lib" in map(_suffix, (self.table, *(mast.table for mast in self.masts))):
            raise ValueError("a .lib is no mast's climate, and cannot be mixed with [[wind.masts]]. Keep one kind")
        return self

    @model_validator(mode="after")
    def _one_climate(self) -> Self:
        if (self.series is None) == (self.table is None):
            raise ValueError("give either wind.series or wind.table" + (", not both" if self.series else ""))
        if self.exclude and not self.series:
            raise ValueError("wind.exclude lists periods of a wind.series, and there is none. Remove it")
        return self


class Curve(TableFile):
    speed_units: str | None = None
    """The unit of a table's speeds. Default: as its header states, else m/s."""
    power_units: str | None = None
    """The unit of a table's power: `W`, `kW` or `MW`. Default: as its header states, else kW."""
    air_density: AirDensity = 1.225
    """The density at which a table holds, in kg/m³, unless the file states one."""
    mode: str | None = None
    """The normal mode: a name in a table's `mode` column, or words from the comments of a `.wtg`, such as `Mode 2`.
    Default: the first."""
    estimate_thrust: bool = False
    """Work out the thrust from the power, if the table has none. For pitch-regulated turbines."""


class Sound(TableFile):
    speed_at: Literal["hub", "standardised"] | None = None
    """Whether its speeds are at the `hub`, or `standardised` to 10 m. Default: as their heading says, else the hub."""
    a_weighted: bool = True
    """Are its bands A-weighted already?"""


class TurbineSettings(Settings):
    name: str
    """The name of the type, as the `model` column has it."""
    curve: Curve
    """A WAsP `.wtg`, a FLORIS or windIO `.yaml`, or a table with `speed_ms`, `power_kw` and `ct`."""
    sound: Annotated[Number, Field(ge=70, le=125)] | Sound | None = None
    """For `[noise]`: a table with `speed_ms`, `lwa` or the octaves `f63` to `f8000`, and optionally `mode`; or one
    sound power in dB(A)."""
    hub_height_m: Height | None = None
    """Required unless the curve's file states exactly one. With a list, such as `[125, 165]`, the search chooses for
    each turbine. The types are then named as in `V162 at 125 m`."""
    rotor_diameter_m: Height | None = None
    """Required unless the curve's file states it."""
    max_chord_m: Annotated[Number, Field(ge=0.1, le=12)] | None = None
    """The blade's greatest width, for the reach of flicker. Default: estimated from the rotor's size."""
    outer_chord_m: Annotated[Number, Field(ge=0.05, le=6)] | None = None
    """The blade's width at 90 % of the radius. Default: 0.3 of the greatest."""
    regulation: Literal["pitch", "stall"] = "pitch"
    """How power is limited, which decides how a curve is corrected for air density. Unless it is set, the
    curve's file may state it."""
    iec_class: Annotated[str, AfterValidator(_iec_class)] | None = None
    """Its class in IEC 61400-1, such as `IIA`: I, II or III for the wind, then A+, A, B or C for turbulence.
    `IIA,T` also bears tropical cyclones. `S` has only the figures below."""
    design_extreme_ms: Annotated[Number, Field(ge=25, le=100)] | None = None
    """Vref, the 50-year ten-minute wind that it is designed for. This and the next two replace its class's."""
    design_mean_ms: Annotated[Number, Field(ge=5, le=12)] | None = None
    """The mean speed that it is designed for."""
    design_turbulence_pct: Annotated[Number, Field(ge=5, le=30)] | None = None
    """Iref, the mean turbulence intensity at 15 m/s that it is designed for."""
    design_air_density: AirDensity = 1.225
    """The density of air that it is designed for, in kg/m³."""
    cost: NonNegative | None = None
    """One turbine, erected, without its foundation. Default: from the rates in `[costs]`. With a list of hub heights,
    a list of as many costs."""
    build: bool | None = None
    """May the search place this type? Default: yes, but not the types of `layout.existing` if there is another."""

    @model_validator(mode="after")
    def _class_has_figures(self) -> Self:
        needed = ["design_mean_ms", "design_turbulence_pct"] + ["design_extreme_ms"] * (self.iec_class == "S")
        if self.iec_class in ("S", "T") and (missing := [key for key in needed if getattr(self, key) is None]):
            raise ValueError(
                f"{self.name} is of class {self.iec_class}, which has figures of its own. Add {', '.join(missing)} "
                "from its data sheet"
            )
        return self
