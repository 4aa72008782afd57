"""Long sections of the roads: the ground and the road's level against chainage, over bands of figures."""

from collections.abc import Iterator
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gisfarm.civil.profile import Profile
from gisfarm.core.arrays import Floats
from gisfarm.outputs import palette
from gisfarm.outputs.delivery import edits
from gisfarm.outputs.maps import figures
from gisfarm.outputs.maps.canvas import Canvas
from gisfarm.outputs.maps.figures import number, setting
from gisfarm.outputs.maps.frame import MARGIN_MM, PAPERS_MM, MapFrame, round_step
from gisfarm.outputs.maps.lettering import one_line, shortened, width_mm
from gisfarm.outputs.maps.plots import Page, chainage
from gisfarm.outputs.maps.symbols import LAYER, draw_symbol, legend_shape, write
from gisfarm.outputs.profiles import elements, profiles_of
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill, Stroke

M_PER_MM = 2.0
STEP_M = 20.0
_VERTICAL_SCALES = (200, 250, 400, 500, 750, 1000, 1250, 1500, 2000, 5000, 20000)
_STRIPS = {"A4": 1, "A3": 2, "A2": 3, "A1": 4, "A0": 6, "letter": 1, "tabloid": 2}
_HEAD_MM, _GAP_MM, _FOOT_MM = 24.0, 9.0, 14.0
_BANDS = {"Chainage": 9.0, "Ground, m": 10.0, "Road level, m": 10.0, "Fill + or cut −, m": 9.0, "Grade; radius, m": 6.0}
_SIZE = 6.0
_NEAR_M = 50.0
_RULE = Stroke(palette.RULE, 0.1)
_CURVES = {1: ("sag", "#DCE9F5"), -1: ("crest", "#FBE8CF")}


class _Stretch(NamedTuple):
    """A part of a road, and the left of its heading on the paper."""

    road: Any
    profile: Profile
    start_m: float
    end_m: float
    left_mm: float

    def x(self, chainage_m: Any) -> Any:
        return self.left_mm + _HEAD_MM + (chainage_m - self.start_m) / M_PER_MM


