"""gisfarm's wake models as PyWake spells them, for the benchmark and the tests."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from py_wake.deficit_models import BastankhahGaussianDeficit, NOJDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.literature.gaussian_models import Niayifar_PorteAgel_2016
from py_wake.rotor_avg_models import AreaOverlapAvgModel
from py_wake.site import UniformSite, XRSite
from py_wake.site.shear import PowerShear
from py_wake.superposition_models import SquaredSum
from py_wake.wind_farm_models import PropagateDownwind
from py_wake.wind_turbines import WindTurbines
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

from gisfarm.energy.turbine import TurbineType
from gisfarm.model.inputs import Inputs
from gisfarm.wind.climate import Climate


def peer_model(
    types: Sequence[TurbineType], climate: Climate, model: str, expansion: float, shear: float = 0.0
) -> PropagateDownwind:
    """On flat ground. PyWake holds a curve's end values beyond its ends, where gisfarm stops the turbine."""
    turbines = WindTurbines(
        [t.name for t in types],
        [t.rotor_diameter_m for t in types],
        [t.hub_height_m for t in types],
        [PowerCtTabular(t.speed_ms, t.power_kw, "kW", t.ct) for t in types],
    )
    turbulence, intensity = climate.turbulence, (("wd", "ws"), np.full(climate.probability.shape, 0.1))
    if turbulence:
        intensity = ("wd", "ws"), turbulence.intensity(climate.direction_deg, climate.speed_ms)
    bins = xr.Dataset(
        {"P": (("wd", "ws"), climate.probability), "TI": intensity},
        {"wd": climate.direction_deg, "ws": climate.speed_ms},
    )
    site = XRSite(bins, interp_method="nearest", shear=PowerShear(climate.height_m, shear) if shear else None)
    if model == "niayifar":
        return Niayifar_PorteAgel_2016(site, turbines)
    if model == "jensen":
        deficit = NOJDeficit(k=expansion, ct2a=ct2a_mom1d, rotorAvgModel=AreaOverlapAvgModel())
    else:
        deficit = BastankhahGaussianDeficit(k=expansion, ct2a=ct2a_mom1d)
    return PropagateDownwind(site, turbines, deficit, SquaredSum())


def peer_mwh(peer: PropagateDownwind, climate: Climate, xy: np.ndarray, **options: Any) -> np.ndarray:
    """Each turbine's waked energy, by PyWake's quickest call, which builds no result object."""
    power_w = peer(*xy.T, wd=climate.direction_deg, ws=climate.speed_ms, return_simulationResult=False, **options)[2]
    return (power_w * climate.probability).sum(axis=(1, 2)) * 8760 / 1e6


def peer_hourly_mw(inputs: Inputs, direction_deg: np.ndarray, speed_ms: np.ndarray) -> np.ndarray:
    """The farm's waked power in each step, by PyWake's time series, for a project with one hub height and no shear."""
    wake, hub_m = inputs.energy.wake, np.array([inputs.types[0].hub_height_m])
    peer = peer_model(inputs.types, inputs.wind.climate, wake.name, float(wake.expansion(hub_m)[0]))
    peer.site = UniformSite(ti=(inputs.project.wind.turbulence_pct or 10) / 100)
    x, y = inputs.site.given.layout.xy.T
    return peer(x, y, wd=direction_deg, ws=speed_ms, time=True, return_simulationResult=False)[2].sum(axis=(0, 2)) / 1e6
