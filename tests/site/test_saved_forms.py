"""The sample's GIS inputs, saved in each form, give the same land and energy, or an error that names the cause."""

import shutil
import struct
from functools import cache
from pathlib import Path

import ezdxf
import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio.features
import shapely
from rasterio.transform import Affine

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.model.inputs import load_inputs
from gisfarm.project.loading import load_project
from gisfarm.site.turbines import Layout
from tests.site import saving
from tests.site.saving import GIS, UTM, UTM_IN_FEET, changed, features, save, save_raster, swapped
from tests.support import SAMPLE

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")

BOUNDARY, SWAMPS, GROUND, SOIL = "site.boundary", "exclusions.swamps.source", "site.elevation", "soil.bearing"
WIND_MAP = "wind.mean_speed"
LAYOUT = Layout(np.mgrid[247_500:251_000:700, 3_811_700:3_815_000:800].reshape(2, -1).T * 1.0, np.zeros(25, np.int64))
edge, swamps = features("boundary.geojson"), features("swamps.shp")
corners = shapely.get_coordinates(edge.geometry)[:-1]
corners_deg = shapely.get_coordinates(edge.to_crs(4326).geometry)[:-1]
heights, on_dem = saving.raster("elevation.tif")
kpa, on_soil = saving.raster("bearing_kpa.tif")
speeds = (7 + kpa / 400).astype("float32")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The sample with some keys replaced. A short table stands in for the year's record, and a map for the flow."""
    table = tmp_path_factory.mktemp("wind") / "wind.csv"
    table.write_text("direction_deg,speed_ms,probability\n0,8,0.5\n40,9,0.3\n270,7,0.2\n")
    quick = {"wind.series": None, "wind.table": str(table), "crs": UTM, "grid": None, "flow": None}
    quick |= {"wind.air_density": 1.1, "site.homes": None, "noise": None, "flicker": None, "visibility": None}
    quick |= {"long_term": None, "suitability": None, "turbines.iec_class": None, "wake": {}}
    quick[WIND_MAP] = {"path": save_raster(table.with_name("speed.tif"), speeds, **on_soil), "height_m": 100}

    def read(settings):
        notes = Notes()
        inputs = load_inputs(load_project(SAMPLE / "project.toml", quick | settings), notes)
        return inputs.site.buildable, lambda: inputs.energy.annual(LAYOUT).waked_mwh, notes

    clean = cache(lambda: read({}))
    return lambda settings: read(settings) if settings else clean()


def text(path, content, encoding="utf-8"):
    path.write_text(content, encoding=encoding)
    return str(path)


def shapefile(folder, without=None):
    for file in GIS.glob("swamps.*"):
        if file.suffix != without:
            shutil.copy(file, folder)
    return folder / "swamps.shp"


def cut_short(path, share=0.6):
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    return str(path)


