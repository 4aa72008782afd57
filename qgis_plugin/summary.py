"""A result's key figures, for the panel and the print layout."""

from __future__ import annotations

from html import escape
from operator import itemgetter
from typing import Any

from qgis.core import QgsLayerTreeGroup

from . import marks, results

_FIGURES = (  # key, label, divisor, decimals, unit, and the sign of a change for the better
    ("turbine_count", "Turbines", 1, 0, "", 0),
    ("capacity_mw", "Capacity", 1, 1, "MW", 0),
    ("net_mwh", "Net energy", 1e3, 1, "GWh/yr", 1),
    ("p90_mwh", "P90 energy", 1e3, 1, "GWh/yr", 1),
    ("capacity_factor_pct", "Net capacity factor", 1, 1, "%", 1),
    ("efficiency_pct", "Array efficiency", 1, 1, "%", 1),
    ("noise_loss_mwh", "Lost to quiet modes", 1e3, 1, "GWh/yr", -1),
    ("flicker_loss_mwh", "Lost to flicker stops", 1e3, 1, "GWh/yr", -1),
    ("curtailment_loss_mwh", "Lost to curtailment", 1e3, 1, "GWh/yr", -1),
    ("collector_length_m", "Collector cables", 1e3, 1, "km", -1),
    ("export_length_m", "Export line", 1e3, 1, "km", -1),
    ("road_length_m", "Access roads", 1e3, 1, "km", -1),
    ("capex", "Capital cost", 1e6, 1, "million {currency}", -1),
    ("lcoe_per_mwh", "Cost of energy", 1, 2, "{currency}/MWh", -1),
)
_BUSINESS = (  # only for the panel: a print layout is for others too
    ("revenue_per_year", "Revenue", 1e6, 2, "million {currency}/yr", 1),
    ("capture_price_per_mwh", "Price earned", 1, 2, "{currency}/MWh", 1),
    ("npv", "Net present value", 1e6, 1, "million {currency}", 1),
    ("equity_irr_pct", "Return on equity", 1, 1, "%", 1),
    ("break_even_price_per_mwh", "Break-even price", 1, 2, "{currency}/MWh", -1),
    ("min_dscr", "Least cover ratio", 1, 2, "", 0),
)
_LEVELS = (("noise_dba", "Most noise", "dB(A)"), ("flicker_hours", "Most flicker", "hours a year"))
_MOST_LISTED = 50
EDITED = "Edited after the design: figures may be out of date"
INTERRUPTED = "The run was interrupted: a better design may exist"


def key_figures(group: QgsLayerTreeGroup) -> list[tuple[str, str]]:
    """Return the figures for a print layout, which shows no money."""
    money = [label for _, label, _, _, unit, _ in _FIGURES if "{currency}" in unit]
    return [(label, value) for label, value, _ in _figures(results.layers_of(group), None) if label not in money]


def compared_figures(layers: dict[str, Any]) -> dict[str, str]:
    """Return every figure by its label and unit, or "" where the result has none.

    Each has one more decimal than in the panel, since alternatives differ little.
    """
    saved, currency = results.facts(layers["summary"]), results.facts(layers["provenance"]).get("currency") or ""
    figures = {}
    for key, label, divisor, decimals, unit, _ in (*_FIGURES, *_BUSINESS):
        short = unit.format(currency=currency).replace("million ", "M ")
        value = "" if saved.get(key) is None else f"{saved[key] / divisor:,.{decimals + bool(decimals)}f}"
        figures[f"{label} ({short})" if unit else label] = value
    return figures


