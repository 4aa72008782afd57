"""Reads an edited result, and finds what was done to each layer that may be edited."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from gisfarm.core.arrays import Bools
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes, list_names
from gisfarm.geo.shapes import parts
from gisfarm.outputs import fingerprints, origin, seal, storage
from gisfarm.outputs.fingerprints import LINES, NAMED_BY, Compared, Fingerprint
from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.readers.site.drawn import FAR_M, single_lines
from gisfarm.site.drawn import USES, NoGo
from gisfarm.workflows.own_fields import own_fields, read_typed

SUBJECT = "edits"
EDITABLE = (*NAMED_BY, "no_go")
_PINNED = "substations_by_hand"  # how release 68ec4fc recorded locked substations
_DIMENSIONS = {"Point": 0, "LineString": 1, "Polygon": 2}
_NOUNS = {"roads": "road", "crane_pads": "crane pad", "feeders": "cable", "export_line": "export line"}
_NOUNS |= {"turbines": "turbine", "substations": "substation", "no_go": "no-go area"}
_YES = ("true", "t", "yes", "y", "1", "1.0", "x")


@dataclass(frozen=True, eq=False)
class Edits:
    """A result as the user left it.

    `layers` are those that may be edited, beside their fingerprints. `annotated` are all that have the user's own
    fields. `others` are the rest of the edited tables, and `added` the user's own. Results of older releases are not
    `recorded`, and their fingerprints are inferred.
    """

    result: Design
    layers: Mapping[str, Compared]
    no_go: Sequence[NoGo]
    annotated: Mapping[str, gpd.GeoDataFrame]
    others: Sequence[str]
    added: Sequence[str]
    recorded: bool

    def locked(self, layer: str) -> Bools:
        """Mark the features that are ticked as locked, drawn or changed."""
        return self.layers[layer].rows["locked"].to_numpy(bool) | self.layers[layer].edited


def read_edits(path: Path, result: Design, newer: Path | None, notes: Notes) -> Edits:
    """Read the result at `path`. The layers of `newer` take the place of its own."""
    with seal.opened(path) as database, storage.snapshot(database) as copy:
        annotated = read_typed(copy, [name for name, rows in result.layers.items() if own_fields(name, rows)])
        added, edited = seal.changes(database)
        sums, present = seal.checksums(database), seal.tables(database)
        edited = [n for n in edited if n not in annotated or not seal.holds(database, n, own_fields(n, annotated[n]))]
        if "no_go" in added:  # drawn into a result of an older release
            added.remove("no_go")
            annotated |= read_typed(copy, ["no_go"])
    prints = fingerprints.recorded(result.provenance)
    given = annotated | (_read_newer(newer, notes) if newer else {})
    rows = {name: tidied(name, given.get(name, result.layer(name)), result, notes) for name in EDITABLE}
    layers = {}
    for name in NAMED_BY:
        known = prints[name] if prints else inferred(name, result, name in edited)
        compared = fingerprints.compare(name, rows[name], known)
        if name in given and "locked" not in given[name]:
            rows[name]["locked"] = np.array([was >= 0 and known[was].locked for was in compared.was], bool)
        layers[name] = compared
    if _PINNED in result.provenance:
        rows["substations"]["locked"] = True
    others = [name for name in (*edited, *(n for n in sums if n not in present)) if name in LAYERS]
    others = [name for name in others if name not in (*EDITABLE, "provenance")]
    annotated = given | {name: rows[name] for name in given if name in rows}
    return Edits(result, layers, no_go_areas(rows["no_go"]), annotated, others, added, prints is not None)


def describe(layer: str, name: object, xy: Sequence[float]) -> str:
    """Return words for a feature, such as "road R3" or "the road at (500, 200)"."""
    if not (isinstance(name, str) and name):
        return f"the {_NOUNS[layer]} at ({xy[0]:.0f}, {xy[1]:.0f})"
    link = {"crane_pads": "of", "feeders": "from", "export_line": "from"}.get(layer)
    return f"the {_NOUNS[layer]} {link} {name}" if link else f"{_NOUNS[layer]} {name}"


def describe_row(layer: str, rows: gpd.GeoDataFrame, row: int) -> str:
    xy = shapely.get_coordinates(rows.geometry.iloc[row])[0].tolist()
    return describe(layer, rows[NAMED_BY.get(layer, "name")].iloc[row], xy)


def listed(words: Sequence[str]) -> str:
    """Return a list of features as the start of a sentence."""
    text = list_names(words, 5)
    return text[:1].upper() + text[1:]


def tidied(layer: str, rows: gpd.GeoDataFrame, result: Design, notes: Notes) -> gpd.GeoDataFrame:
    """Return a layer with all its columns and one plain shape in each row, in the result's CRS."""
    crs, centre = result.crs, shapely.multipoints(shapely.centroid(result.turbines.geometry.to_numpy())[:1])
    rows = rows.to_crs(crs).reset_index(drop=True)
    rows = rows if rows.active_geometry_name == "geometry" else rows.rename_geometry("geometry")
    rows = rows.assign(**{column.name: None for column in LAYERS[layer].columns if column.name not in rows})
    for column in (NAMED_BY.get(layer, "name"), *["blocks"] * (layer == "no_go")):
        rows[column] = pd.Series([None if pd.isna(v) else str(v).strip() or None for v in rows[column]], dtype=object)
    if "locked" in rows and layer != "no_go":
        rows["locked"] = np.array([str(value).strip().lower() in _YES for value in rows["locked"]], bool)
    kind, numbers, shapes = str(LAYERS[layer].geometry), list[int](), list[shapely.Geometry]()
    for row, shape in enumerate(rows.geometry):
        xy = shapely.get_coordinates(shape)
        if not np.isfinite(xy).all() or (shapely.distance(shapely.points(xy), centre) > 2 * FAR_M).any():
            raise InputError(f"{layer}: {describe_row(layer, rows, row)} is far from the farm. Check it, and its CRS.")
        if layer in LINES:
            found = single_lines(np.array([shape], object))
        else:
            whole = shape if shape.is_valid else shapely.make_valid(shape)
            found = list(parts(shapely.force_2d(whole), _DIMENSIONS[kind]))
        if not found:
            what = listed([describe_row(layer, rows, row)])
            notes.warn(SUBJECT, f"{what} is not used: it is no {kind}, or has no size. Draw it again.")
        numbers += [row] * len(found)
        shapes += found
    return rows.iloc[numbers].reset_index(drop=True).set_geometry(gpd.array.from_shapely(shapes, crs=crs))


