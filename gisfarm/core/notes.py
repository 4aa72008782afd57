"""What a run has to tell the user besides its result."""

import logging
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple, Protocol

Level = Literal["info", "warning"]


class Note(NamedTuple):
    level: Level
    subject: str
    message: str


class OpenAccount(Protocol):
    def report(self, notes: "Notes") -> None: ...


class Notes:
    """How each input was understood, and what deserves a second look. The subject is a project key.

    `accounts` track the files that are being read. What they leave unused is added when the notes are settled or read.
    """

    def __init__(self, entries: list[Note] | None = None, on_warning: Callable[[Note], None] | None = None) -> None:
        self._entries = [] if entries is None else entries
        self.on_warning = on_warning
        self.accounts: dict[Hashable, OpenAccount] = {}

    @classmethod
    def logged(cls) -> "Notes":
        """For Python callers, who hear of warnings from the logger `gisfarm`."""
        return cls(on_warning=lambda note: logging.getLogger("gisfarm").warning("%s: %s", note.subject, note.message))

    def info(self, subject: str, message: str) -> None:
        self._add(Note("info", subject, message))

    def warn(self, subject: str, message: str) -> None:
        self._add(Note("warning", subject, message))

    def settle(self) -> None:
        """Close the open accounts, with a note of what each file holds that was not used."""
        while self.accounts:
            self.accounts.pop(next(iter(self.accounts))).report(self)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Settle the accounts after this block. If it fails they are dropped, since the reading was not finished."""
        try:
            yield
            self.settle()
        finally:
            self.accounts.clear()

    @property
    def entries(self) -> list[Note]:
        self.settle()
        return self._entries

    @property
    def warnings(self) -> list[Note]:
        return [note for note in self.entries if note.level == "warning"]

    def _add(self, note: Note) -> None:
        if note not in self._entries:
            self._entries.append(note)
            if self.on_warning and note.level == "warning":
                self.on_warning(note)


def list_names(ids: Iterable[str], most: int) -> str:
    """Join the first `most` names and count the rest, as in "T1, T2 and 3 more"."""
    names = list(ids)
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed
