"""The form of Design from layers, and the project settings that its answers stand for."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
)

from .sources import source_of

Parameter = Any  # a QgsProcessingParameterDefinition

_KIND = QgsProcessing.SourceType
_POINTS, _LINES, _AREAS = _KIND.TypeVectorPoint, _KIND.TypeVectorLine, _KIND.TypeVectorPolygon
_LINE_USES = ("roads", "cables", "export")
_GROUPS = ("EXCLUDE_1", "EXCLUDE_2", "EXCLUDE_3", "EXCLUDE_4")


def number(name: str, title: str, default: Any = None, whole: bool = False) -> Parameter:
    kind = QgsProcessingParameterNumber.Type.Integer if whole else QgsProcessingParameterNumber.Type.Double
    parameter = QgsProcessingParameterNumber(name, title, kind, default, default is None, 0)
    parameter.setMetadata({"widget_wrapper": {"decimals": 2}})
    return parameter


def advanced(parameter: Parameter) -> Parameter:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def parameters() -> list[Parameter]:
    vector, raster = QgsProcessingParameterVectorLayer, QgsProcessingParameterRasterLayer
    return [
        QgsProcessingParameterString("NAME", "Title", "Wind farm"),
        vector("BOUNDARY", "Site boundary", [_AREAS, _LINES]),
        number("COUNT", "Number of turbines", default=10, whole=True),
        QgsProcessingParameterFile("CURVE", "Turbine curve (.wtg, or a table of speed, power and thrust)"),
        number("HUB_HEIGHT", "Hub height in m"),
        number("ROTOR_DIAMETER", "Rotor diameter in m (a .wtg states it)"),
        QgsProcessingParameterFile("WIND", "Wind"),
        QgsProcessingParameterEnum(
            "WIND_KIND", "That file is", ["a time series", "a frequency or Weibull table"], defaultValue=0
        ),
        _text("SPEED_COLUMN", "Its column of speeds, if it has several"),
        _text("DIRECTION_COLUMN", "Its column of directions, if it has several"),
        number("WIND_HEIGHT", "Height of that wind in m"),
        number("SHEAR", "Shear exponent, to hub height"),
        raster("ELEVATION", "Elevation", optional=True),
        number("MAX_SLOPE", "Steepest ground for a turbine in %"),
        QgsProcessingParameterMapLayer(
            "SOIL", "Soil bearing capacity in kPa", optional=True, types=[_KIND.TypeRaster, _AREAS, _POINTS]
        ),
        _text("SOIL_FIELD", "Its field, for polygons or boreholes"),
        number("MIN_BEARING", "Least bearing capacity in kPa"),
        vector("ROADS", "Main roads", [_LINES], optional=True),
        vector("GRID_LINES", "Grid lines that may be tapped", [_LINES], optional=True),
        vector("GRID_SUBSTATIONS", "Grid substations", [_POINTS], optional=True),
        *(parameter for group in _GROUPS[:2] for parameter in _exclusion_group(group)),
        *(advanced(parameter) for group in _GROUPS[2:] for parameter in _exclusion_group(group)),
        advanced(raster("LAND_COVER", "Land cover raster", optional=True)),
        advanced(_text("LAND_COVER_CLASSES", "Its classes to exclude, such as 35, 36")),
        *map(advanced, _exclusion_rule("LAND_COVER")),
        advanced(raster("MEAN_SPEED", "Mean wind speed raster", optional=True)),
        advanced(number("MEAN_SPEED_HEIGHT", "Its height in m")),
        advanced(vector("LOCKED", "Turbines that stay", [_POINTS], optional=True)),
        advanced(vector("NEIGHBOURS", "Neighbouring turbines", [_POINTS], optional=True)),
        advanced(number("SPACING", "Least spacing in rotor diameters")),
        advanced(number("VOLTAGE", "Feeder voltage in kV")),
    ]


def settings(algorithm: QgsProcessingAlgorithm, values: Any, context: QgsProcessingContext) -> dict[str, Any]:
    """The project file's tables. What the user left blank is None, and so takes the program's default."""
    answer = _Answers(algorithm, values, context)
    curve = Path(answer["CURVE"])
    wind = {"path": Path(answer["WIND"])}
    columns = {"speed": answer["SPEED_COLUMN"], "direction": answer["DIRECTION_COLUMN"]}
    roads = answer.source("ROADS")
    grid = {"lines": answer.source("GRID_LINES"), "substations": answer.source("GRID_SUBSTATIONS")}
    return {
        "name": answer["NAME"],
        "site": {
            "boundary": answer.source("BOUNDARY"),
            "elevation": answer.source("ELEVATION"),
            "max_slope_pct": answer["MAX_SLOPE"],
            "roads": roads,
        },
        "soil": {
            "bearing": answer.source("SOIL", field=answer["SOIL_FIELD"]),
            "min_bearing_kpa": answer["MIN_BEARING"],
        },
        "exclusions": _exclusions(answer),
        "wind": {
            **({"table": wind} if answer["WIND_KIND"] else {"series": {**wind, **columns}}),
            "height_m": answer["WIND_HEIGHT"],
            "shear": answer["SHEAR"],
            "mean_speed": answer.source("MEAN_SPEED", height_m=answer["MEAN_SPEED_HEIGHT"]),
        },
        "turbines": [
            {
                "name": curve.stem,
                "curve": curve,
                "hub_height_m": answer["HUB_HEIGHT"],
                "rotor_diameter_m": answer["ROTOR_DIAMETER"],
            }
        ],
        "layout": {
            "count": answer["COUNT"],
            "min_spacing_d": answer["SPACING"],
            "locked": answer.source("LOCKED"),
            "neighbours": answer.source("NEIGHBOURS"),
        },
        "collector": {"voltage_kv": answer["VOLTAGE"]},
        "grid": grid if any(grid.values()) else None,
        "roads": {} if roads else None,
    }


class _Answers:
    """Each parameter's value in its own type, or None if it is blank."""

    def __init__(self, algorithm: QgsProcessingAlgorithm, values: Any, context: QgsProcessingContext) -> None:
        self.algorithm, self.values, self.context = algorithm, values, context

    def __getitem__(self, name: str) -> Any:
        algorithm, parameter = self.algorithm, self.algorithm.parameterDefinition(name)
        if self.values.get(name, parameter.defaultValue()) in (None, "", []):
            return None
        read = {
            "string": algorithm.parameterAsString,
            "file": algorithm.parameterAsFile,
            "number": algorithm.parameterAsDouble,
            "enum": algorithm.parameterAsEnum if name == "WIND_KIND" else algorithm.parameterAsEnums,
            "multilayer": algorithm.parameterAsLayerList,
        }.get(parameter.type(), algorithm.parameterAsLayer)
        value = read(self.values, name, self.context)
        if value is None:
            raise QgsProcessingException(f"{parameter.description()}: cannot open {self.values[name]}.")
        return int(value) if isinstance(value, float) and value.is_integer() else value

    def source(self, name: str, **options: Any) -> dict[str, Any] | None:
        layer = self[name]
        return None if layer is None else {**source_of(layer), **options}


