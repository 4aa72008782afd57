"""Keeps what was read of a project for one call, for as long as it serves the next."""

from collections.abc import Iterator
from typing import Any, Protocol, TypeVar

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.model.files import Watch
from gisfarm.site.model import Site

_DRIFT_M, _DRIFT_BEYOND_BOUNDARY_M = 400.0, 50.0
"""How far turbines may move out of the box that the ground was read for."""


class Reading(Protocol):
    @property
    def watch(self) -> Watch: ...


R = TypeVar("R", bound=Reading)


class Readings:
    """The last few readings of one project, of each kind. `latest` watches the files behind the last answer."""

    def __init__(self) -> None:
        self.latest: Watch | None = None
        self._kept: dict[type, tuple[Any, ...]] = {}

    def unchanged(self, kind: type[R]) -> Iterator[R]:
        """Yield the readings of that kind whose files have not changed, newest first."""
        for reading in self._kept.get(kind, ()):
            if not reading.watch.changed():
                self.latest = reading.watch
                yield reading

    def keep(self, reading: R, most: int) -> R:
        """Keep a new reading, and forget the oldest of its kind beyond `most`."""
        self._kept[type(reading)] = (reading, *self.unchanged(type(reading)))[:most]
        self.latest = reading.watch
        return reading


def covers(site: Site, xy: Floats) -> bool:
    """Tell whether the ground and the neighbours that were read for the site's given turbines serve these too."""
    corners, drift_m = site.given.layout.xy, _DRIFT_M
    if not site.boundary.is_empty:
        corners, drift_m = np.vstack([corners, np.reshape(site.boundary.bounds, (2, 2))]), _DRIFT_BEYOND_BOUNDARY_M
    inside = (xy >= corners.min(axis=0) - drift_m) & (xy <= corners.max(axis=0) + drift_m)
    return bool(inside.all()) and site.neighbours.hold_for(xy)
