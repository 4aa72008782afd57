"""LandXML: a surface's own triangles, or else its points, contours and break lines, or else the file's points."""

import fnmatch
from array import array
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers.expat import ExpatError

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_SURFACE_FACES, MAX_TEXT_MB
from gisfarm.core.notes import Notes
from gisfarm.geo.faces import on_faces
from gisfarm.geo.raster import Raster
from gisfarm.project.sources import Source
from gisfarm.readers.gis import crs as crss
from gisfarm.readers.gis.attributes import matching
from gisfarm.readers.gis.vectors import FARTHEST, open_features
from gisfarm.readers.ground import doubts
from gisfarm.readers.ground.heights import metres_each
from gisfarm.readers.ground.survey import surface_of_features
from gisfarm.readers.sources import prj_beside, refuse_options
from gisfarm.readers.tables.accounts import account_for
from gisfarm.readers.xml_files import parse_xml
from gisfarm.site.extent import Extent

_POINTS = "CgPoints"
_UNITS = {"meter": ("m", 1.0), "foot": ("ft", 0.3048), "feet": ("ft", 0.3048), "ussurveyfoot": ("ftUS", 1200 / 3937)}
_ABOUT_THE_FILE = {"Units", "CoordinateSystem", "Project", "Application", "Surfaces", _POINTS}
_EXPORT = "Export it again from its source."


@dataclass(eq=False)
class _Surface:
    """Points are northing, easting and height, as in the file. `loose` are the points and lines of its source data."""

    name: str
    ids: dict[str, int] = field(default_factory=dict)
    points: array = field(default_factory=lambda: array("d"))
    faces: array = field(default_factory=lambda: array("q"))
    loose: list[tuple[dict[str, str], Floats]] = field(default_factory=list)


class _File:
    """Gathers what a LandXML file says of the ground, one element at a time."""

    def __init__(self, path: Path) -> None:
        self.surfaces: list[_Surface] = []
        self.points = _Surface(_POINTS)
        self.facts: dict[str, str] = {}
        self.others: dict[str, None] = {}
        self._open: list[tuple[str, dict[str, str]]] = []
        self._text: list[str] = []
        self._count = 0
        if path.stat().st_size > MAX_TEXT_MB * 1e6:
            raise InputError(f"it has over {MAX_TEXT_MB:,} MB, which is the limit. Export only the ground.")
        try:
            with path.open("rb") as stream:
                parse_xml(stream, self._start, self._end, self._text.append)
        except ExpatError as error:
            raise InputError(f"it is not whole, valid XML ({error}). {_EXPORT}") from None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if len(self._open) == 1 and tag not in _ABOUT_THE_FILE:
            self.others[tag] = None
        self._open.append((tag, attributes))
        self._text.clear()
        if tag == "Surface":
            self.surfaces.append(_Surface(attributes.get("name") or f"Surface {len(self.surfaces) + 1}"))
        elif tag in ("Metric", "Imperial", "CoordinateSystem"):
            self.facts |= attributes

    def _end(self, _: str) -> None:
        tag, attributes = self._open.pop()
        if tag not in ("P", "F", "CgPoint", "PntList3D", "PntList2D"):
            return
        text = "".join(self._text)
        try:
            if tag == "CgPoint":
                self._add_point(text.split(), attributes)
            elif self.surfaces and len(self._open) > 3 and self._open[2][0] == "Surface":
                self._add_to(self.surfaces[-1], tag, text.split(), attributes)
        except (ValueError, KeyError):
            what = "three points that the surface has" if tag == "F" else "a northing, an easting and a height"
            raise InputError(f"<{tag}>{text.strip()[:60]}</{tag}> should give {what}. {_EXPORT}") from None
        self._count += 1
        if self._count > 2 * MAX_SURFACE_FACES:
            raise InputError(f"it is past the limit of {MAX_SURFACE_FACES:,} faces, and as many points. Thin it out.")

    def _add_point(self, words: list[str], attributes: dict[str, str]) -> None:
        if words:  # an empty one only refers to another
            north, east, height = map(float, [*words, "nan"] if len(words) == 2 else words)
            self.points.loose.append((attributes, np.array([[north, east, height]])))

    def _add_to(self, surface: _Surface, tag: str, words: list[str], attributes: dict[str, str]) -> None:
        parent, about = self._open[-1]
        if tag == "P" and parent == "Pnts":
            north, east, height = map(float, words)
            surface.ids[attributes.get("id", "").strip()] = len(surface.points) // 3
            surface.points.extend((north, east, height))
        elif tag == "F" and attributes.get("i") not in ("1", "true"):  # an invisible face lies outside the surface
            a, b, c, *more = map(surface.ids.__getitem__, words)
            surface.faces.extend((a, b, c, a, c, more[0]) if more else (a, b, c))
        elif tag == "PntList3D" and parent in ("Breakline", "Contour"):
            surface.loose.append((about, np.array(words, float).reshape(-1, 3)))
        elif tag == "PntList3D" and parent == "DataPoints":
            surface.loose += [({}, point[None]) for point in np.array(words, float).reshape(-1, 3)]
        elif tag == "PntList2D" and parent == "Contour":
            surface.loose.append((about, np.insert(np.array(words, float).reshape(-1, 2), 2, float(about["elev"]), 1)))


