"""Reads the turbines of other farms."""

import geopandas as gpd
import numpy as np
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.gis.attributes import frame_columns
from gisfarm.readers.gis.vectors import Features
from gisfarm.readers.site.homes import levels_in
from gisfarm.readers.sources import about
from gisfarm.readers.tables.columns import Role
from gisfarm.readers.turbines import attributes
from gisfarm.readers.turbines.attributes import HUB, ID, MODEL, ROTOR
from gisfarm.readers.turbines.layouts import open_turbines, points_of, positions
from gisfarm.readers.turbines.sound import PLAUSIBLE_DBA
from gisfarm.site.extent import Extent
from gisfarm.site.turbines import Layout, Neighbours, own_among

SUBJECT = "layout.neighbours"
REACH_M = 20_000.0

_SOUND = Role("sound_power", ("sound_power_dba", "sound_powe", "lwa"), "sound|schall|^lw")


def read_neighbours(
    source: Source, project: Project, extent: Extent, own_xy: Floats, existing_xy: Floats, notes: Notes
) -> Neighbours:
    """Read the neighbours, leaving out the farm's own turbines, which a register of all turbines lists too."""
    reach = padded(extent.area.bounds, REACH_M)
    with about(SUBJECT, source):
        features = open_turbines(source, notes, SUBJECT)
        features.refuse_misplaced(extent.crs, reach)
        points = points_of(features, features.read(extent.crs, reach))
        if points.empty:
            distance_km = features.distance_km(extent.crs, extent.area.bounds)
            notes.warn(SUBJECT, f"They cast no wakes: the nearest is about {distance_km:,.0f} km away.")
            return Neighbours()
        xy = positions(points, lambda *pair: _numbers(features, points, pair))
        columns = frame_columns(points, source, (ID, MODEL, HUB, ROTOR, _SOUND), notes, SUBJECT)
        kind = attributes.kinds(attributes.texts(points, columns.find(MODEL)), project)
        hub_m, rotor_m = (attributes.lengths(points, columns.find(role), columns) for role in (HUB, ROTOR))
        sound = (columns.find if project.noise else columns.lookup)(_SOUND)
        sound_dba = levels_in(points, sound.name if sound else None, PLAUSIBLE_DBA)
    own, old = own_among(xy, own_xy), own_among(xy, existing_xy)
    other = ~own & ~old
    if own.any():
        notes.warn(SUBJECT, f"{own.sum()} of them stand where the farm's own turbines do, and are left out.")
    if old.any():
        notes.info(SUBJECT, f"{old.sum()} of them are in layout.existing, and are left out here.")
    if project.site.boundary and (inside := shapely.contains_xy(extent.area, *xy[other].T).sum()):
        notes.warn(
            SUBJECT,
            f"{inside} of them stand on the site, where they cast wakes and take room. If they are the farm's own, "
            "or will be taken down, name them in layout.existing, or filter them out with `where`.",
        )
    if unnamed := (kind[other] < 0).sum():
        notes.info(SUBJECT, f"{unnamed} name none of the project's types, and count as {project.turbines[0].name}.")
    layout = Layout(xy[other], np.maximum(kind[other], 0))
    return Neighbours(layout, hub_m[other], rotor_m[other], sound_dba[other], xy[own])


def _numbers(features: Features, near: gpd.GeoDataFrame, pair: tuple[int, ...]) -> list[str]:
    """Name two points by their numbers in the whole file, of which only those near the site were read."""
    spot = shapely.multipoints(near.geometry.to_numpy()[list(pair)])
    rows = np.flatnonzero(shapely.dwithin(features.read(near.crs).geometry.to_numpy(), spot, 1e-6))
    return [f"number {row + 1}" for row in np.resize(rows, 2)]
