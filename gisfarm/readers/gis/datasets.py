"""Opens vector files through GDAL: finds the layer that is meant, and refuses damaged ones."""

import fnmatch
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.sources import Source
from gisfarm.readers.archives import refuse_oversized
from gisfarm.readers.formats import refuse_other_format
from gisfarm.readers.gis import cad, vrt
from gisfarm.readers.gis.accounting import enter_values, is_result_file
from gisfarm.readers.gis.attributes import filter_of, matching
from gisfarm.readers.gis.plain_text import readable_by_gdal
from gisfarm.readers.gis.proofing import refuse_deep_json, refuse_encoding
from gisfarm.readers.sources import groups_of, prj_beside, sidecar
from gisfarm.readers.tables.accounts import Account, account_for
from gisfarm.readers.tables.topics import topic_of_name
from gisfarm.readers.xml_files import root_of

_AS_IS = "/vsisubfile/0,"
_INDEXED = {"ESRI Shapefile", "GPKG", "FlatGeobuf", "OpenFileGDB"}
_SCANNED_ABOVE = 5_000  # features; a smaller layer is simply read whole
_GPX_VERTICES = {"route_points", "track_points"}
_BOX = "gisfarm_box"
_MERGE_BLOCKS = "DXF_MERGE_BLOCK_GEOMETRIES"
_CAD_LABELS = "AcDb(?:M?Text|Attribute|.*Dimension|M?Leader)"


@dataclass(frozen=True)
class Dataset:
    """One layer of one file. `cad_layer` picks from a drawing, whose entities GDAL lumps together.

    A layer that is `only_in_blocks` has no entity outside the drawing's blocks.
    """

    path: str
    layer: str
    cad_layer: str | None = None
    only_in_blocks: bool = False

    @property
    def file(self) -> Path:
        return Path(self.path.removeprefix(_AS_IS))

    @property
    def name(self) -> str:
        return self.cad_layer or self.layer

    @property
    def given_name(self) -> str:
        """Return the layer's name without the number by which GDAL tells apart KML folders of one name."""
        return re.sub(r" \(#\d+\)$", "", self.name)


@dataclass(frozen=True, eq=False)
class Scan:
    """The box of each feature, (n, 4); and the features themselves, unless they are left on disk."""

    boxes: Floats
    crs: Any
    frame: gpd.GeoDataFrame | None
    dataset: Dataset | None = None
    where: str | None = None
    fields: tuple[str, ...] = ()
    account: Account | None = None

    def read(self, bounds: Bounds | None, wanted: np.ndarray, columns: list[str] | None) -> gpd.GeoDataFrame:
        """Read the features marked as wanted, which are those whose boxes meet the bounds."""
        if self.frame is not None:
            found = self.frame[wanted]
        else:
            assert self.dataset
            columns = None if self.where or columns is None else [*columns, *filter(topic_of_name, self.fields)]
            found = _read(self.dataset, self.where, bbox=bounds, columns=columns)
        if self.account:
            enter_values(self.account, found)
        return found


def scan_of(frame: gpd.GeoDataFrame) -> Scan:
    return Scan(shapely.bounds(frame.geometry.to_numpy()), frame.crs, frame, fields=tuple(map(str, frame.columns)))


@contextmanager
def _gdal() -> Iterator[None]:
    pyogrio.set_gdal_config_options({"GML_DOWNLOAD_WFS_SCHEMA": False, "GML_DOWNLOAD_SCHEMA": False})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of M values and unclosed rings, which are dealt with
            yield
    except UnicodeDecodeError:
        raise InputError("its names are not in the encoding that it states. Save it again, as UTF-8.") from None
    except (
        DataSourceError,
        DataLayerError,
        shapely.errors.GEOSException,
        RuntimeError,
        OSError,
    ) as e:
        if re.search("(?i)out of memory|cannot allocate|bad.alloc", str(e)):
            raise MemoryError from None
        if "too complex" in str(e):
            raise InputError("one of its features is too large for GeoJSON. Save it as a GeoPackage.") from None
        reason = str(e).split("; It might help")[0].split(" Set SHAPE_RESTORE")[0].strip(" .")
        raise InputError(
            f"it is damaged, incomplete or not a vector file ({reason}). Export it again from its source."
        ) from None


