"""The size of a turbine's foundation, and the room that the works need beside a main road."""

from collections.abc import Sequence

import numpy as np
import shapely

from gisfarm.core.arrays import Bools, Floats
from gisfarm.site.model import Site
from gisfarm.site.turbines import Layout

MAIN_ROAD_M = 6.0  # from a main road's centreline to beyond its verge
THRUST_KPA, WEIGHT_KPA = 0.095, 0.45  # for each square metre swept
BASE_KPA = 50.0  # 2.5 m of concrete and backfill
MOST_ECCENTRIC = 0.59  # of the radius: half of the base then lifts
DIAMETERS_M = np.arange(10.0, 32.1, 0.5)
_CHORDS = 12


def foundation_sizes(rotor_diameter_m: Floats, hub_height_m: Floats, bearing_kpa: Floats) -> tuple[Floats, Bools]:
    """Return the diameter of each gravity base, in m, and whether even the widest would need piles.

    With the swept area A, the moment is M = 0.095 kPa × A × hub height and the weight V = 0.45 kPa × A + 50 kPa × πR².
    R is the least radius with e = M / V ≤ 0.59 R and V ≤ bearing × 2 (R² acos(e / R) − e √(R² − e²)), which is
    Meyerhof's effective area for a circle. The loads are our own estimates. Unknown bearing does not bind.
    """
    swept, radius = np.pi / 4 * np.asarray(rotor_diameter_m)[:, None] ** 2, DIAMETERS_M / 2
    weight = WEIGHT_KPA * swept + BASE_KPA * np.pi * radius**2
    share = np.minimum(THRUST_KPA * swept * np.asarray(hub_height_m)[:, None] / weight / radius, 1)
    effective = 2 * radius**2 * (np.arccos(share) - share * np.sqrt(1 - share**2))
    holds = (share <= MOST_ECCENTRIC) & ~(weight > np.asarray(bearing_kpa)[:, None] * effective)
    piled = ~holds.any(axis=1)
    return DIAMETERS_M[np.where(piled, -1, holds.argmax(axis=1))], piled


def foundations_of(
    site: Site, types: Sequence[object], layout: Layout, given_m: float | None = None
) -> tuple[Floats, Bools]:
    """Return `foundation_sizes` for each turbine of a layout. A given diameter replaces the sized one."""
    bearing_kpa = site.bearing_kpa.at(layout.xy) if site.bearing_kpa else np.full(len(layout), np.nan)
    sizes = (layout.each(types, name) for name in ("rotor_diameter_m", "hub_height_m"))
    diameter_m, piled = foundation_sizes(next(sizes), next(sizes), bearing_kpa)
    return np.full(len(layout), given_m) if given_m else diameter_m, piled


def discs(xy: Floats, radius_m: Floats | float) -> np.ndarray:
    return np.asarray(shapely.buffer(shapely.points(xy), radius_m, quad_segs=_CHORDS))
