"""Which column plays which role: the one that the project names in `columns`, else one with a usual name."""

import difflib
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.readers.tables.accounts import use_columns
from gisfarm.readers.tables.headers import Heading, key
from gisfarm.readers.tables.text import FALLBACK_ENCODING
from gisfarm.readers.tables.units import Quantity, is_unit, parse_unit, split_unit

Given = Mapping[str, str | int]
"""A source's `columns`: for each role a name, a place counted from 1, or "" for no column."""

_CODE_PAGES = (*(f"cp{page}" for page in range(1250, 1259)), "cp850", "cp866", "cp932", "gbk", "mac-roman")
_MOST_LISTED = 40


@dataclass(frozen=True)
class Role:
    """What a column is for. `name` is its key in `columns`; `usual` headings, the likeliest first, need no naming.

    `resembles` is a pattern for other headings, in lower case and without punctuation, that may mean this role.
    Such a column is never guessed at, but the user is told that it is not used. With a `quantity`, a guess also
    needs the column's unit to agree.
    """

    name: str
    usual: tuple[str, ...] = ()
    resembles: str = ""
    quantity: Quantity | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self.usual if self.name in self.usual else (*self.usual, self.name)

    @property
    def keys(self) -> set[str]:
        return set(map(key, self.names))

    def is_called(self, name: str) -> bool:
        return key(name) in self.keys


class Columns:
    """The headings of one table or layer, with every role that its reader knows."""

    def __init__(
        self,
        headings: Sequence[Heading],
        given: Given,
        roles: Sequence[Role],
        notes: Notes,
        subject: str,
        error: Callable[[str], InputError] = InputError,
    ) -> None:
        self.headings, self.notes, self.subject, self.error = headings, notes, subject, error
        self._roles = roles
        self._keys = {heading: heading.keys for heading in headings}
        self._given = {self._role_called(name): self._pick(name, choice) for name, choice in given.items()}
        chosen = [heading for heading in self._given.values() if heading]
        if twice := next((heading for heading in chosen if chosen.count(heading) > 1), None):
            raise error(f"`columns` gives {twice.name!r} two roles. Give each role its own column.")
        self._use(*chosen)

    def is_given(self, role: Role) -> bool:
        return role in self._given

    def is_taken(self, heading: Heading) -> bool:
        """Tell whether the project has given this column a role."""
        return heading in self._given.values()

    def find(self, role: Role) -> Heading | None:
        """Return the column of an optional role, or None. Warn if an unused column looks like it."""
        if self.is_given(role) and not self._given[role]:
            self._use(*self._resembling(role), *(h for h, keys in self._keys.items() if keys & role.keys))
        if (found := self.lookup(role)) or self.is_given(role):
            return found
        if misfit := self._misfit(role):
            self.notes.warn(self.subject, f"The column {misfit}, and is not used.")
        for heading in self._resembling(role)[:1]:
            self._use(heading)  # so that it is not warned of twice
            self.notes.warn(
                self.subject,
                f"The column {heading.name!r} is not used. If it is the {role.name}, {self.fix(role, heading)} "
                f'If not, {role.name} = "" there ends this warning.',
            )
        return None

    def require(self, role: Role) -> Heading:
        if found := self.lookup(role):
            return found
        guess = next(iter(self._resembling(role)), None)
        cause = self._misfit(role) or f"there is no column {role.names[0]}"
        raise self.error(f"{cause}. {listing(self.headings)} To name it, {self.fix(role, guess)}")

    def lookup(self, role: Role) -> Heading | None:
        """Return the column of a role, or None, without the warning that `find` gives."""
        if role in self._given:
            return self._given[role]
        usual = [
            [
                h
                for h, keys in self._keys.items()
                if name in keys and not self.is_taken(h) and _fits(h, role) is not False
            ]
            for name in map(key, role.names)
        ]
        found = next(filter(None, usual), [])
        rivals = []
        if found and role.quantity and not any(_fits(heading, role) for heading in found):
            # A column that states the right unit is likelier than one that only has the right name.
            found = next(filter(None, ([h for h in group if _fits(h, role)] for group in usual)), found)
            rivals = [h for h in self._resembling(role) if _fits(h, role) and not _fits(found[0], role)]
        if len(choices := list(dict.fromkeys(rivals + found))) > 1:
            raise self.error(
                f"{' and '.join(repr(heading.name) for heading in choices)} could each be the column "
                f"{role.names[0]}. To choose, {self.fix(role, choices[0])}"
            )
        self._use(*found)
        return found[0] if found else None

    def _misfit(self, role: Role) -> str:
        """Describe a column that has the role's name and a unit of something else, if there is one."""
        for heading, keys in self._keys.items():
            if keys & role.keys and _fits(heading, role) is False and not self.is_taken(heading):
                return (
                    f"{heading.name!r} is in {heading.unit or split_unit(heading.name)[1]}, no unit of {role.quantity}"
                )
        return ""

    def _use(self, *headings: Heading) -> None:
        use_columns(self.notes, self.subject, (heading.with_unit for heading in headings))

    def fix(self, role: Role, heading: Heading | None = None, *others: Role) -> str:
        """Return advice on what to add to name the column. `others` are roles that need naming with it."""
        choice: str | int = heading.name if heading else "NAME"
        if heading and sum(other.name == heading.name for other in self.headings) > 1:
            choice = heading.index + 1
        pairs = {role.name: choice} | {other.name: "NAME" for other in others}
        if self.subject == "layout":  # the one source that is not in the project file
            return "add " + " ".join(f'--column "{name}={value}"' for name, value in pairs.items()) + "."
        inside = ", ".join(f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in pairs.items())
        return f"add columns = {{ {inside} }} beside its `path`."

    def _role_called(self, name: str) -> Role:
        called = [role for role in self._roles if key(name) == key(role.name)]
        called += [role for role in self._roles if role.is_called(name)]
        if not called:
            roles = ", ".join(role.name for role in self._roles) or "none"
            raise self.error(f"`columns` has {name!r}, which is no role of this file. Its roles are: {roles}.")
        return called[0]

    def _pick(self, role: str, choice: str | int) -> Heading | None:
        return None if choice == "" else named(self.headings, choice, f"columns.{role}", self.error)

    def _resembling(self, role: Role) -> list[Heading]:
        usual = {name for other in self._roles if other != role for name in other.keys}
        return [
            heading
            for heading, keys in self._keys.items()
            if role.resembles and re.search(role.resembles, key(heading.name))
            if not (keys & usual or self.is_taken(heading) or _fits(heading, role) is False)
        ]


