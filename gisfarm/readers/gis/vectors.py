"""Features from any vector file or table, in the working CRS, for the window that is needed."""

from collections import Counter
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_FEATURES
from gisfarm.core.notes import Notes
from gisfarm.geo.shapes import repaired
from gisfarm.project.sources import Source
from gisfarm.readers.formats import is_point_text, kinds_of
from gisfarm.readers.gis import cad
from gisfarm.readers.gis import crs as crss
from gisfarm.readers.gis.accounting import layer_account
from gisfarm.readers.gis.attributes import matching
from gisfarm.readers.gis.cad_ground import MESHES, NEEDS_EZDXF, ground_features
from gisfarm.readers.gis.coordinates import read_points
from gisfarm.readers.gis.datasets import Dataset, Scan, choose_datasets, scan, scan_of
from gisfarm.readers.gis.proofing import proof_features
from gisfarm.readers.gis.wasp_map import is_wasp_map, read_wasp_map
from gisfarm.readers.ground.ags import is_ags, read_ags
from gisfarm.readers.sources import paths_of, prj_beside, refuse_options
from gisfarm.readers.tables.accounts import accounts_of
from gisfarm.readers.tables.table import TABLE_SUFFIXES
from gisfarm.readers.xml_files import root_of

FARTHEST = 1e10
"""No coordinate on Earth is larger, in any unit."""

_KINDS = ("point", "line", "polygon")


@dataclass(frozen=True, eq=False)
class Features:
    """An opened source, known to be whole and to fit its CRS. `boxes` are the features' own, in that CRS."""

    name: str
    crs: pyproj.CRS
    boxes: Floats
    scans: tuple[Scan, ...]
    swapped: bool
    notes: Notes
    subject: str
    source: Source | None = None

    @property
    def fields(self) -> list[str]:
        return list(dict.fromkeys(name for scan in self.scans for name in scan.fields))

    def __len__(self) -> int:
        return len(self.boxes)

    @property
    def bounds(self) -> Bounds:
        return _total(self.boxes)

    def read(
        self, crs: pyproj.CRS, window: Bounds | None = None, *, attributes: bool = True, heights: bool = False
    ) -> gpd.GeoDataFrame:
        """Read whole, valid shapes in that CRS; with a window, those that may reach it. `heights` keeps Z."""
        if not attributes and self.source and (roles := self.source.columns.keys() - {"x", "y"}):
            raise InputError(f"`columns` has {min(roles)!r}, which is no role of this file. Its roles are: x, y.")
        for account in accounts_of(self.notes, self.subject) if not attributes else ():
            account.harmless.add("a height")  # only the outlines are wanted
        frame = self._near(crss.project_bounds(window, crs, self.crs) if window else None, attributes)
        own = frame.geometry.to_numpy()
        if (broken := shapely.is_missing(own)).any():
            raise InputError(
                f"{broken.sum()} of its features near the site have no geometry that is whole, so it may be damaged. "
                "Export it again, or leave those features out with `where`."
            )
        if far := sum(s.frame.geometry.isna().sum() for s in self.scans if s.frame is not None):
            self.notes.warn(self.subject, f"{far} broken shape(s) lie away from the site, and are left out.")
        shapes = shapely.transform(own, lambda xy: self._reproject(xy, crs), include_z=None if heights else False)
        if not np.isfinite(shapely.get_coordinates(shapes)).all():
            raise InputError(
                f"some coordinates cannot be converted from {crss.label(self.crs)} to {crss.label(crs)}. "
                "Check the CRS, and look for a stray vertex."
            )
        shapes, invalid = repaired(shapes)
        if invalid:
            self.notes.warn(self.subject, f"Repaired {invalid} invalid shape(s), such as self-crossing outlines.")
        if len(shapes):
            crss.note_datum(self.crs, crs, window or _total(shapely.bounds(shapes)), self.notes, self.subject)
        columns = pd.DataFrame(frame.drop(columns=frame.geometry.name)).reset_index(drop=True)
        return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes, crs=crs))

    def _reproject(self, xyz: Floats, crs: pyproj.CRS) -> Floats:
        xy = xyz[:, [1, 0] if self.swapped else [0, 1]]
        return np.column_stack([crss.project_xy(xy, self.crs, crs), xyz[:, 2:]])

    def _near(self, bounds: Bounds | None, attributes: bool) -> gpd.GeoDataFrame:
        if bounds and self.crs.is_geographic and (bounds[2] > 180 or self.bounds[2] > 180):
            bounds = (-360, bounds[1], 360, bounds[3])  # longitudes have two spellings there
        if bounds and self.swapped:
            bounds = (bounds[1], bounds[0], bounds[3], bounds[2])
        wanted = [_meets(s.boxes, bounds) if bounds else np.ones(len(s.boxes), bool) for s in self.scans]
        if (count := sum(w.sum() for w in wanted)) > MAX_FEATURES:
            raise InputError(
                f"it has {count:,} features near the site, and the limit is {MAX_FEATURES:,}. "
                "Dissolve them, or filter them with `where`."
            )
        frames = [
            s.read(bounds, w, None if attributes else []).set_crs(None, allow_override=True)
            for s, w in zip(self.scans, wanted, strict=True)
            if w.any()
        ]
        return pd.concat(frames) if frames else gpd.GeoDataFrame(geometry=[])

    def describe(self, shapes: np.ndarray) -> None:
        """Add a note that says what was read."""
        kinds = Counter(shapely.get_dimensions(shapes).tolist())
        counts = [f"{n:,} {_KINDS[d]}{'s' * (n != 1)}" for d, n in sorted(kinds.items()) if d >= 0]
        share = f" near the site, of {len(self):,} features" if len(shapes) < len(self) else ""
        where = crss.label(self.crs) + (", x and y swapped" if self.swapped else "")
        self.notes.info(self.subject, f"{self.name}: {', '.join(counts) or 'nothing'}{share}, in {where}.")

    def refuse_misplaced(self, crs: pyproj.CRS, site: Bounds) -> None:
        """Raise `InputError` if the features miss the site, and a common mistake would explain it."""
        if not len(self) or crss.overlap(self.bounds, crss.project_bounds(site, crs, self.crs)):
            return
        if mistake := crss.misplacement(self.bounds, self.crs, site, crs):
            raise InputError(f"it lies {self.distance_km(crs, site):,.0f} km from the site: {mistake}.")

    def distance_km(self, crs: pyproj.CRS, site: Bounds) -> float:
        """Return the rough distance from the site's centre to the nearest feature."""
        centre = np.reshape(site, (2, 2)).mean(axis=0, keepdims=True)
        here = crss.project_xy(centre, crs, self.crs)
        spots = np.clip(here if np.isfinite(here).all() else 0, self.boxes[:, :2], self.boxes[:, 2:])
        nearest = spots[[np.argmin(np.hypot(*(spots - np.nan_to_num(here, posinf=0)).T))]]
        ends = crss.project_xy(centre, crs, crss.DEGREES), crss.project_xy(nearest, self.crs, crss.DEGREES)
        return pyproj.Geod(ellps="WGS84").inv(*ends[0][0], *ends[1][0])[2] / 1000


