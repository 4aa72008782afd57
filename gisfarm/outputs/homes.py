"""How homes stand against their limits, and the classes of the impacts' maps: the same in QGIS and on paper."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd

from gisfarm.constraints.noise import TOLERANCE_DB
from gisfarm.outputs import palette
from gisfarm.outputs.result import Result

NEAR_DB = 1.0


def flicker_limits(design: Result) -> tuple[float, float]:
    """Hours a year and minutes a day."""
    settings = json.loads(design.provenance.get("project", "{}")).get("flicker", {})
    return settings.get("limit_hours", np.inf), settings.get("limit_minutes", np.inf)


def noise_margin_db(homes: pd.DataFrame) -> pd.Series:
    """Under the nearer of the night's and the day's limits; NaN without a limit."""
    return np.fmin(homes["noise_limit_dba"] - homes["noise_dba"], homes["day_limit_dba"] - homes["day_noise_dba"])


def too_loud(homes: pd.DataFrame) -> pd.Series:
    return noise_margin_db(homes) < -TOLERANCE_DB


def flickers_too_much(design: Result, homes: pd.DataFrame, *, with_shutdown: bool) -> pd.Series:
    found = [homes[column] for column in ("flicker_hours", "flicker_max_minutes")]
    hours, minutes = (homes[f"left_{each.name}"].fillna(each) if with_shutdown else each for each in found)
    limit_hours, limit_minutes = flicker_limits(design)
    return (hours > limit_hours + 1e-6) | (minutes > limit_minutes)


def level_colours(levels: pd.Series, ramp: tuple[str, ...]) -> dict[float, str]:
    """For each contour's level, from the lowest."""
    found = sorted(set(levels.dropna()))
    return {level: ramp[min(i, len(ramp) - 1)] for i, level in enumerate(found)}


def seen_classes(turbine_count: int) -> list[tuple[int, str, str]]:
    """The most turbines seen in each class, its name and its colour."""
    steps = min(turbine_count, len(palette.SEEN))
    edges = np.rint(np.linspace(0, turbine_count, steps + 1)).astype(int).tolist()
    return [
        (high, f"{low + 1} – {high}" if high > low + 1 else str(high), colour)
        for (low, high), colour in zip(pairwise(edges), palette.SEEN[-steps:], strict=False)
    ]
