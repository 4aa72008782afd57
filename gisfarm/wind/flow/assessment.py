"""The flow model's results at turbines and masts, and warnings where it is out of its range."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import Floats
from gisfarm.core.notes import Notes, list_names
from gisfarm.site.turbines import Turbines
from gisfarm.wind.climate import WindResource
from gisfarm.wind.flow.masts import predicted_ms
from gisfarm.wind.flow.resource import FlowWind
from gisfarm.wind.flow.ruggedness import RIX_LIMIT_PCT

_FAR_FROM_MAST_M = 10_000.0
_MOST_NAMED = 8


class TurbineFlow(NamedTuple):
    """The flow at each hub. `delta_rix_pct` is the ruggedness index less the nearest mast's, if a mast has a place."""

    speed_up: Floats
    rix_pct: Floats
    air_density: Floats
    delta_rix_pct: Floats | None


class CrossPrediction(NamedTuple):
    """One mast's mean speed, as the flow model predicts it from another mast."""

    from_id: str
    to_id: str
    distance_m: float
    delta_rix_pct: float
    predicted_ms: float
    measured_ms: float

    @property
    def error_pct(self) -> float:
        return 100 * (self.predicted_ms / self.measured_ms - 1)


def flow_at_turbines(wind: WindResource, xy: Floats, hub_height_m: Floats) -> TurbineFlow | None:
    """Return the flow at these hubs, or None if the wind has no flow model."""
    if not isinstance(wind, FlowWind):
        return None
    rix_pct, delta_pct = wind.rix_pct(xy), None
    if len(wind.mast_xy):
        delta_pct = rix_pct - wind.rix_pct(wind.mast_xy)[cdist(xy, wind.mast_xy).argmin(axis=1)]
    return TurbineFlow(wind.speed_up(xy, hub_height_m), rix_pct, wind.density(xy, hub_height_m), delta_pct)


def cross_predictions(wind: FlowWind) -> list[CrossPrediction]:
    """Predict each mast's mean speed from each of the other masts."""
    xy, found = wind.mast_xy, []
    rix_pct = wind.rix_pct(xy)
    for i, j in permutations(range(len(xy)), 2):
        source, target = wind.masts[i], wind.masts[j]
        speed_ms = float(predicted_ms(source, wind.model, xy[[j]], target.climate.height_m)[0])
        distance_m, delta_pct = float(np.linalg.norm(xy[j] - xy[i])), rix_pct[j] - rix_pct[i]
        found.append(CrossPrediction(source.name, target.name, distance_m, delta_pct, speed_ms, target.mean_ms))
    return found


def rms_error_pct(predictions: list[CrossPrediction]) -> float:
    return float(np.sqrt(np.mean([each.error_pct**2 for each in predictions])))


def note_flow_range(wind: WindResource, turbines: Turbines, flow: TurbineFlow | None, notes: Notes) -> None:
    """Warn of turbines on ground that is too rugged for the flow model, or too far from a mast."""
    if flow is None or not isinstance(wind, FlowWind) or not wind.masts:
        return
    ids = np.array(turbines.ids)
    delta_pct = flow.rix_pct if flow.delta_rix_pct is None else flow.delta_rix_pct
    steep = np.maximum(flow.rix_pct, np.abs(delta_pct)) > RIX_LIMIT_PCT
    if steep.any():
        message = (
            f"The flow model is out of its range at {list_names(ids[steep], _MOST_NAMED)}, where the ruggedness index "
            f"(RIX) reaches {flow.rix_pct[steep].max():.1f} %."
        )
        worst = delta_pct[np.abs(delta_pct).argmax()]
        if len(wind.mast_xy) and abs(worst) > RIX_LIMIT_PCT:
            side, bias = ("higher", "overstates") if worst > 0 else ("lower", "understates")
            message += f" Against the mast's it is up to {abs(worst):.0f} points {side}, so the"
            message += f" model probably {bias} the wind there."
        notes.warn("flow", message)
    if len(wind.mast_xy):
        distance_m = cdist(turbines.layout.xy, wind.mast_xy).min(axis=1)
        if far := list_names(ids[distance_m > _FAR_FROM_MAST_M], _MOST_NAMED):
            notes.warn(
                "flow",
                f"The nearest mast is up to {distance_m.max() / 1000:.0f} km from {far}. The model knows "
                "nothing of how the region's wind changes over that distance: add a mast, or wind.mean_speed.",
            )
