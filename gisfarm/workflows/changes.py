"""Lists what a revision changed: its figures, its costs, the rules that it breaks, and what moved."""

import math
from collections.abc import Iterator

import pandas as pd
import shapely

from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.result import table
from gisfarm.outputs.rows.tables import Row
from gisfarm.workflows.edits import Edits, describe, listed

SAME_ROUTE_M = 1.0
_FIGURES = {
    "capex": ("Capital cost", 0),
    "lcoe_per_mwh": ("Cost of energy", 2),
    "npv": ("Net present value", 0),
    "net_mwh": ("Net energy", 0),
}
_ROUTES = {
    "roads": ("Roads", "road_length_m"),
    "feeders": ("Feeders", "collector_length_m"),
    "export_line": ("Export line", "export_length_m"),
}


def changes_table(edits: Edits, new: Design) -> pd.DataFrame:
    """Compare the new design with the result as it was designed, before it was edited."""
    old = edits.result
    return table("changes", [*_figures(old, new), *_costs(old, new), *_rules(old, new), *_moves(edits, new)], new.crs)


def _row(kind: str, item: str, before: float, after: float, unit: str, decimals: int = 0, more: str = "") -> Row:
    change = round(after - before, decimals)
    words = f"{change:+,.{decimals}f} {unit}".strip() if change else "the same length" if more else "no change"
    row: Row = {"kind": kind, "item": item, "before_value": before, "after_value": after, "unit": unit}
    return row | {"change_value": after - before, "message": words + more}


def _figures(old: Design, new: Design) -> Iterator[Row]:
    units = new.layer("summary").set_index("key")["unit"]
    for key, (title, decimals) in _FIGURES.items():
        if key in old.summary and key in new.summary:
            yield _row("figure", title, old.summary[key], new.summary[key], units[key], decimals)


def _costs(old: Design, new: Design) -> Iterator[Row]:
    before, after = (each.costs.groupby("item", sort=False)["cost"].sum().to_dict() for each in (old, new))
    for item in after | before:
        if abs(after.get(item, 0) - before.get(item, 0)) >= 1:
            yield _row("cost", str(item), before.get(item, 0), after.get(item, 0), new.provenance["currency"])


def _rules(old: Design, new: Design) -> Iterator[Row]:
    before, after = (
        {(row["rule"], row["subject_id"]): row["message"] for row in each.violations.to_dict("records")}
        for each in (old, new)
    )
    yield _row("figure", "Broken rules", len(old.violations), len(new.violations), "")
    for item, these, those in (("Now broken", after, before), ("No longer broken", before, after)):
        yield from ({"kind": "rule", "item": item, "message": these[key]} for key in these if key not in those)


def _moves(edits: Edits, new: Design) -> Iterator[Row]:
    old = edits.result
    for layer, column in (("turbines", "turbine_id"), ("substations", "substation_id"), ("crane_pads", "turbine_id")):
        rows, compared = new.layer(layer).to_crs(old.crs), edits.layers[layer]
        renamed = {was: name for was, name in zip(compared.was, compared.rows[column], strict=True) if name}
        before = {renamed.get(number, each.name): each for number, each in enumerate(compared.prints)}
        for name, point in zip(rows[column], rows.centroid, strict=True):
            earlier, xy = before.pop(name, None), (point.x, point.y)
            row = {"kind": "move", "item": listed([describe(layer, name, xy)])}
            if earlier and (moved_m := math.dist(earlier.xy, xy)) > SAME_ROUTE_M:
                yield row | {"change_value": moved_m, "unit": "m", "message": f"moved {moved_m:,.0f} m"}
            elif not earlier and layer != "crane_pads":
                yield row | {"message": "added"}
        for name, each in before.items() if layer != "crane_pads" else ():
            yield {"kind": "move", "item": listed([describe(layer, name, each.xy)]), "message": "removed"}
    for layer, (title, key) in _ROUTES.items():
        if key in new.summary or key in old.summary:
            compared = edits.layers[layer]
            as_designed = shapely.MultiLineString(list(compared.rows.geometry[~compared.edited]))
            new_m = new.layer(layer).to_crs(old.crs).difference(as_designed.buffer(SAME_ROUTE_M)).length.sum()
            more = f"; {new_m:,.0f} m are redrawn or on a new route" if new_m >= 1 else ""
            yield _row("route", title, old.summary.get(key, 0), new.summary.get(key, 0), "m", more=more)
