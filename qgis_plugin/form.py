"""What Design from layers asks, group by group, and the project key that each answer fills."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
)

from .tables import COLUMNS

Parameter = Any  # a QgsProcessingParameterDefinition

_KIND = QgsProcessing.SourceType
_POINTS, _LINES, _AREAS = _KIND.TypeVectorPoint, _KIND.TypeVectorLine, _KIND.TypeVectorPolygon
EXCLUSIONS = ("EXCLUDE_1", "EXCLUDE_2", "EXCLUDE_3", "EXCLUDE_4")
NOISE_METHODS = {"iso9613": "ISO 9613-2", "interim": "Interim method (Germany)", "ioa": "IOA guide (UK)"}
FLICKER_REMEDIES = {None: "Not checked", "layout": "Move the turbines", "shutdown": "Stop the turbines at those times"}
ROUGHNESS_KINDS = {None: "Lengths in metres", "corine": "CORINE classes", "worldcover": "WorldCover classes"}

KEYS = {
    "site.boundary": "BOUNDARY",
    "site.rotor_inside": "ROTOR_INSIDE",
    "site.elevation": "ELEVATION",
    "site.max_slope_pct": "MAX_SLOPE",
    "site.roads": "ROADS",
    "site.homes": "HOMES",
    "site.parcels": "PARCELS",
    "site.lines_on_parcels": "LINES_ON_PARCELS",
    "site.land_cover": "COVER",
    "site.clearing_per_m2": "CLEARING",
    "soil.bearing": "SOIL",
    "soil.min_bearing_kpa": "MIN_BEARING",
    "wind.series": "WIND",
    "wind.table": "WIND",
    "wind.series.speed": "SPEED_COLUMN",
    "wind.series.direction": "DIRECTION_COLUMN",
    "wind.height_m": "WIND_HEIGHT",
    "wind.shear": "SHEAR",
    "wind.location": "MAST",
    "wind.air_density": "AIR_DENSITY",
    "wind.turbulence_pct": "TURBULENCE",
    "wind.mean_speed": "MEAN_SPEED",
    "wind.mean_speed.height_m": "MEAN_SPEED_HEIGHT",
    "wind.mean_speed.speed_ms": "MEAN_SPEED_MS",
    "flow.roughness": "ROUGHNESS",
    "flow.land_cover": "ROUGHNESS_KIND",
    "long_term.series": "LONG_TERM",
    "turbines.curve": "CURVE",
    "turbines.hub_height_m": "HUB_HEIGHT",
    "turbines.rotor_diameter_m": "ROTOR_DIAMETER",
    "turbines.iec_class": "IEC_CLASS",
    "turbines.sound": "SOUND",
    "layout.count": "COUNT",
    "layout.min_spacing_d": "SPACING",
    "layout.locked": "LOCKED",
    "layout.neighbours": "NEIGHBOURS",
    "layout.existing": "EXISTING",
    "noise.limit_dba": "NOISE_LIMIT",
    "flicker.limit_hours": "FLICKER_HOURS",
    "flicker.limit_minutes": "FLICKER_MINUTES",
    "flicker.remedy": "FLICKER",
    "collector.voltage_kv": "VOLTAGE",
    "grid.lines": "GRID_LINES",
    "grid.substations": "GRID_SUBSTATIONS",
    "grid.voltage_kv": "GRID_VOLTAGE",
    "roads.max_grade_pct": "MAX_GRADE",
    "roads.tracks": "TRACKS",
    "drawing.place_names": "PLACES",
    "costs.currency": "CURRENCY",
}
"""The project keys that the program's messages may name."""
_SHORT_KEYS = {
    **{key.split(".")[1]: name for key, name in KEYS.items() if "_" in key.split(".")[1] and key.count(".") == 1},
    "`speed`": "SPEED_COLUMN",
    "`direction`": "DIRECTION_COLUMN",
}
_KEY = re.compile(r"`?(?<![\w/\\.-])[a-z_]+(?:\.[a-z_]+)*(?![\w/\\-]|\.\w)`?")
_FIELDS = {"soil.": "SOIL_FIELD", "site.land_cover": "COVER_FIELD", "site.parcels": "PARCEL_OWNER"}
_THRUST_KEY = re.compile(r"curve = \{.*estimate_thrust = true \}")
_LATER_TYPE = re.compile(r"\bturbines\.([1-9]\d*)\.([a-z_]+?)(?:_m)?\b")
_TYPE_NAME = re.compile(r"\bturbines\.[^:`]+?\.(?=curve\b|hub_height_m|rotor_diameter_m|iec_class|sound\b)")


