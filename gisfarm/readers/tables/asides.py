"""The lines within and under a table that are no rows of it."""

import re

from gisfarm.readers.tables.headers import Header, filled, is_value

_SUM = re.compile(r"(?i)\s*(grand )?(totals?|sum|summe|gesamt|mean|average)\s*:?\s*")
_STATISTIC = re.compile(
    r"(?i)(min|max)(imum)?|avg|median|st(andard|d)?[ ._]*dev\w*|std|sd|count|records?|all|overall|mittel\w*|coverage"
)
_END = re.compile(r"(?i)\W*(end|eof|stop|ende|fin)\b.*")
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+.*|\d{8,}")


def is_remark(cells: list[str]) -> bool:
    """Tell whether a row, anywhere in the table, is a sentence on a line of its own or a total."""
    first = next(cell.strip() for cell in cells if cell.strip())
    return (filled(cells) == 1 and len(first.split()) > 2 and not is_value(first)) or bool(_SUM.fullmatch(first))


class Footer:
    """Tells the lines that may close a table, by how they differ from its first rows."""

    def __init__(self, header: Header) -> None:
        rows = [cells for _, cells in header.sample]
        self._numeric = [
            column.index
            for column in header.columns
            if 2 * sum(column.index < len(row) and is_value(row[column.index]) for row in rows) >= len(rows)
        ]
        self.dated = bool(_DATE.fullmatch(rows[0][0].strip()))
        self._width = len(header.columns)
        self._has_names = 3 * sum(bool(re.match(r"\s*[-+.]?\d", row[0])) for row in rows) < 2 * len(rows)

    def may_be(self, cells: list[str]) -> bool:
        first = cells[0].strip()
        if is_value(first):
            return False
        if _STATISTIC.fullmatch(first) and not (self._has_names and first.lower() == "all"):
            return True
        if first and (self.dated or first.endswith((":", "="))):
            return True
        if any(index < len(cells) and is_value(cells[index]) for index in self._numeric):
            return False
        if not first or _END.fullmatch(first) or re.search("[:=©]", first):
            return filled(cells[: self._width]) < 2 or bool(first)
        # A lone name may be a row whose numbers are missing.
        return not self._has_names or (len(cells) < self._width and " " in first)
