"""Builds the flow model from the ground around the site and its masts."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
from scipy.ndimage import maximum_filter, minimum_filter
from scipy.spatial import KDTree

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import around, padded
from gisfarm.geo.raster import Raster
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.site.terrain import read_elevation
from gisfarm.readers.wind.locations import read_locations
from gisfarm.readers.wind.roughness import read_roughness
from gisfarm.site.extent import Extent
from gisfarm.wind.flow.model import FlowModel
from gisfarm.wind.flow.terrain import MARGIN_M, FlowTerrain

OPEN_LAND_M = 0.03
_LEAST_MARGIN_M = 3000.0
_LEAST_GAP_M2 = 250_000.0
_LEVEL_M = 10.0


@dataclass(frozen=True, eq=False)
class FlowSite:
    """The flow model of an area. `masts` holds each mast's coordinates, by the project key that gave them."""

    model: FlowModel
    area: shapely.Geometry
    masts: dict[str, Floats]


def spread_over(area: shapely.Geometry, count: int) -> Floats:
    """Return about `count` points, spread evenly over the area."""
    west, south, east, north = area.bounds
    step_m = max(np.sqrt(area.area / count), np.sqrt((east - west) * (north - south) / 100_000), 1)
    x, y = np.arange(west + step_m / 2, east, step_m), np.arange(south + step_m / 2, north, step_m)
    xy = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    inside = xy[shapely.contains_xy(area, *xy.T)]
    return inside if len(inside) else shapely.get_coordinates(area.representative_point())


def build_flow_site(
    project: Project,
    crs: pyproj.CRS,
    area: shapely.Geometry,
    lowest_m: float,
    notes: Notes,
    also_xy: Floats | None = None,
) -> FlowSite:
    """Build the flow model. `lowest_m` is the least height at which the wind is wanted, there and at `also_xy`."""
    settings, source = project.flow, project.site.elevation
    assert settings and source
    masts = read_locations(project.wind, crs, area, notes)
    core = around(area.bounds, *((x, y, x, y) for x, y in (*masts.values(), *(() if also_xy is None else also_xy))))
    # The site's own reading has said how the file was understood.
    ground = read_elevation(source, Extent(crs, area, padded(core, MARGIN_M + 200)), Notes())
    if found := [problem for key, xy in masts.items() if (problem := _off_the_ground(key, xy, ground, source))]:
        raise InputError(*found)
    sea_level_m = settings.sea_level_m
    if sea_level_m is None and np.nanmedian(ground.cropped(area.bounds).values) >= 0:
        sea_level_m = 0.0
    terrain = FlowTerrain.around(ground, core, lowest_m, sea_level_m)
    cover, roughness_m = None, project.wind.roughness_m
    if settings.roughness:
        cover = read_roughness(settings, crs, area, core, roughness_m, notes)
        roughness_m = roughness_m or float(np.exp(cover.log_length.at(spread_over(area, 400)).mean()))
    roughness_m = roughness_m or OPEN_LAND_M
    notes.info(
        "flow",
        f"The wind is carried over {_size(terrain)} km of ground in cells of {terrain.grid.cell_m:g} m, with a "
        f"{'mean ' * bool(cover)}roughness of {roughness_m:.2g} m, with{'out' * (not settings.lee)} the lee term.",
    )
    if terrain.has_sea:
        notes.info("flow", f"Gaps along the shore, and ground below {sea_level_m:g} m, are taken as water.")
    _note_margin(terrain, {"the site": area} | {key: shapely.Point(xy) for key, xy in masts.items()}, source, notes)
    return FlowSite(FlowModel(terrain, roughness_m, lee=settings.lee, cover=cover), area, masts)


def _size(terrain: FlowTerrain) -> str:
    return " by ".join(f"{count * terrain.grid.cell_m / 1000:.0f}" for count in terrain.grid.values.shape[::-1])


def _off_the_ground(key: str, xy: Floats, ground: Raster, source: Source) -> str | None:
    if np.isfinite(ground.at(xy[None])[0]):
        return None
    (col,), (row,) = ground.cells(xy[None])
    mast, name = f"{key}: the mast, at ({xy[0]:.0f}, {xy[1]:.0f}),", f"site.elevation ({source.path.name})"
    if 0 <= col <= ground.values.shape[1] and 0 <= row <= ground.values.shape[0]:
        return f"{mast} stands on nodata in {name}. Correct the location, or fill the gap in the terrain."
    return (
        f"{mast} is outside the terrain of {name}. Correct the location, or give terrain that reaches "
        f"{_LEAST_MARGIN_M / 1000:g} km beyond the mast."
    )


def _note_margin(terrain: FlowTerrain, places: dict[str, shapely.Geometry], source: Source, notes: Notes) -> None:
    """Warn where the terrain ends near the site or a mast. Level ground and small holes need no warning."""
    grid = terrain.grid
    if terrain.known.all() or np.ptp(grid.values) < _LEVEL_M:
        return
    size = max(1, round(np.sqrt(_LEAST_GAP_M2) / grid.cell_m))
    row, col = np.nonzero(_wide_gaps(~terrain.known, size)[:: (step := size // 5 + 1), ::step])
    if not len(row):
        return
    gaps = KDTree(np.column_stack([col * step + 0.5, -row * step - 0.5]) * grid.cell_m + (grid.west, grid.north))
    for name, shape in places.items():
        margin_m = gaps.query(shapely.get_coordinates(shapely.segmentize(shape, 250)))[0].min()
        if margin_m < _LEAST_MARGIN_M:
            what = name if name == "the site" else f"the mast of {name}"
            notes.warn(
                "site.elevation",
                f"{source.path.name} reaches only {margin_m / 1000:.1f} km beyond {what}. The ground further out is "
                "guessed, which can put speed-ups wrong by 5 % or more. Give terrain with a margin of 5 km.",
            )


def _wide_gaps(void: np.ndarray, size: int) -> np.ndarray:
    """Return the gaps that hold a square of that many cells."""
    return maximum_filter(minimum_filter(void, size), size)
