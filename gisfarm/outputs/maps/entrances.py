"""A large-scale sheet of each entrance from a main road: its flares, angle, swept path and set-out points."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from gisfarm.core.language import tr
from gisfarm.geo.shapes import parts
from gisfarm.outputs.alignments import Piece
from gisfarm.outputs.maps.canvas import LabelStyle
from gisfarm.outputs.maps.dimensions import (
    TYPE_PT,
    PlanCanvas,
    draw_arrow,
    draw_lines,
    frame_beside_table,
)
from gisfarm.outputs.maps.figures import number, widths_of
from gisfarm.outputs.maps.lettering import one_line
from gisfarm.outputs.maps.panel import Contents
from gisfarm.outputs.maps.printing import Page
from gisfarm.outputs.maps.works_plan import draw_works, finish_sheet
from gisfarm.outputs.result import Result
from gisfarm.outputs.setting_out import ENTRANCE_M, MAIN_ROAD_M, SettingOut
from gisfarm.roads.lines import as_complex, as_xy, at, heading, unit


def entrance_pages(design: Result, paper: str) -> list[tuple[str, Page]]:
    setting_out, rows = SettingOut(design), design.layer("entrances").to_dict("records")
    return [(row["entrance_id"], partial(_sheet, setting_out, paper, row)) for row in rows]


def _sheet(setting_out: SettingOut, paper: str, entrance: dict[str, Any], page: tuple[int, int]) -> Figure:
    design, place, points = setting_out.design, entrance["geometry"], setting_out.at_entrance(entrance)
    swept = setting_out.rows_of("swept_paths", "road_id", entrance["road_id"]).query("kind == 'entrance'")
    marked = shapely.points(as_xy(np.array([point.z for point in points])))
    canvas = PlanCanvas(
        frame_beside_table(paper, [*marked, place.buffer(25), *swept.intersection(place.buffer(ENTRANCE_M))])
    )
    draw_works(canvas, setting_out)
    roads = setting_out.rows_of("roads", "road_id", entrance["road_id"])
    for line, width_m in zip(roads.geometry, widths_of(design, roads), strict=True):
        xy, along_m = shapely.get_coordinates(line), min(ENTRANCE_M - 20, 0.8 * line.length)
        canvas.dimension(*(at(xy, along_m) + np.array([-0.5j, 0.5j]) * width_m * heading(xy, along_m)))
        entrance = entrance | {"angle_deg": _draw_angle(canvas, design, xy)}
    for kerb in setting_out.kerbs(entrance):
        _draw_radius(canvas, kerb)
    canvas.remarks.append(
        tr(
            "The main road is drawn {width:g} m wide. Survey its edge, its levels and the sight lines",
            width=MAIN_ROAD_M,
        )
    )
    subject = tr("Entrance {name}", name=one_line(entrance["entrance_id"]))
    finish_sheet(
        canvas, setting_out, points, subject, Contents(_figures(setting_out, entrance, swept), locator=True), page
    )
    return canvas.figure


def _draw_angle(canvas: PlanCanvas, design: Result, xy: np.ndarray) -> float:
    """Draw and return the angle between the road and the nearer arm of the main road."""
    start, way, size = complex(*xy[0]), heading(xy), canvas.frame.unit
    main = design.layer("existing_roads").query("kind == 'main'").geometry
    arms = as_complex(shapely.get_coordinates(parts(main.intersection(shapely.Point(xy[0]).buffer(5).exterior), 0)))
    if not len(arms):
        return np.nan
    turn = min(np.angle((arms - start) / way), key=abs)
    centre, spokes = canvas.on_paper(start), way * np.exp(1j * np.linspace(0, turn, 21))
    draw_lines(canvas.map, centre + 9 * size * spokes, unit=size)
    place = shapely.Point(as_xy(start + 6 * size * canvas.frame.m_per_mm * spokes[10]))
    canvas.label_area(f"{number(abs(np.degrees(turn)))}°", place, LabelStyle(TYPE_PT, rank=0))
    return abs(np.degrees(turn))


def _draw_radius(canvas: PlanCanvas, kerb: Piece) -> None:
    middle = complex(*kerb.line.interpolate(0.3, normalized=True).coords[0])
    tip, inward, size = canvas.on_paper(middle), unit(kerb.centre - middle), canvas.frame.unit
    draw_arrow(canvas.map, tip + 13 * size * inward, tip, size)
    place = tip + size * inward * (8 + 1.4j * np.copysign(1, inward.real))
    canvas.note(place, inward, f"R {number(kerb.radius_m, 1)}")


def _figures(setting_out: SettingOut, entrance: dict[str, Any], swept: pd.DataFrame) -> list[tuple[str, str, str]]:
    found = [
        (tr("Angle to the main road"), entrance["angle_deg"], 0, "°"),
        (tr("Flares"), shapely.area(setting_out.flares(entrance)).sum(), 0, "m²"),
        (tr("Radius of the lorry's path"), swept["radius_m"].min(), 0, "m"),
        (tr("Trailer beyond the edge"), swept["widening_m"].max(), 1, "m"),
        (tr("Blade beyond the edge"), swept["oversail_m"].max(), 1, "m"),
    ]
    if profile := setting_out.profiles.get(entrance["road_id"]):
        found += [(tr("Level"), profile.level_m[0], 2, "m"), (tr("First grade"), 100 * profile.grade[0], 1, "%")]
    figures = [(name, number(value, decimals), sign) for name, value, decimals, sign in found if pd.notna(value)]
    hits = [
        (tr("The blade lorry hits: {names}", names=one_line(names)), "", "") for names in swept["obstacle"] if names
    ]
    return [(tr("Road"), one_line(entrance["road_id"]), ""), *figures, *hits]
