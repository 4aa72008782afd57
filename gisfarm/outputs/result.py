"""The layers of a finished design."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj

from gisfarm.geo.surface import Grid
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.rows.tables import Row
from gisfarm.wind.maps import ResourceGrid

_DTYPES = {"text": "object", "integer": "int64", "boolean": "bool"}


def table(name: str, rows: Iterable[Row], crs: pyproj.CRS) -> pd.DataFrame:
    """Turn rows into a layer with the catalogue's columns and types. Absent text and reals are null."""
    layer, rows = LAYERS[name], list(rows)
    if stray := {key for row in rows for key in row} - {c.name for c in layer.columns} - {"geometry"}:
        raise KeyError(f"layer {name} has no columns {sorted(stray)}")
    columns = {c.name: _column([row.get(c.name) for row in rows], c.type) for c in layer.columns}
    if layer.geometry is None:
        return pd.DataFrame(columns)
    return gpd.GeoDataFrame(columns, geometry=gpd.array.from_shapely([row["geometry"] for row in rows], crs=crs))


def _column(values: list[object], kind: str) -> np.ndarray | pd.Series:
    """Make a typed column. Reals use a quick array; text needs a Series, or pandas would choose its type."""
    return np.array(values, float) if kind == "real" else pd.Series(values, dtype=_DTYPES[kind])


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What the outputs are made from. The public `Design` is this, and can write itself."""

    layers: Mapping[str, pd.DataFrame]
    _rasters: Mapping[str, Grid] = field(default_factory=dict)
    _inputs: tuple[Path, ...] = ()
    _wind_grid: ResourceGrid | None = None

    def layer(self, name: str) -> gpd.GeoDataFrame:
        """Return any layer or table of the GeoPackage, by name."""
        return self.layers[name] if name in self.layers else table(name, [], self.crs)

    @property
    def crs(self) -> pyproj.CRS:
        return self.layers["turbines"].crs

    @property
    def turbines(self) -> gpd.GeoDataFrame:
        return self.layer("turbines")

    @property
    def substations(self) -> gpd.GeoDataFrame:
        return self.layer("substations")

    @property
    def feeders(self) -> gpd.GeoDataFrame:
        return self.layer("feeders")

    @property
    def export_line(self) -> gpd.GeoDataFrame:
        return self.layer("export_line")

    @property
    def roads(self) -> gpd.GeoDataFrame:
        return self.layer("roads")

    @property
    def violations(self) -> gpd.GeoDataFrame:
        return self.layer("violations")

    @property
    def costs(self) -> pd.DataFrame:
        return self.layer("costs")

    @property
    def summary(self) -> dict[str, float]:
        rows = self.layer("summary")
        return dict(zip(rows["key"], map(float, rows["value"]), strict=True))

    @property
    def provenance(self) -> dict[str, str]:
        rows = self.layer("provenance")
        return dict(zip(rows["key"], rows["value"], strict=True))

    def __repr__(self) -> str:
        return f"<Design {self.provenance.get('name', '')!r}: {len(self.turbines)} turbines>"
