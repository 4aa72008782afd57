"""Builds the tables from which the kernels score a layout."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from gisfarm.arrays import Floats
from gisfarm.costs import CostModel, present_worth, soil_factor
from gisfarm.energy.incremental_tables import SearchWind, wake_tables
from gisfarm.energy.model import EnergyModel
from gisfarm.inputs import Inputs
from gisfarm.layout.farm import Farm, Ground, Prices, empty_farm, score_layouts
from gisfarm.layout.fields import Nodes
from gisfarm.layout.networks import estimate_networks, no_networks
from gisfarm.layout.objective import objective_of
from gisfarm.layout.rules import Rules
from gisfarm.networks import Networks
from gisfarm.threads import map_threads
from gisfarm.turbines import Layout

BATCH = 32


class Scorer:
    """`coarse` prices are for searching; `fine` ones, on all the climate's directions, for polishing."""

    def __init__(
        self, inputs: Inputs, energy: EnergyModel, networks: Networks, rules: Rules, land: shapely.Geometry
    ) -> None:
        project, site, types = inputs.project, inputs.site, inputs.types
        self._energy, self._most = energy, rules.most
        count = (rules.least + rules.most + 1) // 2
        priced = project.layout.objective not in ("energy", "efficiency")
        estimate = (
            estimate_networks(networks, site, land, rules.rated_kw.mean(), count) if priced else no_networks()
        )

        nodes = Nodes.over(land, site.locked.layout.xy)
        self._wind = SearchWind.at(energy, nodes.xy)
        ground_m = nodes.sample(site.elevation.at if site.elevation else None)
        access_m = nodes.sample(networks.roads.access_cost.at if priced and networks.roads else None)
        soil = soil_factor(project.costs, nodes.sample(site.bearing_kpa.at)) if site.bearing_kpa else 1.0
        landmark = nodes.spread(KDTree(estimate.tables.landmarks).query(nodes.xy)[1])

        costs = CostModel.of(project, types)
        per_kw = project.costs.development_per_kw + estimate.cost_per_kw
        if project.layout.objective != "weighted":
            per_kw += present_worth(project.costs) * costs.operation_per_year(1.0)
        values, labels = [], []
        for k, kind in enumerate(types):
            cost = costs.turbine[k] + per_kw * kind.rated_kw + costs.foundation[k] * soil
            gross_mwh = nodes.spread(self._wind.gross_mwh[k])
            values.append(np.stack(np.broadcast_arrays(gross_mwh, cost, ground_m, access_m), axis=-1))
            labels.append(np.stack([nodes.spread(self._wind.loss_table[k]), landmark], axis=-1))
        ground = Ground(nodes.west, nodes.south, nodes.cell_m, np.array(values), np.array(labels, np.int32))

        fixed_cost = float(project.costs.fixed_cost + estimate.fixed_cost)
        self.turbine_mwh, self.turbine_cost = ground.values.reshape(len(types), -1, 4)[
            :, nodes.near, :2
        ].mean((0, 1))
        self.typical_mwh, self.typical_cost = count * self.turbine_mwh, fixed_cost + count * self.turbine_cost
        losses = project.losses
        net_share = (
            (1 - losses.availability_pct / 100) * (1 - losses.other_pct / 100) * (1 - estimate.loss_share)
        )
        objective = objective_of(project, net_share, float(self.typical_cost), float(self.typical_mwh))
        hub_m = np.array([kind.hub_height_m for kind in types], float)
        self._near = shapely.get_coordinates(land.representative_point())[0]
        wakes, self._neighbours = wake_tables(energy, self._wind, self._near, fine=False)
        self.coarse = Prices(
            ground,
            wakes,
            estimate.tables,
            objective._make(map(float, objective)),
            hub_m,
            rules.rated_kw,
            fixed_cost,
            len(self._neighbours),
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
            score_layouts(
                self.coarse, self.farm(self.coarse, max(counts)), xy, kind, np.cumsum([0, *counts]), scores
            )
            return scores

        return np.concatenate([np.empty(0), *map_threads(batch, range(0, len(layouts), BATCH))])
