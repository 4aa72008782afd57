"""The report's tables, as text that is ready to set."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from gisfarm.outputs import palette
from gisfarm.outputs.maps.figures import capitalised, currency, number
from gisfarm.result import Design

_CONNECTIONS = {"substation": "Grid substation", "tap": "Tap on the line"}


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


@dataclass(frozen=True)
class Table:
    fields: Sequence[Field]
    rows: list[list[str]]
    totals: list[str]
    marked: list[bool]


def tabulated(rows: pd.DataFrame, *fields: Field, marked: str | None = None) -> Table | None:
    """None if there are no rows. Columns with nothing in them are left out."""
    if rows.empty:
        return None
    shown = [field for field in fields if rows[field.column].notna().any()]
    cells = [[_cell(row[field.column], field) for field in shown] for row in rows.to_dict("records")]
    totals = [_cell(rows[field.column].sum(), field) if field.summed else "" for field in shown]
    totals = ["Total", *totals[1:]] if any(totals) and len(rows) > 1 else []
    return Table(shown, cells, totals, list(rows[marked]) if marked else [False] * len(rows))


def tables(design: Design) -> dict[str, Table | None]:
    return _site(design) | _energy(design) | _electrical(design) | _works(design)


def _cell(value: Any, field: Field) -> str:
    if pd.isna(value):
        return "–"
    if field.decimals is None or isinstance(value, str):
        return str(value)
    text = number(value / field.divisor, field.decimals)
    return text.replace(",", "") if field.column in ("x", "y") else text


def _km(column: str, title: str, summed: bool = True) -> Field:
    return Field(column, title, "km", 2, 1000, summed)


def _cost(design: Design, title: str = "Cost", summed: bool = True) -> Field:
    return Field("cost", title, currency(design), 0, summed=summed)


def _in_order(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    rank = {name: index for index, name in enumerate(palette.natural_order(rows[column].dropna()))}
    return rows.sort_values(column, key=lambda names: names.map(rank), kind="stable")


def _site(design: Design) -> dict[str, Table | None]:
    site_km2 = design.layer("boundary").area.sum() / 1e6
    land = design.layer("constraints")[["name", "area_km2"]].to_dict("records")
    land = [row | {"name": f"Closed: {row['name']}", "key": False} for row in land]
    if site_km2:
        free_km2 = design.layer("buildable_area").area.sum() / 1e6
        land.insert(0, {"name": "Within the boundary", "area_km2": site_km2, "key": True})
        land.append({"name": "Buildable", "area_km2": free_km2, "key": True})
    notes = design.layer("notes")
    return {
        "land": tabulated(
            pd.DataFrame(land if site_km2 else []),
            Field("name", "Land"),
            Field("area_km2", "Area", "km²", 2),
            Field("area_km2", "Share of the site", "%", 1, site_km2 / 100),
            marked="key",
        ),
        "violations": tabulated(
            design.violations, Field("subject_id", "Where"), Field("rule", "Rule"), Field("message", "Finding")
        ),
        **{
            level: tabulated(notes[notes["level"] == level], Field("subject", "Subject"), Field("message", "Note"))
            for level in ("warning", "info")
        },
    }


def _energy(design: Design) -> dict[str, Table | None]:
    steps, summary = design.layer("losses").to_dict("records"), design.summary
    steps = [step | {"item": capitalised(step["item"]), "key": False} for step in steps]
    if "gross_mwh" in summary:
        blank = {"loss_pct": None, "loss_mwh": None, "key": True}
        gross, net = summary["gross_mwh"], summary["net_mwh"]
        total = {"loss_pct": 100 * (1 - net / gross) if gross else None, "loss_mwh": gross - net}
        steps.insert(0, blank | {"item": "Gross energy", "remaining_mwh": gross})
        steps.append(blank | total | {"item": "Net energy", "remaining_mwh": net})
    turbines = design.turbines
    return {
        "losses": tabulated(
            pd.DataFrame(steps),
            Field("item", "Step"),
            Field("loss_pct", "Loss", "%", 2),
            Field("loss_mwh", "Loss", "MWh/yr", 0),
            Field("remaining_mwh", "Remaining", "MWh/yr", 0),
            marked="key",
        ),
        "turbines": tabulated(
            turbines.assign(x=turbines.geometry.x, y=turbines.geometry.y),
            Field("turbine_id", "Turbine"),
            Field("model", "Model"),
            Field("feeder_id", "Feeder"),
            Field("x", "Easting", "m", 1),
            Field("y", "Northing", "m", 1),
            Field("elevation_m", "Ground", "m", 0),
            Field("hub_height_m", "Hub", "m", 0),
            Field("bearing_kpa", "Soil", "kPa", 0),
            Field("mean_speed_ms", "Wind", "m/s", 2),
            Field("gross_mwh", "Gross", "MWh/yr", 0, summed=True),
            Field("waked_mwh", "After wakes", "MWh/yr", 0, summed=True),
            Field("wake_loss_pct", "Wake loss", "%", 1),
        ),
    }


def _electrical(design: Design) -> dict[str, Table | None]:
    sections, scenarios = _in_order(design.feeders, "feeder_id"), design.layer("substation_scenarios")
    totals = {"length_m": "sum", "loading_pct": "max", "voltage_rise_pct": "max", "loss_mwh": "sum", "cost": "sum"}
    feeders = sections.groupby("feeder_id", sort=False).agg(totals)
    feeders = feeders.assign(turbines=design.turbines["feeder_id"].value_counts()).reset_index()
    loss = Field("loss_mwh", "Loss", "MWh/yr", 1, summed=True)
    connection = Field("connection", "Connection")
    return {
        "feeders": tabulated(
            feeders,
            Field("feeder_id", "Feeder"),
            Field("turbines", "Turbines", "", 0, summed=True),
            _km("length_m", "Length"),
            Field("loading_pct", "Highest loading", "%", 0),
            Field("voltage_rise_pct", "Voltage rise", "%", 2),
            loss,
            _cost(design),
        ),
        "sections": tabulated(
            sections,
            Field("feeder_id", "Feeder"),
            Field("from_id", "From"),
            Field("to_id", "To"),
            Field("cable", "Cable"),
            Field("parallel", "In parallel", "", 0),
            Field("turbine_count", "Turbines", "", 0),
            Field("length_m", "Length", "m", 0, summed=True),
            Field("current_a", "Current", "A", 0),
            Field("loading_pct", "Loading", "%", 0),
            loss,
            _cost(design),
        ),
        "cables": tabulated(
            design.layer("cable_schedule"),
            Field("cable", "Cable"),
            Field("sections", "Sections", "", 0, summed=True),
            _km("length_m", "Length to buy"),
            _cost(design, "Cost of cable"),
        ),
        "export": tabulated(
            design.export_line.assign(connection=design.export_line["connection"].map(_CONNECTIONS)),
            connection,
            _km("length_m", "Length"),
            loss,
            _cost(design),
        ),
        "scenarios": tabulated(
            scenarios.assign(
                scenario=[
                    capitalised(name) + " (built)" * built
                    for name, built in scenarios[["scenario", "built"]].to_numpy()
                ],
                connection=scenarios["connection"].map(_CONNECTIONS),
                extra=scenarios["cost"] - scenarios["cost"].min(),
            ),
            Field("scenario", "Scenario"),
            connection,
            Field("x", "Easting", "m", 0),
            Field("y", "Northing", "m", 0),
            _km("collector_length_m", "Feeders", summed=False),
            _km("export_length_m", "Export line", summed=False),
            _cost(design, summed=False),
            Field("extra", "Over the cheapest", currency(design), 0),
            marked="built",
        ),
    }


def _works(design: Design) -> dict[str, Table | None]:
    return {
        "roads": tabulated(
            design.roads,
            Field("road_id", "Road"),
            Field("kind", "Kind"),
            Field("length_m", "Length", "m", 0, summed=True),
            Field("max_grade_pct", "Steepest grade", "%", 1),
            Field("earthworks_m3", "Earthworks", "m³", 0, summed=True),
            _cost(design),
        ),
        "costs": tabulated(
            design.costs.assign(
                quantity=[number(q, 0 if q % 1 == 0 or q > 1000 else 2) for q in design.costs["quantity"]]
            ),
            Field("item", "Item"),
            Field("quantity", "Quantity", decimals=0),
            Field("unit", "Unit"),
            _cost(design),
            Field("cost", "Share", "%", 1, design.costs["cost"].sum() / 100 or 1, summed=True),
        ),
    }