def measured(folder):
    """The swamps as a shapefile of type PolygonM, record by record."""
    path, records, index = shapefile(folder), b"", b""
    for number, shape in enumerate(gpd.read_file(path).geometry, 1):
        xy = shapely.get_coordinates(shape)
        body = struct.pack("<i4d3i", 25, *shape.bounds, 1, len(xy), 0) + xy.tobytes() + np.ones(len(xy) + 2).tobytes()
        index += struct.pack(">2i", 50 + len(records) // 2, len(body) // 2)
        records += struct.pack(">2i", number, len(body) // 2) + body
    head = path.read_bytes()[:100]
    for file, body in ((path, records), (path.with_suffix(".shx"), index)):
        file.write_bytes(head[:24] + struct.pack(">i", 50 + len(body) // 2) + head[28:32] + b"\x19" + head[33:] + body)
    return str(path)


def with_spike(shapes):
    """Invalid: the outline runs back along its first side."""
    return [shapely.Polygon([*s.exterior.coords[:2], *s.exterior.coords]) for s in shapes]


def two_layers(folder):
    save(edge, folder / "all.gpkg", layer="edge")
    return save(swamps, folder / "all.gpkg", layer="wet")


def in_folder(folder, name):
    (folder / name).mkdir()
    return str(shapefile(folder / name))


def corner_table(path, header, cells, separator=",", encoding="utf-8"):
    rows = [separator.join(cells(lon, lat)) for lon, lat in corners_deg.tolist()]
    return {"path": text(path, "\n".join([header, *rows]), encoding), "crs": "EPSG:4326"}


def corner_workbook(path):
    pd.DataFrame({"Corner": list("ABCDEFGH"), "Northing (m)": corners[:, 1], "Easting (m)": corners[:, 0]}).to_excel(
        path, index=False, startrow=2
    )
    return {"path": str(path), "crs": UTM}


def south_up(path, values, profile):
    t = profile["transform"]
    flipped = Affine(t.a, 0, t.c, 0, -t.e, t.f + t.e * len(values))
    return save_raster(path, values[::-1], **profile | {"transform": flipped})


def collared(values, fill):
    """The collar is inside the window that is read, but off the site."""
    values = values.copy()
    values[: len(values) // 5] = fill
    return values


def soil_polygons(path, column, value):
    cells = rasterio.features.shapes(np.where(kpa < 150, 100, 300).astype("int16"), transform=on_soil["transform"])
    shapes, values = zip(*((shapely.geometry.shape(shape), value(v)) for shape, v in cells), strict=True)
    return saving.save_shapes(path, shapes, **{column: values})


def in_feet(profile):
    t, foot = profile["transform"], 1200 / 3937
    return profile | {"crs": UTM_IN_FEET, "transform": Affine(*(v / foot for v in t[:6]))}


def prj_beside(path):
    path.with_suffix(".prj").write_text(pyproj.CRS(UTM).to_wkt("WKT1_ESRI"))
    return saving.dxf(path, {"0": swamps})


SAME = {
    "zipped shapefile": lambda d: {SWAMPS: saving.zipped(d / "s.zip", GIS.glob("swamps.*"))},
    "zipped in a folder": lambda d: {SWAMPS: saving.zipped(d / "s.ZIP", GIS.glob("swamps.*"), "from client/")},
    "awkward folder name": lambda d: {SWAMPS: in_folder(d, "new! [2]; باد")},
    "no dbf": lambda d: {SWAMPS: str(shapefile(d, without=".dbf"))},
    "no prj, crs given": lambda d: {SWAMPS: {"path": str(shapefile(d, without=".prj")), "crs": "EPSG:32640"}},
    "kml": lambda d: {BOUNDARY: str(saving.kml(d / "b.kml", {"Site": edge}))},
    "kmz, all folders": lambda d: {
        SWAMPS: {
            "path": saving.zipped(d / "s.kmz", [saving.kml(d / "doc.kml", {"A": swamps[:1], "B": swamps[1:]})]),
            "layer": "*",
        }
    },
    "gpx tracks": lambda d: {BOUNDARY: saving.gpx(d / "b.gpx", edge), SWAMPS: saving.gpx(d / "s.gpx", swamps)},
    "dxf layers": lambda d: {
        BOUNDARY: {"path": saving.dxf(d / "a.dxf", {"SITE": edge, "WET": swamps}), "layer": "SITE", "crs": UTM},
        SWAMPS: {"path": str(d / "a.dxf"), "layer": "wet", "crs": UTM},
    },
    "dxf of loose sides": lambda d: {BOUNDARY: {"path": saving.dxf(d / "b.dxf", {"0": edge}, True), "crs": UTM}},
    "dxf with a prj": lambda d: {SWAMPS: prj_beside(d / "s.dxf")},
    "corners in a workbook": lambda d: {BOUNDARY: corner_workbook(d / "b.xlsx")},
    "corners with decimal commas": lambda d: {
        BOUNDARY: corner_table(d / "b.csv", "LAT;LON", lambda x, y: (f"{v}".replace(".", ",") for v in (y, x)), ";")
    },
    "corners in dms": lambda d: {
        BOUNDARY: corner_table(
            d / "b.txt", "Latitude\tLongitude", lambda x, y: (saving.dms(y, "NS"), saving.dms(x, "EW")), "\t", "cp1252"
        )
    },
    "z values": lambda d: {SWAMPS: save(changed(swamps, lambda s: shapely.force_3d(s, 900)), d / "s.shp")},
    "m values": lambda d: {SWAMPS: measured(d)},
    "multipart": lambda d: {SWAMPS: save(swamps.dissolve(), d / "s.gpkg")},
    "invalid polygons": lambda d: {SWAMPS: save(changed(swamps, with_spike), d / "s.geojson")},
    "closed lines": lambda d: {
        BOUNDARY: save(changed(edge, shapely.boundary), d / "b.shp"),
        SWAMPS: save(changed(swamps, shapely.boundary), d / "s.shp"),
    },
    "named layer": lambda d: {SWAMPS: {"path": two_layers(d), "layer": "wet"}},
    "filtered": lambda d: {
        SWAMPS: {"path": save(pd.concat([swamps, edge]), d / "s.gpkg"), "where": "name <> 'Site'"},
    },
    "feet": lambda d: {BOUNDARY: save(edge.to_crs(UTM_IN_FEET), d / "b.shp"), "crs": None},
    "web mercator": lambda d: {BOUNDARY: save(edge.to_crs(3857), d / "b.gpkg"), "crs": None},
    "neighbouring zone": lambda d: {SWAMPS: save(swamps.to_crs(32642), d / "s.shp")},
    "southern zone's grid": lambda d: {SWAMPS: save(swamps.to_crs(32741), d / "s.shp")},
    "swapped, and said so": lambda d: {SWAMPS: {"path": save(swapped(swamps), d / "s.shp"), "swap_xy": True}},
    "ascii grid": lambda d: {SOIL: save_raster(d / "s.asc", kpa, **on_soil)},
    "vrt": lambda d: {GROUND: saving.vrt(d / "g.vrt", heights, on_dem)},
    "folder of tiles": lambda d: {GROUND: str(saving.tiles(d / "tiles", heights, on_dem)[0].parent)},
    "pattern of tiles": lambda d: {SOIL: str(saving.tiles(d / "tiles", kpa, on_soil)[0].with_name("tile_*.tif"))},
    "south-up": lambda d: {
        GROUND: south_up(d / "g.tif", heights, on_dem),
        SOIL: south_up(d / "s.tif", kpa, on_soil),
        WIND_MAP: {"path": south_up(d / "w.tif", speeds, on_soil), "height_m": 100},
    },
    "scale and offset": lambda d: {
        GROUND: save_raster(d / "g.tif", (8 * (heights - 800)).astype("int16"), 1 / 8, 800, **on_dem)
    },
    "nodata as nan": lambda d: {
        GROUND: save_raster(d / "g.tif", collared(heights, np.nan), **on_dem | {"nodata": None})
    },
    "undeclared sentinel": lambda d: {GROUND: save_raster(d / "g.tif", collared(heights, -32768), **on_dem)},
    "heights in feet, stated": lambda d: {GROUND: save_raster(d / "g.tif", heights / 0.3048, unit="foot", **on_dem)},
    "heights in feet, by the crs": lambda d: {
        GROUND: save_raster(d / "g.tif", heights / 0.3048, **on_dem | {"crs": "EPSG:4326+8228"})
    },
    "heights in feet, given": lambda d: {
        GROUND: {"path": save_raster(d / "g.tif", heights / 0.3048, **on_dem), "units": "ft"}
    },
    "second band": lambda d: {SOIL: {"path": save_raster(d / "s.tif", np.stack([0 * kpa, kpa]), **on_soil), "band": 2}},
    "soil grid in feet": lambda d: {SOIL: save_raster(d / "s.tif", kpa, **in_feet(on_soil))},
    "soil in MPa": lambda d: {SOIL: {"path": save_raster(d / "s.tif", kpa / 1000, **on_soil), "units": "MPa"}},
    "soil in kg/cm2": lambda d: {SOIL: save_raster(d / "s.tif", kpa / 98.0665, unit="kg/cm2", **on_soil)},
    "soil classes in a raster": lambda d: {
        SOIL: save_raster(d / "s.tif", (1 + (kpa < 150)).astype("int16"), **on_soil),
        "soil.classes": {"1": 300, "2": 100},
    },
    "soil polygons in MPa": lambda d: {
        SOIL: {"path": soil_polygons(d / "s.shp", "qa_MPa", lambda v: v / 1000), "field": "qa_mpa"}
    },
    "soil polygons with classes": lambda d: {
        SOIL: {"path": soil_polygons(d / "s.gpkg", "kind", {100: "Soft clay ", 300: "ROCK"}.get), "field": "kind"},
        "soil.classes": {"soft clay": 100, "rock": 300},
    },
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_land_and_energy(form, read, tmp_path):
    clean_land, clean_mwh, _ = read({})
    land, mwh, _ = read(SAME[form](tmp_path))
    assert shapely.symmetric_difference(land, clean_land).area < 1e-5 * clean_land.area
    np.testing.assert_allclose(mwh(), clean_mwh(), rtol=1e-6)


def mislabelled(frame, crs):
    return frame.set_crs(crs, allow_override=True)


def with_a_null(frame):
    return changed(frame, lambda shapes: [None, *shapes[1:]])


def without_a_tile(folder):
    path = saving.vrt(folder / "g.vrt", heights, on_dem)
    next((folder / "tiles").iterdir()).unlink()
    return path


def open_outline(shapes):
    return [shapely.LineString(shape.exterior.coords[:-2]) for shape in shapes]


def with_a_region(path):
    drawing = ezdxf.readfile(saving.dxf(path, {"0": swamps[1:]}))
    drawing.modelspace().add_mpolygon().paths.add_polyline_path(swamps.geometry[0].exterior.coords)
    drawing.save()
    return {"path": str(path), "crs": UTM}


def with_bad_bytes(path):
    content = bytearray(path.read_bytes())
    content[5000] ^= 1
    path.write_bytes(content)
    return str(path)


REFUSED = {
    "MPOLYGON entities": lambda d: {SWAMPS: with_a_region(d / "s.dxf")},
    "damaged.*CRC.*swamps.shp": lambda d: {
        SWAMPS: with_bad_bytes(Path(saving.zipped(d / "s.zip", GIS.glob("swamps.*"))))
    },
    "only 2 of its 3 features": lambda d: {SWAMPS: cut_short(Path(save(swamps, d / "s.geojsonl")), 0.95)},
    "does not exist. Did you mean swamps.shp": lambda d: {SWAMPS: str(GIS / "swamp.shp")},
    "swamps.shp: it has no CRS": lambda d: {SWAMPS: str(shapefile(d, without=".prj"))},
    "s.dxf: it has no CRS": lambda d: {SWAMPS: saving.dxf(d / "s.dxf", {"0": swamps})},
    "s.asc: it has no CRS": lambda d: {SOIL: save_raster(d / "s.asc", kpa, **on_soil | {"crs": None})},
    "is not a known CRS": lambda d: {SWAMPS: {"path": str(shapefile(d)), "crs": "UTM forty"}},
    "swamps.shx is missing": lambda d: {SWAMPS: str(shapefile(d, without=".shx"))},
    "swamps.shp: .*damaged": lambda d: {SWAMPS: cut_short(shapefile(d))},
    "swamps.shp: it is damaged": lambda d: {SWAMPS: cut_short(shapefile(d).with_suffix(".dbf"))[:-3] + "shp"},
    "s.kml: it is damaged": lambda d: {SWAMPS: cut_short(saving.kml(d / "s.kml", {"A": swamps}), 0.9)},
    "s.zip: it is damaged": lambda d: {SWAMPS: text(d / "s.zip", "not a zip")},
    "1 of its 3 features have no geometry": lambda d: {SWAMPS: save(with_a_null(swamps), d / "s.gpkg")},
    "several layers: edge, wet": lambda d: {SWAMPS: two_layers(d)},
    "several layers: A, B": lambda d: {SWAMPS: str(saving.kml(d / "s.kml", {"A": swamps[:1], "B": swamps[1:]}))},
    "no layer 'dry'": lambda d: {SWAMPS: {"path": two_layers(d), "layer": "dry"}},
    "no feature matches": lambda d: {SWAMPS: {"path": str(shapefile(d)), "where": "name = 'marsh'"}},
    "filter .* not valid. The fields are: name": lambda d: {SWAMPS: {"path": str(shapefile(d)), "where": "kind = 1"}},
    "`values` does not apply": lambda d: {SWAMPS: {"path": str(shapefile(d)), "values": [1]}},
    "not closed": lambda d: {BOUNDARY: save(changed(edge, open_outline), d / "b.shp")},
    "x and y look swapped": lambda d: {SWAMPS: save(swapped(swamps.to_crs(4326)), d / "s.geojson")},
    "would fit with x and y swapped": lambda d: {SWAMPS: save(swapped(swamps), d / "s.shp")},
    "swapped, here or in the site's own file": lambda d: {
        BOUNDARY: save(swapped(edge.to_crs(4326)), d / "b.geojson"),
        "crs": None,
    },
    "not longitudes and latitudes": lambda d: {SWAMPS: save(mislabelled(swamps, 4326), d / "s.geojson")},
    "look like degrees": lambda d: {SWAMPS: save(mislabelled(swamps.to_crs(4326), UTM), d / "s.shp")},
    "far from where it is used": lambda d: {SWAMPS: save(mislabelled(swamps.to_crs(3857), UTM), d / "s.shp")},
    "would be at the site in .*40N.*not .*41N": lambda d: {
        SWAMPS: save(mislabelled(swamps.to_crs(32640), UTM), d / "s.shp")
    },
    "would be at the site in .*41N.*not .*41S": lambda d: {SWAMPS: save(mislabelled(swamps, 32741), d / "s.shp")},
    "Pseudo-Mercator.* off scale": lambda d: {"crs": "EPSG:3857"},
    "not a north-up grid in metres": lambda d: {"crs": "EPSG:4326"},
    "is in the column for longitudes": lambda d: {
        BOUNDARY: corner_table(d / "b.txt", "x\ty", lambda x, y: (saving.dms(y, "NS"), saving.dms(x, "EW")), "\t")
    },
    "g.tif is damaged": lambda d: {GROUND: cut_short(Path(save_raster(d / "g.tif", heights, **on_dem)))},
    "tile_.*does not exist": lambda d: {GROUND: without_a_tile(d)},
    "not georeferenced": lambda d: {GROUND: save_raster(d / "g.tif", heights)},
    "3 band": lambda d: {GROUND: save_raster(d / "g.tif", np.stack([heights] * 3), **on_dem)},
    "does not cover the site": lambda d: {GROUND: save_raster(d / "g.tif", heights[:9, :9], **on_dem)},
    "no heights inside the site": lambda d: {GROUND: save_raster(d / "g.tif", heights[:80], **on_dem)},
    "CRS is in feet.*units": lambda d: {GROUND: save_raster(d / "g.tif", kpa, **in_feet(on_soil))},
    "no land to build on": lambda d: {GROUND: save_raster(d / "g.tif", 100 * heights, **on_dem)},
    "unlikely as kPa": lambda d: {SOIL: save_raster(d / "s.tif", kpa / 1000, **on_soil)},
    "no kPa for: rock": lambda d: {
        SOIL: {"path": soil_polygons(d / "s.gpkg", "kind", {100: "clay", 300: "rock"}.get), "field": "kind"},
        "soil.classes": {"clay": 100},
    },
    r"which classes count.*it has: \d": lambda d: {SWAMPS: str(GIS / "bearing_kpa.tif")},
}


@pytest.mark.parametrize("cause", REFUSED)
def test_an_error_names_the_cause(cause, read, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(REFUSED[cause](tmp_path))


def elsewhere(frame):
    return changed(frame, lambda shapes: shapely.transform(shapes, lambda xy: xy + 60_000))


WARNED = {
    "excludes nothing: its nearest feature is about 8. km": lambda d: {SWAMPS: save(elsewhere(swamps), d / "s.shp")},
    "no features, so it excludes nothing": lambda d: {SWAMPS: save(swamps[:0], d / "s.gpkg")},
    "excludes nothing: near the site its classes": lambda d: {
        SWAMPS: {"path": str(GIS / "bearing_kpa.tif"), "values": [7]}
    },
    "Rough datum shift from ED50.*hundreds": lambda d: {SWAMPS: save(swamps.to_crs(4230), d / "s.shp")},
    "Cells of 0 are taken as unknown": lambda d: {GROUND: save_raster(d / "g.tif", collared(heights, 0), **on_dem)},
    "take no land without a setback": lambda d: {"exclusions.main roads.setback_m": 0},
    "states .*41N.* is used, as the project says": lambda d: {
        SWAMPS: {"path": save(mislabelled(swamps.to_crs(32640), UTM), d / "s.shp"), "crs": "EPSG:32640"}
    },
}


@pytest.mark.parametrize("doubt", WARNED)
def test_a_warning_names_the_doubt(doubt, read, tmp_path):
    _, _, notes = read(WARNED[doubt](tmp_path))
    assert pd.Series([note.message for note in notes.warnings]).str.contains(doubt).any()


def test_the_clean_sample_has_no_warning(read):
    assert read({})[2].warnings == []


@pytest.mark.parametrize(
    ("key", "name", "fill"),
    [
        (GROUND, "elevation.tif", 0),
        (GROUND, "elevation.tif", None),
        (SOIL, "bearing_kpa.tif", -9999),
        (WIND_MAP, "bearing_kpa.tif", None),
    ],
)
def test_land_without_data_is_not_buildable_and_is_measured(key, name, fill, read, tmp_path):
    values, profile = (speeds.copy(), on_soil) if key == WIND_MAP else saving.raster(name)
    half = len(values) // 2
    values[half:] = fill or 0
    path = save_raster(tmp_path / name, values[:half] if fill is None else values, **profile)
    land, _, notes = read({key: {"path": path} | ({"height_m": 100} if key == WIND_MAP else {})})

    north = shapely.box(0, 3_813_200, 1e6, 4e6)
    assert land.bounds[1] > 3_812_900
    assert (land & north).area == pytest.approx((read({})[0] & north).area, rel=1e-6)
    (gap,) = (note.message for note in notes.warnings if "not buildable" in note.message)
    south_km2 = (edge.geometry[0] & shapely.box(0, 0, 1e6, 3_813_000)).area / 1e6
    assert float(gap.split(" km²")[0].split()[-1]) == pytest.approx(south_km2, rel=0.04)
