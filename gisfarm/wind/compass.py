"""Directions as sectors."""

import numpy as np

from gisfarm.core.arrays import Floats, Ints


def sector_of(direction_deg: Floats, sectors: int) -> Ints:
    """Return the sector of each direction, among equal sectors of which the first is centred on 0°."""
    return np.floor(direction_deg * sectors / 360 + 0.5).astype(np.int64) % sectors
