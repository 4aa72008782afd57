"""Rows of a layer as text that is ready to set in a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from gisfarm.outputs.maps.figures import number


class Field(NamedTuple):
    """A column of text, or with `decimals` of figures. Those that are `summed` get a total."""

    column: str
    title: str
    unit: str = ""
    decimals: int | None = None
    divisor: float = 1
    summed: bool = False

    @property
    def is_figure(self) -> bool:
        return self.decimals is not None


PLACE = Field("x", "Easting", "m", 1), Field("y", "Northing", "m", 1)


@dataclass(frozen=True)
class ReportTable:
    """A table of the report. `marked` rows stand out, and `bars_pct` is the length of any bar after each row."""

    fields: Sequence[Field]
    rows: list[list[str]]
    totals: list[str]
    marked: list[bool]
    bars_pct: list[float]


def tabulated(rows: pd.DataFrame, *fields: Field, marked: str = "", bars: str = "") -> ReportTable | None:
    """Format rows as a table without its empty columns, or return None if there are no rows."""
    if rows.empty:
        return None
    if PLACE[0] in fields or ("x" not in rows and any(field.column == "x" for field in fields)):
        rows = rows.assign(x=rows.geometry.x, y=rows.geometry.y)
    shown = [field for field in fields if rows[field.column].notna().any()]
    totals = [_cell(rows[field.column].sum(), field) if field.summed else "" for field in shown]
    return ReportTable(
        shown,
        [[_cell(row[field.column], field) for field in shown] for row in rows.to_dict("records")],
        ["Total", *totals[1:]] if any(totals) and len(rows) > 1 else [],
        list(rows[marked]) if marked else [False] * len(rows),
        list((100 * rows[bars] / rows[bars].max()).fillna(0).round(1)) if bars else [],
    )


def _cell(value: Any, field: Field) -> str:
    if pd.isna(value):
        return "–"
    if field.decimals is None or isinstance(value, str):
        return str(value)
    text = number(value / field.divisor, field.decimals)
    return text.replace(",", "") if field.column in ("x", "y") else text
