"""What a run has to tell the user besides its result."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Level = Literal["info", "warning"]


class Note(NamedTuple):
    level: Level
    subject: str
    message: str


@dataclass
class Notes:
    """How each input was understood, and what deserves a second look. The subject is a project key."""

    entries: list[Note] = field(default_factory=list)
    on_warning: Callable[[Note], None] | None = None

    @classmethod
    def logged(cls) -> "Notes":
        """For Python callers, who hear of warnings from the logger `gisfarm`."""
        return cls(on_warning=lambda note: logging.getLogger("gisfarm").warning("%s: %s", note.subject, note.message))

    def info(self, subject: str, message: str) -> None:
        self._add(Note("info", subject, message))

    def warn(self, subject: str, message: str) -> None:
        self._add(Note("warning", subject, message))

    @property
    def warnings(self) -> list[Note]:
        return [note for note in self.entries if note.level == "warning"]

    def _add(self, note: Note) -> None:
        if note not in self.entries:
            self.entries.append(note)
            if self.on_warning and note.level == "warning":
                self.on_warning(note)


def list_names(ids: Iterable[str], most: int) -> str:
    """Join the first `most` names and count the rest, as in "T1, T2 and 3 more"."""
    names = list(ids)
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed
