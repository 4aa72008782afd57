"""Works that come from outside the planners: what an engineer has drawn, and what an earlier design left.

What is `locked` is built as it is. The rest is kept only as far as it still serves, so that a small edit makes a
small change.
"""

from collections.abc import Sequence
from typing import NamedTuple

import shapely

from gisfarm.core.arrays import Floats

SNAP_M = 15.0
"""The end of a drawn line is moved onto what it comes this near to."""


class DrawnLine(NamedTuple):
    """A road, a section of a feeder or an export line. A road that gisfarm aligned still has its `bends`."""

    line: shapely.LineString
    locked: bool = True
    kind: str = ""
    bends: Floats | None = None


class DrawnPad(NamedTuple):
    """A crane pad, which belongs to the nearest turbine."""

    shape: shapely.Polygon
    locked: bool = True


class DrawnWorks(NamedTuple):
    roads: Sequence[DrawnLine] = ()
    pads: Sequence[DrawnPad] = ()
    feeders: Sequence[DrawnLine] = ()
    export: Sequence[DrawnLine] = ()
