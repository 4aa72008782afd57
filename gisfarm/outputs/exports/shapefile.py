"""Shapefiles in the working CRS, with column names of at most ten letters."""

import csv
from collections.abc import Iterable

import pyogrio

from gisfarm.outputs.audiences import columns_of
from gisfarm.outputs.exports.target import Target, layers_of
from gisfarm.outputs.result import Result

_LONGEST_NAME, _LONGEST_TEXT_BYTES = 10, 254
_SHORT = {
    "hub_height_m": "hub_m",
    "rotor_diameter_m": "rotor_m",
    "elevation_m": "elev_m",
    "bearing_kpa": "bear_kpa",
    "mean_speed_ms": "speed_ms",
    "wake_loss_pct": "wake_pct",
    "foundation_cost": "found_cost",
    "day_noise_mode": "day_noise",
    "sound_power_dba": "lwa",
    "noise_limit_dba": "limit_dba",
    "day_limit_dba": "day_limit",
    "flicker_hours": "flick_h",
    "flicker_max_minutes": "flick_min",
    "expected_flicker_hours": "expect_h",
    "left_flicker_hours": "left_h",
    "left_flicker_max_minutes": "left_min",
    "substation_id": "subst_id",
    "capacity_mw": "rated_mw",
    "junction_id": "junct_id",
    "turbine_count": "turbines",
    "loading_pct": "load_pct",
    "voltage_rise_pct": "vrise_pct",
    "max_grade_pct": "grade_pct",
    "earthworks_m3": "earth_m3",
}


def write_shapefiles(design: Result, target: Target) -> list[str]:
    warnings, key = [], [("layer", "field", "full_name", "meaning")]
    for name, rows in layers_of(design).items():
        columns = columns_of(design, name)
        short = short_names(column.name for column in columns)
        key += [(name, short[column.name], column.name, column.meaning) for column in columns]
        for column in (column.name for column in columns if column.type == "text"):
            cut = rows[column].map(_cut, na_action="ignore").astype(object)
            if (cut != rows[column])[cut.notna()].any():
                warnings.append(f"Some of {name}.{column} is cut to the 254 bytes that a shapefile holds.")
            rows = rows.assign(**{column: cut})
        file = target.file_for(name).with_suffix(".shp")
        pyogrio.write_dataframe(rows.rename(columns=short), file, driver="ESRI Shapefile", encoding="UTF-8")
    with target.file_for("fields").with_suffix(".csv").open("w", encoding="utf-8-sig", newline="") as stream:
        csv.writer(stream).writerows(key)
    return warnings


def short_names(names: Iterable[str]) -> dict[str, str]:
    """Shorten column names to distinct ones. An unlisted name is cut in the middle, so that it keeps its unit."""
    short: dict[str, str] = {}
    for name in names:
        chosen = _SHORT.get(name, name)
        if len(chosen) > _LONGEST_NAME:
            first, _, last = chosen.rpartition("_")
            tail = f"_{last}" if first and len(last) <= 4 else ""
            chosen = chosen[: _LONGEST_NAME - len(tail)].rstrip("_") + tail
        short[name] = f"{chosen[:8]}{len(short):02}" if chosen in short.values() else chosen
    return short


def _cut(text: str) -> str:
    return text.encode()[:_LONGEST_TEXT_BYTES].decode(errors="ignore")