def _meets(boxes: Floats, bounds: Bounds) -> np.ndarray:
    return np.asarray(((boxes[:, :2] <= bounds[2:]) & (boxes[:, 2:] >= bounds[:2])).all(axis=1))


def _total(boxes: Floats) -> Bounds:
    if not len(boxes):
        return (np.nan,) * 4
    return (*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist())


def open_features(
    source: Source | gpd.GeoDataFrame,
    notes: Notes,
    subject: str,
    preferred_layer: str | None = None,
    *,
    symbols: bool = False,
    ground: bool = False,
    logs: bool = False,
) -> Features:
    """Open and check a vector source. With `symbols`, the blocks and circles of a drawing stand for points.

    With `ground`, a drawing's meshes and attributed blocks are read. With `logs`, a table's row that has no
    coordinates belongs to the point above it.
    """
    if isinstance(source, Source):
        name, scans = _scans(source, notes, subject, preferred_layer, symbols, ground, logs)
        given, swapped = source.crs, source.swap_xy
    elif not isinstance(source, gpd.GeoDataFrame) or source.active_geometry_name is None:
        raise InputError(f"a path or a GeoDataFrame with geometry is needed, not {type(source).__name__}.")
    elif source.crs is None:
        raise InputError("the GeoDataFrame has no CRS. Give it one with set_crs.")
    else:
        name, scans, given, swapped = "GeoDataFrame", [scan_of(source)], None, False
    boxes = np.concatenate([s.boxes for s in scans])
    if len(lost := np.flatnonzero(~np.isfinite(boxes).all(axis=1))):
        raise InputError(
            f"{len(lost)} of its {len(boxes)} features have no geometry (the first is number {lost[0] + 1}), "
            "so it may be damaged. Export it again. If they mean nothing, delete them, or leave them out with `where`."
        )
    for row in np.flatnonzero((np.abs(boxes) > FARTHEST).any(axis=1)):
        raise InputError(f"feature number {row + 1} has a coordinate of {np.abs(boxes[row]).max():.3g}. Correct it.")
    boxes = boxes[:, [1, 0, 3, 2]] if swapped else boxes
    stated = [s.crs for s in scans if len(s.boxes)] or [scans[0].crs or crss.DEGREES]
    found = [crss.crs_of(crs, given, _total(boxes), notes, subject) for crs in dict.fromkeys(stated)]
    if any(crs != found[0] for crs in found):
        raise InputError("its layers are in different CRSs. Give each its own entry, or convert them to one.")
    return Features(
        name, found[0], boxes, tuple(scans), swapped, notes, subject, source if isinstance(source, Source) else None
    )


