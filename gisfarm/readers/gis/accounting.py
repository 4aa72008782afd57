"""Enters the layers and fields of a vector source in its account."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import get_args

import pandas as pd

from gisfarm.core.notes import Notes
from gisfarm.project.sources import Source
from gisfarm.readers.formats import geopackage_tables
from gisfarm.readers.gis.attributes import filter_of, text_of
from gisfarm.readers.tables.accounts import Account, account_for
from gisfarm.readers.tables.topics import Topic

_OF_THE_FORMAT = {
    ".dxf": {"Layer", "PaperSpace", "SubClasses", "Linetype", "EntityHandle", "Text"},
    ".kml": {"altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon", "timestamp", "begin", "end"},
    ".osm": {"z_order"},
}
_SAME_FORMAT = {".kmz": ".kml", ".pbf": ".osm"}
_OF_A_RESULT = {"waked_mwh", "net_mwh"}


def is_own_result(fields: Iterable[str]) -> bool:
    """Tell whether these are the turbines of an earlier result, whose other columns gisfarm worked out itself."""
    return set(fields) >= _OF_A_RESULT


def is_result_file(path: Path) -> bool:
    return path.suffix.lower() == ".gpkg" and {"turbines", "buildable_area"} <= geopackage_tables(path).keys()


def layer_account(path: Path, layer: str, fields: Sequence[str], source: Source, notes: Notes, subject: str) -> Account:
    """Open the account of a layer's fields. Those that only its format needs are no part of it."""
    name = path.name if layer in ("", path.stem) else f"{path.name} ({layer})"
    account = account_for(path, f"layer {layer}", name, source, notes, subject)
    suffix = _SAME_FORMAT.get(path.suffix.lower(), path.suffix.lower())
    account.add("column", (name for name in fields if name not in {"geometry", *_OF_THE_FORMAT.get(suffix, ())}))
    if source.where:
        account.use("column", (heading.name for heading in filter_of(source.where, fields).columns))
    if is_own_result(fields) or is_result_file(path):
        account.use("column", fields)
        account.harmless.update(get_args(Topic))
    return account


def enter_values(account: Account, frame: pd.DataFrame) -> None:
    """Let the account see what the columns hold near the site, which decides whether one left over matters."""
    for name in frame.columns.drop("geometry", errors="ignore"):
        account.values[str(name)] = lambda name=name: map(text_of, frame[name].tolist())  # type: ignore[misc]
