"""Surveys of the ground as they are delivered. Each is invented, on a surface whose heights are known."""

import gzip
import sqlite3
import sys
from contextlib import closing

import ezdxf
import geopandas as gpd
import laspy
import numpy as np
import pytest
import shapely
from rasterio.transform import Affine

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.site import SiteSettings
from gisfarm.project.sources import Source
from gisfarm.readers.gis.rasters import read_surface
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.gis.wasp_map import read_wasp_map
from gisfarm.readers.ground import clouds, landxml
from gisfarm.readers.site.terrain import read_elevation, read_ground
from tests.readers import samples
from tests.readers.samples import EXTENT, PROBES
from tests.readers.winds import UTM
from tests.site.saving import save_raster
from tests.site.sites import said

CENTRE = np.array([[500_000.0, 5_601_000]])
X, Y = np.meshgrid(np.linspace(499_000, 501_000, 11), np.linspace(5_600_000, 5_602_000, 11))


def plane(x, y):
    return 20 + 0.01 * (np.asarray(x) - 499_000) + 0.002 * (np.asarray(y) - 5_600_000)


def read(path, notes=None, **options):
    return read_elevation(Source(path=path, **{"crs": "EPSG:32632"} | options), EXTENT, notes or Notes())


def saved(path, text, encoding="utf-8"):
    path.write_text(text, encoding)
    return path


def test_a_surface_keeps_its_own_diagonal_and_its_holes(tmp_path):
    ridge, valley = ("1 2 4", "2 3 4"), ("1 2 3", "1 3 4")
    for faces, height in ((ridge, 220), (valley, 200)):
        path = saved(tmp_path / "a.xml", samples.landxml((200, 200, 200, 240), faces), "utf-16")
        assert read(path).at(CENTRE) == pytest.approx(height, abs=0.06)
    path = saved(tmp_path / "a.xml", samples.landxml(faces=("1 2 3", '<F i="1">1 3 4</F>')))
    assert np.isnan(read(path).at(np.array([[500_500, 5_600_500], [499_500, 5_601_500]]))).tolist() == [False, True]


def test_landxml_states_its_units_and_lists_what_else_it_has(tmp_path):
    head = (
        '<Units><Metric linearUnit="meter" elevationUnit="feet"/></Units><CoordinateSystem epsgCode="32632"/><Parcels/>'
    )
    path = saved(tmp_path / "a.xml", samples.landxml((100,) * 4, head=head))
    assert read(path, notes := Notes(), crs=None).at(PROBES) == pytest.approx(30.48)
    assert "the layer 'Parcels'" in said(notes, "info")
    with pytest.raises(InputError, match="coordinates are in ft"):
        read(saved(path, samples.landxml(head='<Units><Imperial linearUnit="foot"/></Units>')))


@pytest.mark.parametrize("name", ["a.xml", "a.kml", "a.gml", "a.wtg"])
def test_entities_are_neither_expanded_nor_fetched(tmp_path, name):
    (tmp_path / "other.txt").write_text("200")
    path = saved(tmp_path / name, '<!DOCTYPE a [<!ENTITY z SYSTEM "other.txt">]>' + samples.landxml(("&z;",) * 4))
    with pytest.raises(InputError, match="declares the XML entity 'z'"):
        samples.curve(path) if name == "a.wtg" else read(path)


def draw(space, kind):
    points = np.dstack([X, Y, plane(X, Y)])
    quads = [[points[i, j], points[i, j + 1], points[i + 1, j + 1], points[i + 1, j]] for i, j in np.ndindex(10, 10)]
    quads = [[tuple(corner) for corner in quad] for quad in quads]
    if kind == "polyface":
        space.add_polyface().append_faces(quads)
    elif kind == "polymesh":
        grid = space.add_polymesh((11, 11))
        for index in np.ndindex(11, 11):
            grid.set_mesh_vertex(index, points[index].tolist())
    elif kind == "mesh":
        with space.add_mesh().edit_data() as data:
            for quad in quads:
                data.add_face(quad)
    for quad in quads if kind == "faces" else ():
        space.add_3dface(quad)
    for row in points.tolist() if kind == "splines" else ():
        space.add_spline(row)
    for level in range(15, 50, 2) if kind == "raised" else ():
        ends = [(499_000 + (level - plane(499_000, y)) * 100, y) for y in (5_599_900, 5_602_100)]
        space.add_polyline2d(ends, dxfattribs={"elevation": (0, 0, level)})
    for x, y, z in points.reshape(-1, 3).tolist() if kind == "blocks" else ():
        space.add_blockref("SPOT", (x, y)).add_attrib("LEVEL", f"{z:.3f}")


