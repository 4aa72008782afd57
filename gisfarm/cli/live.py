"""`gisfarm live`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gisfarm.cli.options import OwnProject, Settings, overrides
from gisfarm.cli.terminal import Terminal
from gisfarm.core.errors import GisfarmError, InputError
from gisfarm.core.notes import Notes

if TYPE_CHECKING:
    from gisfarm.workflows.live import Live


def live(
    source: Annotated[Path, typer.Argument(metavar="PROJECT|RESULT", help="A project file, or a result (.gpkg).")],
    project: OwnProject = None,
    settings: Settings = None,
) -> None:
    """Stay running, and assess each layout that comes as a line of JSON on standard input. It opens no port."""
    terminal = Terminal(as_json=True)
    try:
        session = _start(source, project, overrides(settings), Notes(on_warning=terminal.note))
    except GisfarmError as error:
        terminal.event("error", id=None, message=str(error), exit_status=error.exit_status)
        raise typer.Exit(error.exit_status) from None
    terminal.event("ready")
    for line in filter(bytes.strip, sys.stdin.buffer):
        request: dict[str, Any] = {}
        try:
            request = _request(line)
            terminal.event("result", id=request.get("id"), **session.answer(request))
        except GisfarmError as error:
            terminal.event("error", id=request.get("id"), message=str(error), exit_status=error.exit_status)


def _start(source: Path, project: Path | None, settings: dict[str, Any], notes: Notes) -> "Live":
    from gisfarm.outputs.geopackage import read_design
    from gisfarm.project.loading import load_project
    from gisfarm.workflows.earlier import own_project
    from gisfarm.workflows.live import Live

    if source.suffix.lower() == ".gpkg":
        result = read_design(source)
        return Live(own_project(source, result.provenance, project, settings), result, notes)
    if project:
        raise InputError(f"--project is for a result, and {source.name} is a project file itself. Leave it out.")
    return Live(load_project(source, settings), None, notes)


def _request(line: bytes) -> dict[str, Any]:
    from gisfarm.core.nesting import refuse_nesting  # numpy is slow to load

    refuse_nesting(line, "The line")
    try:
        request = json.loads(line)
        json.dumps(request, ensure_ascii=False).encode()  # JSON can spell half of a character, which is no text
    except (ValueError, RecursionError) as error:
        raise InputError(f"The line is not JSON in UTF-8 ({error}). Send one object a line.") from None
    if not isinstance(request, dict):
        raise InputError('A request is an object, such as {"turbines": [{"x": 1.5, "y": 2}]}.')
    return request
