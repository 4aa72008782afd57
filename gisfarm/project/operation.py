"""The tables `[[curtailment]]` and `[market]`."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from gisfarm.project.base import Count, NonNegative, Number, Positive, Settings
from gisfarm.project.clocks import TimeZone
from gisfarm.project.wind import TableFile, WindSettings

Hour = Annotated[Number, Field(ge=0, le=24)]
Bearing = Annotated[Number, Field(ge=0, le=360)]

NOISE_STEP, FLICKER_STEP, PRICE_STEP = "Noise curtailment", "Flicker shutdown", "Stops at low prices"
_OTHER_STEPS = (
    "Gross",
    "Wakes",
    "Electrical",
    "Export limit",
    "Availability",
    "Turbine performance",
    "Icing",
    "Ageing",
)
_TIMED = ("months", "night", "hours", "min_temperature_c", "max_rain_mm")


class CurtailmentSettings(Settings):
    name: Annotated[str, Field(min_length=1)]
    """Its row in the loss table. Turbines stop, or take `mode`, when all the conditions that are given hold."""
    turbines: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The names of the turbines, or of the types, that it is for. Default: all."""
    months: Annotated[tuple[Annotated[Count, Field(le=12)], ...], Field(min_length=1)] | None = None
    """Every month in which it holds, such as `[7, 8, 9, 10]`."""
    night: bool | None = None
    """`true` is from sunset to sunrise, and `false` from sunrise to sunset."""
    hours: tuple[tuple[Hour, Hour], ...] | None = None
    """`[from, to]` on the site's clock, such as `[22, 6]`, or a list of such pairs."""
    max_speed_ms: Positive | None = None
    """It holds while the free wind at a turbine's hub is slower than this."""
    min_temperature_c: Annotated[Number, Field(ge=-60, le=60)] | None = None
    """It holds at this temperature and above."""
    max_rain_mm: NonNegative | None = None
    """It holds while an hour has this much rain, or less."""
    directions_deg: tuple[tuple[Bearing, Bearing], ...] | None = None
    """`[from, to]`, clockwise and against `wind.north`, such as `[350, 20]`, or a list of such pairs."""
    mode: str | None = None
    """A mode of the power curve, which the turbines take instead of stopping."""

    @property
    def timed_keys(self) -> list[str]:
        """The conditions that only a series with times can decide."""
        return [key for key in _TIMED if getattr(self, key) is not None]

    @field_validator("hours", "directions_deg", mode="before")
    @classmethod
    def _pairs(cls, value: Any) -> Any:
        if value is None:
            return None
        listed = isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple)
        pairs = value if listed else [value]
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 and pair[0] != pair[1] for pair in pairs):
            raise ValueError(f"must be [from, to] with two different numbers, or a list of such pairs, not {value!r}")
        return pairs

    @field_validator("turbines", "months", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | int) else value

    @field_validator("mode", mode="before")
    @classmethod
    def _as_name(cls, value: Any) -> Any:
        return str(value) if type(value) is int else value

    @model_validator(mode="after")
    def _leaves_energy(self) -> Self:
        if not (self.timed_keys or self.turbines or self.max_speed_ms or self.directions_deg or self.mode):
            raise ValueError(f"{self.name!r} has no condition, so it would stop every turbine for good. Add one")
        return self


class Prices(TableFile):
    time_zone: TimeZone | None = None
    """The clock of its times: a name such as `Europe/Berlin`, or hours ahead of UTC. Default: as the file shows,
    else the wind's clock."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where the dates do not show it."""
    units: Literal["per MWh", "per kWh", "cents per kWh"] | None = None
    """Default: as its heading says, else per MWh."""


class MarketSettings(Settings):
    prices: Prices
    """A table with the roles `time` and `price`, for hours that the wind or its reference covers."""
    stop_below_per_mwh: Number | None = None
    """The farm stops while the price is below this, such as 0. Default: it never stops."""


def check_operation(rules: Sequence[CurtailmentSettings], market: MarketSettings | None, wind: WindSettings) -> None:
    """Refuse rules whose rows of the loss table would clash, and what a wind without times cannot decide."""
    taken = [*_OTHER_STEPS, "Other", NOISE_STEP, FLICKER_STEP, PRICE_STEP]
    for rule in rules:
        if rule.name in taken:
            raise ValueError(f"[[curtailment]]: the loss table already has a row {rule.name!r}. Choose another name")
        taken.append(rule.name)
        if rule.timed_keys and not wind.series:
            raise ValueError(
                f"[[curtailment]] {rule.name!r} has {', '.join(rule.timed_keys)}, but a wind.table has no times or "
                "weather. Give a wind.series, or keep to turbines, max_speed_ms, directions_deg and mode"
            )
    if market and not wind.series:
        raise ValueError(
            "[market] matches prices to the wind's hours, and a wind.table has none. Give a wind.series, or remove "
            "[market] and set costs.energy_price_per_mwh"
        )
