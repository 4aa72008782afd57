"""Sites the substations for each voltage and each number of them, and chooses the best."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.effort import Effort
from gisfarm.core.errors import InfeasibleError
from gisfarm.electrical import checks
from gisfarm.electrical.names import fresh_ids
from gisfarm.electrical.search_rates import ElectricalSettings
from gisfarm.electrical.siting.options import Option, OptionCosts, Siting, best_siting, price_option
from gisfarm.electrical.siting.several import site_several
from gisfarm.electrical.siting.single import site_single
from gisfarm.electrical.siting.spots import substation_spots
from gisfarm.electrical.siting.trials import SitingProblem, Trials, Wiring
from gisfarm.energy.turbine import TurbineType


@dataclass(frozen=True, eq=False)
class SitingRules:
    """Substations stand at the `given` places, or else on `land` and `setback_m` from every turbine."""

    settings: ElectricalSettings
    counts: Sequence[int]
    given: Floats
    land: shapely.Geometry
    setback_m: float
    types: Sequence[TurbineType]


def choose_siting(
    farms: Sequence[SitingProblem], rules: SitingRules, turbine_ids: tuple[str, ...], mean_kw: float, effort: Effort
) -> Siting:
    """Return the best siting. `farms` has the same farm at each voltage, and `mean_kw` is its mean output."""
    choices = list(product(farms, rules.counts))
    if len(choices) == 1:
        return _site(*choices[0], rules, turbine_ids, effort)[0]
    options, feasible = [], list[tuple[Siting, OptionCosts, bool]]()
    for k, (farm, count) in enumerate(choices):
        cable_costs, allowed = farm.ground.cable_costs, effort.share(1 / (len(choices) - k))
        try:
            checks.check_cables(rules.types, cable_costs)
            siting, wiring = _site(farm, count, rules, turbine_ids, allowed)
            wiring = wiring or Trials(farm, rules.given, range(count), allowed).wiring(tuple(range(count)))
            costs, remark = price_option(farm, wiring, siting.connection, rules.settings, mean_kw)
        except InfeasibleError as error:
            options.append(Option(cable_costs, count, None, str(error)))
            if not feasible and k == len(choices) - 1:
                raise
        else:
            options.append(Option(cable_costs, count, costs, remark))
            feasible.append((siting, costs, bool(remark)))
    return best_siting(feasible, tuple(options))


def _site(
    farm: SitingProblem, count: int, rules: SitingRules, turbine_ids: tuple[str, ...], effort: Effort
) -> tuple[Siting, Wiring | None]:
    """Site this many substations. Return also the trial wiring that found the places, unless they are given."""
    cable_costs, ids = farm.ground.cable_costs, fresh_ids("S", count, turbine_ids)
    checks.check_feeder_limit(farm.rated_kw, count, cable_costs)
    if len(rules.given):
        return Siting(ids, rules.given, cable_costs), None
    if count > 1:
        wiring = site_several(farm, substation_spots(rules.land, farm.xy, rules.setback_m, farm.xy[:1]), count, effort)
        return Siting(ids, wiring.tree.xy[wiring.tree.roots], cable_costs), wiring
    study = site_single(farm, rules.land, rules.settings.substation, rules.setback_m, effort)
    return Siting(ids, study.built.xy[None], cable_costs, study.built.connection, study), study.built.wiring
