"""What an export holds, and what its files are called."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gisfarm.outputs.audiences import without_withheld
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.looks import LOOKS
from gisfarm.outputs.qml import NOT_XML
from gisfarm.outputs.result import Result


@dataclass(frozen=True)
class Target:
    """Where an export goes: to `file` if the format has just one, or else to a file named for each layer."""

    file: Path
    own_folder: bool
    folder: Path  # where the files will lie when all are complete

    def file_for(self, layer: str) -> Path:
        if self.own_folder:
            return self.file.with_stem(layer)
        return self.file if layer == "turbines" else self.file.with_stem(f"{self.file.stem}_{layer}")


def layers_of(design: Result) -> dict[str, gpd.GeoDataFrame]:
    """Return the layers that have features with a shape."""
    layers = {
        name: without_withheld(design, name, design.layer(name)) for name, layer in LAYERS.items() if layer.geometry
    }
    shaped = {name: rows[~(rows.geometry.isna() | rows.geometry.is_empty)] for name, rows in layers.items()}
    return {name: rows for name, rows in shaped.items() if len(rows)}


def feature_name(layer: str, row: dict[str, Any]) -> str:
    """Return the text that labels a feature."""
    if layer == "feeders":
        return f"{row['feeder_id']}: {row['from_id']} to {row['to_id']}"
    if LOOKS[layer].unit:
        return f"{row[LOOKS[layer].by]:g} {LOOKS[layer].unit}"
    columns = [column.name for column in LAYERS[layer].columns if column.type == "text"]
    name = row.get(columns[0]) if columns and columns[0].endswith(("_id", "name", "rule", "owner")) else None
    return name or heading(layer)


def heading(layer: str) -> str:
    return layer.replace("_", " ").capitalize()


def plain_value(value: Any) -> Any:
    """Return a cell as a plain Python value that XML can hold, or None if it is null."""
    if pd.isna(value) or (isinstance(value, float) and np.isinf(value)):
        return None
    if isinstance(value, str):
        return NOT_XML.sub(" ", value)
    return value.item() if isinstance(value, np.generic) else value
