import geopandas as gpd
import numpy as np
import openpyxl
import pytest
import shapely

import gisfarm
from gisfarm.core.notes import Notes
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.layout.problem import LayoutProblem
from gisfarm.model.inputs import load_inputs
from gisfarm.outputs.audiences import for_audience
from gisfarm.outputs.comparison import best_rows, headline_figures, write_chart
from gisfarm.outputs.exports import write_export
from gisfarm.outputs.report import page
from gisfarm.outputs.report.business import business_charts
from gisfarm.site.turbines import Layout
from tests.money.farms import CRS, CURVE, X, Y, market, project_of, row

SITE = {"boundary": gpd.GeoDataFrame(geometry=[shapely.box(X - 100, Y - 100, X + 1100, Y + 100)], crs=CRS)}


@pytest.fixture(scope="module")
def design():
    return gisfarm.evaluate(
        project_of(market=market(), finance={"inflation_pct": 2, "tax_pct": 25, "dscr": 1.4}), row()
    )


def test_the_search_values_a_layout_as_the_hours_do():
    types = [
        {"name": name, "curve": {"path": CURVE, "mode": name}, "rotor_diameter_m": 120, "hub_height_m": 100}
        for name in ("normal", "quiet")
    ]
    tables = {"edition": 2, "site": SITE, "turbines": types, "layout": {"count": 3, "objective": "npv"}}
    rules = [{"name": "Summer nights", "months": [6, 7, 8], "night": True}]
    project = project_of(market=market(stop_below_per_mwh=0), curtailment=rules, wake={"model": "jensen"}, **tables)
    evaluator = Evaluator.of(load_inputs(project, Notes()))
    problem, xy = LayoutProblem.of(evaluator.constraints, evaluator.networks), row().get_coordinates().to_numpy()
    for kind, name in enumerate(("normal", "quiet")):
        summary = gisfarm.assess(project, row().assign(model=name)).summary
        estimate = -problem.scores([Layout(xy, np.full(3, kind))])[0]
        assert estimate == pytest.approx(summary["npv"], abs=0.01 * 12.78 * summary["revenue_per_year"])
        assert summary["capture_price_per_mwh"] < 0.8 * summary["mean_price_per_mwh"]


def test_only_the_owners_report_has_the_business_case(design, monkeypatch):
    assert [name for name, _, _ in business_charts(design)] == ["cash_flow", "return_sensitivity"]
    monkeypatch.setattr(page, "pictures", lambda *_: {})
    text = page._page(design, [], False)
    assert "no financial advice" in text
    assert f"Return on equity</dt><dd>{design.summary['equity_irr_pct']:.1f}" in text
    for_others = page._page(for_audience(design, "authority"), [], False)
    assert not any(word in for_others for word in ("business case", "equity", "dscr", "Revenue"))


def test_the_workbooks_formulas_give_the_cash_flow(design, tmp_path):
    write_export(design, tmp_path / "case.xlsx", "business-case")
    book = openpyxl.load_workbook(tmp_path / "case.xlsx")
    assert "no financial advice" in " ".join(str(cell.value) for cell in book["Business case"]["A"])
    sheet = book["Cash flow"]
    cells = {cell.coordinate: cell.value for line in sheet.iter_rows(min_row=2) for cell in line}
    worked_out = [eval(cell.value[1:], {}, cells) for cell in sheet["J"][1:]]
    assert worked_out == pytest.approx(list(design.layer("cash_flow")["equity_cash"]))
    with pytest.raises(gisfarm.InputError, match="no cash flow"):
        write_export(design, tmp_path / "other.xlsx", "business-case", audience="contractor")


def test_compare_shows_the_value_and_ranks_by_it_where_it_is_the_objective(design, tmp_path):
    shown = headline_figures(design.summary, "USD")
    assert shown["Net present value\nmillion USD"][0] == design.summary["npv"] / 1e6
    assert {"Return on equity\n%", "Least cover\nratio", "Price earned\nUSD/MWh"} <= set(shown)
    rows = {str(n): [design.summary | {"npv": 1e6 * (n - 20), "lcoe_per_mwh": n}] for n in range(41)}
    assert [next(iter(best_rows(rows, objective))) for objective in ("npv", "lcoe")] == ["40", "0"]
    assert write_chart("Losses and gains", {n: rows[n] for n in ("3", "30")}, "USD", tmp_path / "c.png", "npv") == []