def section_pages(design: Result, paper: str) -> list[tuple[str, Page]]:
    """Lay the roads' long sections end to end in strips, and return the pages.

    A long road goes on in the next strip.
    """
    first_mm, last_mm = MARGIN_MM + 3, PAPERS_MM[paper][0] - MARGIN_MM - 5
    profiles, strips, left_mm = profiles_of(design), [list[_Stretch]()], first_mm
    for road in design.roads[design.roads["road_id"].isin(profiles)].itertuples():
        start_m, length_m = 0.0, profiles[road.road_id].chainage_m[-1]
        while start_m < length_m:
            room_m = (last_mm - left_mm - _HEAD_MM) * M_PER_MM // STEP_M * STEP_M
            if room_m < min(max(length_m - start_m, 100), 300):
                strips.append([])
                left_mm = first_mm
                continue
            end_m = length_m if length_m - start_m <= room_m else min(start_m + room_m, (length_m - 60) // 20 * 20)
            strips[-1].append(stretch := _Stretch(road, profiles[road.road_id], start_m, end_m, left_mm))
            start_m, left_mm = end_m, stretch.x(max(end_m, start_m + 100)) + _GAP_MM
    count = _STRIPS[paper]
    pages = [strips[first : first + count] for first in range(0, len(strips) if profiles else 0, count)]
    return [(f"{index:02d}", partial(_sheet, design, paper, own)) for index, own in enumerate(pages, 1)]


def _sheet(design: Result, paper: str, strips: list[list[_Stretch]], page: tuple[int, int]) -> Figure:
    canvas = Canvas(MapFrame(paper, True))
    width, height = canvas.frame.page_mm
    pitch = (height - 2 * MARGIN_MM - _FOOT_MM) / _STRIPS[paper]
    for row, strip in enumerate(strips):
        top = height - MARGIN_MM - row * pitch
        for stretch in strip:
            _bands(canvas.page, stretch, top - pitch + 4)
            _plot(canvas.page, design, stretch, top - pitch + 4 + sum(_BANDS.values()), top - 3)
    for upper in (height - MARGIN_MM, MARGIN_MM + _FOOT_MM):
        draw_symbol(
            Fill(edge=palette.INK, edge_mm=0.25),
            canvas.page,
            shapely.box(MARGIN_MM, MARGIN_MM, width - MARGIN_MM, upper),
        )
    _title_block(canvas.page, design, paper, page)
    return canvas.figure


def _title_block(axes: Axes, design: Result, paper: str, page: tuple[int, int]) -> None:
    left, right, facts = MARGIN_MM + 3, PAPERS_MM[paper][0] - MARGIN_MM - 3, design.provenance
    upper, lower = MARGIN_MM + 9.5, MARGIN_MM + 4
    write(axes, left, upper, shortened(one_line(figures.title(design)), 12, 100, True), 12, bold=True)
    write(axes, left, lower, "Long sections of the access roads", 9, palette.ACCENT)
    symbols: dict[str, Stroke | Fill] = {"Road": Stroke(palette.INK, 0.45), "Ground": Stroke(palette.ROAD_CASING, 0.2)}
    symbols |= {"Cut": Fill(palette.CUT), "Fill": Fill(palette.FILL), "Beside a pad": Stroke(palette.CRANE_PAD, 1.6)}
    for index, (name, symbol) in enumerate(symbols.items()):
        x = right - 112 + 22 * index
        draw_symbol(symbol, axes, legend_shape(symbol, x, upper, 1))
        write(axes, x + 5, upper, name, 7)
    grade, radius, depth = (
        setting(design, "roads", k) for k in ("max_grade_pct", "min_vertical_radius_m", "max_depth_m")
    )
    lines = [f"Limits: grade {grade:g} %, radius {radius:g} m, depth {depth:g} m" if radius else ""]
    lines += ["Edited after the design" * bool(edits(design)), facts.get("created", "")[:10]]
    lines += [f"Horizontal 1:{1000 * M_PER_MM:,.0f} on {paper}", "Sheet {} of {}".format(*page)]
    write(axes, right, lower, " · ".join(filter(None, lines)), 7, palette.MUTED, align="right")


def _stations(stretch: _Stretch) -> Floats:
    """Return the round chainages of a stretch, and its end."""
    return np.append(np.arange(stretch.start_m, stretch.end_m - 5, STEP_M), stretch.end_m)


def _bands(axes: Axes, stretch: _Stretch, bottom: float) -> None:
    profile, along = stretch.profile, _stations(stretch)
    level, ground = profile.at(along)[0], np.interp(along, profile.chainage_m, profile.ground_m)
    texts = [map(chainage, along), *([f"{z:.2f}" for z in values] for values in (ground, level))]
    texts += [[f"{height:+z.2f}".replace("-", "−") for height in level - ground], []]
    for (name, height), row in zip(_BANDS.items(), texts, strict=True):
        write(axes, stretch.left_mm, bottom + height / 2, name, _SIZE, palette.MUTED)
        for x, text in zip(stretch.x(along), row, strict=False):
            write(axes, x, bottom + height / 2, text, _SIZE, align="center", angle=90)
        draw_symbol(
            _RULE, axes, shapely.LineString([(stretch.left_mm, bottom), (stretch.x(stretch.end_m) + 2, bottom)])
        )
        bottom += height
    for sign, group in groupby(elements(profile), lambda element: int(np.sign(element.curvature))):
        run = list(group)
        left, right = stretch.x(np.clip([run[0].start_m, run[-1].end_m], stretch.start_m, stretch.end_m))
        if left == right:
            continue
        name, colour = _CURVES.get(sign, ("", palette.PAPER))
        draw_symbol(Fill(colour, palette.MUTED, edge_mm=0.08), axes, shapely.box(left, bottom - height, right, bottom))
        if sign:
            radius = f"{1 / max(abs(element.curvature) for element in run):,.0f}"
            options = [f"{name}\n{radius}", name]
        else:
            grade_pct = 100 * profile.at(np.array([run[0].start_m]))[1][0]
            options = [f"{grade_pct:+z.1f} %".replace("-", "−"), f"{grade_pct:+z.1f}".replace("-", "−")]
        if text := next((text for text in options if width_mm(text, 4.8) < right - left - 0.2), ""):
            write(axes, (left + right) / 2, bottom - height / 2, text, 4.8, align="center")


def _plot(axes: Axes, design: Result, stretch: _Stretch, bottom: float, top: float) -> None:
    road, profile = stretch.road, stretch.profile
    along = np.linspace(stretch.start_m, stretch.end_m, int(stretch.end_m - stretch.start_m) // 2 + 2)
    x, level, ground = stretch.x(along), profile.at(along)[0], np.interp(along, profile.chainage_m, profile.ground_m)
    low, high = min(level.min(), ground.min()), max(level.max(), ground.max())
    ceiling = top - 20  # above it stand the heading and the names of what the road passes
    scale = next((s for s in _VERTICAL_SCALES if 1000 * (high - low) / s < ceiling - bottom - 10), _VERTICAL_SCALES[-1])
    datum = np.floor(low - 0.005 * scale)

    def y(height_m: Any) -> Any:
        return bottom + 1000 * (height_m - datum) / scale

    step_m = round_step(0.008 * scale)
    heights = np.arange(np.ceil(datum / step_m) * step_m, datum + (ceiling - bottom) * scale / 1000, step_m)
    for height_m in heights:
        write(axes, x[0] - 1.5, y(height_m), f"{height_m:g}", _SIZE, palette.MUTED, align="right")
    grid = [[(x[0], y(height_m)), (x[-1], y(height_m))] for height_m in heights]
    grid += [[(stretch.x(s), bottom), (stretch.x(s), y(np.interp(s, along, ground)))] for s in _stations(stretch)]
    draw_symbol(_RULE, axes, shapely.MultiLineString(grid))
    for colour, other in ((palette.CUT, np.maximum(level, ground)), (palette.FILL, np.minimum(level, ground))):
        axes.fill_between(x, y(level), y(other), color=colour, linewidth=0, zorder=LAYER)
    beside = _beside_pads(design, road.geometry, along)
    for run in np.split(np.flatnonzero(beside), np.flatnonzero(np.diff(np.flatnonzero(beside)) > 1) + 1):
        if len(run) > 1:
            draw_symbol(Stroke(palette.CRANE_PAD, 1.6), axes, shapely.linestrings(x[run], y(level[run])))
    draw_symbol(Stroke(palette.ROAD_CASING, 0.2), axes, shapely.linestrings(x, y(ground)))
    draw_symbol(Stroke(palette.INK, 0.45), axes, shapely.linestrings(x, y(level)))

    name = one_line(road.road_id) + (", continued" if stretch.start_m else "")
    write(axes, stretch.left_mm, top - 2, name, 9, bold=True)
    facts = f"{number(road.length_m)} m · cut {number(road.cut_m3)} m³ · fill {number(road.fill_m3)} m³"
    write(axes, stretch.left_mm, top - 6, f"{facts} · vertical 1:{scale:,}", _SIZE, palette.MUTED)
    free = [-np.inf] * 3
    for chainage_m, text in sorted(_landmarks(design, road)):
        if stretch.start_m - 0.5 <= chainage_m <= stretch.end_m + 0.5:
            here, text = stretch.x(chainage_m), shortened(one_line(text), _SIZE, 35)
            left = min(here - 0.5, max(x[-1], x[0] + 50) + 4 - width_mm(text, _SIZE))
            row = next((row for row, taken in enumerate(free) if left > taken), int(np.argmin(free)))
            free[row], line = left + width_mm(text, _SIZE) + 2, ceiling + 8 - 3 * row
            write(axes, left, line, text, _SIZE, halo=True)
            leader = shapely.LineString([(here, y(np.interp(chainage_m, along, level))), (here, line - 1.5)])
            draw_symbol(Stroke(palette.MUTED, 0.12, (0.8, 0.6)), axes, leader)


def _beside_pads(design: Result, line: shapely.LineString, along: Floats) -> np.ndarray:
    reach_m = (setting(design, "roads", "width_m") or 6) / 2 + 0.2
    near = design.layer("crane_pads").sindex.query(line.interpolate(along), "dwithin", distance=reach_m)[0]
    return np.isin(np.arange(len(along)), near)


def _landmarks(design: Result, road: Any) -> Iterator[tuple[float, str]]:
    """Yield what the road starts from, passes, crosses and leads to, each with its chainage."""
    line, others = road.geometry, design.roads[design.roads["road_id"] != road.road_id]
    start, end = shapely.get_point(line, [0, -1])
    for name in design.layer("entrances").loc[lambda rows: rows.distance(start) < 1, "entrance_id"]:
        yield 0.0, f"Entrance {name}"
    for place, chainage_m, index, word in ((start, 0.0, -1, "From"), (end, line.length, 0, "To")):
        if names := list(
            others["road_id"][shapely.dwithin(shapely.get_point(others.geometry.array, index), place, 0.5)]
        ):
            yield chainage_m, f"{word} {', '.join(names)}"
    for layer, key in (("turbines", "turbine_id"), ("substations", "substation_id")):
        points = design.layer(layer)
        for name, point in points.loc[points.distance(line) < _NEAR_M, [key, "geometry"]].to_numpy():
            if line.distance(point) <= design.roads.distance(point).min() + 0.01:
                yield line.project(point), name
    crossings = design.layer("crossings")
    for row in crossings[(crossings["crossed_by"] == "road") & (crossings["line_id"] == road.road_id)].itertuples():
        yield row.chainage_m, f"{row.crossing_id} {row.name}"
