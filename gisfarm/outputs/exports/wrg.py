"""The wind over the site as a WAsP resource grid."""

import numpy as np
from scipy.special import gamma

from gisfarm.core.errors import InputError
from gisfarm.outputs.exports.target import Target
from gisfarm.outputs.result import Result
from gisfarm.wind.maps import weibull_shape


def write_wrg(design: Result, target: Target) -> list[str]:
    """Write WAsP's fixed columns, row by row from the south-west. A node with no wind has zeros."""
    grid = design._wind_grid
    if grid is None:
        raise InputError(
            "There is no map of the wind to write as a .wrg. It needs a run of this version of gisfarm on a "
            "project with [flow], wind.mean_speed or a resource grid."
        )
    (rows, cols, sectors), ground, k = grid.frequency.shape, grid.ground_m, grid.k
    frequency, a_ms = (np.nan_to_num(values[::-1]).reshape(-1, sectors) for values in (grid.frequency, grid.a_ms))
    mean_ms, cube = ((frequency * a_ms**power) @ gamma(1 + power / k) for power in (1, 3))
    all_k = np.where(mean_ms > 0, weibull_shape(mean_ms, cube), 0)
    all_a_ms = mean_ms / gamma(1 + 1 / np.maximum(all_k, 0.5))
    west, south = (edge + ground.cell_m / 2 for edge in ground.bounds[:2])
    row, col = np.divmod(np.arange(rows * cols), cols)
    x, y, z = west + col * ground.cell_m, south + row * ground.cell_m, np.nan_to_num(ground.values[::-1]).ravel()
    by_sector = np.stack([_per_mille(frequency), 10 * a_ms, 100 * k * (a_ms > 0)], axis=2).reshape(len(x), -1).round()
    table = np.column_stack([x, y, z, all_a_ms, all_k, 0.5 * grid.air_density * cube, by_sector])
    place = "%10.1f" * 2 if max(np.abs([x, y]).max(), 10 * -min(x.min(), y.min())) < 1e8 else "%10.0f" * 2
    # Some programs split at spaces instead, so numbers are kept from touching where they can be.
    speed = "%5.2f" if all_a_ms.max() < 9.99 else "%5.1f"
    line = f"GridPoint {place}%8.1f{grid.height_m:5.4g}{speed}%6.2f%15.4f{sectors:3d}" + "%4d%4d%5d" * sectors
    header = f"{cols} {rows} {west:.1f} {south:.1f} {ground.cell_m:.1f}"
    with target.file.open("w", encoding="ascii", newline="\r\n") as stream:
        np.savetxt(stream, table, fmt=line, header=header, comments="")
    return []


def _per_mille(frequency: np.ndarray) -> np.ndarray:
    """Round frequencies to thousandths that still add up to 1,000."""
    total = 1000 * frequency.cumsum(axis=1) / np.maximum(frequency.sum(axis=1, keepdims=True), 1e-12)
    return np.diff(total.round(), axis=1, prepend=0)
