"""The collector's busbars: which feeders each takes, and the transformer that joins it to the export line."""

from itertools import count
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats, Ints
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.powerflow import Complexes, reactive_share
from gisfarm.electrical.tree import Tree
from gisfarm.energy.model import Generation
from gisfarm.project.electrical import GridSettings, SubstationSettings

STANDARD_MVA = np.outer([1, 10, 100, 1000], [1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8]).ravel().round(2)
BUSBAR_A = 2500.0  # what common medium-voltage switchgear carries
USUAL_POWER_FACTOR = 0.95
ABSORBED = 0.2  # kvar that transformer and export line take for each kW, at most
NO_LOAD_SHARE = 0.3  # of a transformer's yearly loss


class Busbars(NamedTuple):
    """`of_section` gives each cable section's busbar; the rest have an entry for each busbar.

    `impedance_pu` is on the transformer's own rating. Where there is no transformer, `rating_mva` is infinite.
    """

    of_section: Ints
    substation: Ints
    capacity_kw: Floats
    rating_mva: Floats
    impedance_pu: Complexes
    no_load_kw: Floats

    @property
    def transformed(self) -> bool:
        return bool(np.isfinite(self.rating_mva).all())


def needs_transformer(settings: SubstationSettings, voltage_kv: float, grid: GridSettings) -> bool:
    return voltage_kv != grid.voltage_kv or settings.transformer_mva is not None


def plan_busbars(
    tree: Tree,
    rated_kw: Floats,
    generation: Generation,
    settings: SubstationSettings,
    cable_costs: CableCosts,
    grid: GridSettings,
    exported_share: float,
) -> Busbars:
    """Each transformer has a busbar of its own, which keeps the short-circuit current down.

    Transformers carry only the `exported_share` of the rated power.
    """
    transformed = needs_transformer(settings, cable_costs.voltage_kv, grid)
    load_mva = exported_share * tree.gather(rated_kw) / 1000 * _kva_per_kw(settings, cable_costs, grid)
    fits = STANDARD_MVA[np.sqrt(3) * cable_costs.voltage_kv * BUSBAR_A / 1000 >= STANDARD_MVA].max(initial=1)
    largest_mva = (settings.transformer_mva or fits) if transformed else np.inf
    of_node, substation, ratings = np.zeros(len(tree.parent), np.int64), list[int](), list[float]()
    for station, root in enumerate(tree.roots):
        heads = np.flatnonzero(tree.parent == root)
        shared, loads = _share_feeders(load_mva[heads], largest_mva)
        of_node[heads] = len(substation) + shared
        standard = STANDARD_MVA[loads.max() <= STANDARD_MVA].min(initial=max(STANDARD_MVA[-1], loads.max()))
        substation += [station] * len(loads)
        ratings += [(settings.transformer_mva or standard) if transformed else np.inf] * len(loads)
    of_section, rating_mva = of_node[tree.head_of[tree.sections]], np.array(ratings)
    member = of_section[: len(rated_kw)] == np.arange(len(substation))[:, None]
    impedance_pu, no_load_kw = np.zeros(len(ratings), complex), np.zeros(len(ratings))
    if transformed:
        power_kw, power_factor = member @ generation.power_kw.T, cable_costs.settings.power_factor
        power_kw = (
            np.minimum(power_kw, exported_share * (member @ rated_kw)[:, None]) if exported_share < 1 else power_kw
        )
        impedance_pu, no_load_kw = _fit_transformer_losses(
            settings, rating_mva, power_kw, generation.probability, power_factor
        )
    return Busbars(of_section, np.array(substation), member @ rated_kw, rating_mva, impedance_pu, no_load_kw)


def _kva_per_kw(settings: SubstationSettings, cable_costs: CableCosts, grid: GridSettings) -> float:
    """A transformer that we choose has room for the reactive power that grids commonly ask for."""
    shares = [reactive_share(cable_costs.settings.power_factor)]
    if grid.power_factor:
        shares.append(reactive_share(grid.power_factor) + ABSORBED)
    if settings.transformer_mva is None:
        shares.append(reactive_share(USUAL_POWER_FACTOR))
    return float(np.hypot(1, max(shares)))


def _share_feeders(feeder_mva: Floats, largest_mva: float) -> tuple[Ints, Floats]:
    """Return each feeder's busbar and each busbar's load, for the fewest busbars. Large feeders are placed first."""
    for busbars in count(int(np.clip(np.ceil(feeder_mva.sum() / largest_mva - 1e-9), 1, len(feeder_mva)))):
        shared, loads = np.zeros(len(feeder_mva), np.int64), np.zeros(busbars)
        for feeder in np.argsort(-feeder_mva, kind="stable"):
            shared[feeder] = loads.argmin()
            loads[shared[feeder]] += feeder_mva[feeder]
        if loads.max() <= max(largest_mva, feeder_mva.max()) + 1e-9:
            break
    return shared, loads


def _fit_transformer_losses(
    settings: SubstationSettings, rating_mva: Floats, power_kw: Floats, probability: Floats, power_factor: float
) -> tuple[Complexes, Floats]:
    """Return the impedance and no-load loss P₀ that make the mean of P₀ + r S² / S_rated `loss_pct` of the power."""
    mean_loss_kw = settings.loss_pct / 100 * power_kw @ probability
    per_resistance_kw = (power_kw / power_factor) ** 2 @ probability / (1000 * rating_mva)
    impedance = settings.impedance_pct / 100
    # A turbine that hardly ever runs must not give its transformer more resistance than impedance.
    resistance = np.minimum((1 - NO_LOAD_SHARE) * mean_loss_kw / np.maximum(per_resistance_kw, 1e-9), impedance / 2)
    return resistance + 1j * np.sqrt(impedance**2 - resistance**2), mean_loss_kw - resistance * per_resistance_kw
