"""The rows, figures and rasters that are gathered for the GeoPackage."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from numpy.typing import ArrayLike

from gisfarm.geo.surface import Grid

Row = dict[str, Any]
"""A row holds one feature's columns, and its `geometry` if the layer has one."""


class Figure(NamedTuple):
    """A value of the `summary` table, with its unit."""

    value: float
    unit: str


@dataclass
class Tables:
    """What one subject adds to the GeoPackage. It is only written, and nothing reads it back."""

    rows: dict[str, list[Row]] = field(default_factory=dict)
    summary: dict[str, Figure] = field(default_factory=dict)
    turbine_columns: dict[str, ArrayLike] = field(default_factory=dict)
    rasters: dict[str, Grid] = field(default_factory=dict)

    def __or__(self, other: Self) -> Self:
        return type(self)(
            *(mine | theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )


def rows_of(columns: Mapping[str, Any]) -> list[Row]:
    """Turn columns of equal length into rows."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
