"""A raster of what lies on each side of some lines."""

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from gisfarm.core.arrays import Floats
from gisfarm.geo.surface import Grid


def by_side(lines: np.ndarray, left: Floats, right: Floats, like: Grid) -> np.ndarray:
    """Give each cell the value on its side of the nearest line. All are NaN if no line comes near the grid."""
    xy, normal, owner = _vertices(shapely.segmentize(lines, like.cell_m / 2))
    shape = like.values.shape
    row, col = ((like.north - xy[:, 1]) // like.cell_m).astype(int), ((xy[:, 0] - like.west) // like.cell_m).astype(int)
    inside = (row >= 0) & (row < shape[0]) & (col >= 0) & (col < shape[1])
    values = np.full(shape, np.nan, np.float32)
    if not inside.any():
        return values
    near = np.zeros(shape, bool)
    near[row[inside], col[inside]] = True
    row, col = np.nonzero(near := ndimage.maximum_filter(near, 5))
    centres = np.column_stack([like.west + (col + 0.5) * like.cell_m, like.north - (row + 0.5) * like.cell_m])
    nearest = KDTree(xy).query(centres)[1]
    on_left = ((centres - xy[nearest]) * normal[nearest]).sum(axis=1) > 0
    values[row, col] = np.where(on_left, left[owner[nearest]], right[owner[nearest]])
    # No line lies between a far cell and the nearest of those beside the lines.
    return values[tuple(ndimage.distance_transform_edt(~near, return_distances=False, return_indices=True))]


def _vertices(lines: np.ndarray) -> tuple[Floats, Floats, np.ndarray]:
    """Return each vertex, the sum of the leftward normals there (which tells the side at a corner), and its line."""
    lines = shapely.remove_repeated_points(lines)
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    step = np.diff(xy, axis=0)
    leftward = step[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*step.T), 1e-9)[:, None]
    leftward[np.diff(owner) != 0] = 0
    normal = np.pad(leftward, ((1, 0), (0, 0))) + np.pad(leftward, ((0, 1), (0, 0)))
    first, last = (np.searchsorted(owner, np.flatnonzero(shapely.is_closed(lines)), side) for side in ("left", "right"))
    normal[first] = normal[last - 1] = normal[first] + normal[last - 1]
    return xy, normal, owner
