"""What a DXF drawing holds beyond GDAL's account of it: symbols that stand for points, and shapes that it drops."""

import codecs
import io
import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_BLOCK_DEPTH, MAX_FEATURES
from gisfarm.readers.formats import first_bytes

_UNREAD = re.compile("REGION|MPOLYGON|MESH|POLYFACE|POLYMESH|BODY|3DSOLID|.*SURFACE|ACAD_PROXY|AEC")
NOT_SHAPES = {"TEXT", "MTEXT", "DIMENSION", "LEADER", "MULTILEADER", "IMAGE", "WIPEOUT", "XLINE", "RAY", "ACAD_TABLE"}
FRAMING = {"ENDSEC", "ENDBLK", "SEQEND", "VERTEX", "VIEWPORT", "EOF"}
_LABELS = {*NOT_SHAPES, "ATTDEF", "HATCH"}
_SYMBOL_M = 150.0  # a block whose own symbols lie farther from its insertion point is a group of them


class _Spot(NamedTuple):
    xy: tuple[float, float]
    attributes: dict[str, str]
    is_circle: bool = False


def unread_among(kinds: set[str]) -> set[str]:
    """Return the kinds of shape that GDAL skips, such as the parcels of civil engineering tools."""
    return set(filter(_UNREAD.match, kinds))


def has_splines(held: dict[str, set[str]]) -> bool:
    """Tell whether a drawing has splines. GDAL gives up on the whole file at one that is drawn through fit points."""
    return any("SPLINE" in kinds for kinds in held.values())


def entities_by_layer(path: Path) -> dict[str, set[str]]:
    """List the kinds of entity on each layer. One in a block is on its own layer, and on that of the block."""
    status = path.stat()
    return _inventory(path, status.st_mtime_ns, status.st_ctime_ns, status.st_size)


@lru_cache(maxsize=16)
def _inventory(path: Path, *stamp: int) -> dict[str, set[str]]:
    held: dict[str | None, set[tuple[str, str, str]]] = defaultdict(set)
    section, block, owner = "", "", "0"
    for kind, tags in _records(path):
        if kind == "SECTION":
            section = tags.get("2", "")
        elif kind == "BLOCK":
            block = tags.get("2", "")
        elif section in ("ENTITIES", "BLOCKS") and tags.get("67") != "1":
            owner = owner if kind == "ATTRIB" else tags.get("8", "0")
            inserted = tags.get("2", "") if kind == "INSERT" else ""
            held[block if section == "BLOCKS" else None].add((owner, _kind_of(kind, tags), inserted))
    found: dict[str, set[str]] = defaultdict(set)
    waiting, seen = [(entry, entry[0]) for entry in held[None]], set()
    while waiting:
        if (item := waiting.pop()) not in seen:
            seen.add(item)
            (layer, kind, inserted), outer = item
            found[outer].add(kind)
            found[outer if layer == "0" else layer].add(kind)
            waiting += [(entry, outer) for entry in held[inserted]] if inserted else []
    return dict(found)


def _records(path: Path) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield the kind of each record of a drawing, and the first value of each of its codes."""
    kind, tags = "", dict[str, str]()
    with path.open("rb") as file:
        for code, value in zip(map(bytes.strip, file), map(bytes.strip, file), strict=False):
            if code.removeprefix(codecs.BOM_UTF8) == b"0":
                yield kind, tags
                kind, tags = value.decode("ascii", "replace"), {}
            elif code in (b"2", b"8", b"30", b"67", b"70"):
                text = value.decode("utf-8", "replace")
                tags.setdefault(code.decode(), value.decode("cp1252", "replace") if "\ufffd" in text else text)
    yield kind, tags


def _kind_of(kind: str, tags: dict[str, str]) -> str:
    """Return an entity's kind, telling apart the several things that are saved as a POLYLINE."""
    if kind != "POLYLINE":
        return kind
    flags = int(tags["70"]) if tags.get("70", "").isdecimal() else 0
    raised = not flags & 8 and re.search("[1-9]", tags.get("30", ""))
    return "POLYFACE" if flags & 64 else "POLYMESH" if flags & 16 else "RAISED POLYLINE" if raised else kind


@contextmanager
def modelspace(path: Path) -> Iterator[list[Any]]:
    """Yield a drawing's entities as ezdxf reads them. Whatever goes wrong with them becomes an `InputError`."""
    import ezdxf  # slow to load

    logging.getLogger("ezdxf").setLevel(logging.ERROR)
    try:
        marked = first_bytes(path).startswith(codecs.BOM_UTF8)
        drawing = ezdxf.read(io.StringIO(path.read_text("utf-8-sig", "replace"))) if marked else ezdxf.readfile(path)
        yield list(drawing.modelspace())
    except (InputError, MemoryError):
        raise
    except Exception as error:  # ezdxf raises what it likes on a bad file
        raise InputError(f"its blocks or meshes cannot be read ({error}). Save the drawing again, as DXF.") from None


def has_blocks(path: Path) -> bool:
    with path.open("rb") as file:
        return any(b"INSERT" in line for line in file)


def symbols(path: Path, layer: str) -> tuple[gpd.GeoDataFrame, int]:
    """Return a point for each block (with its attributes), point or circle on a layer, and a count of other shapes."""
    with modelspace(path) as space:
        spots = _spots(space, layer, 0, iter(range(MAX_FEATURES)))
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
