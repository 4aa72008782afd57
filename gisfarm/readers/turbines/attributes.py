"""The columns of a list of turbines: names, types and sizes."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gisfarm.core.arrays import Floats, Ints
from gisfarm.core.errors import InputError
from gisfarm.energy.turbine import TurbineType
from gisfarm.project.hub_heights import name_at, without_height
from gisfarm.project.schema import Project
from gisfarm.readers.gis.attributes import class_key, numbers_in, text_of, unit_factor
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.headers import Heading
from gisfarm.readers.tables.topics import words_of
from gisfarm.site.turbines import Turbines

_NAMES = tuple(
    f"{noun} {word}".strip() for noun in ("turbine", "wtg", "turb", "wea") for word in ("id", "", "no", "nr", "name")
)
ID = Role(
    "id",
    (*_NAMES, "turbine number", "name", "label", "id"),
    "^(?!fid$|ogcfid|objectid|globalid|osmid|gmlid|.*(grid|valid)$).*(id|name|nr|number|bezeichnung|nombre)$|^(no|ref|tag)$",
)
MODEL = Role("model", ("model", "turbine model", "turbine type", "wtg model", "wtg type", "t_model"), "model|typ[eo]?$")
# A shapefile keeps ten letters of a name. `t_hh` is of the United States' register, `height:hub` of OpenStreetMap.
HUB = Role(
    "hub_height",
    ("hub_height", "hub_heigh", "hub", "hub_ht", "hh", "t_hh", "height:hub", "nabenhoehe", "nabenhöhe"),
    "hub(?!.*(speed|wind))|nabe|^(turbine|tower|total|tip|gesamt)?(height|ho?e?he|hoehe)(m|ft)?$",
)
ROTOR = Role(
    "rotor_diameter",
    ("rotor_diameter", "rotor_diam", "diameter", "rotor", "rd", "t_rd", "rotordurchmesser"),
    "rotor|diam|durchm|radius",
)
RATING = Role("rated_power", ("rated_kw", "rated power", "rating", "capacity", "power", "t_cap", "nennleistung"))

_SAME_SIZE_M = 0.5
_SAME_RATING = 0.1


def texts(points: pd.DataFrame, column: Heading | None) -> list[str]:
    return [text_of(value) for value in points[column.name].tolist()] if column else [""] * len(points)


def names(points: pd.DataFrame, columns: Columns, prefix: str = "T") -> list[str]:
    """Return the turbines' names. One that has no name, or a copy of another's, gets the first that is free."""
    column = columns.find(ID)
    ids, sure = texts(points, column), columns.is_given(ID) or bool(column and "turbineid" in column.keys)
    twice = sorted(name for name, count in Counter(ids).items() if name and count > 1)
    if twice and sure:
        columns.notes.warn(
            columns.subject, f"{', '.join(twice[:5])}: named twice, so the later turbine gets a new name."
        )
    elif column and not sure and (twice or ("id" in column.keys and all(n.isdecimal() for n in ids if n))):
        counts_rows = not twice and any(ids == [str(i + first) for i in range(len(ids))] for first in (0, 1))
        (columns.notes.info if counts_rows else columns.notes.warn)(
            columns.subject,
            f"The column {column.name!r} {'repeats itself' if twice else 'may only number the rows'}, so the turbines "
            f"get new names. To keep it, {columns.fix(ID, column)}",
        )
        ids = [""] * len(ids)
    digits, given, seen = max(2, len(str(len(ids)))), set(ids), {""}
    free = (name for n in range(1, 2 * len(ids) + 1) if (name := f"{prefix}{n:0{digits}}") not in given)
    for i, name in enumerate(ids):
        ids[i] = next(free) if name in seen else name
        seen.add(name)
    return ids


def with_heights(models: list[str], points: pd.DataFrame, columns: Columns, project: Project) -> list[str]:
    """Complete the name of each model that has several hub heights, from the column of heights."""
    known = [turbine.name for turbine in project.turbines]
    families = {class_key(without_height(name)): without_height(name) for name in known}
    if len(families) == len(known):
        return models
    only = next(iter(families.values())) if len(families) == 1 else ""
    hubs_m = lengths(points, columns.lookup(HUB), columns)
    full = [name_at(families.get(class_key(model), model or only), m) for model, m in zip(models, hubs_m, strict=True)]
    return [name if name in known and model not in known else model for model, name in zip(models, full, strict=True)]


def kinds(models: list[str], project: Project) -> Ints:
    """Return the index of each model among the project's types, or -1 if it is none of them."""
    exact = {turbine.name: i for i, turbine in enumerate(project.turbines)}
    loose = {class_key(name): i for name, i in exact.items()}
    found = {model: exact.get(model, loose.get(class_key(model), -1)) for model in set(models)}
    return np.array([found[model] for model in models], np.int64)


def lengths(points: pd.DataFrame, column: Heading | None, columns: Columns) -> Floats:
    """Return a column's lengths in metres, with NaN where there is none."""
    if column is None:
        return np.full(len(points), np.nan)
    measure = numbers_in(points, column.name, "length")
    about = "|".join(["dimension", *words_of(column.name).split()])
    factor = unit_factor(None, measure.unit, "length", columns.notes, columns.subject, about)
    if factor is None:
        columns.notes.info(columns.subject, f"{column.name!r} states no unit, so it is taken as metres.")
    length_m = measure.values * (factor or 1)
    if (length_m > 350).any():
        raise InputError(f"{measure.name} goes up to {np.nanmax(length_m):g}, which is unlikely in metres.")
    return np.where(length_m > 0, length_m, np.nan)


def note_sizes(points: pd.DataFrame, columns: Columns, turbines: Turbines, types: Sequence[TurbineType]) -> None:
    """Note where a column's sizes differ from those of the turbines' types, which are the ones that are used."""
    layout, notes = turbines.layout, columns.notes
    for role, quantity, unit in (
        (HUB, "hub_height_m", "m"),
        (ROTOR, "rotor_diameter_m", "m"),
        (RATING, "rated_kw", "kW"),
    ):
        try:
            if not (column := columns.find(role)):
                continue
            used = layout.each(types, quantity)
            stated = _ratings_kw(points, column, used) if role is RATING else lengths(points, column, columns)
        except InputError as error:
            notes.warn(columns.subject, f"Each turbine has its type's {role.name}, and no column is used: {error}")
            continue
        if len(
            odd := np.flatnonzero(np.abs(stated - used) > (_SAME_RATING * used if role is RATING else _SAME_SIZE_M))
        ):
            # An earlier result records its types, so only a difference within one type is the user's own wish.
            recorded = "waked_mwh" in points and len(set(zip(layout.kind, stated, strict=True))) == len(
                set(layout.kind)
            )
            first, others = odd[0], f" (and {len(odd) - 1} more)" * (len(odd) > 1)
            (notes.info if recorded else notes.warn)(
                columns.subject,
                f"{column.name!r} gives {turbines.ids[first]}{others} {stated[first]:.5g} {unit}, but the "
                f"{used[first]:.5g} {unit} of its type is used. For another size, put the name of another type "
                "in a `model` column. Add it to [[turbines]] if it is not there.",
            )


def _ratings_kw(points: pd.DataFrame, column: Heading, near_kw: Floats) -> Floats:
    """Return a column's ratings in kW, taking each as W, kW or MW by which comes nearest to `near_kw`."""
    values = numbers_in(points, column.name, "power").values
    values = np.where(values > 0, values, np.nan)
    return values * 1000.0 ** np.round(np.log10(near_kw / values) / 3)
