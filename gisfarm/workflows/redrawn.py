"""Answers for no-go areas and redrawn lines in `gisfarm live`, without routing anything."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from gisfarm.core.errors import InputError
from gisfarm.costs.finance import Investment, capital_factor
from gisfarm.geo.shapes import parts
from gisfarm.outputs.fingerprints import NAMED_BY, Compared
from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.rows.tables import Row
from gisfarm.project.schema import Project
from gisfarm.site.drawn import NoGo
from gisfarm.workflows.edits import describe_row, listed
from gisfarm.workflows.unused_edits import is_redrawn

_USES = {"turbines": "turbines", "roads": "roads", "crane_pads": "roads", "feeders": "cables", "export_line": "export"}
_GRAZE_M = 0.1  # a routed line may run along an area's edge


def shapes_of(key: str, features: object, crs: Any) -> gpd.GeoDataFrame:
    """Return a request's list of features, each of which has its shape as `wkt`."""
    if not isinstance(features, list):
        raise InputError(f'{key} must be a list of objects, each with its shape as "wkt".')
    shapes = []
    for number, feature in enumerate(features, 1):
        text = feature.get("wkt") if isinstance(feature, dict) else None
        try:
            shape = shapely.from_wkt(text) if isinstance(text, str) else None
        except (shapely.errors.ShapelyError, NotImplementedError):  # the second is raised for arcs
            shape = None
        if shape is None or shape.is_empty or not (np.abs(shapely.get_coordinates(shape)) < 1e9).all():
            raise InputError(f'{key}: number {number} needs its shape as "wkt", with straight segments.')
        if any(isinstance(value, list | dict) for value in feature.values()):
            raise InputError(f"{key}: number {number} holds a list or an object. Give only text and numbers.")
        shapes.append(shape)
    columns = {name: [each.get(name) for each in features] for name in (NAMED_BY.get(key, "name"), "blocks")}
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=crs)


def no_go_violations(zones: Sequence[NoGo], layers: Mapping[str, gpd.GeoDataFrame]) -> Iterator[Row]:
    """Yield a violation for each feature in an area that is closed to it. Every area is closed to substations."""
    for zone in zones:
        for layer, rows in layers.items():
            if layer in _USES and _USES[layer] not in zone.uses:
                continue
            shapes, inner = rows.geometry.to_numpy(), zone.shape.buffer(-_GRAZE_M)
            for row in np.flatnonzero(shapely.intersects(shapes, inner)).tolist():
                name = rows[NAMED_BY[layer]].iloc[row]
                what = name if layer in ("turbines", "substations") else listed([describe_row(layer, rows, row)])
                yield {
                    "rule": "substation_site" if layer == "substations" else "exclusion",
                    "subject_id": name,
                    "message": f"{what} is in {zone.title}.",
                    "geometry": parts(shapes[row].intersection(inner))[0].representative_point(),
                }


def price_lines(layer: str, lines: Compared, result: Design, project: Project) -> Iterator[Row]:
    """Yield the change in length and capital cost for each line that is drawn or reshaped.

    A line costs as much a metre as the one that it replaces, or else as its layer's mean. A deleted line counts only
    where another is drawn in its place, since it would be designed again.
    """
    missing, length_m = lines.missing, sum(each.length_m for each in lines.prints)
    if layer == "export_line":  # without the connection, which its column `cost` includes
        total = result.costs["cost"][result.costs["item"].isin(["Export line", "Export cable"])].sum()
    else:
        total = sum(each.cost for each in lines.prints)
    for row in np.flatnonzero(lines.edited).tolist():
        shape, earlier = lines.rows.geometry.iloc[row], lines.earlier(row)
        if not earlier:
            earlier = next((each for each in missing if is_redrawn(layer, each, np.array([shape]))[0]), None)
            missing = [each for each in missing if each is not earlier]
        per_m = total / length_m if length_m else None
        if earlier and earlier.length_m and layer != "export_line":
            per_m = earlier.cost / earlier.length_m
        change_m = shape.length - (earlier.length_m if earlier else 0)
        yield {
            "layer": layer,
            "name": listed([describe_row(layer, lines.rows, row)]),
            "length_m": shape.length,
            "change_m": change_m,
            "change_cost": None if per_m is None else float(change_m * per_m * capital_factor(project.costs)),
        }


def with_extra_capital(summary: Mapping[str, float], extra: float, project: Project) -> dict[str, float]:
    """Return by how much so much more capital changes the main figures."""
    rest, net_mwh = (1000 * summary["capacity_mw"], summary["capture_price_per_mwh"]), summary["net_mwh"]
    before, after = (Investment(project.costs, summary["capex"] + more, *rest) for more in (0, extra))
    return {
        "capex": extra,
        "lcoe_per_mwh": after.lcoe(net_mwh) - before.lcoe(net_mwh),
        "npv": after.npv(net_mwh) - before.npv(net_mwh),
    }