@pytest.mark.parametrize("kind", ["polyface", "polymesh", "mesh", "faces", "splines", "raised", "blocks"])
def test_the_ground_in_a_drawing(tmp_path, kind):
    document = ezdxf.new()
    document.blocks.new("SPOT").add_circle((0, 0), 1)
    draw(document.modelspace(), kind)
    document.modelspace().add_text("Sheet 1")
    document.saveas(tmp_path / "a.dxf")
    assert read(tmp_path / "a.dxf", notes := Notes()).at(PROBES) == pytest.approx(plane(*PROBES.T), abs=0.01)
    assert not notes.warnings and "the entity 'TEXT'" in said(notes, "info")


@pytest.mark.parametrize("in_block", [False, True])
def test_a_shape_that_cannot_be_read_is_never_lost_in_silence(tmp_path, in_block):
    document = ezdxf.new()
    space = document.blocks.new("B") if in_block else document.modelspace()
    space.add_mpolygon(dxfattribs={"layer": "BOG"}).paths.add_polyline_path(
        [(5e5, 56e5), (500_100, 56e5), (5e5, 5600100)]
    )
    document.modelspace().add_lwpolyline([(5e5, 56e5), (500_100, 56e5)], dxfattribs={"layer": "POND"})
    if in_block:
        document.modelspace().add_blockref("B", (0, 0), dxfattribs={"layer": "POND"})
    document.saveas(tmp_path / "a.dxf")
    with pytest.raises(InputError, match="MPOLYGON"):
        open_features(Source(path=tmp_path / "a.dxf", crs="EPSG:32632", layer="*"), Notes(), "key")


@pytest.mark.parametrize("suffix", ["pts", "asc", "pnezd", "001"])
def test_a_file_of_points_under_any_suffix(tmp_path, suffix):
    text = "".join(f"{i} {y} {x} {plane(x, y):.3f} GND\n" for i, (x, y) in enumerate(zip(X.flat, Y.flat, strict=True)))
    ground = read(saved(tmp_path / f"a.{suffix}", text), columns={"x": 3, "y": 2, "height": 4})
    assert ground.at(PROBES) == pytest.approx(plane(*PROBES.T), abs=0.01)


def write_cloud(path, ground_class=2):
    rng = np.random.default_rng(0)
    x, y = rng.uniform((499_700, 5_600_500), (500_300, 5_601_200), (40_000, 2)).T
    is_tree = (rng.random(len(x)) < 0.3) | (np.hypot(*(np.column_stack([x, y]) - PROBES[0]).T) < 40)
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.offsets, header.scales = (499_000, 5_600_000, 0), (0.001,) * 3
    header.add_crs(UTM)
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = x, y, 10 * plane(x, y) + 25 * is_tree
    cloud.classification = np.where(is_tree, 5, ground_class)
    cloud.write(path)
    return path


@pytest.mark.parametrize("suffix", ["las", "laz"])
def test_a_cloud_gives_the_ground_under_its_trees(tmp_path, suffix):
    path = write_cloud(tmp_path / f"a.{suffix}")
    assert read(path, notes := Notes(), crs=None).at(PROBES) == pytest.approx(10 * plane(*PROBES.T), abs=0.05)
    assert "the class '5 (" in said(notes, "info")
    path.write_bytes(path.read_bytes()[:-30_000])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read(path)


