"""The panel beside the map: title, legend, tables and title block, in type as large as will fit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import shapely
from matplotlib.axes import Axes

from gisfarm.core.arrays import Bounds
from gisfarm.core.language import tr
from gisfarm.outputs import palette
from gisfarm.outputs.maps import figures, furniture
from gisfarm.outputs.maps.canvas import Canvas, Entry
from gisfarm.outputs.maps.lettering import LEADING, MM_PER_PT, one_line, reads_leftward, shortened, width_mm, wrapped
from gisfarm.outputs.maps.rose import draw_rose
from gisfarm.outputs.maps.symbols import draw_symbol, legend_shape, write
from gisfarm.outputs.maps.title_block import created_on, draw_title_boxes, has_title_boxes, small_print
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Marker, Stroke

_PAD_MM = 3.5
_COLUMN_MM = 64
_BODY_PT = 6.8


class Row(NamedTuple):
    """A row of the panel, whose `draw` takes the row's left and top."""

    height_mm: float
    draw: Callable[[float, float], None] = lambda x, y: None


Block = list[Row]


class _Column(NamedTuple):
    left: float
    top: float
    bottom: float


@dataclass(frozen=True)
class Contents:
    """The panel's contents besides the legend. The last fields are left out first when room is short."""

    figures: Sequence[tuple[str, str, str]] = ()
    listing: tuple[str, Sequence[Entry]] | None = None
    locator: bool = False
    rose: bool = False
    to_scale: bool = True
    inset: tuple[str, Callable[[Axes, Bounds], None]] | None = None  # a heading, and what draws a small picture


