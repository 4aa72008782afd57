"""The table `[layout]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from gisfarm.project.base import Count, Number, Positive, Settings, Share
from gisfarm.project.sources import Source

ObjectiveName = Literal["lcoe", "energy", "efficiency", "npv", "weighted"]
MethodName = Literal["auto", "ica", "ga", "dominant-wind", "near-roads", "even", "grouped", "random"]
"""Each is a file of `gisfarm/layout/methods`."""


def _ascending(value: Any) -> Any:
    if value and value[0] > value[1]:
        raise ValueError(f"must be [least, most]: write [{value[1]:g}, {value[0]:g}]")
    return value


class IcaSettings(Settings):
    candidates: Count = 400
    """How many soil-weighted candidate points to draw, where `layout.candidates` gives none."""
    min_weight: Share = 0.3
    """Candidates of lower weight are dropped."""
    countries: Count = 500
    """The population."""
    empires: Count = 20
    """The imperialists at the start."""
    decades: Count = 500
    """The most rounds."""
    assimilation: Positive = 2.0
    """β."""
    deviation_deg: Annotated[Number, Field(ge=0, le=90)] = 45.0
    """γ."""
    revolution: Share = 0.1
    """The share of colonies that revolt each decade."""
    colony_weight: Share = 0.1
    """ξ."""


class GaSettings(Settings):
    cell_m: Positive | None = None
    """The side of a grid cell. Default: the paper's 200 m, or the least spacing if that is more."""
    population: Annotated[Count, Field(ge=2)] = 100
    """Layouts in a generation."""
    generations: Count = 500
    """The most rounds."""
    crossover: Share = 0.8
    """The crossover rate."""
    mutation: Share = 0.05
    """The mutation rate."""


class RowSettings(Settings):
    bearing_deg: Annotated[Number, Field(ge=0, le=360)] | None = None
    """The direction along the rows, from grid north. Default: the search chooses."""
    spacing_d: tuple[Annotated[Number, Field(ge=1)], Positive] = (5, 15)
    """The distance between rows, in diameters of the largest rotor: a number, or `[least, most]`."""

    @field_validator("spacing_d", mode="before")
    @classmethod
    def _as_range(cls, value: Any) -> Any:
        return (value, value) if isinstance(value, int | float) else value

    _in_order = field_validator("spacing_d")(_ascending)


class LayoutSettings(Settings):
    count: tuple[Count, Count] | None = None
    """A number, or `[least, most]` to let the search choose. `design` needs it or `max_capacity_mw`."""
    max_capacity_mw: Positive | None = None
    """A cap on the sum of the ratings."""
    min_spacing_d: Annotated[Number, Field(ge=1)] = 3
    """The least distance between turbines, in diameters of the larger rotor of each pair."""
    downwind_spacing_d: Positive | None = None
    """A greater spacing along the prevailing wind, which makes the spacing rule an ellipse."""
    prevailing_deg: Annotated[Number, Field(ge=0, le=360)] | None = None
    """The ellipse's long axis, from grid north. Default: the direction that brings the most energy."""
    objective: ObjectiveName = "lcoe"
    """What the search improves."""
    cost_weight: Positive = 1.0
    """w₁ of `weighted`, which minimises w₁ × cost in millions + w₂ / energy in GWh."""
    energy_weight: Positive | None = None
    """w₂ of `weighted`. Default: both terms are equal for a wake-free farm of the middle count."""
    method: MethodName = "auto"
    """The search."""
    locked: Source | None = None
    """Turbines that stay and count toward `count`. With a `locked` column, only those marked."""
    existing: Source | None = None
    """The owner's turbines that stand already, each with its `model`. Optional column: `dismantle`. They are not
    bought again, and do not count toward `count`. What new wakes take from them counts against the new turbines."""
    neighbours: Source | None = None
    """Others' turbines. Their wakes, noise and flicker count, and the spacing holds against them."""
    candidates: Source | None = None
    """The designer's own candidate points, for `ica`."""
    rows: RowSettings | None = None
    ica: IcaSettings = IcaSettings()
    ga: GaSettings = GaSettings()

    @field_validator("count", mode="before")
    @classmethod
    def _as_range(cls, value: Any) -> Any:
        if value is None or (isinstance(value, list | tuple) and len(value) == 2):
            return value
        if isinstance(value, int) and not isinstance(value, bool):
            return (value, value)
        raise ValueError("must be a whole number, or [least, most]")

    _in_order = field_validator("count")(_ascending)

    @model_validator(mode="after")
    def _long_axis_downwind(self) -> Self:
        if self.downwind_spacing_d and self.downwind_spacing_d < self.min_spacing_d:
            raise ValueError("downwind_spacing_d is less than min_spacing_d: raise it, or leave it out")
        return self
