"""What each stage hands to the finished design."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from gisfarm.core.violations import Violation
from gisfarm.costs.items import CostItem

Row = dict[str, Any]
"""One feature: its columns, and `geometry` if its layer has one."""


class Figure(NamedTuple):
    value: float
    unit: str


@dataclass
class Part:
    """Rows by layer, capital costs, summary figures, broken rules, columns for `turbines`, and rasters (`Grid`s)."""

    rows: dict[str, list[Row]] = field(default_factory=dict)
    costs: list[CostItem] = field(default_factory=list)
    summary: dict[str, Figure] = field(default_factory=dict)
    violations: list[Violation] = field(default_factory=list)
    turbine_columns: dict[str, ArrayLike] = field(default_factory=dict)
    rasters: dict[str, Any] = field(default_factory=dict)

    def add(self, other: "Part") -> None:
        for layer, rows in other.rows.items():
            self.rows.setdefault(layer, []).extend(rows)
        self.costs += other.costs
        self.summary |= other.summary
        self.rasters |= other.rasters
        self.violations += other.violations
        self.turbine_columns |= other.turbine_columns

    @property
    def capex(self) -> float:
        return sum(item.cost for item in self.costs)
