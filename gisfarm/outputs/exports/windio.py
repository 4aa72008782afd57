"""The farm as a windIO plant file, of the schema `plant/wind_energy_system`."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import shapely
import yaml
from scipy.special import gamma

from gisfarm.core.errors import InputError
from gisfarm.energy.wakes import niayifar
from gisfarm.outputs.exports.target import Target, plain_value
from gisfarm.outputs.maps.figures import setting, title
from gisfarm.outputs.result import Result
from gisfarm.wind.maps import weibull_shape

_SECTORS, _USUAL_INTENSITY = 36, 0.1


def write_windio(design: Result, target: Target) -> list[str]:
    turbines = design.turbines
    if turbines.empty:
        raise InputError("This design has no turbines, so there is no plant to export.")
    notes: list[str] = []
    with warnings.catch_warnings(action="ignore"):  # windIO asks for a PROJ string, which pyproj advises against
        crs = design.crs.to_proj4()
    layout: dict[str, Any] = {"coordinates": _coordinates(turbines.geometry) | {"crs": crs}}
    farm: dict[str, Any] = {"name": title(design), "layouts": [layout]}
    layout["turbine_identifiers"] = [str(plain_value(name) or "") for name in turbines["turbine_id"]]
    if len(design.substations):
        farm["electrical_substations"] = [_substation(row) for row in design.substations.itertuples()]
    if len(design.feeders):
        farm["electrical_collection_array"] = _collector(design, notes)
    if design.layer("hub_wind").empty or not set(turbines["model"]) <= set(design.layer("turbine_curves")["model"]):
        plant = farm
        notes.append(
            "This design does not hold its wind, or the curves of every turbine, so the file is of windIO's schema "
            "plant/wind_farm and has neither. `gisfarm evaluate` adds them."
        )
    else:
        models = list(dict.fromkeys(turbines["model"]))
        if len(models) == 1:
            farm["turbines"] = _turbine(design, models[0])
        else:
            farm["turbine_types"] = {k: _turbine(design, model) for k, model in enumerate(models)}
            layout["turbine_types"] = [models.index(model) for model in turbines["model"]]
        plant = {"name": title(design), "site": _site(design, notes), "wind_farm": farm}
        plant["attributes"] = {"analysis": _analysis(design)}
    text = yaml.dump(plant, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)
    target.file.write_text(text, encoding="utf-8")
    return notes


class _Dumper(yaml.SafeDumper):
    """A YAML writer that quotes names such as 08 or 1e3, which windIO would otherwise read as numbers."""


_Dumper.add_representer(
    str,
    lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, None if text[:1].isalpha() else '"'),
)


def _coordinates(shapes: Any) -> dict[str, Any]:
    x, y = shapely.get_coordinates(shapes).round(3).T.tolist()
    return {"x": x, "y": y}


def _substation(row: Any) -> dict[str, Any]:
    capacity = {"capacity": float(row.capacity_mw)} if pd.notna(row.capacity_mw) else {}
    return {"electrical_substation": {"coordinates": _coordinates(row.geometry)} | capacity}


def _turbine(design: Result, model: str) -> dict[str, Any]:
    curves = design.layer("turbine_curves")
    curve, built = curves[curves["model"] == model], design.turbines[design.turbines["model"] == model].iloc[0]
    performance = {
        "power_curve": {
            "power_values": (1000 * curve["power_kw"]).round(1).tolist(),
            "power_wind_speeds": curve["speed_ms"].tolist(),
        },
        "Ct_curve": {"Ct_values": curve["ct"].round(6).tolist(), "Ct_wind_speeds": curve["speed_ms"].tolist()},
    }
    sizes = {"hub_height": float(built["hub_height_m"]), "rotor_diameter": float(built["rotor_diameter_m"])}
    return {"name": model, "performance": performance} | sizes


def _collector(design: Result, notes: list[str]) -> dict[str, Any]:
    """Describe the collector for windIO, which has no junctions. Turbines count up from 0, substations down from −1."""
    sections, types = design.feeders, design.layer("cable_schedule").set_index("cable")
    nodes = {name: k for k, name in enumerate(design.turbines["turbine_id"])}
    nodes |= {name: -1 - k for k, name in enumerate(design.substations["substation_id"])}
    onward = dict(zip(sections["from_id"], sections["to_id"], strict=True))
    sections = sections[sections["from_id"].isin(nodes) & sections["cable"].isin(types.index)]
    kinds = sorted(set(zip(sections["cable"], map(int, sections["parallel"].fillna(1)), strict=True)))
    edges = []
    for section in sections.fillna({"parallel": 1}).itertuples():
        to = section.to_id
        for _ in onward:
            to = to if to in nodes else onward.get(to)
        if to in nodes:
            edges.append([nodes[section.from_id], nodes[to], kinds.index((section.cable, section.parallel))])
    if len(design.layer("junctions")):
        notes.append("windIO has no cable junctions: cables that end at one go on to the next turbine or substation.")
    voltage_kv = design.summary.get("collector_voltage_kv", setting(design, "collector", "voltage_kv") or 0)
    alone = types["ampacity_a"].fillna((sections["ampacity_a"] / sections["parallel"]).groupby(sections["cable"]).max())
    cables = {
        "cable_type": [f"{runs} x {cable}" if runs > 1 else cable for cable, runs in kinds],
        "cross_section": [plain_value(runs * types["area_mm2"][cable]) for cable, runs in kinds],
        "capacity": [plain_value(round(runs * alone[cable] * 3**0.5 * voltage_kv / 1000, 2)) for cable, runs in kinds],
        "cost": [
            plain_value(round(runs * types["cost"][cable] / types["length_m"][cable], 2)) for cable, runs in kinds
        ],
    }
    return {"edges": edges, "cables": cables}


def _site(design: Result, notes: list[str]) -> dict[str, Any]:
    land = design.layer("boundary").geometry.to_numpy()
    if not len(land):
        land = design.turbines.union_all().convex_hull.buffer(1, quad_segs=1)
        notes.append("The design has no boundary, and windIO needs one: it is drawn round the turbines.")
    polygons = shapely.get_parts(land)
    site = {"name": title(design), "boundaries": {"polygons": [_ring(polygon.exterior) for polygon in polygons]}}
    if holes := [_ring(ring) for polygon in polygons for ring in polygon.interiors]:
        site["exclusions"] = {"polygons": holes}
    wind = _weibull_by_sector(design.layer("hub_wind"))
    if "turbulence_intensity" not in design.provenance:
        notes.append(f"The design holds no turbulence, and wake programs need one: {_USUAL_INTENSITY:.0%} is written.")
    intensity = float(design.provenance.get("turbulence_intensity", _USUAL_INTENSITY))
    wind["turbulence_intensity"] = {"data": intensity, "dims": []}
    wind["reference_height"] = float(design.turbines["hub_height_m"].mean())
    return site | {"energy_resource": {"name": "Free wind, the mean over the turbines' hubs", "wind_resource": wind}}


def _weibull_by_sector(bins: pd.DataFrame) -> dict[str, Any]:
    """Fit a Weibull distribution to each sector, keeping its mean speed and its mean cube of speed."""
    width_deg = 360 / _SECTORS
    directions = np.unique(bins["direction_deg"])
    gaps = np.diff(directions, append=directions[0] + 360)
    if 4 <= len(directions) <= _SECTORS and np.allclose(gaps, gaps[0]):  # a table's own sectors are kept
        centres, width_deg = directions, gaps[0]
    else:
        centres = width_deg * np.arange(_SECTORS)
    apart = np.abs((bins["direction_deg"].to_numpy() - centres[:, None] + 180) % 360 - 180)
    within = np.clip(100 * (width_deg / 2 - apart) + 0.5, 0, 1)  # a bin on an edge is shared
    probability, speed_ms = bins["probability"].to_numpy(), bins["speed_ms"].to_numpy()
    weight = (within + 1e-9) * probability  # a sector with no wind takes the shape of all
    mean_ms, cube = (weight @ speed_ms**power / weight.sum(axis=1) for power in (1, 3))
    k = weibull_shape(mean_ms, cube)
    columns = {"sector_probability": within @ probability, "weibull_a": mean_ms / gamma(1 + 1 / k), "weibull_k": k}
    return {"wind_direction": centres.round(4).tolist()} | {
        name: {"data": values.round(8).tolist(), "dims": ["wind_direction"]} for name, values in columns.items()
    }


def _analysis(design: Result) -> dict[str, Any]:
    """Describe the design's wake model in windIO's terms, where k = k_a + k_b × the turbulence intensity."""
    name = design.provenance.get("wake_model") or setting(design, "wake", "model") or "jensen"
    is_niayifar = name == "niayifar"
    deficit: dict[str, Any] = {"name": "Jensen" if name == "jensen" else "Bastankhah2014"}
    if is_niayifar:
        deficit["wake_expansion_coefficient"] = {"k_a": niayifar.OFFSET, "k_b": niayifar.SLOPE}
    elif k := design.provenance.get("wake_expansion") or setting(design, "wake", "expansion"):
        deficit["wake_expansion_coefficient"] = {"k_a": float(k), "k_b": 0.0}
    return {
        "wind_deficit_model": deficit | ({} if name == "jensen" else {"ceps": 0.2}) | {"use_effective_ws": is_niayifar},
        "axial_induction_model": "1D",
        "deflection_model": {"name": "None"},
        "turbulence_model": {"name": "CrespoHernandez" if is_niayifar else "None"},
        "superposition_model": {
            "ws_superposition": "Linear" if is_niayifar else "Squared",
            "ti_superposition": "Squared",
        },
        "blockage_model": {"name": "None"},
    }


def _ring(ring: shapely.LinearRing) -> dict[str, Any]:
    return {axis: values[:-1] for axis, values in _coordinates(ring).items()}