def choose_datasets(source: Source, notes: Notes, subject: str, preferred: str | None = None) -> list[Dataset]:
    """Return the layers that the source means. A file with several needs `layer`, unless one is `preferred`."""
    groups = [[d for path in paths for d in _layers(path, notes, subject)] for paths in groups_of(source, "features")]
    chosen = [dataset for found in groups for dataset in _pick_layers(found, source.layer, preferred)]
    account = account_for(source.path, "", source.path.name, source, notes, subject)
    account.add("layer", (d.name for found in groups for d in found if not is_result_file(d.file)))
    account.use("layer", (dataset.name for dataset in chosen))
    return chosen


def gdal_path(path: Path) -> str:
    """Protect a path from pyogrio, which takes ! and ; for the parts of a URL but leaves GDAL's own prefixes alone."""
    return str(path) if vsi_path(str(path)) == str(path) else f"{_AS_IS}{path}"


def _layers(path: Path, notes: Notes, subject: str) -> list[Dataset]:
    refuse_oversized(path)
    root_of(path)
    plain = readable_by_gdal(path, notes, subject)
    refuse_deep_json(plain)
    vrt.refuse_missing_members(path)
    try:
        with _gdal():
            return _datasets(gdal_path(plain))
    except InputError:
        refuse_other_format(path)
        refuse_encoding(path)
        if path.suffix.lower() == ".shp" and not sidecar(path, ".shx"):
            raise InputError(
                f"it is incomplete: {path.stem}.shx is missing. Copy all of a shapefile's files."
            ) from None
        raise


def _pick_layers(found: list[Dataset], wanted: str | None, preferred: str | None) -> list[Dataset]:
    names = ", ".join(dataset.name for dataset in found)
    if wanted is not None:
        exact = [d for d in found if wanted in (d.name, d.given_name)]
        if like := exact or [d for d in found if fnmatch.fnmatchcase(d.given_name.lower(), wanted.lower())]:
            return like
        raise InputError(f"it has no layer {wanted!r}. Its layers are: {names or 'none'}.")
    if not found:
        raise InputError("it holds no layer of features. Check that it is the right file.")
    if len(found) > 1:
        with _gdal():
            found = [d for d in found if d.name == preferred] or [d for d in found if _has_features(d)] or found[:1]
    if len(found) > 1:
        raise InputError(f'it has several layers: {names}. Name one with layer = "...", or all with "*".')
    return found


def _has_features(dataset: Dataset) -> bool:
    return not dataset.only_in_blocks if dataset.cad_layer else len(_read(dataset, None, max_features=1)) > 0


def _datasets(path: str) -> list[Dataset]:
    if path.lower().endswith(".dxf"):
        held = cad.entities_by_layer(Path(path.removeprefix(_AS_IS)))
        try:
            outer, inner = (set(frame["Layer"].dropna()) for frame in _drawing(Dataset(path, "entities"), None))
        except InputError:
            if not cad.has_splines(held):
                raise
            outer, inner = {name for name, kinds in held.items() if kinds - cad.NOT_SHAPES - cad.FRAMING}, set()
        outer |= {name for name, kinds in held.items() if cad.unread_among(kinds) or "ATTRIB" in kinds} - inner
        return [Dataset(path, "entities", name, name not in outer) for name in sorted(outer | inner)]
    skipped = _GPX_VERTICES if path.lower().endswith(".gpx") else set()
    return [Dataset(path, name) for name, kind in pyogrio.list_layers(path) if kind and name not in skipped]


def _read(dataset: Dataset, where: str | None, **options: Any) -> gpd.GeoDataFrame:
    if not dataset.cad_layer:
        return _decode(dataset, where=where, **options)
    # A shape in a block belongs both to its own layer and to that of the block.
    whole, pieces = (frame[frame["Layer"] == dataset.cad_layer] for frame in _drawing(dataset, where))
    pieces = pieces[~pieces["EntityHandle"].isin(whole["EntityHandle"].dropna())]
    return pd.concat([whole, pieces[~pieces.geometry.to_wkb().isin(whole.geometry.to_wkb())]]) if len(pieces) else whole


