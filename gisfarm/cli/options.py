"""Arguments and flags that several commands share."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gisfarm.core.errors import InputError

if TYPE_CHECKING:
    from gisfarm.project.sources import Source

ProjectFile = Annotated[Path, typer.Argument(metavar="PROJECT", help="The project file (TOML).")]
OwnProject = Annotated[
    Path | None,
    typer.Option("--project", metavar="FILE", help="The result's project file, if it is not where the result says."),
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same inputs and seed give the same design.")]
TimeLimit = Annotated[
    float | None,
    typer.Option(min=0, metavar="SECONDS", help="Search for this long in all, not for a fixed amount of work."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override the project file. May be repeated."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Progress and the result as JSON lines on standard output.")]
LayoutLayer = Annotated[str | None, typer.Option(help="The layer of LAYOUT, if it has several.")]
LayoutCrs = Annotated[str | None, typer.Option(help="The CRS of LAYOUT, if it states none.")]
LayoutColumns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="ROLE=NAME", help="Name a column of LAYOUT, as in id=Turb_ID. May be repeated."),
]

INTERRUPTED = 130


def overrides(settings: list[str] | None) -> dict[str, Any]:
    from gisfarm.project.loading import parse_value

    found = {}
    for setting in settings or []:
        key, equals, value = setting.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"--set {setting}: write KEY=VALUE, such as --set layout.count=12.")
        found[key.strip()] = parse_value(value.strip())
    return found


def layout_source(path: Path, layer: str | None, crs: str | None, columns: list[str] | None) -> "Source":
    from gisfarm.project.sources import Source

    given: dict[str, str | int] = {}
    for column in columns or []:
        role, equals, name = (part.strip() for part in column.partition("="))
        if not (role and equals):
            raise InputError(f"--column {column}: write ROLE=NAME, such as --column id=Turb_ID.")
        given[role] = int(name) if name.isdecimal() and 0 < len(name) < 4 and int(name) else name
    if any(letter < " " for letter in str(path)):
        raise InputError(f"{str(path)!r} has a control character. Write the path with /.")
    return Source(path=path.absolute(), layer=layer, crs=crs, columns=given)


@contextmanager
def stop_on_interrupt(has_begun: Callable[[], bool] = lambda: True) -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event, so that the best design so far is finished; a second aborts.

    Until the search has begun there is nothing to finish, so the first aborts too.
    """
    stop = threading.Event()

    def interrupted(number: int, frame: object) -> None:
        if not has_begun():
            raise KeyboardInterrupt
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    before = signal.signal(signal.SIGINT, interrupted)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)
