"""The base map under a sheet, made pale so that the design stands out on it."""

from functools import lru_cache

import numpy as np
import pyproj

from gisfarm.core.language import tr
from gisfarm.core.notes import Notes
from gisfarm.outputs.drawing import drawing_of, site_bounds
from gisfarm.outputs.maps.frame import MapFrame
from gisfarm.outputs.result import Result
from gisfarm.readers.basemaps import SUBJECT, Basemap, open_basemap

_PIXEL_MM = 0.14  # on A4; larger paper is read from further away
_LEAST_MEAN_GREY = 188
_MOST_CONTRAST, _MOST_COLOUR = 0.75, 0.55


class Backdrop:
    """A base map in a design's CRS."""

    def __init__(self, basemap: Basemap, crs: pyproj.CRS) -> None:
        self._basemap, self._crs = basemap, crs
        self.credit = tr("Base map: {credit}", credit=basemap.credit or basemap.name)
        self.picture = lru_cache(maxsize=3)(self._picture)  # most sheets of a set show the same ground

    def _picture(self, frame: MapFrame) -> np.ndarray:
        """Return RGBA bytes for the frame's map, bottom row first."""
        left, bottom, right, top = np.array(frame.map_mm) / (_PIXEL_MM * frame.unit)
        size = round(right - left), round(top - bottom)
        return paled(self._basemap.picture(self._crs, frame.ground_m, size)[::-1])


def open_backdrop(design: Result, notes: Notes) -> Backdrop | None:
    """Open the design's base map, if it has one."""
    drawing = drawing_of(design)
    if not drawing.basemap:
        return None
    basemap = open_basemap(drawing.basemap, design.crs, site_bounds(design), notes)
    if not (basemap.credit or drawing.credits):
        notes.warn(
            SUBJECT,
            f"{basemap.name} has no credit, so the sheets give only its name. Most maps' licences ask for one: "
            'add --set drawing.basemap.credit="...".',
        )
    return Backdrop(basemap, design.crs)


def paled(pixels: np.ndarray) -> np.ndarray:
    """Mute a picture's colours and mix it with white: a dark photograph much, and a street map little."""
    sample = pixels[::8, ::8]
    if not sample[..., 3].any():
        return pixels
    darkness = 255 - sample[sample[..., 3] > 0][:, :3].mean()
    contrast = min((255 - _LEAST_MEAN_GREY) / max(darkness, 1), _MOST_CONTRAST)
    colour_kept = _MOST_COLOUR / max(contrast, 0.4)  # what white has not taken away already
    muting = colour_kept * np.eye(3) + (1 - colour_kept) * np.array([[0.3], [0.59], [0.11]])
    pixels = pixels.copy()
    pixels[..., :3] = np.clip(255 - (255 - pixels[..., :3]) @ (contrast * muting).astype(np.float32), 0, 255)
    return pixels
