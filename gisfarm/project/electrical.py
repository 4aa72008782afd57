"""The tables `[collector]`, `[substation]` and `[grid]`. docs/electrical.md explains each default."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from gisfarm.project.base import Count, NonNegative, Number, Percent, Positive, Settings
from gisfarm.project.sources import Source

MOST_SUBSTATIONS = 8
HIGH_VOLTAGE_KV, HIGHEST_CABLE_KV = 50.0, 145.0
StationKind = Literal["transformer", "switching", "none"]
PowerFactor = Annotated[Number, Field(ge=0.85, le=1)]
OffRoadFactor = Annotated[Number, Field(ge=1, le=100)]


class CableSettings(Settings):
    name: str
    """Its name in the cable schedule."""
    ampacity_a: Positive
    """The current that it can carry as laid. It is not derated further."""
    resistance_ohm_km: NonNegative
    """Of one phase, at working temperature."""
    reactance_ohm_km: NonNegative = 0.12
    """Of one phase. The default is typical underground; overhead it is nearer 0.35."""
    cost_per_km: NonNegative
    """All three phases, without the trench or the poles."""
    capacitance_nf_km: NonNegative | None = None
    """Of one phase. Default: 250 underground and 10 overhead."""
    withstand_ka: Positive | None = None
    """The short-circuit current that it bears for one second. Without it, that is not checked."""
    max_voltage_kv: Positive | None = None
    """The highest voltage that it may be used at. Needed if `collector.voltage_kv` is a list."""
    area_mm2: Positive | None = None
    """The conductor's cross-section, for the schedule and the exports."""


class CollectorSettings(Settings):
    voltage_kv: Positive | tuple[Positive, ...] = 20
    """The feeders' voltage, or a list of voltages, of which the cheapest is built."""
    given: Source | None = None
    """Lines of cables that are to be built as drawn. The other cables join them."""
    max_turbines_per_feeder: Count | None = None
    """Default: what the largest cable carries. If set higher, cables run in parallel."""
    max_feeders: Count | None = None
    """The most feeders at each substation. Default: no limit."""
    method: Literal["auto", "mst", "kmeans", "radial-pso", "radial-lines"] = "auto"
    """`auto` is the search; the others are the papers' methods."""
    objective: Literal["cost", "length"] = "cost"
    """`cost` counts cable, trench, junctions, feeder bays and lifetime losses; `length` sums the sections."""
    junctions: bool = True
    """May cables join away from turbines?"""
    construction: Literal["underground", "overhead"] = "underground"
    """Chooses the default catalogue and the default `trench_cost_per_km`."""
    cables: Annotated[tuple[CableSettings, ...], Field(min_length=1)] | None = None
    """The cable types to choose from. Default: aluminium cables or overhead conductors, priced for the voltage."""
    trench_cost_per_km: NonNegative | None = None
    """The trench, or the line of poles, on open ground; paid once where cables share it.
    Default: by voltage; at 20 kV, 45,000 underground and 18,000 overhead."""
    roadside_factor: Annotated[Number, Field(gt=0, le=1)] = 0.5
    """Multiplies the cost of a trench beside a road."""
    off_road_factor: OffRoadFactor = 1
    """Multiplies the cost of a trench that follows no new road, main road or track. About 4 keeps it out of forest."""
    junction_cost: NonNegative = 12_000
    """A junction cabinet with its terminations. The default is for 20 kV, and follows the voltage."""
    feeder_cost: NonNegative = 60_000
    """The switchgear that each feeder needs in the substation. The default is for 20 kV, and follows the voltage."""
    turbine_switchgear_cost: NonNegative | None = None
    """What each turbine's transformer and switchgear cost over those for 20 kV. Default: by voltage."""
    power_factor: PowerFactor = 1.0
    """At the turbines, which export the reactive power."""
    max_voltage_rise_pct: Positive = 5
    """The most that a turbine's voltage may exceed the substation's at rated power."""
    soil_resistivity_km_w: Annotated[Number, Field(ge=0.7, le=3)] = 1.5
    """The soil's thermal resistivity, in kelvin metres a watt. It derates the default cables."""
    ground_temperature_c: Annotated[Number, Field(ge=0, le=50)] = 20
    """At the cables' depth, in the warmest month. It derates the default cables."""
    circuit_spacing_m: Annotated[Number, Field(ge=0.2, le=0.8)] = 0.4
    """Between the centres of circuits that share a trench. It derates the default cables."""
    slack_pct: Percent = 2
    """Cable for snaking, sag and waste, over the length along the ground."""
    tail_m: NonNegative = 10
    """Cable at each end of a section, to reach the switchgear."""
    fault_clearing_s: Annotated[Number, Field(gt=0, le=5)] = 0.25
    """How long a short circuit lasts before a breaker clears it."""
    generator: Literal["full-converter", "doubly-fed"] = "full-converter"
    """How the turbines feed a short circuit."""
    fault_current_factor: Annotated[Number, Field(gt=0, le=10)] | None = None
    """A turbine's current in a short circuit at its terminals, over its rated one. Default: 1.2, or 4 if doubly fed."""
    home_setback_m: NonNegative | Literal["auto"] = 0.0
    """The feeders' least distance from `site.homes`. `auto` is 10 m underground and 100 m overhead."""

    @property
    def turbine_fault_factor(self) -> float:
        return self.fault_current_factor or (4.0 if self.generator == "doubly-fed" else 1.2)

    @property
    def voltages_kv(self) -> list[float]:
        return sorted(set(self.voltage_kv)) if isinstance(self.voltage_kv, tuple) else [self.voltage_kv]

    @field_validator("voltage_kv", mode="wrap")
    @classmethod
    def _voltages(cls, value: Any, validate: Any) -> Any:
        try:
            if found := validate(value):
                return found
        except ValueError:
            pass
        raise ValueError(f"must be a number above 0, or a list of them such as [20, 33], but is {value!r}")

    @model_validator(mode="after")
    def _distinct_cables(self) -> Self:
        names = [cable.name for cable in self.cables or ()]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"two [[collector.cables]] are named {min(twice)!r}: give each its own name")
        return self


