"""Builds the tables from which the kernels score a layout."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisfarm.constraints.base import Rules
from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.threads import map_threads
from gisfarm.costs.dismantling import dismantling_cost
from gisfarm.energy.incremental_tables import wake_tables
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.search_wind import SearchWind
from gisfarm.layout.farm import COST, GROSS, GROUND, FarmState, NodeValues, ScoreTables, empty_farm, score_layouts
from gisfarm.layout.fields import NodeGrid
from gisfarm.layout.networks import ROAD, NetworkEstimate, estimate_networks, no_networks
from gisfarm.layout.objective import ExportLimit, as_sold, export_limit, objective_of, score
from gisfarm.layout.receptors import WatchedLimit
from gisfarm.layout.sums import SumTables, sum_tables
from gisfarm.model.inputs import Inputs
from gisfarm.networks import Networks
from gisfarm.roads.quantities import levelling_m3
from gisfarm.site.cover import cleared_m2
from gisfarm.site.turbines import Layout

BATCH = 32
FIRM_PENALTY = 100.0  # in turbines, for an excess of one whole limit at a receptor
SAMPLED_HUBS = 2000
MOST_PLACES = 6000  # that have a wind pattern of their own; the nodes between them take the nearest


class Scorer:
    """`coarse` prices are for searching; `fine` ones, on all the climate's directions, for polishing.

    `turbine_worth` is what the score of a typical farm loses if one turbine yields nothing: `turbine_mwh`.
    """

    def __init__(
        self,
        inputs: Inputs,
        energy: EnergyModel,
        networks: Networks,
        rules: Rules,
        land: shapely.Geometry,
        locked: Layout,
        within_s: float,
        typical_layout: Callable[[], Layout],
    ) -> None:
        project, site = inputs.project, inputs.site
        count = (rules.least + rules.most + 1) // 2
        estimate = no_networks()
        if project.layout.objective not in ("energy", "efficiency"):
            estimate = estimate_networks(networks, site, land, rules.new_kw.mean(), count, within_s)
        nodes = NodeGrid.over(land, locked.xy)
        self._near = shapely.get_coordinates(land.representative_point())[0]
        energy, margin = as_sold(inputs, energy, self._near)
        self._energy, self._most = energy, rules.most
        self._wind = SearchWind.at(energy, nodes.xy)
        self._places, place = nodes.thinned(MOST_PLACES if self._wind.varies_by_direction else 1)
        ground = _ground(inputs, networks, nodes, self._wind, place, estimate, rules)
        wakes, self._neighbours = wake_tables(energy, self._wind, self._near, self._places, fine=False)

        typical = ground.values.reshape(len(rules.types), -1, 4)[:, nodes.near].mean(axis=(0, 1))
        fixed_cost = float(project.costs.fixed_cost + estimate.fixed_cost)
        fixed_cost += dismantling_cost(project.costs, inputs.dismantled_kw)
        cost, mwh = float(fixed_cost + count * typical[COST]), float(count * typical[GROSS])
        objective = objective_of(project, margin, estimate.loss_share, cost, mwh)
        self.turbine_worth = 100 * (
            score(objective, cost, mwh * (1 - 0.01 / count), mwh) - score(objective, cost, mwh, mwh)
        )
        hub_m = np.array([kind.hub_height_m for kind in rules.types], float)
        self.turbine_mwh = mwh / count
        some = nodes.near[:: len(nodes.near) // SAMPLED_HUBS + 1]
        hub_z = hub_m[0] + ground.values[0, :, :, GROUND].flat[some]
        hubs = np.column_stack([nodes.xy[:: len(nodes.near) // SAMPLED_HUBS + 1], hub_z])
        self.limits = tuple(WatchedLimit.of(limit, locked, hubs) for limit in rules.sums)
        self._like = np.arange(wakes.kinds)
        self._like[self._neighbours[:, 3].astype(int)] = energy.neighbours.layout.kind
        self.coarse = ScoreTables(
            ground,
            wakes,
            estimate.tables,
            objective,
            hub_m,
            rules.rated_kw,
            fixed_cost,
            len(self._neighbours),
            self._sum_tables(self.limits),
            float(FIRM_PENALTY * self.turbine_worth),
            energy.elevation is not None,
            _export_limit(inputs, energy, rules, typical_layout, estimate.loss_share),
        )

    def _sum_tables(self, limits: Sequence[WatchedLimit]) -> SumTables:
        return sum_tables([each.for_search for each in limits], len(self._neighbours) + self._most + 1, self._like)

    def with_limits(self, prices: ScoreTables, limits: Sequence[WatchedLimit]) -> ScoreTables:
        return prices._replace(sums=self._sum_tables(limits))

    @cached_property
    def fine(self) -> ScoreTables:
        return self.coarse._replace(wakes=wake_tables(self._energy, self._wind, self._near, self._places, fine=True)[0])

    def farm(self, prices: ScoreTables, most: int | None = None) -> FarmState:
        return empty_farm(prices, self._neighbours, most or self._most)

    def scores(self, layouts: Sequence[Layout], prices: ScoreTables | None = None) -> Floats:
        def batch(start: int) -> Floats:
            return self._scored(layouts[start : start + BATCH], prices or self.coarse)[0]

        return np.concatenate([np.empty(0), *map_threads(batch, range(0, len(layouts), BATCH))])

    def shares(self, layout: Layout, prices: ScoreTables) -> list[Floats]:
        """For each limit on a sum, the share of it that each watched receptor has in its worst channel."""
        totals, found = self._scored([layout], prices)[1].sums.totals, []
        for head in prices.sums.headers:
            skipped, rows = (prices.neighbours, len(layout)) if head["first"] < 0 else (0, head["end"] - head["first"])
            start = head["totals"] + skipped * head["channels"]
            found.append(totals[start : start + rows * head["channels"]].reshape(rows, head["channels"]).max(axis=1))
        return found

    def _scored(self, layouts: Sequence[Layout], prices: ScoreTables) -> tuple[Floats, FarmState]:
        counts, scores = [len(layout) for layout in layouts], np.empty(len(layouts))
        xy = np.ascontiguousarray(np.concatenate([layout.xy for layout in layouts]), float)
        kind = np.concatenate([layout.kind for layout in layouts]).astype(np.int64)
        score_layouts(prices, farm := self.farm(prices, max(counts)), xy, kind, np.cumsum([0, *counts]), scores)
        return scores, farm


def _export_limit(
    inputs: Inputs, energy: EnergyModel, rules: Rules, typical_layout: Callable[[], Layout], loss_share: float
) -> ExportLimit:
    """Only the objectives that sell the net energy feel it."""
    limit_mw = inputs.project.losses.export_limit_mw
    if not limit_mw or inputs.project.layout.objective not in ("lcoe", "npv"):
        return ExportLimit()
    layout = typical_layout()
    probability, farm_kw = energy.farm_power(layout)
    output_per_kw = farm_kw * (1 - loss_share) / rules.rated_kw[layout.kind].sum()
    most_kw = min(rules.most * rules.rated_kw.max(), rules.max_kw)
    return export_limit(probability, output_per_kw, 1000 * limit_mw, most_kw)


def _ground(
    inputs: Inputs,
    networks: Networks,
    nodes: NodeGrid,
    wind: SearchWind,
    place: Ints,
    estimate: NetworkEstimate,
    rules: Rules,
) -> NodeValues:
    project, site = inputs.project, inputs.site
    roads = networks.roads if estimate.tables.rate_per_m[ROAD] else None
    ground_m = nodes.sample(site.elevation.at if site.elevation else None)
    access_m = nodes.sample(roads.access_cost.at if roads else None)
    bearing_kpa = nodes.sample(site.bearing_kpa.at) if site.bearing_kpa else np.array(np.nan)
    clearing_per_m2 = nodes.sample(site.clearing.at if site.clearing else None)
    slope = np.hypot(*np.gradient(ground_m, nodes.cell_m))
    landmark = nodes.spread(KDTree(estimate.tables.landmarks).query(nodes.xy)[1])
    place = nodes.spread(place.astype(float)).astype(np.int64)

    for_life = project.layout.objective != "weighted"  # which weighs capital alone
    values, labels = [], []
    for k, kind in enumerate(rules.base_kind):
        pad = 0.0
        if roads and networks.civil:
            length_m, width_m = networks.civil.typical[kind].pad_size_m
            pad = roads.rates.area_cost(length_m * width_m, levelling_m3(slope, length_m, width_m))
            pad += clearing_per_m2 * cleared_m2(networks.civil.typical[kind])
        cost = networks.rates.turbines.added_cost(kind, bearing_kpa, for_life=for_life)
        cost = cost + estimate.cost_per_kw * rules.rated_kw[k] + pad
        values.append(np.stack(np.broadcast_arrays(nodes.spread(wind.gross_mwh[k]), cost, ground_m, access_m), axis=-1))
        labels.append(np.stack([nodes.spread(wind.loss_table[k]), landmark, place], axis=-1))
    return NodeValues(nodes.west, nodes.south, nodes.cell_m, np.array(values), np.array(labels, np.int32))
