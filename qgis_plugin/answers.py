"""Turns the answers of Design from layers into the tables of a project file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsVectorLayer,
)

from . import form
from .sources import Snapshot, source_of

_LINE_USES = ("roads", "cables", "export")


def is_blank(value: Any) -> bool:
    return value is None or value in ("", [])


def settings(algorithm: QgsProcessingAlgorithm, values: Any, context: QgsProcessingContext) -> dict[str, Any]:
    """Return the project's tables. What the user left blank is None, and so takes the program's default."""
    answer = _Answers(algorithm, values, context)
    curve, wind = answer.path("CURVE"), {"path": answer.path("WIND")}
    columns = {"speed": answer["SPEED_COLUMN"], "direction": answer["DIRECTION_COLUMN"]}
    roads, homes, mast = answer.source("ROADS"), answer.source("HOMES"), answer.point("MAST")
    grid = {"lines": answer.source("GRID_LINES"), "substations": answer.source("GRID_SUBSTATIONS")}
    sound, reference = answer.path("SOUND") or answer["SOUND_LEVEL"], answer.path("LONG_TERM")
    _check_homes(answer)
    noise = {"limit_dba": answer["NOISE_LIMIT"], "method": list(form.NOISE_METHODS)[answer["NOISE_METHOD"] or 0]}
    flicker = {
        "remedy": list(form.FLICKER_REMEDIES)[answer["FLICKER"] or 0],
        "limit_hours": answer["FLICKER_HOURS"],
        "limit_minutes": answer["FLICKER_MINUTES"],
    }
    near_homes = [{"name": "homes", "source": homes, "setback_m": answer["HOME_SETBACK"]}]
    return {
        "name": answer["NAME"],
        "site": {
            "boundary": answer.source("BOUNDARY"),
            "rotor_inside": answer["ROTOR_INSIDE"] or None,
            "elevation": answer.source("ELEVATION"),
            "max_slope_pct": answer["MAX_SLOPE"],
            "roads": roads,
            "homes": homes,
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
            "mean_speed": answer.source("MEAN_SPEED", height_m=answer["MEAN_SPEED_HEIGHT"]),
        },
        "flow": _flow(answer),
        "long_term": {"series": reference} if reference else None,
        "turbines": [
            {
                "name": curve.stem,
                "curve": curve,
                "hub_height_m": answer["HUB_HEIGHT"],
                "rotor_diameter_m": answer["ROTOR_DIAMETER"],
                "iec_class": answer["IEC_CLASS"],
                "sound": sound,
            }
        ],
        "suitability": {} if answer["IEC_CLASS"] else None,
        "noise": noise if sound or answer["NOISE_LIMIT"] else None,
        "flicker": flicker if homes and flicker["remedy"] else None,
        "layout": {
            "count": answer["COUNT"],
            "min_spacing_d": answer["SPACING"],
            "locked": answer.source("LOCKED"),
            "neighbours": answer.source("NEIGHBOURS"),
        },
        "collector": {"voltage_kv": answer["VOLTAGE"]},
        "grid": grid if any(grid.values()) else None,
        "roads": {"max_grade_pct": answer["MAX_GRADE"]} if roads else None,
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


def _check_homes(answer: _Answers) -> None:
    """Refuse answers about homes that would otherwise be ignored."""
    label = form.labels()
    given = [name for name in ("HOME_SETBACK", "NOISE_LIMIT", "SOUND", "SOUND_LEVEL") if answer[name]]
    if given and answer["HOMES"] is None:
        raise QgsProcessingException(f"{label[given[0]]} needs {label['HOMES']}. Choose that layer.")
    if "SOUND" in given and "SOUND_LEVEL" in given:
        raise QgsProcessingException(f"Give {label['SOUND']} or {label['SOUND_LEVEL']}, not both.")


def _exclusions(answer: _Answers) -> list[dict[str, Any]]:
    found: list[Any] = [(group, layer, source_of(layer)) for group in form.EXCLUSIONS for layer in answer[group] or []]
    if answer["LAND_COVER"] is not None:
        cover = answer.source("LAND_COVER", values=_classes(answer["LAND_COVER_CLASSES"]))
        found.append(("LAND_COVER", answer["LAND_COVER"], cover))
    return [
        {
            "name": layer.name(),
            "source": source,
            "setback_m": answer[f"{group}_SETBACK"],
            "blocks": ["turbines", *(_LINE_USES[use] for use in answer[f"{group}_BLOCKS"] or [])],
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
