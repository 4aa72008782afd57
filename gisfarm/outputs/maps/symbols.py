"""Draws symbols and text with matplotlib, in millimetres on paper."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import Stroke as Outline
from shapely.affinity import rotate

from gisfarm.core.arrays import Bounds
from gisfarm.outputs import palette
from gisfarm.outputs.maps.lettering import LEADING, MM_PER_PT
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
    style: dict[str, Any]
    if isinstance(symbol, Fill):
        face = "none" if symbol.colour == "none" else (symbol.colour, symbol.opacity)
        style = {"facecolor": face, "edgecolor": symbol.edge, "linewidth": symbol.edge_mm / MM_PER_PT}
        area = PathPatch(path_of(shapes), zorder=LAYER, **style)
        axes.add_artist(area)
        if symbol.hatch_deg is not None:  # as plain lines, since PDF viewers differ in how they draw patterns
            lines = path_of(_hatching(shapely.total_bounds(shapes), symbol.hatch_deg, _HATCH_MM * unit))
            hatch = PathPatch(lines, fill=False, edgecolor=symbol.edge, linewidth=0.35, snap=False, zorder=LAYER)
            axes.add_artist(hatch).set_clip_path(area)
    elif isinstance(symbol, Stroke):
        dashes = tuple(dash / symbol.width_mm for dash in symbol.dashes_mm)
        style = {"linestyle": (0, dashes)} if dashes else {"capstyle": "round"}
        style |= {"edgecolor": symbol.colour, "linewidth": symbol.width_mm * unit / MM_PER_PT}
        axes.add_artist(PathPatch(path_of(shapes), fill=False, joinstyle="round", zorder=LAYER, **style))
    else:
        style = {"marker": symbol.shape, "markerfacecolor": symbol.colour, "markeredgecolor": symbol.edge}
        style |= {"markersize": symbol.size_mm * unit / MM_PER_PT, "markeredgewidth": symbol.edge_mm * unit / MM_PER_PT}
        axes.plot(*shapely.get_coordinates(shapes).T, linestyle="none", snap=False, zorder=LAYER, **style)


def legend_shape(symbol: Symbol, x: float, y: float, unit: float) -> shapely.Geometry:
    """Return the shape that shows a symbol in the legend."""
    if isinstance(symbol, Fill):
        return shapely.box(x - 3.2 * unit, y - 1.3 * unit, x + 3.2 * unit, y + 1.3 * unit)
    if isinstance(symbol, Stroke):
        return shapely.LineString([(x - 3.2 * unit, y), (x + 3.2 * unit, y)])
    return shapely.Point(x, y)


def path_of(shapes: Any) -> Path:
    """Join lines and polygons into one path. Holes wind against their shells, so that they stay empty."""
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
        at = x - rise * np.sin(np.radians(angle)), y + rise * np.cos(np.radians(angle))
        style: dict[str, Any] = {"size": size, "weight": "bold" if bold and not row else "normal"}
        style |= {"ha": align, "rotation": angle, "rotation_mode": "anchor", "zorder": LAYER}
        style["style"] = "italic" if italic else "normal"
        if halo:  # drawn apart from the text, which then stays searchable in a PDF
            glow = Outline(linewidth=0.3 * size, foreground=palette.PAPER, alpha=0.85)
            axes.text(*at, line, color=palette.PAPER, path_effects=[glow], **style)
        axes.text(*at, line, color=colour, **style)
