"""Finds the header of a table among title rows, metadata and unit rows."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice

from gisfarm.readers.tables.numbers import is_missing, split_number
from gisfarm.readers.tables.units import is_unit, split_unit

Row = tuple[int, list[str]]
"""A line number from 1, and the cells."""

HEIGHT_LABEL = re.compile(r"(?i)#? ?(\w+ )?(heights?|h[öo]e?he|messh[öo]e?he|altura|hauteur|levels?)\W*(m|ft|feet)?\W*")
"""Heads a row of the header that gives the height of each sensor."""

_MAX_PREAMBLE_ROWS = 5000
_CONVINCING_ROWS = 40
_WORDS_IN_VALUES = re.compile(
    r"(?i)(?<![a-z])((jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*|utc|gmt|[ap]m|[tznsew])(?![a-z])"
)
_NOT_NAMES = re.compile(r"(?i)[(\[].*[)\]]|[-ymdhs/:. ]{5,}|avg|mean|smp|std|max|min|utc|ts|units?:?")


@dataclass(frozen=True)
class Heading:
    """One column's name. `unit` is as the header or a unit row spells it; `group` is the cell above, if any."""

    index: int
    name: str
    unit: str = ""
    group: str = ""
    statistic: str = ""

    @property
    def keys(self) -> frozenset[str]:
        return _keys(self.name, self.group)

    @property
    def with_unit(self) -> str:
        """Return the name, followed by the unit if that stood in a row of its own."""
        return self.name if split_unit(self.name)[1] or not self.unit else f"{self.name} ({self.unit})"


@dataclass(frozen=True)
class Header:
    """A table's header. Without names in the file, `cells` is empty and the columns are called 1, 2, 3 and so on."""

    columns: tuple[Heading, ...]
    cells: list[str]
    preamble: list[list[str]]
    sample: list[Row]
    """The first rows of data."""
    heading: set[tuple[str, ...]]
    """Every row above the data. Files that were joined end to end repeat them."""


