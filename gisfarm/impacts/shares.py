"""How much each turbine adds to the noise at the homes that are nearest to their limits."""

from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats, Ints
from gisfarm.impacts.assessment import NoiseResult
from gisfarm.impacts.iso9613 import to_level
from gisfarm.site.turbines import Layout

_FEWEST_HOMES, _MOST_HOMES = 12, 36


class NoiseShares(NamedTuple):
    homes: Ints
    level_dba: Floats  # (homes, turbines), by night, at the speed where the home is nearest to its limit


def noise_shares(noise: NoiseResult, layout: Layout) -> NoiseShares:
    """Take the twelve homes with the least margin, or all that are over a limit, up to 36."""
    margin_db = (noise.limit_dba - noise.level_dba).min(axis=0)
    count = np.clip((margin_db < 0).sum(), _FEWEST_HOMES, _MOST_HOMES)
    chosen = np.lexsort((-noise.level_dba[0], margin_db))[:count]
    model, homes = noise.model, noise.model.surroundings.homes
    speed = model.at_worst_speed(noise.by_speed_dba)[2][0, chosen]
    arriving = np.concatenate(list(model.transmitted(model.towers(layout), homes.xy[chosen], homes.ground_m[chosen])))
    energy = np.einsum("hto,tho->ht", arriving, model.power[noise.modes[0]][:, speed])
    return NoiseShares(chosen, to_level(energy))
