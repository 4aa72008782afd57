"""One small farm from its files to its drawings."""

import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import ezdxf
import geopandas as gpd
import numpy as np
import pytest
import shapely
from matplotlib.text import Text
from rasterio.transform import Affine

import gisfarm
from gisfarm.core.errors import InputError
from gisfarm.outputs.exports import write_export
from gisfarm.outputs.exports.schedules import schedules
from gisfarm.outputs.maps import sections, write_map
from gisfarm.outputs.maps.series import series_pages
from gisfarm.outputs.maps.writing import draw_sheet, drawing
from gisfarm.outputs.report.civil import civil_tables
from tests.site.saving import save, save_raster
from tests.support import ROOT, SAMPLE

ORIGIN, CRS = np.array([500_000, 5_500_000]), "EPSG:32632"
CURVE = (SAMPLE / "turbine_3mw.csv").as_posix()
PROJECT = f"""
crs = "{CRS}"
exclusions = [{{ name = "river", source = "river.gpkg", setback_m = 1 }}]
wind = {{ table = "wind.csv", height_m = 100 }}
turbines = [{{ name = "A", curve = "{CURVE}", rotor_diameter_m = 120, hub_height_m = 100 }}]
collector = {{}}
substation = {{ location = [500250, 5500700] }}
roads = {{}}
[site]
elevation = "ground.tif"
roads = "road.gpkg"
parcels = {{ path = "parcels.gpkg", field = "owner" }}
land_cover = {{ path = "parcels.gpkg", field = "owner" }}
clearing_per_m2 = {{ west = 0.5 }}
"""