def read_landxml(path: Path, source: Source, extent: Extent, notes: Notes, subject: str) -> Raster:
    refuse_options(source, "LandXML", "field", "x", "y", "columns", "values", "band")
    file = _File(path)
    chosen = _choose(file, source.layer)
    account = account_for(source.path, "", path.name, source, notes, subject)
    account.add("layer", [each.name for each in (*file.surfaces, file.points) if each.points or each.loose])
    account.add("layer", file.others)
    account.use("layer", [surface.name for surface in chosen])
    points = np.concatenate([np.frombuffer(surface.points).reshape(-1, 3) for surface in chosen])
    loose = [item for surface in chosen for item in surface.loose]
    axes = [0, 1, 2] if source.swap_xy else [1, 0, 2]
    crs, height_m = _units(
        file.facts, np.vstack([points, *(v for _, v in loose)])[:, axes], path, source, notes, subject
    )
    if any(surface.faces for surface in chosen):
        refuse_options(source, "a surface of faces", "where")
        return _from_faces(chosen, points[:, axes] * (1, 1, height_m), crs, extent, notes, subject)
    loose += [({}, point[None]) for point in points]
    shapes = [shapely.linestrings(v[:, axes]) if len(v) > 1 else shapely.points(v[0, axes]) for _, v in loose if len(v)]
    labels = [{name: about.get(name) for name in ("name", "code", "desc")} for about, v in loose if len(v)]
    frame = gpd.GeoDataFrame(labels, geometry=shapes, crs=crs)
    if source.where and (frame := matching(frame, source.where, notes, subject)).empty:
        raise InputError(f"no point matches the filter {source.where!r}. Check its spelling, or remove it.")
    features = open_features(frame, notes, subject)
    features.refuse_misplaced(extent.crs, extent.view)
    unit = source.units or _UNITS[_unit_name(file.facts, "elevationUnit")][0]
    found = features.read(extent.crs, heights=True)
    return surface_of_features(found, features, source.model_copy(update={"units": unit}), extent)


def _choose(file: _File, layer: str | None) -> list[_Surface]:
    surfaces = [surface for surface in file.surfaces if surface.points or surface.loose]
    every = surfaces + [file.points] * bool(file.points.loose)
    if not every:
        raise InputError("it is LandXML with no surface and no points. Export the surface of the ground.")
    names = ", ".join(surface.name for surface in every)
    if layer is None and len(surfaces) > 1:
        raise InputError(f'it has several surfaces: {names}. Name that of the existing ground with layer = "...".')
    if layer is None:
        return every[:1]
    chosen = [surface for surface in every if surface.name == layer]
    if chosen := chosen or [surface for surface in every if fnmatch.fnmatchcase(surface.name.lower(), layer.lower())]:
        return chosen
    raise InputError(f"it has no layer {layer!r}. Its layers are: {names}.")


def _unit_name(facts: dict[str, str], which: str) -> str:
    name = facts.get(which) or facts.get("linearUnit") or "meter"
    if name.lower() not in _UNITS:
        raise InputError(f"its lengths are in {name!r}. Export it in metres or feet.")
    return name.lower()


def _units(
    facts: dict[str, str], xyz: Floats, path: Path, source: Source, notes: Notes, subject: str
) -> tuple[pyproj.CRS, float]:
    """Return the CRS, which must suit the points and their unit, and the metres in a unit of height."""
    if not (np.abs(xyz[:, :2]) < FARTHEST).all() or not len(xyz):
        raise InputError(f"a point has a coordinate that is no place on Earth. {_EXPORT}")
    code = facts.get("epsgCode", "").strip()
    stated = f"EPSG:{code}" if code.isdecimal() and int(code) else facts.get("ogcWktCode") or prj_beside(path)
    crs = crss.crs_of(stated, source.crs, (*xyz[:, :2].min(axis=0), *xyz[:, :2].max(axis=0)), notes, subject)
    unit, unit_m = _UNITS[_unit_name(facts, "linearUnit")]
    if "linearUnit" in facts and crs.is_projected and abs(crs.axis_info[0].unit_conversion_factor / unit_m - 1) > 1e-4:
        raise InputError(f"its coordinates are in {unit}, but {crss.label(crs)} is not. Give the right `crs`.")
    height_unit = _UNITS[_unit_name(facts, "elevationUnit")][0] if "linearUnit" in facts else None
    return crs, metres_each(source, height_unit, crs, notes, subject)


def _from_faces(
    surfaces: list[_Surface], xyz: Floats, crs: pyproj.CRS, extent: Extent, notes: Notes, subject: str
) -> Raster:
    own = (*xyz[:, :2].min(axis=0), *xyz[:, :2].max(axis=0))
    if not crss.overlap(crss.project_bounds(own, crs, extent.crs), extent.view):
        mistake = crss.misplacement(own, crs, extent.view, extent.crs) or "check that it is the right file, and its CRS"
        raise InputError(f"it does not cover the site: {mistake}.")
    xyz[:, :2] = crss.project_xy(xyz[:, :2], crs, extent.crs)
    if not (np.abs(xyz) < FARTHEST).all():
        raise InputError(f"a point has a coordinate or a height that is no place on Earth. {_EXPORT}")
    crss.note_datum(crs, extent.crs, extent.view, notes, subject)
    starts = np.cumsum([0, *(len(surface.points) // 3 for surface in surfaces)])
    faces = np.concatenate([np.frombuffer(s.faces, np.int64) + at for s, at in zip(surfaces, starts, strict=False)])
    used = np.flatnonzero(np.bincount(faces))
    ids = {index + at: name for s, at in zip(surfaces, starts, strict=False) for name, index in s.ids.items()}
    doubts.spikes(xyz[used], lambda i: f"point {ids.get(used[i], '')}", notes, subject, removable=False)
    names = ", ".join(surface.name for surface in surfaces)
    notes.info(subject, f"The ground is the {len(faces) // 3:,} faces of {names}, in {crss.label(crs)}.")
    return on_faces(xyz[faces.reshape(-1, 3)], extent.view)
