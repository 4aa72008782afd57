"""Draws symbols and text with matplotlib, in millimetres on paper."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.affinity import rotate

from gisfarm.core.arrays import Bounds
from gisfarm.outputs import palette
from gisfarm.outputs.maps.artists import Shape, TextLine
from gisfarm.outputs.maps.lettering import LEADING, MM_PER_PT, font_for
from gisfarm.outputs.symbols import Fill, Stroke, Symbol

LAYER = 1  # one z-order for everything: what is drawn later lies on top
_HATCH_MM = 0.8


def draw_symbol(symbol: Symbol, axes: Axes, shapes: Any, unit: float = 1) -> None:
    """Draw shapes with a symbol, whose sizes are multiplied by `unit`."""
    draw_casing(symbol, axes, shapes, unit)
    draw_core(symbol, axes, shapes, unit)


def draw_casing(symbol: Symbol, axes: Axes, shapes: Any, unit: float) -> None:
    if isinstance(symbol, Stroke) and symbol.casing:
        draw_core(Stroke(symbol.casing, symbol.width_mm + 2 * symbol.casing_mm), axes, shapes, unit)


def draw_core(symbol: Symbol, axes: Axes, shapes: Any, unit: float) -> None:
    if isinstance(symbol, Fill):
        face, area = "none" if symbol.colour == "none" else (symbol.colour, symbol.opacity), path_of(shapes)
        _add(axes, Shape(area, face, symbol.edge, symbol.edge_mm / MM_PER_PT))
        if symbol.hatch_deg is not None:  # as plain lines, since PDF viewers differ in how they draw patterns
            lines = path_of(_hatching(shapely.total_bounds(shapes), symbol.hatch_deg, _HATCH_MM * unit))
            hatch = PathPatch(lines, fill=False, edgecolor=symbol.edge, linewidth=0.35, snap=False, zorder=LAYER)
            axes.add_artist(hatch).set_clip_path(area, axes.transData)
    elif isinstance(symbol, Stroke):
        dashes_pt = tuple(dash * unit / MM_PER_PT for dash in symbol.dashes_mm)
        _add(axes, Shape(path_of(shapes), "none", symbol.colour, symbol.width_mm * unit / MM_PER_PT, dashes_pt, True))
    else:
        style: dict[str, Any] = {
            "marker": symbol.shape,
            "markerfacecolor": symbol.colour,
            "markeredgecolor": symbol.edge,
        }
        style |= {"markersize": symbol.size_mm * unit / MM_PER_PT, "markeredgewidth": symbol.edge_mm * unit / MM_PER_PT}
        x, y = shapely.get_coordinates(shapes).T
        _add(axes, Line2D(x, y, linestyle="none", snap=False, **style))


def _add(axes: Axes, artist: Artist) -> None:
    artist.set_zorder(LAYER)
    axes.add_artist(artist)


def legend_shape(symbol: Symbol, x: float, y: float, unit: float) -> shapely.Geometry:
    """Return the shape that shows a symbol in the legend."""
    if isinstance(symbol, Fill):
        return shapely.box(x - 3.2 * unit, y - 1.3 * unit, x + 3.2 * unit, y + 1.3 * unit)
    if isinstance(symbol, Stroke):
        return shapely.LineString([(x - 3.2 * unit, y), (x + 3.2 * unit, y)])
    return shapely.Point(x, y)


def path_of(shapes: Any) -> Path:
    """Join lines and polygons into one path. Holes wind against their shells, so that they stay empty."""
    if isinstance(shapes, shapely.LineString):
        return Path(shapely.get_coordinates(shapes))
    parts = shapely.get_parts(shapely.get_parts(shapes))
    rings = shapely.get_rings(shapely.orient_polygons(parts))
    lines = parts[shapely.get_dimensions(parts) == 1]
    xy, owner = shapely.get_coordinates(np.concatenate([rings, lines]), return_index=True)
    codes = np.where(np.diff(owner, prepend=-1) != 0, Path.MOVETO, Path.LINETO)
    codes[(np.diff(owner, append=-1) != 0) & (owner < len(rings))] = Path.CLOSEPOLY
    return Path(xy, codes)


def _hatching(bounds: Bounds, angle_deg: float, apart_mm: float) -> shapely.Geometry:
    box = shapely.box(*bounds)
    reach, (x, y) = box.length / 4, box.centroid.coords[0]
    level = [[(x - reach, at), (x + reach, at)] for at in np.arange(y - reach, y + reach, apart_mm)]
    return shapely.clip_by_rect(rotate(shapely.MultiLineString(level), angle_deg), *bounds)


def write(
    axes: Axes,
    x: float,
    y: float,
    text: str,
    size: float,
    colour: str = palette.INK,
    *,
    bold: bool = False,
    italic: bool = False,
    align: str = "left",
    angle: float = 0,
    halo: bool = False,
) -> None:
    """Write text with its capitals centred on `y`. Lines after the first are in plain weight."""
    lines = text.split("\n")
    for row, line in enumerate(lines):
        # Set on the baseline, so that texts line up whatever letters they have.
        rise = size * MM_PER_PT * (((len(lines) - 1) / 2 - row) * LEADING - 0.36)
        at = x - rise * math.sin(math.radians(angle)), y + rise * math.cos(math.radians(angle))
        if line:
            style: dict[str, Any] = {"horizontalalignment": align, "rotation": angle, "rotation_mode": "anchor"}
            font = font_for(line, size, bold and not row, italic)
            drawn = TextLine(*at, line, color=colour, fontproperties=font, **style)
            drawn.has_halo = halo
            _add(axes, drawn)
