"""Particle swarm optimisation, with the settings of the Khaf paper."""

from collections.abc import Callable

import numpy as np

from gisfarm.core.arrays import Floats

INERTIA = 0.7298
PULL = 1.4962
TOP_SPEED = 0.1  # of the range
PARTICLES = 100
ROUNDS = 100


def minimise(cost: Callable[[Floats], Floats], low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    """Return the best point found in the box. `cost` takes all the particles at once, a row each."""
    position = rng.uniform(low, high, (PARTICLES, len(low)))
    velocity = np.zeros_like(position)
    best, least = position.copy(), cost(position)
    limit = TOP_SPEED * (high - low)
    for _ in range(ROUNDS):
        own, social = PULL * rng.random((2, *position.shape))
        pull = own * (best - position) + social * (best[least.argmin()] - position)
        velocity = np.clip(INERTIA * velocity + pull, -limit, limit)
        position = np.clip(position + velocity, low, high)
        found = cost(position)
        better = found < least
        best[better], least[better] = position[better], found[better]
    return best[least.argmin()]
