"""The settings that follow from the grid's voltage: the kind of station, its yard, and how the lines are built."""

from typing import Any, TypeVar

from gisfarm.project.base import Settings
from gisfarm.project.electrical import (
    HIGH_VOLTAGE_KV,
    HIGHEST_CABLE_KV,
    CollectorSettings,
    GridSettings,
    StationKind,
    default_grid_prices,
)
from gisfarm.project.schema import Project

SWITCHING_YARD_M, HIGH_VOLTAGE_SWITCHING_YARD_M = (12.0, 8.0), (40.0, 30.0)
HOME_SETBACK_M = {"overhead": 100.0, "underground": 10.0}
TRENCH_SHARE = 0.4  # of a price that is given for cable and trench together

_Table = TypeVar("_Table", bound=Settings)


def station_kind(project: Project) -> StationKind:
    """Return `substation.kind`. With `auto`, a farm switches if it can run at a grid's medium voltage."""
    station, grid = project.substation, project.grid
    if station.kind != "auto":
        return station.kind
    if grid and grid.voltage_kv < HIGH_VOLTAGE_KV and station.transformer_mva is None:
        return "switching" if collector_allows(project, grid.voltage_kv) else "transformer"
    return "transformer"


def collector_allows(project: Project, voltage_kv: float) -> bool:
    """Tell whether the feeders may have this voltage: the project states it, or states none."""
    collector = project.collector
    return not collector or "voltage_kv" not in collector.model_fields_set or voltage_kv in collector.voltages_kv


def yard_size(project: Project) -> tuple[float, float] | None:
    """Return the length and width of a station's yard, or None if there is no station or no `[roads]`."""
    kind, roads = station_kind(project), project.roads
    if kind == "none" or not roads:
        return None
    if kind == "switching":
        high = grid_settings(project).voltage_kv >= HIGH_VOLTAGE_KV
        length_m, width_m = HIGH_VOLTAGE_SWITCHING_YARD_M if high else SWITCHING_YARD_M
        roads = _unless_stated(roads, yard_length_m=length_m, yard_width_m=width_m)
    return roads.yard_length_m, roads.yard_width_m


def grid_settings(project: Project) -> GridSettings:
    """Return `[grid]`. Without it, a grid of the default voltage stands at each station, or of the feeders' own."""
    if project.grid or station_kind(project) == "transformer":
        return project.grid or GridSettings()
    return GridSettings(voltage_kv=(project.collector or CollectorSettings()).voltages_kv[0])


def collector_settings(project: Project) -> CollectorSettings:
    """Return `[collector]` or its defaults. With no transformer, the feeders have the grid's voltage."""
    collector = project.collector or CollectorSettings()
    if collector.home_setback_m == "auto":
        collector = _updated(collector, home_setback_m=HOME_SETBACK_M[collector.construction])
    if station_kind(project) == "transformer":
        return collector
    return _updated(collector, voltage_kv=grid_settings(project).voltage_kv)


def export_cable_settings(project: Project) -> CollectorSettings:
    """Return the rules for a buried export line, which are the feeders' at the grid's voltage."""
    collector, grid = collector_settings(project), grid_settings(project)
    own = collector.cables if collector.construction == "underground" else None
    fit = tuple(c for c in own or () if grid.voltage_kv <= (c.max_voltage_kv or max(collector.voltages_kv)))
    kept = collector.model_dump(include={"roadside_factor", "slack_pct", "tail_m", "fault_clearing_s"})
    kept |= collector.model_dump(include={"soil_resistivity_km_w", "ground_temperature_c", "circuit_spacing_m"})
    if "line_cost_per_km" in grid.model_fields_set:
        kept["trench_cost_per_km"] = TRENCH_SHARE * grid.line_cost_per_km
    elif collector.construction == "underground":
        kept["trench_cost_per_km"] = collector.trench_cost_per_km
    return CollectorSettings(
        voltage_kv=grid.voltage_kv, off_road_factor=grid.off_road_factor, cables=fit or None, **kept
    )


def connected_at(project: Project, voltage_kv: float | None) -> Project:
    """Return the project for a grid of this voltage, or of its own, with a value in place of each `auto`."""
    if grid := project.grid:
        if "voltage_kv" in grid.model_fields_set:
            voltage_kv = grid.voltage_kv
        elif project.substation.kind in ("switching", "none"):
            voltage_kv = voltage_kv or (project.collector or CollectorSettings()).voltages_kv[0]
        voltage_kv = voltage_kv or grid.voltage_kv
        grid = _unless_stated(grid, voltage_kv=voltage_kv, **default_grid_prices(voltage_kv))
        if grid.construction == "auto" or voltage_kv > HIGHEST_CABLE_KV:
            grid = _updated(grid, construction="underground" if voltage_kv < HIGH_VOLTAGE_KV else "overhead")
        if grid.home_setback_m == "auto":
            grid = _updated(grid, home_setback_m=HOME_SETBACK_M[grid.construction])
        project = _updated(project, grid=grid)
    tables: dict[str, Any] = {"substation": _updated(project.substation, kind=station_kind(project))}
    if project.collector:
        tables["collector"] = collector_settings(project)
    if project.roads and (size := yard_size(project)):
        tables["roads"] = _updated(project.roads, yard_length_m=size[0], yard_width_m=size[1])
    return _updated(project, **tables)


def _updated(table: _Table, **values: Any) -> _Table:
    """Return a copy with these values, in which no more keys count as stated than before."""
    copy = table.model_copy(update=values)
    copy.model_fields_set.intersection_update(table.model_fields_set)
    return copy


def _unless_stated(table: _Table, **values: Any) -> _Table:
    return _updated(table, **{key: value for key, value in values.items() if key not in table.model_fields_set})
