"""The unit that a table states for a column: in its heading, in its cells or in a column of units."""

import re
from collections.abc import Iterable

from gisfarm.readers.tables.headers import Heading, holds_units_of
from gisfarm.readers.tables.units import Quantity, Unit, is_unit, parse_unit, unit_names, unit_within

_LIKE_A_UNIT = re.compile(r"(?i)[a-z]+(/| per )[a-z]+\d?|bft|beaufort|hp|gw")


def own_unit(column: Heading, quantity: Quantity, in_cells: Iterable[str], strict: bool) -> Unit | None:
    """Return the unit in a column's heading or cells. Raise ValueError for several, or if `strict` for a wrong one."""
    in_header = [column.unit, *re.findall(r"[(\[](.*?)[)\]]", column.name)]
    units = {text: parse_unit(text, quantity) for text in (column.unit, *in_cells) if text not in ("", "-")}
    found = set(filter(None, units.values())) or {unit_within(f"{column.group} {column.name}", quantity)} - {None}
    # In "Speed 80 m" the unit is that of the height, and in "Speed_N" there is none.
    suffix = column.name.endswith(column.unit) and (len(column.unit) == 1 or re.search(r"\d", column.name))
    alien = [text for text, unit in units.items() if not unit and is_unit(text) and (text in in_cells or not suffix)]
    alien += [text for text in in_header if not found and _LIKE_A_UNIT.fullmatch(text)]
    if len(found) > 1 or (alien and strict):
        raise ValueError(
            f"{column.name!r} is in {' and '.join(sorted({*units, *alien}))}, but needs one unit of {quantity}: "
            f"{unit_names(quantity)}."
        )
    return found.pop() if found else None


def may_hold_units(other: Heading, column: Heading, first_cell: str, quantity: Quantity) -> bool:
    """Tell whether `other` gives the column's units: by its name, or by following it with a unit in its cells."""
    follows = other.index == column.index + 1 and len(first_cell) > 1
    return bool(parse_unit(first_cell, quantity)) and (follows or holds_units_of(other.name, column.name))