def test_a_cloud_needs_its_extra_and_a_class_of_ground(tmp_path, monkeypatch):
    path = write_cloud(tmp_path / "a.las", ground_class=1)
    with pytest.raises(InputError, match=r"no points of class 2 or 8.*values = \[1\]"):
        read(path)
    assert np.isfinite(read(path, values=[1]).at(PROBES)).all()
    monkeypatch.setitem(sys.modules, "laspy", None)
    with pytest.raises(InputError, match=r"gisfarm\[las\]"):
        read(path)


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(clouds, "MAX_CLOUD_POINTS", 1000)
    monkeypatch.setattr(landxml, "MAX_SURFACE_FACES", 2)
    for path in (write_cloud(tmp_path / "a.las"), saved(tmp_path / "a.xml", samples.landxml())):
        with pytest.raises(InputError, match="limit"):
            read(path)


def features(path, shapes, **columns):
    gpd.GeoDataFrame(columns, geometry=list(shapes), crs=UTM).to_file(path)
    return path


@pytest.mark.parametrize(("off_m", "fate"), [(250, "are not used"), (-30, "are used as they are")])
def test_a_spike_is_named(tmp_path, off_m, fate):
    z = plane(X, Y).ravel() + off_m * (np.arange(121) == 60)
    path = features(tmp_path / "a.gpkg", shapely.points(X.ravel(), Y.ravel(), z), point=np.arange(121))
    ground = read(path, notes := Notes())
    assert f"{fate}: point 60 at (500000, 5601000), by {off_m:+.1f} m." in said(notes)
    assert (abs(ground.at(CENTRE) - 32) < 0.01) == (off_m == 250)


def test_real_hills_are_not_doubted(tmp_path):
    x, y = np.random.default_rng(1).uniform((499_000, 5_600_000), (501_000, 5_602_000), (1500, 2)).T
    read(
        features(tmp_path / "a.gpkg", shapely.points(x, y, 300 + 60 * np.sin(x / 200) * np.cos(y / 150))),
        notes := Notes(),
    )
    assert not notes.warnings


@pytest.mark.parametrize("level", [0, 31])
def test_a_flat_line_across_the_contours_cuts_no_trench(tmp_path, level):
    contours = [shapely.LineString([(x, 56e5, plane(x, 56e5)), (x, 5602e3, plane(x, 56e5))]) for x in X[0]]
    flat = shapely.LineString([(499_100, 5_600_700, level), (500_900, 5_600_700, level)])
    ground = read(features(tmp_path / "a.gpkg", [*contours, flat]), notes := Notes())
    assert ground.at(PROBES) == pytest.approx(plane(PROBES[:, 0], 56e5), abs=0.01)
    assert "are not used" in said(notes)


def test_a_break_line_is_kept(tmp_path):
    spots = shapely.points([(x, y, 100) for x in (499_000, 499_990, 500_010, 501_000) for y in Y[:, 0]])
    ditch = shapely.LineString([(500_000, 56e5, 97), (500_000, 5602e3, 98)])
    along = np.column_stack([np.full(50, 500_000), np.linspace(5_600_100, 5_601_900, 50)])
    assert read(features(tmp_path / "a.gpkg", [*spots, ditch])).at(along).max() < 98.6


def test_two_sources_of_one_height_that_disagree(tmp_path):
    z = plane(X, Y).ravel()
    read(features(tmp_path / "a.gpkg", shapely.points(X.ravel(), Y.ravel(), z), elev=z / 0.3048), notes := Notes())
    assert "Z values and the column 'elev' disagree at 121 points" in said(notes)


def test_a_survey_is_laid_over_coarse_terrain_and_the_step_is_reported(tmp_path):
    coarse = np.full((30, 30), 100, "float32")
    save_raster(tmp_path / "a.tif", coarse, crs=UTM, transform=Affine(100, 0, 498_500, 0, -100, 5_602_500))
    corners = [(x, y, 103) for x in (499_800, 500_200) for y in (5_600_800, 5_601_200)]
    survey = features(tmp_path / "a.gpkg", shapely.points([*corners, (500_000, 5_601_000, 103)]))
    line = np.array([(x, 5_601_000) for x in (500_100, 500_245, 500_400)])
    ground = read_ground(SiteSettings(elevation=tmp_path / "a.tif", survey=survey), EXTENT, notes := Notes())
    assert ground.at(line) == pytest.approx([103, 101.5, 100], abs=0.2)
    assert "3.00 m above" in said(notes) and "offset_m = 3.00" in said(notes)
    raised = SiteSettings(elevation={"path": tmp_path / "a.tif", "offset_m": 3}, survey=survey)
    assert read_ground(raised, EXTENT, notes := Notes()).at(line) == pytest.approx(103)
    assert not notes.warnings


