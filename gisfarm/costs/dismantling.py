"""The price of taking old turbines down."""

from gisfarm.costs.items import CostItem
from gisfarm.project.costs import CostSettings


def dismantling_cost(rates: CostSettings, dismantled_kw: float) -> float:
    return rates.dismantling_per_kw * dismantled_kw


def price_dismantling(rates: CostSettings, dismantled_kw: float) -> list[CostItem]:
    cost = dismantling_cost(rates, dismantled_kw)
    return [CostItem("Dismantling", dismantled_kw / 1000, "MW", cost)] if dismantled_kw else []
