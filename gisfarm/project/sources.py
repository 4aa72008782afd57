"""How the project file points at data."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import model_validator

from gisfarm.project.base import Count, InputPath, Number, Settings
from gisfarm.project.frames import frame_label, is_frame, save_frame


def is_bare_source(value: Any) -> bool:
    """Tell whether a value is a path or a frame, which is short for a table with only `path`."""
    return isinstance(value, str | Path) or is_frame(value)


class File(Settings):
    """A file is written as a path, or as a table with `path` and options."""

    path: InputPath
    """The file, relative to the project file."""
    columns: dict[str, str | Count] = {}
    """Which column plays each role, by its name or its place from 1: `{ id = "Turb_ID" }`. `""` is no column."""
    where: str | None = None
    """An OGR SQL filter on the rows or features, such as `status = 'built' AND voltage >= 110000`."""
    unused: tuple[str, ...] = ()
    """Columns, sheets, layers, or words from title lines, that are rightly not used. It ends their warnings."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        value = {"path": value} if is_bare_source(value) else value
        if isinstance(value, Mapping) and is_frame(value.get("path")):
            return {**value, "path": save_frame(value["path"], crs_is_given=bool(value.get("crs")))}
        return value


class Source(File):
    """Vector, raster or tabulated features, in any CRS."""

    layer: str | None = None
    """The layer, in a file that has several. A pattern such as `"*"` reads all that match."""
    crs: str | None = None
    """The CRS, for a file that states none or states it wrongly."""
    field: str | None = None
    """The attribute to read."""
    values: tuple[float, ...] | None = None
    """The classes that count, in a raster or a point cloud."""
    x: str | None = None
    """The column of eastings or longitudes, in a table."""
    y: str | None = None
    """The column of northings or latitudes, in a table."""
    swap_xy: bool = False
    """Exchange x and y, for features saved with the latitude or northing first."""
    band: Count | None = None
    """The band, counted from 1, in a raster that has several."""
    units: str | None = None
    """The unit of the values, where the file states none: `m`, `ft`, `us-ft`; `kPa`, `MPa`, `kg/cm2`."""


class Heights(Source):
    offset_m: Number = 0
    """Added to every height, to bring it to the datum of the others."""


def files_in(value: Any, key: str = "") -> Iterator[tuple[str, File]]:
    """Yield every file that a project names, with its key. An entry of a list goes by its name."""
    if isinstance(value, File):
        yield key, value
    elif isinstance(value, Settings):
        for name, item in value:
            yield from files_in(item, f"{key}.{name}" if key else name)
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from files_in(item, f"{key}.{getattr(item, 'name', index)}")


def relative(path: Any, folder: Path) -> str:
    """Return a file's name for a result: never an absolute path, which would show a client the designer's disk."""
    way = Path(route_to(path, folder))
    return frame_label(way) or (way.name if way.is_absolute() else way.as_posix())


def route_to(path: Any, folder: Path) -> str:
    """Return the path that leads from `folder` to a file. Between two of Windows's drives, it is absolute."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return Path(path).as_posix()
