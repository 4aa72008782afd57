"""The site's own layers, rasters and figures, for the GeoPackage."""

import numpy as np
import shapely

from gisfarm.geo.shapes import clipped, multi, parts, polygons
from gisfarm.geo.surface import Grid
from gisfarm.outputs.rows.tables import Figure, Row, Tables
from gisfarm.site.model import Site

_MAX_STORED_CELLS = 2_000_000
_KINDS = ("points", "lines", "areas")


def site_tables(site: Site) -> Tables:
    roads = {"main": site.main_roads, "track": site.tracks}
    covers = site.land_cover.classes if site.land_cover else {}
    rows: dict[str, list[Row]] = {
        "boundary": [{"geometry": polygons(site.boundary)}],
        "buildable_area": [{"geometry": polygons(site.buildable), "area_km2": site.buildable.area / 1e6}],
        "constraints": [
            {"geometry": polygons(c.shape), "name": c.name, "area_km2": c.shape.area / 1e6} for c in site.denied
        ],
        "existing_roads": [{"geometry": multi(shape, 1), "kind": kind} for kind, shape in roads.items()],
        "grid_lines": [{"geometry": multi(site.grid_lines, 1)}],
        "grid_substations": [{"geometry": point} for point in parts(site.grid_substations)],
        "parcels": [{"geometry": s, "owner": o} for s, o in zip(site.parcels.shapes, site.parcels.owners, strict=True)],
        "land_cover": [{"geometry": shape, "cover": name} for name, shape in covers.items()],
        "no_go": [
            {"geometry": shape, "name": name or None, "blocks": ", ".join(blocks) or None}
            for shape, name, blocks in site.drawn.no_go
        ],
        **_exclusion_rows(site),
    }
    tables = Tables({name: [row for row in found if not row["geometry"].is_empty] for name, found in rows.items()})
    if site.elevation:
        tables.summary["elevation_cell_m"] = Figure(site.elevation.cell_m, "m")
    if not site.boundary.is_empty:
        tables.summary["site_area_km2"] = Figure(site.boundary.area / 1e6, "km²")
        tables.summary["buildable_area_km2"] = Figure(site.buildable.area / 1e6, "km²")
    return tables


def _exclusion_rows(site: Site) -> dict[str, list[Row]]:
    rows: dict[str, list[Row]] = {f"exclusion_{plural}": [] for plural in _KINDS}
    for exclusion in site.exclusions:
        near = clipped(exclusion.shape, shapely.box(*site.view or site.window))
        blocks = [use for use in ("turbines", "roads", "cables", "export") if use in exclusion.blocks]
        columns = {"name": exclusion.name, "setback_m": exclusion.setback_m, "blocks": ", ".join(blocks)}
        for dimension, plural in enumerate(_KINDS):
            rows[f"exclusion_{plural}"].append({"geometry": multi(near, dimension), **columns})
    return rows


def site_rasters(site: Site) -> dict[str, Grid]:
    """Return copies for maps, in the working CRS: no finer than their sources, and of modest size."""
    west, south, east, north = view = site.view or site.window
    least_m = max(10.0, np.sqrt((east - west) * (north - south) / _MAX_STORED_CELLS))
    return {
        name: Grid.sampled(surface, view, float(np.ceil(max(min(surface.cell_m, 50), least_m) - 0.01)))
        for name, surface in {"terrain": site.elevation, "soil": site.bearing_kpa}.items()
        if surface
    }
