"""A line of the bill of quantities."""

from typing import NamedTuple


class CostItem(NamedTuple):
    """What is bought, how much of it, and what that costs in all."""

    item: str
    quantity: float
    unit: str
    cost: float
