"""Power and thrust curves at the site's air density."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from gisfarm.core.arrays import Floats

Altitude = TypeVar("Altitude", float, Floats)


@dataclass(frozen=True, eq=False)
class Performance:
    """Power and thrust curves at one air density, in kg/m³. Their speeds ascend."""

    air_density: float
    speed_ms: Floats
    power_kw: Floats
    ct: Floats
    stopped_ct: float = 0.0


def standard_density(altitude_m: Altitude) -> Altitude:
    """Return the air density ρ = 1.225 (1 − 2.25577 × 10⁻⁵ h)^4.25588, in kg/m³, at h metres above the sea.

    The International Standard Atmosphere (ISO 2533), which holds up to 11 km.
    """
    return 1.225 * (1 - 2.25577e-5 * altitude_m) ** 4.25588


def at_density(tables: Sequence[Performance], density: float, *, stall: bool) -> tuple[Performance, str]:
    """Return the curves at this density, and a sentence that says how they were found.

    Between two tables they are interpolated. Beyond them IEC 61400-12-1 applies, which is meant for changes of
    about a tenth: P = P₀ ρ/ρ₀ under stall control, and `_pitch_corrected` under pitch control.
    """
    nearest = min(tables, key=lambda table: abs(table.air_density - density))
    if abs(nearest.air_density - density) < 5e-4:
        return nearest, f"as tabulated for {nearest.air_density:g} kg/m³"
    thinner = [table for table in tables if table.air_density < density]
    denser = [table for table in tables if table.air_density > density]
    if thinner and denser:
        low, high = max(thinner, key=lambda t: t.air_density), min(denser, key=lambda t: t.air_density)
        how = f"interpolated to {density:g} kg/m³ between {low.air_density:g} and {high.air_density:g}"
        return _between(low, high, density), how
    how = f"corrected from {nearest.air_density:g} to {density:g} kg/m³ by IEC 61400-12"
    if stall:
        return replace(nearest, air_density=density, power_kw=nearest.power_kw * density / nearest.air_density), how
    return _pitch_corrected(nearest, density), how


def _between(low: Performance, high: Performance, density: float) -> Performance:
    share = (density - low.air_density) / (high.air_density - low.air_density)
    speed = np.union1d(low.speed_ms, high.speed_ms)
    power, ct = np.zeros((2, len(speed)))
    for table, weight in ((low, 1 - share), (high, share)):
        power += weight * np.interp(speed, table.speed_ms, table.power_kw, left=0)
        ct += weight * np.interp(speed, table.speed_ms, table.ct)
    return Performance(density, speed, power, ct, low.stopped_ct)


def _pitch_corrected(table: Performance, density: float) -> Performance:
    """Shift power and thrust by P(v) = P₀(v (ρ/ρ₀)^⅓). The cut-out speed is set by the controller, so it stays."""
    ratio = (density / table.air_density) ** (1 / 3)
    end = np.flatnonzero(table.power_kw > 0)[-1] + 1
    speed, power, ct = table.speed_ms[:end], table.power_kw[:end], table.ct[:end]
    moved = speed / ratio
    knots = np.union1d(moved[(moved > speed[0]) & (moved < speed[-1])], speed[[0, -1]])
    new_power = np.interp(knots, moved, power)
    if ratio < 1 and end > 1:  # the first knot now lies below the table
        slope = (power[1] - power[0]) / (moved[1] - moved[0])
        new_power[0] = np.clip(power[0] - slope * (moved[0] - knots[0]), 0, power[0])
    return Performance(
        density,
        np.append(knots, table.speed_ms[end:]),
        np.append(new_power, table.power_kw[end:]),
        np.append(np.interp(knots, moved, ct), table.ct[end:]),
        table.stopped_ct,
    )
