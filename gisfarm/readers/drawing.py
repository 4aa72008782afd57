"""Reads the files that `[drawing]` names: the logo, a catalogue and place names."""

import io
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyproj
import shapely

from gisfarm.core.arrays import Bounds
from gisfarm.core.errors import InputError, Problems
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.project.drawing import DrawingSettings
from gisfarm.project.sources import File, Source
from gisfarm.readers.gis.attributes import frame_columns, text_of
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.languages import read_catalogue, shipped_language
from gisfarm.readers.sources import about, paths_of
from gisfarm.readers.tables.columns import Role

_LOGO_PX = 700
_PLACES_REACH_M = 40_000.0
_MOST_PLACES = 3000
_NAME = Role("name", ("name", "place_name", "label", "text"), resembles="nam|nom")
_POPULATION = Role("population", ("population", "pop", "inhabitants"))


class PlaceName(NamedTuple):
    name: str
    population: float
    point: shapely.Point


class DrawingFiles(NamedTuple):
    """What a result keeps of the files, so that its sheets can be drawn without them."""

    logo_png: bytes = b""
    catalogue: str = ""
    places: tuple[PlaceName, ...] = ()


def read_drawing(settings: DrawingSettings, crs: pyproj.CRS, site: Bounds, notes: Notes) -> DrawingFiles:
    """Read and check the files, or raise one InputError with every problem."""
    found, problems = DrawingFiles(), Problems()
    with problems.caught():
        if isinstance(settings.language, Path):
            found = found._replace(catalogue=read_catalogue(settings.language, notes))
        else:
            shipped_language(settings.language)
    if settings.logo:
        with problems.caught(), about("drawing.logo", settings.logo):
            found = found._replace(logo_png=_logo_png(settings.logo))
    if settings.place_names:
        with problems.caught(), about("drawing.place_names", settings.place_names):
            found = found._replace(places=_place_names(settings.place_names, crs, site, notes))
    problems.raise_any()
    return found


def _logo_png(logo: File) -> bytes:
    """Return the picture upright, no larger than print needs, and without its metadata."""
    from PIL import Image, ImageFile, ImageOps

    path, fix = paths_of(logo, "raster")[0], "Save the logo as a PNG or JPEG picture."
    if logo.path.is_dir():
        raise InputError("it is a folder. Name the picture itself.")
    if path.suffix.lower() in (".svg", ".pdf", ".eps", ".ai", ".dwg", ".dxf"):
        raise InputError(f"it is a vector drawing, which the sheets cannot hold. {fix}")
    # WeasyPrint, once imported, makes the whole program accept pictures that are cut short.
    lenient, ImageFile.LOAD_TRUNCATED_IMAGES = ImageFile.LOAD_TRUNCATED_IMAGES, False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(path, formats=("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP")) as opened:
                picture = ImageOps.exif_transpose(opened).convert("RGBA")
    except Image.UnidentifiedImageError:
        raise InputError(f"it is not a picture. {fix}") from None
    except (Image.DecompressionBombError, Image.DecompressionBombWarning):
        raise InputError(f"it has too many pixels. A width of {_LOGO_PX} is enough.") from None
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"the picture cannot be read ({error}). {fix}") from None
    finally:
        ImageFile.LOAD_TRUNCATED_IMAGES = lenient
    picture.thumbnail((_LOGO_PX, _LOGO_PX))
    picture.info.clear()
    picture.save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


def _place_names(source: Source, crs: pyproj.CRS, site: Bounds, notes: Notes) -> tuple[PlaceName, ...]:
    """Return the named features round the site as points, the nearest first."""
    subject, reach = "drawing.place_names", padded(site, _PLACES_REACH_M)
    features = open_features(source, notes, subject, preferred_layer="place_names")
    features.refuse_misplaced(crs, reach)
    found = features.read(crs, reach)
    found = found[found.intersects(shapely.box(*reach))]
    if found.empty:
        raise InputError(
            f"it has no feature within {_PLACES_REACH_M / 1000:g} km of the site. Check the file, its CRS and `where`."
        )
    features.describe(found.geometry.to_numpy())
    columns = frame_columns(found, source, (_NAME, _POPULATION), notes, subject)
    names, size = found[columns.require(_NAME).name].map(text_of).to_numpy(), columns.find(_POPULATION)
    people = pd.to_numeric(found[size.name], errors="coerce").to_numpy(float) if size else np.full(len(found), np.nan)
    points = found.representative_point().to_numpy()
    order = np.argsort(shapely.distance(points, shapely.box(*site).centroid), kind="stable")
    return tuple(PlaceName(names[i], people[i], points[i]) for i in order if names[i])[:_MOST_PLACES]
