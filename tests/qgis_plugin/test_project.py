"""The QGIS project inside a result, in real QGIS."""

import json
import shutil
import subprocess
from pathlib import Path

from gisfarm.outputs import origin
from gisfarm.outputs.qgis import stored
from tests.outputs.fixtures import AWKWARD, invented_design
from tests.qgis_plugin.support import SYSTEM_PYTHON, pdf_text, require, system_environment

NAMES = AWKWARD[4:5] + AWKWARD[:4] + ("T6",)


def test_a_moved_and_relinked_result_opens_and_prints_without_the_plugin(tmp_path, folder):
    require("qgis")
    design, drawing = invented_design(NAMES), {"client": "[% 6*7 %] & <Söhne>", "number": "W-101"}
    facts = {"layout": json.dumps(origin.layout_of(design)), "project": json.dumps({"drawing": drawing})}
    origin.with_facts(design, design.provenance | facts).write(tmp_path / "farm.gpkg")
    result = shutil.move(tmp_path / "farm.gpkg", folder / "Łąka & co.gpkg")
    assert stored.relink(result)
    command = [SYSTEM_PYTHON, Path(__file__).with_name("open_project.py"), result]
    variables = system_environment() | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path), "LC_ALL": "C.UTF-8"}
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)

    assert seen["crs"] == "EPSG:32633" and all(seen["valid"].values())
    assert {"Turbines", "Feeders", "Relief"} <= set(seen["shown"]) and "Elevation" not in seen["shown"]
    titles = [
        "Location plan",
        "Export route",
        "Site layout",
        "Constraints",
        "Electrical network",
        "Access roads",
        "Wake losses",
        "Turbine plans",
    ]
    assert seen["exported"] == dict.fromkeys(titles, 0) and set(seen["themes"]) == set(titles)
    assert {"Turbine", "Hub height (m)", "Wake loss (%)"} <= set(seen["aliases"])
    assert {"turbine_id", "model", "locked"} <= set(seen["editable"]) and "waked_mwh" not in seen["editable"]
    assert seen["models"] == list(NAMES[:2])
    assert "&lt;b>&amp;" in seen["tips"][2] and "6,860" in seen["tips"][2] and NAMES[0] in seen["tips"][0]
    assert seen["warnings"] == ["", "Edited after the design: figures may be out of date"]

    sheet = pdf_text(folder / "Site layout.pdf")
    for words in (NAMES[0], drawing["client"], "W-101", "38.9 GWh/yr", "1:20,000", "EPSG:32633", "652000"):
        assert words in sheet
    assert not any("USD" in pdf_text(folder / f"{title}.pdf") for title in titles)
    pages = pdf_text(folder / "Turbine plans.pdf").split("\f")[:-1]
    assert len(pages) == 6 and any("Turbine =1+1" in page and "6,720 MWh/yr" in page for page in pages)


def test_the_plugin_opens_a_renamed_copy_and_its_layouts_follow_the_design(in_qgis, folder):
    design = invented_design()
    design.write(folder / "farm.gpkg")
    shutil.copy(folder / "farm.gpkg", folder / "copy.gpkg")
    design.layers["summary"].loc[lambda rows: rows["key"] == "net_mwh", "value"] = 12_300
    design.write(folder / "other.gpkg")
    seen = in_qgis("open_a_renamed_project")
    assert seen["files"] == ["copy.gpkg"] and seen["recorded"] == "copy.gpkg"
    assert "38.9 GWh/yr" in seen["panel"]
    assert len(seen["before"]) == len(seen["after"]) == 2
    assert all("38.9 GWh/yr" in text for text in seen["before"])
    assert all("12.3 GWh/yr" in text and "38.9" not in text for text in seen["after"])
    assert "other.gpkg" in seen["status"] and seen["closed"] == ["No result is loaded.", ""]
    assert "Install the plugin" in seen["help"] and "##" not in seen["help"]
