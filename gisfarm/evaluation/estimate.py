"""The networks of a layout, measured without routing them, for `assess`.

As in the search, a line costs its straight length times the detour between the landmarks nearest to its ends.
Roads are a spanning tree from the existing roads. Feeders are Esau and Williams's tree, which keeps their limits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from gisfarm.civil.design import CivilEstimate
from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.effort import Effort
from gisfarm.core.violations import Violation
from gisfarm.costs.civil import AreaKind, AreaQuantity, CivilQuantities, ClearedArea, RoadQuantity
from gisfarm.electrical import checks
from gisfarm.electrical.estimate import estimate_electrical
from gisfarm.electrical.names import fresh_ids
from gisfarm.electrical.planner import SPUR_WINDS, ElectricalPlanner
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.turbine import TurbineType
from gisfarm.geo.trees import spanning_tree
from gisfarm.layout.networks import CABLE, FORKS_SAVE, ROAD, NetworkTables, estimate_networks
from gisfarm.networks import Networks, Works
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.planner import RoadPlanner
from gisfarm.roads.quantities import levelling_m3
from gisfarm.site.cover import WORKING_STRIP_M, Clearing, cleared_m2
from gisfarm.site.foundations import discs, foundations_of
from gisfarm.site.model import Site
from gisfarm.site.turbines import Layout, Turbines

_AROUND_M = 500.0  # without a boundary, landmarks reach this far beyond the turbines
_SLOPE_OVER_M = 20.0


@dataclass(frozen=True, eq=False)
class NetworkEstimator:
    """Estimates the works that `networks` would design.

    Without `substations`, they stand where the project says, or at the best of the landmarks.
    `loss_over_output` is the loss factor over the capacity factor, which hardly depends on the layout.
    """

    networks: Networks
    site: Site
    tables: NetworkTables
    loss_over_output: float
    substations: Floats | None = None

    @classmethod
    def of(cls, networks: Networks, site: Site, energy: EnergyModel) -> Self:
        given = site.given.layout
        land = shapely.MultiPoint(given.xy).convex_hull.buffer(_AROUND_M) if site.buildable.is_empty else site.buildable
        turbine_kw = given.each(energy.types, "rated_kw").mean()
        tables = estimate_networks(networks, site, land, turbine_kw, len(given), np.inf).tables
        year = energy.generation(given)
        output = year.power_kw.sum(axis=1) / (turbine_kw * len(given))
        ratio = float(year.probability @ output**2 / max(year.probability @ output, 1e-9))
        return cls(networks, site, tables, ratio)

    def design(self, turbines: Turbines, energy: EnergyModel, effort: Effort) -> Works:
        layout, roads, electrical = turbines.layout, self.networks.roads, self.networks.electrical
        rated_kw = layout.each(energy.types, "rated_kw")
        stations = self._stations(electrical, layout.xy, rated_kw) if electrical else np.empty((0, 2))
        ids, xy = turbines.ids + fresh_ids("S", len(stations), turbines.ids), np.vstack([layout.xy, stations])
        road_parent, civil = np.full(len(xy), len(xy)), None
        if roads:
            served = len(xy) if not electrical or electrical.has_station else len(layout)
            parent, civil = self._road_tree(roads, ids[:served], xy[:served], layout, energy.types)
            road_parent[:served] = np.where(parent == served, len(xy), parent)
        if not electrical:
            return Works(civil)
        checks.check_places(ids, xy, len(rated_kw))
        waked_mwh, metres = energy.annual(layout).waked_mwh.sum(), self._metres(CABLE, xy, xy)
        by_hand = self.substations is not None
        return Works(
            civil,
            estimate_electrical(
                electrical, ids, xy, rated_kw, waked_mwh, road_parent, metres, self.loss_over_output, by_hand
            ),
        )

    def _metres(self, network: int, these: Floats, those: Floats) -> Floats:
        """Return the equivalent metres from each of these to each of those."""
        near, other = (cdist(xy, self.tables.landmarks).argmin(axis=1) for xy in (these, those))
        return cdist(these, those) * self.tables.detour[network][np.ix_(near, other)]

    def _stations(self, electrical: ElectricalPlanner, xy: Floats, rated_kw: Floats) -> Floats:
        given, tables = self.site.substations if self.substations is None else self.substations, self.tables
        if len(given):
            return given
        spots = tables.landmarks[: tables.stations.max() + 1]
        metres, clear_m = self._metres(CABLE, spots, xy), cdist(spots, xy).min(axis=1)
        roads = self.networks.roads
        spur_m = np.fmin(roads.access_cost.at(spots), SPUR_WINDS * clear_m) if roads else 0.0
        own = tables.rate_per_m[CABLE] * metres.min(axis=1) + self.networks.road_cost_per_m * spur_m
        options = [np.unique(option) for option in tables.stations]
        cost = tables.station_cost + [
            tables.haul_per_m_kw * metres[option].min(axis=0) @ rated_kw + own[option].sum() for option in options
        ]
        unfit = [len(option) > len(xy) or (clear_m[option] < electrical.setback_m).any() for option in options]
        return spots[options[np.lexsort((cost, unfit))[0]]]

    def _road_tree(
        self, roads: RoadPlanner, ids: tuple[str, ...], xy: Floats, layout: Layout, types: Sequence[TurbineType]
    ) -> tuple[Ints, CivilEstimate]:
        """Return the point from which each is reached, where `len(xy)` is an existing road, and the works."""
        access_m = roads.access_cost.at(xy)
        served = np.flatnonzero(np.isfinite(access_m))
        metres = self._metres(ROAD, xy[served], xy[served])
        parent, total_m = np.full(len(xy), len(xy)), 0.0
        if len(served):
            order, above = spanning_tree(metres, access_m[served])
            total_m = FORKS_SAVE * np.column_stack([metres, access_m[served]])[order, above].sum()
            parent[served[order]] = np.append(served, len(xy))[above]
        areas = self._platforms(roads.settings, xy, layout, types, parent)
        missed = [
            Violation("road_access", ids[i], f"No road reaches {ids[i]}.", *xy[i].tolist())
            for i in np.flatnonzero(~np.isfinite(access_m))
        ]
        cleared: list[ClearedArea] = []
        if (clearing := self.site.clearing) and not roads.settings.through_towers:
            along_m2 = self._cleared_along_m2(clearing, xy, parent, served)
            # The detours between landmarks already hold the cost of clearing, which now gets its own line.
            total_m = max(total_m - float(along_m2 @ clearing.per_m2) / roads.rates.road_per_m, 0.0)
            areas_m2 = along_m2 + self._cleared_at_plots_m2(clearing, roads.settings, xy, layout)
            cleared = list(map(ClearedArea, areas_m2, clearing.per_m2))
        return parent, CivilEstimate(CivilQuantities([RoadQuantity(total_m)], areas, 0, True, cleared), missed)

    def _cleared_along_m2(self, clearing: Clearing, xy: Floats, parent: Ints, served: Ints) -> Floats:
        """Return the area of each class that straight roads would clear."""
        points = shapely.points(xy)
        sources = np.append(points, self.site.main_roads)[parent[served]]
        half_m = FORKS_SAVE * clearing.strip_m["roads"] / 2
        strips = shapely.buffer(shapely.shortest_line(points[served], sources), half_m, cap_style="flat")
        return clearing.cover.areas_m2(shapely.union_all(strips))

    def _cleared_at_plots_m2(self, clearing: Clearing, settings: RoadSettings, xy: Floats, layout: Layout) -> Floats:
        """Return the area of each class that hardstands and yards would clear, each as a disc of its size."""
        typical_m2 = np.array([cleared_m2(each) for each in self.networks.civil.typical] if self.networks.civil else [])
        yard_m2 = (settings.yard_length_m + 2 * WORKING_STRIP_M) * (settings.yard_width_m + 2 * WORKING_STRIP_M)
        areas_m2 = np.append(typical_m2[layout.kind], [yard_m2] * (len(xy) - len(layout)))
        return clearing.cover.areas_m2(shapely.union_all(discs(xy, np.sqrt(areas_m2 / np.pi))))

    def _platforms(
        self, settings: RoadSettings, xy: Floats, layout: Layout, types: Sequence[TurbineType], parent: Ints
    ) -> list[AreaQuantity]:
        """Count each platform as a crane pad of its size.

        An entrance or a dead end takes two flares, each the corner between a square and a quarter circle of the
        turning radius R: (1 − π/4) R².
        """
        slope, count = self._slope(xy), len(layout)

        def levelled(kind: AreaKind, at: Floats, length_m: float, width_m: float) -> list[AreaQuantity]:
            return [AreaQuantity(kind, length_m * width_m, m3) for m3 in levelling_m3(at, length_m, width_m)]

        typical = self.networks.civil.typical if self.networks.civil else []
        areas = [
            area
            for kind, hardstand in enumerate(typical)
            for area in levelled("crane_pads", slope[:count][layout.kind == kind], *hardstand.pad_size_m)
        ]
        if not settings.through_towers:
            diameter_m = foundations_of(self.site, types, layout, settings.foundation_diameter_m)[0].mean()
            ends = np.concatenate([np.flatnonzero(parent == len(xy)), np.setdiff1d(np.arange(count), parent)])
            side_m, flare_m = np.sqrt(np.pi / 4) * diameter_m, np.sqrt(1 - np.pi / 4) * settings.min_turn_radius_m
            areas += levelled("foundations", slope[:count], side_m, side_m)
            areas += 2 * levelled("road_areas", slope[ends], flare_m, flare_m)
            areas += levelled("substation_yards", slope[count:], settings.yard_length_m, settings.yard_width_m)
        return areas

    def _slope(self, xy: Floats) -> Floats:
        if (ground := self.site.elevation) is None:
            return np.zeros(len(xy))
        east, north = (ground.at(xy + step) - ground.at(xy - step) for step in _SLOPE_OVER_M * np.eye(2))
        return np.nan_to_num(np.hypot(east, north) / (2 * _SLOPE_OVER_M))
