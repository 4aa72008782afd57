import json
import sys
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from gisfarm.core.errors import InputError
from gisfarm.outputs.geopackage import Design, read_design
from gisfarm.outputs.maps.writing import draw_sheet, drawing
from gisfarm.outputs.report import write_report
from gisfarm.outputs.report.assumptions import assumptions, input_files
from gisfarm.outputs.report.cautions import caution_table
from gisfarm.outputs.report.tables import tables
from gisfarm.outputs.result import table
from tests.outputs.fixtures import AWKWARD, CRS, invented_design

_MORE = {
    "losses": [
        {"item": "Gross", "loss_pct": 0, "loss_mwh": 0, "remaining_mwh": 42_000},
        {"item": "Wakes", "loss_pct": 2.5, "loss_mwh": 1050, "remaining_mwh": 40_950},
        {"item": "Availability", "loss_pct": 5.01, "loss_mwh": 2050, "remaining_mwh": 38_900},
    ],
    "wind_rose": [
        {"direction_deg": deg, "speed_from_ms": low, "frequency_pct": 12.5}
        for deg in (0, 90, 180, 270)
        for low in (0, 8)
    ],
    "search_history": [{"step": i, "done_pct": 50 * i, "objective": 60 - i, "turbine_count": 6} for i in range(3)],
    "substation_scenarios": [
        {"scenario": "centre", "connection": "tap", "cost": 3e6, "built": True},
        {"scenario": "edge", "connection": "substation", "cost": 3.25e6, "built": False, "remark": "No route"},
    ],
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.ids, self.links = set(), [], set(), []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.ids |= {value for name, value in attributes if name == "id"}
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text.strip())


def full_design(names=None, **layers):
    design = invented_design(names)
    more = {name: table(name, rows, CRS) for name, rows in (_MORE | layers).items()}
    return replace(design, layers={**design.layers, **more}, _rasters={})


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    assert write_report(full_design(AWKWARD), path) == ([path], [])
    return Page(path)


def test_the_page_has_every_part(page):
    figures = "layout", "constraints", "electrical", "roads", "wake", "rose", "convergence"
    listed = "losses", "costs", "scenarios", "ruled_out", "turbines", "sections", "roads", "violations"
    assert {*(f"figure-{name}" for name in figures), *(f"table-{name}" for name in listed)} <= page.ids


def test_the_page_needs_no_other_file(page):
    assert all(link.startswith("data:") or link[1:] in page.ids for link in page.links)
    assert "script" not in page.tags
    assert not any("url(" in text or "@import" in text for text in page.texts)


def test_awkward_names_stay_text(page):
    assert set(AWKWARD) <= set(page.texts)
    assert "b" not in page.tags


def test_the_tables_add_up():
    found = tables(full_design())
    assert [row[0] for row in found["losses"].rows[1:-1]] == ["Wakes", "Availability"]
    assert found["losses"].rows[0] == ["Gross energy", "–", "–", "42,000"]
    assert found["losses"].rows[-1] == ["Net energy", "7.38", "3,100", "38,900"]
    assert found["turbines"].totals[-3:] == ["42,000", "40,950", ""]
    assert found["feeders"].rows[0][:3] == ["F1", "2", "1.87"]  # 1,020 m and 849 m
    assert [(row[0], row[-1]) for row in found["scenarios"].rows] == [("Centre (built)", "3,000"), ("Edge", "3,250")]
    assert found["ruled_out"].rows == [["Edge", "Grid substation", "No route"]]
    assert [row[1] for row in found["roads"].rows][:2] == ["S1, T01", "T01, T02"]


