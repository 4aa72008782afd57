"""The program: its commands, and how errors become messages and exit statuses."""

import io
import re
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from gisfarm.cli import check, compare, deliver, design, hourly, init, live, revise
from gisfarm.cli.options import INTERRUPTED
from gisfarm.cli.terminal import Terminal
from gisfarm.core.errors import GisfarmError, InputError
from gisfarm.version import __version__

_NO_MEMORY = re.compile(r"bad[_ ]alloc|(?i:cannot allocate|out of memory)|can't start new thread|failed to map segment")

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

COMMANDS: dict[str, Callable[..., None]] = {
    "init": init.init,
    "check": check.check,
    "design": design.design,
    "evaluate": design.evaluate,
    "revise": revise.revise,
    "live": live.live,
    "hourly": hourly.hourly,
    "compare": compare.compare,
    "map": deliver.map_sheet,
    "report": deliver.report,
    "export": deliver.export,
    "relink": deliver.relink,
}
for name, command in COMMANDS.items():
    app.command(name)(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gisfarm {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Design onshore wind farms from GIS data."""


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a site's name must not crash a narrow code page
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="gisfarm")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as raised:
        if not (error := _for_the_user(raised)):
            raise
        if isinstance(raised.__context__, OSError):
            sys.unraisablehook = lambda _: None  # files that were left half written complain again as they close
    else:
        return
    # Outside the handler, whose traceback holds on to the run's memory.
    problems = list(error.problems) if isinstance(error, InputError) else [str(error)]
    Terminal("--json" in arguments).fail(problems, error.exit_status)
    sys.exit(error.exit_status)


def _for_the_user(error: Exception) -> GisfarmError | None:
    """Return the error to show the user, or None for a fault of the program itself, whose traceback is needed."""
    if isinstance(error, GisfarmError):
        return error
    if isinstance(error, MemoryError) or _NO_MEMORY.search(str(error)):
        return InputError(
            "The computer ran out of memory. Close other programs, or use a smaller site, coarser rasters or "
            "fewer features. Any earlier result is unchanged."
        )
    if isinstance(error, OSError) and error.strerror:
        return InputError(f"{error.filename or 'A file'}: {error.strerror}. Check the path, the disk and your rights.")
    return None
