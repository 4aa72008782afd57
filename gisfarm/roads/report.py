"""The rows, costs and figures of the roads stage."""

from collections.abc import Sequence

import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.parts import Figure, Part
from gisfarm.core.violations import Violation
from gisfarm.costs.items import CostItem
from gisfarm.roads.pads import Pad
from gisfarm.roads.quantities import Road


def road_id(index: int) -> str:
    return f"R{index + 1:02d}"


def roads_part(roads: Sequence[Road], entrances: int, entrance_cost: float) -> Part:
    rows = [
        {
            "road_id": road_id(i),
            "kind": road.kind,
            "length_m": road.line.length,
            "max_grade_pct": None if road.max_grade in (None, np.inf) else 100 * (road.max_grade or 0),
            "earthworks_m3": road.earthworks_m3,
            "crossings": road.crossings,
            "cost": road.cost,
            "geometry": road.line,
        }
        for i, road in enumerate(roads)
    ]
    new, upgraded = ([r for r in roads if (r.kind == "upgrade") == wanted] for wanted in (False, True))
    costs = [
        CostItem("Access roads", _length_m(new) / 1000, "km", sum(r.surface_cost for r in new)),
        CostItem("Track upgrades", _length_m(upgraded) / 1000, "km", sum(r.surface_cost for r in upgraded)),
        CostItem("Road earthworks", sum(r.earthworks_m3 for r in roads), "m³", sum(r.earthworks_cost for r in roads)),
        CostItem("Road crossings", sum(r.crossings for r in roads), "each", sum(r.crossing_cost for r in roads)),
        CostItem("Entrances", entrances * bool(entrance_cost), "each", entrances * entrance_cost),
    ]
    return Part(
        rows={"roads": rows},
        costs=[item for item in costs if item.quantity],
        summary={"road_length_m": Figure(_length_m(roads), "m"), "entrance_count": Figure(entrances, "entrances")},
    )


def pads_part(ids: Sequence[str], xy: Floats, pads: Sequence[Pad]) -> Part:
    rows = [
        {"turbine_id": name, "earthworks_m3": pad.earthworks_m3, "cost": pad.cost, "geometry": pad.shape}
        for name, pad in zip(ids, pads, strict=True)
    ]
    message = "has no room for a crane pad clear of exclusions, gaps in `site.elevation` and other pads."
    return Part(
        rows={"crane_pads": rows},
        costs=[CostItem("Crane pads", len(pads), "each", sum(pad.cost for pad in pads))] if pads else [],
        violations=[
            Violation("crane_pad", name, f"{name} {message}", *place.tolist())
            for name, place, pad in zip(ids, xy, pads, strict=True)
            if not pad.fits
        ],
    )


def road_violation(rule: str, roads: Sequence[Road], place: Floats, fault: str) -> Violation:
    name = road_id(int(np.argmin(shapely.distance([road.line for road in roads], shapely.Point(place)))))
    return Violation(rule, name, f"Road {name} {fault}.", *place.tolist())


def _length_m(roads: Sequence[Road]) -> float:
    return float(sum(road.line.length for road in roads))
