"""The table `[roads]`."""

from gisfarm.project.base import NonNegative, Positive, Table
from gisfarm.project.sources import Source


class RoadSettings(Table):
    max_grade_pct: Positive = 10
    """The greatest rise between any two points 50 m apart along the centreline."""
    min_turn_radius_m: NonNegative = 40
    """The tightest bend between junctions."""
    cost_per_km: Positive = 100_000
    """A new road on flat, firm ground."""
    entrances: Source | None = None
    """Where new roads may leave the main roads. Default: anywhere."""
    tracks: Source | None = None
    """Existing tracks that can be upgraded."""
