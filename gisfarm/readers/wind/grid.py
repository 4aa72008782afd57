"""WAsP resource grids and resource files: Weibull parameters by sector at many points."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyproj
from scipy.spatial import KDTree

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.energy.speed_bins import equal_energy_speedups
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.wind import WindTable
from gisfarm.readers.gis.crs import crs_of, label, project_bounds, project_xy
from gisfarm.readers.tables.text import read_lines
from gisfarm.wind.profile import Profile, ratio

SUBJECT = "wind.table"
REACH_M = 250.0
"""How far a point that is not part of a grid speaks for the land around it."""

_HEAD_WIDTHS = (10, 10, 10, 8, 5, 5, 6, 15, 3)
_SECTOR_WIDTHS = (4, 4, 5)


@dataclass(frozen=True, eq=False)
class ResourceNodes:
    """The nodes of a resource grid. Arrays by sector are (nodes, sectors), with NaN at nodes without data."""

    xy: Floats
    height_m: Floats
    frequency: Floats
    a_ms: Floats
    k: Floats

    @cached_property
    def usual(self) -> tuple[Floats, Floats, Floats]:
        """Return the frequency, A and k of each sector, averaged over the nodes."""
        weight = np.nan_to_num(self.frequency)
        total = weight.sum(axis=0)
        a_ms, k = (
            np.divide(np.nansum(weight * values, axis=0), total, out=np.full(len(total), 2.0), where=total > 0)
            for values in (self.a_ms, self.k)
        )
        return total / total.sum(), a_ms, k

    def relative(self, profile: Profile, height_m: float, turbine: TurbineType) -> Floats:
        """Return speed-ups over the usual wind at this height, and frequencies: (nodes, 2, sectors)."""
        _, usual_a, usual_k = self.usual
        to_hub = ratio(profile, height_m, turbine.hub_height_m)
        a_ms = self.a_ms * to_hub / ratio(profile, height_m, self.height_m)[:, None]
        a_ms, k = np.where(np.isnan(a_ms), usual_a, a_ms), np.where(np.isnan(self.k), usual_k, self.k)
        speedup = equal_energy_speedups(a_ms, k, usual_a * to_hub, usual_k, turbine)
        return np.stack([np.where(np.isnan(self.frequency), np.nan, speedup), self.frequency], axis=1)


def read_nodes(path: Path, hub_height_m: float, notes: Notes) -> ResourceNodes:
    """Read a resource grid's nodes. Where a point is listed at several heights, take the one nearest to the hub."""
    lines = [(n, line.rstrip()) for n, line in enumerate(read_lines(path, Notes(), SUBJECT), 1) if line.strip()]
    header = lines.pop(0)[1].split() if len(lines[0][1].split()) == 5 else None
    if not lines:
        raise InputError(f"{SUBJECT}: {path.name} has no points. Export it again.")
    values = _parse_fixed_width([line for _, line in lines])
    if values is None:
        values = _parse_spaced(lines, path)
    if header and (header[0] + header[1]).isdigit() and len(values) < int(header[0]) * int(header[1]):
        notes.warn(SUBJECT, f"{path.name} has {len(values):,} points of a {header[0]} by {header[1]} grid.")
    frequency, a_ms, k = (values[:, 8 + i :: 3] / scale for i, scale in enumerate((1000, 10, 100)))
    blows = frequency > 0
    known = (
        blows.any(axis=1) & (values[:, 3] > 0) & (~blows | ((a_ms > 0) & (a_ms < 60) & (k > 0) & (k < 30))).all(axis=1)
    )
    total = frequency.sum(axis=1)
    for row in np.flatnonzero(known & (np.abs(total - 1) > 0.03)):
        raise InputError(
            f"{SUBJECT}: {path.name}, line {lines[row][0]}: the sectors' frequencies add up to "
            f"{100 * total[row]:.4g} %, not to 100 %. Export it again."
        )
    if not known.any():
        raise InputError(f"{SUBJECT}: no point of {path.name} has wind. Export it again.")
    frequency = frequency / np.where(known, total, np.nan)[:, None]
    order = np.lexsort((np.abs(values[:, 3] - hub_height_m), ~known))
    rows = order[np.unique(values[order, 0] + 1j * values[order, 1], return_index=True)[1]]
    a_ms, k = (np.where(blows & known[:, None], column, np.nan)[rows] for column in (a_ms, k))
    return ResourceNodes(values[rows, :2], np.where(known, values[:, 3], np.nan)[rows], frequency[rows], a_ms, k)


def _parse_fixed_width(lines: list[str]) -> Floats | None:
    """Parse lines in WAsP's fixed columns, in which numbers may touch. Return None if they are laid out otherwise."""
    sectors, rest = divmod(len(lines[0]) - sum(_HEAD_WIDTHS), sum(_SECTOR_WIDTHS))
    if sectors < 1 or rest or any(len(line) != len(lines[0]) for line in lines):
        return None
    layout = np.dtype([("", f"S{width}") for width in _HEAD_WIDTHS + _SECTOR_WIDTHS * sectors])
    fields = np.frombuffer("".join(lines).encode("ascii", "replace"), layout)
    try:
        values = np.column_stack([fields[name].astype(float) for name in (layout.names or ())[1:]])
    except ValueError:
        return None
    return values if (values[:, 7] == sectors).all() else None


