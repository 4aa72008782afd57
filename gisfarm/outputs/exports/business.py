"""The business case as a workbook, whose results are formulas on its cash flow."""

import io
from typing import Any

from openpyxl import Workbook
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from gisfarm.core.errors import InputError
from gisfarm.outputs import palette
from gisfarm.outputs.exports.target import Target, plain_value
from gisfarm.outputs.maps.figures import FIGURES, currency, setting, settings, title
from gisfarm.outputs.result import Result

_WHOLE, _DECIMAL, _PERCENT = "#,##0", "#,##0.00", "0.00%"
_GIVEN = ("capacity_mw", "net_mwh", "p90_mwh", "capex", "lcoe_per_mwh", "capture_price_per_mwh", "revenue_per_year")
_FLOW = {
    "year": "Year",
    "energy_mwh": "Energy, MWh",
    "revenue": "Revenue",
    "opex": "Operation",
    "end_of_life": "End of life",
    "interest": "Interest",
    "principal": "Repaid",
    "tax": "Tax",
    "paid_in": "Capital less loan",
    "equity_cash": "Owner's cash",
    "dscr": "Cover ratio",
    "depreciation": "Depreciation",
    "debt_balance": "Loan left",
}
_SWINGS = {"item": "Input", "change": "Change", "worse_irr_pct": "Return if worse, %"}
_SWINGS |= {"better_irr_pct": "Return if better, %", "worse_npv": "Value if worse", "better_npv": "Value if better"}


def write_business_case(design: Result, target: Target) -> list[str]:
    if design.layer("cash_flow").empty:
        raise InputError(
            "This result has no cash flow. Only the owner's copy of a design has one, and a result of version 0.2 or "
            "earlier needs `gisfarm revise` first."
        )
    book = Workbook()
    book.properties.creator, book.properties.title = "gisfarm", plain_value(title(design))
    _write_results(book.worksheets[0], design)
    _write_cash_flow(book.create_sheet("Cash flow"), design)
    bill = design.costs[["item", "quantity", "unit", "cost"]].to_numpy().tolist()
    _write_table(sheet := book.create_sheet("Capital cost"), ["Item", "Quantity", "Unit", currency(design)], bill)
    sheet.append(["Total", None, None, f"=SUM(D2:D{len(bill) + 1})"])
    sheet.cell(sheet.max_row, 4).number_format = _WHOLE
    swings = design.layer("return_sensitivity")[list(_SWINGS)].to_numpy().tolist()
    _write_table(book.create_sheet("Sensitivity"), list(_SWINGS.values()), swings)
    tables = {name: settings(design).get(name) or {} for name in ("finance", "costs")}
    terms = [
        [f"{name}.{key}", value] for name, own in tables.items() for key, value in own.items() if value is not None
    ]
    _write_table(book.create_sheet("Terms"), ["Project key", "Value"], terms)
    held = io.BytesIO()  # openpyxl leaves its archive open if the disk fills
    book.save(held)
    target.file.write_bytes(held.getvalue())
    return []


def _write_results(sheet: Any, design: Result) -> None:
    summary, units = design.summary, design.layer("summary").set_index("key")["unit"]
    keys = [*_GIVEN, "break_even_price_per_mwh", "equity_irr_pct", "equity_npv", "debt", "min_dscr", "p90_min_dscr"]
    keys = [key for key in keys if key in summary]
    sheet.title = "Business case"
    rows = [[FIGURES[key][0], summary[key], units[key]] for key in keys]
    _write_table(sheet, [title(design), "As designed", "Unit", "From the sheet Cash flow"], rows)

    last, rate_row = len(design.layer("cash_flow")) + 1, len(rows) + 2
    real, inflation = (
        setting(design, *key) or 0 for key in (("costs", "discount_rate_pct"), ("finance", "inflation_pct"))
    )
    sheet.append(["Discount rate, with inflation", (1 + real / 100) * (1 + inflation / 100) - 1])
    sheet.cell(rate_row, 2).number_format = _PERCENT
    formulas = {
        "equity_irr_pct": (f"=100*IRR('Cash flow'!J2:J{last},{summary.get('equity_irr_pct', 0) / 100:.3f})", _DECIMAL),
        "equity_npv": (f"='Cash flow'!J2+NPV(B{rate_row},'Cash flow'!J3:J{last})", _WHOLE),
        "min_dscr": (f"=MIN('Cash flow'!K2:K{last})", _DECIMAL),
    }
    for key in formulas.keys() & keys:
        sheet.cell(keys.index(key) + 2, 4, formulas[key][0]).number_format = formulas[key][1]
    sheet.cell(rate_row + 2, 1, "This is a design estimate. It is no financial advice.").font = Font(bold=True)
    sheet.cell(
        rate_row + 3, 1, "The last column follows changes to the cash flow. Tax and the loan do not follow them."
    )


def _write_cash_flow(sheet: Any, design: Result) -> None:
    flow = design.layer("cash_flow")
    flow = flow.assign(paid_in=-flow["equity_cash"].where(flow["year"] == 0, 0))
    _write_table(sheet, list(_FLOW.values()), flow[list(_FLOW)].astype(object).to_numpy().tolist())
    for row in range(2, len(flow) + 2):
        sheet.cell(row, 10, f"=C{row}-D{row}+E{row}-F{row}-G{row}-H{row}-I{row}")
        sheet.cell(row, 11, f'=IF(F{row}+G{row}>0.5,(C{row}-D{row})/(F{row}+G{row}),"")').number_format = _DECIMAL
    chart = BarChart()
    chart.add_data(Reference(sheet, 10, 1, 10, len(flow) + 1), titles_from_data=True)
    chart.set_categories(Reference(sheet, 1, 2, 1, len(flow) + 1))
    chart.title, chart.legend, chart.width = plain_value(f"Owner's cash by year, {currency(design)}"), None, 24
    chart.x_axis.delete, chart.y_axis.delete, chart.x_axis.tickLblPos = False, False, "low"
    chart.series[0].graphicalProperties.solidFill, chart.series[0].invertIfNegative = palette.ACCENT[1:], False
    sheet.add_chart(chart, f"B{len(flow) + 4}")


def _write_table(sheet: Any, headings: list[str], rows: list[list[Any]]) -> None:
    """Write a table in which no text is a formula. Large numbers have no decimals."""
    sheet.page_setup.orientation, sheet.sheet_properties.pageSetUpPr.fitToPage = "landscape", True
    sheet.freeze_panes = "B2"
    for line, values in enumerate([headings, *rows], 1):
        for index, value in enumerate(map(plain_value, values), 1):
            cell, column = sheet.cell(line, index, value), sheet.column_dimensions[get_column_letter(index)]
            if isinstance(value, str):
                cell.data_type, column.width = "s", min(max(column.width, 15, len(value) + 3), 60)
            elif isinstance(value, float):
                cell.number_format = _DECIMAL if 0 < abs(value) < 1000 else _WHOLE
    for head, below in zip(sheet[1], sheet[2], strict=True):
        head.font, head.fill = (
            Font(bold=True, color=palette.PAPER[1:]),
            PatternFill("solid", fgColor=palette.ACCENT[1:]),
        )
        head.alignment = Alignment(horizontal="left" if isinstance(below.value, str) else "right")
