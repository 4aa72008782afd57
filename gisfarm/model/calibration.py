"""Corrects the wind of a project with `[calibration]`, by its running turbines or by its masts."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from gisfarm.core.arrays import HOURS_PER_YEAR, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes, list_names
from gisfarm.energy.calibration import LEAST_FOR_EXPOSURE, Calibration, calibrate, needed_log_factors
from gisfarm.energy.model import EnergyModel
from gisfarm.geo.bounds import around, padded
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.site.terrain import read_elevation
from gisfarm.readers.turbines.references import MOST_NAMED, SUBJECT
from gisfarm.site.extent import Extent
from gisfarm.site.turbines import Layout, Neighbours, ReferenceTurbines
from gisfarm.wind.calibration import CalibratedWind, Correction, Exposure, left_out
from gisfarm.wind.climate import WindResource, mean_speed_ms
from gisfarm.wind.flow.masts import MastClimate, predicted_ms
from gisfarm.wind.flow.model import FlowModel
from gisfarm.wind.flow.resource import FlowWind
from gisfarm.wind.flow.terrain import MARGIN_M, FlowTerrain

_SAME_TOWER_M, _WAKES_MATTER_M = 50.0, 2000.0
_OUTLIER, _LARGE_CORRECTION, _POOR_FIT_PCT = 0.2, 0.2, 10.0
_LEAST_MASTS = 2


def fit_to_turbines(
    project: Project, references: ReferenceTurbines, energy: EnergyModel, extent: Extent, notes: Notes
) -> tuple[WindResource, Calibration]:
    """Return the corrected wind, and the fit."""
    wind, (trial, references) = energy.wind, _as_they_stand(energy, references)
    wants_exposure = bool(project.calibration and project.calibration.exposure)
    terrain = wind.model.terrain if isinstance(wind, FlowWind) else None
    if wants_exposure and project.site.elevation and not terrain:
        terrain = _read_terrain(project.site.elevation, references.layout.xy, extent)
    _require_data(trial, references, terrain)
    needed = needed_log_factors(trial, references)
    _refuse_unexplained(trial, references, needed)
    exposure = Exposure(terrain.grid) if wants_exposure and terrain else None
    exposure_m = exposure.at(references.layout.xy) if exposure else np.zeros(len(needed))
    fit = calibrate(trial, references, _without_outliers(references, needed, notes), exposure_m)
    _note_fit(fit, has_ground=terrain is not None, notes=notes)
    if isinstance(wind, FlowWind):
        return replace(wind, carried=CalibratedWind(wind.carried, fit.correction, exposure)), fit
    return CalibratedWind(wind, fit.correction, exposure), fit


def _read_terrain(source: Source, xy: Floats, extent: Extent) -> FlowTerrain:
    core = around(extent.area.bounds, *np.tile(xy, 2))
    ground = read_elevation(source, replace(extent, view=padded(core, MARGIN_M + 200)), Notes())
    return FlowTerrain.around(ground, core, np.inf, None)


def _as_they_stand(energy: EnergyModel, references: ReferenceTurbines) -> tuple[EnergyModel, ReferenceTurbines]:
    """Give each turbine a type with its own hub height, and keep as neighbours only those that it does not list."""
    layout, types, others = references.layout, list(energy.types), energy.neighbours
    kind, stated = layout.kind.copy(), np.isfinite(references.hub_height_m)
    for base, hub_m in sorted(set(zip(layout.kind[stated], references.hub_height_m[stated], strict=True))):
        kind[(layout.kind == base) & (references.hub_height_m == hub_m)] = len(types)
        types.append(replace(types[base], hub_height_m=float(hub_m)))
    apart = cdist(others.layout.xy, layout.xy).min(axis=1) > _SAME_TOWER_M
    kept = Layout(others.layout.xy[apart], others.layout.kind[apart])
    neighbours = Neighbours(kept, others.hub_height_m[apart], others.rotor_diameter_m[apart])
    trial = EnergyModel(tuple(types), energy.wind, energy.wake, energy.elevation, neighbours)
    return trial, replace(references, layout=Layout(layout.xy, kind))


def _require_data(trial: EnergyModel, references: ReferenceTurbines, terrain: FlowTerrain | None) -> None:
    xy, ids, wind = references.layout.xy, np.array(references.ids), trial.wind
    unknown = np.isnan(mean_speed_ms(wind, xy, references.layout.each(trial.types, "hub_height_m")))
    if terrain:
        unknown |= ~terrain.known.ravel()[terrain.cells(xy)] & np.isfinite(references.measured_mwh)
    if unknown.any():
        raise InputError(
            f"{SUBJECT}: the terrain or the map of the wind has no value at {list_names(ids[unknown], MOST_NAMED)}. "
            "Give one that covers them, or leave them out."
        )


def _refuse_unexplained(trial: EnergyModel, references: ReferenceTurbines, needed: Floats) -> None:
    measured_mwh = references.measured_mwh
    if not (odd := np.flatnonzero(np.isnan(needed) & np.isfinite(measured_mwh))).size:
        return
    full_mwh = references.layout.each(trial.types, "rated_kw") * HOURS_PER_YEAR / 1000
    listed = (
        f"{references.ids[i]} ({measured_mwh[i]:,.6g} MWh, {100 * measured_mwh[i] / full_mwh[i]:,.0f} % of full power)"
        for i in odd
    )
    raise InputError(
        f"{SUBJECT}: no wind between half and twice the project's explains the energy of "
        f"{list_names(listed, MOST_NAMED)}. Check that `measured_mwh` is in MWh and for a whole year, and check the "
        "`model`. To use a turbine only for its wake, empty its `measured_mwh`."
    )


def _without_outliers(references: ReferenceTurbines, needed: Floats, notes: Notes) -> Floats:
    odd = np.abs(needed - np.nanmedian(needed)) > _OUTLIER
    if not odd.any() or 2 * odd.sum() >= np.isfinite(needed).sum():  # with no majority, none can be called wrong
        return needed
    notes.warn(
        SUBJECT,
        f"{list_names(np.array(references.ids)[odd], MOST_NAMED)}: left out of the fit, as that energy takes a wind "
        f"that is over {100 * _OUTLIER:.0f} % from what the other turbines show. Check for downtime, curtailment or a "
        "wrong `model`.",
    )
    return np.where(odd, np.nan, needed)


def _note_fit(fit: Calibration, *, has_ground: bool, notes: Notes) -> None:
    count, correction = int(fit.used.sum()), fit.correction
    message = f"Speeds are multiplied by {np.exp(correction.level):.3f} to fit {count} turbine{'s' * (count > 1)}"
    if correction.slope_per_m:
        message += f", and change by {correction.pct_per_10_m:+.1f} % for each 10 m of exposure."
    elif has_ground:
        message += "." + f" Exposure is fitted only from {LEAST_FOR_EXPOSURE}." * (count < LEAST_FOR_EXPOSURE)
    else:
        message += ". Exposure is fitted only with site.elevation."
    if count > 1:
        message += f" Each one's energy is predicted from the others with an RMS error of {fit.rms_error_pct:.1f} %."
    notes.info("calibration", message)
    if abs(correction.level) > _LARGE_CORRECTION:
        notes.warn(
            "calibration",
            f"The turbines show {100 * np.expm1(correction.level):+.0f} % of wind speed against the project's, which "
            "is much. Check `measured_mwh`, the power curves, and the wind's height and unit.",
        )
    if (poor := np.flatnonzero(fit.used & (np.abs(fit.left_out_error_pct) > _POOR_FIT_PCT))).size:
        listed = (f"{fit.references.ids[i]} ({fit.left_out_error_pct[i]:+.0f} %)" for i in poor)
        notes.warn(
            SUBJECT,
            f"The other turbines predict the energy of {list_names(listed, MOST_NAMED)} poorly. Check for downtime, "
            "curtailment, forest, and turbines nearby that are not listed.",
        )


def note_missing_wakes(references: ReferenceTurbines, listed_xy: Floats, area: shapely.Geometry, notes: Notes) -> None:
    """Warn of reference turbines near the site that are not among `listed_xy`, the turbines that cast wakes on it."""
    xy = references.layout.xy
    missing = cdist(xy, listed_xy).min(axis=1, initial=np.inf) > _SAME_TOWER_M
    near = shapely.dwithin(area, shapely.points(xy), _WAKES_MATTER_M)
    if names := list_names(np.array(references.ids)[missing & near], MOST_NAMED):
        notes.warn(
            SUBJECT,
            f"{names}: near the site, but casting no wake on the farm. List those that will keep running in "
            "layout.neighbours or layout.existing too.",
        )


def fit_to_masts(model: FlowModel, masts: tuple[MastClimate, ...], notes: Notes) -> FlowModel:
    """Return the flow model with a term for exposure, fitted to how the masts' mean speeds differ."""
    xy, exposure = np.array([mast.xy for mast in masts]), Exposure(model.terrain.grid)
    carried_ms = [predicted_ms(masts[0], model, xy[[i]], mast.climate.height_m)[0] for i, mast in enumerate(masts)]
    needed, exposure_m = np.log(np.array([mast.mean_ms for mast in masts]) / carried_ms), exposure.at(xy)
    correction = replace(Correction.fitted(needed, exposure_m, _LEAST_MASTS), level=0.0)
    error_pct = 100 * np.sqrt(np.mean((left_out(needed, exposure_m, _LEAST_MASTS) - needed) ** 2))
    notes.info(
        "calibration",
        f"By the masts, speeds change by {correction.pct_per_10_m:+.1f} % for each 10 m of exposure. Each mast's mean "
        f"speed is predicted from the others with an RMS error of {error_pct:.1f} %. `mast_predictions` includes this "
        "fit, and so looks better than that.",
    )
    return model.with_factor(lambda at: correction.factor_at(exposure, at))
