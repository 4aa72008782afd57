"""What the design rests on: the resolved project, and the files that it read."""

from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any
from urllib.parse import urlsplit

from gisfarm.outputs.connection import grid_voltage_kv, is_buried, station_kind
from gisfarm.outputs.maps.figures import setting, settings
from gisfarm.outputs.result import Result
from gisfarm.project.drawing import is_address
from gisfarm.project.editions import DEFAULTS
from gisfarm.project.electrical import CollectorSettings, GridSettings, SubstationSettings
from gisfarm.project.roads import RoadSettings


def assumptions(design: Result) -> dict[str, list[tuple[str, str]]]:
    """Return each table of the project with its keys and values, defaults included."""
    found = {}
    # Of the search methods' own tables, only that of the one that ran.
    idle = tuple(f"{method}." for method in ("ica", "ga") if method != setting(design, "layout", "method"))
    for name, table in settings(design).items():
        for index, entry in enumerate(table if isinstance(table, list) else [table], 1):
            if isinstance(entry, dict):
                heading = f"{name} {index}" if isinstance(table, list) and len(table) > 1 else name
                found[heading] = [(key, value) for key, value in _flat(entry) if not key.startswith(idle)]
    unused = _unused_keys(design)
    found = {name: [row for row in rows if f"{name}.{row[0]}" not in unused] for name, rows in found.items()}
    return {heading: rows for heading, rows in found.items() if rows}


def _unused_keys(design: Result) -> set[str]:
    """Return the keys whose defaults are for another kind of connection than the one that was built."""
    keys = []
    if station_kind(design) != "transformer":
        keys += [f"substation.{key}" for key in ("fixed_cost", "cost_per_kw", "loss_pct", "impedance_pct")]
        keys += ["roads.yard_length_m", "roads.yard_width_m", "collector.voltage_kv"]
    if is_buried(design):
        keys += [f"grid.{key}" for key in ("ampacity_a", "resistance_ohm_km", "reactance_ohm_km", "capacitance_nf_km")]
        keys += ["grid.line_cost_per_km"]
    if grid_voltage_kv(design) != setting(design, "grid", "voltage_kv"):
        keys += ["grid.voltage_kv", "grid.line_cost_per_km", "grid.tap_cost"]
    usual: dict[str, Any] = {
        "substation": SubstationSettings(),
        "roads": RoadSettings(),
        "collector": CollectorSettings(),
    }
    usual["grid"] = GridSettings(voltage_kv=setting(design, "grid", "voltage_kv") or 132)
    edition = DEFAULTS.get(settings(design).get("edition", 1), {})
    named = {key: key.split(".") for key in keys}
    return {
        key
        for key, (table, name) in named.items()
        if setting(design, table, name) == edition.get(key, getattr(usual[table], name))
    }


def input_files(design: Result) -> list[tuple[str, str]]:
    """Return each input's name with its SHA-256 checksum."""
    facts = design.provenance.items()
    return [(_file_name(key[7:]), checksum) for key, checksum in facts if key.startswith("sha256:")]


def _flat(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            for index, entry in enumerate(value, 1):
                yield f"{prefix}{key} {index}", ", ".join(f"{k} {v}" for k, v in _flat(entry))
        elif key == "count" and isinstance(value, list):  # the fewest and the most
            yield prefix + key, " to ".join(dict.fromkeys(map(_in_words, value)))
        elif key == "path":
            name = urlsplit(value).hostname if is_address(value) else _file_name(value)  # an address may hold a key
            yield prefix.rstrip(".") or key, name or ""
        elif value not in (None, []) and not (value is False and "path" in table):  # a file's unused options
            yield prefix + key, _in_words(value)


def _in_words(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_in_words, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _file_name(path: str) -> str:
    """Strip the designer's folders from a path with either kind of slash, to keep them out of the report."""
    return PureWindowsPath(path).name
