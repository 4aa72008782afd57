"""Installs the plugin from its zip in a fresh profile, and runs each of `scenarios.py` in the QGIS application."""

import ast
import configparser
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import rasterio

import gisfarm
from gisfarm.outputs.layers.catalogue import FORMAT_VERSION, LAYERS
from gisfarm.outputs.maps.frame import PAPERS_MM
from gisfarm.outputs.maps.series import SERIES
from gisfarm.outputs.maps.sheets import SHEETS
from gisfarm.version import __version__
from tests.outputs.fixtures import AWKWARD, FROZEN, invented_design
from tests.qgis_plugin.support import SYSTEM_PYTHON, pdf_text, system_environment
from tests.support import SAMPLE

SHAPE = ("width", "height", "count", "transform")


def test_the_zip_is_what_qgis_asks_for(plugin_zip):
    names = plugin_zip.namelist()
    assert {name.split("/")[0] for name in names} == {"gisfarm_qgis"}
    assert {"gisfarm_qgis/LICENSE", "gisfarm_qgis/__init__.py", "gisfarm_qgis/icon.svg"} <= set(names)
    metadata = configparser.ConfigParser()
    metadata.read_string(plugin_zip.read("gisfarm_qgis/metadata.txt").decode())
    assert metadata["general"]["version"] == __version__ and "supportsQt6" not in metadata["general"]
    assert f"gisfarm_qgis/gisfarm-{__version__}-py3-none-any.whl" in names


def test_the_plugin_offers_every_sheet_and_paper(plugin_zip):
    source = plugin_zip.read("gisfarm_qgis/deliverables.py").decode()
    assert [name for name in (*SHEETS, *SERIES, *PAPERS_MM) if f'"{name}"' not in source] == []


def test_the_plugin_needs_only_qgis_and_its_oldest_python(plugin_zip):
    imported = set()
    for name in filter(lambda name: name.endswith(".py"), plugin_zip.namelist()):
        for node in ast.walk(ast.parse(plugin_zip.read(name), feature_version=(3, 8))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.split(".")[0])
    assert imported - sys.stdlib_module_names == {"qgis"}


def test_a_result_loads_as_an_ordered_group_with_its_summary(in_qgis, folder):
    invented_design().write(folder / "farm.gpkg")
    seen = in_qgis("load_from_the_menu")
    assert seen["group"] == "Invented farm (farm.gpkg)"
    assert seen["layers"][:6] == ["Broken rules", "Turbines", "Substation", "Export line", "Feeders", "Access roads"]
    assert seen["view_over_farm"] == pytest.approx(1, abs=0.3)
    assert seen["layers"].index("Buildable land") < seen["layers"].index("Relief") < seen["layers"].index("Summary")
    assert seen["soil_renderer"] == "singlebandpseudocolor"
    assert "53.20 USD/MWh" in seen["panel"] and "T04: Too steep" in seen["panel"]
    assert set(seen["known"]) >= {name for name, layer in LAYERS.items() if layer.geometry}
    assert seen["format_version"] == FORMAT_VERSION
    assert seen["left_after_unloading"] == []
    invented_design().write(folder / "farm.gpkg")  # looking at a result does not count as editing it


def test_a_file_dropped_on_qgis_is_a_readable_map_without_the_plugin(in_qgis, folder):
    design = invented_design(AWKWARD)
    design.write(folder / "farm.gpkg")
    seen = in_qgis("drop_on_the_window")
    assert seen["invalid"] == []
    assert set(seen["labels"]) == {*design.turbines["turbine_id"], "S1"}
    assert max(seen["turbine_greys"]) < 50
    assert seen["background_grey"] > 200
    colours, widths = zip(*seen["sections"], strict=True)  # inner and outer section of each feeder
    assert colours[::2] == colours[1::2] and len(set(colours)) == 3
    assert all(inner > outer for inner, outer in zip(widths[::2], widths[1::2], strict=True))


def test_foreign_and_newer_files_get_a_message_and_format_1_loads(in_qgis, folder):
    invented_design().turbines.to_file(folder / "foreign.gpkg", layer="turbines", VERSION="1.3")
    (folder / "text.gpkg").write_text("not a database")
    invented_design().write(folder / "newer.gpkg")
    with closing(sqlite3.connect(folder / "newer.gpkg")) as database, database:
        database.execute("UPDATE provenance SET value = '99' WHERE key = 'format_version'")
    shutil.copy(FROZEN / "result.gpkg", folder / "format_1.gpkg")
    seen = in_qgis("load_other_files")
    assert "not written by gisfarm" in seen["foreign"] and "not written by gisfarm" in seen["text"]
    assert "format 99" in seen["newer"] and "Upgrade the plugin" in seen["newer"]
    assert seen["layer_count"] == 0
    assert {"Turbines", "Feeders", "Excluded lines", "Elevation", "Costs"} <= set(seen["format_1"])
    assert seen["format_1"].index("Grid substation") < seen["format_1"].index("Export line")


