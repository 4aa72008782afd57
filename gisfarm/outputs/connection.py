"""What a result says of its grid connection. Results of earlier releases say it only in their project."""

import json

from gisfarm.core.language import tr
from gisfarm.outputs.result import Result


def grid_voltage_kv(design: Result) -> float | None:
    """Return the voltage of the export line, or None if the design has no `[grid]`."""
    built = design.export_line["voltage_kv"].dropna()
    stated = json.loads(design.provenance.get("project", "{}")).get("grid") or {}
    return float(built.iloc[0]) if len(built) else stated.get("voltage_kv")


def is_buried(design: Result) -> bool:
    return bool((design.export_line["construction"] == "underground").any())


def station_kind(design: Result) -> str:
    return next(iter(design.substations["kind"].dropna()), "transformer")


def station_name(kind: str) -> str:
    names = {"switching": tr("Switching station"), "none": tr("Cable joint, no station")}
    return names.get(kind, tr("Substation"))


def line_name(design: Result) -> str:
    return tr("Export cable, buried") if is_buried(design) else tr("Export line, overhead")
