"""Long sections of the roads: the ground and the road's level against chainage, over bands of figures."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gisfarm.civil.profile import Profile
from gisfarm.core.arrays import Floats
from gisfarm.core.language import digits, tr, translatable
from gisfarm.outputs import palette
from gisfarm.outputs.alignments import Piece, plans_of
from gisfarm.outputs.delivery import edits
from gisfarm.outputs.maps import figures
from gisfarm.outputs.maps.canvas import Canvas
from gisfarm.outputs.maps.figures import number, setting, widths_of
from gisfarm.outputs.maps.frame import MARGIN_MM, PAPERS_MM, MapFrame
from gisfarm.outputs.maps.lettering import one_line, shortened, width_mm
from gisfarm.outputs.maps.printing import Page
from gisfarm.outputs.maps.symbols import LAYER, draw_symbol, legend_shape, write
from gisfarm.outputs.maps.title_block import created_on, draw_title_boxes, has_title_boxes, small_print
from gisfarm.outputs.maps.works_plan import chainage
from gisfarm.outputs.profiles import profiles_of
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill, Marker, Stroke, Symbol

M_PER_MM = 2.0
STEP_M = 20.0
FLAT_SCALE, HILLY_SCALE = 200, 500  # the vertical scales. A road has the first if all of it fits under that
_STRIPS = {"A4": 1, "A3": 2, "A2": 2, "A1": 3, "A0": 5, "letter": 1, "tabloid": 1}
_HEAD_MM, _GAP_MM, _FOOT_MM, _BOXES_MM = 25.0, 9.0, 17.0, 9.0
_OVER_MM, _UNDER_MM = 15.0, 9.0  # of the lines, for the heading and the PVIs' figures
_BANDS = {
    translatable("Chainage"): 8.5,
    translatable("Ground, m"): 9.5,
    translatable("Road level, m"): 9.5,
    translatable("Fill + or cut −, m"): 7.5,
    translatable("Bends in plan"): 3.6,
    translatable("Vertical curves"): 5.6,
    translatable("Grades"): 3.6,
}
_FROM, _TO = translatable("From {roads}"), translatable("To {roads}")
_SIZE, _SMALL = 6.0, 5.0
_NEAR_M = 50.0
_RULE, _ROAD, _GROUND = Stroke(palette.RULE, 0.1), Stroke(palette.INK, 0.4), Stroke(palette.ROAD_CASING, 0.2)
_PAD, _PVI = Stroke(palette.CRANE_PAD, 1.6), Marker("o", 1.1, palette.PAPER, palette.ACCENT, 0.25)
_SAG, _CREST, _BEND = "#DCE9F5", "#FBE8CF", "#EDEDED"


class _Stretch(NamedTuple):
    """A part of a road with the road's vertical scale, and the left of its heading on the paper."""

    road: Any
    profile: Profile
    plan: list[Piece]
    scale: int
    start_m: float
    end_m: float
    left_mm: float

    def x(self, chainage_m: Any) -> Any:
        return self.left_mm + _HEAD_MM + (chainage_m - self.start_m) / M_PER_MM


