"""Electrical settings and layouts that no design can satisfy, each refused with its cause."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InfeasibleError, InputError
from gisfarm.electrical.cable_costs import CableCosts
from gisfarm.electrical.collector.problem import feeder_room, fewest_feeders
from gisfarm.energy.turbine import TurbineType

SAME_PLACE_M = 1.0
_NEEDS = {"weighted-pso": ("substation", "grid.substations"), "tap": ("tap", "grid.lines")}


def check_siting_method(method: str, connections: Sequence[str]) -> None:
    if method in _NEEDS and _NEEDS[method][0] not in connections:
        raise InputError(f"substation.method is {method!r}, which needs {_NEEDS[method][1]}. Give that, or use 'auto'.")


def check_cables(types: Sequence[TurbineType], cable_costs: CableCosts) -> None:
    largest = max(types, key=lambda kind: kind.rated_kw)
    if largest.rated_kw > cable_costs.largest_kw:
        cable = max(cable_costs.cables, key=lambda cable: cable.ampacity_a)
        amps, voltage_kv = cable_costs.amps(np.array([largest.rated_kw]))[0], cable_costs.voltage_kv
        raise InfeasibleError(
            f"Turbine {largest.name} is too big for every cable: its {largest.rated_kw:g} kW are {amps:.0f} A at "
            f"{voltage_kv:g} kV, and the largest cable, {cable.name}, has an ampacity of {cable.ampacity_a:g} A. "
            f"Add a larger one to collector.cables, or raise collector.voltage_kv to "
            f"{np.ceil(10 * voltage_kv * amps / cable.ampacity_a) / 10:g} or more."
        )


def check_feeder_limit(rated_kw: Floats, substations: int, cable_costs: CableCosts) -> None:
    needed = fewest_feeders(*feeder_room(rated_kw, cable_costs))
    if needed > substations * (cable_costs.settings.max_feeders or needed):
        raise too_few_feeders(len(rated_kw), -(-needed // substations), cable_costs)


def too_few_feeders(turbines: int, enough: int, cable_costs: CableCosts) -> InfeasibleError:
    settings = cable_costs.settings
    each = (
        f"{settings.max_turbines_per_feeder} turbines (collector.max_turbines_per_feeder)"
        if settings.max_turbines_per_feeder
        else f"{cable_costs.largest_kw / 1000:.1f} MW (the largest cable)"
    )
    return InfeasibleError(
        f"collector.max_feeders is {settings.max_feeders}, but {turbines} turbines do not fit on so few feeders "
        f"of {each}. Raise it to {enough}, or raise collector.max_turbines_per_feeder or collector.voltage_kv."
    )


def check_substation_count(least: int, turbines: int) -> None:
    if least > turbines:
        raise InputError(f"substation.count is {least}, but there are {turbines} turbines to share. Lower it.")


def check_places(ids: Sequence[str], xy: Floats, turbines: int) -> None:
    """Refuse two things at one position. `ids` and `xy` hold the turbines, then the substations."""
    if len(ids) > 2 * turbines:
        raise InputError(
            f"substation.location gives {len(ids) - turbines} substations for {turbines} turbines, "
            "and each needs a feeder. Give fewer."
        )
    for a, b in sorted(KDTree(xy).query_pairs(SAME_PLACE_M))[:1]:
        fix = "Remove the duplicate." if b < turbines else "Change substation.location."
        raise InputError(f"{ids[a]} and {ids[b]} are at the same position, ({xy[a, 0]:.0f}, {xy[a, 1]:.0f}). {fix}")


def cut_off(names: Sequence[str], barriers: Sequence[str]) -> InfeasibleError:
    closed_by = ", ".join(map(repr, barriers)) or "impassable ground"
    listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
    return InfeasibleError(
        f"No cable can reach a substation from {listed}: the way is closed by "
        f'{closed_by}. Take "cables" out of the exclusion\'s `blocks` and give it a '
        "crossing_cost, or give a substation on each side in substation.location."
    )
