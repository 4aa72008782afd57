"""The boxes of the title block: client, logo, drawing number, revision, date, and who drew and checked."""

import io
from datetime import date

import numpy as np
import shapely
from matplotlib.axes import Axes
from PIL import Image

from gisfarm.core.arrays import Bounds
from gisfarm.core.language import ENGLISH, current_language, tr
from gisfarm.outputs import palette
from gisfarm.outputs.drawing import drawing_of, logo_of
from gisfarm.outputs.maps.artists import Logo
from gisfarm.outputs.maps.lettering import MM_PER_PT, one_line, width_mm, wrapped
from gisfarm.outputs.maps.symbols import LAYER, draw_symbol, write
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill

_BOX = Fill(edge=palette.INK, edge_mm=0.15)
_Cell = tuple[str, str, float]  # a heading, its value, and its share of the row


def has_title_boxes(design: Result) -> bool:
    """Tell whether the project fills any of the boxes. Without that, a sheet does not draw them."""
    drawing = drawing_of(design)
    return any(
        (drawing.client, drawing.number, drawing.revision, drawing.drawn_by, drawing.checked_by, logo_of(design))
    )


def draw_title_boxes(axes: Axes, design: Result, bounds_mm: Bounds) -> None:
    """Fill the bounds with the boxes: in three rows, or in one if the bounds are a strip."""
    left, bottom, right, top = bounds_mm
    drawing, logo = drawing_of(design), logo_of(design)
    rows: list[list[_Cell]] = [
        [(tr("Client"), drawing.client, 0.62), *([("", "", 0.38)] if logo else [])],
        [(tr("Drawn by"), drawing.drawn_by, 0.35), (tr("Checked by"), drawing.checked_by, 0.35)],
        [(tr("Drawing number"), drawing.number, 0.7), (tr("Revision"), drawing.revision, 0.3)],
    ]
    rows[1].append((tr("Date"), created_on(design), 0.3))
    heights = np.array([1.45, 1, 1])
    if right - left > 8 * (top - bottom):
        rows, heights = [[cell for row in rows for cell in row]], np.ones(1)
    levels = top - (top - bottom) * np.append(0, heights.cumsum()) / heights.sum()
    size = min(np.min(-np.diff(levels)), 0.11 * (right - left)) * 1.12
    for row, upper, lower in zip(rows, levels, levels[1:], strict=False):
        shares = np.cumsum([0, *(share for _, _, share in row)])
        edges = left + (right - left) * shares / shares[-1]
        for (heading, value, _), start, end in zip(row, edges, edges[1:], strict=False):
            draw_symbol(_BOX, axes, shapely.box(start, lower, end, upper))
            if heading:
                _write_cell(axes, heading, value, (start + 0.8, lower, end - 0.6, upper), size)
            else:
                _draw_logo(axes, logo, (start + 0.8, lower + 0.8, end - 0.8, upper - 0.8))


def created_on(design: Result) -> str:
    """Return the date of the design, written in the local way."""
    text, language = design.provenance.get("created", "")[:10], current_language()
    if language is ENGLISH:
        return text
    from babel.dates import format_date

    try:
        return format_date(date.fromisoformat(text), locale=language.code)
    except ValueError:
        return text


def small_print(design: Result) -> list[str]:
    """Return the credits for the data, and a line that says so if a model translated the sheet."""
    credits = "; ".join(filter(None, drawing_of(design).credits))
    lines = [tr("Data: {credits}", credits=credits)] if credits else []
    return lines + [tr("Translated by a model, and not reviewed")] * current_language().by_model


def _write_cell(axes: Axes, heading: str, value: str, bounds_mm: Bounds, size: float) -> None:
    """Write a heading over its value. A long value gets smaller type and then more lines, to stay whole."""
    left, bottom, right, top = bounds_mm
    small = min(0.68 * size, (right - left) / width_mm(heading, 1))
    write(axes, left, top - 0.19 * size, heading, small, palette.MUTED)
    top -= 0.32 * size
    value = one_line(value).strip()
    for fitted in size * np.array([1, 0.88, 0.76, 0.66, 0.56, 0.48]):
        pitch = 1.05 * fitted * MM_PER_PT
        lines = wrapped(value, fitted, right - left, True, most=max(int((top - bottom) / pitch), 1))
        if not lines[-1].endswith("…"):
            break
    for row, line in enumerate(lines):
        write(axes, left, (top + bottom) / 2 + pitch * ((len(lines) - 1) / 2 - row), line, fitted, bold=True)


def _draw_logo(axes: Axes, png: bytes, bounds_mm: Bounds) -> None:
    picture, room = Image.open(io.BytesIO(png)), np.reshape(bounds_mm, (2, 2))
    half = np.array(picture.size) * min(np.ptp(room, axis=0) / picture.size) / 2
    (left, bottom), (right, top) = room.mean(axis=0) - half, room.mean(axis=0) + half
    picture.thumbnail((round(24 * (right - left)), round(24 * (top - bottom)) + 1))  # 600 dots an inch
    logo = Logo(axes, extent=(left, right, bottom, top), zorder=LAYER)
    logo.set_data(np.asarray(picture))
    axes.add_image(logo)