class SubstationSettings(Settings):
    kind: Literal["transformer", "switching", "none", "auto"] = "transformer"
    """A full yard, a small building with switchgear, or no station. `auto` is `switching` if the grid is under 50 kV
    and the feeders can have its voltage, and else `transformer`."""
    location: tuple[Number, Number] | Source | None = None
    """`[x, y]` in the working CRS, or a source of one or more points. Without it the substation is sited."""
    count: tuple[Count, Count] = (1, 1)
    """How many substations to site: a number, or `[least, most]`, of which the cheapest is built. At most 8."""
    method: Literal["auto", "median", "weighted-pso", "tap"] = "auto"
    """How it is sited: `auto` by cost, the others by the Khaf paper's scenarios a, b and c."""
    export_weight: Annotated[Number, Field(ge=0, lt=1)] = 0.8
    """For `weighted-pso` and `tap`: the weight of the distance to the grid. The turbines have the rest."""
    weighting: Literal["scaled", "printed", "unscaled"] = "scaled"
    """For `weighted-pso` and `tap`: `scaled` moves the substation as the Khaf paper's results show, `printed` is
    its equation 2, and `unscaled` is that equation with the distance to the grid counted once."""
    setback_m: NonNegative | None = None
    """The least distance from a turbine to a sited substation and, where there is room, to the export line.
    Default: the greatest tip height."""
    fixed_cost: NonNegative = 1_500_000
    """Each substation's yard, building, high-voltage bay and protection. The default is for a transformer station;
    a switching station at 20 kV costs 250,000."""
    cost_per_kw: NonNegative = 30
    """The transformer, and what else grows with the capacity. The default is for a transformer station only."""
    loss_pct: Percent = 0.5
    """The share of the energy that its transformers lose. It sets their load and no-load losses."""
    transformer_mva: Positive | None = None
    """The rating of each transformer. There are as many as the power needs. Default: the next standard size."""
    impedance_pct: Annotated[Number, Field(ge=2, le=30)] = 12
    """The transformers' short-circuit voltage."""
    compensation_per_mvar: NonNegative = 25_000
    """Capacitor banks and reactors with their switchgear, if `grid.power_factor` calls for any."""

    @field_validator("count", mode="before")
    @classmethod
    def _range(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) and len(value) != 2:
            raise ValueError("must be a number, or [least, most]")
        return value if isinstance(value, list | tuple) else (value, value)

    @model_validator(mode="after")
    def _count_can_be_sited(self) -> Self:
        least, most = self.count
        if least > most or most > MOST_SUBSTATIONS:
            raise ValueError(f"count must be a number, or [least, most], from 1 to {MOST_SUBSTATIONS}")
        if most > 1 and self.location is not None:
            raise ValueError("count is for substations that are sited, but location gives their places. Remove one")
        if most > 1 and self.method != "auto":
            raise ValueError(f"method {self.method!r} sites one substation. Remove count, or use method 'auto'")
        if self.transformer_mva and self.kind in ("switching", "none"):
            raise ValueError(f"kind {self.kind!r} has no transformer, but transformer_mva is given. Remove one")
        return self


