"""What QGIS shows of a layer's columns: their aliases, drop-downs, which can be edited, and the map tip."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from xml.etree.ElementTree import Element

from gisfarm.outputs.layers.base import Column
from gisfarm.outputs.layers.catalogue import EDITABLE_COLUMNS, LAYERS
from gisfarm.outputs.layers.names import alias
from gisfarm.outputs.maps.figures import settings
from gisfarm.outputs.qml import literal, node, options, text_node
from gisfarm.outputs.result import Result
from gisfarm.site.drawn import USES

_NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # how a QGIS drop-down spells NULL
_TIPS = {
    "turbines": ("turbine_id", "model", "hub_height_m", "mean_speed_ms", "waked_mwh", "wake_loss_pct", "noise_mode"),
    "homes": ("home_id", "distance_m", "noise_dba", "noise_limit_dba", "flicker_hours", "left_flicker_hours"),
    "feeders": ("feeder_id", "from_id", "to_id", "cable", "length_m", "loading_pct"),
}
_MOST_IN_TIP = 5


def form_parts(design: Result, layer: str, columns: Sequence[Column]) -> list[Element]:
    """Return the parts of a style that describe these columns of a layer."""
    names = [column.name for column in columns]
    editable = (*EDITABLE_COLUMNS.get(layer, ()), "locked")
    widgets = (node("field", _widget(design, layer, column), name=column.name) for column in columns)
    parts = [
        node("fieldConfiguration", node("field", node("editWidget", type="Hidden"), name="fid"), *widgets),
        node("aliases", *(node("alias", field=name, name=alias(name), index=-1) for name in names)),
        node("editable", *(node("field", name=name, editable=int(name in editable)) for name in names)),
    ]
    if columns and columns[0].type == "text":
        parts.append(text_node("previewExpression", f'"{names[0]}"'))
    if columns and LAYERS[layer].geometry:
        parts.append(text_node("mapTip", _map_tip(layer, columns)))
    return parts


def _widget(design: Result, layer: str, column: Column) -> Element:
    if choices := _choices(design, layer, column.name):
        entries = (options("", **{title: value}) for title, value in choices.items())
        config = node("Option", node("Option", *entries, name="map", type="List"), type="Map")
        return node("editWidget", node("config", config), type="ValueMap")
    return node("editWidget", type="CheckBox" if column.type == "boolean" else "TextEdit")


def _choices(design: Result, layer: str, column: str) -> dict[str, str]:
    """Return the titles and values of a column's drop-down, or nothing if it has none."""
    if (layer, column) == ("turbines", "model"):
        named = [kind.get("name") for kind in settings(design).get("turbines", ())]
        return _distinct([*named, *design.turbines["model"]])
    if layer == "turbines" and column.endswith("noise_mode"):
        modes = _distinct([*design.layer("noise_modes")["mode"], *design.turbines[column]])
        return modes and {"(let gisfarm choose)": _NULL} | modes
    if (layer, column) == ("no_go", "blocks"):
        sets = (", ".join(uses) for size in range(1, len(USES)) for uses in combinations(USES, size))
        return {"(everything)": _NULL} | _distinct(sets)
    return {}


def _distinct(values: Iterable[object]) -> dict[str, str]:
    return {value: value for value in values if isinstance(value, str) and value}


def _map_tip(layer: str, columns: Sequence[Column]) -> str:
    """Return a table of a feature's main values. Empty ones are left out, and users' text is escaped for HTML."""
    usual = [column.name for column in columns[:_MOST_IN_TIP]]
    rows = []
    for column in (column for column in columns if column.name in _TIPS.get(layer, usual)):
        field = f'"{column.name}"'
        shown = f"replace(replace(to_string({field}), '&', '&amp;'), '<', '&lt;')"
        if column.type == "real":
            shown = f"format_number({field}, if(abs({field}) < 100, 1, 0))"
        before = literal(f"<tr><td>{alias(column.name)}&nbsp;</td><td><b>")
        rows.append(f"[% if({field} IS NULL, '', {before} || {shown} || '</b></td></tr>') %]")
    return f"<table>{''.join(rows)}</table>"
