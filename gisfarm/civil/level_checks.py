"""The rules that depend on the finished level of a platform."""

from collections.abc import Iterator

from gisfarm.civil.design import CivilWorks
from gisfarm.civil.platforms import BASE_DEPTH_M, DITCH_M
from gisfarm.core.violations import Violation
from gisfarm.geo.surface import Surface
from gisfarm.roads.lines import as_xy

SLACK_M = 0.05


def platform_violations(works: CivilWorks, ground: Surface) -> Iterator[Violation]:
    """Yield each platform that is a closed pit, and each foundation that would bear on fill."""
    for area in works.areas:
        if area.platform is None or area.quantity.kind == "crane_pads":
            continue
        name, xy = area.owner_id, as_xy(area.platform.centre)
        if (depth_m := area.platform.lowest_m - area.level_m) > SLACK_M:
            cause = f"its road holds it {depth_m:.2f} m too low for a ditch of {DITCH_M:g} m to reach open ground"
            yield Violation("drainage", name, f"The platform of {name} cannot drain: {cause}.", *xy.tolist())
        if area.quantity.kind == "foundations" and (fill_m := area.level_m - ground.at(xy[None])[0]) > BASE_DEPTH_M:
            cause = (
                f"its road holds the platform {fill_m:.1f} m above the ground, and a base is {BASE_DEPTH_M:g} m deep"
            )
            yield Violation(
                "foundation_fill", name, f"The foundation of {name} would bear on fill: {cause}.", *xy.tolist()
            )
