"""The energy model reduced to two tables, so that a search can rescore a move in microseconds.

Thrust is frozen at its free-stream value. Wind speed then drops out of the pairs: one table gives a pair's
deficit from its geometry, and the other the energy that a summed deficit takes in each direction.

The kernels add squares and take the root. For a model whose deficits add in another power p, the tables hold each
deficit to the power p / 2, so the same kernels serve.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gisfarm.core.arrays import Floats, Ints
from gisfarm.energy.model import EnergyModel
from gisfarm.energy.search_wind import SearchWind
from gisfarm.energy.turbine import TurbineType
from gisfarm.site.turbines import Layout

ANGLE_STEPS = 2880
COARSE_DIRECTIONS = 120
MOST_NEIGHBOUR_SIZES = 8


class WakeTables(NamedTuple):
    """The wake tables of the search. A wake reaches `width_m + spread × distance` off its axis.

    `deficit[source × kinds + target]` is tabulated over `width_m` / that reach, and (offset / reach)².
    `loss[table, direction]` is the share of gross energy lost, over the summed deficit from 0 to 1; there is
    a table for each type and class of local speed, and `strength` is that speed over the highest.
    `direction_weight[place, direction]` scales that loss for the wind that each place really has from there.
    Directions are listed from -180° to 540°, as a `unit` vector and the `column` of it and of its opposite.
    `first_direction` finds an angle's place in that list.
    """

    width_m: float
    spread: float
    kinds: int
    deficit: NDArray[np.float32]
    loss: NDArray[np.float32]
    direction_weight: NDArray[np.float32]
    strength: Floats
    unit: Floats
    column: NDArray[np.uint32]
    first_direction: NDArray[np.int32]


def _power_kw(kind: TurbineType, speed_ms: Floats) -> Floats:
    return np.interp(speed_ms, kind.speed_ms, kind.power_kw, 0, 0)


def wake_tables(
    energy: EnergyModel, wind: SearchWind, near: Floats, places: Floats, *, fine: bool
) -> tuple[WakeTables, Floats]:
    """Return the tables, and a row of x, y, z, kind, loss table and gross energy for each neighbour.

    Only the owner's own turbines have any energy, so only their losses count.
    `near` is a point of the site, and `places` are those for which direction weights are wanted.
    """
    own = len(energy.types)
    rotors, _ = energy.rotors(Layout(np.tile(near, (own, 1)), np.arange(own)))
    sizes = np.column_stack([rotors.kind, rotors.radius_m, rotors.expansion])
    others, size = _few_sizes(sizes[own:])
    sizes = np.vstack([sizes[:own], others])
    standing = energy.neighbours
    apart = np.abs(rotors.speedup[own:].mean(axis=1)[:, None] - wind.speedups.ravel())
    gross_mwh = np.zeros(len(standing.layout))
    if standing.kept_ids:
        kept, table_kind = slice(standing.others, None), np.repeat(np.arange(own), wind.speedups.shape[1])
        apart[kept][standing.layout.kind[kept, None] != table_kind] = np.inf
        gross_mwh[kept] = energy.neighbours_mwh(Layout())[0][kept]
    neighbours = np.column_stack([standing.layout.xy, rotors.z_m[own:], own + size, apart.argmin(axis=1), gross_mwh])

    ct = np.array([_typical_ct(energy, kind, s.mean()) for kind, s in zip(energy.types, wind.speedups, strict=True)])
    width_m, spread, deficit = _deficit_table(energy, sizes[:, 1], sizes[:, 2], ct[sizes[:, 0].astype(int)], fine)
    direction_deg, share, relative = _directions(energy, wind, fine)
    probability = share @ (energy.wind.climate.probability * wind.weight[:, None])
    direction_weight = wind.stakes(energy, places, share) if wind.varies_by_direction else np.ones((1, len(share)))
    loss = _loss_tables(energy, wind, probability, relative, ct, fine)

    count = len(direction_deg)
    around = np.concatenate([direction_deg - 360, direction_deg, direction_deg + 360])
    unit = np.column_stack([np.sin(np.radians(around)), np.cos(np.radians(around))])
    column = ((np.arange(3 * count)[:, None] + [0, count // 2]) % count).astype(np.uint32)
    first = np.searchsorted(around, np.arange(2 * ANGLE_STEPS) * 360 / ANGLE_STEPS - 180).astype(np.int32)
    strength = (wind.speedups.ravel() / wind.speedups.max()) ** (energy.wake.model.search_power / 2)
    by_place = deficit, loss, np.array(direction_weight, np.float32, order="C"), strength
    return WakeTables(width_m, spread, len(sizes), *by_place, unit, column, first), neighbours


def _few_sizes(sizes: Floats) -> tuple[Floats, Ints]:
    """Return the commonest rows, and for each row the one of those with the nearest radius."""
    if not len(sizes):
        return sizes, np.empty(0, np.int64)
    unique, counts = np.unique(sizes, axis=0, return_counts=True)
    common = unique[np.argsort(-counts, kind="stable")[:MOST_NEIGHBOUR_SIZES]]
    return common, np.abs(sizes[:, None] - common).sum(axis=2).argmin(axis=1)


def _ct(kind: TurbineType, speed_ms: Floats) -> Floats:
    return np.interp(speed_ms, kind.speed_ms, kind.ct, kind.stopped_ct, kind.stopped_ct)


def _typical_ct(energy: EnergyModel, kind: TurbineType, speedup: float) -> float:
    """Return the mean thrust coefficient over the speeds at which a wake costs energy."""
    climate = energy.wind.climate
    speed = climate.speed_ms * speedup
    loss_kw = np.maximum(_power_kw(kind, speed) - _power_kw(kind, 0.85 * speed), 0) + 1e-9
    return float(np.clip(np.average(_ct(kind, speed), weights=climate.probability.sum(axis=0) * loss_kw), 0.01, 1))


def _deficit_table(
    energy: EnergyModel, radius_m: Floats, expansion: Floats, ct: Floats, fine: bool
) -> tuple[float, float, NDArray[np.float32]]:
    wake = energy.wake
    width_m, spread = map(np.max, wake.model.reach(2 * radius_m, expansion, ct, wake.width_d, fine))
    rows, cols = (160, 400) if fine else (48, 80)
    near, off = np.meshgrid(np.arange(rows + 2) / rows + 1e-9, np.arange(cols + 2) / cols, indexing="ij")
    reach_m = width_m / near.ravel()
    along_m, off_m = np.maximum((reach_m - width_m) / spread, 1e-3), reach_m * np.sqrt(off.ravel())
    table = [
        wake.model.deficits(along_m, off_m, radius_m[i], target_m, expansion[i], ct[i], wake.width_d)
        for i in range(len(radius_m))
        for target_m in radius_m
    ]
    deficit = (np.reshape(table, (-1, *near.shape)) ** (wake.model.search_power / 2)).astype(np.float32)
    deficit[:, :, cols:] = 0
    return float(width_m), float(spread), deficit


def _directions(energy: EnergyModel, wind: SearchWind, fine: bool) -> tuple[Floats, Floats, Floats]:
    """Return directions that hold each one's opposite, their shares of the climate's, and their relative speed-ups."""
    climate = energy.wind.climate
    given = climate.direction_deg % 360
    half = np.unique(np.round(given % 180, 6) % 180)
    if not fine and 2 * len(half) > COARSE_DIRECTIONS:
        half = np.arange(COARSE_DIRECTIONS // 2) * 360 / COARSE_DIRECTIONS
    direction_deg = np.concatenate([half, half + 180])
    share = np.array([np.interp(given, direction_deg, one, period=360) for one in np.eye(len(direction_deg))])
    relative = np.interp(direction_deg, given, np.broadcast_to(wind.relative_speedup, given.shape), period=360)
    return direction_deg, share, relative


def _loss_tables(
    energy: EnergyModel, wind: SearchWind, probability: Floats, relative: Floats, ct: Floats, fine: bool
) -> NDArray[np.float32]:
    # The coarse tables must stay in the processor's cache.
    steps = int(np.clip((400_000 if fine else 8_000) / len(probability) / wind.speedups.size, 48, 1000))
    summed = (np.arange(steps + 2) / steps) ** (2 / energy.wake.model.search_power) * wind.speedups.max()
    patterns, pattern = np.unique(relative.round(2), return_inverse=True)
    tables = []
    for kind, typical_ct, speedups in zip(energy.types, ct, wind.speedups, strict=True):
        for speedup in speedups:
            free_ms = np.outer(patterns, energy.wind.climate.speed_ms) * speedup
            thrust = _deficit_at(energy, kind, _ct(kind, free_ms)) / _deficit_at(energy, kind, np.array(typical_ct))
            waked_ms = free_ms[..., None] * (1 - thrust[..., None] * summed / speedup)
            mean_kw = np.einsum("ds,dsg->dg", probability, _power_kw(kind, np.maximum(waked_ms, 0))[pattern])
            tables.append((mean_kw[:, :1] - mean_kw) / max(mean_kw[:, 0].sum(), 1e-9))
    return np.array(tables, np.float32)


def _deficit_at(energy: EnergyModel, kind: TurbineType, ct: Floats) -> Floats:
    """Return the deficit at a typical distance and offset, by which thrust at each speed scales the tabulated one."""
    wake, diameter = energy.wake, kind.rotor_diameter_m
    where = np.array([6.0 * diameter]), np.array([0.3 * diameter])
    k = float(energy.wake.expansion(np.array([kind.hub_height_m]))[0])
    return wake.model.deficits(*where, diameter / 2, diameter / 2, k, ct.ravel(), wake.width_d).reshape(ct.shape)
