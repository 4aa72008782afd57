"""How the project file points at data."""

from pathlib import Path
from typing import Any

from pydantic import model_validator

from gisfarm.project.base import InputPath, Table


class File(Table):
    """Written as a path, or as a table with `path` and options."""

    path: InputPath
    """The file, relative to the project file."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | Path) else value


class Source(File):
    """Vector, raster or tabulated features, in any CRS."""

    layer: str | None = None
    """The layer, in a file that has several."""
    where: str | None = None
    """An OGR SQL filter on the features."""
    crs: str | None = None
    """The CRS, for a file that states none."""
    field: str | None = None
    """The attribute to read."""
    values: tuple[float, ...] | None = None
    """The raster classes that count."""
    x: str | None = None
    """The column of eastings or longitudes, in a table."""
    y: str | None = None
    """The column of northings or latitudes, in a table."""
