"""The table of looks, and the homes' standings, as they reach each output."""

import json
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import ezdxf
import numpy as np
import shapely

from gisfarm.outputs import looks
from gisfarm.outputs.exports import write_export
from gisfarm.outputs.geopackage import Design, read_design
from gisfarm.outputs.layers.catalogue import LAYERS, RASTERS
from gisfarm.outputs.maps.writing import draw_sheet, drawing
from gisfarm.outputs.qml import document
from gisfarm.outputs.result import table
from gisfarm.outputs.styles import layer_styles
from gisfarm.outputs.symbols import Stroke
from tests.outputs.fixtures import CRS, X, Y, invented_design, run_sql


def test_every_drawn_layer_has_a_look_whose_columns_it_has():
    drawn = {name for name, layer in LAYERS.items() if layer.geometry}
    assert set(looks.LOOKS) == drawn | {f"zone_{name}" for name in (*RASTERS, "relief")}
    for name in drawn:
        look = looks.LOOKS[name]
        assert {look.by, look.label.column if look.label else ""} - {""} <= {c.name for c in LAYERS[name].columns}


def test_one_row_changes_qgis_the_sheets_the_exports_and_the_plugins_legend(monkeypatch, tmp_path):
    look = looks.Look("Granica", Stroke("#123456", 0.5), hidden_in=("qgis",))
    monkeypatch.setitem(looks.LOOKS, "boundary", look)
    monkeypatch.setitem(looks.GROUPS["site"], "boundary", look)
    design = invented_design()
    assert "18,52,86,255" in document(*layer_styles(design, ["boundary"])["boundary"])
    with drawing(design):
        figure = draw_sheet(design, "layout", "A4", [])
    assert "Granica" in [text.get_text() for axes in figure.axes for text in axes.texts]
    write_export(design, tmp_path / "farm.kml", "kml")
    assert "ff563412" in (tmp_path / "farm.kml").read_text(encoding="utf-8")
    write_export(design, tmp_path / "farm.dxf", "dxf")
    assert ezdxf.readfile(tmp_path / "farm.dxf").layers.get("BOUNDARY").rgb == (18, 52, 86)
    design.write(tmp_path / "farm.gpkg")
    with closing(sqlite3.connect(tmp_path / "farm.gpkg")) as database:
        (legend,) = database.execute("SELECT value FROM provenance WHERE key = 'legend'").fetchone()
    entry = next(entry for entry in json.loads(legend) if entry["table"] == "boundary")
    assert (entry["title"], entry["group"], entry["shown"]) == ("Granica", "site", False)


def test_a_result_without_standings_gets_them_when_read_and_qgis_draws_by_them(tmp_path):
    night = {"geometry": shapely.Point(X, Y), "noise_dba": 40, "noise_limit_dba": 45, "day_limit_dba": 42}
    homes = [night | {"day_noise_dba": level} for level in (44, 41.5, 40)] + [night | {"noise_dba": np.nan}]
    Design({**invented_design().layers, "homes": table("homes", homes, CRS)}).write(tmp_path / "old.gpkg")
    for column in ("standing", "noise_standing", "flicker_standing"):
        run_sql(tmp_path / "old.gpkg", f"ALTER TABLE homes DROP COLUMN {column}")
    design = read_design(tmp_path / "old.gpkg")
    assert list(design.layer("homes")["standing"]) == ["over", "near", "within", None]
    rules = ElementTree.fromstring(document(*layer_styles(design, ["homes"])["homes"])).iter("rule")
    assert {rule.get("label"): rule.get("filter") for rule in rules}["Over a limit"] == "\"standing\" = 'over'"