@dataclass(frozen=True)
class _Typesetter:
    canvas: Canvas
    design: Result
    width_mm: float
    unit: float

    @property
    def size(self) -> float:
        return _BODY_PT * self.unit

    def text(self, text: str, scale: float = 1, colour: str = palette.INK, bold: bool = False, most: int = 3) -> Block:
        size = self.size * scale
        height = size * MM_PER_PT * LEADING

        indent, align = (self.width_mm, "right") if reads_leftward(text) else (0, "left")

        def row(line: str) -> Row:
            def draw(x: float, y: float) -> None:
                write(self.canvas.page, x + indent, y - height / 2, line, size, colour, bold=bold, align=align)

            return Row(height, draw)

        return [row(line) for line in wrapped(text, size, self.width_mm, bold, most)]

    def heading(self, text: str) -> Row:
        def draw(x: float, y: float) -> None:
            size = min(1.05 * self.size, self.width_mm / width_mm(text, 1, True))
            write(self.canvas.page, x, y - 1.6 * self.unit, text, size, palette.ACCENT, bold=True)
            self._rule(x, y - 3.7 * self.unit)

        return Row(4.5 * self.unit, draw)

    def entry(self, entry: Entry) -> Row:
        indent, pitch = 8.6 * self.unit, self.size * MM_PER_PT * 1.1
        room = self.width_mm - indent - (width_mm(entry.figure, self.size) + 1.5 if entry.figure else 0)
        lines = wrapped(entry.name, self.size, room)
        symbol, unit = entry.symbol, self.canvas.frame.unit
        if isinstance(symbol, Marker):  # no taller than its row
            unit = min(unit, 3.1 * self.unit / (symbol.size_mm + symbol.edge_mm))

        def draw(x: float, y: float) -> None:
            page, y = self.canvas.page, y - 1.9 * self.unit
            draw_symbol(symbol, page, legend_shape(symbol, x + 3.4 * self.unit, y, self.unit), unit)
            write(page, x + self.width_mm, y, entry.figure, self.size, palette.MUTED, align="right")
            for row, line in enumerate(lines):
                write(page, x + indent, y - row * pitch, line, self.size)

        return Row(3.8 * self.unit + (len(lines) - 1) * pitch, draw)

    def figure(self, name: str, value: str, unit: str) -> Row:
        lines = wrapped(name, self.size, 0.71 * self.width_mm - width_mm(value, self.size, True) - 1)
        pitch = self.size * MM_PER_PT * 1.1
        more = (len(lines) - 1) * pitch

        def draw(x: float, y: float) -> None:
            page, y, split = self.canvas.page, y - 1.8 * self.unit - more, x + 0.71 * self.width_mm
            for row, line in enumerate(lines):
                write(page, x, y + (len(lines) - 1 - row) * pitch, line, self.size)
            write(page, split, y, value, self.size, bold=True, align="right")
            fitted = shortened(one_line(unit), self.size, 0.29 * self.width_mm + 1)
            write(page, split + 1, y, fitted, self.size, palette.MUTED)

        return Row(3.5 * self.unit + more, draw)

    def title(self, subject: str) -> Block:
        name = figures.title(self.design)
        text = replace(self, unit=self.canvas.frame.unit).text  # the same size on every sheet
        fitting = (s for s, lines in ((2.3, 1), (2, 1), (1.7, 1), (1.9, 2)) if len(text(name, s, bold=True)) <= lines)
        return [*text(name, next(fitting, 1.5), bold=True), Row(0.5), *text(subject, 1.35, palette.ACCENT)]

    def legend(self) -> Block:
        rows = [self.heading(tr("Legend"))]
        for heading, entries in self.canvas.legend:
            members = [self.entry(entry) for entry in entries]
            if heading:
                members[0] = _joined([Row(self.unit), *self.text(heading, bold=True), members[0]])
                members[-1] = _joined([members[-1], Row(self.unit)])
                members = [_joined(members)] if len(members) <= 7 else members  # a short group stays in one column
            rows += members
        return rows

    def extras(self, contents: Contents) -> Iterator[Block]:
        page, frame, side = self.canvas.page, self.canvas.frame, 34 * self.unit
        if contents.figures:
            yield [_joined([self.heading(tr("Key figures")), *(self.figure(*f) for f in contents.figures)])]
        if inset := contents.inset:
            drawn = Row(0.75 * side, lambda x, y: inset[1](page, (x, y - 0.75 * side, x + self.width_mm, y - 1)))
            yield [_joined([self.heading(inset[0]), drawn])]
        if contents.listing:
            yield [self.heading(contents.listing[0]), *map(self.entry, contents.listing[1])]
        if contents.locator or frame.tile:

            def locate(x: float, y: float) -> None:
                room = x, y - 0.75 * side, x + self.width_mm, y - 1
                furniture.draw_locator(page, self.design, frame, room, self.canvas.options.tiles)

            heading = tr("Key plan") if frame.tile else tr("This sheet in the whole scheme")
            yield [_joined([self.heading(heading), Row(0.75 * side, locate)])]
        if contents.rose and not (rose := self.design.layer("wind_rose")).empty:
            drawn = Row(side, lambda x, y: draw_rose(page, rose, x, y, side, 0.88 * self.size))
            yield [_joined([self.heading(tr("Wind rose")), drawn])]

    def title_block(self, page_of: tuple[int, int], to_scale: bool) -> Block:
        frame, facts = self.canvas.frame, self.design.provenance

        def scale_and_north(x: float, y: float) -> None:
            page, unit, size = self.canvas.page, self.unit, self.size
            self._rule(x, y)
            scale = tr("Scale 1:{scale:,.0f} on {paper}", scale=frame.scale, paper=frame.paper)
            write(page, x, y - 3.2 * unit, scale, size, bold=True)
            furniture.draw_scale_bar(page, frame, x + 0.6, y - 9.6 * unit, self.width_mm - 14 * unit, 0.9 * size)
            furniture.draw_north_arrow(page, x + self.width_mm - 2.2 * unit, y - 11 * unit, 6.5 * unit, size)

        made = f"gisfarm {facts.get('program_version', '')}".strip()
        sheet = tr("Sheet {number} of {count}", number=page_of[0], count=page_of[1]) if page_of[1] > 1 else ""
        place = [figures.crs_name(self.design.crs), furniture.north_in_words(self.design.crs, frame.centre)]
        lines = [
            *(place if to_scale else [tr("Not to scale")]),
            *self.canvas.remarks,
        ]
        small = [row for line in lines for row in self.text(line, 0.88, palette.MUTED)]
        for line in [*self.canvas.credits, *small_print(self.design)]:
            small += self.text(line, 0.74, palette.MUTED, most=14)
        boxed, height = has_title_boxes(self.design), 20 * frame.unit

        def boxes(x: float, y: float) -> None:
            draw_title_boxes(self.canvas.page, self.design, (x, y - height, x + self.width_mm, y))

        last = " · ".join(filter(None, ["" if boxed else created_on(self.design), made, sheet]))
        return [
            Row(12.5 * self.unit, scale_and_north) if to_scale else Row(1.5, self._rule),
            *small,
            *([Row(self.unit), Row(height + self.unit, boxes)] if boxed else []),
            *self.text(last, 0.88, palette.MUTED),
        ]

    def _rule(self, x: float, y: float) -> None:
        draw_symbol(Stroke(palette.RULE, 0.15), self.canvas.page, shapely.LineString([(x, y), (x + self.width_mm, y)]))


