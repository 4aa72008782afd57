"""Editions: each is a table of default values, which fills the keys that a project leaves out."""

from typing import Any

from gisfarm.project.base import Settings, tables_in
from gisfarm.project.permit_rules import PERMIT_RULES

DEFAULTS: dict[int, dict[str, Any]] = {
    1: {},
    2: {
        "substation.kind": "auto",
        "grid.construction": "auto",
        "grid.home_setback_m": "auto",
        "collector.home_setback_m": "auto",
        "wake.model": "auto",
        "flow.cover_values": "dtu",
        "roads.pad_length_m": "auto",
        "roads.pad_width_m": "auto",
        "roads.laydown_areas": True,
        "roads.turning_head_m": "auto",
        "soil.founding_depth_m": 3.0,
        "costs.price_index": 1.2,
        "costs.turbine_per_kw": 194,
        "costs.rotor_per_m2": 161,
        "costs.tower_per_m3": 0.35,
        "costs.tower_exponent": 1.5,
        "costs.erection_per_turbine": 75_000,
        "costs.foundation_per_m3": 0,
        "costs.foundation_per_m2": 713,
        "costs.foundation_fixed_cost": 41_900,
        "costs.piles_per_foundation": 200_000,
        "costs.development_per_kw": 51,
        "costs.development_per_turbine": 51_300,
        "costs.commissioning_per_kw": 44,
        "costs.fixed_cost": 4_040_000,
        "costs.turbine_contingency_pct": 5,
        "costs.construction_finance_pct": 2.6,
        "costs.operation_per_kw_year": 32,
        "costs.operation_per_mwh": 3,
        "costs.decommissioning_per_kw": 58,
        "substation.fixed_cost": 2_900_000,
        "substation.cost_per_kw": 12,
        "flicker.reach": "blade",
        "flicker.control": "calendar",
    },
}
"""The defaults of each edition that differ from those in the schema, by dotted key: `"roads.width_m": 5`.

A row for an optional table applies only where the project has that table, and a row for a list of tables applies to
each entry. A released edition's rows never change.
"""


def with_defaults(schema: type[Settings], stated: dict[str, Any]) -> dict[str, Any]:
    """Return the settings with the defaults of their permit rules and their edition. Unknown ones add none."""
    edition, rules = stated.get("edition", 1), PERMIT_RULES.get(str(stated.get("permit_rules")), {})
    filled: dict[str, Any] = {key.split(".")[0]: {} for key in rules} | stated  # the rules switch their tables on
    for key, value in ((DEFAULTS.get(edition, {}) if isinstance(edition, int) else {}) | rules).items():
        filled = _with_default(schema, filled, key.split("."), value)
    return filled


def _with_default(schema: type[Settings], table: Any, parts: list[str], value: Any) -> Any:
    if isinstance(table, list | tuple):
        return [_with_default(schema, entry, parts, value) for entry in table]
    name, *rest = parts
    field = schema.model_fields[name]
    if not isinstance(table, dict):
        return table
    if not rest:
        return {name: value} | table
    if name not in table and not isinstance(field.default, Settings):
        return table
    return table | {name: _with_default(next(tables_in(field.annotation)), table.get(name, {}), rest, value)}


def mark_stated(table: Any, stated: Any) -> None:
    """Leave in `model_fields_set` only the keys that the user stated, and none that an edition added."""
    if isinstance(table, tuple) and isinstance(stated, list | tuple):
        for entry, own in zip(table, stated, strict=False):
            mark_stated(entry, own)
    elif isinstance(table, Settings) and isinstance(stated, dict):
        for name in table.model_fields_set:
            mark_stated(getattr(table, name), stated.get(name, {}))
        table.model_fields_set.intersection_update(stated)
