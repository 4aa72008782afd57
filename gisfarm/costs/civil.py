"""The price of roads, hardstands, yards and their earthworks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

from gisfarm.costs.items import CostItem
from gisfarm.project.roads import RoadSettings

UPGRADE_SHARE = 0.4

AreaKind = Literal["road_areas", "crane_pads", "foundations", "substation_yards"]
_AREA_ITEMS: dict[AreaKind, str] = {
    "road_areas": "Flares, widening and turning areas",
    "crane_pads": "Crane pads",
    "foundations": "Levelling at foundations",
    "substation_yards": "Levelling of yards",
}


class RoadQuantity(NamedTuple):
    """The amounts in one road. The factors are for weak soil and land cover, and the fees are the project's own."""

    length_m: float
    is_upgrade: bool = False
    surface_factor: float = 1.0
    earthworks_m3: float = 0.0
    earthworks_factor: float = 1.0
    crossings: int = 0
    crossing_fees: float = 0.0


class AreaQuantity(NamedTuple):
    """The amounts in one paved or levelled area. The factor is for weak soil and land cover."""

    kind: AreaKind
    paved_m2: float
    earthworks_m3: float
    factor: float = 1.0


class ClearedArea(NamedTuple):
    """The area that is cleared of one class of land cover, with the project's own price for it."""

    area_m2: float
    per_m2: float


class CivilQuantities(NamedTuple):
    """The amounts in all the civil works, as designed or as estimated."""

    roads: Sequence[RoadQuantity] = ()
    areas: Sequence[AreaQuantity] = ()
    entrances: int = 0
    estimated: bool = False
    cleared: Sequence[ClearedArea] = ()


@dataclass(frozen=True)
class CivilRates:
    """The unit rates of the civil works on flat, firm ground."""

    road_per_m: float
    upgrade_share: float
    paving_per_m2: float
    earthworks_per_m3: float
    entrance: float

    @classmethod
    def of(cls, settings: RoadSettings) -> Self:
        per_m, upgrade = settings.cost_per_km / 1000, settings.upgrade_cost_per_km
        share = UPGRADE_SHARE if upgrade is None else upgrade / settings.cost_per_km
        return cls(per_m, share, per_m / settings.width_m, settings.earthworks_per_m3, settings.entrance_price)

    def surface_cost(self, road: RoadQuantity) -> float:
        return road.length_m * road.surface_factor * self.road_per_m * (self.upgrade_share if road.is_upgrade else 1)

    def earthworks_cost(self, road: RoadQuantity) -> float:
        return road.earthworks_m3 * road.earthworks_factor * self.earthworks_per_m3

    def road_cost(self, road: RoadQuantity) -> float:
        return self.surface_cost(road) + self.earthworks_cost(road) + road.crossing_fees

    def area_cost(self, paved_m2: Any, earthworks_m3: Any, factor: Any = 1.0) -> Any:
        """Return the cost of paving and levelling, for numbers or arrays."""
        return (paved_m2 * self.paving_per_m2 + earthworks_m3 * self.earthworks_per_m3) * factor


def price_civil(quantities: CivilQuantities, rates: CivilRates) -> list[CostItem]:
    """Return the lines of the bill for the civil works."""
    roads, entrances = quantities.roads, quantities.entrances
    costs = {
        kind: [rates.area_cost(*area[1:]) for area in quantities.areas if area.kind == kind] for kind in _AREA_ITEMS
    }
    cleared_m2 = sum(each.area_m2 for each in quantities.cleared)
    clearing = CostItem("Clearing", cleared_m2, "m²", sum(each.area_m2 * each.per_m2 for each in quantities.cleared))
    if quantities.estimated:
        pads = costs.pop("crane_pads")
        items = [
            CostItem("Roads, estimated", 1, "sum", sum(map(rates.road_cost, roads))),
            CostItem("Crane pads, estimated", len(pads), "each", sum(pads)),
            CostItem("Levelling, flares and turning areas, estimated", 1, "sum", sum(map(sum, costs.values()))),
            CostItem("Clearing, estimated", *clearing[1:]),
        ]
        return [item for item in items if item.cost]
    items = [
        CostItem(name, sum(road.length_m for road in some) / 1000, "km", sum(map(rates.surface_cost, some)))
        for name, is_upgrade in (("Access roads", False), ("Track upgrades", True))
        for some in [[road for road in roads if road.is_upgrade == is_upgrade]]
    ]
    items += [
        CostItem("Road earthworks", sum(r.earthworks_m3 for r in roads), "m³", sum(map(rates.earthworks_cost, roads))),
        CostItem("Road crossings", sum(r.crossings for r in roads), "each", sum(r.crossing_fees for r in roads)),
        CostItem("Entrances", entrances * bool(rates.entrance), "each", entrances * rates.entrance),
        clearing,
    ]
    paved_m2 = sum(area.paved_m2 for area in quantities.areas if area.kind == "road_areas")
    for kind, own in costs.items():
        amount, unit = (paved_m2, "m²") if kind == "road_areas" else (len(own), "each")
        items += [CostItem(_AREA_ITEMS[kind], amount, unit, sum(own))] if sum(own) else []
    return [item for item in items if item.quantity]
