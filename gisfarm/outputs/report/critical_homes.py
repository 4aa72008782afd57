"""The report's tables of the homes that decide a permit, and of each turbine's share of their noise."""

import pandas as pd

from gisfarm.outputs.homes import noise_margin_db
from gisfarm.outputs.maps.figures import number
from gisfarm.outputs.report.tabulate import Field, ReportTable, tabulated
from gisfarm.outputs.result import Result

_FEWEST, _HOMES_IN_A_TABLE = 12, 6


def critical(homes: pd.DataFrame, standing: str) -> pd.DataFrame:
    """Of homes sorted with the worst first, return the first twelve and any others that are over a limit."""
    return homes[(homes[standing] == "over") | (homes.reset_index().index < _FEWEST)]


def share_tables(design: Result) -> list[ReportTable]:
    """Tabulate each turbine's level at the critical homes, a few homes at a time."""
    shares, homes = design.layer("noise_shares"), design.layer("homes").dropna(subset="home_id")
    if shares.empty:
        return []
    homes = homes.assign(margin=noise_margin_db(homes)).sort_values(["margin", "noise_dba"], ascending=[True, False])
    homes = homes[homes["home_id"].isin(shares["home_id"])].drop_duplicates("home_id").set_index("home_id")
    texts = [f"{number(row.noise_dba, 1)} ({number(row.share_pct)} %)" for row in shares.itertuples()]
    cells = shares.assign(text=texts).pivot_table("text", "turbine_id", "home_id", "first", sort=False)
    totals = {"Neighbours": "neighbours_noise_dba", "All together": "noise_dba", "Limit": "noise_limit_dba"}
    below = pd.DataFrame({title: homes[column] for title, column in totals.items()}).T.dropna(how="all")
    rows = pd.concat([cells[homes.index], below]).set_axis([f"home {i}" for i in range(len(homes))], axis=1)
    fields = [Field(column, str(home), "dB(A)", 1) for column, home in zip(rows, homes.index, strict=True)]
    rows = rows.assign(source=rows.index, key=rows.index == "All together")
    tables = (
        tabulated(rows, Field("source", "Turbine"), *fields[start : start + _HOMES_IN_A_TABLE], marked="key")
        for start in range(0, len(fields), _HOMES_IN_A_TABLE)
    )
    return [table for table in tables if table]