@dataclass
class _Block:
    """Rows of text, and the rows of values that follow them."""

    text: list[Row] = field(default_factory=list)
    data: list[Row] = field(default_factory=list)
    values: int = 0

    @property
    def width(self) -> int:
        widths = sorted(filled(cells) for _, cells in self.data)
        return widths[len(widths) * 3 // 4] if widths else 0


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """Return a name without its case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name).casefold() if c.isalnum())


@lru_cache(maxsize=4096)
def _keys(name: str, group: str) -> frozenset[str]:
    bare = split_unit(name)[0]
    return frozenset({key(name), key(bare), key(re.sub(r"[(\[].*?[)\]]", "", bare)), key(group + bare)})


def holds_units_of(name: str, other: str) -> bool:
    """Tell whether the column `name` gives the units of `other`, as `unit` or `speed_unit` does for `speed`."""
    owner = re.fullmatch(r"(.*?)(units?|uom|einheit|unidad|unite)", key(re.sub(r"[(\[].*", "", name)))
    return bool(owner and owner[1] in key(other))


def filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number, a date, or a coordinate in degrees and minutes."""
    if not re.search(r"\d", cell) or (not cell[-1].isdigit() and is_unit(cell)):
        return False
    if not re.search(r"[^\W\dº]", _WORDS_IN_VALUES.sub("", cell)):
        return not re.fullmatch(r"(?i)\s*[a-z]+[- ]?\d{1,3}\s*", cell)  # T2 and N1 are names
    return split_number(cell) is not None or bool(re.search(r"\dd ?\d+m", cell))


def is_decoration(cells: list[str]) -> bool:
    """Tell whether a row is empty, or a rule such as -----."""
    return not "".join("".join(cells).split()).strip("-=_+|:*`")


def find_header(rows: Iterable[Row]) -> Header | None:
    """Return the header over the largest block of values. None if there are no values."""
    head, blocks = _blocks(rows)
    if head and head[0][1][0].strip() == "TOA5" and len(head) > 4:
        names, units, statistics = (cells for _, cells in head[1:4])
        return Header(
            _columns(names, units, [], statistics),
            names,
            [head[0][1]],
            head[4:],
            {tuple(cells) for _, cells in head[:4]},
        )
    blocks = [block for block in blocks if block.data]
    if not blocks:
        return None
    block = max(reversed(blocks), key=lambda b: (len(b.data) >= _CONVINCING_ROWS, b.values * b.width**2))
    block = next(earlier for earlier in blocks if earlier is block or _continues(earlier, block))
    return _header_of(block, head)


def _blocks(rows: Iterable[Row]) -> tuple[list[Row], list[_Block]]:
    head, blocks = [], [_Block()]
    for row in islice(rows, _MAX_PREAMBLE_ROWS):
        cells, block = row[1], blocks[-1]
        if is_decoration(cells):
            continue
        head.append(row)
        values = sum(map(is_value, cells)) if filled(cells) > 1 or _only_has_time(cells, block) else 0
        if values > 1 and not block.data and HEIGHT_LABEL.fullmatch(cells[0].strip()) and not cells[0][-1].isdigit():
            continue
        if values and not _names_with_numbers(cells, values, block):
            if block.data and _ends_metadata(cells, block):
                blocks.append(_Block())
            blocks[-1].data.append(row)
            blocks[-1].values += values
            if len(blocks[-1].data) >= _CONVINCING_ROWS:
                break
        elif not block.data:
            block.text.append(row)
        elif filled(cells) > 1 and not all(map(is_missing, cells[1:])):
            blocks.append(_Block([row]))
    return head, blocks


def _only_has_time(cells: list[str], block: _Block) -> bool:
    """Tell whether a row holds nothing but its time, as those in a gap at the start of a record do."""
    return len(cells) > 1 and bool(block.text) and filled(block.text[-1][1]) > 1 and ":" in cells[0]


def _names_with_numbers(cells: list[str], values: int, block: _Block) -> bool:
    """Tell whether this is a first row of names that includes a number, such as `time, speed, direction, 80`."""
    return not block.text and not block.data and values == 1 and filled(cells) > 3


def _ends_metadata(cells: list[str], block: _Block) -> bool:
    """Tell whether this row ends metadata such as `Height, 80`, and begins a table without names."""
    return len(cells) > 2 and all(
        filled(row) == 2 and not is_value(row[0]) and is_value(cells[0]) for _, row in block.data + block.text
    )


def _continues(earlier: _Block, later: _Block) -> bool:
    """Tell whether the later block is only the rest of the earlier, after a repeated header or a row of words."""
    first, second = ([is_value(cell) for cell in block.data[0][1]] for block in (earlier, later))
    repeated = any(a == b for _, a in earlier.text for _, b in later.text)
    unnamed = len(first) == len(second) > 2 and all(filled(cells) < later.width - 1 for _, cells in later.text)
    return bool(earlier.text) and (repeated or first == second or (unnamed and sum(first) > 1))


def _header_of(block: _Block, head: list[Row]) -> Header:
    last = max((i for i, (_, cells) in enumerate(block.text) if filled(cells) > 1), default=0)
    text = [cells for _, cells in block.text[max(0, last - 3) :]]
    wide = [i for i, cells in enumerate(text) if filled(cells) >= max(2, (block.width + 1) // 2)]
    if not wide:
        count = max(len(cells) for _, cells in block.data)
        columns = tuple(Heading(i, str(i + 1)) for i in range(count))
        return Header(columns, [], [cells for line, cells in head if line < block.data[0][0]], block.data, set())
    named = [i for i in wide if not is_unit_row(text[i])] or wide[:1]
    full = [i for i in named if filled(text[i]) >= block.width - 1] or named
    at = max(full, key=lambda i: (not text[i][0].startswith("#"), i))
    below = sorted(filter(is_unit_row, text[at + 1 :]), key=lambda cells: -sum(map(is_unit, cells)))
    units, statistics = [*below, [], []][:2]
    above = text[at - 1] if at and len(text[at - 1]) == len(text[at]) and filled(text[at - 1]) > 1 else []
    line = block.text[at - len(text)][0]
    # A row of words under the header is a row of the table whose numbers are missing.
    stray = [row for row in block.text if row[0] > line and not is_unit_row(row[1])]
    sample = stray + block.data
    heading = {tuple(cells) for number, cells in head if number < sample[0][0]}
    preamble = [cells for n, cells in head if n < line or (n < sample[0][0] and (n, cells) not in block.text)]
    return Header(_columns(text[at], units, above, statistics), text[at], preamble, sample, heading)


def is_unit_row(cells: list[str]) -> bool:
    units = sum(is_unit(cell) or bool(_NOT_NAMES.fullmatch(cell.strip())) for cell in cells)
    return units > 0 and (2 * units >= filled(cells) or any("/" in cell and is_unit(cell) for cell in cells))


def _columns(names: list[str], *rows: list[str]) -> tuple[Heading, ...]:
    columns = []
    for index, name in enumerate(names):
        unit, group, statistic = (row[index].strip() if index < len(row) else "" for row in rows)
        name = " ".join(name.lstrip("#" if index == 0 and len(name) > 1 else "").split()) or group
        unit = unit.strip("()[]") or split_unit(name)[1]
        columns.append(Heading(index, name, unit, group, statistic))
    return tuple(columns)