def section_pages(design: Result, paper: str) -> list[tuple[str, Page]]:
    """Lay the roads' long sections end to end in strips, and return the pages.

    A road that is too long or climbs too far goes on in another stretch, at the same scale and over a new datum.
    """
    first_mm, last_mm = MARGIN_MM + 3, PAPERS_MM[paper][0] - MARGIN_MM - 5
    height_mm = _pitch_mm(design, paper) - 5 - sum(_BANDS.values()) - _OVER_MM - _UNDER_MM
    profiles, strips, left_mm = profiles_of(design), [list[_Stretch]()], first_mm
    for road, plan in zip(design.roads.itertuples(), plans_of(design, design.roads), strict=True):
        if (profile := profiles.get(road.road_id)) is None:
            continue
        start_m, length_m = 0.0, profile.chainage_m[-1]
        scale = FLAT_SCALE if _reach_m(profile, 0, height_mm * FLAT_SCALE / 1000) == np.inf else HILLY_SCALE
        while start_m < length_m:
            room_m = (last_mm - left_mm - _HEAD_MM) * M_PER_MM // STEP_M * STEP_M
            if room_m < min(max(length_m - start_m, 120), 200):
                strips.append([])
                left_mm = first_mm
                continue
            room_m = min(room_m, _reach_m(profile, start_m, height_mm * scale / 1000))
            short_m = max((length_m - 3 * STEP_M) // STEP_M * STEP_M, start_m + STEP_M)  # leaves no scrap
            end_m = length_m if length_m - start_m <= room_m else min(start_m + room_m, short_m)
            strips[-1].append(stretch := _Stretch(road, profile, plan, scale, start_m, end_m, left_mm))
            start_m, left_mm = end_m, stretch.x(max(end_m, start_m + 120)) + _GAP_MM
    count = _STRIPS[paper]
    pages = [strips[first : first + count] for first in range(0, len(strips) if profiles else 0, count)]
    return [(f"{index:02d}", partial(_sheet, design, paper, own)) for index, own in enumerate(pages, 1)]


def _foot_mm(design: Result) -> float:
    return _FOOT_MM + _BOXES_MM * has_title_boxes(design)


def _pitch_mm(design: Result, paper: str) -> float:
    return (PAPERS_MM[paper][1] - 2 * MARGIN_MM - _foot_mm(design)) / _STRIPS[paper]


def _reach_m(profile: Profile, start_m: float, height_m: float) -> float:
    """Return the round length from a chainage over which road and ground stay within this range of heights."""
    ahead = profile.chainage_m >= start_m
    both = np.array([profile.level_m, profile.ground_m])[:, ahead]
    beyond = np.maximum.accumulate(both.max(axis=0)) - np.minimum.accumulate(both.min(axis=0)) > height_m
    return max((profile.chainage_m[ahead][beyond][0] - start_m) // STEP_M, 1) * STEP_M if beyond.any() else np.inf


def _sheet(design: Result, paper: str, strips: list[list[_Stretch]], page: tuple[int, int]) -> Figure:
    canvas, pitch = Canvas(MapFrame(paper, True)), _pitch_mm(design, paper)
    width, height = canvas.frame.page_mm
    for row, strip in enumerate(strips):
        top = height - MARGIN_MM - row * pitch
        for stretch in strip:
            _bands(canvas.page, stretch, top - pitch + 3)
            _plot(canvas.page, design, stretch, top - pitch + 3 + sum(_BANDS.values()), top - 2)
    for upper in (height - MARGIN_MM, MARGIN_MM + _foot_mm(design)):
        border = shapely.box(MARGIN_MM, MARGIN_MM, width - MARGIN_MM, upper)
        draw_symbol(Fill(edge=palette.INK, edge_mm=0.25), canvas.page, border)
    _title_block(canvas.page, design, paper, page)
    return canvas.figure


def _title_block(axes: Axes, design: Result, paper: str, page: tuple[int, int]) -> None:
    left, right, top = MARGIN_MM + 3, PAPERS_MM[paper][0] - MARGIN_MM - 3, MARGIN_MM + _foot_mm(design)
    if has_title_boxes(design):
        draw_title_boxes(axes, design, (left - 3, MARGIN_MM, right + 3, MARGIN_MM + _BOXES_MM))
    write(axes, left, top - 4.5, shortened(one_line(figures.title(design)), 12, 90, True), 12, bold=True)
    write(axes, left, top - 10, tr("Long sections of the access roads"), 9, palette.ACCENT)
    symbols: dict[str, Symbol] = {tr("Road"): _ROAD, tr("Natural ground"): _GROUND, tr("Cut"): Fill(palette.CUT)}
    symbols |= {tr("Fill"): Fill(palette.FILL), tr("Beside a pad"): _PAD, tr("PVI, with its chainage and level"): _PVI}
    x = right
    for name, symbol in list(symbols.items())[::-1]:
        write(axes, x, top - 4.5, name, 7, align="right")
        x -= width_mm(name, 7) + 11
        draw_symbol(symbol, axes, legend_shape(symbol, x + 6.5, top - 4.5, 1))
    limits = {key: setting(design, "roads", key) for key in ("max_grade_pct", "min_vertical_radius_m", "max_depth_m")}
    words = translatable(
        "Limits: grade {max_grade_pct:g} %, radius {min_vertical_radius_m:g} m, depth {max_depth_m:g} m"
    )
    lines = [tr(words, **limits) if all(limits.values()) else "", created_on(design)]
    lines.append(tr("Horizontal 1:{scale:,.0f} on {paper}", scale=1000 * M_PER_MM, paper=paper))
    lines.append(tr("Sheet {number} of {count}", number=page[0], count=page[1]))
    write(axes, right, top - 10, " · ".join(filter(None, lines)), 7, palette.MUTED, align="right")
    small = [tr("Edited after the design: figures may be out of date")] * bool(edits(design)) + small_print(design)
    write(axes, left, top - 14.5, shortened(one_line(" · ".join(small)), _SMALL, right - left), _SMALL, palette.MUTED)


def _stations(stretch: _Stretch) -> Floats:
    """Return the round chainages of a stretch, and its end."""
    return np.append(np.arange(stretch.start_m, stretch.end_m - 5, STEP_M), stretch.end_m)


def _signed(value: float, decimals: int) -> str:
    return digits(value, f"+z.{decimals}f").replace("-", "−")


_Span = tuple[float, float, str, list[str]]
"""A span has its first and last chainage, its colour, and ever shorter texts for it."""


def _spans(stretch: _Stretch) -> list[list[_Span]]:
    """Return the bends in plan, the vertical curves, and the grades from PVI to PVI."""
    pvis, bends, curves, grades = stretch.profile.pvis, list[_Span](), list[_Span](), list[_Span]()
    for piece, end_m in zip(stretch.plan, np.cumsum([piece.length_m for piece in stretch.plan]), strict=True):
        if piece.turn:
            radius = f"R {number(piece.radius_m)}"
            text = tr("{radius} left", radius=radius) if piece.turn > 0 else tr("{radius} right", radius=radius)
            bends.append((end_m - piece.length_m, end_m, _BEND, [text, radius]))
    for pvi in pvis[1:-1]:
        half_m, length, radius = pvi.curve_length_m / 2, number(pvi.curve_length_m, 1), number(abs(pvi.radius_m))
        texts = [f"L {length}\nR {radius}", f"{length}\n{radius}"]
        curves.append((pvi.chainage_m - half_m, pvi.chainage_m + half_m, _SAG if pvi.radius_m > 0 else _CREST, texts))
    for one, other in pairwise(pvis):
        grade, length = _signed(100 * one.grade_out, 2), number(other.chainage_m - one.chainage_m, 1)
        texts = [f"{grade} %,  {length} m", f"{grade} %", grade]
        grades.append((one.chainage_m, other.chainage_m, palette.PAPER, texts))
    return [bends, curves, grades]


def _bands(axes: Axes, stretch: _Stretch, bottom: float) -> None:
    profile, along = stretch.profile, _stations(stretch)
    level, ground = profile.at(along)[0], np.interp(along, profile.chainage_m, profile.ground_m)
    texts = [map(chainage, along), *([digits(z, ".2f") for z in values] for values in (ground, level))]
    texts.append([_signed(height, 2) for height in level - ground])
    edges = bottom + np.cumsum([0, *_BANDS.values()])
    for name, (low, high) in zip(_BANDS, pairwise(edges), strict=True):
        size = min(_SIZE, (_HEAD_MM - 2.5) / width_mm(tr(name), 1))
        write(axes, stretch.left_mm, (low + high) / 2, tr(name), size, palette.MUTED)
        draw_symbol(_RULE, axes, shapely.LineString([(stretch.left_mm, low), (stretch.x(stretch.end_m) + 2, low)]))
    for row, (low, high) in zip(texts, pairwise(edges), strict=False):
        for x, text in zip(stretch.x(along), row, strict=True):
            write(axes, x, (low + high) / 2, text, _SIZE, align="center", angle=90)
    for spans, (low, high) in zip(_spans(stretch), pairwise(edges[len(texts) :]), strict=True):
        ends = stretch.x(np.clip([span[:2] for span in spans], stretch.start_m, stretch.end_m)).reshape(-1, 2)
        gaps = np.concatenate([[_GAP_MM], ends[1:, 0] - ends[:-1, 1], [_GAP_MM]])
        for i, ((left, right), (_, _, colour, options)) in enumerate(zip(ends, spans, strict=True)):
            if right > left:
                room_mm = right - left + min(gaps[i], gaps[i + 1], 6) - 0.2  # a short one's text may stand out
                draw_symbol(Fill(colour, palette.MUTED, edge_mm=0.08), axes, shapely.box(left, low, right, high))
                text = next((text for text in options if width_mm(text, _SMALL) < room_mm), "")
                write(axes, (left + right) / 2, (low + high) / 2, text, _SMALL, align="center")


def _plot(axes: Axes, design: Result, stretch: _Stretch, bottom: float, top: float) -> None:
    road, profile, mm_per_m = stretch.road, stretch.profile, 1000 / stretch.scale
    along = np.linspace(stretch.start_m, stretch.end_m, int(stretch.end_m - stretch.start_m) // 2 + 2)
    x, level, ground = stretch.x(along), profile.at(along)[0], np.interp(along, profile.chainage_m, profile.ground_m)
    datum_m = min(level.min(), ground.min()) - _UNDER_MM / mm_per_m

    def y(height_m: Any) -> Any:
        return bottom + (height_m - datum_m) * mm_per_m

    step_m = 10 / mm_per_m
    heights = np.arange(np.ceil(datum_m / step_m + 0.15) * step_m, datum_m + (top - 12 - bottom) / mm_per_m, step_m)
    for height_m in heights:
        write(axes, x[0] - 1.5, y(height_m), digits(height_m), _SIZE, palette.MUTED, align="right")
    grid = [[(x[0], y(height_m)), (x[-1], y(height_m))] for height_m in heights]
    grid += [[(stretch.x(s), bottom), (stretch.x(s), y(np.interp(s, along, ground)))] for s in _stations(stretch)]
    draw_symbol(_RULE, axes, shapely.MultiLineString(grid))
    for colour, other in ((palette.CUT, np.maximum(level, ground)), (palette.FILL, np.minimum(level, ground))):
        axes.fill_between(x, y(level), y(other), color=colour, linewidth=0, zorder=LAYER)
    beside = _beside_pads(design, road, along)
    for run in np.split(np.flatnonzero(beside), np.flatnonzero(np.diff(np.flatnonzero(beside)) > 1) + 1):
        if len(run) > 1:
            draw_symbol(_PAD, axes, shapely.linestrings(x[run], y(level[run])))
    draw_symbol(_GROUND, axes, shapely.linestrings(x, y(ground)))
    draw_symbol(_ROAD, axes, shapely.linestrings(x, y(level)))
    pvis = np.array([pvi[:2] for pvi in profile.pvis])
    _draw_pvis(axes, stretch, np.column_stack([stretch.x(pvis[:, 0]), y(pvis[:, 1])]), bottom)

    name = one_line(road.road_id)
    write(axes, stretch.left_mm, top - 2, tr("{road}, continued", road=name) if stretch.start_m else name, 9, bold=True)
    facts = tr("Vertical 1:{scale:,}", scale=stretch.scale)
    if not stretch.start_m:
        totals = {"length": number(road.length_m), "cut": number(road.cut_m3), "fill": number(road.fill_m3)}
        facts = tr("{length} m · cut {cut} m³ · fill {fill} m³", **totals) + " · " + facts
    write(axes, stretch.left_mm, top - 5.7, facts, _SIZE, palette.MUTED)
    free = [-np.inf] * 2
    for chainage_m, text in sorted(_landmarks(design, road)):
        if stretch.start_m - 0.5 <= chainage_m <= stretch.end_m + 0.5:
            here, text = stretch.x(chainage_m), shortened(one_line(text), _SIZE, 35)
            left = min(here - 0.5, max(x[-1], x[0] + 50) + 4 - width_mm(text, _SIZE))
            row = next((row for row, taken in enumerate(free) if left > taken), int(np.argmin(free)))
            free[row], line = left + width_mm(text, _SIZE) + 2, top - 9 - 2.7 * row
            write(axes, left, line, text, _SIZE, halo=True)
            leader = shapely.LineString([(here, y(np.interp(chainage_m, along, level))), (here, line - 1.5)])
            draw_symbol(Stroke(palette.MUTED, 0.12, (0.8, 0.6)), axes, leader)


def _draw_pvis(axes: Axes, stretch: _Stretch, places_mm: Floats, bottom: float) -> None:
    """Draw the grades on to where they meet, and write each PVI's figures at the foot of a line down from it."""
    left, right, taken = stretch.x(stretch.start_m), stretch.x(stretch.end_m), [-np.inf, -np.inf]
    grades = shapely.clip_by_rect(shapely.LineString(places_mm), left, -1e6, right, 1e6)
    draw_symbol(Stroke(palette.ACCENT, 0.1), axes, grades)
    for pvi, (x, y) in zip(stretch.profile.pvis[1:-1], places_mm[1:-1], strict=True):
        if left <= x <= right:
            row = int(x - taken[0] < 11 and taken[1] < taken[0])
            taken[row], foot = x, bottom + 2.4 + 4.3 * row
            draw_symbol(Stroke(palette.ACCENT, 0.1), axes, shapely.LineString([(x, y), (x, foot + 2)]))
            draw_symbol(_PVI, axes, shapely.Point(x, y))
            text = f"{chainage(pvi.chainage_m, 2)}\n{digits(pvi.level_m, '.2f')}"
            write(axes, x, foot, text, _SMALL, palette.ACCENT, align="center", halo=True)


def _beside_pads(design: Result, road: Any, along: Floats) -> np.ndarray:
    reach_m = widths_of(design, design.roads.loc[[road.Index]])[0] / 2 + 0.2
    near = design.layer("crane_pads").sindex.query(road.geometry.interpolate(along), "dwithin", distance=reach_m)[0]
    return np.isin(np.arange(len(along)), near)


def _landmarks(design: Result, road: Any) -> Iterator[tuple[float, str]]:
    """Yield what the road starts from, passes, crosses and leads to, each with its chainage."""
    line, others = road.geometry, design.roads[design.roads["road_id"] != road.road_id]
    start, end = shapely.get_point(line, [0, -1])
    for name in design.layer("entrances").loc[lambda rows: rows.distance(start) < 1, "entrance_id"]:
        yield 0.0, tr("Entrance {name}", name=name)
    for place, chainage_m, index, word in ((start, 0.0, -1, _FROM), (end, line.length, 0, _TO)):
        if names := list(
            others["road_id"][shapely.dwithin(shapely.get_point(others.geometry.array, index), place, 0.5)]
        ):
            yield chainage_m, tr(word, roads=", ".join(names))
    for layer, key in (("turbines", "turbine_id"), ("substations", "substation_id")):
        points = design.layer(layer)
        for name, point in points.loc[points.distance(line) < _NEAR_M, [key, "geometry"]].to_numpy():
            if line.distance(point) <= design.roads.distance(point).min() + 0.01:
                yield line.project(point), name
    crossings = design.layer("crossings")
    for row in crossings[(crossings["crossed_by"] == "road") & (crossings["line_id"] == road.road_id)].itertuples():
        yield row.chainage_m, f"{row.crossing_id} {row.name}"