def _text(name: str, title: str) -> Parameter:
    return QgsProcessingParameterString(name, title, optional=True)


def _exclusion_group(name: str) -> list[Parameter]:
    title = f"Exclusions, group {name[-1]}"
    layers = QgsProcessingParameterMultipleLayers(name, title, _KIND.TypeVectorAnyGeometry, optional=True)
    return [layers, *_exclusion_rule(name)]


def _exclusion_rule(name: str) -> list[Parameter]:
    lines = ["roads", "cables", "the export line"]
    return [
        number(f"{name}_SETBACK", "Their setback from turbines in m", default=0),
        QgsProcessingParameterEnum(f"{name}_BLOCKS", "They also block", lines, allowMultiple=True, optional=True),
    ]


def _exclusions(answer: _Answers) -> list[dict[str, Any]]:
    found = [(group, layer, source_of(layer)) for group in _GROUPS for layer in answer[group] or []]
    cover = answer["LAND_COVER"]
    if cover is not None:
        found.append(("LAND_COVER", cover, {**source_of(cover), "values": _classes(answer["LAND_COVER_CLASSES"])}))
    names = [layer.name() for _, layer, _ in found]
    return [
        {
            "name": layer.name() if names.count(layer.name()) == 1 else f"{layer.name()} ({index + 1})",
            "source": source,
            "setback_m": answer[f"{group}_SETBACK"],
            "blocks": ["turbines", *(_LINE_USES[use] for use in answer[f"{group}_BLOCKS"] or [])],
        }
        for index, (group, layer, source) in enumerate(found)
    ]


def _classes(text: str | None) -> list[int]:
    try:
        return [int(word) for word in (text or "").replace(",", " ").split() or [""]]
    except ValueError:
        raise QgsProcessingException("List the land cover classes to exclude, such as 35, 36.") from None
