"""Terrain and soil, from rasters and from surveys."""

import tracemalloc

import numpy as np
import pytest
import shapely
from rasterio.transform import Affine

from gisfarm.core.errors import InputError
from gisfarm.readers.gis import rasters
from tests.site.saving import UTM, save_raster, save_shapes
from tests.site.sites import ORIGIN, placed, read, said, write_surface, write_table

PROBES = np.random.default_rng(0).uniform(100, 1900, (200, 2))
SPOTS = np.vstack(
    [np.random.default_rng(1).uniform(0, 2000, (150, 2)), [(-9, -9), (-9, 2100), (2100, -9), (2100, 2100)]]
)


def plane(x, y):
    return 700 + 0.06 * x + 0.08 * y


def spot_table(path, header, unit_m=1.0, **options):
    return write_table(path, header, np.column_stack([SPOTS + ORIGIN, plane(*SPOTS.T) / unit_m]), **options)


def contours():
    ends = [[((z - 700 - 0.08 * y) / 0.06, y) for y in (-100, 2100)] for z in range(660, 1040, 10)]
    return placed(shapely.linestrings(ends))


GROUNDS = {
    "raster": lambda d: write_surface(d / "z.tif", plane),
    "spot heights": lambda d: spot_table(d / "z.csv", "E,N,Level"),
    "in feet": lambda d: spot_table(d / "z.csv", "Easting,Northing,Height (ft)", 0.3048),
    "named field": lambda d: spot_table(d / "z.csv", "a,b,c", x="a", y="b", field="c"),
    "bare xyz": lambda d: spot_table(d / "z.xyz", ""),
    "z values": lambda d: save_shapes(d / "z.shp", shapely.points(*(SPOTS + ORIGIN).T, plane(*SPOTS.T))),
    "contours": lambda d: save_shapes(d / "z.shp", contours(), ELEV=range(660, 1040, 10)),
}


@pytest.mark.parametrize("form", GROUNDS)
def test_a_plane_keeps_its_heights_and_its_slope(form, tmp_path):
    site = read(tmp_path, {"site.elevation": GROUNDS[form](tmp_path), "site.max_slope_pct": 10.1})[0].site
    np.testing.assert_allclose(site.elevation.at(PROBES + ORIGIN), plane(*PROBES.T), atol=0.01)
    np.testing.assert_allclose(site.slope_pct.at(PROBES + ORIGIN), 10, atol=0.01)
    assert site.buildable.area > 0.95 * site.boundary.area


def test_ground_beyond_a_survey_is_not_buildable(tmp_path):
    rows = [(*(ORIGIN + xy), 700) for xy in np.mgrid[-100:1001:100, -100:2101:100].reshape(2, -1).T]
    inputs, notes = read(tmp_path, {"site.elevation": write_table(tmp_path / "z.csv", "x,y,z", rows)})
    assert inputs.site.buildable.area == pytest.approx(2e6, rel=0.03)
    assert "not buildable" in said(notes)


def test_lidar_is_averaged_without_being_held_whole(tmp_path, monkeypatch):
    def rough(x, y):
        return np.where((abs(x - 1000) < 50) & (abs(y - 3) < 2), -9999, plane(x, y) + 0.3 * np.cos(0.4 * np.pi * x))

    path = write_surface(tmp_path / "z.tif", rough, cell_m=1)
    read(tmp_path)
    monkeypatch.setattr(rasters, "_STRIP_CELLS", 200_000)
    tracemalloc.start()
    inputs, notes = read(tmp_path, {"site.elevation": path, "site.max_slope_pct": 11})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    assert peak < 0.5 * 4 * 3000**2
    assert "cells of 1 m, read at 5 m" in said(notes, "info")
    np.testing.assert_allclose(inputs.site.elevation.at(PROBES + ORIGIN), plane(*PROBES.T), atol=0.01)
    assert np.isnan(inputs.site.elevation.at(ORIGIN + np.array([(1000, 3)]))).all()
    assert 0.998 < inputs.site.buildable.area / 4e6 < 1


def test_one_fine_cell_of_weak_soil_or_swamp_is_not_averaged_away(tmp_path):
    def holed(x, y):
        return np.where((x == 701) & (y == 901), 40, 300)

    path = write_surface(tmp_path / "s.tif", holed, cell_m=2, span_m=(0, 2000))
    for settings in (
        {"soil.bearing": path, "soil.min_bearing_kpa": 150},
        {"exclusions": [{"name": "bog", "source": {"path": path, "values": [40]}}]},
    ):
        assert not read(tmp_path, settings)[0].site.buildable.intersects(placed(shapely.box(700, 900, 702, 902)))


