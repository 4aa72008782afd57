"""Designs the access roads of a site, for one layout after another."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats
from gisfarm.core.effort import Effort
from gisfarm.core.violations import Violation
from gisfarm.costs.civil import CivilRates
from gisfarm.geo.surface import Surface
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.access import entry_shape, obstacles_to, reachable_land
from gisfarm.roads.centrelines import Centrelines, centrelines
from gisfarm.roads.checks import steep_places
from gisfarm.roads.links import Network
from gisfarm.roads.methods import METHODS, STAGE
from gisfarm.roads.pads import Pad, crane_pads, pad_room_m
from gisfarm.roads.plan import Task
from gisfarm.roads.quantities import Road, by_kind, measured, road_id
from gisfarm.routing.fields import Surcharged
from gisfarm.routing.router import Router, TerrainRouter
from gisfarm.routing.rules import RouteRules
from gisfarm.site.model import Site

TRACK_M = 2.0  # how closely a road follows a track to get its whole discount
WIDENING_M = 4.0  # kept free beside a road where that is cheap, for the trailer on a bend


class _Finished(NamedTuple):
    """The network's `lost` are the points that the roads fail to reach after all."""

    network: Network
    lines: Centrelines
    roads: list[Road]
    faults: list[Violation]
    cost: float

    def rank(self) -> tuple[int, int, float]:
        return len(self.network.lost), len(self.faults), self.cost


class PlainRoads(NamedTuple):
    """Roads from centre to centre on the natural ground, and each turbine's pad."""

    roads: list[Road]
    entrance_count: int
    pads: dict[str, Pad]
    violations: list[Violation]


