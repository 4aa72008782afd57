"""The homes' limits and margins, and the standings of a result that was written without them."""

import json

import numpy as np
import pandas as pd

from gisfarm.impacts.standing import flicker_standing, noise_standing, worst_standing
from gisfarm.outputs.result import Result


def flicker_limits(design: Result) -> tuple[float, float]:
    """Return the limits on flicker, in hours a year and minutes a day."""
    settings = json.loads(design.provenance.get("project", "{}")).get("flicker") or {}
    return settings.get("limit_hours", np.inf), settings.get("limit_minutes", np.inf)


def noise_margin_db(homes: pd.DataFrame) -> pd.Series:
    """Return how far each home is under the nearer of its night and day limits, or NaN if it has none."""
    return np.fmin(homes["noise_limit_dba"] - homes["noise_dba"], homes["day_limit_dba"] - homes["day_noise_dba"])


def with_standings(design: Result) -> pd.DataFrame:
    """Return the homes, with their standings worked out if an earlier release left them out."""
    homes = design.layer("homes")
    if homes["standing"].notna().any():
        return homes
    noise = noise_standing(homes["noise_dba"], homes["noise_limit_dba"], homes["day_noise_dba"], homes["day_limit_dba"])
    before, left = ([homes[f"{when}flicker_hours"], homes[f"{when}flicker_max_minutes"]] for when in ("", "left_"))
    flicker = flicker_standing(before[0], before[1], *flicker_limits(design), left[0], left[1])
    found = {"standing": worst_standing(noise, flicker), "noise_standing": noise, "flicker_standing": flicker}
    return homes.assign(**{name: pd.Series(values, homes.index, object) for name, values in found.items()})
