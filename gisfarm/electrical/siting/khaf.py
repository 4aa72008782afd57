"""The Khaf paper's ways to site a substation, by straight distances."""

import numpy as np
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Floats
from gisfarm.electrical import swarm

SENSITIVITY_WEIGHTS = (0.9, 0.85, 0.8, 0.75, 0.7)  # of the export line, as in the paper's Table 2


def geometric_median(xy: Floats, weight: Floats) -> Floats:
    """Return the point of least weighted distance to the points of `xy`, (..., points, 2), by Weiszfeld's steps."""
    point = xy.mean(axis=-2)
    for _ in range(300):
        pull = weight / (np.linalg.norm(xy - point[..., None, :], axis=-1) + 1e-6)
        point = (pull[..., None] * xy).sum(axis=-2) / pull.sum(axis=-1)[..., None]
    return point


def weighted_point(
    turbines: Floats, grid: Floats, export_weight: float, weighting: str, rng: np.random.Generator
) -> Floats:
    """Return the point of least (1 − w) f₁ + w f₂, with dᵢ its distances to the n turbines and d that to the grid.

    `printed` is the paper's equation 2: f₁ = Σ dᵢ and f₂ = n d. `unscaled` has f₂ = d, as its table 2 does. `scaled` is
    ours: f₁ = Σ dᵢ² / (n σ) and f₂ = d, where σ is the turbines' RMS distance from their centre. Its point lies
    σ w / (2 (1 − w)) from that centre, straight toward the grid.
    """
    spread_m = max(float(np.sqrt(turbines.var(axis=0).sum())), 1.0)

    def cost(points: Floats) -> Floats:
        apart, to_grid = cdist(points, turbines), np.hypot(*(points - grid).T)
        to_turbines = (apart**2).mean(axis=1) / spread_m if weighting == "scaled" else apart.sum(axis=1)
        return (1 - export_weight) * to_turbines + export_weight * to_grid * (
            len(turbines) if weighting == "printed" else 1
        )

    everything = np.vstack([turbines, grid])
    return swarm.minimise(cost, everything.min(axis=0), everything.max(axis=0), rng)
