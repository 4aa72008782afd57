"""Works that come from outside the planners: what an engineer has drawn, and what an earlier design left.

What is `locked` is built as it is. The rest is kept only as far as it still serves, so that a small edit makes a
small change.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import shapely

from gisfarm.core.arrays import Floats
from gisfarm.project.site import Use

SNAP_M = 15.0
"""The end of a drawn line is moved onto what it comes this near to."""
USES: tuple[Use, ...] = ("turbines", "roads", "cables", "export")


class DrawnLine(NamedTuple):
    """A road, a section of a feeder or an export line. A road that gisfarm aligned still has its `bends`.

    A `given` line comes from the project, and not from a result. `kind` is a road's kind, or the cable of a
    section that is as gisfarm left it.
    """

    line: shapely.LineString
    locked: bool = True
    kind: str = ""
    bends: Floats | None = None
    given: bool = False


class DrawnPad(NamedTuple):
    """A crane pad, which belongs to the nearest turbine."""

    shape: shapely.Polygon
    locked: bool = True


class DrawnStation(NamedTuple):
    point: shapely.Point
    name: str
    locked: bool = True


class NoGo(NamedTuple):
    """An area that the user has closed. If `blocks` is empty, it is closed to everything."""

    shape: shapely.Polygon
    name: str = ""
    blocks: tuple[Use, ...] = ()

    @property
    def uses(self) -> frozenset[Use]:
        return frozenset(self.blocks or USES)

    @property
    def title(self) -> str:
        return f"no-go area {self.name}".strip()


class DrawnWorks(NamedTuple):
    """A search hands on the names of `unlocked_turbines`, and gives none of the other `used_names` to a new turbine."""

    roads: Sequence[DrawnLine] = ()
    pads: Sequence[DrawnPad] = ()
    feeders: Sequence[DrawnLine] = ()
    export: Sequence[DrawnLine] = ()
    stations: Sequence[DrawnStation] = ()
    no_go: Sequence[NoGo] = ()
    unlocked_turbines: Sequence[tuple[str, shapely.Point]] = ()
    used_names: Collection[str] = ()
