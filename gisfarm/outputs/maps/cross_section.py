"""Typical cross-sections of the roads, with the cable trench in the verge."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.figure import Figure

from gisfarm.core.language import tr
from gisfarm.electrical.verges import VERGE_M
from gisfarm.geo.shapes import polygons
from gisfarm.outputs import palette
from gisfarm.outputs.maps import furniture
from gisfarm.outputs.maps.canvas import Canvas, Entry
from gisfarm.outputs.maps.dimensions import TYPE_PT, draw_dimension, draw_lines, write_along
from gisfarm.outputs.maps.figures import number, setting, widths_of
from gisfarm.outputs.maps.frame import MapFrame
from gisfarm.outputs.maps.panel import Contents, draw_panel
from gisfarm.outputs.maps.printing import Page
from gisfarm.outputs.maps.symbols import draw_symbol, write
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill, Marker, Stroke
from gisfarm.routing.pricing import BATTER
from gisfarm.site.cover import WORKING_STRIP_M

CABLE_DEPTH_M = 0.8  # for which the default cables are rated
_TRENCH_M, _STONE_M = 0.6, 0.35  # as drawn
_FAR_M = 50.0


class _Case(NamedTuple):
    """A road that is `height_m` over ground which rises to the right by `side_slope`."""

    title: str
    width_m: float
    height_m: float
    side_slope: float

    @property
    def toes_m(self) -> np.ndarray:
        """Return where the slopes meet the ground, on the left and on the right."""
        sides = np.array([-1, 1])
        over_m = self.ground(sides * self.width_m / 2)
        return sides * (self.width_m / 2 + np.abs(over_m) / (BATTER - np.sign(over_m) * sides * self.side_slope))

    def ground(self, x: Any) -> Any:
        return self.side_slope * x - self.height_m

    def finished(self, x: Any) -> Any:
        reach_m = np.maximum(np.abs(x) - self.width_m / 2, 0) * BATTER
        return np.clip(self.ground(x), -reach_m, reach_m)


def cross_section_pages(design: Result, paper: str) -> list[tuple[str, Page]]:
    return (
        [("typical", partial(_sheet, design, paper))] if len(design.layer("foundations")) and len(design.roads) else []
    )


def _sheet(design: Result, paper: str, page: tuple[int, int]) -> Figure:
    canvas, widths_m = Canvas(MapFrame(paper, True)), widths_of(design, design.roads)
    cases = [
        _Case(tr("On level ground"), widths_m.max(), 0.6, 0),
        _Case(tr("On a side slope"), widths_m.max(), 0, 0.18),
        *[_Case(tr("Light road, to a substation"), widths_m.min(), 0.6, 0)] * bool(np.ptp(widths_m)),
    ]
    (left, bottom, right, top), unit = canvas.frame.map_mm, canvas.frame.unit
    pitch, reach_m = (top - bottom) / len(cases), cases[1].toes_m[1] + WORKING_STRIP_M + 0.5
    mm_per_m = min((right - left - 20) / reach_m, (pitch - 24 * unit) / cases[1].ground(reach_m)) / 2
    trenched = len(design.feeders) > 0 and setting(design, "collector", "construction") != "overhead"
    entries: list[Entry] = []
    for row, case in enumerate(cases):
        write(canvas.page, left + 5, top - row * pitch - 5 * unit, case.title, 8 * unit, bold=True)
        entries += _draw(canvas, case, complex((left + right) / 2, top - (row + 0.55) * pitch), mm_per_m, trenched)
    canvas.explain(*{entry.name: entry for entry in entries}.values())
    canvas.remarks += [
        tr("Lengths are in metres. The stone, camber, ditches and the trench's width are for the detailed design"),
    ]
    subject = tr("Typical cross-sections of the access roads")
    draw_panel(canvas, design, subject, Contents(_limits(design), to_scale=False), page)
    furniture.draw_borders(canvas)
    return canvas.figure


def _draw(canvas: Canvas, case: _Case, origin: complex, mm_per_m: float, trenched: bool) -> list[Entry]:
    """Draw one section with the road's centreline at `origin`, and return what belongs in the legend."""
    page, unit, half_m, toes_m = canvas.page, canvas.frame.unit, case.width_m / 2, case.toes_m
    x = np.array([toes_m[0] - WORKING_STRIP_M, toes_m[0], -half_m, half_m, toes_m[1], toes_m[1] + WORKING_STRIP_M])
    ground, finished = (shapely.linestrings(x, level(x)) for level in (case.ground, case.finished))
    old, new = (shapely.Polygon([*line.coords, (x[-1], -_FAR_M), (x[0], -_FAR_M)]) for line in (ground, finished))
    entries = [
        Entry(tr("Cut"), polygons(old - new).buffer(-1e-6), Fill(palette.CUT)),
        Entry(tr("Fill"), polygons(new - old).buffer(-1e-6), Fill(palette.FILL)),
        Entry(tr("Stone"), shapely.box(-half_m, -_STONE_M, half_m, 0), Fill(palette.ROAD, palette.ROAD_CASING, 1, 45)),
        Entry(tr("Natural ground"), ground, Stroke(palette.ROAD_CASING, 0.2, (1.5, 0.8))),
        Entry(tr("Finished ground"), finished, Stroke(palette.INK, 0.4)),
    ]
    middle_m = -half_m - VERGE_M
    cable = complex(middle_m, case.finished(middle_m) - CABLE_DEPTH_M)
    if trenched:
        trench = new & shapely.box(middle_m - _TRENCH_M / 2, cable.imag - 0.2, middle_m + _TRENCH_M / 2, _FAR_M)
        entries.append(Entry(tr("Cable trench"), trench, Fill(palette.YARD, palette.INK)))
        entries.append(
            Entry(tr("Collector cable"), shapely.Point(cable.real, cable.imag), Marker("o", 1.6, palette.ACCENT))
        )
    entries = [entry for entry in entries if not entry.shapes.is_empty]
    for _, shape, symbol, _ in entries:
        draw_symbol(symbol, page, shapely.transform(shape, lambda xy: xy * mm_per_m + (origin.real, origin.imag)), unit)

    def measure(start: complex, end: complex, aside_mm: float, text: str = "") -> None:
        text = text or number(abs(end - start), 2)
        draw_dimension(page, origin + mm_per_m * start, origin + mm_per_m * end, aside_mm, text, unit)

    above_mm = max(case.ground(x[-1]), 0) * mm_per_m + 6 * unit
    measure(-half_m, half_m, above_mm)
    for start, end in (x[:2], x[-2:]):
        level_m = max(case.ground(start), case.ground(end))
        text = tr("Working strip {width:.2f}", width=WORKING_STRIP_M)
        measure(complex(start, level_m), complex(end, level_m), above_mm - level_m * mm_per_m, text)
    for edge_m, toe_m in zip((-half_m, half_m), toes_m, strict=True):
        rise = complex(toe_m - edge_m, case.ground(toe_m))
        above = 2j * unit * rise / abs(rise) * np.sign(edge_m)
        write_along(page, origin + mm_per_m * (edge_m + rise / 2) + above, rise, tr("1 in 1.5"), TYPE_PT * unit)
    if trenched:
        measure(cable, cable + VERGE_M, -0.2 * mm_per_m - 4 * unit)
        measure(cable, cable + 1j * CABLE_DEPTH_M, _TRENCH_M / 2 * mm_per_m + 4 * unit)
        draw_lines(page, origin + mm_per_m * np.array([-half_m, cable + VERGE_M]), unit=unit)
    centreline = origin + 1j * np.array([-0.8 * mm_per_m, above_mm - 2 * unit])
    draw_lines(page, centreline, symbol=Stroke(palette.INK, 0.12, (4, 0.8, 0.5, 0.8)), unit=unit)
    return entries


def _limits(design: Result) -> list[tuple[str, str, str]]:
    limits = (
        (tr("Steepest grade allowed"), "max_grade_pct", "%"),
        (tr("Tightest bend allowed"), "min_turn_radius_m", "m"),
        (tr("Tightest crest or sag allowed"), "min_vertical_radius_m", "m"),
        (tr("Deepest cut or fill allowed"), "max_depth_m", "m"),
    )
    values = ((name, setting(design, "roads", key), unit) for name, key, unit in limits)
    return [(name, number(value, int(value % 1 > 0)), unit) for name, value, unit in values if value]
