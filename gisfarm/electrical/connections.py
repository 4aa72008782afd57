"""Chooses among the grid's connections: first the voltage, and then which of them lines may be routed to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.errors import InfeasibleError
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.conductors import LineBuilder, LineLoad
from gisfarm.electrical.search_rates import TYPICAL_HOURS, ElectricalSettings
from gisfarm.geo.shapes import multi, parts
from gisfarm.project.connection import connected_at
from gisfarm.project.schema import Project
from gisfarm.routing.obstacles import TOUCH_M
from gisfarm.site.drawn import SNAP_M
from gisfarm.site.grid import GridOffer
from gisfarm.site.model import Site

DETOUR = 1.25  # a line that is not routed is taken as this much longer than the straight one
MOST_TARGETS = 4  # of each kind; every one costs a search of the whole site
_FIXES = (
    "Give another connection, or correct its columns. If it is too small, lower layout.count, "
    "or hold the farm to it with losses.export_limit_mw."
)


class ConnectionOption(NamedTuple):
    """This is one way to join the grid, priced roughly. `loss_value` is for the line and any transformer."""

    offer: GridOffer
    voltage_kv: float
    station: str
    construction: str
    length_m: float
    station_cost: float
    line_cost: float
    connection_cost: float
    loss_value: float
    remark: str

    @property
    def cost(self) -> float:
        return self.station_cost + self.line_cost + self.connection_cost + self.loss_value


@dataclass(frozen=True, eq=False)
class Connections:
    """`options` are all that were compared, the best first. `targets` are the offers that a line may end at.

    `project` is the project at their voltage, with a value in place of each `auto`.
    """

    project: Project
    options: Sequence[ConnectionOption] = ()
    targets: Sequence[GridOffer] = ()
    warnings: Sequence[tuple[str, str]] = ()


def choose_connections(project: Project, site: Site) -> Connections:
    """Take the voltage of the cheapest connection that can serve. If none can, take the nearest to that, and warn."""
    if not (project.grid and site.grid_offers):
        return Connections(connected_at(project, None))
    offers, warnings = _outside_obstacles(site)
    offers = _drawn_to(offers, site) or offers
    farm = shapely.multipoints(site.substations if len(site.substations) else site.given.layout.xy)
    middle = (site.boundary if farm.is_empty else farm).centroid
    stated = "voltage_kv" in project.grid.model_fields_set
    usable = [offer for offer in offers if not offer.obstacle] or offers
    levels: Sequence[float | None] = sorted({offer.voltage_kv for offer in usable if offer.voltage_kv and not stated})
    options = []
    for offer in offers:
        tried = [offer.voltage_kv] if offer.voltage_kv and not stated else levels or [None]
        for voltage_kv in tried[:1] if offer.obstacle else tried:
            options.append(_priced(offer, connected_at(project, voltage_kv), middle, site))
    options.sort(key=lambda option: _rank(option, site))
    best = options[0]
    if best.offer.obstacle:
        warnings.append(
            (
                best.offer.key,
                f"No connection can serve the farm. The best is {best.offer.label}. {best.remark}. {_FIXES}",
            )
        )
    rivals = [o.offer for o in options if o.voltage_kv == best.voltage_kv and o.offer.obstacle == best.offer.obstacle]
    targets = [each for kind in ("substation", "tap") for each in [o for o in rivals if o.kind == kind][:MOST_TARGETS]]
    return Connections(connected_at(project, best.voltage_kv), options, targets, warnings)


def _drawn_to(offers: Sequence[GridOffer], site: Site) -> list[GridOffer]:
    """Return the connections at which locked export lines end, since those decide the voltage."""
    ends = shapely.MultiPoint([each.line.coords[k] for each in site.drawn.export if each.locked for k in (0, -1)])
    return [offer for offer in offers if shapely.dwithin(offer.shape, ends, SNAP_M)]


def _rank(option: ConnectionOption, site: Site) -> tuple[bool | float, ...]:
    """Put first what can serve and can be routed to. Of what cannot serve, prefer the right voltage, then size."""
    offer = option.offer
    wrong_voltage = not offer.has_voltage(option.voltage_kv)
    too_small_mw = -(offer.capacity_mw or offer.voltage_kv or 0) if offer.obstacle else 0.0
    beyond = not offer.shape.intersects(shapely.box(*site.window))
    return bool(offer.obstacle), beyond, wrong_voltage, too_small_mw, bool(option.remark), option.cost


def _priced(offer: GridOffer, project: Project, start: shapely.Point, site: Site) -> ConnectionOption:
    """Price a connection for a project that has its voltage, with a straight line from the middle of the farm."""
    settings = ElectricalSettings.of(project)
    rates = settings.rates
    grid, builder, power_kw = settings.grid, LineBuilder.of(project, rates.mwh_value), max(1000 * site.export_mw, 1.0)
    feeders = CableCosts(rates.collector, rates.mwh_value)
    load, length_m = LineLoad.of(power_kw, np.inf, feeders, grid), DETOUR * offer.shape.distance(start)
    conductor = builder.conductor(load, length_m)
    line_loss = length_m * conductor.loss_value_per_m(load)
    transformer_loss = settings.transformer_loss_share(feeders.voltage_kv) * TYPICAL_HOURS * power_kw / 1000
    remark = offer.obstacle
    if not remark and (rise_pct := conductor.rise_pct(load, length_m, grid.voltage_kv)) > grid.max_voltage_rise_pct:
        remark = f"The voltage would rise by about {rise_pct:.0f} %"
    has_ways = not (site.main_roads.is_empty and site.tracks.is_empty)
    return ConnectionOption(
        offer,
        grid.voltage_kv,
        project.substation.kind,
        grid.construction,
        length_m,
        rates.substation_cost(1, power_kw),
        length_m * builder.lifetime_per_m(conductor, load, roadside=has_ways) - line_loss,
        rates.export.connection_cost(offer.kind == "tap", offer.cost),
        line_loss + transformer_loss * rates.mwh_value,
        remark,
    )


def _outside_obstacles(site: Site) -> tuple[list[GridOffer], list[tuple[str, str]]]:
    """Leave out the grid substations that lie where no export line may run. Refuse the project if nothing is left."""
    offers, problems = [], []
    zones = [zone for zone in site.exclusions if "export" in zone.blocks or zone.line_setback_m.get("export")]
    for offer in site.grid_offers:
        points = parts(offer.shape, 0)
        for zone in zones if len(points) else ():
            index, kept_m = shapely.STRtree(parts(zone.shape)), zone.line_setback_m.get("export", 0.0)
            if kept_m:
                inside = np.unique(index.query(points, "dwithin", kept_m - TOUCH_M)[0])
            else:
                inside = np.unique(index.query(shapely.buffer(points, TOUCH_M), "within")[0])
            where = f"within the {kept_m:g} m that the export line keeps from" if kept_m else "inside"
            problems += [
                f"The grid substation at ({point.x:.0f}, {point.y:.0f}) lies {where} the exclusion {zone.name!r}, "
                "so no export line can reach it. Move the point outside, or leave that feature out with `where`."
                for point in points[inside]
            ]
            points = np.delete(points, inside)
        if offer.kind == "tap" or len(points):
            offers.append(offer if offer.kind == "tap" else replace(offer, shape=multi(points, 0)))
    if not offers:
        raise InfeasibleError(f"grid.substations: {problems[0]}")
    return offers, [("grid.substations", problem) for problem in list(dict.fromkeys(problems))[:3]]
