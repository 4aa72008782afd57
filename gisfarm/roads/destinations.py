"""A place that a road must serve, as rigid drawings that may be turned about its centre.

Points are complex numbers. A drawing has its centre at 0, and lorries from the main road drive toward +x.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.roads.lines import as_complex, as_xy

NOTHING = shapely.Polygon()


class Drawing(NamedTuple):
    """One way to lay out the works, with a straight piece of road from `entry` to `exit`.

    Roads keep off `solid`, and other works keep off `reserved`. Unless `through`, no road leads on from the exit.
    Unless `held`, the piece has no direction, and roads may meet it at any angle. With a `heading`, it is not turned.
    """

    entry: complex = 0j
    exit: complex = 0j
    solid: shapely.Geometry = NOTHING
    reserved: shapely.Geometry = NOTHING
    through: bool = True
    held: bool = True
    heading: complex | None = None


class Pose(NamedTuple):
    """The number of a drawing, and the unit vector along which its road runs."""

    drawing: int
    heading: complex


def _no_works(drawing: int, headings: np.ndarray) -> Floats:
    return np.zeros(len(headings))


@dataclass(frozen=True, eq=False)
class Destination:
    """A turbine or a substation. In any pose, the circle of `core_m` round its centre is built on.

    `works_m` gives the cost of a drawing's works at each heading, in metres of road. `heavy` loads come to turbines.
    """

    centre: complex
    drawings: Sequence[Drawing] = (Drawing(held=False),)
    core_m: float = 0.0
    works_m: Callable[[int, np.ndarray], Floats] = _no_works
    heavy: bool = True

    @property
    def reach_m(self) -> float:
        """Return the distance to the farthest end of any drawing's road."""
        return max(abs(end) for drawing in self.drawings for end in (drawing.entry, drawing.exit))

    def place(self, shape: shapely.Geometry, heading: complex) -> shapely.Geometry:
        """Move a shape from a drawing onto the site."""
        return shapely.transform(shape, lambda xy: as_xy(self.centre + heading * as_complex(xy)))

    def ends(self, drawing: int, heading: Any) -> tuple[Any, Any]:
        """Return the entry and the exit on the site, for one heading or many."""
        own = self.drawings[drawing]
        return self.centre + heading * own.entry, self.centre + heading * own.exit


class Stop(NamedTuple):
    """A destination in its pose."""

    destination: Destination
    pose: Pose

    @property
    def solid(self) -> shapely.Geometry:
        return self.destination.place(self.destination.drawings[self.pose.drawing].solid, self.pose.heading)

    @property
    def reserved(self) -> shapely.Geometry:
        return self.destination.place(self.destination.drawings[self.pose.drawing].reserved, self.pose.heading)

    @property
    def middle(self) -> shapely.Point:
        """Return a point on its road: the middle of the straight, or the end if no road leads on."""
        entry, exit_ = self.destination.ends(*self.pose)
        return shapely.Point(
            as_xy((entry + exit_) / 2 if self.destination.drawings[self.pose.drawing].through else exit_)
        )