def as_html(group: QgsLayerTreeGroup, answer: dict[str, Any] | None = None, by: tuple[str, ...] = ()) -> str:
    """Format the saved result, or the program's live `answer`. `by` names the impacts that colour the homes."""
    layers = results.layers_of(group)
    figures = "".join(
        f"<tr><td>{label}</td><td style='white-space:pre'><b>{escape(value)}</b></td>"
        f"<td align='right'>{change}</td></tr>"
        for label, value, change in _figures(layers, answer, _FIGURES + _BUSINESS)
    )
    rows = answer["violations"] if answer else results.rows(layers.get("violations"))
    broken = [
        row["message"] if str(row["subject_id"]) in row["message"] else f"{row['subject_id']}: {row['message']}"
        for row in rows
        if row["message"]
    ]
    warnings = [
        f"{row['subject']}: {row['message']}" for row in results.rows(layers.get("notes")) if row["level"] == "warning"
    ]
    changes = [f"{row['item']}: {row['message']}" for row in results.rows(layers.get("changes"))]
    remarks = [f"<b>{INTERRUPTED}.</b>"] * ("interrupted" in results.facts(layers.get("provenance")))
    if answer and broken:  # since their list may be out of sight
        remarks.append(f"<font color='{marks.RED}'><b>Broken rules: {len(broken)}</b>, listed below.</font>")
    if not answer and results.is_edited(group):
        remarks.append(f"<b>{EDITED}.</b>")
    advice = "<p><small>Returns are design estimates, and no financial advice.</small></p>" * ("Revenue" in figures)
    return (
        f"<p><b>{escape(group.name())}</b></p>{''.join(f'<p>{remark}</p>' for remark in remarks)}"
        f"{_redrawn(answer, layers) if answer else ''}<table cellpadding='2'>{figures}</table>{advice}"
        f"{_homes(answer, by) if answer else ''}"
        f"{_listed('Broken rules', broken) or '<p>No rule is broken.</p>' * bool(answer)}"
        f"{_listed('Warnings', warnings)}{_listed('Changes from the design before', changes)}"
    )


def _figures(
    layers: dict[str, Any], answer: dict[str, Any] | None, rows: tuple[Any, ...] = _FIGURES
) -> list[tuple[str, str, str]]:
    values, change = (answer["summary"], answer["change"]) if answer else (results.facts(layers.get("summary")), {})
    currency = results.facts(layers.get("provenance")).get("currency") or ""
    return [
        (
            label,
            f"{values[key] / divisor:,.{decimals}f} {unit.format(currency=currency)}".strip(),
            _change((change.get(key) or 0) / divisor, decimals, good),
        )
        for key, label, divisor, decimals, unit, good in rows
        if values.get(key) is not None
    ]


def _change(amount: float, decimals: int, good: int) -> str:
    """Format a change with one more decimal than its figure, since one move changes little."""
    decimals += bool(decimals)
    if not round(amount, decimals):
        return ""
    colour = "#666666" if not good else "#0072B2" if good * amount > 0 else marks.RED
    return f"<font color='{colour}'><b>{amount:+,.{decimals}f}</b></font>".replace("-", "−")


def _redrawn(answer: dict[str, Any], layers: dict[str, Any]) -> str:
    """List each redrawn line, with its change in length and in capital cost."""
    currency, lines = results.facts(layers.get("provenance")).get("currency") or "", []
    for line in answer.get("lines", ()):
        cost = "no price yet" if line["change_cost"] is None else f"{line['change_cost']:+,.0f} {currency}"
        lines.append(f"{line['name']}: " + f"{line['change_m']:+,.0f} m, {cost}".replace("-", "−"))
    return _listed("Redrawn lines, priced by length", lines)


def _homes(answer: dict[str, Any], by: tuple[str, ...]) -> str:
    homes = answer["homes"]
    classes = [marks.home_class(home, by) for home in homes]
    if not any(classes):
        return ""
    key = " &nbsp;".join(
        f"<nobr><font color='{colour}'>●</font> {name}: {classes.count(standing)}</nobr>"
        for standing, (name, colour) in marks.HOME_CLASSES.items()
    )
    worst = []
    for column, label, unit in _LEVELS:
        known = [home for home in homes if home.get(column)]
        if known:
            home = max(known, key=itemgetter(column))
            worst.append(f"<br>{label}: <b>{home[column]:.1f} {unit}</b> at {escape(str(home['home_id']))}")
    return f"<h4>Homes</h4><p>{key}{''.join(worst)}</p>"


def _listed(heading: str, lines: list[str]) -> str:
    if not lines:
        return ""
    more = [f"and {len(lines) - _MOST_LISTED} more"] if len(lines) > _MOST_LISTED else []
    items = "".join(f"<p>{escape(line)}</p>" for line in lines[:_MOST_LISTED] + more)
    return f"<h4>{heading} ({len(lines)})</h4>{items}"
