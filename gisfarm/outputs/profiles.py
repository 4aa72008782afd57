"""A design's vertical alignments, as the sheets and the exports read them."""

from typing import NamedTuple

import numpy as np

from gisfarm.civil.profile import Profile
from gisfarm.outputs.result import Result

SAME_CURVATURE = 1e-7  # for each metre


class Element(NamedTuple):
    """A straight grade or a parabola. `curvature` is the change in grade for each metre: positive in a sag."""

    start_m: float
    end_m: float
    curvature: float


def profiles_of(design: Result) -> dict[str, Profile]:
    """Return the profile of each road that the design still has, by `road_id`."""
    found, known = {}, set(design.roads["road_id"])
    rows = design.layer("road_profiles").dropna(subset=["chainage_m", "ground_m", "level_m", "grade_pct"])
    for name, own in rows.groupby("road_id", sort=False):
        along, ground, level, grade_pct = own[["chainage_m", "ground_m", "level_m", "grade_pct"]].to_numpy(float).T
        if name in known and len(along) > 1 and (np.diff(along) > 0).all():
            found[name] = Profile(along, ground, level, grade_pct / 100)
    return found


def elements(profile: Profile) -> list[Element]:
    """Split a profile into grades and parabolas at each change of curvature."""
    curvature = np.diff(profile.grade) / np.diff(profile.chainage_m)
    curvature[np.abs(curvature) < SAME_CURVATURE] = 0
    starts = np.flatnonzero(np.abs(np.diff(curvature, prepend=np.inf)) >= SAME_CURVATURE)
    edges = profile.chainage_m[np.append(starts, -1)]
    return [Element(*row) for row in zip(edges[:-1], edges[1:], curvature[starts], strict=True)]
