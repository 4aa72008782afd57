"""Builds the wind of a project with `[flow]`, by carrying each mast's climate over the ground."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.energy.density import standard_density
from gisfarm.energy.speed_bins import equal_energy_factor
from gisfarm.energy.turbine import TurbineType
from gisfarm.geo.raster import Raster
from gisfarm.geo.surface import Surface
from gisfarm.model.calibration import fit_to_masts
from gisfarm.model.flow_site import OPEN_LAND_M, FlowSite, build_flow_site, spread_over
from gisfarm.model.wind import build_wind, check_wind
from gisfarm.project.schema import Project
from gisfarm.project.wind import MastSettings, StatedSpeed, WindSettings
from gisfarm.readers.gis.crs import parse_crs
from gisfarm.readers.site.terrain import read_elevation
from gisfarm.readers.sources import about
from gisfarm.readers.turbines.curves import read_turbine_types
from gisfarm.site.extent import Extent
from gisfarm.wind.climate import WindResource, mean_speed_ms
from gisfarm.wind.flow.assessment import cross_predictions, rms_error_pct
from gisfarm.wind.flow.hills import speed_spread_pct
from gisfarm.wind.flow.masts import MastClimate
from gisfarm.wind.flow.resource import MICROSCALE_CELL_M, CarriedWind, FlowWind, ScaledWind
from gisfarm.wind.flow.ruggedness import RIX_LIMIT_PCT
from gisfarm.wind.profile import LogLaw, PowerLaw, ratio
from gisfarm.wind.resource import GriddedWind, MappedWind, UniformWind
from gisfarm.wind.stated import RescaledWind, unscaled

_HILLS_MATTER_PCT = 4.0
_POOR_PREDICTION_PCT = 5.0
_SHELTERED = 0.8
_MAP_DISAGREES = 0.05


def build_flow(
    project: Project,
    crs: pyproj.CRS,
    area: shapely.Geometry,
    bounds: Bounds,
    notes: Notes,
    also_xy: Floats | None = None,
) -> FlowWind:
    """Build the wind over the terrain. `area` is the site, and `bounds` surround the turbines.

    `also_xy` are further places at which the wind is needed.
    """
    problems = Problems()
    types: tuple[TurbineType, ...] = ()
    with problems.caught():
        types = read_turbine_types(project, Notes())
    heights_m = [project.wind.height_m, *(m.height_m for m in project.wind.masts), *(t.hub_height_m for t in types)]
    with problems.caught():
        site = build_flow_site(project, crs, area, min(filter(None, heights_m), default=100.0), notes, also_xy)
    if problems.found:
        with problems.caught():
            check_wind(project, Notes())
    problems.raise_any()
    model, settings = site.model, project.wind
    follows = "air_density" not in project.wind.model_fields_set
    if follows:
        settings = settings.model_copy(update={"air_density": _site_density(site, types, notes)})
    if model.cover and project.wind.is_generalised:
        settings = settings.model_copy(update={"roughness_m": model.roughness_m})
    varies = not model.is_uniform or bool(project.wind.masts)
    of_cover = LogLaw(model.roughness_m) if model.cover else None
    build = partial(build_wind, project, crs, bounds)
    without_flow = build(notes, settings=settings, varies=varies, fallback=of_cover)
    plain = unscaled(without_flow)
    assert isinstance(plain, UniformWind | MappedWind | GriddedWind)
    if isinstance(plain, GriddedWind) and project.wind.masts:
        raise InputError("wind.masts: the resource grid already gives the wind everywhere. Remove one of the two.")
    masts = () if isinstance(plain, GriddedWind) else _masts(settings, plain, site, types[0], build, notes)
    if project.calibration and project.calibration.exposure and len(masts) > 1:
        model = fit_to_masts(model, masts, notes)
        site = replace(site, model=model)
    carried = _carried(plain, site, masts, notes)
    if isinstance(without_flow, RescaledWind) and isinstance(stated := settings.mean_speed, StatedSpeed):
        xy = masts[0].xy
        carried = (
            replace(without_flow, wind=carried)
            if xy is None
            else RescaledWind.to_mean(carried, xy, stated.speed_ms, stated.height_m)
        )
    wind = FlowWind(carried, without_flow, model, masts, settings.air_density, standard_density if follows else None)
    if masts:  # and not a resource grid, whose speeds are its own
        at_site = {"the site": float(np.median(wind.rix_pct(spread_over(area, 40))))}
        at_masts = zip((mast.name for mast in masts), wind.rix_pct(wind.mast_xy), strict=False)
        _note_ruggedness(at_site | dict(at_masts), notes)
        _note_shelter(wind, notes)
    _note_predictions(wind, notes)
    return wind


def check_mast(project: Project, notes: Notes) -> None:
    """Check the terrain at a mast in a stated CRS, for a project that does not say where its site is."""
    location, source = project.wind.location, project.site.elevation
    if not (project.flow and project.crs and source and isinstance(location, tuple)) or project.wind.is_generalised:
        return
    crs, area = parse_crs(project.crs), shapely.Point(location).buffer(500)
    try:
        read_elevation(source, Extent(crs, area, area.bounds), Notes())
    except InputError as error:
        raise InputError(
            f"wind.location: the mast, at ({location[0]:.0f}, {location[1]:.0f}), is outside the terrain or on "
            f"nodata, or the terrain cannot be read there. Correct the location, or mend this: {error}"
        ) from None
    site = build_flow_site(project, crs, area, 100.0, Notes())
    _note_ruggedness({project.wind.name: float(site.model.rix_pct(np.array([location], float))[0])}, notes)


def _site_density(site: FlowSite, types: tuple[TurbineType, ...], notes: Notes) -> float:
    hubs_m = site.model.terrain.height_m(spread_over(site.area, 400)) + types[0].hub_height_m
    thin, usual, dense = standard_density(np.percentile(hubs_m, [100, 50, 0]))
    notes.info(
        "wind.air_density",
        f"It follows each hub's height above the sea, by the standard atmosphere: {thin:.3f} to {dense:.3f} kg/m³.",
    )
    return round(float(usual), 3)


def _masts(
    settings: WindSettings,
    plain: UniformWind | MappedWind,
    site: FlowSite,
    turbine: TurbineType,
    build: Callable[..., WindResource],
    notes: Notes,
) -> tuple[MastClimate, ...]:
    problems = Problems()
    if settings.is_generalised:
        return (MastClimate(settings.name, None, plain.climate, plain.profile),)
    if "wind.location" not in site.masts:
        raise InputError("wind.location: [flow] must know where the wind was measured. Add location = [x, y].")
    masts = [_placed(settings.name, site.masts["wind.location"], plain)]
    for further in settings.masts:
        key = f"wind.masts.{further.name}"
        with problems.caught(), about(key):
            own = Notes()
            wind = build(own, settings=_settings_of(further, settings), varies=True, fallback=plain.profile)
            for level, subject, message in own.entries:
                if subject != "wind.north":
                    (notes.warn if level == "warning" else notes.info)(key, message)
            if not isinstance(wind, UniformWind):
                raise InputError("it is a resource grid, not the climate of one mast. Give a series or a table.")
            mast = _placed(further.name, site.masts[f"{key}.location"], wind)
            lift = float(ratio(mast.profile, mast.climate.height_m, turbine.hub_height_m))
            masts.append(replace(mast, energy_factor=equal_energy_factor(mast.climate, plain.climate, lift, turbine)))
    problems.raise_any()
    return tuple(masts)


def _placed(name: str, xy: Floats, wind: UniformWind | MappedWind) -> MastClimate:
    """Return the mast's climate. A power law is the mast's own shear, while a log law holds for flat ground."""
    return MastClimate(name, xy, wind.climate, wind.profile, isinstance(wind.profile, PowerLaw))


def _settings_of(mast: MastSettings, first: WindSettings) -> WindSettings:
    own = {key: getattr(mast, key) for key in ("series", "table", "exclude", "height_m")}
    shear = first.shear if mast.shear is None else mast.shear
    return first.model_copy(update=own | {"shear": shear, "mean_speed": None})


def _carried(plain: WindResource, site: FlowSite, masts: tuple[MastClimate, ...], notes: Notes) -> WindResource:
    if isinstance(plain, GriddedWind):
        notes.info(
            "flow",
            "The resource grid holds the hills already, so its speeds are used as they are. [flow] adds only "
            "wakes that follow the ground, air density, inflow angles and RIX.",
        )
        return plain
    carried = CarriedWind(site.model, masts)
    if not isinstance(plain, MappedWind):
        return carried
    assert isinstance(plain.mean_speed_ms, Raster)
    cell_m = plain.mean_speed_ms.cell_m
    hills = f"and the hills that are smaller than its cells of {cell_m:.0f} m" * bool(cell_m > MICROSCALE_CELL_M)
    notes.info(
        "flow",
        "wind.mean_speed sets the mean speed, so no hill counts twice. [flow] adds how the wind varies with "
        f"direction and height{', ' + hills if hills else ''}.",
    )
    scaled = ScaledWind(carried, plain.mean_speed_ms, plain.map_height_m)
    for mast in (mast for mast in masts if mast.xy is not None):
        place = np.array([mast.xy]), np.array([mast.climate.height_m])
        if abs(error := mean_speed_ms(scaled, *place)[0] / mean_speed_ms(carried, *place)[0] - 1) > _MAP_DISAGREES:
            notes.warn(
                "wind.mean_speed",
                f"It gives {100 * abs(error):.0f} % {'more' if error > 0 else 'less'} wind at {mast.name} than was "
                "measured there, and the raster is what counts. To go by the mast, remove wind.mean_speed.",
            )
    return scaled


def _note_ruggedness(found: dict[str, float], notes: Notes) -> None:
    listed = ", ".join(f"{pct:.1f} % at {name}" for name, pct in found.items())
    if max(found.values()) <= RIX_LIMIT_PCT:
        notes.info("flow", f"The ruggedness index (RIX) is {listed}.")
        return
    notes.warn(
        "flow",
        f"The ground is steep: the ruggedness index (RIX) is {listed}. Above {RIX_LIMIT_PCT:g} % a linear flow "
        "model is out of its range, and speeds can be wrong by 10 % or more. Measure near the turbines, or give a "
        "resource grid from CFD.",
    )


def _note_shelter(wind: FlowWind, notes: Notes) -> None:
    for mast, xy in zip(wind.masts, wind.mast_xy, strict=False):
        if (speed_up := wind.speed_up(xy[None], np.array([mast.climate.height_m]))[0]) < _SHELTERED:
            notes.warn(
                "flow",
                f"{mast.name} is sheltered: the model gives it {100 * (1 - speed_up):.0f} % less wind than flat ground "
                "has, and raises every turbine's wind to match. Check its location, or measure in a more open place.",
            )


def _note_predictions(wind: FlowWind, notes: Notes) -> None:
    if not (rows := cross_predictions(wind)):
        return
    worst = max(rows, key=lambda row: abs(row.error_pct))
    message = (
        f"The masts predict each other's mean speed with an RMS error of {rms_error_pct(rows):.1f} %. The worst is "
        f"{worst.from_id} to {worst.to_id}, at {worst.error_pct:+.1f} %."
    )
    if abs(worst.error_pct) <= _POOR_PREDICTION_PCT:
        notes.info("wind.masts", message)
        return
    advice = "Check their places and heights, and that their records cover the same period or have [long_term]."
    notes.warn("wind.masts", f"{message} {advice}")


def note_hills(
    project: Project, wind: WindResource, ground: Surface | None, area: shapely.Geometry, hub_m: float, notes: Notes
) -> None:
    """Warn if the site is hilly but the project gives every place the same wind."""
    if project.wind.location and not project.flow:
        notes.info("wind.location", "It changes nothing without [flow].")
    if ground is None or not isinstance(wind, UniformWind):
        return
    spread_pct = speed_spread_pct(ground, area, hub_m, project.wind.roughness_m or OPEN_LAND_M)
    if spread_pct > _HILLS_MATTER_PCT:
        needs = "[flow]" if project.wind.is_generalised else "[flow] and wind.location"
        notes.warn(
            "flow",
            f"Hills are ignored, though the wind on this site's high ground is about {spread_pct:.0f} % faster "
            f"than on its low ground. Add {needs}.",
        )
