"""Builds the electrical planner. No other electrical module sees the project or the site."""

from collections.abc import Sequence

import numpy as np
import shapely

from gisfarm.core.errors import InputError
from gisfarm.costs.electrical import ElectricalRates
from gisfarm.electrical import checks
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.collector.auto import compilations
from gisfarm.electrical.export import GridLink
from gisfarm.electrical.planner import ElectricalPlanner, ElectricalSite
from gisfarm.electrical.search_rates import ElectricalSettings, likely_cost
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.electrical import GridSettings
from gisfarm.project.schema import Project
from gisfarm.roads.planner import RoadPlanner
from gisfarm.routing.router import Router, line_router
from gisfarm.site.model import Site


def electrical_planner(
    project: Project, site: Site, types: Sequence[TurbineType], roads: RoadPlanner | None
) -> ElectricalPlanner:
    """Return the planner for a project, or refuse settings that no layout can satisfy."""
    rates, given, fixed = ElectricalRates.of(project), site.given.layout, len(site.substations)
    settings = ElectricalSettings(bool(project.collector), project.substation, project.grid or GridSettings(), rates)
    voltages = [CableCosts(rates.collector, rates.mwh_value, choice=k) for k in range(len(rates.collector.voltages_kv))]
    link = grid_link(site, project.grid) if project.grid else None
    least, most = (fixed, fixed) if fixed else project.substation.count
    checks.check_siting_method(project.substation.method, list(link.targets) if link else [])
    used = [types[k] for k in np.unique(given.kind)] or types
    strongest = max(voltages, key=lambda each: each.largest_kw)
    if project.collector:
        checks.check_cables(used, strongest)
        if not len(given) and project.layout.count:
            fewest = np.full(np.min(project.layout.count), min(kind.rated_kw for kind in types))
            checks.check_feeder_limit(fewest, most, strongest)
            checks.check_substation_count(project.substation.count[0], len(fewest))
    tip_m, setback_m = max(t.hub_height_m + t.rotor_diameter_m / 2 for t in types), project.substation.setback_m
    return ElectricalPlanner(
        settings=settings,
        site=ElectricalSite(
            substations=site.substations,
            substation_land=site.substation_land,
            has_boundary=not site.boundary.is_empty,
            main_roads=site.main_roads,
            tracks=site.tracks,
            cable_barriers=_barriers(site, "cables"),
            layout_is_given=bool(len(given)),
        ),
        types=types,
        used_types=used,
        voltages=voltages,
        cable_costs=_likeliest_voltage(project, site, used, settings, voltages, least),
        routers=_cable_routers(site, voltages),
        counts=range(least, most + 1),
        setback_m=tip_m if setback_m is None else setback_m,
        link=link,
        roads=roads,
        road_cost_per_km=project.roads.cost_per_km if project.roads else 0.0,
        compiled=compilations(),
    )


def grid_link(site: Site, settings: GridSettings) -> GridLink:
    """Return the ways from a site to its grid substations and grid lines."""
    shapes = {"substation": site.grid_substations, "tap": site.grid_lines}
    targets = {name: shape for name, shape in shapes.items() if not shape.is_empty}
    if not targets:
        raise InputError(
            "grid: there is nothing to connect to. Give grid.substations or grid.lines, "
            "or remove [grid] to design no export line."
        )
    chains = not len(site.substations) if settings.chain is None else settings.chain
    router = line_router(site, "export", settings.line_cost_per_km)
    return GridLink(settings, targets, router, _barriers(site, "export"), chains=chains)


def _barriers(site: Site, use: str) -> tuple[str, ...]:
    return tuple(zone.name for zone in site.exclusions if use in zone.blocks)


def _cable_routers(site: Site, voltages: Sequence[CableCosts]) -> list[Router]:
    """Return a router for each voltage. They share one unless crossings have a price to weigh against the cable's."""
    per_km = [1000 * each.unit_rates.typical_per_m for each in voltages]
    if any(zone.crossing_cost.get("cables") for zone in site.exclusions):
        by_price = {price: line_router(site, "cables", price) for price in set(per_km)}
        return [by_price[price] for price in per_km]
    return [line_router(site, "cables", per_km[0])] * len(voltages)


def _likeliest_voltage(
    project: Project,
    site: Site,
    types: Sequence[TurbineType],
    settings: ElectricalSettings,
    voltages: Sequence[CableCosts],
    substations: int,
) -> CableCosts:
    """Guess which voltage will be chosen, from the number of turbines and the area that they cover."""
    given, rated_kw = site.given.layout, [kind.rated_kw for kind in types]
    able = [each for each in voltages if each.largest_kw >= max(rated_kw)] or voltages
    if len(able) == 1:
        return able[0]
    capped = (project.layout.max_capacity_mw or 0) * 1000 / np.mean(rated_kw)
    count = len(given) or max(1, int(np.mean(project.layout.count or capped)))
    area_m2 = (shapely.multipoints(given.xy) if len(given) else site.buildable).convex_hull.area
    turbine_kw = float(np.mean(rated_kw))
    return min(able, key=lambda each: likely_cost(settings, each, substations, turbine_kw, count, area_m2))
