"""Checks that a project has the data that its rules need, and warns of tables that its data calls for."""

import numpy as np

from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_TURBINES
from gisfarm.core.notes import Notes
from gisfarm.energy.density import standard_density
from gisfarm.energy.wakes.models import MODELS, model_name
from gisfarm.project.schema import Project
from gisfarm.readers.wind.turbulence import require_turbulence
from gisfarm.wind.climate import Climate
from gisfarm.wind.iec import CATEGORIES

_SHORT_YEARS = 3
_HIGH_GROUND_M = 400


def check_rules(project: Project) -> None:
    """Refuse a rule that has no data behind it, since it would pass in silence."""
    site, soil, count = project.site, project.soil, project.layout.count
    noise, visibility = project.noise, project.visibility
    lacks_homes = not (site.homes or project.permit_rules)
    faults = {
        "site.max_slope_pct: it needs site.elevation. Add that, or remove the limit.": (
            site.max_slope_pct and not site.elevation
        ),
        "site.max_tip_elevation_m: it needs site.elevation. Add that, or remove the ceiling.": (
            site.max_tip_elevation_m is not None and not site.elevation
        ),
        "soil: its rules need soil.bearing. Add that, or remove them.": (
            (soil.min_bearing_kpa or soil.classes) and not soil.bearing
        ),
        f"layout.count: the limit is {MAX_TURBINES:,} turbines. Split the farm.": count and count[1] > MAX_TURBINES,
        "permit_rules: they need site.homes. Add that, or remove the key.": project.permit_rules and not site.homes,
        "noise: it needs site.homes. Add that, or remove [noise].": noise and lacks_homes,
        "flicker: it needs site.homes. Add that, or remove [flicker].": project.flicker and lacks_homes,
        "noise.screening: it needs site.elevation. Add that, or turn it off.": (
            noise and noise.screening and not site.elevation
        ),
        "visibility: it needs site.elevation or visibility.elevation. Add one, or remove [visibility].": (
            visibility and not (site.elevation or visibility.elevation)
        ),
    }
    if found := [message for message, broken in faults.items() if broken]:
        raise InputError(*found)


def note_thin_air(project: Project, ground_m: float, notes: Notes) -> None:
    """Warn if a high site keeps the default density, which is that of sea level."""
    if "air_density" not in project.wind.model_fields_set and ground_m > _HIGH_GROUND_M:
        notes.warn(
            "wind.air_density",
            f"It is left at 1.225 kg/m³, but on ground {ground_m:,.0f} m high the standard atmosphere has "
            f"{standard_density(ground_m + 100):.2f} at a rotor. Set it, or the energy is overstated.",
        )


def check_for_wakes(project: Project, climate: Climate, notes: Notes) -> None:
    name = model_name(project.wake, climate)
    if MODELS[name].needs_turbulence:
        require_turbulence(climate, f'wake.model = "{name}"')
        if project.wake.expansion:
            notes.warn("wake.expansion", f"It is not used: {name} works out k from the turbulence.")


def check_for_yield(project: Project, climate: Climate, notes: Notes) -> None:
    if project.suitability:
        require_turbulence(climate, "[suitability]")
    elif any(turbine.iec_class for turbine in project.turbines):
        notes.warn("suitability", "No turbine is checked against its iec_class. Add [suitability].")
    elif (intensity := _at_15_ms(climate)) > CATEGORIES["B"]:
        notes.warn(
            "suitability",
            f"The turbulence is high, {100 * intensity:.0f} % at 15 m/s, and wakes add to it. Add [suitability] and "
            "turbines.iec_class to keep it within what the turbines bear.",
        )
    measured = climate.basis.measured if climate.basis else None
    if project.calibration and project.calibration.turbines:  # they set the long-term level of the wind
        return
    if climate.basis and climate.basis.origin == "reanalysis":
        guess = " If it was measured, set wind.measured = true." * (project.wind.measured is None)
        notes.warn(
            "wind",
            f"The wind {'seems to be' if guess else 'is'} from a reanalysis, with no mast. On farms that run, energies "
            "from such wind were wrong by up to 22 %. Add [calibration] with turbines that run nearby, or "
            f"measure the wind.{guess}",
        )
    if project.wind.mean_speed:
        if project.long_term:
            notes.info("long_term", "wind.mean_speed sets the mean speed, so this corrects only the climate's shape.")
    elif measured and not project.long_term and (months := measured.hours.sum() / 730) < 12 * _SHORT_YEARS:
        notes.warn(
            "long_term",
            f"The wind is that of only {months:.0f} month{'s' * (round(months) != 1)}, and one year's energy can be "
            "10 % from the next. Add [long_term] with a reanalysis or a station.",
        )


def _at_15_ms(climate: Climate) -> float:
    if climate.turbulence is None:
        return 0.0
    return float(
        climate.probability.sum(axis=1) @ climate.turbulence.intensity(climate.direction_deg, np.array([15.0]))[:, 0]
    )
