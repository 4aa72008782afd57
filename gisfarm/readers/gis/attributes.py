"""The columns of features: finding the one that is meant, and its numbers and unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gisfarm.core.arrays import Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.sources import Source
from gisfarm.readers.tables.accounts import HEIGHTS, Account, accounts_of
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.filters import Filter
from gisfarm.readers.tables.headers import Heading, holds_units_of, key
from gisfarm.readers.tables.numbers import AmbiguousNumberError, parse_numbers
from gisfarm.readers.tables.topics import topic_of_name
from gisfarm.readers.tables.units import Quantity, Unit, is_unit, parse_unit, split_unit, unit_names, unit_within

_GDAL_UNITS = {"us survey foot": "ftUS", "foot_us": "ftUS", "international foot": "ft"}
_UNSTATED = {"", "-", "unknown", "none", "unspecified", "undefined"}


@dataclass(frozen=True, eq=False)
class Measure:
    """Numbers as written, NaN where there is none. `name` says where they are from."""

    name: str
    values: Floats
    unit: str | None


def text_of(value: Any) -> str:
    """Return a cell as text. Whole numbers lose the .0 that a column with gaps gives them."""
    if pd.isna(value):
        return ""
    return (
        str(int(value))
        if isinstance(value, float | np.floating) and value % 1 == 0
        else str(value).replace("\xa0", " ").strip()
    )


def class_key(value: Any) -> str:
    """Return a class's name in a form that ignores case and spacing."""
    return " ".join(text_of(value).casefold().split())


def frame_columns(
    frame: pd.DataFrame, source: Source | None, roles: Sequence[Role], notes: Notes, subject: str
) -> Columns:
    """Return the features' attributes as columns, by their names in the frame. Empty ones count only if named.

    The source's `field` names the column of the first role.
    """
    given = {role: str(name) for role, name in (source.columns if source else {}).items() if role not in ("x", "y")}
    if source and source.field and not any(map(roles[0].is_called, given)):
        given[roles[0].name] = source.field
    names = [str(name) for name in frame.columns if name != "geometry"]
    headings = [
        Heading(index, name)
        for index, name in enumerate(names)
        if name in frame
        and (not _may_serve(name, tuple(roles)) or frame[name].notna().any() or key(name) in map(key, given.values()))
    ]
    return Columns(headings, given, roles, notes, subject)


@lru_cache(maxsize=4096)
def _may_serve(name: str, roles: tuple[Role, ...]) -> bool:
    keys = Heading(0, name).keys
    return any(keys & role.keys or (role.resembles and re.search(role.resembles, key(name))) for role in roles)


def numbers_in(frame: pd.DataFrame, column: str, quantity: Quantity) -> Measure:
    name, stated = f"the field {column!r}", split_unit(column)[1]
    within = unit_within(column, quantity)
    units = {stated or (within.name if within else "")} - {""}
    units = units or _units_beside(frame, column, quantity)
    if len({parse_unit(unit, quantity) for unit in units}) > 1:
        raise InputError(f"{name} mixes {' and '.join(sorted(units))}. Convert it to one unit.")
    if pd.api.types.is_numeric_dtype(frame[column]):
        return Measure(name, frame[column].to_numpy(float, na_value=np.nan), min(units, default=None))
    try:
        parsed = parse_numbers([text_of(value) for value in frame[column]], None)
    except AmbiguousNumberError as error:
        raise InputError(
            f"{error.args[0]!r} in {name} may have a decimal or a thousands mark. Store numbers."
        ) from None
    if parsed.unreadable:
        raise InputError(f"{name} has {min(parsed.unreadable)!r}, which is not a number.")
    units |= parsed.units
    if len({parse_unit(unit, quantity) for unit in units}) > 1:
        raise InputError(f"{name} mixes {' and '.join(sorted(units))}. Convert it to one unit.")
    return Measure(name, parsed.values, min(units, default=None))