@pytest.mark.parametrize("cells", [10, 13])
def test_tiles_meet_across_the_180th_meridian(tmp_path, cells):
    for name, west, size, height in (("a", 179.9, 10, 5), ("b", -180, cells, 9)):
        grid = Affine(0.1 / size, 0, west, 0, -0.1 / size, -16.9)
        save_raster(tmp_path / f"{name}.tif", np.full((size, size), height, "float32"), crs="EPSG:4326", transform=grid)
    sides = gpd.GeoSeries(shapely.points([(179.96, -16.96), (-179.96, -16.94)]), crs=4326).to_crs(32760)
    ground = read_surface(Source(path=tmp_path / "*.tif"), sides.crs, tuple(sides.total_bounds), Notes(), "key")
    assert ground.at(sides.get_coordinates().to_numpy()) == pytest.approx([5, 9])


def test_gml_is_read_afresh_and_nothing_is_written_beside_it(tmp_path):
    path = tmp_path / "a.gml"
    for count in (1, 2):
        gpd.GeoDataFrame(geometry=[shapely.Point(5e5, 56e5)] * count, crs=UTM).to_file(path, XSISCHEMA="OFF")
        assert len(open_features(Source(path=path), Notes(), "key")) == count
        assert list(tmp_path.iterdir()) == [path]


def test_a_packed_extract_of_openstreetmap(tmp_path):
    text = b'<?xml version="1.0"?><osm version="0.6"><node id="1" lon="9" lat="50"><tag k="name" v="A"/></node></osm>'
    (tmp_path / "a.osm.gz").write_bytes(gzip.compress(text))
    assert len(open_features(Source(path=tmp_path / "a.osm.gz", layer="points"), Notes(), "key")) == 1


@pytest.mark.parametrize(
    ("title", "code"),
    [("UTM-N Zone 32 (WGS 1984 datum)", 32632), ("UTM-S Z19 WGS84", 32719), ("British national grid", 27700)],
)
def test_a_wasp_map_s_title_and_its_lines_without_attributes(tmp_path, title, code):
    path = saved(tmp_path / "a.map", f"{title}\n0 0 0 0\n1 0 1 0\n1 0\n2\n0 0 5 5\n30 2\n0 1 5 6\n")
    lines = read_wasp_map(path, "key")
    assert lines.crs.to_epsg() == code and lines.elevation.fillna(-1).tolist() == [-1, 30]


def test_a_spike_in_a_raster_is_named(tmp_path):
    heights = np.full((30, 30), 100, "float32")
    heights[15, 15], heights[:, 20:] = 1000, 190  # a cliff is no spike
    save_raster(tmp_path / "a.tif", heights, crs=UTM, transform=Affine(100, 0, 498_500, 0, -100, 5_602_500))
    read(tmp_path / "a.tif", notes := Notes())
    assert said(notes).endswith("as they are: at (500050, 5600950), by +900 m.")


def test_nothing_is_left_beside_a_geopackage_that_qgis_has_edited(tmp_path):
    path = features(tmp_path / "a.gpkg", shapely.points(X.ravel(), Y.ravel(), plane(X, Y).ravel()))
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
    changed = tmp_path.stat().st_mtime_ns
    read(path)
    assert list(tmp_path.iterdir()) == [path] and tmp_path.stat().st_mtime_ns == changed


def test_the_shore_of_a_bay_is_ground(tmp_path):
    rings = [shapely.Point(CENTRE[0]).buffer(100 + 40 * z).boundary for z in (0, 6, 8, 9, 10, 11, 12)]
    path = features(tmp_path / "a.gpkg", rings, elevation=[0, 6, 8, 9, 10, 11, 12])
    assert read(path, notes := Notes()).at(CENTRE) == pytest.approx(0) and not notes.warnings
