"""Saves a frame that stands for a file, so that it is read and checked as a file is, and cannot change."""

import hashlib
import shutil
import sys
import warnings
from pathlib import Path
from typing import Any

from gisfarm.core.scratch import new_scratch

_FEATURES, _TABLE = "GeoDataFrame.gpkg", "DataFrame.csv"
_FOLDER = "gisfarm-frame-"
_DATE = "OGR_CURRENT_DATE"


class FrameError(ValueError):
    """A frame cannot serve as a source."""


def is_frame(value: Any) -> bool:
    """Tell whether the value is a DataFrame or a GeoDataFrame, without importing pandas."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def save_frame(frame: Any, crs_is_given: bool) -> Path:
    """Return a scratch file with the frame's content. Equal frames share a file, which lasts until the program ends."""
    if frame.index.dtype.kind == "M" or any(name and name not in frame for name in frame.index.names):
        frame = frame.reset_index()  # times and named keys are data
    has_shapes = getattr(frame, "active_geometry_name", None) is not None
    if has_shapes and frame.crs is None and not crs_is_given:
        raise FrameError("the GeoDataFrame has no CRS. Give it one with set_crs.")
    if not has_shapes and any(dtype.name == "geometry" for dtype in frame.dtypes):
        raise FrameError("the frame has shapes, but no geometry column is active. Choose one with set_geometry.")
    path = new_scratch() / (_FEATURES if has_shapes else _TABLE)
    if has_shapes:
        _write_features(frame, path)
    else:
        frame.to_csv(path, index=False, lineterminator="\n")
    folder = path.parent.with_name(_FOLDER + hashlib.sha256(path.read_bytes()).hexdigest())
    try:
        path.parent.rename(folder)
    except OSError:  # an equal frame is there already
        shutil.rmtree(path.parent)
    return folder / path.name


def _write_features(frame: Any, path: Path) -> None:
    import pyogrio  # slow to load, and a project file does not need it

    spare = [name for name in frame.select_dtypes("geometry") if name != frame.active_geometry_name]
    options = {"FID": "gisfarm_fid", "GEOMETRY_NAME": "gisfarm_geometry", "SPATIAL_INDEX": "NO"}
    before = pyogrio.get_gdal_config_option(_DATE)
    pyogrio.set_gdal_config_options({_DATE: "2000-01-01T00:00:00.000Z"})  # so that the checksum is the content's
    try:
        with warnings.catch_warnings(action="ignore"):  # of a missing CRS, which the source's `crs` gives
            pyogrio.write_dataframe(frame.drop(columns=spare), path, layer_options=options)
    except (RuntimeError, ValueError, TypeError) as error:
        raise FrameError(f"the GeoDataFrame cannot be used ({error}). Rename or drop the column at fault.") from None
    finally:
        pyogrio.set_gdal_config_options({_DATE: before})


def frame_label(path: Path) -> str | None:
    """Return what a result calls a saved frame, such as `<DataFrame 1a2b3c4d>`, or None for any other file."""
    if path.name in (_FEATURES, _TABLE) and path.parent.name.startswith(_FOLDER):
        return f"<{path.stem} {path.parent.name.removeprefix(_FOLDER)[:8]}>"
    return None
