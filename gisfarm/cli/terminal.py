"""Talking to the person, or the program, that ran the command."""

import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich import progress as bars
from rich.console import Console
from rich.text import Text

from gisfarm.core.notes import Note

if TYPE_CHECKING:
    from gisfarm.core.effort import Progress


class Terminal:
    """Prints plain text, or with `as_json` one JSON object a line on standard output, each with an `event`."""

    def __init__(self, as_json: bool = False) -> None:
        self.as_json = as_json
        self.out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
        self.err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

    def event(self, event: str, **fields: Any) -> None:
        if self.as_json:
            print(json.dumps({"event": event, **_finite(fields)}), file=sys.stdout, flush=True)

    def note(self, note: Note) -> None:
        self.event("note", **note._asdict())
        if not self.as_json:
            label = Text("Warning: ", "yellow") if note.level == "warning" else Text()
            self.err.print(label + f"{note.subject}: {note.message}")

    def fail(self, problems: list[str], exit_status: int) -> None:
        self.event("error", message="\n".join(problems), exit_status=exit_status)
        for problem in problems:
            self.err.print(Text("Error: ", "bold red") + problem)

    @contextmanager
    def progress(self) -> Iterator["Progress"]:
        """Provide a callback that draws a bar for each stage, or reports each further per cent as an event."""
        columns = (
            bars.TextColumn("{task.description:<22}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
        )
        tasks: dict[str, bars.TaskID] = {}
        shown: dict[str, int] = {}
        with bars.Progress(*columns, console=self.err, disable=self.as_json) as display:

            def report(stage: str, done: float) -> None:
                if shown.get(stage) != (percent := int(100 * done)):
                    shown[stage] = percent
                    if stage not in tasks:
                        tasks[stage] = display.add_task(stage, total=100)
                    display.update(tasks[stage], completed=percent)
                    self.event("progress", stage=stage, done=percent / 100)

            yield report


def _finite(value: Any) -> Any:
    """Replace numbers that are not finite, which JSON cannot hold."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