def _scans(
    source: Source, notes: Notes, subject: str, preferred: str | None, symbols: bool, ground: bool, logs: bool
) -> tuple[str, list[Scan]]:
    paths = paths_of(source, "features")
    if kinds_of(paths[0]) == {"raster"}:
        raise InputError("it is a raster, but points, lines or polygons are needed here.")
    refuse_options(source, "features; pick them with `where`", "values", "band")
    if is_ags(paths[0]):
        return source.path.name, [scan_of(read_ags(path, source, preferred, notes, subject)) for path in paths]
    if paths[0].suffix.lower() in (*TABLE_SUFFIXES, ".xyz") or (not kinds_of(paths[0]) and is_point_text(paths[0])):
        return source.path.name, [scan_of(read_points(path, source, notes, subject, logs)) for path in paths]
    if root_of(paths[0]) == "landxml":
        raise InputError("it is LandXML, which is read only as the height of the ground. Export this layer as DXF.")
    refuse_options(source, "a file that holds its own geometry", "x", "y")
    if source.columns.keys() & {"x", "y"}:
        raise InputError("the roles x and y do not apply to a file that holds its own geometry. Remove them.")
    if is_wasp_map(paths[0]):
        refuse_options(source, "a WAsP map", "layer", "where")
        return source.path.name, [scan_of(read_wasp_map(path, subject)) for path in paths]
    scans = scan_layers(source, notes, subject, preferred, symbols=symbols, ground=ground)
    layers = [each.dataset.name for each in scans if each.dataset and each.dataset.name != source.path.stem]
    return source.path.name + (f" ({', '.join(layers)})" if layers else ""), scans


def scan_layers(
    source: Source,
    notes: Notes,
    subject: str,
    preferred: str | None = None,
    *,
    symbols: bool = False,
    ground: bool = False,
) -> list[Scan]:
    """Open the layers that a source means, each filtered, checked and with its account. No CRS is needed."""
    datasets, scans = choose_datasets(source, notes, subject, preferred), []
    for dataset in datasets:
        found = _scan_layer(dataset, source, ground, notes, subject)
        if symbols and not source.where:
            found = _as_symbols(found, dataset, notes, subject)
        account = layer_account(dataset.file, dataset.name, found.fields, source, notes, subject)
        scans.append(replace(found, dataset=dataset, account=account))
    for path in dict.fromkeys(dataset.file for dataset in datasets):
        proof_features(path, source.where, notes, subject)
    return scans


def _scan_layer(dataset: Dataset, source: Source, ground: bool, notes: Notes, subject: str) -> Scan:
    held = cad.entities_by_layer(dataset.file) if dataset.cad_layer else {}
    kinds = held.get(dataset.name, set())
    if unread := sorted(cad.unread_among(kinds) - (MESHES if ground else set())):
        raise InputError(f"it has {', '.join(unread)} entities, which cannot be read. Explode them into polylines.")
    account = layer_account(dataset.file, dataset.name, (), source, notes, subject)
    account.add("entity", sorted(kinds & cad.NOT_SHAPES))
    if not (ground and (kinds & NEEDS_EZDXF or cad.has_splines(held))):
        return _without_cut_ways(scan(dataset, source.where, notes, subject), notes, subject)
    frame = ground_features(dataset.file, dataset.name)
    frame = matching(frame, source.where, notes, subject) if source.where else frame
    return replace(scan_of(frame), crs=prj_beside(dataset.file))


def _without_cut_ways(found: Scan, notes: Notes, subject: str) -> Scan:
    """Leave out what the edge of an OpenStreetMap extract has cut down to less than a shape."""
    if found.frame is None or "other_tags" not in found.fields:
        return found
    if not (cut := (found.frame.geometry.isna() | found.frame.geometry.is_empty).to_numpy()).any():
        return found
    notes.warn(
        subject,
        f"{cut.sum()} of its features are cut by the edge of the extract, and are left out. If that edge is near "
        "the site, download a wider extract.",
    )
    return replace(found, boxes=found.boxes[~cut], frame=found.frame[~cut])


def _as_symbols(found: Scan, dataset: Dataset, notes: Notes, subject: str) -> Scan:
    if (
        not dataset.cad_layer
        or found.frame is None
        or not shapely.get_dimensions(found.frame.geometry.to_numpy()).any()
    ):
        return found
    points, others = cad.symbols(dataset.file, dataset.cad_layer)
    if points.empty:
        return found
    notes.info(subject, "A block counts by its insertion point, and a circle by its centre.")
    if others:
        notes.warn(subject, f"{others} other shapes on the layer {dataset.cad_layer} are not used.")
    return replace(scan_of(points), crs=found.crs)
