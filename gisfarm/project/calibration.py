"""The table `[calibration]`."""

from gisfarm.project.base import Settings
from gisfarm.project.sources import Source


class CalibrationSettings(Settings):
    turbines: Source | None = None
    """Points of turbines that run on or near the site, with `model` and `measured_mwh`: a long-term year after wakes
    and before other losses. A row without it only casts its wake. Optional column: `hub_height_m`."""
    exposure: bool = True
    """With `site.elevation`, also fit how much more the wind gains on high ground, from three turbines or two masts."""
