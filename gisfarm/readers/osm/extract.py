"""Reads the tagged features of an OpenStreetMap extract, and tells whether it covers a site."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from gisfarm.core.arrays import Bounds
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.shapes import repaired
from gisfarm.readers.gis.crs import DEGREES, project_bounds
from gisfarm.readers.gis.datasets import gdal_path

SUFFIXES = (".osm", ".pbf", ".osm.gz", ".osm.bz2")
_KINDS = ["building", "highway", "railway", "waterway", "natural", "landuse", "leisure", "boundary", "place", "power"]
"""A feature is read if it has one of these tags."""
_DETAILS = [
    *("name", "ref", "amenity", "tourism", "man_made", "addr:housenumber", "tunnel", "tracktype", "protect_class"),
    *("operator", "voltage", "location", "substation", "generator:source", "power_source"),
    *("generator:output:electricity", "manufacturer", "model", "height:hub", "rotor:diameter", "population"),
]
TAGS = [*_KINDS, *_DETAILS]
_AREAS = "building,landuse,natural,leisure,boundary,place,power=substation,power=sub_station,power=station,"
_AREAS += "power=generator,waterway=riverbank"
_LAYERS = ("points", "lines", "multipolygons")
_NEAR_M = 3000.0


def read_extract(path: Path, crs: pyproj.CRS, window: Bounds, notes: Notes, subject: str) -> gpd.GeoDataFrame:
    """Read the points, lines and areas that reach the window, with a column for each of `TAGS`. No tag is ""."""
    where = " OR ".join(f'"{tag}" IS NOT NULL' for tag in _KINDS)
    options = {"bbox": project_bounds(window, crs, DEGREES), "where": where, "on_invalid": "ignore"}
    with tempfile.TemporaryDirectory(prefix="gisfarm-") as folder, _as_osm(path):
        settings = Path(folder) / "osmconf.ini"
        settings.write_text(_driver_settings(), encoding="utf-8")
        frames = [
            pyogrio.read_dataframe(gdal_path(path), layer=name, CONFIG_FILE=str(settings), **options)
            for name in _LAYERS
        ]
    found = pd.concat([frame[[*TAGS, "geometry"]] for frame in frames], ignore_index=True)
    whole = found[found.geometry.notna()].to_crs(crs)
    shapes = repaired(whole.geometry.to_numpy())[0]
    kept = ~shapely.is_empty(shapes)
    if lost := len(found) - int(kept.sum()):
        notes.warn(subject, f"{lost} feature(s) have no whole shape, as at the edge of an extract, and are left out.")
    return gpd.GeoDataFrame(whole[TAGS].fillna("").astype(str), geometry=shapes, crs=crs)[kept].reset_index(drop=True)


def _driver_settings() -> str:
    """Return the settings with which GDAL gives each tag a column, and takes closed ways for areas."""
    columns = f"attributes={','.join(TAGS)}\nother_tags=no\n"
    layers = "".join(f"[{name}]\n{columns}" for name in (*_LAYERS, "multilinestrings", "other_relations"))
    return f"[general]\nclosed_ways_are_polygons={_AREAS}\nattribute_name_laundering=no\n{layers}"


@contextmanager
def _as_osm(path: Path) -> Iterator[None]:
    fix = "Give a .osm.pbf or .osm file, as it was downloaded."
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if pyogrio.read_info(gdal_path(path), layer=0)["driver"] != "OSM":
                raise InputError(f"it is not an OpenStreetMap extract. {fix}")
            yield
    except (DataSourceError, DataLayerError, RuntimeError, UnicodeDecodeError) as error:
        reason = str(error).split("; It might help")[0].strip(" .")
        raise InputError(f"it is damaged, or not an OpenStreetMap extract ({reason}). {fix}") from None


def check_coverage(path: Path, crs: pyproj.CRS, site: shapely.Geometry, notes: Notes, subject: str) -> None:
    """Refuse an extract that misses the site, and warn of one that ends on it or near it."""
    covered = _covered_area(path, crs, site)
    fix = "Download an extract that holds the site and 10 km round it, or check the boundary's CRS."
    if not covered.intersects(site):
        lon, lat = gpd.GeoSeries([site.centroid], crs=crs).to_crs(DEGREES).iloc[0].coords[0]
        raise InputError(f"the extract misses the site, which is at longitude {lon:.3f}, latitude {lat:.3f}. {fix}")
    if (share := site.difference(covered).area / site.area) > 0.001:
        notes.warn(subject, f"{path.name} misses {100 * share:.0f} % of the site, where nothing is excluded. {fix}")
    elif (edge_m := covered.boundary.distance(site)) < _NEAR_M / 3:
        notes.warn(subject, f"{path.name} ends {edge_m:.0f} m from the site. Homes beyond that are unknown. {fix}")


def _covered_area(path: Path, crs: pyproj.CRS, site: shapely.Geometry) -> shapely.Geometry:
    """Return the land near the site that an extract covers: by the box that it states, or else by its features."""
    near = project_bounds(padded(site.bounds, 5 * _NEAR_M), crs, DEGREES)
    with _as_osm(path):
        stated = pyogrio.read_info(gdal_path(path), layer="points")["total_bounds"]
        boxes = np.hstack(
            [pyogrio.read_bounds(gdal_path(path), layer=name, bbox=near)[1].reshape(4, -1) for name in _LAYERS]
        ).T
    corners = boxes[np.isfinite(boxes).all(axis=1)][:, [0, 1, 2, 1, 2, 3, 0, 3]].reshape(-1, 2)
    if not len(corners):  # the box of a country's extract also holds land beyond its border
        return shapely.Polygon()
    area = shapely.box(*stated) if stated else shapely.multipoints(corners).convex_hull.buffer(1e-5)
    area = area.intersection(shapely.box(*near)).segmentize(0.01)
    return gpd.GeoSeries([area], crs=DEGREES).to_crs(crs).iloc[0]