def _units_beside(frame: pd.DataFrame, column: str, quantity: Quantity) -> set[str]:
    for other in frame.columns:
        if holds_units_of(str(other), column):
            units = set(map(text_of, frame[other].unique())) - {""}
            if any(parse_unit(unit, quantity) for unit in units):
                return units
    return set()


def _gives_unit(account: Account, name: str, unit: Unit | None) -> bool:
    if unit is None or topic_of_name(name) != "a unit":
        return False
    return {parse_unit(cell, unit.quantity) for cell in set(account.values[name]()) if cell} == {unit}


def unit_factor(
    given: str | None, stated: str | None, quantity: Quantity, notes: Notes, subject: str, about: str = HEIGHTS
) -> float | None:
    """Return the factor to metres or kPa from the project's unit, else from the file's. It is None without either.

    A table's title also gives a unit; for a length, only in a line that matches `about`.
    """
    stated = (stated or "").strip()
    accounts = accounts_of(notes, subject)
    if stated.lower() in _UNSTATED and (titled := [u for a in accounts if (u := a.unit_in_title(quantity, about))]):
        stated = titled[0].name
        notes.info(subject, f"The lines above the table give the unit {stated}.")
    own = parse_unit(_GDAL_UNITS.get(stated.lower(), stated), quantity)
    for account in accounts:
        account.units.update(filter(None, [own, parse_unit(given or "", quantity)]))
        account.use("column", (name for name in account.values if _gives_unit(account, name, own)))
    if given is None:
        if own is None and stated.lower() not in _UNSTATED:
            kind = f"no unit of {quantity}" if is_unit(stated) else "not a known unit"
            raise InputError(
                f"its values are in {stated!r}, which is {kind}. Add units = one of {unit_names(quantity)}."
            )
        return own.factor if own else None
    if (unit := parse_unit(given, quantity)) is None:
        raise InputError(f"units = {given!r} is not known. Use one of {unit_names(quantity)}.")
    if own and own != unit:
        notes.warn(subject, f"The file states {own.name}; {unit.name} is used, as the project says.")
    return unit.factor


def filter_of(where: str, fields: Sequence[str]) -> Filter:
    return Filter(where, [Heading(index, str(name)) for index, name in enumerate(fields) if name != "geometry"])


def matching(frame: pd.DataFrame, where: str, notes: Notes, subject: str) -> pd.DataFrame:
    """Return the rows that match `where`. OpenStreetMap's tags, which GDAL packs in `other_tags`, count as columns."""
    if "other_tags" in frame:
        packed = frame["other_tags"].fillna("").astype(str)
        for tag in filter_of(where, list(frame)).unknown:
            frame = frame.assign(**{tag: packed.str.extract(f'"{re.escape(tag)}"=>"(.*?)"', expand=False)})
    shapes: np.ndarray | int = len(frame)
    if isinstance(frame, gpd.GeoDataFrame) and "ogr_geom" in where.lower():
        own = frame.geometry.to_numpy()
        shapes = np.where(shapely.is_missing(own) | shapely.is_empty(own), shapely.Point(0, 0), own)

    def cells_of(heading: Heading) -> list[str]:
        return [text_of(value) for value in frame[heading.name].tolist()]

    return frame[filter_of(where, list(frame)).matches(cells_of, shapes, notes, subject)] if len(frame) else frame


def with_plain_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn each column of text into numbers if all of it is, with decimal points. Names such as 007 stay text."""

    def converted(cells: pd.Series) -> pd.Series:
        text = cells.fillna("").astype(str).str.strip()
        is_plain = text.str.fullmatch(r"([-+]?(0|[1-9][0-9]*)(\.[0-9]+)?)?").all()
        return text.replace("", "nan").astype(float) if is_plain else cells

    return pd.DataFrame({name: converted(cells) for name, cells in frame.items()}, index=frame.index)
