"""Reads a maker's template for the hardstand, which is drawn in metres from the tower and has no CRS."""

from itertools import combinations

import numpy as np
import pandas as pd
import shapely

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.shapes import parts
from gisfarm.project.sources import Source
from gisfarm.readers.gis.attributes import class_key
from gisfarm.readers.gis.vectors import scan_layers
from gisfarm.readers.sources import about
from gisfarm.readers.tables.accounts import use_columns
from gisfarm.site.hardstands import LAYDOWN_KINDS, Template

KEY = "roads.hardstand"
KINDS = ("pad", "road", "foundation", *LAYDOWN_KINDS)
_ALSO = {"crane pad": "pad", "crane pads": "pad", "crane": "pad", "blade": "blades", "tower sections": "tower"}
FARTHEST_M, PAD_REACH_M = 400.0, 30.0
_OVERLAP_M2 = 1.0


def read_template(source: Source, notes: Notes) -> Template:
    """Return each polygon with its kind. Raises InputError for a drawing that could not be built."""
    with about(KEY, source):
        scans = scan_layers(source, notes, KEY)
        frame = pd.concat([each.read(None, np.ones(len(each.boxes), bool), None) for each in scans])
        wanted = [source.field] if source.field else ["kind", "layer"]  # a CAD drawing has only its layers
        column = next((name for each in wanted for name in frame if str(name).casefold() == each.casefold()), None)
        if column is None:
            raise InputError(f"it has no column {wanted[0]!r}. Add one that names each polygon: {', '.join(KINDS)}.")
        use_columns(notes, KEY, [column])
        template = [
            (_kind(name), _polygon(part, name))
            for name, shape in zip(frame[column], frame.geometry, strict=True)
            for part in parts(shape)
        ]
        _check(template)
    sizes = ", ".join(f"{kind} {shape.area:,.0f} m²" for kind, shape in template)
    notes.info(KEY, f"{source.path.name}, in metres from the tower: {sizes}.")
    if any(kind == "foundation" for kind, _ in template):
        notes.info(KEY, "Its foundation is not used. Foundations are sized, or set by roads.foundation_diameter_m.")
    return template


def _kind(name: object) -> str:
    kind = class_key(name).replace("_", " ")
    if _ALSO.get(kind, kind) not in KINDS:
        raise InputError(
            f"{name!r} is not a part of a hardstand. Use one of {', '.join(KINDS)}, or leave it out with `where`."
        )
    return _ALSO.get(kind, kind)


def _polygon(shape: shapely.Geometry, name: object) -> shapely.Polygon:
    shape = shapely.force_2d(shape)
    if isinstance(shape, shapely.LineString) and shape.is_closed and len(shape.coords) > 3:
        shape = shapely.Polygon(shape.coords)
    if not isinstance(shape, shapely.Polygon):
        raise InputError(f"its {name} is a {shape.geom_type}. Draw each part as a polygon or a closed line.")
    if not shape.is_valid or not shape.area:
        raise InputError(f"the outline of its {name} overlaps itself ({shapely.is_valid_reason(shape)}). Redraw it.")
    return shape


def _check(template: Template) -> None:
    if not (pads := [shape for kind, shape in template if kind == "pad"]):
        raise InputError("it has no pad. Add a polygon of the kind `pad`, on which the crane stands.")
    if (far_m := np.abs(shapely.get_coordinates([shape for _, shape in template])).max()) > FARTHEST_M:
        raise InputError(f"it reaches {far_m:,.0f} from (0, 0). Draw it in metres, with the tower's centre at (0, 0).")
    pad = shapely.union_all(pads)
    if not isinstance(pad, shapely.Polygon):
        raise InputError("its pad is in pieces that do not touch. Draw the pad as one polygon.")
    if (gap_m := pad.distance(shapely.Point(0, 0))) > PAD_REACH_M:
        raise InputError(
            f"its pad is {gap_m:.0f} m from the tower, whose centre is at (0, 0). Move it to the foundation."
        )
    for (kind, shape), (other, second) in combinations(template, 2):
        if {kind, other} != {"road", "boom"} and (area_m2 := shape.intersection(second).area) > _OVERLAP_M2:
            raise InputError(
                f"it overlaps itself: its {kind} and its {other} share {area_m2:,.0f} m². Move them apart."
            )
