"""The account of a file: each of its columns, lines, sheets, layers and entities is used, or is listed as not used.

`read_table` and `open_features` open the account. A column counts as used once a reader has matched it to a role or
read it. The rest is reported when the notes are settled, so several keys may share one file.
"""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeVar

from gisfarm.core.notes import Notes, list_names
from gisfarm.project.sources import File
from gisfarm.readers.tables.headers import key
from gisfarm.readers.tables.topics import Topic, topic_of_column, topic_of_line, topic_of_name, units_in_line
from gisfarm.readers.tables.units import Quantity, Unit

Kind = Literal["column", "line", "sheet", "layer", "entity", "class"]
T = TypeVar("T")

_PLURALS: dict[Kind, str] = {"entity": "entities", "class": "classes"}
_MOST_LISTED, _LONGEST_NAME = 300, 70
_ASSUMED: dict[Quantity, tuple[str, Unit]] = {
    "speed": ("speeds are taken as m/s", Unit("speed", "m/s", 1)),
    "power": ("power is taken as kW", Unit("power", "kW", 1)),
    "pressure": ("pressures are taken as kPa", Unit("pressure", "kPa", 1)),
    "length": ("heights and lengths are taken as metres", Unit("length", "m", 1)),
    "angle": ("directions are taken as degrees", Unit("angle", "degrees", 1)),
}
HEIGHTS = r"elev|height|level|h[öo]e?he|contour|\bz\b"


@dataclass(eq=False)
class Account:
    """The parts of one table or layer. `values` gives a column's cells, and is called only for those left over."""

    subject: str
    name: str
    subjects: set[str] = field(default_factory=set)
    parts: dict[tuple[Kind, str], None] = field(default_factory=dict)
    used: set[tuple[Kind, str]] = field(default_factory=set)
    values: dict[str, Callable[[], Iterable[str]]] = field(default_factory=dict)
    title: list[str] = field(default_factory=list)
    units: set[Unit] = field(default_factory=set)
    known_unused: set[str] = field(default_factory=set)
    harmless: set[Topic] = field(default_factory=set)

    def add(self, kind: Kind, names: Iterable[str]) -> None:
        self.parts |= dict.fromkeys((kind, name) for name in names if name.strip())

    def use(self, kind: Kind, names: Iterable[str]) -> None:
        self.used.update((kind, name) for name in names)

    def stated(self, read: Callable[[list[str]], T]) -> T:
        """Return what `read` finds in the title, and count the lines that say it as used."""
        if found := read(self.title):
            cells = {cell for line in self.title if read([line]) for cell in line.split("\t")}
            self.use("line", (line for line in self.title if cells & set(line.split("\t"))))
        return found

    def unit_in_title(self, quantity: Quantity, about: str = HEIGHTS) -> Unit | None:
        """Return the one unit that the title gives. For a length, the line must be `about` it, or about everything."""

        def read(lines: list[str]) -> Unit | None:
            meant = [
                line
                for line in lines
                if quantity != "length" or re.search(rf"(?i){about}|\b(units?|all \w+ in)\b", line)
            ]
            found = {unit for line in meant for unit in units_in_line(line) if unit.quantity == quantity}
            return found.pop() if len(found) == 1 else None

        return self.stated(read)

    def note_unit(self, unit: Unit | None, quantity: Quantity, notes: Notes, subject: str) -> None:
        """Record the unit in which a column is read. If there is none, say which is assumed."""
        if unit is None and quantity in _ASSUMED:
            words, unit = _ASSUMED[quantity]
            notes.info(subject, f"{self.name} states no unit, so {words}.")
        self.units.update(filter(None, [unit]))

    def report(self, notes: Notes) -> None:
        """List what is left over, and warn of each part that may change what the data means."""
        left: dict[Kind, list[str]] = {}
        for kind, name in self.parts:
            if (kind, name) not in self.used:
                left.setdefault(kind, []).append(name)
        lists = [
            f"the {_PLURALS.get(kind, f'{kind}s') if len(names) > 1 else kind} "
            + list_names(map(_quoted, names), _MOST_LISTED)
            for kind, names in left.items()
        ]
        if lists:
            notes.info(self.subject, f"Not used in {self.name}: {'; '.join(lists)}.")
        for kind, names in left.items():
            for name in names:
                if not self._is_known_unused(kind, name):
                    self._warn(kind, name, notes)

    def _is_known_unused(self, kind: Kind, name: str) -> bool:
        return any(known == key(name) or (kind == "line" and known in key(name)) for known in self.known_unused)

    def _warn(self, kind: Kind, name: str, notes: Notes) -> None:
        counts = Counter(self.values[name]() if kind == "column" and name in self.values else ())
        values = [value for value, _ in counts.most_common()]
        if kind == "column":
            topic = topic_of_column(name, values)
        elif kind == "line":
            topic = topic_of_line(name, self.units)
        else:  # a layer of heights beside the one that is read is only other data
            topic = found if (found := topic_of_name(name)) != "a height" and kind != "entity" else None
        if topic is None or topic in self.harmless:
            return
        holds = f" It holds {list_names(map(_quoted, values), 4)}." if values else ""
        notes.warn(
            self.subject,
            f"{self.name}: the {kind} {_quoted(name)} speaks of {topic}, and is not used.{holds} "
            + self._advice(kind, name, topic, values),
        )

    def _advice(self, kind: Kind, name: str, topic: Topic, values: list[str]) -> str:
        if self.subject == "layout":  # the one source that is not in the project file
            return "Check that every turbine is meant as it is read. Deleting that part of the file ends this warning."
        ending = f"unused = [{_toml(' '.join(name.split())[:_LONGEST_NAME] if kind == 'line' else name)}]"
        if topic == "a unit":
            return f"If the numbers are in it, put it in their heading. If not, add {ending} beside its `path`."
        if kind == "column" and topic != "a height" and len(values) > 1:
            column = name if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) else f'"{name}"'
            usual = next(filter(None, values)).replace("'", "''")
            where = _toml(f"{column} = '{usual}'")
            return f"To keep only some rows, add a filter such as where = {where} beside its `path`; for all, {ending}."
        return f"If the data is right as it is read, add {ending} beside its `path`."


def _quoted(name: str) -> str:
    plain = " ".join(name.split())
    return repr(plain if len(plain) <= _LONGEST_NAME else f"{plain[:_LONGEST_NAME]}…")


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def account_for(path: Path, part: str, name: str, source: File | None, notes: Notes, subject: str) -> Account:
    """Return the open account of a file, or of that sheet or layer of it, opening one if there is none."""
    account = notes.accounts.setdefault((path, part), Account(subject, name))
    assert isinstance(account, Account)
    account.subjects.add(subject)
    account.known_unused.update(filter(None, map(key, source.unused if source else ())))
    return account


def accounts_of(notes: Notes, subject: str) -> list[Account]:
    """Return the open accounts of the files that a project key names."""
    return [each for each in notes.accounts.values() if isinstance(each, Account) and subject in each.subjects]


def use_columns(notes: Notes, subject: str, names: Iterable[str]) -> None:
    """Count these columns of a project key's files as used."""
    names = list(names)
    for account in accounts_of(notes, subject):
        account.use("column", names)
