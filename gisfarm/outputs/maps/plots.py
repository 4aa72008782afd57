"""A large-scale sheet of the works at each turbine and each substation, with their dimensions and set-out points."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from gisfarm.core.language import tr
from gisfarm.outputs.levels import FinishedPlane
from gisfarm.outputs.maps.canvas import LabelStyle
from gisfarm.outputs.maps.dimensions import (
    TYPE_PT,
    PlanCanvas,
    draw_arrow,
    frame_beside_table,
)
from gisfarm.outputs.maps.figures import number
from gisfarm.outputs.maps.lettering import one_line
from gisfarm.outputs.maps.panel import Contents
from gisfarm.outputs.maps.printing import Page
from gisfarm.outputs.maps.works_plan import draw_works, finish_sheet
from gisfarm.outputs.result import Result
from gisfarm.outputs.setting_out import LAYDOWN, SettingOut
from gisfarm.roads.lines import as_complex, unit

_AROUND_M = 15.0  # of ground round the works, for their slopes and their road
_ASIDE_MM = 5.0


def plot_pages(design: Result, paper: str) -> list[tuple[str, Page]]:
    setting_out = SettingOut(design)
    return [
        (row[key], partial(sheet, setting_out, paper, row))
        for layer, key, sheet in (("foundations", "turbine_id", _turbine), ("substation_yards", "substation_id", _yard))
        for row in design.layer(layer).to_dict("records")
    ]


def _turbine(setting_out: SettingOut, paper: str, base: dict[str, Any], page: tuple[int, int]) -> Figure:
    name, tower = base["turbine_id"], complex(*base["geometry"].centroid.coords[0])
    pads, laydown = (setting_out.rows_of(layer, "turbine_id", name) for layer in ("crane_pads", "laydown_areas"))
    shown = [*shapely.buffer([base["geometry"], *pads.geometry], _AROUND_M), *laydown.geometry]
    canvas = PlanCanvas(frame_beside_table(paper, shown))
    draw_works(canvas, setting_out)
    for pad in pads.geometry[pads["bearing_deg"].notna()]:  # an older result's pad may lie on a bend
        _dimension_pad(canvas, pad, tower, setting_out.frontage(pad))
        _draw_fall(canvas, complex(*pad.centroid.coords[0]), setting_out.planes.get(name))
    for kind, shape in zip(laydown["kind"], laydown.geometry, strict=True):
        sides = sorted(np.diff(_rectangle(shape))[:2], key=abs)
        text = f"{tr(LAYDOWN.get(kind, kind))}  {number(abs(sides[1]), 1)} × {number(abs(sides[0]), 1)}"
        middle = canvas.on_paper(complex(*shape.centroid.coords[0]))
        canvas.note(middle, sides[1], text)
    across = f"Ø {number(base['diameter_m'], 1)}"
    canvas.label_line(across, [base["geometry"].boundary], LabelStyle(TYPE_PT, rank=1), offset_mm=0.5)
    subject = tr("Works at turbine {name}", name=one_line(name))
    contents = Contents(_turbine_figures(setting_out, base, pads), locator=True)
    finish_sheet(canvas, setting_out, setting_out.at_turbine(base), subject, contents, page)
    return canvas.figure


def _yard(setting_out: SettingOut, paper: str, yard: dict[str, Any], page: tuple[int, int]) -> Figure:
    name, shape = yard["substation_id"], yard["geometry"]
    canvas = PlanCanvas(frame_beside_table(paper, [shape.buffer(2 * _AROUND_M)]))
    draw_works(canvas, setting_out)
    corners, gates = _rectangle(shape), setting_out.rows_of("gates", "substation_id", name).geometry
    gate = np.mean(as_complex(shapely.get_coordinates(gates))) if len(gates) else corners[0]
    back = int(np.argmax(np.abs((corners[1:] + corners[:-1]) / 2 - gate)))
    for side in (back, (back + 1) % 4):
        canvas.dimension(corners[side], corners[side + 1], -_ASIDE_MM)
    _draw_fall(canvas, (corners[:4].mean() + corners[back : back + 2].mean()) / 2, setting_out.planes.get(name))
    figures = _formatted([(tr("Yard"), shape.area, 0, "m²"), *_level_figures(yard, pd.DataFrame([yard]))])
    subject = tr("Works at substation {name}", name=one_line(name))
    finish_sheet(canvas, setting_out, setting_out.at_yard(yard), subject, Contents(figures, locator=True), page)
    return canvas.figure


def _rectangle(shape: shapely.Geometry) -> np.ndarray:
    """Return the corners of the least rectangle round an area, anticlockwise and with the first one twice."""
    return as_complex(shapely.get_coordinates(shapely.orient_polygons(shape.oriented_envelope)))


def _dimension_pad(canvas: PlanCanvas, pad: shapely.Geometry, tower: complex, frontage: list[complex]) -> None:
    """Give the pad's sides, and the tower's distances along the road to the pad and across to the centreline."""
    if not frontage:
        return
    origin, far = sorted(frontage, key=lambda z: abs(z - tower))
    along = unit(far - origin)
    hand = np.sign(((complex(*pad.centroid.coords[0]) - origin) / along).imag)
    seen, own = (as_complex(shapely.get_coordinates(pad)) - origin) / along, (tower - origin) / along
    (first, last), (near, back) = ((values.min(), values.max()) for values in (seen.real, hand * seen.imag))

    def measure(start: complex, end: complex, aside_mm: float) -> None:
        if abs(end - start) > 0.5:
            start, end = (origin + along * complex(z.real, hand * z.imag) for z in (start, end))
            canvas.dimension(start, end, hand * aside_mm)

    measure(complex(first, back), complex(last, back), -_ASIDE_MM)
    measure(complex(last, near), complex(last, back), _ASIDE_MM)
    measure(complex(last, -near), complex(last, near), _ASIDE_MM)
    measure(complex(own.real, 0), complex(own.real, hand * own.imag), 0)
    measure(complex(own.real, hand * own.imag), complex(first, hand * own.imag), 0)


def _draw_fall(canvas: PlanCanvas, middle: complex, plane: FinishedPlane | None) -> None:
    if plane and plane.fall_pct:
        size, place, way = canvas.frame.unit, canvas.on_paper(middle), plane.downhill
        draw_arrow(canvas.map, place - 5 * size * way, place + 5 * size * way, size)
        text, above = f"{number(plane.fall_pct, 1)} %", 1.6j * size * way * np.copysign(1, way.real)
        canvas.note(place + above, way, text)


_Figure = tuple[str, float, int, str]


def _turbine_figures(setting_out: SettingOut, base: dict[str, Any], pads: pd.DataFrame) -> list[tuple[str, str, str]]:
    found: list[_Figure] = [
        (
            tr("Diameter of the piled foundation") if base["piled"] else tr("Diameter of the foundation"),
            base["diameter_m"],
            1,
            "m",
        )
    ]
    for pad in pads.itertuples():
        found += [(tr("Crane pad"), pad.geometry.area, 0, "m²"), (tr("Bearing of the road"), pad.bearing_deg, 2, "°")]
    for turbine in setting_out.rows_of("turbines", "turbine_id", base["turbine_id"]).itertuples():
        tip_m = base["level_m"] + turbine.hub_height_m + turbine.rotor_diameter_m / 2
        found += [(tr("Soil bearing"), turbine.bearing_kpa, 0, "kPa"), (tr("Level of the tip"), tip_m, 2, "m")]
        found.append((tr("Natural ground"), turbine.elevation_m, 2, "m"))
    return _formatted([*found, *_level_figures(base, pd.DataFrame([base, *pads.to_dict("records")]))])


def _level_figures(row: dict[str, Any], parts: pd.DataFrame) -> list[_Figure]:
    if not np.isfinite(row["level_m"]):
        return []
    return [
        (tr("Finished level"), row["level_m"], 2, "m"),
        (tr("Fall"), row["fall_pct"], 1, "%"),
        (tr("Bearing of the fall"), row["fall_bearing_deg"], 0, "°"),
        (tr("Cut"), parts["cut_m3"].sum(), 0, "m³"),
        (tr("Fill"), parts["fill_m3"].sum(), 0, "m³"),
        (tr("Widest slope"), parts["slope_width_m"].max(), 1, "m"),
    ]


def _formatted(figures: list[_Figure]) -> list[tuple[str, str, str]]:
    return [(name, number(value, decimals), sign) for name, value, decimals, sign in figures if pd.notna(value)]