def frame(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.transform(shapes, lambda xy: xy + ORIGIN), crs=CRS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("civil")
    y, x = np.mgrid[2000:-1000:-25, -1000:2000:25]
    heights = (300 + 0.03 * x + 6 * np.sin(y / 130)).astype("float32")
    save_raster(folder / "ground.tif", heights, crs=CRS, transform=Affine(25, 0, 499_000, 0, -25, 5_502_000))
    save(frame(shapely.LineString([(-500, 0), (1500, 0)])), folder / "road.gpkg")
    save(frame(shapely.LineString([(-900, 200), (1900, 200)])), folder / "river.gpkg")
    save(
        frame(shapely.box(0, 0, 500, 999), shapely.box(500, 0, 999, 999), owner=["West", "East"]),
        folder / "parcels.gpkg",
    )
    (folder / "wind.csv").write_text("direction_deg,speed_ms,probability\n0,9,1\n")
    (folder / "project.toml").write_text(PROJECT)
    return folder


@pytest.fixture(scope="module")
def farm(folder):
    turbines = frame(*shapely.points([(300, 400), (700, 600), (800, 207)]), turbine_id=["A/1", "B", "C"])
    gisfarm.evaluate(gisfarm.load_project(folder / "project.toml"), turbines).write(folder / "farm.gpkg")
    return gisfarm.read_design(folder / "farm.gpkg")


def test_a_foundation_in_the_river_is_named_and_the_rest_designed(farm):
    assert farm.violations[["rule", "subject_id"]].to_numpy().tolist() == [["foundation", "C"]]
    assert len(farm.layer("crane_pads")) == 3 and set(farm.layer("land_take").owner) >= {"West", "East"}
    assert "watercourse" in set(farm.layer("crossings").kind)
    assert all(civil_tables(farm).values())


def test_land_by_cover_is_land_by_owner_where_the_two_maps_are_one(farm):
    by_owner, by_cover = (
        farm.layer(name)[["permanent_m2", "temporary_m2"]] for name in ("land_take", "land_take_by_cover")
    )
    assert by_cover.to_numpy() == pytest.approx(by_owner.to_numpy(), rel=1e-3)
    clearing = farm.layer("costs").set_index("item").loc["Clearing"]
    assert clearing.cost == pytest.approx(0.5 * clearing.quantity)
    assert by_cover.permanent_m2[1] < clearing.quantity < by_cover.iloc[1].sum()


def test_the_ceiling_holds_the_tip_at_its_finished_level(folder, farm):
    turbines = farm.turbines[["turbine_id", "geometry"]][:2]
    ceiling_m = farm.turbines.elevation_m[0] + 160 - 0.2
    text = PROJECT.replace("collector = {}", "") + f"max_tip_elevation_m = {ceiling_m}\n"
    (folder / "low.toml").write_text(text)
    found = gisfarm.evaluate(gisfarm.load_project(folder / "low.toml"), turbines)
    lowered_m, over_m = found.layer("foundations").level_m + 160 - ceiling_m
    assert lowered_m <= 0.01
    assert list(found.violations.query("rule == 'tip_elevation'").message) == [
        f"B has its tip {over_m:.2f} m above the ceiling."
    ]


def test_cables_keep_out_of_other_foundations(farm):
    for base in farm.layer("foundations").itertuples():
        others = farm.feeders[(farm.feeders.from_id != base.turbine_id) & (farm.feeders.to_id != base.turbine_id)]
        assert not others.intersects(base.geometry).any()


def test_landxml_gives_back_the_roads_and_their_levels(farm, tmp_path):
    write_export(farm, tmp_path / "roads.xml")
    alignments = ElementTree.parse(tmp_path / "roads.xml").findall(".//{*}Alignment")
    assert [each.get("name") for each in alignments] == list(farm.roads.road_id)
    for alignment, road in zip(alignments, farm.roads.itertuples(), strict=True):
        points, leaving = [], None
        for element in alignment.find("{*}CoordGeom"):
            start, *centre, end = (complex(*map(float, point.text.split()[::-1])) for point in element)
            share, way = np.linspace(0, 1, 40), 1j if element.get("rot") == "ccw" else -1j
            turn = way * float(element.get("length")) / float(element.get("radius", "inf"))
            z = centre[0] + (start - centre[0]) * np.exp(turn * share) if centre else start + (end - start) * share
            arriving = way * (start - centre[0]) if centre else end - start
            assert abs(z[-1] - end) < 0.002 and (leaving is None or abs(np.angle(arriving / leaving)) < 0.01)
            leaving = arriving * np.exp(turn)
            points += list(z)
        assert shapely.LineString(np.c_[np.real(points), np.imag(points)]).hausdorff_distance(road.geometry) < 0.05

        vertices = alignment.find(".//{*}ProfAlign")
        along, level = np.array([each.text.split() for each in vertices], float).T
        length, grade = np.array([each.get("length", 0) for each in vertices], float), np.diff(level) / np.diff(along)
        assert (np.diff(along) >= (length[1:] + length[:-1]) / 2).all()
        stations = farm.layer("road_profiles").query(f"road_id == '{road.road_id}'")
        within = np.maximum(length[1:-1] / 2 - np.abs(stations.chainage_m.to_numpy()[:, None] - along[1:-1]), 0)
        found = np.interp(stations.chainage_m, along, level) + within**2 @ (np.diff(grade) / (2 * length[1:-1]))
        assert found == pytest.approx(stations.level_m.to_numpy(), abs=0.01)
    assert any(each.find(".//{*}Curve") is not None for each in alignments)


def test_the_dxf_has_the_footprints_at_their_levels(farm, tmp_path):
    write_export(farm, tmp_path / "farm.dxf")
    drawn = ezdxf.readfile(tmp_path / "farm.dxf").modelspace().groupby("layer")
    assert {"FOUNDATIONS", "SUBSTATION_YARDS", "GATES", "ROAD_EDGES", "ROAD_AREAS", "SLOPES", "SWEPT_PATHS"} <= set(
        drawn
    )
    assert [pad.dxf.elevation for pad in drawn["CRANE_PADS"]] == pytest.approx(list(farm.layer("crane_pads").level_m))


def test_set_out_points_are_the_corners_of_the_works_at_their_levels(farm):
    tables = schedules(farm)
    points, stakes = tables["setting_out"], tables["stakeout"].set_index("point_id")
    for pad in farm.layer("crane_pads").itertuples():
        own = points[points.sheet == pad.turbine_id]
        corners = own[own.marks == "Crane pad"]
        assert shapely.Polygon(corners[["easting_m", "northing_m"]]).hausdorff_distance(pad.geometry) < 0.01
        assert stakes.elevation_m[pad.turbine_id] == pad.level_m == pytest.approx(own.level_m.iloc[0], abs=0.001)
        for row in own[own.marks == "Centreline"].itertuples():
            apart_m = np.hypot(corners.easting_m - row.easting_m, corners.northing_m - row.northing_m)
            assert apart_m.min() == pytest.approx(3, abs=0.01)
            assert corners.level_m[apart_m.idxmin()] == pytest.approx(row.level_m, abs=0.05)
    assert farm.roads.max_grade_pct.max() == pytest.approx(farm.layer("road_pvis").grade_out_pct.abs().max())


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        ("turbines", {"50.00", "25.00", "6.00", "Set-out points, m"}),
        ("entrances", {"Entrance E1", "R 37.0", "R 9.0", "6.00"}),
        ("cross-section", {"6.00", "3.50", "1.50", "Cable trench"}),
    ],
)
def test_a_contractors_sheet_has_its_dimensions(farm, sheet, words):
    with drawing(farm):
        page = next(iter(series_pages(farm, sheet, "A4").values()))((1, 1))
    assert words <= {text.get_text() for text in page.findobj(Text)}


