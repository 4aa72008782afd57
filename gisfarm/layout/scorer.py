"""Builds the tables from which the kernels score a layout."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisfarm.arrays import Floats
from gisfarm.costs import CostModel, soil_factor
from gisfarm.energy.incremental_tables import SearchWind, wake_tables
from gisfarm.energy.model import EnergyModel
from gisfarm.inputs import Inputs
from gisfarm.layout.farm import COST, GROSS, Farm, Ground, Prices, empty_farm, score_layouts
from gisfarm.layout.fields import Nodes
from gisfarm.layout.networks import ROAD, NetworkEstimate, estimate_networks, no_networks
from gisfarm.layout.objective import objective_of, score
from gisfarm.layout.rules import Rules
from gisfarm.networks import Networks
from gisfarm.roads.pads import level_pad_cost
from gisfarm.threads import map_threads
from gisfarm.turbines import Layout

BATCH = 32


class Scorer:
    """`coarse` prices are for searching; `fine` ones, on all the climate's directions, for polishing.

    `turbine_worth` is what the score of a typical farm loses if one turbine yields nothing.
    """

    def __init__(
        self,
        inputs: Inputs,
        energy: EnergyModel,
        networks: Networks,
        rules: Rules,
        land: shapely.Geometry,
        within_s: float,
    ) -> None:
        project, site = inputs.project, inputs.site
        count = (rules.least + rules.most + 1) // 2
        estimate = no_networks()
        if project.layout.objective not in ("energy", "efficiency"):
            estimate = estimate_networks(networks, site, land, rules.rated_kw.mean(), count, within_s)
        nodes = Nodes.over(land, site.locked.layout.xy)
        self._energy, self._most = energy, rules.most
        self._wind = SearchWind.at(energy, nodes.xy)
        self._near = shapely.get_coordinates(land.representative_point())[0]
        ground = _ground(inputs, networks, nodes, self._wind, estimate)
        wakes, self._neighbours = wake_tables(energy, self._wind, self._near, fine=False)

        typical = ground.values.reshape(len(inputs.types), -1, 4)[:, nodes.near].mean(axis=(0, 1))
        fixed_cost = float(project.costs.fixed_cost + estimate.fixed_cost)
        cost, mwh = float(fixed_cost + count * typical[COST]), float(count * typical[GROSS])
        objective = objective_of(project, estimate.loss_share, cost, mwh)
        self.turbine_worth = 100 * (
            score(objective, cost, mwh * (1 - 0.01 / count), mwh) - score(objective, cost, mwh, mwh)
        )
        hub_m = np.array([kind.hub_height_m for kind in inputs.types], float)
        self.coarse = Prices(
            ground, wakes, estimate.tables, objective, hub_m, rules.rated_kw, fixed_cost, len(self._neighbours)
        )

    @cached_property
    def fine(self) -> Prices:
        return self.coarse._replace(wakes=wake_tables(self._energy, self._wind, self._near, fine=True)[0])

    def farm(self, prices: Prices, most: int | None = None) -> Farm:
        return empty_farm(prices, self._neighbours, most or self._most)

    def scores(self, layouts: Sequence[Layout]) -> Floats:
        def batch(start: int) -> Floats:
            these = layouts[start : start + BATCH]
            counts, scores = [len(layout) for layout in these], np.empty(len(these))
            xy = np.ascontiguousarray(np.concatenate([layout.xy for layout in these]), float)
            kind = np.concatenate([layout.kind for layout in these]).astype(np.int64)
            score_layouts(self.coarse, self.farm(self.coarse, max(counts)), xy, kind, np.cumsum([0, *counts]), scores)
            return scores

        return np.concatenate([np.empty(0), *map_threads(batch, range(0, len(layouts), BATCH))])


def _ground(inputs: Inputs, networks: Networks, nodes: Nodes, wind: SearchWind, estimate: NetworkEstimate) -> Ground:
    project, site = inputs.project, inputs.site
    roads = networks.roads if estimate.tables.rate_per_m[ROAD] else None
    ground_m = nodes.sample(site.elevation.at if site.elevation else None)
    access_m = nodes.sample(roads.access_cost.at if roads else None)
    soil = soil_factor(project.costs, nodes.sample(site.bearing_kpa.at)) if site.bearing_kpa else 1.0
    pad = level_pad_cost(np.hypot(*np.gradient(ground_m, nodes.cell_m)), roads.settings) if roads else 0.0
    landmark = nodes.spread(KDTree(estimate.tables.landmarks).query(nodes.xy)[1])

    costs = CostModel.of(project, inputs.types)
    per_kw = project.costs.development_per_kw + estimate.cost_per_kw
    if project.layout.objective != "weighted":  # which weighs capital alone
        per_kw += costs.lifetime_cost(0, 1)
    values, labels = [], []
    for k, kind in enumerate(inputs.types):
        cost = costs.turbine[k] + per_kw * kind.rated_kw + costs.foundation[k] * soil + pad
        values.append(np.stack(np.broadcast_arrays(nodes.spread(wind.gross_mwh[k]), cost, ground_m, access_m), axis=-1))
        labels.append(np.stack([nodes.spread(wind.loss_table[k]), landmark], axis=-1))
    return Ground(nodes.west, nodes.south, nodes.cell_m, np.array(values), np.array(labels, np.int32))
