"""Reads the owner's turbines that stand already."""

import numpy as np
import shapely

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.shapes import merged
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.gis.attributes import frame_columns
from gisfarm.readers.sources import about
from gisfarm.readers.tables.columns import Role
from gisfarm.readers.turbines import attributes
from gisfarm.readers.turbines.attributes import HUB, ID, MODEL, ROTOR
from gisfarm.readers.turbines.layouts import flags_in, open_turbines, points_of, positions
from gisfarm.readers.turbines.neighbours import REACH_M
from gisfarm.site.existing import Existing
from gisfarm.site.extent import Extent
from gisfarm.site.foundations import discs
from gisfarm.site.model import Exclusion
from gisfarm.site.turbines import Layout

SUBJECT = "layout.existing"
_FOUNDATION_RADIUS_M = 15.0
_DISMANTLE = Role("dismantle", ("dismantle", "dismantled"), "dismant|remov|decommis|demoli|repower|abbau|ckbau")


def read_existing(source: Source, project: Project, extent: Extent, notes: Notes) -> Existing:
    """Read the turbines. Each must name a type of the project, because its energy is counted."""
    reach = padded(extent.area.bounds, REACH_M)
    with about(SUBJECT, source):
        features = open_turbines(source, notes, SUBJECT)
        features.refuse_misplaced(extent.crs, reach)
        points = points_of(features, features.read(extent.crs))
        columns = frame_columns(points, source, (ID, MODEL, HUB, ROTOR, _DISMANTLE), notes, SUBJECT)
        ids = attributes.names(points, columns, prefix="E")
        xy = positions(points, lambda a, b: [ids[a], ids[b]])
        for far in np.flatnonzero(~shapely.intersects_xy(shapely.box(*reach), *xy.T)):
            raise InputError(f"{ids[far]} is over {REACH_M / 1000:g} km from the site. Filter it out with `where`.")
        hub_m, rotor_m = (attributes.lengths(points, columns.find(role), columns) for role in (HUB, ROTOR))
        models = attributes.with_heights(attributes.texts(points, columns.find(MODEL)), points, columns, project)
        kind = attributes.kinds(models, project)
        known = ", ".join(turbine.name for turbine in project.turbines)
        for odd in np.flatnonzero(kind < 0):
            if models[odd] or len(project.turbines) > 1:
                fault = f"is a {models[odd]!r}" if models[odd] else "has no `model`"
                raise InputError(
                    f"{ids[odd]} {fault}, and the project's types are: {known}. Its energy counts, so its `model` "
                    "must name one. Add a [[turbines]] with its curve, if there is none."
                )
            notes.warn(SUBJECT, f"Turbines with no `model` count as {known}, the project's only type.")
        dismantle = flags_in(points, columns.find(_DISMANTLE))
    notes.info(SUBJECT, f"{(~dismantle).sum()} of its {len(ids)} turbines stay, and {dismantle.sum()} come down.")
    return Existing(Layout(xy, np.maximum(kind, 0)), tuple(ids), dismantle, hub_m, rotor_m)


def old_foundations(existing: Existing) -> tuple[Exclusion, ...]:
    """Return an exclusion that keeps new roads and lines off the turbines that stay, if any do."""
    if existing.dismantle.all():
        return ()
    shape = merged(discs(existing.layout.xy[~existing.dismantle], _FOUNDATION_RADIUS_M))
    return (Exclusion("old foundations", shape, blocks=frozenset({"roads", "cables", "export"})),)
