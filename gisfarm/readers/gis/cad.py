"""What a DXF drawing holds beyond GDAL's account of it: symbols that stand for points, and shapes that it drops."""

import codecs
import io
import logging
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_BLOCK_DEPTH, MAX_FEATURES
from gisfarm.readers.formats import first_bytes

_UNREAD = re.compile("REGION|MPOLYGON|MESH|BODY|3DSOLID|.*SURFACE|ACAD_PROXY|AEC")
_LABELS = {"TEXT", "MTEXT", "ATTDEF", "DIMENSION", "LEADER", "MULTILEADER", "HATCH"}
_SYMBOL_M = 150.0  # a block whose own symbols lie farther from its insertion point is a group of them


class _Spot(NamedTuple):
    xy: tuple[float, float]
    attributes: dict[str, str]
    is_circle: bool = False


def unread_entities(path: Path, layer: str) -> list[str]:
    """List the kinds of shape on a CAD layer that GDAL skips, such as the parcels of civil engineering tools."""
    with path.open(encoding="utf-8", errors="replace") as file:
        kind, section, found = "", "", set()
        for code, value in zip(map(str.strip, file), map(str.strip, file), strict=False):
            if code == "0":
                kind = value
            elif code == "2" and kind == "SECTION":
                section = value
            elif code == "8" and section == "ENTITIES" and value == layer and _UNREAD.match(kind):
                found.add(kind)
    return sorted(found)


def has_blocks(path: Path) -> bool:
    with path.open("rb") as file:
        return any(b"INSERT" in line for line in file)


def symbols(path: Path, layer: str) -> tuple[gpd.GeoDataFrame, int]:
    """Return a point for each block (with its attributes), point or circle on a layer, and a count of other shapes."""
    import ezdxf  # slow to load

    logging.getLogger("ezdxf").setLevel(logging.ERROR)
    try:
        marked = first_bytes(path).startswith(codecs.BOM_UTF8)
        drawing = ezdxf.read(io.StringIO(path.read_text("utf-8-sig", "replace"))) if marked else ezdxf.readfile(path)
        space = list(drawing.modelspace())
        spots = _spots(space, layer, 0, iter(range(MAX_FEATURES)))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # ezdxf raises what it likes on a bad file
        raise InputError(f"its blocks cannot be read ({error}). Save the drawing again, as DXF.") from None
    others = [
        e for e in space if e.dxf.get("layer") == layer and e.dxftype() not in {"INSERT", "POINT", "CIRCLE"} | _LABELS
    ]
    marks = [spot for spot in spots if not spot.is_circle]
    for spot in spots:  # a rotor's circle round a mark, or round the tower's circle, is no further turbine
        if spot.is_circle and not any(np.hypot(*np.subtract(spot.xy, mark.xy)) < 1 for mark in marks):
            marks.append(spot)
    points = shapely.points(np.reshape([spot.xy for spot in marks], (-1, 2)))
    return gpd.GeoDataFrame([spot.attributes for spot in marks], geometry=points), len(others)


def _spots(entities: Iterable[Any], layer: str | None, depth: int, budget: Any) -> list[_Spot]:
    """Find the points that these entities mark. With no `layer` all count, as their block is on the wanted layer."""
    found = []
    for entity in entities:
        if depth > MAX_BLOCK_DEPTH or next(budget, None) is None:
            raise InputError(f"its blocks nest over {MAX_BLOCK_DEPTH} deep, or hold too many shapes. Explode them.")
        kind, meant = entity.dxftype(), layer in (None, entity.dxf.get("layer"))
        if kind == "INSERT":
            for block in entity.multi_insert() if entity.mcount > 1 else [entity]:
                inner = _spots(block.virtual_entities(), None if meant else layer, depth + 1, budget)
                at = tuple(block.ocs().to_wcs(block.dxf.insert).vec2)
                if meant and all(np.hypot(*np.subtract(spot.xy, at)) <= _SYMBOL_M for spot in inner):
                    inner = [_Spot(at, {a.dxf.tag: a.dxf.text for a in block.attribs if a.dxf.tag != "geometry"})]
                found += inner
        elif meant and kind == "POINT":
            found.append(_Spot(tuple(entity.dxf.location.vec2), {}))
        elif meant and kind == "CIRCLE":
            found.append(_Spot(tuple(entity.ocs().to_wcs(entity.dxf.center).vec2), {}, is_circle=True))
    return found
