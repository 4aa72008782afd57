"""The colours and shapes that depend on a design's own values, and are the same in QGIS, on sheets and in exports."""

from dataclasses import replace
from itertools import cycle, pairwise
from typing import Any

import numpy as np
import pandas as pd

from gisfarm.core.language import tr
from gisfarm.outputs import palette
from gisfarm.outputs.looks import ANY_VALUE, LOOKS, Category
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Marker, main_colour

EXCLUSIONS = ("exclusion_areas", "exclusion_lines", "exclusion_points")
_MODEL_SHAPES = (("o", 1.0), ("^", 1.35), ("D", 0.85), ("p", 1.2), ("*", 1.6), ("h", 1.2), ("P", 1.25))


def value_colours(design: Result, layer: str) -> dict[Any, str]:
    """Return a colour for each feeder, cover, rule of exclusion or contour level, or nothing for other layers."""
    look = LOOKS[layer]
    if layer == "feeders":
        return palette.feeder_colours(design.feeders[look.by].dropna())
    if layer == "land_cover":
        return palette.cover_colours(design.layer(layer)[look.by].dropna())
    if look.ramp:
        levels = sorted(set(design.layer(layer)[look.by].dropna()))
        return {level: look.ramp[min(i, len(look.ramp) - 1)] for i, level in enumerate(levels)}
    ruled = ("constraints", *EXCLUSIONS)
    names = (name for each in ruled for name in design.layer(each)["name"].dropna())
    return palette.constraint_colours(names) if layer in ruled else {}


def categorised(layer: str, rows: pd.DataFrame) -> list[tuple[Category, pd.Series]]:
    """Return each category with a mask of its rows. The first is that of the rows which are in no other."""
    look, rest, found = LOOKS[layer], pd.Series(True, rows.index), []
    for category in look.categories:
        values = rows[look.by].fillna("")
        chosen = values != "" if category.value == ANY_VALUE else values == category.value
        found.append((category._replace(title=tr(category.title)), chosen))
        rest &= ~found[-1][1]
    return [(Category("", tr(look.other or look.singular or look.title), look.symbol), rest), *found]


def export_colours(design: Result, layer: str, rows: pd.DataFrame) -> list[str]:
    """Return one colour for each row, for KML and DXF."""
    look, colours = LOOKS[layer], pd.Series("", rows.index)
    for category, chosen in categorised(layer, rows):
        colours[chosen] = look.export_colour or main_colour(category.symbol)
    by_value = {} if look.ramp else value_colours(design, layer)  # the low end of a ramp is too pale for a thin line
    return list(rows[look.by].map(by_value).fillna(colours) if by_value else colours)


def model_markers(design: Result, marker: Marker) -> dict[str, Marker]:
    """Return the marker in another shape for each turbine model."""
    models = sorted(set(design.turbines["model"].dropna()))
    return {
        model: replace(marker, shape=shape, size_mm=scale * marker.size_mm)
        for model, (shape, scale) in zip(models, cycle(_MODEL_SHAPES))
    }


def seen_classes(turbine_count: int) -> list[tuple[int, str, str]]:
    """Return the classes of a visibility map: the most turbines seen in each, its name and its colour."""
    steps = min(turbine_count, len(palette.SEEN))
    edges = np.rint(np.linspace(0, turbine_count, steps + 1)).astype(int).tolist()
    return [
        (high, f"{low + 1} – {high}" if high > low + 1 else str(high), colour)
        for (low, high), colour in zip(pairwise(edges), palette.SEEN[-steps:], strict=False)
    ]
