"""Builds the electrical planner. The planner itself sees neither the project nor the site."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from gisfarm.core.errors import InputError
from gisfarm.electrical import checks
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.collector.auto import compilations
from gisfarm.electrical.conductors import LineBuilder, LineLoad
from gisfarm.electrical.connections import Connections
from gisfarm.electrical.drawn.lines import GivenLines, barriers_met
from gisfarm.electrical.export import GridLink
from gisfarm.electrical.export_router import ExportRouter
from gisfarm.electrical.planner import FOUNDATION_M, ElectricalPlanner, ElectricalSite
from gisfarm.electrical.search_rates import ElectricalSettings, likely_cost
from gisfarm.electrical.ways import existing_ways
from gisfarm.energy.turbine import TurbineType
from gisfarm.geo.shapes import merged, parts
from gisfarm.project.schema import Project
from gisfarm.project.site import Line
from gisfarm.roads.planner import RoadPlanner
from gisfarm.routing.router import Router, line_router
from gisfarm.routing.rules import RouteRules
from gisfarm.site.cover import TRENCH_LANE_M
from gisfarm.site.grid import GridOffer
from gisfarm.site.model import Exclusion, Site

HOME_MARGIN_M = 15.0  # the router's cells blur the edge of a zone by about this


def electrical_planner(
    connections: Connections, site: Site, types: Sequence[TurbineType], roads: RoadPlanner | None
) -> ElectricalPlanner:
    """Return the planner for a project, or refuse settings that no layout can satisfy."""
    project, given, fixed = connections.project, site.given.layout, len(site.substations)
    settings = ElectricalSettings.of(project)
    rates = settings.rates
    voltages = [CableCosts(rates.collector, rates.mwh_value, choice=k) for k in range(len(rates.collector.voltages_kv))]
    link = grid_link(site, LineBuilder.of(project, rates.mwh_value), connections.targets) if project.grid else None
    buried = project.grid and link and link.router.cables
    for_export = _with_homes_closed(site, "export", float(settings.grid.home_setback_m) if buried else 0.0)
    site = _with_homes_closed(site, "cables", float(rates.collector.home_setback_m))
    has_station = project.substation.kind != "none"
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
            feeders=GivenLines(site.drawn.feeders, partial(barriers_met, site, "cables")),
            export=GivenLines(site.drawn.export, partial(barriers_met, for_export, "export")),
        ),
        types=types,
        used_types=used,
        voltages=voltages,
        cable_costs=_likeliest_voltage(project, site, used, settings, voltages, least),
        routers=_cable_routers(site, voltages),
        counts=range(least, most + 1),
        setback_m=(tip_m if has_station else 2 * FOUNDATION_M) if setback_m is None else setback_m,
        link=link,
        connections=connections,
        roads=roads,
        road_cost_per_km=project.roads.cost_per_km if project.roads else 0.0,
        compiled=compilations(),
    )


def grid_link(site: Site, builder: LineBuilder, offers: Sequence[GridOffer]) -> GridLink:
    """Return the ways from a site to these grid substations and grid lines."""
    if not offers:
        raise InputError(
            "grid: there is nothing to connect to. Give grid.substations or grid.lines, "
            "or remove [grid] to design no export line."
        )
    grid, setback_m = builder.grid, float(builder.grid.home_setback_m)
    if builder.cables:
        site = _with_homes_closed(site, "export", setback_m)
        router = _buried_line_router(site, builder, builder.cables)
    else:
        near_homes = merged(
            shapely.buffer(shapely.points(site.homes.xy), setback_m and setback_m + HOME_MARGIN_M, quad_segs=4)
        )
        router = ExportRouter(line_router(site, "export", grid.line_cost_per_km), near_homes)
    chains = not len(site.substations) if grid.chain is None else grid.chain
    return GridLink(builder, offers, router, _barriers(site, "export"), chains=chains)


def _buried_line_router(site: Site, builder: LineBuilder, cables: CableCosts) -> ExportRouter:
    if site.clearing:
        lanes: dict[Line, float] = {**site.clearing.strip_m, "export": TRENCH_LANE_M}
        site = replace(site, clearing=replace(site.clearing, strip_m=lanes))
    rules = replace(RouteRules.of(site, "export", 1000 * cables.unit_rates.typical_per_m), trenched=True)
    load = LineLoad.of(max(1000 * site.export_mw, 1.0), np.inf, cables, builder.grid)
    conductor = builder.conductor(load, 0.0)
    beside, away = (builder.lifetime_per_m(conductor, load, roadside=each) for each in (True, False))
    ways = existing_ways(site.main_roads, site.tracks, rules.blocked)
    return ExportRouter(Router.under(rules), cables=cables, ways=ways, roadside_share=beside / max(away, 1e-9))


def _with_homes_closed(site: Site, use: Line, setback_m: float) -> Site:
    """Close the ground round each home to one kind of line, but not the places at which that line must end."""
    if not (setback_m and len(site.homes)):
        return site
    homes = shapely.points(site.homes.xy)
    ends = np.append(parts(site.grid_substations), shapely.points(np.vstack([site.substations, site.given.layout.xy])))
    room_m = shapely.distance(homes, shapely.multipoints(ends)) - 3 if len(ends) else np.inf
    zones = merged(shapely.buffer(homes, np.minimum(1.02 * setback_m, room_m), quad_segs=4))
    return replace(site, exclusions=(*site.exclusions, Exclusion("home_setback_m", zones, blocks=frozenset({use}))))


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