def test_each_turbine_has_a_sheet_and_each_road_a_long_section(farm, tmp_path):
    written = write_map(farm, tmp_path / "works.png", "turbines", "A4", dpi=50)
    assert [path.name for path in written.paths] == ["works-A_1.png", "works-B.png", "works-C.png", "works-S1.png"]
    write_map(farm, tmp_path / "sections.pdf", "sections")
    if shutil.which("pdftotext"):
        text = subprocess.check_output(["pdftotext", tmp_path / "sections.pdf", "-"], text=True)
        levels = [f"{level:.2f}" for level in farm.layer("road_profiles").groupby("road_id").level_m.last()]
        assert all(word in text for word in (*farm.roads.road_id, *levels, "0+100", "Entrance E1", "river"))


@pytest.mark.parametrize("m_per_mm", [1.3, 1.6])
def test_a_long_section_goes_on_in_the_next_strip(farm, monkeypatch, m_per_mm):
    monkeypatch.setattr(sections, "M_PER_MM", m_per_mm)
    with drawing(farm):
        pages = [draw((1, 1)) for _, draw in sections.section_pages(farm, "A4")]
    texts = [text.get_text() for page in pages for text in page.findobj(Text)]
    assert set(farm.roads.road_id) <= set(texts) and any(text.endswith(", continued") for text in texts)


def test_the_roads_sheet_names_only_the_entrances_that_it_shows(farm):
    far = replace(farm, layers={**farm.layers, "entrances": farm.layer("entrances").copy()})
    far.layer("entrances").geometry = far.layer("entrances").translate(0, -9000)
    for design, named in ((farm, True), (far, False)):
        with drawing(design) as warnings:
            sheet = draw_sheet(design, "roads", "A4", warnings)
        assert ("E1" in [text.get_text() for text in sheet.findobj(Text)]) == named


def test_a_released_design_has_no_works_to_draw_and_exports_in_plan(tmp_path):
    old = gisfarm.read_design(next((ROOT / "tests/outputs/format_1").glob("*.gpkg")))
    with pytest.raises(InputError, match=r"\[roads\]"):
        write_map(old, tmp_path / "works.pdf", "turbines")
    assert "plan only" in write_export(old, tmp_path / "roads.xml").warnings[0]
