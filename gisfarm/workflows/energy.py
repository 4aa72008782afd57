"""`annual_energy`: the energy of given turbines, quick enough to call in a loop."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.energy.model import EnergyModel
from gisfarm.model.files import Watch
from gisfarm.model.inputs import Inputs, load_for_energy
from gisfarm.project.schema import Project
from gisfarm.readers.turbines.layouts import are_plain_points, read_turbines, spaced_xy
from gisfarm.site.turbines import Layout, Turbines
from gisfarm.workflows.reuse import Readings, covers


def run_annual_energy(project: Project, turbines: gpd.GeoDataFrame, readings: Readings) -> gpd.GeoDataFrame:
    """Return a copy of the turbines with `gross_mwh` and `waked_mwh`."""
    if not isinstance(turbines, gpd.GeoDataFrame):
        raise InputError(
            f"turbines must be a GeoDataFrame of points, not a {type(turbines).__name__}. "
            "geopandas.read_file makes one from a file."
        )
    if not len(turbines):
        return turbines.assign(gross_mwh=np.empty(0), waked_mwh=np.empty(0))
    if turbines.active_geometry_name is None:
        raise InputError("turbines has no geometry column. Give it one with set_geometry.")
    model, layout = _model_for(project, turbines, readings)
    return _with_energy(turbines, *model.gross_and_waked_mwh(layout))


def _with_energy(turbines: gpd.GeoDataFrame, gross_mwh: Floats, waked_mwh: Floats) -> gpd.GeoDataFrame:
    columns, count = turbines.columns, turbines.shape[1]
    if columns.nlevels > 1 or "gross_mwh" in columns or "waked_mwh" in columns:
        return turbines.assign(gross_mwh=gross_mwh, waked_mwh=waked_mwh)
    # Adding columns by name takes pandas a fifth of the whole call, so they are added by number and then named.
    found = turbines.copy()
    found.columns = pd.RangeIndex(count)
    found.insert(count, count, gross_mwh)
    found.insert(count + 1, count + 1, waked_mwh)
    found.columns = pd.Index([*columns, "gross_mwh", "waked_mwh"], name=columns.name)
    return found


@dataclass(eq=False)
class _EnergyReading:
    """A project's inputs as they were read for turbines in `crs`, and the last list of turbines that was read."""

    inputs: Inputs
    crs: pyproj.CRS
    watch: Watch
    notes: Notes
    last: tuple[object, Turbines] | None = None

    def layout_of(self, turbines: gpd.GeoDataFrame, shapes: np.ndarray) -> Layout:
        """Read the turbines. Where only their places have changed, as in a search, skip the other columns."""
        site, columns = self.inputs.site, _other_columns(turbines)
        if (last := self.last) and last[0] == columns and are_plain_points(shapes):
            return Layout(spaced_xy(shapes, lambda *two: [last[1].ids[i] for i in two]), last[1].layout.kind)
        _require_points(turbines, shapes)
        listed = read_turbines(turbines, self.inputs.project, site.crs, self.notes, types=self.inputs.types)
        self.last = (columns, listed) if self.crs == site.crs else None
        return listed.layout


def _model_for(project: Project, turbines: gpd.GeoDataFrame, readings: Readings) -> tuple[EnergyModel, Layout]:
    geometry = turbines.geometry.array
    shapes, crs = np.asarray(geometry), geometry.crs
    for loaded in readings.unchanged(_EnergyReading):
        if crs is loaded.crs or crs == loaded.crs:
            layout = loaded.layout_of(turbines, shapes)
            if covers(loaded.inputs.site, layout.xy):
                return loaded.inputs.energy, layout
    _require_points(turbines, shapes)
    inputs = load_for_energy(project, notes := Notes.logged(), turbines)
    readings.keep(_EnergyReading(inputs, crs, inputs.watch, notes), most=4)
    return inputs.energy, inputs.site.given.layout


def _other_columns(turbines: gpd.GeoDataFrame) -> object:
    """Return the columns but the geometry, as text, since a missing value equals nothing."""
    names = [name for name in turbines.columns if name != turbines.active_geometry_name]
    return len(turbines), names, [repr(turbines[name].to_numpy().tolist()) for name in names]


def _require_points(turbines: gpd.GeoDataFrame, shapes: np.ndarray) -> None:
    if (odd := (shapely.get_num_geometries(shapes) != 1) | shapely.is_empty(shapes)).any():
        raise InputError(f"turbines: row {turbines.index[odd][0]} is not one point. Give each turbine its own row.")
