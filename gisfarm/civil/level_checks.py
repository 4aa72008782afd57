"""The rules that depend on the finished level of a platform."""

from collections.abc import Iterator

import numpy as np
import shapely

from gisfarm.civil.design import CivilWorks
from gisfarm.civil.platforms import BASE_DEPTH_M, DITCH_M, Platform, height_on
from gisfarm.core.violations import Violation
from gisfarm.geo.surface import Surface
from gisfarm.roads.lines import as_complex, as_xy

SLACK_M = 0.05
HIGHEST_STEP_M = 0.3  # at the end of a pad, which its stone can make up


def platform_violations(works: CivilWorks, ground: Surface) -> Iterator[Violation]:
    """Yield each platform that is a closed pit or has a step to its road, and each foundation on fill."""
    for area in works.areas:
        if area.platform is None or area.quantity.kind == "crane_pads":
            continue
        name, xy = area.owner_id, as_xy(area.platform.centre)
        if (depth_m := area.platform.lowest_m - area.level_m) > SLACK_M:
            cause = f"its road holds it {depth_m:.2f} m too low for a ditch of {DITCH_M:g} m to reach open ground"
            yield Violation("drainage", name, f"The platform of {name} cannot drain: {cause}.", *xy.tolist())
        if (step_m := _step_m(area.platform, area.level_m, works)) > HIGHEST_STEP_M:
            fault = f"is {step_m:.2f} m off the level of its road, which is too steep there"
            yield Violation("crane_pad", name, f"The pad of {name} {fault}.", *xy.tolist())
        if area.quantity.kind == "foundations" and (fill_m := area.level_m - ground.at(xy[None])[0]) > BASE_DEPTH_M:
            cause = (
                f"its road holds the platform {fill_m:.1f} m above the ground, and a base is {BASE_DEPTH_M:g} m deep"
            )
            yield Violation(
                "foundation_fill", name, f"The foundation of {name} would bear on fill: {cause}.", *xy.tolist()
            )


def _step_m(platform: Platform, level_m: float, works: CivilWorks) -> float:
    """Return the greatest difference in level between a platform and the road along it."""
    front, found = shapely.LineString(platform.frontage).buffer(0.1, cap_style="flat"), 0.0
    for section in works.sections:
        beside = shapely.contains_xy(front, section.xy)
        plane_m = level_m + height_on(platform.rise, as_complex(section.xy[beside]) - platform.centre)
        found = np.abs(section.profile.level_m[beside] - plane_m).max(initial=found)
    return found