def test_the_print_layout_exports_to_pdf_with_names_as_text(in_qgis, folder):
    invented_design(AWKWARD[4:5] + AWKWARD[:4]).write(folder / "farm.gpkg")
    seen = in_qgis("print_layouts")
    assert seen["A3"]["scale"] == pytest.approx(20_000) and seen["A4"]["scale"] == pytest.approx(30_000)
    for paper, sheet in seen.items():
        assert {"Map", "Title", "Legend", "Scale bar", "North arrow"} <= set(sheet["items"])
        assert sheet["off_the_page"] == sheet["overlapping"] == []
        text = pdf_text(folder / f"{paper}.pdf").replace("\u2060", "")
        for words in (*AWKWARD[:4], "1+1 %]", "38.9 GWh/yr", "EPSG:32633", f"1:{sheet['scale']:,.0f}", "652000"):
            assert words in text
        assert "USD" not in text
        edited = paper == "A4"  # a turbine was moved and saved between the two
        assert ("Edited after the design" in text) == ("Edited after the design" in sheet["panel"]) == edited


def test_design_then_edit_then_evaluate_in_a_polluted_environment(in_qgis, folder):
    shutil.copytree(FROZEN, folder / "small")
    seen = in_qgis("design_edit_evaluate")
    assert seen["pollution_breaks_a_plain_child"]
    assert seen["window_turns"] > 10 and max(seen["progress"]) == 100 and len(seen["progress"]) > 2
    first, second = gisfarm.read_design(folder / "first.gpkg"), gisfarm.read_design(folder / "second.gpkg")
    assert len(first.turbines) == 5 and first.provenance["seed"] == "7"
    assert seen["first"]["LCOE_PER_MWH"] == pytest.approx(first.summary["lcoe_per_mwh"])
    assert second.turbines["turbine_id"].tolist() == [
        "T01",
        "T02",
        "T03",
        "T04",
        "T05",
        "T06",
    ]  # the unsaved one comes last
    assert "Edited after the design" in seen["panel_while_editing"]
    assert second.turbines.geometry[0].distance(first.turbines.geometry[0]) == pytest.approx(5)
    assert "spacing" in " ".join(second.violations["rule"]) and seen["second"]["VIOLATIONS"] == len(second.violations)
    assert seen["groups_shown"] == [True, False]
    assert "is open in this project" in seen["same_output"]
    assert "is open in QGIS" in seen["program_while_editing"]


def test_design_from_layers_writes_a_project_of_what_qgis_shows(in_qgis, folder):
    shutil.copytree(SAMPLE, folder / "sample")
    seen = in_qgis("design_from_layers")
    project, farm = gisfarm.load_project(folder / "made.toml"), gisfarm.read_design(folder / "made.gpkg")
    assert project.name == farm.provenance["name"] == 'Wągrowiec <b>&" \\ $5_a$'
    assert 'boundary = "sample/gis/boundary.geojson"' in (folder / "made.toml").read_text()
    swamps, sketch = project.exclusions
    assert (swamps.setback_m, swamps.blocks) == (100, ("turbines", "roads", "cables"))
    assert (sketch.name, sketch.source.path.parent.name) == ("my sketch", "made-layers")
    assert len(farm.turbines) == 3 and len(farm.roads) and len(farm.export_line)
    drawn = farm.layer("exclusion_points")
    assert len(drawn.explode()) == 1  # the filter hid the other
    assert farm.turbines.distance(drawn.union_all()).min() >= 1500
    assert "edited by hand" in seen["over_an_edited_project"]
    assert "has no CRS" in seen["without_crs"]


def test_cancelling_stops_the_program_and_leaves_nothing(in_qgis, folder):
    shutil.copytree(FROZEN, folder / "small")
    assert in_qgis("cancel") == {"children_before": 1, "children_after": 0, "succeeded": False, "layer_count": 0}
    assert sorted(path.name for path in folder.iterdir()) == ["outcome.json", "small"]


def test_a_missing_program_is_asked_for_once_and_its_errors_are_passed_on(in_qgis, folder):
    (folder / "bad.toml").write_text("nmae = 'x'")
    seen = in_qgis("missing_program")
    assert "pipx install" in seen["declined"]
    assert seen["times_asked"] == 2  # once declined, once answered, and then not again
    assert all("unknown key nmae" in message for message in seen["messages"])


