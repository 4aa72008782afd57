"""The layout methods, by the names that `layout.method` takes."""

from gisfarm.effort import Effort
from gisfarm.layout import baselines
from gisfarm.layout.auto import auto
from gisfarm.layout.ga import ga
from gisfarm.layout.ica import ica
from gisfarm.layout.problem import Found, Method, Problem


def random_placement(problem: Problem, effort: Effort) -> Found:
    return Found([problem.random_layout(effort.rng("random layout"))])


METHODS: dict[str, Method] = {
    "auto": auto,
    "ica": ica,
    "ga": ga,
    "dominant-wind": baselines.dominant_wind,
    "near-roads": baselines.near_roads,
    "even": baselines.even,
    "grouped": baselines.grouped,
    "random": random_placement,
}