def _parse_spaced(lines: list[tuple[int, str]], path: Path) -> Floats:
    """Parse lines with spaces between the numbers. Names may hold spaces too, so fields are counted from the end."""
    first = lines[0][1].split()
    counts = [n for n in range(1, (len(first) - 8) // 3 + 1) if first[-3 * n - 1] == str(n)]
    sectors = counts[-1] if counts else 12
    values = np.empty((len(lines), 8 + 3 * sectors))
    for row, (number, line) in enumerate(lines):
        try:
            values[row] = line.replace(",", ".").split()[-values.shape[1] :]
            whole = values[row, 7] == sectors
        except ValueError:
            whole = False
        if not whole:
            raise InputError(
                f"{SUBJECT}: {path.name}, line {number}: it should give a name, x, y, elevation, height, A, k, "
                "power density and the number of sectors, then three numbers for each. Export it again."
            )
    return values


@dataclass(frozen=True, eq=False)
class NodeField:
    """Values of the nodes at points of the working CRS: bilinear in a grid, else by inverse distance."""

    xy: Floats
    values: Floats
    crs: pyproj.CRS
    working_crs: pyproj.CRS

    def __call__(self, xy: Floats) -> Floats:
        xy = project_xy(xy, self.working_crs, self.crs)
        nodes, weights = self._corners(xy) if self.is_grid else self._nearest(xy)
        found = np.zeros((len(xy), *self.values.shape[1:]))
        for node, weight in zip(nodes.T, weights.T, strict=True):
            # Node -1 is missing; a node with no weight may be missing without harm.
            term = self.values[node] * np.where(node < 0, np.nan, weight)[:, None, None]
            found += np.where((weight == 0)[:, None, None], 0, term)
        return found

    @cached_property
    def is_grid(self) -> bool:
        """Tell whether the nodes form a grid, which may be clipped to a boundary or unevenly spaced."""
        columns, rows = map(len, self._axes)
        return min(columns, rows) > 1 and len(self.xy) >= max(2 * columns, 2 * rows, columns * rows / 20)

    @cached_property
    def _axes(self) -> list[Floats]:
        return [np.unique(values) for values in self.xy.T]

    @cached_property
    def _lattice(self) -> np.ndarray:
        lattice = np.full([len(axis) for axis in self._axes], -1)
        lattice[tuple(map(np.searchsorted, self._axes, self.xy.T))] = np.arange(len(self.xy))
        return lattice

    def _corners(self, xy: Floats) -> tuple[np.ndarray, Floats]:
        """Return the four nodes round each point, and their weights. The grid reaches half a step beyond its nodes."""
        cells, shares = [], []
        for axis, values in zip(self._axes, xy.T, strict=True):
            cell = np.clip(np.searchsorted(axis, values) - 1, 0, len(axis) - 2)
            share = (values - axis[cell]) / np.diff(axis)[cell]
            # Far more than the usual step is the space between two patches of grid.
            joined = (np.diff(axis)[cell] <= 10 * np.median(np.diff(axis))) | (share % 1 == 0)
            share = np.where(joined & (np.abs(share - 0.5) <= 1), np.clip(share, 0, 1), np.nan)
            cells.append(np.column_stack([cell, cell + 1]))
            shares.append(np.column_stack([1 - share, share]))
        nodes = self._lattice[cells[0][:, :, None], cells[1][:, None, :]]
        return nodes.reshape(-1, 4), (shares[0][:, :, None] * shares[1][:, None, :]).reshape(-1, 4)

    def _nearest(self, xy: Floats) -> tuple[np.ndarray, Floats]:
        distance, nodes = KDTree(self.xy).query(xy, [1, 2, 3, 4], distance_upper_bound=REACH_M)
        weights = (1 / np.maximum(distance, 1e-3) - 1 / REACH_M).clip(0) ** 2
        total = weights.sum(axis=1, keepdims=True)
        return np.minimum(nodes, len(self.xy) - 1), weights / np.where(total > 0, total, np.nan)


def located(xy: Floats, values: Floats, source: WindTable, crs: pyproj.CRS, bounds: Bounds, notes: Notes) -> NodeField:
    """Place the nodes in the working CRS. These files state no CRS, so check that the points lie at the site."""
    name, extent = source.path.name, (*xy.min(axis=0), *xy.max(axis=0))
    try:
        own = crs_of(None, source.crs, extent, notes, SUBJECT) if source.crs else crs
    except InputError as error:
        raise InputError(f"{SUBJECT}: {name}: {error}") from None
    field = NodeField(xy, values, own, crs)
    west, south, east, north = project_bounds(extent, own, crs)
    if not max(west - bounds[2], bounds[0] - east, south - bounds[3], bounds[1] - north) <= REACH_M:
        raise InputError(
            f"{SUBJECT}: the points of {name}, near ({xy[0, 0]:.0f}, {xy[0, 1]:.0f}), are not at the site if they "
            f"are in {label(own)}. Set {SUBJECT}.crs to the CRS that they were made in."
        )
    if own.is_geographic and not field.is_grid:
        field = NodeField(project_xy(xy, own, crs), values, crs, crs)
    notes.info(SUBJECT, f"{len(xy):,} points with {values.shape[2]} sectors, taken to be in {label(own)}.")
    if not field.is_grid:
        notes.warn(SUBJECT, f"The points of {name} form no grid: the wind is known only within {REACH_M:g} m of each.")
    return field
