"""Small invented projects for tests. Positions are metres from a corner of the site."""

import json

import numpy as np
import shapely
from rasterio.transform import Affine

from gisfarm.core.notes import Notes
from gisfarm.model.inputs import load_inputs
from gisfarm.project.loading import load_project
from tests.site.saving import UTM, save_raster, save_shapes
from tests.support import SAMPLE

ORIGIN = np.array([400_000.0, 3_800_000.0])
PROJECT = f"""
site.boundary = "boundary.gpkg"
wind = {{ table = "wind.csv", height_m = 100, air_density = 1.15 }}

[[turbines]]
name = "A"
curve = {json.dumps(str(SAMPLE / "turbine_3mw.csv"))}
rotor_diameter_m = 120
hub_height_m = 100
"""


def placed(shapes):
    return shapely.transform(shapes, lambda xy: xy + ORIGIN)


def write_project(folder, side_m=2000):
    save_shapes(folder / "boundary.gpkg", [placed(shapely.box(0, 0, side_m, side_m))])
    (folder / "wind.csv").write_text("direction_deg,speed_ms,probability\n0,8,0.6\n90,9,0.4\n")
    (folder / "project.toml").write_text(PROJECT, encoding="utf-8")
    return folder / "project.toml"


def read(folder, settings=None, layout=None):
    """The inputs and the notes, for a square of 2 km."""
    path = folder / "project.toml"
    notes = Notes()
    return load_inputs(load_project(path if path.exists() else write_project(folder), settings), notes, layout), notes


def write_surface(path, height_at, cell_m=20, span_m=(-500, 2500), **profile):
    x = np.arange(span_m[0] + cell_m / 2, span_m[1], cell_m)
    transform = Affine(cell_m, 0, ORIGIN[0] + span_m[0], 0, -cell_m, ORIGIN[1] + span_m[1])
    values = np.broadcast_to(height_at(x, x[::-1, None]), (len(x), len(x))).astype("float32")
    return save_raster(path, values, crs=UTM, transform=transform, **profile)


def write_table(path, header, rows, **options):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
    return {"path": str(path), "crs": UTM, **options}


def said(notes, level="warning"):
    return " ".join(note.message for note in notes.entries if note.level == level)