class GridSettings(Settings):
    substations: Source | None = None
    """Existing grid substations. Each may have a `name`, and its own `voltage_kv`, `capacity_mw` and `cost`."""
    lines: Source | None = None
    """Existing lines that may be tapped, with the same columns."""
    given: Source | None = None
    """The export line's route, to be built as drawn."""
    voltage_kv: Positive = 132
    """The export line's voltage. If it is left out, and the connections state theirs, that of the cheapest."""
    construction: Literal["overhead", "underground", "auto"] = "overhead"
    """A buried line is sized from the cable catalogue, and routed like a feeder. `auto` buries it under 50 kV."""
    off_road_factor: OffRoadFactor = 1
    """Multiplies the cost of a buried line's trench where it follows no new road, main road or track."""
    home_setback_m: NonNegative | Literal["auto"] = 0.0
    """The export line's distance from `site.homes`. `auto` is 100 m overhead and 10 m underground."""
    line_cost_per_km: Positive = 120_000
    """One circuit of the export line on open ground. The default is for 132 kV, and follows the voltage."""
    tap_cost: NonNegative = 2_000_000
    """The switching station that a tap needs. The default is for 132 kV, and follows the voltage."""
    ampacity_a: Positive = 960
    """What one circuit of the export line can carry. A larger farm gets more circuits."""
    resistance_ohm_km: NonNegative = 0.07
    """Of one phase of the export line, at working temperature."""
    reactance_ohm_km: NonNegative = 0.37
    """Of one phase of the export line. The default is for an overhead line."""
    capacitance_nf_km: NonNegative = 9.75
    """Of one phase of the export line. The default is for an overhead line; a cable has about 200."""
    chain: bool | None = None
    """May a substation reach the grid through another? Default: yes if they are sited, no if they are given."""
    max_voltage_rise_pct: Positive = 5
    """The most that the voltage at a substation's end of the export line may differ from the grid's."""
    power_factor: PowerFactor | None = None
    """What the farm must reach at the connection, both leading and lagging, at rated power. It sizes the
    capacitors and reactors. Default: no requirement."""
    fault_current_ka: Positive = 20
    """The grid's own three-phase short-circuit current at the connection."""
    frequency_hz: Annotated[Number, Field(ge=40, le=70)] = 50
    """It sets the cables' charging."""

    @model_validator(mode="before")
    @classmethod
    def _prices_by_voltage(cls, given: Any) -> Any:
        voltage_kv = given.get("voltage_kv") if isinstance(given, dict) else None
        if not (isinstance(voltage_kv, int | float) and 0 < voltage_kv < 1e6):
            return given
        return default_grid_prices(voltage_kv) | given


def default_grid_prices(voltage_kv: float) -> dict[str, float]:
    """Scale the default prices from 132 kV: 30 % of each is fixed, and the rest follows the voltage."""
    factor = 0.3 + 0.7 * voltage_kv / 132
    return {key: round(GridSettings.model_fields[key].default * factor) for key in ("line_cost_per_km", "tap_cost")}


def connection_conflict(
    collector: CollectorSettings | None, substation: SubstationSettings, grid: GridSettings | None
) -> str | None:
    """Say why these tables contradict each other, if they do."""
    grid_kv = grid.voltage_kv if grid and "voltage_kv" in grid.model_fields_set else None
    if grid and grid_kv and grid.construction == "underground" and grid_kv > HIGHEST_CABLE_KV:
        return (
            f"grid.voltage_kv is {grid_kv:g}, but the catalogue has no cable for more than {HIGHEST_CABLE_KV:g} kV. "
            'Give a lower voltage, or construction = "overhead"'
        )
    feeders_kv = collector.voltages_kv if collector and "voltage_kv" in collector.model_fields_set else [grid_kv]
    if substation.kind in ("switching", "none") and grid_kv and grid_kv not in feeders_kv:
        return (
            f"substation.kind {substation.kind!r} has no transformer, but the feeders have {feeders_kv[0]:g} kV and "
            f'the grid {grid_kv:g} kV. Give both one voltage, or use kind = "transformer"'
        )
    return None
