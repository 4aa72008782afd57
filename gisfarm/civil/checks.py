"""The last check of the works, on their finished shapes and levels."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from gisfarm.civil.design import Entrance
from gisfarm.civil.entrances import LEAST_DEG
from gisfarm.civil.lines import as_xy, at
from gisfarm.civil.profile import Profile
from gisfarm.civil.room import Room, Shapes
from gisfarm.civil.stops import Plot
from gisfarm.civil.works import WorksPlan
from gisfarm.core.violations import Violation
from gisfarm.project.roads import RoadSettings
from gisfarm.roads.quantities import road_id
from gisfarm.routing.rules import RouteRules
from gisfarm.site.foundations import MAIN_ROAD_M

SLACK_M = 0.05


def plot_violations(
    ids: tuple[str, ...], plots: list[Plot], works: WorksPlan, served: set[int], room: Room
) -> Iterator[Violation]:
    """What stands in a foundation's way before any road is built is found by `constraints/works.py`."""
    roads = Shapes((f"road {road_id(i)}", shapely.LineString(road.xy)) for i, road in enumerate(works.branches))
    others = Shapes(zip(ids, works.footprints, strict=True))
    for node, (name, plot, shape) in enumerate(zip(ids, plots, works.footprints, strict=True)):
        place, settings = (plot.centre.real, plot.centre.imag), plot.settings
        if plot.is_yard:
            met = [*room.blocked.names_at(shape), *room.main_roads.names_at(shape, MAIN_ROAD_M - SLACK_M)]
            met += [f"the works of {other}" for other in others.names_at(shape) if other != name]
            if met := met + roads.names_at(shape.buffer(-0.5)):
                message = f"{name} has no room for its yard, which meets {' and '.join(met)}."
                yield Violation("substation_yard", name, message, *place)
            continue
        if met := roads.names_at(shape, settings.width_m / 2 - SLACK_M):
            message = f"{name} has no room for a road beside its foundation: {met[0]} runs over it."
            yield Violation("foundation", name, message, *place)
        if node in served and node not in works.pads and settings.pad_length_m * settings.pad_width_m:
            clear = "clear of exclusions, main roads, gaps in `site.elevation` and other works"
            yield Violation("crane_pad", name, f"{name} has no room for a crane pad along its road, {clear}.", *place)


def road_violations(
    works: WorksPlan, profiles: list[Profile], entrances: Sequence[Entrance], rules: RouteRules, settings: RoadSettings
) -> Iterator[Violation]:
    def broken(rule: str, index: int, fault: str, chainage_m: float) -> Violation:
        place = as_xy(at(works.branches[index].xy, chainage_m)).tolist()
        return Violation(rule, road_id(index), f"Road {road_id(index)} {fault}.", *place)

    for index, road in enumerate(works.branches):
        if rules.obstacles.hit_by(road.xy):
            yield broken("road_obstacle", index, "has no way past the works that keeps out of the exclusions", np.inf)
    for index, profile in enumerate(profiles):
        height = profile.level_m - profile.ground_m
        if abs(worst := height[place := np.argmax(np.abs(height))]) > settings.max_depth_m + SLACK_M:
            needs = f"needs {abs(worst):.1f} m of {'fill' if worst > 0 else 'cut'}"
            fault = f"{needs}, and `roads.max_depth_m` is {settings.max_depth_m:g}"
            yield broken("road_depth", index, fault, profile.chainage_m[place])
    for index in works.cramped:
        yield broken("turning_area", index, "ends with no room for a lorry to turn round", np.inf)
    for entrance in entrances:
        if entrance.angle_deg is not None and entrance.angle_deg < LEAST_DEG:
            message = f"Road {entrance.road_id} meets the main road at {entrance.angle_deg:.0f}°, under {LEAST_DEG:g}°."
            yield Violation("entrance", entrance.entrance_id, message, *entrance.xy.tolist())