def test_a_shore_at_zero_is_ground_not_a_collar(tmp_path):
    path = write_surface(tmp_path / "z.tif", lambda x, y: np.maximum(0, 0.02 * (x - 600)))
    inputs, notes = read(tmp_path, {"site.elevation": path})
    assert (inputs.site.buildable.area, notes.warnings) == (4e6, [])


def test_tiles_of_different_grids_are_joined(tmp_path):
    (tmp_path / "tiles").mkdir()
    write_surface(tmp_path / "tiles/coarse.tif", plane, cell_m=30, span_m=(-510, 2490))
    write_surface(tmp_path / "tiles/fine.tif", lambda x, y: plane(x, y) + 2, cell_m=10, span_m=(0, 1000))
    ground = read(tmp_path, {"site.elevation": str(tmp_path / "tiles")})[0].site.elevation
    xy = np.array([(503, 507), (1503, 1507.0)])
    np.testing.assert_allclose(ground.at(xy + ORIGIN) - plane(*xy.T), [2, 0], atol=0.02)


def test_a_rotated_raster(tmp_path):
    transform = Affine(16, 12, ORIGIN[0] - 3000, 12, -16, ORIGIN[1] + 1500)
    col, row = np.meshgrid(np.arange(300) + 0.5, np.arange(300) + 0.5)
    heights = plane(16 * col + 12 * row - 3000, 12 * col - 16 * row + 1500)
    path = save_raster(tmp_path / "z.tif", heights, crs=UTM, transform=transform)
    site = read(tmp_path, {"site.elevation": path, "site.max_slope_pct": 11})[0].site
    np.testing.assert_allclose(site.elevation.at(PROBES + ORIGIN), plane(*PROBES.T), atol=0.01)
    np.testing.assert_allclose(site.slope_pct.at(PROBES + ORIGIN), 10, atol=0.01)


def boreholes(folder, header, values):
    holes = ORIGIN + np.array([(610, 1010), (1010, 1010), (1010, 1010)])
    rows = [(f"BH{i}", *xy, value) for i, (xy, value) in enumerate(zip(holes, values, strict=True))]
    return write_table(folder / "holes.csv", f"Hole,X,Y,{header}", rows)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Bearing (kPa)", (100, 300, 450)),
        ("bearing_MPa", (0.1, 0.3, 0.45)),
        ("Bearing [kg/cm²]", (1.0197, 3.0591, 4.6)),
        ("bearing", ("0.1 MPa", "0.3 MPa", "0.45 MPa")),
    ],
)
def test_boreholes_are_interpolated_within_their_reach(header, values, tmp_path):
    settings = {"bearing": boreholes(tmp_path, header, values), "min_bearing_kpa": 200, "max_distance_m": 500}
    site = read(tmp_path, {"soil": settings})[0].site
    xy = ORIGIN + np.array([(610, 1010), (1010, 1010), (810, 1010), (710, 1010), (1450, 1010), (1530, 1010)])
    near, far = (1 / 100 - 1 / 500) ** 2, (1 / 300 - 1 / 500) ** 2
    expected = [100, 300, 200, (100 * near + 300 * far) / (near + far), 300, np.nan]
    np.testing.assert_allclose(site.bearing_kpa.at(xy), expected, rtol=1e-3)
    reach = shapely.Point(xy[1]).buffer(500, quad_segs=64) & placed(shapely.box(799, 0, 2000, 2000))
    assert reach.contains(site.buildable)
    assert site.buildable.area > 0.88 * reach.area


@pytest.mark.parametrize(
    ("header", "values", "cause"),
    [
        ("bearing", (1.0, 3.1, 4.6), "unlikely as kPa"),
        ("bearing", (100, "refusal", 450), "'refusal', which is not a number"),
        ("bearing", ("100 kPa", "0.3 MPa", "450 kPa"), "mixes MPa and kPa"),
        ("bearing (m)", (100, 300, 450), "no unit of pressure"),
        ("spt", (10, 30, 45), "'spt' is a count of blows, which is not bearing capacity"),
    ],
)
def test_doubtful_boreholes_are_refused(header, values, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, {"soil.bearing": boreholes(tmp_path, header, values)})


def test_soil_polygons_hold_to_their_true_edges(tmp_path):
    zones = placed([shapely.box(-50, -50, 1503, 2050), shapely.box(0, 0, 333, 2000), shapely.box(1503, 0, 2000, 2000)])
    path = save_shapes(tmp_path / "soil.gpkg", zones, kpa=[400, 80, None])
    site = read(tmp_path, {"soil": {"bearing": path, "min_bearing_kpa": 150}})[0].site
    assert site.buildable.bounds == pytest.approx(placed(shapely.box(333, 0, 1503, 2000)).bounds, abs=0.06)
    np.testing.assert_equal(site.bearing_kpa.at(ORIGIN + np.array([(332, 9), (334, 9), (1600, 9)])), [80, 400, np.nan])
