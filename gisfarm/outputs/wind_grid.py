"""The resource grid inside a GeoPackage: one packed row, which is there only for the `.wrg` export."""

import io
import sqlite3
import zipfile
import zlib

import numpy as np

from gisfarm.geo.surface import Grid
from gisfarm.wind.maps import ResourceGrid

TABLE = "wind_grid"
_FREQUENCY_STEP, _SPEED_STEP_MS = 1e-4, 0.01


def write_wind_grid(database: sqlite3.Connection, grid: ResourceGrid) -> None:
    """Store the wind grid as a NumPy `.npz`, with frequencies and speeds as whole steps, and -1 for unknown."""
    ground, stream = grid.ground_m, io.BytesIO()
    steps = np.stack([grid.frequency / _FREQUENCY_STEP, grid.a_ms / _SPEED_STEP_MS]).transpose(0, 3, 1, 2)
    np.savez_compressed(
        stream,
        facts=np.array([ground.west, ground.north, ground.cell_m, grid.height_m, grid.air_density]),
        ground_m=ground.values.round(1),
        steps=np.ascontiguousarray(np.nan_to_num(steps, nan=-1).round(), np.int16),
        k=grid.k,
    )
    database.execute(f"CREATE TABLE {TABLE} (id INTEGER PRIMARY KEY, npz BLOB)")
    database.execute(f"INSERT INTO {TABLE} VALUES (1, ?)", (stream.getvalue(),))


def read_wind_grid(database: sqlite3.Connection) -> ResourceGrid | None:
    """Read the wind grid, or return None if it is damaged, so that the design itself can still be read."""
    try:
        (packed,) = database.execute(f"SELECT npz FROM {TABLE}").fetchone()
        with np.load(io.BytesIO(packed)) as file:
            (west, north, cell_m, height_m, density), steps = file["facts"].tolist(), file["steps"]
            frequency, a_ms = np.where(steps < 0, np.nan, steps).transpose(0, 2, 3, 1)
            ground = Grid(file["ground_m"], west, north, cell_m)
            return ResourceGrid(
                ground, height_m, density, frequency * _FREQUENCY_STEP, a_ms * _SPEED_STEP_MS, file["k"]
            )
    except (sqlite3.Error, TypeError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        return None
