"""A design's vertical alignments, as the sheets and the exports read them."""

import numpy as np

from gisfarm.civil.profile import Profile
from gisfarm.outputs.result import Result


def profiles_of(design: Result) -> dict[str, Profile]:
    """Return the profile of each road that the design still has, by `road_id`."""
    found, known = {}, set(design.roads["road_id"])
    rows = design.layer("road_profiles").dropna(subset=["chainage_m", "ground_m", "level_m", "grade_pct"])
    for name, own in rows.groupby("road_id", sort=False):
        along, ground, level, grade_pct = own[["chainage_m", "ground_m", "level_m", "grade_pct"]].to_numpy(float).T
        if name in known and len(along) > 1 and (np.diff(along) > 0).all():
            found[name] = Profile(along, ground, level, grade_pct / 100)
    return found