class RoadPlanner:
    def __init__(self, site: Site, settings: RoadSettings) -> None:
        self.site, self.settings, self.rates = site, settings, CivilRates.of(settings)
        self.entry = entry_shape(site)
        rules = replace(
            RouteRules.of(site, "roads", settings.cost_per_km),
            bearing_kpa=site.bearing_kpa,
            favoured_m=TRACK_M,
            clearance_m=settings.width_m / 2 + WIDENING_M * (not settings.through_towers),
            max_grade=settings.max_grade_pct / 100,
            radius_m=settings.min_turn_radius_m,
            bench=settings.width_m**2 * settings.earthworks_per_m3 * 1000 / settings.cost_per_km,
        )
        self.entrance_m = settings.entrance_price * 1000 / settings.cost_per_km
        self.router = Router.under(rules).favouring(site.tracks, self.rates.upgrade_share)

    @property
    def yard_radius_m(self) -> float:
        """The circle round a substation that holds its yard, whichever way that faces."""
        settings = self.settings
        return 0.0 if settings.through_towers else float(np.hypot(settings.yard_length_m, settings.yard_width_m) / 2)

    @cached_property
    def access_cost(self) -> Surface:
        """Equivalent metres from the existing roads, with the entrance; infinite where no road can go."""
        return Surcharged(self.router.cost_field(self.entry), self.entrance_m)

    def reachable(self, land: shapely.Geometry) -> shapely.Geometry:
        """The part of the land that a road can surely reach."""
        if land.is_empty or not isinstance(self.router, TerrainRouter):
            return land
        return reachable_land(self.router, self.entry, land, pad_room_m(self.settings))

    def design(self, ids: Sequence[str], xy: Floats, is_turbine: Bools, effort: Effort) -> PlainRoads:
        """Roads from centre to centre, and a pad at each turbine. A point that can have none is a violation."""
        xy, is_turbine = np.asarray(xy, float).reshape(-1, 2), np.asarray(is_turbine, bool)
        best = self._best(xy, effort, blend=not effort.draft)
        served = ~np.isin(np.arange(len(xy)), best.network.lost)
        rules, settings, lines = self.router.rules, self.settings, best.lines
        padded = np.flatnonzero(is_turbine & served & (settings.pad_length_m * settings.pad_width_m > 0))
        pads = crane_pads(xy[padded], lines.roads, self.site.boundary, rules, settings)
        message = "has no room for a crane pad clear of exclusions, gaps in `site.elevation` and other pads."
        violations = self._unserved(ids, xy, best.network.lost) + best.faults
        violations += [
            Violation("crane_pad", ids[i], f"{ids[i]} {message}", *xy[i].tolist())
            for i, pad in zip(padded, pads, strict=True)
            if not pad.fits
        ]
        effort.progress(STAGE, 1.0)
        named = {ids[i]: pad for i, pad in zip(padded, pads, strict=True)}
        return PlainRoads(best.roads, best.network.entrance_count, named, violations)

    def network(self, ids: Sequence[str], xy: Floats, effort: Effort) -> tuple[Network, list[Violation]]:
        """The links from centre to centre, for the civil works to start from, and the points that they miss."""
        network = self._best(xy, effort, blend=False).network
        effort.progress(STAGE, 1.0)
        return network, self._unserved(ids, xy, network.lost)

    def _best(self, xy: Floats, effort: Effort, *, blend: bool) -> _Finished:
        effort.progress(STAGE, 0.0)
        served = np.flatnonzero(self._served(xy))
        networks = (network.renumbered(served, len(xy)) for network in self._networks(xy[served], effort))
        return min((self._finished(network, effort, blend) for network in networks), key=_Finished.rank)

    def _served(self, xy: Floats) -> Bools:
        if not isinstance(self.router, TerrainRouter):
            return np.ones(len(xy), bool)
        ports = self.router.lattice.usable(self.router.point_ports(xy))
        reached = np.isfinite(self.router.labels_from(self.entry).cost[ports.node])
        return np.isin(np.arange(len(xy)), ports.point[reached])

    def _networks(self, xy: Floats, effort: Effort) -> list[Network]:
        if not len(xy):
            return [Network({}, {}, [])]
        task = Task(self.router, self.entry, self.access_cost, xy, self.entrance_m)
        drafts = METHODS[self.settings.method](task, effort.share(0.8))
        effort.progress(STAGE, 0.8)
        return [draft.network(len(xy)) for draft in drafts]

    def _finished(self, network: Network, effort: Effort, blend: bool) -> _Finished:
        rules = self.router.rules
        lines = centrelines(rules, network, effort, blend=blend)
        pieces = [piece for road in lines.roads for piece in by_kind(road, self.site.tracks)]
        pieces += [(shapely.LineString(head), "turning_head") for head in lines.heads]
        roads = [measured(line, kind, rules, self.settings) for line, kind in pieces]
        cost = sum(self.rates.road_cost(road.quantity) for road in roads) + network.entrance_count * self.rates.entrance
        return _Finished(network, lines, roads, self.faults(lines, roads), cost)

    def _unserved(self, ids: Sequence[str], xy: Floats, missed: list[int]) -> list[Violation]:
        if not missed or not isinstance(self.router, TerrainRouter):
            return []
        return [
            Violation("road_access", ids[i], f"No road reaches {ids[i]}: {reason}.", *xy[i].tolist())
            for i, reason in zip(missed, obstacles_to(self.router, self.entry, xy[missed]), strict=True)
        ]

    def faults(self, lines: Centrelines, roads: list[Road]) -> list[Violation]:
        """Where the finished lines break the radius or the grade."""
        rules, settings = self.router.rules, self.settings
        tight = f"bends more tightly than `roads.min_turn_radius_m`, {settings.min_turn_radius_m:g} m"
        found = [road_violation("road_turn_radius", roads, place, tight) for place in lines.tight]
        if rules.elevation is not None:
            for grade, place in steep_places(lines.roads + lines.heads, rules.elevation, rules.max_grade):
                steep = f"climbs at {100 * grade:.2f} %, and `roads.max_grade_pct` is {settings.max_grade_pct:g}"
                fault = steep if np.isfinite(grade) else "crosses a gap in `site.elevation`"
                found.append(road_violation("road_grade", roads, place, fault))
        return found


def road_violation(rule: str, roads: Sequence[Road], place: Floats, fault: str) -> Violation:
    name = road_id(int(np.argmin(shapely.distance([road.line for road in roads], shapely.Point(place)))))
    return Violation(rule, name, f"Road {name} {fault}.", *place.tolist())