def test_stages_that_did_not_run_are_named_and_have_no_section(tmp_path):
    layers = full_design().layers
    write_report(Design({name: layers[name] for name in ("turbines", "summary")}), tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert "do not include collector cables, a grid connection or access roads." in " ".join(page.texts)
    assert not {"electrical", "roads", "site", "violations"} & page.ids


def test_assumptions_name_files_without_the_designers_folders():
    project = {
        "site": {"boundary": {"path": "C:\\clients\\rival\\site.shp", "layer": None}, "max_slope_pct": 15.0},
        "layout": {"count": [12, 12], "method": "ga", "ica": {"empires": 20}, "ga": {"population": 100}},
        "grid": None,
    }
    facts = {"project": json.dumps(project), "sha256:/clients/rival/wind.csv": "abc"}
    design = full_design(provenance=[{"key": key, "value": value} for key, value in facts.items()])
    assert assumptions(design) == {
        "site": [("boundary", "site.shp"), ("max_slope_pct", "15")],
        "layout": [("count", "12"), ("method", "ga"), ("ga.population", "100")],
    }
    assert input_files(design) == [("wind.csv", "abc")]


def test_a_list_keeps_its_repeated_values():
    project = {"flicker": {"sunshine_pct": [20, 35, 20]}, "layout": {"count": [4, 9]}}
    found = assumptions(full_design(provenance=[{"key": "project", "value": json.dumps(project)}]))
    assert found == {"flicker": [("sunshine_pct", "20, 35, 20")], "layout": [("count", "4 to 9")]}


def test_cautions_come_by_what_they_could_cost_and_in_plain_words():
    warnings = {
        "visibility.radius_km": "dem.tif covers half of it. Set visibility.elevation.",
        "roads.max_grade_pct": "R3 is steep. Set ease_grade = true.",
        "grid.lines": "The nearest feature is 40 km from the site.",
        "long_term": "The correlation is weak. Try another reference.",
    }
    notes = [{"level": "warning", "subject": subject, "message": text} for subject, text in warnings.items()]
    rows = caution_table(full_design(notes=notes)).rows
    # The export line costs 2 million, and the roads 100 for each of their 7,845 m.
    assert [row[0] for row in rows] == [
        "The permit",
        "The energy: each 1 % is 389 MWh a year",
        "Works of 2.0 million USD",
        "Works of 0.8 million USD",
        "Little",
    ]
    assert rows[3][1].endswith("R3 is steep.") and not any("_" in row[1] or ".tif" in row[1] for row in rows)


@pytest.mark.parametrize(
    ("costs", "apart_m", "said"),
    [
        ({"currency": "USD", "fixed_cost": 1_500_000, "rotor_per_m2": 90}, 2, ["All unit rates"]),
        ({"currency": "EUR", "fixed_cost": 1_500_000, "rotor_per_m2": 7}, 2, ["1 of the 2 unit", "the label EUR"]),
        ({"currency": "EUR", "fixed_cost": 7}, 30, ["about 30 m apart"]),
    ],
)
def test_the_report_owns_up_to_default_rates_dollars_and_coarse_terrain(costs, apart_m, said):
    facts = {"project": json.dumps({"costs": costs}), "currency": costs["currency"]}
    figures = {"capex": 2e7, "cut_m3": 1, "elevation_cell_m": apart_m}
    rows = [[{"key": key, "value": value} for key, value in each.items()] for each in (facts, figures)]
    text = str(caution_table(full_design(provenance=rows[0], summary=rows[1])).rows)
    statements = ("All unit rates", "1 of the 2 unit", "the label", "m apart")
    assert all(words in text for words in said) and sum(words in text for words in statements) == len(said)


def test_a_column_that_a_gis_has_saved_as_text_is_read_as_numbers(tmp_path):
    invented_design().write(tmp_path / "farm.gpkg")
    turbines = read_design(tmp_path / "farm.gpkg").turbines
    turbines.assign(wake_loss_pct=None, hub_height_m="90", model=7).to_file(tmp_path / "farm.gpkg", layer="turbines")
    design = read_design(tmp_path / "farm.gpkg")
    assert design.turbines["hub_height_m"].sum() == 540 and set(design.turbines["model"]) == {"7"}
    with drawing(design):
        draw_sheet(design, "wake", "A4", [])
    assert "edited after the design" in caution_table(design).rows[0][1]


def test_the_name_must_tell_the_format_and_a_pdf_names_its_extra(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"must end in \.html or \.pdf"):
        write_report(full_design(), tmp_path / "report.docx")
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    with pytest.raises(InputError, match=r"gisfarm\[pdf\]"):
        write_report(full_design(), tmp_path / "report.pdf")
