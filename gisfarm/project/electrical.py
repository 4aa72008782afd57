"""The tables `[collector]`, `[substation]` and `[grid]`."""

from gisfarm.project.base import NonNegative, Number, Positive, Table
from gisfarm.project.sources import Source


class CollectorSettings(Table):
    voltage_kv: Positive = 20
    """The feeders' voltage."""


class SubstationSettings(Table):
    location: tuple[Number, Number] | Source | None = None
    """`[x, y]` in the working CRS, or a source of one or more points. Without it the substation is sited."""


class GridSettings(Table):
    substations: Source | None = None
    """Existing grid substations."""
    lines: Source | None = None
    """Existing lines that may be tapped."""
    voltage_kv: Positive = 132
    """The export line's voltage."""
    line_cost_per_km: Positive = 120_000
    """The export line on open ground."""
    tap_cost: NonNegative = 2_000_000
    """The switching station that a tap needs."""