def _drawing(dataset: Dataset, where: str | None) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Read a drawing twice: with each block as one feature, and with blocks as their separate shapes."""

    def shapes(merged: bool) -> gpd.GeoDataFrame:
        before = pyogrio.get_gdal_config_option(_MERGE_BLOCKS)
        pyogrio.set_gdal_config_options({_MERGE_BLOCKS: merged})
        try:
            frame = _decode(dataset, where=where)
        finally:
            pyogrio.set_gdal_config_options({_MERGE_BLOCKS: before})
        frame = frame[~frame["SubClasses"].fillna("").str.contains(_CAD_LABELS)]
        return frame[frame["PaperSpace"] != 1] if "PaperSpace" in frame else frame

    whole = shapes(merged=True)
    return whole, shapes(merged=False) if cad.has_blocks(dataset.file) else whole[:0]


def _decode(dataset: Dataset, **options: Any) -> gpd.GeoDataFrame:
    with _gdal():
        try:
            return _frame(dataset, **options)
        except UnicodeDecodeError:  # names in an undeclared code page; the shapes do not depend on them
            return _frame(dataset, encoding="latin-1", **options)


def _frame(dataset: Dataset, **options: Any) -> gpd.GeoDataFrame:
    return pyogrio.read_dataframe(
        dataset.path, layer=dataset.layer, on_invalid="fix", datetime_as_string=True, **options
    )


def scan(dataset: Dataset, where: str | None, notes: Notes, subject: str) -> Scan:
    with _gdal():
        info = pyogrio.read_info(dataset.path, layer=dataset.layer)
    if where is None:
        found = _scan(dataset, None, info)
        if len(found.boxes) < (promised := _expected_count(dataset, info)):
            raise InputError(
                f"it is damaged: only {len(found.boxes)} of its {promised} features can be read. "
                "Export it again from its source."
            )
        return found
    chosen, kinds = filter_of(where, info["fields"]), dict(zip(info["fields"], info["dtypes"], strict=True))
    filtered = None
    if not any(kinds[heading.name] == "object" for heading in chosen.compared_with_numbers):
        with suppress(ValueError, InputError):  # GDAL is quicker, but it knows no tags and compares text as text
            filtered = _scan(dataset, where, info)
    if filtered is None:
        filtered = _scan_frame(matching(_located(dataset, None), where, notes, subject), dataset, info)
    if not len(filtered.boxes) and info["features"] and not dataset.cad_layer:
        raise InputError(f"no feature matches the filter {where!r}. Check its spelling, or remove it.")
    return filtered


def _scan(dataset: Dataset, where: str | None, info: dict[str, Any]) -> Scan:
    if info["driver"] not in _INDEXED or info["features"] <= _SCANNED_ABOVE:
        return _scan_frame(_located(dataset, where), dataset, info)
    with _gdal():
        boxes = pyogrio.read_bounds(dataset.path, layer=dataset.layer, where=where)[1].T
    return Scan(boxes, info["crs"] or prj_beside(dataset.file), None, dataset, where, tuple(info["fields"]))


def _scan_frame(frame: gpd.GeoDataFrame, dataset: Dataset, info: dict[str, Any]) -> Scan:
    boxes = None if _BOX not in frame else np.array(frame[_BOX].tolist()).reshape(-1, 4)
    found = scan_of(frame.drop(columns=_BOX, errors="ignore"))
    crs = info["crs"] or prj_beside(dataset.file)
    return replace(found, boxes=found.boxes if boxes is None else boxes, crs=crs, dataset=dataset)


def _located(dataset: Dataset, where: str | None) -> gpd.GeoDataFrame:
    """Read the features. If some have no whole shape, add each feature's box, which tells where its vertices lie."""
    frame = _read(dataset, where)
    if dataset.cad_layer or not (broken := frame.geometry.isna().to_numpy()).any():
        return frame
    with _gdal():
        own = pyogrio.read_bounds(dataset.path, layer=dataset.layer, where=where)[1].T
    if len(own) != len(frame):
        return frame
    own[~own.any(axis=1)] = np.nan  # an empty shape's box
    return frame.assign(**{_BOX: list(np.where(broken[:, None], own, frame.bounds.to_numpy()))})


def _expected_count(dataset: Dataset, info: dict[str, Any]) -> int:
    """Return how many features the file should yield, where that can be told."""
    if info["driver"] == "GeoJSONSeq":
        return sum(bool(line.strip()) for line in dataset.file.read_bytes().splitlines())
    return info["features"] if info["driver"] in _INDEXED else 0
