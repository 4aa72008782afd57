"""How homes, contours and zones of visibility look in QGIS."""

from xml.etree.ElementTree import Element

import numpy as np

from gisfarm.constraints.noise import TOLERANCE_DB
from gisfarm.outputs import palette as p
from gisfarm.outputs.homes import NEAR_DB, flicker_limits, level_colours, seen_classes
from gisfarm.outputs.qml import Rule, document, fill, labels, line, marker, node, ruled, single
from gisfarm.outputs.result import Result


def impact_styles(design: Result) -> dict[str, tuple[Element, ...]]:
    return {
        "homes": (_homes(design),),
        "noise_contours": (_contours(design, "noise_contours", "noise_dba", "dB(A)", p.NOISE, ""),),
        "flicker_contours": (_contours(design, "flicker_contours", "flicker_hours", "h a year", p.FLICKER, "1.5;0.8"),),
        "viewpoints": (single(marker("triangle", 3.2, p.VIEWPOINT)), labels("name", 7.5, p.VIEWPOINT, priority=6)),
        "parcels": (single(fill(p.PAPER, 0, p.PARCEL, 0.15)),),
    }


def visibility_styles(design: Result) -> dict[str, str]:
    classes = seen_classes(len(design.turbines))
    items = [{"value": 0.5, "color": p.PAPER, "alpha": 0, "label": "None"}]
    items += [{"value": most + 0.5, "color": colour, "alpha": 255, "label": name} for most, name, colour in classes]
    ramp = node("colorrampshader", *(node("item", **item) for item in items), colorRampType="DISCRETE")
    limits = {"classificationMin": 0, "classificationMax": len(design.turbines)}
    shown = node(
        "rasterrenderer", node("rastershader", ramp), type="singlebandpseudocolor", band=1, opacity=0.6, **limits
    )
    return {name: document(node("pipe", shown)) for name in ("visible_tips", "visible_hubs") if name in design._rasters}


def _homes(design: Result) -> Element:
    def home(colour: str) -> list[Element]:
        return [marker("square", 1.9, colour, p.INK, 0.2)]

    def louder(by_db: float) -> str:
        pairs = (("noise_dba", "noise_limit_dba"), ("day_noise_dba", "day_limit_dba"))
        return " OR ".join(f'coalesce("{level}" - "{limit}", -99) > {by_db}' for level, limit in pairs)

    def flickers(prefix: str) -> str:
        limits = zip(("flicker_hours", "flicker_max_minutes"), np.minimum(flicker_limits(design), 1e9), strict=True)
        return " OR ".join(f'coalesce("{prefix}{column}", "{column}", 0) > {limit + 1e-6}' for column, limit in limits)

    if design.layer("homes")[["noise_dba", "flicker_hours"]].isna().all(axis=None):
        return single(*home(p.HOME))
    over, near = f"{louder(TOLERANCE_DB)} OR {flickers('left_')}", f"{louder(-NEAR_DB)} OR {flickers('')}"
    return ruled(
        [
            Rule("Over a limit", over, home(p.VIOLATION)),
            Rule(f"Within {NEAR_DB:g} dB, or needs shutdowns", f"({near}) AND NOT ({over})", home(p.HOME_NEAR_LIMIT)),
            Rule("Well within the limits", "ELSE", home(p.HOME)),
        ]
    )


def _contours(design: Result, layer: str, column: str, unit: str, ramp: tuple[str, ...], dashes: str) -> Element:
    return ruled(
        Rule(f"{level:g} {unit}", f'"{column}" = {level}', [line(p.darker(colour, 0.15), 0.35, dashes)])
        for level, colour in level_colours(design.layer(layer)[column], ramp).items()
    )