def number(name: str, title: str, default: Any = None, whole: bool = False, decimals: int = 2) -> Parameter:
    kind = QgsProcessingParameterNumber.Type.Integer if whole else QgsProcessingParameterNumber.Type.Double
    parameter = QgsProcessingParameterNumber(name, title, kind, default, default is None, 0)
    parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return parameter


def advanced(parameter: Parameter) -> Parameter:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def groups() -> dict[str, list[Parameter]]:
    """Return the parameters by group. Each description can stand in a message, and its help says when it is needed."""
    vector, raster = QgsProcessingParameterVectorLayer, QgsProcessingParameterRasterLayer
    choice, soils = QgsProcessingParameterEnum, [_KIND.TypeRaster, _AREAS, _POINTS]
    return {
        "Site": [
            QgsProcessingParameterString("NAME", "Title", "Wind farm"),
            vector("BOUNDARY", "Site boundary", [_AREAS, _LINES]),
            QgsProcessingParameterBoolean("ROTOR_INSIDE", "Keep the whole rotor inside the boundary", False),
            helped(raster("ELEVATION", "Elevation", optional=True), "Without it, the ground is flat"),
            number("MAX_SLOPE", "Steepest ground for a turbine (%)", decimals=1),
            QgsProcessingParameterMapLayer("SOIL", "Soil bearing capacity (kPa)", optional=True, types=soils),
            helped(_text("SOIL_FIELD", "Field of the bearing capacity"), "For polygons or boreholes"),
            number("MIN_BEARING", "Least bearing capacity (kPa)", decimals=0),
            helped(_text("CURRENCY", "Currency"), "Only a label. The default prices are in USD"),
            helped(number("PRICE", "Price of energy (per MWh)"), "Default: 60"),
            advanced(helped(vector("PLACES", "Place names", [_POINTS], optional=True), "For the sheets")),
            advanced(helped(_text("CREDITS", "Credit for the data"), "Printed on the sheets")),
        ],
        "Wind": [
            QgsProcessingParameterFile("WIND", "Wind file"),
            choice("WIND_KIND", "Kind of wind file", ["Time series", "Frequency or Weibull table"], defaultValue=0),
            helped(number("WIND_HEIGHT", "Height of the wind (m)", decimals=1), "Needed unless the file states it"),
            helped(number("SHEAR", "Shear exponent", decimals=3), "Needed unless the file has several heights"),
            helped(_text("SPEED_COLUMN", "Column of speeds"), "If the file has several"),
            helped(_text("DIRECTION_COLUMN", "Column of directions"), "If the file has several"),
            helped(
                QgsProcessingParameterPoint("MAST", "Place of the mast", optional=True),
                "With Elevation, hills change the wind",
            ),
            helped(_file("LONG_TERM", "Long-term reference"), "A long series, such as ERA5"),
            helped(
                number("AIR_DENSITY", "Air density (kg/m³)", decimals=3), "Default: 1.225; with a mast, by elevation"
            ),
            advanced(helped(raster("ROUGHNESS", "Roughness raster", optional=True), "Needs the place of the mast")),
            advanced(choice("ROUGHNESS_KIND", "Values of that raster", list(ROUGHNESS_KINDS.values()), defaultValue=0)),
            advanced(
                helped(raster("MEAN_SPEED", "Mean wind speed raster", optional=True), "Instead of the mast's place")
            ),
            advanced(helped(number("MEAN_SPEED_MS", "Mean wind speed (m/s)"), "Instead of a raster")),
            advanced(number("MEAN_SPEED_HEIGHT", "Height of that mean speed (m)", decimals=1)),
        ],
        "Turbines": [
            number("COUNT", "Number of turbines", default=10, whole=True),
            helped(QgsProcessingParameterFile("CURVE", "Power curve"), "A .wtg, or speed, power and thrust"),
            QgsProcessingParameterBoolean("ESTIMATE_THRUST", "Estimate thrust where a curve has none", False),
            helped(number("HUB_HEIGHT", "Hub height (m)", decimals=1), "Needed unless a .wtg states it"),
            helped(_text("OTHER_HUBS", "Other hub heights (m)"), "Such as 125, 148. The search chooses"),
            helped(number("ROTOR_DIAMETER", "Rotor diameter (m)", decimals=1), "Needed unless a .wtg states it"),
            helped(number("SPACING", "Least spacing (rotor diameters)"), "Default: 3"),
            helped(_text("IEC_CLASS", "IEC class"), "Such as IIA. Each turbine is then checked"),
            helped(number("TURBULENCE", "Ambient turbulence (%)", decimals=1), "Default: from the wind file"),
            advanced(
                helped(vector("LOCKED", "Locked turbines", [_POINTS], optional=True), "New ones whose place is fixed")
            ),
            advanced(
                helped(vector("EXISTING", "Your old turbines", [_POINTS], optional=True), "With model and dismantle")
            ),
            advanced(vector("NEIGHBOURS", "Neighbouring turbines", [_POINTS], optional=True)),
        ],
        "More types": [
            _table("MORE_TYPES", "More turbine types", "The search mixes the types. List those of old turbines too."),
        ],
        "Land": [
            helped(vector("PARCELS", "Leased parcels", [_AREAS], optional=True), "Rotors stay over them"),
            helped(_text("PARCEL_OWNER", "Field of the owner"), "Default: owner"),
            QgsProcessingParameterBoolean("LINES_ON_PARCELS", "Keep roads and cables on the parcels", False),
            helped(
                QgsProcessingParameterMapLayer("COVER", "Land cover", optional=True, types=soils[:2]),
                "The land take is given by class",
            ),
            helped(_text("COVER_FIELD", "Field of the class"), "For polygons"),
            helped(_text("CLEARING", "Cost of clearing (per m²)"), "Such as forest = 5, orchard = 2"),
            advanced(raster("LAND_COVER", "Raster with classes to exclude", optional=True)),
            advanced(helped(_text("LAND_COVER_CLASSES", "Those classes"), "Such as 35, 36")),
            *map(advanced, _exclusion_rule("LAND_COVER")),
        ],
        "Exclusions": [
            _table(
                "EXCLUSIONS",
                "Exclusions",
                "Turbines keep the greatest of the three setbacks. The last two columns are the price of one crossing.",
            ),
        ],
        "Homes": [
            helped(vector("HOMES", "Homes", [_POINTS, _AREAS], optional=True), "Points or footprints"),
            number("HOME_SETBACK", "Setback from homes (m)", decimals=0),
            helped(number("NOISE_LIMIT", "Noise limit (dB(A))", decimals=1), "Switches the noise check on"),
            helped(_file("SOUND", "Sound power table"), "By wind speed, with any quiet modes"),
            helped(number("SOUND_LEVEL", "Sound power level (dB(A))", decimals=1), "Instead of a table"),
            choice("NOISE_METHOD", "Noise method", list(NOISE_METHODS.values()), defaultValue=0),
            helped(
                choice("FLICKER", "Shadow flicker", list(FLICKER_REMEDIES.values()), defaultValue=1),
                "Checked whenever there are homes",
            ),
            helped(number("FLICKER_HOURS", "Flicker limit (hours a year)", decimals=1), "Default: 30"),
            helped(number("FLICKER_MINUTES", "Flicker limit (minutes a day)", decimals=1), "Default: 30"),
        ],
        "Roads and grid": [
            helped(vector("ROADS", "Main roads", [_LINES], optional=True), "Switches the access roads on"),
            helped(vector("TRACKS", "Tracks", [_LINES], optional=True), "Upgraded where that is cheaper"),
            number("MAX_GRADE", "Steepest road (%)", decimals=1),
            helped(vector("GRID_LINES", "Grid lines to tap", [_LINES], optional=True), "Switches the export line on"),
            helped(vector("GRID_SUBSTATIONS", "Grid substations", [_POINTS], optional=True), "So does this"),
            advanced(helped(number("VOLTAGE", "Feeder voltage (kV)", decimals=1), "Default: 20")),
            advanced(
                helped(
                    number("GRID_VOLTAGE", "Grid voltage (kV)", decimals=1), "Default: as the layers state, else 132"
                )
            ),
            advanced(helped(number("OFF_ROAD", "Cost factor of cables off the roads"), "About 4 in forest")),
        ],
    }


