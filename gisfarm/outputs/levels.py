"""The finished levels of a design's platforms, as the sheets and the exports read them."""

from typing import NamedTuple

import numpy as np

from gisfarm.civil.platforms import height_on
from gisfarm.core.arrays import Floats
from gisfarm.outputs.result import Result
from gisfarm.roads.lines import as_complex


class FinishedPlane(NamedTuple):
    """A turbine's or a substation's platform: its level at `centre`, and its fall towards a grid bearing."""

    centre: complex
    level_m: float
    fall_pct: float
    fall_bearing_deg: float

    @property
    def downhill(self) -> complex:
        return complex(1j * np.exp(-1j * np.radians(self.fall_bearing_deg)))

    def at(self, xy: Floats) -> Floats:
        return self.level_m - self.fall_pct / 100 * height_on(self.downhill, as_complex(xy) - self.centre)


def planes_of(design: Result) -> dict[str, FinishedPlane]:
    """Return the platform of each turbine and substation that has one, by its name. Older results' are level."""
    found = {}
    for layer, key in (("foundations", "turbine_id"), ("substation_yards", "substation_id")):
        for row in design.layer(layer).dropna(subset=["level_m", "geometry"]).to_dict("records"):
            fall_pct, bearing_deg = np.nan_to_num(np.array([row["fall_pct"], row["fall_bearing_deg"]], float))
            centre = complex(*row["geometry"].centroid.coords[0])
            found[row[key]] = FinishedPlane(centre, row["level_m"], fall_pct, bearing_deg)
    return found
