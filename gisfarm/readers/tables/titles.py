"""What the lines above a table say about it: a height, a size, a density or a unit."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from gisfarm.readers.tables.units import Quantity, Unit, parse_unit, unit_within

_UNIT = r"(?:m|metres|meters|ft|feet)"
_NUMBER = r"\d+(?:[.,]\d+)?"
_MEASURED = "hub|measure\\w*|measuring|sensor|anemometer|wind|speed|ref\\w*|data|instrument|observation|mess|naben"
_HEIGHT = "height|h[öo]e?he|altura|hauteur"
_ABOVE_GROUND = r"a\.?g\.?l\.?|above (?:the )?(?:ground|surface)(?: level)?"
_ABOVE_SEA = r"(?:a\.?m?\.?s\.?l|above (?:mean )?sea)"
_SURE_HEIGHT = rf"(?:{_MEASURED})[ _-]?(?:{_HEIGHT})|(?:{_HEIGHT})[ _-]?\(?(?:{_ABOVE_GROUND})\)?"
_BARE_HEIGHT = rf"(?:^|(?<=[\t\"#{{])|(?<=[,;#\d ] ))(?:{_HEIGHT})"
_IN_A_SENTENCE = re.compile(
    rf"(?i)(?:\b(?:wind|speeds?|series|data|measured) (?:at|@) ?({_NUMBER}) ?({_UNIT})"
    rf"|(?<![\d.,])({_NUMBER}) ?({_UNIT}) (?:{_ABOVE_GROUND}|hub height))(?![\w/])(?! {_ABOVE_SEA})"
)


class StatedHeight(NamedTuple):
    """A height in a title. A bare "Height" is not `sure`: it may be that of the station above the sea."""

    metres: float
    sure: bool


def title_lines(preamble: Iterable[list[str]]) -> list[str]:
    """Join each row's cells by tabs. A row of names over a row of values also gives a line for each pair."""
    rows = [[cell.strip() for cell in row] for row in preamble]
    lines = ["\t".join(filter(None, row)) for row in rows]
    for names, values in pairwise(rows):
        if len(names) == len(values) > 1 and not any(re.fullmatch(_NUMBER, name) for name in names):
            lines += [f"{name}\t{value}" for name, value in zip(names, values, strict=True)]
    return lines


def stated_number(lines: Iterable[str], label: str) -> float | None:
    """Return the number after a label, as in `Hub height (ft): 330`, in metres if a length. None if lines differ."""
    return _only_value(set(_numbers_after(lines, label)))


def stated_height(lines: list[str]) -> StatedHeight | None:
    """Return the height of the wind that a table holds."""
    sure = set(_numbers_after(lines, _SURE_HEIGHT))
    for found in (match for line in lines for match in _IN_A_SENTENCE.findall(line)):
        sure.add(_metres(found[0] or found[2], found[1] or found[3]))
    height_m = _only_value(sure or set(_numbers_after(lines, _BARE_HEIGHT)))
    return StatedHeight(height_m, bool(sure)) if height_m and height_m <= 1000 else None


def stated_unit(lines: Iterable[str], quantity: Quantity) -> Unit | None:
    """Return the unit in a title such as `Power in MW`. That of one figure, as in `Rated at 3 MW`, is ignored."""
    figure = r"(?<![\d.,/-])\d[\d.,]*[\s-]*[^\W\d][\w/]*|\S+[\s:=]+\d[\d.,]*(?=\s*$|[\t;]|, )"
    return unit_within(" ".join(re.sub(figure, " ", line[:500]) for line in lines), quantity)


def _numbers_after(lines: Iterable[str], label: str) -> Iterator[float]:
    pattern = re.compile(
        rf"(?i)(?:{label})(?:[ _]?[(\[]?({_UNIT}|kg/m\S?\S?)[)\]]?)?[\"':=\s,;]*({_NUMBER})(?![\d.,]*\d) ?({_UNIT}\b)?"
        rf"(?! ?(?:m )?{_ABOVE_SEA})"
    )
    for line in lines:
        for before, number, after in pattern.findall(line):
            yield _metres(number, after or before)


def _metres(number: str, unit_name: str) -> float:
    unit = parse_unit(unit_name, "length")
    return float(number.replace(",", ".")) * (unit.factor if unit else 1)


def _only_value(values: set[float]) -> float | None:
    return min(values) or None if len(values) == 1 else None
