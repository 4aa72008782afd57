"""Turns the answers of Design from layers into the tables of a project file."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from . import form, tables
from .sources import Snapshot, source_of

_NEEDS = {
    **dict.fromkeys(("HOME_SETBACK", "NOISE_LIMIT", "SOUND", "SOUND_LEVEL"), "HOMES"),
    **dict.fromkeys(("PARCEL_OWNER", "LINES_ON_PARCELS"), "PARCELS"),
    "CLEARING": "COVER",
    "TRACKS": "ROADS",
}


def is_blank(value: Any) -> bool:
    return value is None or value in ("", [])


def settings(algorithm: QgsProcessingAlgorithm, values: Any, context: QgsProcessingContext) -> dict[str, Any]:
    """Return the project's tables. What the user left blank is None, and so takes the program's default."""
    answer = _Answers(algorithm, values, context)
    wind = {"path": answer.path("WIND")}
    columns = {"speed": answer["SPEED_COLUMN"], "direction": answer["DIRECTION_COLUMN"]}
    roads, homes, mast = answer.source("ROADS"), answer.source("HOMES"), answer.point("MAST")
    grid = {"lines": answer.source("GRID_LINES"), "substations": answer.source("GRID_SUBSTATIONS")}
    sound, reference = answer.path("SOUND") or answer["SOUND_LEVEL"], answer.path("LONG_TERM")
    _refuse_unused(answer)
    types = _types(answer, sound)
    noise = {"limit_dba": answer["NOISE_LIMIT"], "method": list(form.NOISE_METHODS)[answer["NOISE_METHOD"] or 0]}
    flicker = {
        "remedy": list(form.FLICKER_REMEDIES)[answer["FLICKER"] or 0],
        "limit_hours": answer["FLICKER_HOURS"],
        "limit_minutes": answer["FLICKER_MINUTES"],
    }
    near_homes = [{"name": "homes", "source": homes, "setback_m": answer["HOME_SETBACK"]}]
    return {
        "edition": 2,
        "name": answer["NAME"],
        "site": {
            "boundary": answer.source("BOUNDARY"),
            "rotor_inside": answer["ROTOR_INSIDE"] or None,
            "elevation": answer.source("ELEVATION"),
            "max_slope_pct": answer["MAX_SLOPE"],
            "roads": roads,
            "homes": homes,
            "parcels": answer.source("PARCELS", field=answer["PARCEL_OWNER"]),
            "lines_on_parcels": answer["LINES_ON_PARCELS"] or None,
            "land_cover": answer.source("COVER", field=answer["COVER_FIELD"]),
            "clearing_per_m2": _clearing(answer["CLEARING"]),
        },
        "soil": {
            "bearing": answer.source("SOIL", field=answer["SOIL_FIELD"]),
            "min_bearing_kpa": answer["MIN_BEARING"],
        },
        "exclusions": _with_distinct_names(_exclusions(answer) + near_homes * bool(answer["HOME_SETBACK"])),
        "wind": {
            **({"table": wind} if answer["WIND_KIND"] else {"series": {**wind, **columns}}),
            "height_m": answer["WIND_HEIGHT"],
            "shear": answer["SHEAR"],
            "location": mast,
            "air_density": answer["AIR_DENSITY"],
            "turbulence_pct": answer["TURBULENCE"],
            "mean_speed": _mean_speed(answer),
        },
        "flow": _flow(answer),
        "long_term": {"series": reference} if reference else None,
        "turbines": types,
        "suitability": {} if any(each["iec_class"] for each in types) else None,
        "noise": noise if sound or answer["NOISE_LIMIT"] else None,
        "flicker": flicker if homes and flicker["remedy"] else None,
        "layout": {
            "count": answer["COUNT"],
            "min_spacing_d": answer["SPACING"],
            "locked": answer.source("LOCKED"),
            "existing": answer.source("EXISTING"),
            "neighbours": answer.source("NEIGHBOURS"),
        },
        "collector": {"voltage_kv": answer["VOLTAGE"], "off_road_factor": answer["OFF_ROAD"]},
        "grid": {**grid, "voltage_kv": answer["GRID_VOLTAGE"], "off_road_factor": answer["OFF_ROAD"]}
        if any(grid.values())
        else None,
        "roads": {"max_grade_pct": answer["MAX_GRADE"], "tracks": answer.source("TRACKS")} if roads else None,
        "costs": {"currency": answer["CURRENCY"], "energy_price_per_mwh": answer["PRICE"]},
        "drawing": {"credits": answer["CREDITS"], "place_names": answer.source("PLACES")},
    }


class _Answers:
    """The form's answers, each in its parameter's own type, or None if it is blank."""

    def __init__(self, algorithm: QgsProcessingAlgorithm, values: Any, context: QgsProcessingContext) -> None:
        self.algorithm, self.values, self.context = algorithm, values, context

    def __getitem__(self, name: str) -> Any:
        algorithm, parameter = self.algorithm, self.algorithm.parameterDefinition(name)
        if is_blank(self.values.get(name, parameter.defaultValue())):
            return None
        read = {
            "string": algorithm.parameterAsString,
            "file": algorithm.parameterAsFile,
            "number": algorithm.parameterAsDouble,
            "boolean": algorithm.parameterAsBoolean,
            "enum": algorithm.parameterAsEnums if name.endswith("_BLOCKS") else algorithm.parameterAsEnum,
            "multilayer": algorithm.parameterAsLayerList,
            "point": algorithm.parameterAsPoint,
        }.get(parameter.type(), algorithm.parameterAsLayer)
        value = read(self.values, name, self.context)
        if value is None:
            raise QgsProcessingException(f"{parameter.description()}: cannot open {self.values[name]}.")
        return int(value) if isinstance(value, float) and value.is_integer() else value

    def rows(self, name: str) -> list[dict[str, Any]]:
        """Return a table's rows, with each cell in its column's type, or None if it is blank."""
        cells = (
            [] if is_blank(self.values.get(name)) else self.algorithm.parameterAsMatrix(self.values, name, self.context)
        )
        title = self.algorithm.parameterDefinition(name).description()
        return [
            {
                column.key: self._cell(row[column.key], column.kind, f"{title}, row {number}, “{column.title}”")
                for column in tables.COLUMNS[name]
            }
            for number, row in enumerate(tables.rows_of(name, cells), 1)
        ]

    def _cell(self, text: str, kind: str, where: str) -> Any:
        if kind == "layer":
            layer = QgsProcessingUtils.mapLayerFromString(text, self.context) if text else None
            if layer is None:
                raise QgsProcessingException(f"{where}: choose a layer that is open, or remove the row.")
            return layer
        if not text or kind == "text":
            return text or None
        if kind == "uses":
            return text.replace(",", " ").split()
        if kind == "file":
            return float(text) if text.replace(".", "", 1).isdecimal() else Path(text).absolute()
        return _numbers(text, where) if kind == "numbers" else _number(text, where)

    def path(self, name: str) -> Any:
        return Path(self[name]) if self[name] else None

    def source(self, name: str, **options: Any) -> dict[str, Any] | None:
        layer = self[name]
        return None if layer is None else {**source_of(layer, self["BOUNDARY"]), **options}

    def point(self, name: str) -> Snapshot | None:
        """Return the point as a layer with its CRS, since the working CRS is not yet known."""
        if self[name] is None:
            return None
        layer, feature = QgsVectorLayer("Point", name.lower(), "memory"), QgsFeature()
        layer.setCrs(self.algorithm.parameterAsPointCrs(self.values, name, self.context))
        feature.setGeometry(QgsGeometry.fromPointXY(self[name]))
        layer.dataProvider().addFeature(feature)
        return Snapshot(layer)


def _flow(answer: _Answers) -> dict[str, Any] | None:
    """Switch the flow model on for a roughness raster, or for a mast and terrain without a raster of mean speeds."""
    roughness = answer.source("ROUGHNESS")
    if roughness:
        return {"roughness": roughness, "land_cover": list(form.ROUGHNESS_KINDS)[answer["ROUGHNESS_KIND"] or 0]}
    is_on = answer["MAST"] is not None and answer["ELEVATION"] is not None and answer["MEAN_SPEED"] is None
    return {} if is_on else None


def _refuse_unused(answer: _Answers) -> None:
    """Refuse answers that would otherwise be ignored."""
    label = form.labels()
    for name, needed in _NEEDS.items():
        if answer[name] not in (None, 0, "") and answer[needed] is None:
            raise QgsProcessingException(f"{label[name]} needs {label[needed]}. Choose that layer.")
    for one, other in (("SOUND", "SOUND_LEVEL"), ("MEAN_SPEED", "MEAN_SPEED_MS")):
        if not is_blank(answer[one]) and answer[other]:
            raise QgsProcessingException(f"Give {label[one]} or {label[other]}, not both.")
    if answer["OTHER_HUBS"] and not answer["HUB_HEIGHT"]:
        raise QgsProcessingException(f"{label['OTHER_HUBS']} needs {label['HUB_HEIGHT']}. Give the first there.")


def _number(text: str, where: str) -> float:
    if not re.fullmatch(r"\d+(\.\d+)?", text.strip()):
        raise QgsProcessingException(f"{where}: {text!r} is not a number. Write it as in 1200 or 1.5.")
    return float(text) if "." in text else int(text)


def _numbers(text: str, where: str) -> list[float]:
    return [_number(word, where) for word in re.findall(r"[^\s,;]+", text)]


def _types(answer: _Answers, sound: Any) -> list[dict[str, Any]]:
    others = _numbers(answer["OTHER_HUBS"] or "", form.labels()["OTHER_HUBS"])
    first = {
        "name": None,
        "curve": answer.path("CURVE"),
        "hub_height_m": [answer["HUB_HEIGHT"], *others],
        "rotor_diameter_m": answer["ROTOR_DIAMETER"],
        "iec_class": answer["IEC_CLASS"],
        "sound": sound,
    }
    types = [first, *answer.rows("MORE_TYPES")]
    for number, each in enumerate(types):
        curve, hubs_m = each["curve"], each["hub_height_m"] or [None]
        if not isinstance(curve, Path):
            raise QgsProcessingException(f"More turbine types, row {number}: choose a power curve, or remove the row.")
        each.update(
            name=each["name"] or curve.stem,
            curve={"path": curve, "estimate_thrust": answer["ESTIMATE_THRUST"] or None},
            hub_height_m=hubs_m if len(hubs_m) > 1 else hubs_m[0],
        )
    return types


def _mean_speed(answer: _Answers) -> dict[str, Any] | None:
    if answer["MEAN_SPEED_MS"]:
        return {"speed_ms": answer["MEAN_SPEED_MS"], "height_m": answer["MEAN_SPEED_HEIGHT"]}
    return answer.source("MEAN_SPEED", height_m=answer["MEAN_SPEED_HEIGHT"])


def _clearing(text: str | None) -> dict[str, float] | None:
    where, pairs = (
        form.labels()["CLEARING"],
        [part.partition("=") for part in re.split("[,;]", text or "") if part.strip()],
    )
    if not all(equals for _, equals, _ in pairs):
        raise QgsProcessingException(f"{where}: write each class with its cost, as in forest = 5, orchard = 2.5.")
    return {name.strip(): _number(cost, where) for name, _, cost in pairs} or None


def _exclusion_row(row: dict[str, Any]) -> dict[str, Any]:
    prices = {"roads": row.pop("roads"), "cables": row["cables"], "export": row.pop("cables")}
    return {
        **row,
        "name": row["name"] or row["source"].name(),
        "source": source_of(row["source"]),
        "blocks": ["turbines", *row["blocks"]] if row["blocks"] else None,
        "crossing_cost": prices if any(prices.values()) else None,
    }


def _exclusions(answer: _Answers) -> list[dict[str, Any]]:
    found: list[Any] = [(group, layer, source_of(layer)) for group in form.EXCLUSIONS for layer in answer[group] or []]
    if answer["LAND_COVER"] is not None:
        cover = answer.source("LAND_COVER", values=_classes(answer["LAND_COVER_CLASSES"]))
        found.append(("LAND_COVER", answer["LAND_COVER"], cover))
    return [_exclusion_row(row) for row in answer.rows("EXCLUSIONS")] + [
        {
            "name": layer.name(),
            "source": source,
            "setback_m": answer[f"{group}_SETBACK"],
            "blocks": ["turbines", *(tables.LINE_USES[use] for use in answer[f"{group}_BLOCKS"] or [])],
        }
        for group, layer, source in found
    ]


def _with_distinct_names(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    names = [entry["name"] for entry in entries]
    return [
        entry if names.count(entry["name"]) == 1 else {**entry, "name": f"{entry['name']} ({index + 1})"}
        for index, entry in enumerate(entries)
    ]


def _classes(text: str | None) -> list[int]:
    try:
        return [int(word) for word in (text or "").replace(",", " ").split() or [""]]
    except ValueError:
        raise QgsProcessingException("List the land cover classes to exclude, such as 35, 36.") from None