def draw_panel(canvas: Canvas, design: Result, subject: str, contents: Contents, page_of: tuple[int, int]) -> None:
    """Draw the panel, with the title heading its first column and the title block at the foot of its last."""
    left, bottom, right, top = canvas.frame.panel_mm
    count = round((right - left) / (_COLUMN_MM * canvas.frame.unit))
    pitch = (right - left) / count
    for setter, blocks in _shorter_panels(canvas, design, contents, pitch - 2 * _PAD_MM):
        columns = [_Column(left + _PAD_MM + i * pitch, top - _PAD_MM, bottom + _PAD_MM) for i in range(count)]
        foot, last, gap = _joined(setter.title_block(page_of, contents.to_scale)), columns[-1], 3.5 * setter.unit
        columns[-1] = last._replace(bottom=last.bottom + foot.height_mm + gap / 2)
        blocks = [setter.title(subject), *blocks]
        if placed := _best_column_layout(blocks, columns, gap):
            break
    for row, x, y in [*placed, (foot, last.left, last.bottom + foot.height_mm)]:
        row.draw(x, y)


def _shorter_panels(
    canvas: Canvas, design: Result, contents: Contents, column_mm: float
) -> Iterator[tuple[_Typesetter, list[Block]]]:
    """Yield ever shorter panels: with smaller text, then with fewer extras, and at last with a cut legend."""
    setters = [_Typesetter(canvas, design, column_mm, canvas.frame.unit * s) for s in (1, 0.94, 0.88, 0.82)]
    versions = [(setter, setter.legend(), list(setter.extras(contents))) for setter in setters]
    smallest, legend, extras = versions[-1]
    for kept in range(len(extras), 0, -1):
        yield from ((setter, [extras[0], legend, *extras[1:kept]]) for setter, legend, extras in versions)
    yield smallest, [legend]
    for kept in range(len(legend) - 1, 0, -1):
        yield (
            smallest,
            [legend[:kept] + smallest.text(tr("and more, for which there is no room"), colour=palette.MUTED)],
        )


def _best_column_layout(blocks: list[Block], columns: list[_Column], gap_mm: float) -> list[tuple[Row, float, float]]:
    """Lay out the columns, with whole blocks if possible, else with the legend heading the second, else anyhow."""
    if whole := _flow([[_joined(block)] for block in blocks], columns, gap_mm):
        return whole
    if len(columns) > 1:
        first, rest = _flow(blocks[:2], columns[:1], gap_mm), _flow(blocks[2:], columns[1:], gap_mm)
        if first and rest:
            return first + rest
    return _flow(blocks, columns, gap_mm)


def _flow(blocks: list[Block], columns: list[_Column], gap_mm: float) -> list[tuple[Row, float, float]]:
    """Return each row with its left and top, down one column after another, or nothing if they do not all fit."""
    placed = []
    (x, y, bottom), *spare = columns
    for block in blocks:
        for row in [_joined(block[:2]), *block[2:]]:  # a heading stays with its first row
            while y - row.height_mm < bottom:
                if not spare:
                    return []
                (x, y, bottom), *spare = spare
            placed.append((row, x, y))
            y -= row.height_mm
        y -= gap_mm
    return placed


def _joined(rows: Block) -> Row:
    def draw(x: float, y: float) -> None:
        for row in rows:
            row.draw(x, y)
            y -= row.height_mm

    return Row(sum(row.height_mm for row in rows), draw)
