"""The positions, ground levels and sizes of turbines."""

from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats


class Towers(NamedTuple):
    xy: Floats
    ground_m: Floats
    hub_height_m: Floats
    rotor_diameter_m: Floats

    def joined(self, other: "Towers") -> "Towers":
        return Towers(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    @property
    def hub_level_m(self) -> Floats:
        return self.ground_m + self.hub_height_m

    @property
    def tip_level_m(self) -> Floats:
        return self.hub_level_m + self.rotor_diameter_m / 2
