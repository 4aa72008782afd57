"""The last check of the works, on their finished shapes and levels."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from gisfarm.civil.design import CivilWorks
from gisfarm.civil.plots import Plot
from gisfarm.civil.room import Room, Shapes
from gisfarm.civil.works import WorksPlan
from gisfarm.core.violations import Violation
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.entrances import LEAST_DEG
from gisfarm.roads.lines import as_xy, at
from gisfarm.roads.planner import RoadLayout
from gisfarm.roads.quantities import road_id
from gisfarm.site.foundations import MAIN_ROAD_M

SLACK_M = 0.05
_CLEAR = "clear of exclusions, main roads, gaps in `site.elevation` and other works"


def plan_violations(
    ids: Sequence[str], plots: Sequence[Plot], works: WorksPlan, roads: RoadLayout, room: Room
) -> Iterator[Violation]:
    """Yield what has no road or no room. What stands in a foundation's way is found by `constraints/works.py`."""

    def broken(rule: str, number: int, message: str) -> Violation:
        return Violation(rule, ids[number], message, *as_xy(plots[number].centre).tolist())

    for number, reason in roads.unserved.items():
        yield broken("road_access", number, f"No road reaches {ids[number]}: {reason}.")
    lines = [shapely.LineString(road.xy) for road in works.branches]
    for rule, place, fault, _ in roads.flaws:
        name = road_id(int(np.argmin(shapely.distance(lines, shapely.Point(as_xy(place))))))
        yield Violation(rule, name, f"Road {name} {fault}.", place.real, place.imag)
    for number in works.without_pad:
        yield broken("crane_pad", number, f"{ids[number]} has no room for a crane pad along its road, {_CLEAR}.")
    for number, pad in works.pads.items():
        if (gap_m := pad.shape.distance(works.footprints[number])) > 1:
            yield broken("crane_pad", number, f"The crane pad of {ids[number]} is {gap_m:.0f} m from its foundation.")
    for number, kinds in works.without_laydown.items():
        message = f"{ids[number]} has no room to lay down its {' or '.join(kinds)}, {_CLEAR}."
        yield broken("laydown_area", number, message)
    others = Shapes(zip(ids, works.footprints, strict=True))
    for number in works.gates:
        yard = works.footprints[number]
        met = [*room.blocked.names_at(yard), *room.main_roads.names_at(yard, MAIN_ROAD_M - SLACK_M)]
        if met := met + [f"the works of {other}" for other in others.names_at(yard) if other != ids[number]]:
            yield broken(
                "substation_yard", number, f"{ids[number]} has no room for its yard, which meets {' and '.join(met)}."
            )


def level_violations(works: WorksPlan, design: CivilWorks, settings: RoadSettings) -> Iterator[Violation]:
    """Yield the roads that are too deep, that have no room to turn, or that meet the main road too sharply."""

    def broken(rule: str, index: int, fault: str, chainage_m: float) -> Violation:
        place = as_xy(at(works.branches[index].xy, chainage_m)).tolist()
        return Violation(rule, road_id(index), f"Road {road_id(index)} {fault}.", *place)

    for index, profile in enumerate(section.profile for section in design.sections):
        height = profile.level_m - profile.ground_m
        if abs(worst := height[place := np.argmax(np.abs(height))]) > settings.max_depth_m + SLACK_M:
            needs = f"needs {abs(worst):.1f} m of {'fill' if worst > 0 else 'cut'}"
            fault = f"{needs}, and `roads.max_depth_m` is {settings.max_depth_m:g}"
            yield broken("road_depth", index, fault, profile.chainage_m[place])
    for index in works.cramped:
        yield broken("turning_area", index, "ends with no room for a lorry to turn round", np.inf)
    for entrance in design.entrances:
        if entrance.angle_deg is not None and entrance.angle_deg < LEAST_DEG:
            message = f"Road {entrance.road_id} meets the main road at {entrance.angle_deg:.0f}°, under {LEAST_DEG:g}°."
            yield Violation("entrance", entrance.entrance_id, message, *entrance.xy.tolist())