def no_go_areas(rows: gpd.GeoDataFrame) -> list[NoGo]:
    """Return the areas of a tidied `no_go` layer."""
    areas = []
    for row, (name, blocks, shape) in enumerate(zip(rows["name"], rows["blocks"], rows.geometry, strict=True)):
        words = set((blocks or "").lower().replace(",", " ").replace(";", " ").split()) - {"and"}
        if unknown := words - set(USES):
            raise InputError(
                f"no_go: `blocks` of {describe_row('no_go', rows, row)} has {min(unknown)!r}. "
                f"Write any of {', '.join(USES)}, or leave it empty for all."
            )
        areas.append(NoGo(shape, name or "", tuple(use for use in USES if use in words)))
    return areas


def inferred(layer: str, result: Design, is_edited: bool) -> list[Fingerprint]:
    """Return the fingerprints of those features of an older result that are known to be as they were designed.

    A line still has its designed length in a column, and the points are on record or at the ends of the cables. Nothing
    tells which pad of an edited layer has moved, so all count as moved.
    """
    rows, facts = result.layer(layer), result.provenance
    if not is_edited:
        return fingerprints.fingerprints_of(layer, rows)
    if layer in LINES:
        return fingerprints.fingerprints_of(layer, rows[(rows.length - rows["length_m"]).abs() < 0.01])
    if layer == "crane_pads":
        return []
    if origin.LAYOUT not in facts:
        lines = np.concatenate([result.feeders.geometry, result.export_line.geometry])
        ends = shapely.GeometryCollection(list(shapely.boundary(lines)))
        return fingerprints.fingerprints_of(layer, rows[rows.dwithin(ends, 0.01)])
    places = json.loads(facts[origin.LAYOUT])[layer]
    names = [place.get("turbine_id", f"S{number}") for number, place in enumerate(places, 1)]
    xy = [(place["x"], place["y"]) for place in places]
    return [Fingerprint(n, [*p, 0, *p, *p], [], {}, False, False, math.nan) for n, p in zip(names, xy, strict=True)]


def _read_newer(path: Path, notes: Notes) -> dict[str, gpd.GeoDataFrame]:
    try:
        names = list(pyogrio.list_layers(path)[:, 0])
    except pyogrio.errors.DataSourceError:
        raise InputError(f"--edits: {path} cannot be opened. Give a GeoPackage.") from None
    layers = read_typed(path, [name for name in names if name in EDITABLE])
    if not layers or not all(isinstance(rows, gpd.GeoDataFrame) and rows.crs for rows in layers.values()):
        raise InputError(f"--edits: {path} needs a layer with shapes and a CRS, out of: {', '.join(EDITABLE)}.")
    if unused := [name for name in names if name not in (*EDITABLE, "layer_styles")]:
        notes.warn(SUBJECT, f"--edits: not used: {list_names(unused, 5)}. Its layers may be {', '.join(EDITABLE)}.")
    return layers
