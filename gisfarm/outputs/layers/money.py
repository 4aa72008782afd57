"""The tables of the business case."""

from gisfarm.outputs.layers.base import Layer, integer, real, text

LAYERS = (
    Layer(
        "cash_flow",
        None,
        "The owner's cash in each year, in the money of that year",
        (
            integer("year", "0 is the year of building"),
            real("energy_mwh", "Net energy"),
            real("revenue", "What it sells for"),
            real("opex", "Operation, insurance and rent"),
            real("end_of_life", "Salvage less decommissioning"),
            real("depreciation", "Capital written off against tax"),
            real("interest", "Interest on the loan"),
            real("principal", "The loan that is paid back"),
            real("debt_balance", "The loan that is left at the year's end"),
            real("tax", "Tax on profit"),
            real("equity_cash", "What the owner gets, or pays in if it is negative"),
            real("dscr", "Revenue less opex, over interest and principal; null without them"),
        ),
    ),
    Layer(
        "return_sensitivity",
        None,
        "The owner's return when one input is changed, with the widest swing first",
        (
            text("item", "The input"),
            text("change", "By how much, each way"),
            real("worse_irr_pct", "The return on equity after the change for the worse; null if there is none"),
            real("better_irr_pct", "After the change for the better"),
            real("worse_npv", "The equity's net present value after the change for the worse"),
            real("better_npv", "After the change for the better"),
        ),
    ),
)