def _fits(heading: Heading, role: Role) -> bool | None:
    """Tell whether the column's unit is one of the role's quantity. It is None if either is not stated."""
    unit = heading.unit or split_unit(heading.name)[1]
    if not (role.quantity and is_unit(unit)) or unit == "-":
        return None
    return parse_unit(unit, role.quantity) is not None


def named(headings: Sequence[Heading], choice: str | int, setting: str, error: Callable[[str], InputError]) -> Heading:
    """Return the column that the user names, or numbers from 1, in the project key `setting`."""
    for spelling in _spellings(str(choice)) if isinstance(choice, str) else ():
        found = [heading for heading in headings if heading.name == spelling]
        found = found or [heading for heading in headings if heading.group == spelling]
        found = found or [heading for heading in headings if key(spelling) and key(spelling) in heading.keys]
        if len(found) == 1:
            return found[0]
        if found:
            places = " or ".join(f"{heading.index + 1} ({heading.name!r})" for heading in found)
            raise error(f"{setting} is {choice!r}, which fits several columns. Give the number of one: {places}.")
    if placed := [heading for heading in headings if str(heading.index + 1) == str(choice)]:
        return placed[0]
    near = difflib.get_close_matches(str(choice), [heading.name for heading in headings], 1, 0.7)
    hint = f"Did you mean {near[0]!r}? " if near else ""
    raise error(f"there is no column {choice!r}, which {setting} names. {hint}{listing(headings)}")


def listing(headings: Sequence[Heading]) -> str:
    """Return a sentence that lists the columns, for messages about one that is not there."""
    names = [heading.name for heading in headings if heading.name]
    if names and names == [str(place + 1) for place in range(len(names))]:
        return f"No row of column names was found above the numbers: the columns go by 1 to {len(names)}."
    more = " and more" if len(names) > _MOST_LISTED else ""
    return f"The columns are {', '.join(map(repr, names[:_MOST_LISTED])) or 'none'}{more}."


def _spellings(name: str) -> Iterator[str]:
    """Yield the name, and then how it would look if read from a file in another code page."""
    yield name
    for page in () if name.isascii() else _CODE_PAGES:
        try:
            yield name.encode(page).decode(FALLBACK_ENCODING, errors="replace")
        except UnicodeEncodeError:
            continue
