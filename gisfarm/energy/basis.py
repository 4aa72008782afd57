"""The curves and the wind behind a design's energy, as tables from which other programs can work."""

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.parts import Part
from gisfarm.energy.turbine import TurbineType
from gisfarm.wind.climate import Climate

MOST_SECTORS = 72


def basis_part(types: list[TurbineType], climate: Climate, mean_speed_ms: float) -> Part:
    curves = [
        {"model": kind.name, "speed_ms": speed, "power_kw": power, "ct": ct}
        for kind in types
        for speed, power, ct in zip(kind.speed_ms, kind.power_kw, kind.ct, strict=True)
    ]
    direction_deg, probability = _sectors(climate)
    speed_ms = climate.speed_ms * mean_speed_ms / (probability.sum(axis=0) @ climate.speed_ms)
    wind = [
        {"direction_deg": direction_deg[d], "speed_ms": speed_ms[s], "probability": probability[d, s]}
        for d, s in np.ndindex(probability.shape)
    ]
    return Part({"turbine_curves": curves, "hub_wind": wind})


def _sectors(climate: Climate) -> tuple[Floats, Floats]:
    if len(climate.direction_deg) <= MOST_SECTORS:
        return climate.direction_deg, climate.probability
    width_deg, probability = 360 / MOST_SECTORS, np.zeros((MOST_SECTORS, len(climate.speed_ms)))
    np.add.at(probability, np.rint(climate.direction_deg / width_deg).astype(int) % MOST_SECTORS, climate.probability)
    return width_deg * np.arange(MOST_SECTORS, dtype=float), probability
