"""How files name a turbine's operating modes."""

import re

from gisfarm.impacts.sound import mode_key
from gisfarm.readers.tables.columns import Role
from gisfarm.readers.tables.table import Table

MODE = Role("mode", ("mode", "noise mode", "sound mode", "operating mode", "operation mode"), resembles="mode$")


def mode_labels(cells: list[str], table: Table) -> list[str]:
    """Return the mode of each row. An empty cell continues the one above, as merged cells do."""
    if any(cells) and not cells[0]:
        raise table.error("the first row has no mode. Name it.", 0)
    spelling: dict[str, str] = {}
    filled = cells[:1]
    for name in cells[1:]:
        filled.append(name or filled[-1])
    return [spelling.setdefault(mode_key(name), name) for name in filled]


def words_for(name: str, label: str) -> str | None:
    """Return the part of a curve's label, such as the comment `Mode 2, 104 dB(A)`, that is the mode's name."""
    if mode_key(name) == mode_key(label):
        return label
    words = r"mode\s*" * mode_key(name).isdecimal() + r"\s*".join(map(re.escape, mode_key(name)))
    found = re.search(rf"(?i)(?<!\w){words}(?!\w)", label)
    return found[0] if found else None
