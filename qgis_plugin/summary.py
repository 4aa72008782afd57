"""A result's key figures, for the panel and the print layout."""

from __future__ import annotations

from html import escape

from qgis.core import QgsLayerTreeGroup

from . import results

_FIGURES = (  # key, label, divisor, decimals, unit
    ("turbine_count", "Turbines", 1, 0, ""),
    ("capacity_mw", "Capacity", 1, 1, "MW"),
    ("net_mwh", "Net energy", 1e3, 1, "GWh/yr"),
    ("capacity_factor_pct", "Net capacity factor", 1, 1, "%"),
    ("efficiency_pct", "Array efficiency", 1, 1, "%"),
    ("collector_length_m", "Collector cables", 1e3, 1, "km"),
    ("export_length_m", "Export line", 1e3, 1, "km"),
    ("road_length_m", "Access roads", 1e3, 1, "km"),
    ("capex", "Capital cost", 1e6, 1, "million {currency}"),
    ("lcoe_per_mwh", "Cost of energy", 1, 2, "{currency}/MWh"),
)
_MOST_LISTED = 50
EDITED = "Edited after the design: figures may be out of date"


def key_figures(group: QgsLayerTreeGroup) -> list[tuple[str, str]]:
    layers = results.layers_of(group)
    values = results.facts(layers.get("summary"))
    currency = results.facts(layers.get("provenance")).get("currency") or ""
    return [
        (label, f"{values[key] / divisor:,.{decimals}f} {unit.format(currency=currency)}".strip())
        for key, label, divisor, decimals, unit in _FIGURES
        if values.get(key) is not None
    ]


def as_html(group: QgsLayerTreeGroup) -> str:
    layers = results.layers_of(group)
    figures = "".join(
        f"<tr><td>{label}</td><td><b>{escape(value)}</b></td></tr>" for label, value in key_figures(group)
    )
    broken = [f"{row['subject_id']}: {row['message']}" for row in results.rows(layers.get("violations"))]
    warnings = [
        f"{row['subject']}: {row['message']}" for row in results.rows(layers.get("notes")) if row["level"] == "warning"
    ]
    edited = f"<p><b>{EDITED}.</b> Evaluate the turbine layer for new ones.</p>" if results.is_edited(group) else ""
    return (
        f"<h3>{escape(group.name())}</h3>{edited}<table cellpadding='2'>{figures}</table>"
        f"{_listed('Broken rules', broken)}{_listed('Warnings', warnings)}"
    )


def _listed(heading: str, lines: list[str]) -> str:
    if not lines:
        return ""
    more = [f"and {len(lines) - _MOST_LISTED} more"] if len(lines) > _MOST_LISTED else []
    items = "".join(f"<p>{escape(line)}</p>" for line in lines[:_MOST_LISTED] + more)
    return f"<h4>{heading} ({len(lines)})</h4>{items}"
