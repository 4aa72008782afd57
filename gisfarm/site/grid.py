"""The places at which the farm may join the grid."""

from dataclasses import dataclass
from typing import Literal

import shapely

ConnectionKind = Literal["substation", "tap"]
SAME_VOLTAGE = 0.05  # 33 and 34.5 kV are one level, and so are 132 and 138


@dataclass(frozen=True, eq=False)
class GridOffer:
    """These grid substations, or lines to tap, have the same voltage, capacity and cost. None means not stated.

    `name` is that of the one nearest to the site. `obstacle` says why the farm cannot use them, and is empty if it can.
    """

    kind: ConnectionKind
    shape: shapely.Geometry
    name: str = ""
    voltage_kv: float | None = None
    capacity_mw: float | None = None
    cost: float | None = None
    obstacle: str = ""

    def has_voltage(self, voltage_kv: float) -> bool:
        """Tell whether a line of this voltage may join, as far as is known."""
        return not self.voltage_kv or abs(self.voltage_kv / voltage_kv - 1) <= SAME_VOLTAGE

    @property
    def key(self) -> str:
        return "grid.lines" if self.kind == "tap" else "grid.substations"

    @property
    def label(self) -> str:
        voltage = f"{self.voltage_kv:g} kV " if self.voltage_kv else ""
        return f"the {voltage}{'line' if self.kind == 'tap' else 'grid substation'}" + f" {self.name!r}" * bool(
            self.name
        )
