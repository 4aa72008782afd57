"""Does the energy that the search gains survive wind directions that it never saw?"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

import gisfarm
from benchmarks.common import SITES, markdown, publish
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.energy.model import EnergyModel
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.layout.methods import auto
from gisfarm.layout.problem import LayoutProblem
from gisfarm.model.inputs import load_inputs
from gisfarm.site.turbines import Layout


def half_step_on(energy: EnergyModel) -> EnergyModel:
    """The same wind, sampled midway between its 1° bins."""
    climate = energy.wind.climate
    between = (climate.probability + np.roll(climate.probability, -1, axis=0)) / 2
    shifted = replace(climate, direction_deg=climate.direction_deg + 0.5, probability=between)
    return replace(energy, wind=SimpleNamespace(climate=shifted, local=energy.wind.local))


def efficiency_pct(energy: EnergyModel, layout: Layout) -> float:
    result = energy.annual(layout)
    return 100 * result.waked_mwh.sum() / result.gross_mwh.sum()


def gain_pct(problem: LayoutProblem, energy: EnergyModel, layout: Layout) -> float:
    """Points of efficiency over the mean of ten random layouts of the same turbines."""
    chance = [problem.packer.scattered(np.random.default_rng(seed), layout.kind) for seed in range(10)]
    return efficiency_pct(energy, layout) - np.mean([efficiency_pct(energy, other) for other in chance])


def main() -> None:
    rows = []
    for name, path in SITES.items():
        project = gisfarm.load_project(path, {"layout.objective": "energy"})
        evaluator = Evaluator.of(load_inputs(project, Notes()))
        problem = LayoutProblem.of(evaluator.constraints, evaluator.networks)
        found = auto.search(problem, Effort())
        layout, models = found.layouts[0], (problem.energy, half_step_on(problem.energy))
        energies = [-found.history[-1].score, *(model.annual(layout).waked_mwh.sum() for model in models)]
        gains = [gain_pct(problem, model, layout) for model in models]
        rows.append([name, *(f"{mwh:,.0f}" for mwh in energies), *(f"{gain:.3f}" for gain in gains)])
    header = ["Site", "Search's estimate, MWh", "Exact, MWh", "Shifted, MWh", "Gain, points", "Gain when shifted"]
    publish("shifted-bins", markdown(header, rows))


if __name__ == "__main__":
    main()
