"""The wind rose, drawn in millimetres."""

import math

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_hex

from gisfarm.core.language import digits, tr
from gisfarm.outputs import palette
from gisfarm.outputs.maps.figures import class_names, compass_letters
from gisfarm.outputs.maps.frame import round_step
from gisfarm.outputs.maps.symbols import draw_symbol, write
from gisfarm.outputs.symbols import Fill, Stroke


def ramp(colours: tuple[str, ...], count: int) -> list[str]:
    """Return `count` colours at even steps along one of the palette's ramps."""
    steps = np.linspace(0, 1, count) if count > 1 else np.array([0.5])
    return [to_hex(colour) for colour in LinearSegmentedColormap.from_list("", colours)(steps)]


def draw_rose(axes: Axes, rose: pd.DataFrame, left: float, top: float, side_mm: float, size: float) -> None:
    """Draw the wind rose in a square, with its key to the right."""
    share = rose.pivot_table("frequency_pct", "direction_deg", "speed_from_ms", "sum", fill_value=0)
    reach = share.cumsum(axis=1)
    centre, radius = np.array([left + side_mm / 2, top - side_mm / 2]), side_mm / 2 - 0.45 * size
    most = reach.to_numpy().max()
    step = round_step(most / 6)
    rings = step * np.arange(1, math.ceil(most / step) + 1)
    mm_per_pct = radius / rings[-1]
    circles = shapely.buffer(shapely.Point(centre), rings * mm_per_pct, quad_segs=24)
    spokes = shapely.linestrings([centre + radius * np.array([way, np.negative(way)]) for way in np.eye(2)])
    draw_symbol(Stroke(palette.RULE, 0.12), axes, [*circles, *spokes])
    colours = ramp(palette.WIND_SPEED, len(share.columns))
    half_deg = 0.45 * min(360 / len(share), 30)
    for speed, colour in reversed(list(zip(share.columns, colours, strict=True))):
        petals = [
            shapely.Polygon([centre, *(centre + pct * mm_per_pct * _way(deg + np.linspace(-1, 1, 7) * half_deg))])
            for deg, pct in reach[speed].items()
        ]
        draw_symbol(Fill(colour, palette.PAPER, edge_mm=0.06), axes, petals)
    for letter, way in zip(compass_letters(), _way(np.arange(4) * 90), strict=True):
        x, y = centre + way * (radius + 0.27 * size)
        write(axes, x, y, letter, size, palette.MUTED, align="center")
    calmest = min(range(45, 360, 90), key=lambda deg: reach.iloc[:, -1][abs(share.index - deg) < 45].sum())
    petal_pct = reach.iloc[:, -1][abs(share.index - calmest) <= 30].max()
    for pct in rings[: 0 : -2 if len(rings) > 3 else -1]:
        if pct < min(rings[-1], petal_pct + step / 2):
            break  # the petals would lie under its figure
        x, y = centre + pct * mm_per_pct * _way(np.array([calmest]))[0]
        write(axes, x, y, f"{digits(pct)} %", 0.85 * size, palette.MUTED, align="center", halo=True)
    _draw_key(axes, list(share.columns), colours, left + side_mm + 0.6 * size, centre[1], size)


def _draw_key(axes: Axes, edges: list[float], colours: list[str], x: float, y: float, size: float) -> None:
    names = [*class_names(edges), f"≥ {digits(edges[-1])}"]
    pitch = 0.52 * size
    y += pitch * len(names) / 2
    write(axes, x, y, tr("Speed, m/s"), size, palette.MUTED)
    for name, colour in zip(names[::-1], colours[::-1], strict=True):
        y -= pitch
        draw_symbol(Fill(colour), axes, shapely.box(x, y - 0.4 * pitch, x + pitch, y + 0.4 * pitch))
        write(axes, x + 1.4 * pitch, y, name, size)


def _way(bearing_deg: np.ndarray) -> np.ndarray:
    return np.column_stack([np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))])
