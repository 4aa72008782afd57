"""Moves a turbine a little, where its place keeps every siting rule but the works prove to have no room."""

import numpy as np
import shapely

from gisfarm.constraints.base import shortfall_m
from gisfarm.core.arrays import Floats
from gisfarm.layout.problem import LayoutProblem
from gisfarm.site.turbines import Layout

STEPS_M = (40.0, 80.0, 160.0, 320.0, 640.0)
DIRECTIONS = 16
INSIDE_M = 20.0  # the edge of the land is where room is short


def moved_aside(problem: LayoutProblem, layout: Layout, places: Floats) -> Layout:
    """Move the turbine at each of these places to the best free spot near it. Locked turbines stay."""
    around = np.outer(STEPS_M, np.exp(2j * np.pi * np.arange(DIRECTIONS) / DIRECTIONS)).ravel()
    for place in places:
        index = int(np.hypot(*(layout.xy - place).T).argmin())
        if index < len(problem.locked):
            continue
        land, rest = problem.lands[layout.kind[index]], np.arange(len(layout)) != index
        spots = Layout(place + np.column_stack([around.real, around.imag]), np.full(len(around), layout.kind[index]))
        free = (shortfall_m(problem.rules.spacing, spots, Layout(layout.xy[rest], layout.kind[rest])) <= 0).all(axis=1)
        free &= shapely.contains_xy(land, *spots.xy.T)
        roomy = free & ~shapely.dwithin(land.boundary, shapely.points(spots.xy), INSIDE_M)
        options = [
            Layout(np.where(rest[:, None], layout.xy, xy), layout.kind)
            for xy in spots.xy[roomy if roomy.any() else free]
        ]
        if options:
            layout = options[int(np.argmin(problem.scores(options)))]
    return layout
