"""Grids that come as text, one `x y z` to a line, as many states publish their lidar.

GDAL's own driver needs the lines in order, and is several times slower.
"""

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from rasterio.transform import Affine

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.limits import MAX_TEXT_MB
from gisfarm.core.scratch import new_scratch
from gisfarm.readers.formats import first_bytes

SUFFIXES = (".xyz", ".txt", ".csv", ".dat", ".asc", ".pts")
LEAST_POINTS = 100_000
"""Fewer are triangulated like any spot heights."""

_NUMBER = r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?"
_HEADER = re.compile(r"(?i)\W*(x|east(ing)?)\W+(y|north(ing)?)\W+(z|h|height|elev(ation)?)\W*")
_SAMPLE_BYTES = 1 << 16
_OFF_GRID = 0.02
_LEAST_FILLED = 0.02


def point_count(path: Path) -> float:
    """Estimate the number of points in the file. It is 0 unless the file has three numbers to a line."""
    start = first_bytes(path, _SAMPLE_BYTES)
    return path.stat().st_size / len(start) * start.count(b"\n") if _dialect(path) else 0


def _dialect(path: Path) -> dict | None:
    lines = first_bytes(path, 4096).decode("utf-8-sig", "replace").splitlines()[:-1]
    lines = lines[:1] + [line for line in lines[1:] if line.strip()]
    if path.suffix.lower() not in SUFFIXES or len(lines) < 3 or path.stat().st_size > MAX_TEXT_MB * 1e6:
        return None
    named = bool(_HEADER.fullmatch(lines[0]))
    for separator in (r"\s+", ";", ","):
        row = re.compile(rf"\s*{_NUMBER}(?:\s*{separator}\s*{_NUMBER}){{2}}\s*")
        if all(row.fullmatch(line) for line in lines[named:]):
            commas = separator != "," and any("," in line for line in lines[named:])
            return {"sep": separator, "decimal": "," if commas else ".", "skiprows": int(named)}
    return None


def rough_bounds(path: Path) -> Bounds | None:
    """Estimate generous bounds from a few pieces of the file, so that tiles far from the site need no reading."""
    if not (dialect := _dialect(path)):
        return None
    lines: list[str] = []
    with path.open("rb") as file:
        for offset in np.linspace(0, max(path.stat().st_size - _SAMPLE_BYTES, 0), 7):
            file.seek(int(offset))
            piece = file.read(_SAMPLE_BYTES).decode("ascii", "replace").splitlines()[1:-1]
            lines += list(filter(str.strip, piece[::20] + piece[-1:]))
    with suppress(ValueError):
        cells = [re.split(dialect["sep"], line.strip())[:2] for line in lines]
        xy = np.array([[cell.replace(",", ".") for cell in pair] for pair in cells], float)
        margin = np.ptp(xy, axis=0).max() / 2
        return (*(xy.min(axis=0) - margin), *(xy.max(axis=0) + margin))
    return None


def as_geotiff(path: Path) -> Path | None:
    """Convert the file to a temporary GeoTIFF with no CRS. Return None unless the points lie on a grid."""
    status = path.stat()
    return _convert(path.resolve(), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4096)
def _convert(path: Path, *stamp: int) -> Path | None:
    if not (dialect := _dialect(path)):
        return None
    try:
        rows = pd.read_csv(path, header=None, dtype=float, encoding="utf-8-sig", **dialect).to_numpy()
    except ValueError:
        return None  # the reader of tables names the line
    if rows.shape[1] != 3 or not np.isfinite(rows).all() or not (gridded := _on_grid(*rows.T)):
        return None
    values, transform = gridded
    copy = new_scratch() / f"{path.stem}.tif"
    profile = {"width": values.shape[1], "height": values.shape[0], "count": 1, "dtype": "float32", "nodata": np.nan}
    with rasterio.open(copy, "w", driver="GTiff", transform=transform, **profile) as file:
        file.write(values, 1)
    return copy


def _on_grid(x: Floats, y: Floats, z: Floats) -> tuple[np.ndarray, Affine] | None:
    """Return the points as the centres of a raster's cells, or None if they form no grid. Empty cells are NaN."""
    steps = [_step(values) for values in (x, y)]
    width, height = steps[0] or steps[1], steps[1] or steps[0]
    if not width or not 0.1 < width / height < 10:
        return None
    column, row = (x - x.min()) / width, (y.max() - y) / height
    if max(np.abs(v - v.round()).max() for v in (column, row)) > _OFF_GRID:
        return None
    if (column.max() + 1) * (row.max() + 1) * _LEAST_FILLED > len(z):
        return None
    values = np.full((round(row.max()) + 1, round(column.max()) + 1), np.nan, np.float32)
    with np.errstate(over="ignore"):
        values[row.round().astype(np.int64), column.round().astype(np.int64)] = z
    if np.count_nonzero(~np.isnan(values)) < 0.99 * len(z):  # several heights for one place
        return None
    return values, Affine(width, 0, x.min() - width / 2, 0, -height, y.max() + height / 2)


def _step(values: Floats) -> float:
    """Return the grid's step along one axis, averaged over the whole span since coordinates may be rounded."""
    gaps = np.diff(np.sort(pd.unique(values)))
    usual = np.quantile(gaps, 0.5, method="lower") if len(gaps) else 0
    return float(gaps.sum() / np.round(gaps / usual).sum()) if usual else 0.0
