"""The buildable land, indexed so that a kernel can test a point against its true edges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from gisfarm.core.arrays import Bools, Floats, Ints
from gisfarm.core.compiled import inner

CELLS = 60_000
INSET_M = 0.001  # a point moved onto the edge of the inset land is safely inside the real land


class LandIndex(NamedTuple):
    """A grid over the lands, of which type k has `of_kind[k]`, or -1 for none.

    The edges of land a that touch cell c are `edges[first[a, c]:first[a, c + 1]]`.
    """

    west: float
    south: float
    cell_m: float
    cols: int
    rows: int
    centre_inside: Bools
    nearest_with_edges: Ints
    first: Ints
    edges: Floats
    of_kind: Ints


def inset(land: shapely.Geometry) -> shapely.Geometry:
    return land.buffer(-INSET_M, join_style="mitre", mitre_limit=2)


def edges_of(land: shapely.Geometry) -> Floats:
    """Return the two ends of every edge of the land, as (n, 2, 2)."""
    xy, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(land)), return_index=True)
    return np.stack([xy[:-1], xy[1:]], axis=1)[ring[:-1] == ring[1:]]


def index_land(by_kind: Sequence[shapely.Geometry]) -> LandIndex:
    lands = [land for land in dict.fromkeys(by_kind) if not land.is_empty]
    west, south, east, north = shapely.total_bounds(lands)
    cell = max(np.sqrt((east - west) * (north - south) / CELLS), max(east - west, north - south) / 2000)
    west, south = west - cell / np.pi, south - cell / np.e  # so that no centre lies on an edge
    cols, rows = int((east - west) / cell) + 2, int((north - south) / cell) + 2
    x, y = np.meshgrid(west + cell * (np.arange(cols) + 0.5), south + cell * (np.arange(rows) + 0.5))

    inside, nearest, firsts, listed = [], [], [], np.empty((0, 4))
    for land in lands:
        # No edge is longer than a cell, so the corners of its bounds give every cell that it may touch.
        edges = edges_of(shapely.segmentize(land, 0.99 * cell))
        col, row = np.moveaxis(((edges - (west, south)) // cell).astype(np.int64), 2, 0)
        cells = (row[:, :, None] * cols + col[:, None, :]).reshape(-1, 4)
        touched, edge = np.divmod(np.unique(cells * len(edges) + np.arange(len(edges))[:, None]), len(edges))
        firsts.append(len(listed) + np.searchsorted(touched, np.arange(rows * cols + 1)))
        listed = np.vstack([listed, edges[edge].reshape(-1, 4)])
        bare = (np.diff(firsts[-1]) == 0).reshape(rows, cols)
        near_row, near_col = distance_transform_edt(bare, return_distances=False, return_indices=True)
        nearest.append((near_row.astype(np.int64) * cols + near_col).ravel())
        shapely.prepare(land)
        inside.append(shapely.contains_xy(land, x.ravel(), y.ravel()))
    of_kind = np.array([-1 if land.is_empty else lands.index(land) for land in by_kind], np.int64)
    grid = float(west), float(south), float(cell), cols, rows
    return LandIndex(*grid, np.array(inside), np.array(nearest), np.array(firsts), listed, of_kind)


@inner
def onto_land(land: LandIndex, x: float, y: float, kind: int) -> tuple[float, float]:
    """Return the point if it is on that type's land, else a near point of its edge; NaN if the type has no land."""
    if land.of_kind[kind] < 0:
        return np.nan, np.nan
    own = np.uint32(land.of_kind[kind])
    across, up = (x - land.west) / land.cell_m, (y - land.south) / land.cell_m
    col, row = min(max(int(across), 0), land.cols - 1), min(max(int(up), 0), land.rows - 1)
    cell = row * land.cols + col
    edges = land.edges
    if 0 <= across < land.cols and 0 <= up < land.rows:
        # Each edge between the cell's centre and the point changes the side.
        inside = land.centre_inside[own, cell]
        cx, cy = land.west + (col + 0.5) * land.cell_m - x, land.south + (row + 0.5) * land.cell_m - y
        for e in range(land.first[own, cell], land.first[own, cell + 1]):
            ax, ay, bx, by = edges[e, 0] - x, edges[e, 1] - y, edges[e, 2] - x, edges[e, 3] - y
            if (cx * ay > cy * ax) != (cx * by > cy * bx):
                inside ^= (ax * by > ay * bx) != ((ax - cx) * (by - cy) > (ay - cy) * (bx - cx))
        if inside:
            return x, y
    cell = land.nearest_with_edges[own, cell]
    least, best_x, best_y = np.inf, 0.0, 0.0
    for e in range(land.first[own, cell], land.first[own, cell + 1]):
        ax, ay = edges[e, 0] - x, edges[e, 1] - y
        dx, dy = edges[e, 2] - edges[e, 0], edges[e, 3] - edges[e, 1]
        along = min(max(-(ax * dx + ay * dy) / (dx * dx + dy * dy + 1e-18), 0.0), 1.0)
        ax, ay = ax + along * dx, ay + along * dy
        if ax * ax + ay * ay < least:
            least, best_x, best_y = ax * ax + ay * ay, ax, ay
    return x + best_x, y + best_y


def roughly_onto_land(land: LandIndex, points: NDArray[np.complex128], kind: int) -> NDArray[np.complex128]:
    """Move many points x + iy onto the land. One that is off the land or beside its edge goes to a near vertex."""
    own, cells = land.of_kind[kind], (points - complex(land.west, land.south)) / land.cell_m
    col, row = cells.real.astype(np.int64).clip(0, land.cols - 1), cells.imag.astype(np.int64).clip(0, land.rows - 1)
    cell, nearest = row * land.cols + col, land.nearest_with_edges[own]
    inside = land.centre_inside[own] & (nearest != np.arange(len(nearest)))
    return np.where(inside[cell], points, (land.edges[:, :2] @ (1, 1j))[land.first[own, nearest[cell]]])


def points_inside(land: shapely.Geometry, count: int, rng: np.random.Generator) -> Floats:
    """Draw uniformly random points inside the land, however thin or scattered it is."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(land))
    area = shapely.area(triangles)
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    picked = corners[rng.choice(len(area), count, p=area / area.sum())]
    return picked[:, 0] + np.einsum("nc,ncd->nd", rng.dirichlet(np.ones(3), count), picked - picked[:, :1])


def points_on_edge(land: shapely.Geometry, count: int, rng: np.random.Generator) -> Floats:
    edges = edges_of(land)
    length = np.hypot(*(edges[:, 1] - edges[:, 0]).T)
    picked = edges[rng.choice(len(edges), count, p=length / length.sum())]
    return picked[:, 0] + rng.random((count, 1)) * (picked[:, 1] - picked[:, 0])


def spread_out(xy: Floats, count: int) -> Floats:
    """Pick up to `count` of the points, each the farthest from those picked before it."""
    chosen: list[int] = []
    gap = np.full(len(xy), np.inf)
    while len(chosen) < count and gap.max(initial=0) > 1:
        chosen.append(int(gap.argmax()))
        gap = np.minimum(gap, np.hypot(*(xy - xy[chosen[-1]]).T))
    return xy[chosen]
