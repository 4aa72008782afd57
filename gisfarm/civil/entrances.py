"""The angle at which a new road meets the main road."""

import numpy as np

from gisfarm.civil.room import Room
from gisfarm.core.arrays import Floats
from gisfarm.roads.entrances import angle_deg
from gisfarm.roads.lines import heading


def entrance_angle_deg(road: Floats, room: Room) -> float | None:
    """Return the angle, of which 90 is square. There is none without `site.roads`."""
    legs = [heading(leg, 0, 5) for leg in room.main_road_legs(road[0])]
    return float(angle_deg(np.array(legs), heading(road))) if legs else None