def parameters() -> list[Parameter]:
    """Return the form's parameters, and the groups of exclusions that scripts may still give."""
    grouped = [advanced(parameter) for group in EXCLUSIONS for parameter in _exclusion_group(group)]
    return [parameter for found in groups().values() for parameter in found] + grouped


def labels() -> dict[str, str]:
    """Return each parameter's label, as a message names it."""
    return {
        parameter.name(): f"“{parameter.description()}” (under {title})"
        for title, parameters in groups().items()
        for parameter in parameters
    }


def with_form_labels(message: str, names: dict[str, str]) -> str:
    """Replace each project key in the message with its label from `names`."""

    def label(found: Any) -> str:
        key = found[0].strip("`")
        return names.get(KEYS.get(key) or _SHORT_KEYS.get(key) or _SHORT_KEYS.get(found[0], ""), found[0])

    message = _THRUST_KEY.sub(f"tick {names['ESTIMATE_THRUST']}.", message)
    message = _LATER_TYPE.sub(lambda found: f"Type {int(found[1]) + 1}, {found[2].replace('_', ' ')}", message)
    field = next((name for key, name in _FIELDS.items() if message.startswith(key)), "")
    return _KEY.sub(label, _TYPE_NAME.sub("turbines.", message)).replace("`field`", names.get(field, "`field`"))


def helped(parameter: Parameter, text: str) -> Parameter:
    parameter.setHelp(text)
    return parameter


def _text(name: str, title: str) -> Parameter:
    return QgsProcessingParameterString(name, title, optional=True)


def _file(name: str, title: str) -> Parameter:
    return QgsProcessingParameterFile(name, title, optional=True)


def _table(name: str, title: str, hint: str) -> Parameter:
    headers = [column.title for column in COLUMNS[name]]
    return helped(QgsProcessingParameterMatrix(name, title, 1, False, headers, optional=True), hint)


def _exclusion_group(name: str) -> list[Parameter]:
    title = f"Exclusions, group {name[-1]}"
    layers = QgsProcessingParameterMultipleLayers(name, title, _KIND.TypeVectorAnyGeometry, optional=True)
    return [layers, *_exclusion_rule(name)]


def _exclusion_rule(name: str) -> list[Parameter]:
    lines = ["roads", "cables", "the export line"]
    return [
        number(f"{name}_SETBACK", "Setback from turbines (m)", default=0, decimals=1),
        QgsProcessingParameterEnum(f"{name}_BLOCKS", "They also block", lines, allowMultiple=True, optional=True),
    ]
