"""Designs the access roads of a site, for one layout after another."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from gisfarm.arrays import Bools, Floats
from gisfarm.effort import Effort
from gisfarm.parts import Part, Violation
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.access import entry_shape, obstacles_to, reachable_land
from gisfarm.roads.centrelines import Centrelines, centrelines
from gisfarm.roads.checks import steep_places
from gisfarm.roads.links import aligned_network
from gisfarm.roads.open_tree import open_tree
from gisfarm.roads.pads import crane_pads, pad_room_m
from gisfarm.roads.plan import Plan, Task, spanning_tree
from gisfarm.roads.quantities import Road, by_kind, measured, upgrade_share
from gisfarm.roads.report import pads_part, road_violation, roads_part
from gisfarm.roads.terrain_tree import terrain_tree
from gisfarm.routing.router import Router, TerrainRouter
from gisfarm.routing.rules import Rules
from gisfarm.site.model import Site
from gisfarm.site.surface import Surface

STAGE = "roads"
TRACK_M = 2.0  # how closely a road follows a track to get its whole discount


def steiner_tree(task: Task, effort: Effort) -> Plan:
    return terrain_tree(task, task.router, effort) if isinstance(task.router, TerrainRouter) else open_tree(task)


METHODS: dict[str, Callable[[Task, Effort], Plan]] = {"auto": steiner_tree, "spanning-tree": spanning_tree}


class RoadPlanner:
    def __init__(self, site: Site, settings: RoadSettings) -> None:
        self.site, self.settings = site, settings
        self.entry = entry_shape(site)
        rules = replace(
            Rules.of(site, "roads", settings.cost_per_km),
            bearing_kpa=site.bearing_kpa,
            favoured_m=TRACK_M,
            clearance_m=settings.width_m / 2,
            max_grade=settings.max_grade_pct / 100,
            radius_m=settings.min_turn_radius_m,
            bench=settings.width_m**2 * settings.earthworks_per_m3 * 1000 / settings.cost_per_km,
        )
        self.router = Router.under(rules).favouring(site.tracks, upgrade_share(settings))

    @cached_property
    def access_cost(self) -> Surface:
        """Equivalent metres from the existing roads; infinite where no road can go."""
        return self.router.cost_field(self.entry)

    def reachable(self, land: shapely.Geometry) -> shapely.Geometry:
        """The part of the land that a road can surely reach."""
        if land.is_empty or not isinstance(self.router, TerrainRouter):
            return land
        return reachable_land(self.router, self.entry, land, pad_room_m(self.settings))

    def design(self, ids: Sequence[str], xy: Floats, is_turbine: Bools, effort: Effort) -> Part:
        """Roads to every point that can have one, and a pad at each turbine. The rest are violations."""
        effort.progress(STAGE, 0.0)
        xy, is_turbine = np.asarray(xy, float).reshape(-1, 2), np.asarray(is_turbine, bool)
        served = self._served(xy)
        lines, lost = self._network(xy[served], effort)
        served[np.flatnonzero(served)[lost]] = False

        rules, settings = self.router.rules, self.settings
        pieces = [piece for road in lines.roads for piece in by_kind(road, self.site.tracks)]
        pieces += [(shapely.LineString(head), "turning_head") for head in lines.heads]
        roads = [measured(line, kind, rules, settings) for line, kind in pieces]
        part = roads_part(roads)
        part.violations = self._unserved(ids, xy, served) + self._faults(lines, roads)
        padded = np.flatnonzero(is_turbine & served & (settings.pad_length_m * settings.pad_width_m > 0))
        pads = crane_pads(xy[padded], lines.roads, self.site.boundary, rules, settings)
        part.add(pads_part([ids[i] for i in padded], xy[padded], pads))
        effort.progress(STAGE, 1.0)
        return part

    def _served(self, xy: Floats) -> Bools:
        if not isinstance(self.router, TerrainRouter):
            return np.ones(len(xy), bool)
        ports = self.router.lattice.usable(self.router.point_ports(xy))
        reached = np.isfinite(self.router.labels_from(self.entry).cost[ports.node])
        return np.isin(np.arange(len(xy)), ports.point[reached])

    def _network(self, xy: Floats, effort: Effort) -> tuple[Centrelines, list[int]]:
        """The centrelines, and the points that they fail to reach after all."""
        if not len(xy):
            return Centrelines(), []
        task = Task(self.router, self.entry, self.access_cost, xy)
        plan = METHODS[self.settings.method](task, effort.share(0.4))
        effort.progress(STAGE, 0.4)
        network = aligned_network(task, plan, effort)
        effort.progress(STAGE, 0.8)
        # The paper's roads turn on the spot at turbines, and a trial need not look good.
        blend = self.settings.method == "auto" and effort.work >= 0.5
        return centrelines(self.router.rules, network, effort, blend=blend), network.lost

    def _unserved(self, ids: Sequence[str], xy: Floats, served: Bools) -> list[Violation]:
        if served.all() or not isinstance(self.router, TerrainRouter):
            return []
        missed = np.flatnonzero(~served)
        return [
            Violation("road_access", ids[i], f"No road reaches {ids[i]}: {reason}.", *xy[i].tolist())
            for i, reason in zip(missed, obstacles_to(self.router, self.entry, xy[missed]), strict=True)
        ]

    def _faults(self, lines: Centrelines, roads: list[Road]) -> list[Violation]:
        rules, settings = self.router.rules, self.settings
        tight = f"bends more tightly than `roads.min_turn_radius_m`, {settings.min_turn_radius_m:g} m"
        found = [road_violation("road_turn_radius", roads, place, tight) for place in lines.tight]
        if rules.elevation is not None:
            for grade, place in steep_places(lines.roads + lines.heads, rules.elevation, rules.max_grade):
                steep = f"climbs at {100 * grade:.2f} %, and `roads.max_grade_pct` is {settings.max_grade_pct:g}"
                fault = steep if np.isfinite(grade) else "crosses a gap in `site.elevation`"
                found.append(road_violation("road_grade", roads, place, fault))
        return found
