"""The tables `[noise]`, `[flicker]` and `[visibility]`."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from gisfarm.project.base import NonNegative, Number, Positive, Settings, Share
from gisfarm.project.sources import Source
from gisfarm.project.wind import TableFile

Limit = Annotated[Number, Field(ge=20, le=90)]
Sunshine = Annotated[Number, Field(gt=1, le=100)]


class NoiseSettings(Settings):
    limit_dba: Limit | None = None
    """For homes with no limit of their own. It holds at every wind speed, and by day too unless a day limit is set."""
    day_limit_dba: Limit | None = None
    """A limit for the day. `limit_dba` is then the night's."""
    night_hours: Annotated[Number, Field(gt=0, lt=24)] = 8
    """The hours of each day in which the night's limits hold."""
    night_start_h: Annotated[Number, Field(ge=0, lt=24)] = 22
    """When those hours begin on the site's clock, for energy by the hour."""
    background: TableFile | None = None
    """Background noise by standardised wind speed: `speed_ms`, `night_dba`, and optionally `day_dba` and `curve`.
    A limit rises to `over_background_db` above it."""
    over_background_db: Annotated[Number, Field(ge=-20, le=20)] = 5
    """How far the turbines may be above the background."""
    method: Literal["iso9613", "interim", "ioa", "alternative"] = "iso9613"
    """ISO 9613-2's general method (`iso9613`), Germany's `interim` method, the UK's `ioa` guide, or the standard's
    `alternative` ground method."""
    ground_factor: Share | Source = 0.5
    """G, from 0 for hard ground to 1 for porous: a number, or a raster whose nodata counts as 0."""
    receiver_height_m: Annotated[Number, Field(gt=0, le=100)] = 4
    """Above the ground at each home."""
    margin_db: Annotated[Number, Field(ge=0, le=10)] = 0
    """Added to every level, for uncertainty."""
    temperature_c: Annotated[Number, Field(ge=-20, le=50)] = 10
    """Of the air, for its absorption."""
    humidity_pct: Annotated[Number, Field(ge=10, le=100)] = 70
    """Of the air, for its absorption."""
    screening: bool = False
    """Let a hill screen the sound of a turbine whose tip it hides."""
    max_screening_db: Annotated[Number, Field(ge=0, le=20)] = 3
    """The most that a hill takes off. Under `ioa` it is never more than 2."""
    quiet_modes: bool = True
    """May turbines run in their quiet modes?"""
    stop_at_night: bool = False
    """May turbines be stopped at night, where no mode is quiet enough? It needs a limit of its own for the day."""


class FlickerSettings(Settings):
    limit_hours: NonNegative = 30
    """The most at a home in a year, in the worst case."""
    limit_minutes: NonNegative = 30
    """The most in a day."""
    limit_real_hours: NonNegative = 8
    """The most that a home may expect in a year. It takes the place of `limit_hours` where a `sensor` stops the
    turbines."""
    reach: Literal["diameters", "blade"] = "diameters"
    """How far flicker reaches: ten `diameters` of the largest rotor, or as far as a `blade` hides 20 % of the sun."""
    max_distance_m: Annotated[Number, Field(ge=200, le=5000)] | None = None
    """A turbine further from a home casts no flicker on it. It takes the place of `reach`."""
    remedy: Literal["layout", "shutdown"] = "layout"
    """`layout` keeps the limits by position. `shutdown` stops turbines, and counts the lost energy."""
    control: Literal["calendar", "sensor", "calendar_in_sun"] = "calendar_in_sun"
    """What stops them. A `calendar` stops in any weather, and keeps `limit_hours`. A `sensor` stops only in sunshine,
    and keeps `limit_real_hours`. `calendar_in_sun` follows the calendar, but only in sunshine."""
    sunshine_pct: tuple[Sunshine, ...] = (100,)
    """The share of daylight in which the sun shines: one number, or twelve from January. It scales the expected
    hours, and the energy lost to stops that need sunshine."""
    utc_offset_h: Annotated[Number, Field(ge=-12, le=14)] = 0
    """The clock of the shutdown calendar, in hours ahead of UTC. It has no summer time."""

    @property
    def has_sensor(self) -> bool:
        """Tell whether the year's limit is on real hours, and not on the worst case."""
        return self.remedy == "shutdown" and self.control == "sensor"

    @field_validator("sunshine_pct", mode="before")
    @classmethod
    def _by_month(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) and len(value) not in (1, 12):
            raise ValueError(f"has {len(value)} values: give one, or one for each month")
        return value if isinstance(value, list | tuple) else (value,)


class VisibilitySettings(Settings):
    radius_km: Annotated[Positive, Field(le=60)] = 20
    """The zones cover the land within this distance of any turbine."""
    viewpoints: Source | None = None
    """Named points, for each of which the result says what it sees."""
    elevation: Source | None = None
    """Ground heights that reach further than `site.elevation`, which is the default."""
    eye_height_m: Annotated[Number, Field(ge=0, le=300)] = 2
    """Above the ground."""
    refraction: Annotated[Number, Field(ge=0, le=1)] = 0.13
    """k: light bends with that share of the earth's curvature. 1 gives a flat earth."""
