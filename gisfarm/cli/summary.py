"""The few lines that close a run."""

from pathlib import Path

from gisfarm.outputs.connection import is_buried
from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.origin import REVISED

SHOWN_VIOLATIONS = 8


def closing_summary(farm: Design, output: Path) -> str:
    figures, currency = farm.summary, farm.provenance["currency"]
    models = ", ".join(f"{count} × {model}" for model, count in farm.turbines["model"].value_counts().items())
    rows = {
        "Turbines": f"{models}; {figures['capacity_mw']:,.1f} MW",
        "Net energy": f"{figures['net_mwh']:,.0f} MWh a year; capacity factor {figures['capacity_factor_pct']:.1f} %",
        "P90": f"{figures['p90_mwh']:,.0f} MWh a year; uncertainty {figures['uncertainty_pct']:.1f} %",
        "Wake loss": f"{100 - figures['efficiency_pct']:.1f} %",
        **_standing(figures),
        **_impacts(figures),
        "Feeders": _length(figures, "collector", "[collector]"),
        "Export line": _length(figures, "export", "[grid]"),
        "Roads": _length(figures, "road", "[roads]"),
        "Capital cost": f"{figures['capex'] / 1e6:,.1f} million {currency}",
        "Cost of energy": f"{figures['lcoe_per_mwh']:,.2f} {currency}/MWh",
        **_business(figures, currency),
    }
    if len(farm.export_line):
        ends = {"tap": "a tap on the line", "substation": "a grid substation"}
        connections = set(farm.export_line["connection"])
        rows["Export line"] += " to " + " and ".join(words for end, words in ends.items() if end in connections)
        if is_buried(farm):
            rows["Export line"] += ", buried"
        if len(farm.substations) > 1:
            rows["Export line"] += f", from {len(farm.substations)} substations" + " in a chain" * (
                "chain" in connections
            )
    if len(farm.feeders):
        rows["Feeders"] += f" at {figures['collector_voltage_kv']:g} kV"
    lines = ["", farm.provenance["name"], *(f"  {label:<16}{value}" for label, value in rows.items()), ""]
    lines += change_lines(farm)
    if count := len(farm.violations):
        lines.append(f"Broken rules ({count}), all in the violations layer:")
        lines += [f"  {message}" for message in farm.violations["message"][:SHOWN_VIOLATIONS]]
        lines += [f"  and {count - SHOWN_VIOLATIONS} more"] * (count > SHOWN_VIOLATIONS)
    if "interrupted" in farm.provenance:
        lines.append("Interrupted: this is the best design found so far.")
    return "\n".join([*lines, f"Wrote {output}"])


def change_lines(farm: Design) -> list[str]:
    """Return what a revision changed, without the items of the bill."""
    changes = farm.layer("changes")
    if changes.empty:
        return []
    shown = changes[changes["kind"] != "cost"].groupby("kind").head(SHOWN_VIOLATIONS)
    lines = [f"  {item:<24} {message}" for item, message in zip(shown["item"], shown["message"], strict=True)]
    more = [f"  and {len(changes) - len(shown)} more in the table `changes`"] * (len(changes) > len(shown))
    return [f"Changes from {farm.provenance[REVISED]}", *lines, *more, ""]


def _standing(figures: dict[str, float]) -> dict[str, str]:
    rows = {}
    if "added_net_mwh" in figures:
        rows["Old turbines"] = f"lose {figures['existing_loss_mwh']:,.0f} MWh a year to the new wakes"
        rows["Added energy"] = f"{figures['added_net_mwh']:,.0f} MWh a year more than the old farm"
    if "neighbours_loss_mwh" in figures:
        lost_mwh, pct = figures["neighbours_loss_mwh"], abs(figures["neighbours_loss_pct"])
        rows["Neighbours"] = f"{'lose' if lost_mwh >= 0 else 'gain'} {abs(lost_mwh):,.0f} MWh a year; {pct:.1f} %"
    return rows


def _impacts(figures: dict[str, float]) -> dict[str, str]:
    rows = {}
    if "curtailment_loss_mwh" in figures:
        rows["Curtailment"] = f"{figures['curtailment_loss_mwh']:,.0f} MWh a year"
    if (unsuited := figures.get("unsuited_count")) is not None:
        rows["Suitability"] = f"{unsuited:.0f} outside their class" if unsuited else "all are within their class"
    if "max_noise_dba" in figures:
        rows["Noise"] = f"up to {figures['max_noise_dba']:.1f} dB(A) at a home"
        if quiet := figures["quiet_turbine_count"]:
            rows["Noise"] += f"; {quiet:.0f} in quiet modes lose {figures['noise_loss_mwh']:,.0f} MWh"
    if "max_flicker_hours" in figures:
        rows["Flicker"] = f"up to {figures['max_flicker_hours']:.1f} h a year at a home"
        if figures.get("shutdown_hours"):
            rows["Flicker"] += f" before shutdowns, which lose {figures['flicker_loss_mwh']:,.0f} MWh"
    return rows


def _business(figures: dict[str, float], currency: str) -> dict[str, str]:
    price, irr_pct = f"{figures['capture_price_per_mwh']:,.2f} {currency}/MWh", figures.get("equity_irr_pct")
    rows = {"Return": f"{'none' if irr_pct is None else f'{irr_pct:.1f} %'} on equity, at {price}"}
    if "mean_price_per_mwh" in figures:
        rows["Return"] += f"; the market's mean is {figures['mean_price_per_mwh']:,.2f}"
    if "min_dscr" in figures:
        rows["Loan"] = f"{figures['debt'] / 1e6:,.1f} million {currency}; least cover ratio {figures['min_dscr']:.2f}"
    return rows


def _length(figures: dict[str, float], stage: str, table: str) -> str:
    length_m = figures.get(f"{stage}_length_m")
    return f"left out: the project has no {table} table" if length_m is None else f"{length_m / 1000:,.1f} km"
