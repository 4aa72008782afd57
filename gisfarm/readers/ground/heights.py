"""The unit of a survey's heights."""

import pyproj

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.sources import Source
from gisfarm.readers.gis import crs as crss
from gisfarm.readers.gis.attributes import unit_factor


def metres_each(source: Source, stated: str | None, crs: pyproj.CRS, notes: Notes, subject: str) -> float:
    """Return the factor that converts the heights to metres."""
    factor = unit_factor(source.units, stated, "length", notes, subject) or crss.height_unit_m(crs)
    if factor is None and crss.in_feet(crs):
        raise InputError(
            "its CRS is in feet, and it does not say what its heights are in. "
            'Add units = "ft", "us-ft" or "m" to the source.'
        )
    if factor is None:
        notes.info(subject, 'It states no unit, so heights are taken as metres; for feet, add units = "ft".')
    elif factor != 1:
        notes.info(subject, f"Heights are converted to metres, at {factor:.6g} m each.")
    return factor or 1.0