def test_the_form_fits_a_laptop_speaks_in_its_labels_and_remembers(in_qgis, folder):
    small = shutil.copytree(FROZEN, folder / "small")
    for name, target, options in (
        ("elevation", "rasters.gpkg", {"driver": "GPKG", "RASTER_TABLE": "ground"}),
        ("soil", "rasters.gpkg", {"driver": "GPKG", "RASTER_TABLE": "other", "APPEND_SUBDATASET": "YES"}),
        ("soil", "soil.tif", {"driver": "GTiff"}),
    ):
        with rasterio.open(small / f"{name}.asc") as source:
            cells, shape = source.read().astype("float32"), {key: source.meta[key] for key in SHAPE}
        if target == "soil.tif":
            cells[:, :, : cells.shape[2] // 2] = -1  # which only QGIS is told is no data
        with rasterio.open(small / target, "w", crs="EPSG:32633", dtype="float32", **shape, **options) as raster:
            raster.write(cells)
    with zipfile.ZipFile(small / "soil.zip", "w") as archive:
        archive.write(small / "soil.tif", "soil.tif")

    seen = in_qgis("fill_in_the_form")
    assert seen["size"][0] <= 1000 and seen["size"][1] <= 650 and not any(seen["scrolls"])
    assert seen["tabs"][:3] == ["Site *", "Wind *", "Turbines *"]
    assert "“Wind file” (under Wind) is needed" in seen["blank"] and "“Result file” is needed" in seen["blank"]
    assert "“Hub height (m)” (under Turbines)" in seen["no_hub_height"] and "hub_height_m" not in seen["no_hub_height"]
    assert "not both" in seen["two_sounds"] and "Traceback" not in seen["two_sounds"]
    assert seen["groups"] == ["Wind farm (mine.gpkg)"], seen["designed"]
    project, farm = gisfarm.load_project(folder / "mine.toml"), gisfarm.read_design(folder / "mine.gpkg")
    assert project.flow and project.flicker and (project.noise.limit_dba, project.exclusions[0].setback_m) == (45, 300)
    assert farm.turbines["speed_up"].notna().all() and farm.layer("homes")["noise_dba"].max() <= 45
    with rasterio.open(project.site.elevation.path) as copy, rasterio.open(small / "elevation.asc") as ground:
        assert np.allclose(copy.read(), ground.read()) and copy.transform == ground.transform
    with rasterio.open(project.soil.bearing.path) as copy:
        assert (copy.read(masked=True).mask == (cells == -1)).all()
    assert seen["remembered"] == [90, True, True] and seen["next_output"] == "mine-2.gpkg"


def test_check_report_map_and_export_run_from_qgis(in_qgis, folder):
    shutil.copytree(FROZEN, folder / "small")
    seen = in_qgis("hand_over")
    buildable_km2 = gisfarm.read_design(FROZEN / "result.gpkg").summary["buildable_area_km2"]
    assert seen["check"]["BUILDABLE_KM2"] == pytest.approx(buildable_km2, rel=0.02)
    assert seen["opened"] == ["result.html", "result.xlsx"] and zipfile.is_zipfile(folder / "small" / "result.xlsx")
    assert "Format 1" in (folder / "small" / "result.html").read_text()
    assert "<svg" in Path(seen["sheet"]).read_text()
    assert gisfarm.read_design(folder / "office.gpkg").provenance["audience"] == "authority"
    assert Path(seen["sample"]).read_bytes() == (SAMPLE / "project.toml").read_bytes()


def test_the_program_is_installed_from_the_zip_after_asking(in_qgis, folder, tmp_path):
    version = subprocess.check_output([SYSTEM_PYTHON, "--version"], env=system_environment(), text=True)
    if not version.startswith("Python {}.{}.".format(*sys.version_info)):
        pytest.skip("The tests' libraries stand in for a download, so QGIS must have the same version of Python")
    shutil.copytree(FROZEN, folder / "small")
    seen = in_qgis("install", LIBRARIES=str(Path(np.__file__).parent.parent))
    assert not seen["made_unasked"]
    assert "Downloading its libraries failed" in seen["offline"] and seen["found_after_failing"] is None
    assert "The program is installed." in seen["message"] and seen["window_turns"] > 10 and seen["has_package"]
    assert seen["program"] == str(tmp_path / "profiles" / "default" / "gisfarm" / "bin" / "gisfarm")
    assert seen["check"]["BUILDABLE_KM2"] > 0
