"""What an export holds, and what its files are called."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.result import Result

_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_CONTOURS = {"noise_contours": "dB(A)", "flicker_contours": "h a year"}


@dataclass(frozen=True)
class Target:
    """`file` is for a format that has just one. In a folder of its own, each layer's is named for it."""

    file: Path
    own_folder: bool

    def file_for(self, layer: str) -> Path:
        if self.own_folder:
            return self.file.with_stem(layer)
        return self.file if layer == "turbines" else self.file.with_stem(f"{self.file.stem}_{layer}")


def layers_of(design: Result) -> dict[str, gpd.GeoDataFrame]:
    """The layers that have features with a shape."""
    layers = {name: design.layer(name) for name, layer in LAYERS.items() if layer.geometry}
    shaped = {name: rows[~(rows.geometry.isna() | rows.geometry.is_empty)] for name, rows in layers.items()}
    return {name: rows for name, rows in shaped.items() if len(rows)}


def feature_name(layer: str, row: dict[str, Any]) -> str:
    """What a feature is called where it gets a label."""
    if layer == "feeders":
        return f"{row['feeder_id']}: {row['from_id']} to {row['to_id']}"
    if layer in _CONTOURS:
        return f"{row[LAYERS[layer].columns[0].name]:g} {_CONTOURS[layer]}"
    columns = [column.name for column in LAYERS[layer].columns if column.type == "text"]
    name = row[columns[0]] if columns and columns[0].endswith(("_id", "name", "rule", "owner")) else None
    return name or heading(layer)


def heading(layer: str) -> str:
    return layer.replace("_", " ").capitalize()


def known(value: Any) -> Any:
    """A cell as a plain Python value that XML can hold, or None if it is null."""
    if pd.isna(value) or (isinstance(value, float) and np.isinf(value)):
        return None
    if isinstance(value, str):
        return _CONTROL.sub(" ", value)
    return value.item() if isinstance(value, np.generic) else value
