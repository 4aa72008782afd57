"""`where`, which means the same for every table, series and layer: OGR SQL in which numbers compare as numbers."""

import io
import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from gisfarm.core.arrays import Bools, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.readers.tables.headers import Heading, key
from gisfarm.readers.tables.numbers import AmbiguousNumberError, parse_numbers
from gisfarm.readers.tables.times import TimeError, parse_times

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_TOKEN = re.compile(rf"""'(?:[^']|'')*'|"(?:[^"]|"")*"|{_NUMBER.pattern}(?!\w)|[\w:]+|<[=>]|[>!]=|\S""")
_DATE = re.compile(r"'\d{4}[-/]\d\d[-/]\d\d([T ][\d:]+)?'")
_KEYWORDS = {"and", "or", "not", "in", "is", "null", "like", "ilike", "between", "escape", "as"}
_ORDERING = {"<", ">", "<=", ">=", "between"}
_COMPARING = {"=", "<>", "!=", "in", "like", "ilike", *_ORDERING}


class Filter:
    """A `where` and the columns that it names. `unknown` are its other names, which GDAL may still know."""

    def __init__(self, where: str, headings: Sequence[Heading]) -> None:
        self.where, self._headings = where, headings
        self._tokens = _TOKEN.findall(where)
        self._named: dict[int, Heading] = {}
        self.unknown: list[str] = []
        for at, token in enumerate(self._tokens):
            is_word = re.match(r'"|\w', token) and not _NUMBER.fullmatch(token) and token.lower() not in _KEYWORDS
            if is_word and self._word(at + 1) != "(" and self._word(at - 1) != "as":
                if heading := self._heading_called(token.strip('"')):
                    self._named[at] = heading
                else:
                    self.unknown.append(token.strip('"'))

    @property
    def columns(self) -> list[Heading]:
        return list(dict.fromkeys(self._named.values()))

    @property
    def compared_with_numbers(self) -> list[Heading]:
        return [heading for at, heading in self._named.items() if self._needs_numbers(at)]

    def matches(
        self,
        cells_of: Callable[[Heading], list[str]],
        shapes: np.ndarray | int,
        notes: Notes,
        subject: str,
        decimal_mark: str | None = ".",
    ) -> Bools:
        """Mark the rows that match. `shapes` are the rows' geometries, or for a table the number of rows."""
        tokens, fields = list(self._tokens), {}
        for at, heading in self._named.items():
            tokens[at] = f"c{at}"
            fields[f"c{at}"] = self._typed(at, cells_of(heading), tokens, decimal_mark, notes, subject)
        if isinstance(shapes, int):
            shapes = np.full(shapes, shapely.Point(0, 0))
        held = io.BytesIO()
        frame = gpd.GeoDataFrame(fields, geometry=shapes, crs="EPSG:4326")
        pyogrio.write_dataframe(frame, held, driver="FlatGeobuf", promote_to_multi=False, SPATIAL_INDEX="NO")
        try:
            kept = pyogrio.read_dataframe(held.getvalue(), where=" ".join(tokens), fid_as_index=True).index
        except ValueError:
            raise self.invalid() from None
        return np.isin(np.arange(len(frame)), kept)

    def invalid(self) -> InputError:
        fields = ", ".join(heading.name for heading in self._headings if heading.name)
        return InputError(
            f"the filter {self.where!r} is not valid. The fields are: {fields}. Put text in 'single quotes', and a "
            'name with spaces or signs in "double quotes".'
        )

    def _heading_called(self, name: str) -> Heading | None:
        exact = [h for h in self._headings if name.casefold() in (h.name.casefold(), h.with_unit.casefold())]
        loose = [h for h in self._headings if key(name) and key(name) in h.keys]
        return exact[0] if exact else loose[0] if len(loose) == 1 else None

    def _word(self, at: int) -> str:
        return self._tokens[at].lower() if 0 <= at < len(self._tokens) else ""

    def _comparison(self, at: int) -> tuple[str, list[int]]:
        """Return the operator that compares the column at this place, and the places of what it is compared with."""
        after = at + 1 + (self._word(at + 1) == "not")
        if (operator := self._word(after)) not in _COMPARING:
            return (self._word(at - 1), [at - 2]) if self._word(at - 1) in _COMPARING else ("", [])
        if operator == "in":
            end = next((i for i in range(after, len(self._tokens)) if self._word(i) == ")"), after)
            return operator, list(range(after + 2, end, 2))
        return operator, [after + 1, after + 3] if operator == "between" else [after + 1]

    def _needs_numbers(self, at: int) -> bool:
        operator, places = self._comparison(at)
        quote = "'" if operator in _ORDERING else ""
        return bool(places) and all(_NUMBER.fullmatch(self._word(place).strip(quote)) for place in places)

    def _typed(
        self, at: int, cells: list[str], tokens: list[str], decimal_mark: str | None, notes: Notes, subject: str
    ) -> object:
        """Return the column as numbers, times or text, as its comparison needs, and respell the constants to suit."""
        operator, places = self._comparison(at)
        if places and all(_DATE.fullmatch(self._word(place).upper()) for place in places):
            with suppress(TimeError):
                times = parse_times(cells)[0]
                for place in places:
                    tokens[place] = f"'{parse_times([self._tokens[place][1:-1]])[0][0]}'"
                return np.where(np.isnat(times), None, times.astype(str))  # type: ignore[call-overload]
        constants = [self._word(place).strip("'") for place in places if self._word(place).startswith("'")]
        if "like" not in operator and all(map(_NUMBER.fullmatch, constants)):
            numbers, words = _numbers(cells, decimal_mark)
            is_code = any(re.fullmatch(r"0\d+", cell) for cell in set(cells))
            if self._needs_numbers(at) or not (words or is_code):
                if words:
                    notes.warn(
                        subject,
                        f"`where` compares {self._named[at].name!r} with a number, so rows that have {min(words)!r} "
                        "or other text there are left out.",
                    )
                for place in places:
                    if self._word(place).startswith("'"):
                        tokens[place] = tokens[place].strip("'")
                return numbers
        return pd.Series([cell or None for cell in cells], dtype=object)


def _numbers(cells: list[str], decimal_mark: str | None) -> tuple[Floats, set[str]]:
    """Return the cells' numbers, and the cells that hold none. A list, as in `380000;110000`, gives its greatest."""
    try:
        values, unreadable, _ = parse_numbers(cells, decimal_mark)
    except AmbiguousNumberError as error:
        raise InputError(f"{error.args[0]!r} may have a decimal mark or a thousands mark. Store numbers.") from None
    lists = {
        cell: max(map(float, cell.split(";")))
        for cell in unreadable
        if all(_NUMBER.fullmatch(part.strip()) for part in cell.split(";"))
    }
    if lists:
        values = np.array([lists.get(cell, value) for cell, value in zip(cells, values, strict=True)])
    return values, unreadable - lists.keys()
