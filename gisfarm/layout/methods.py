"""The layout methods, by the names that `layout.method` takes."""

from gisfarm.effort import Effort
from gisfarm.layout.auto import auto
from gisfarm.layout.problem import Found, Method, Problem


def random_placement(problem: Problem, effort: Effort) -> Found:
    return Found([problem.random_layout(effort.rng("random layout"))])


METHODS: dict[str, Method] = {
    "auto": auto,
    "random": random_placement,
}
