"""What maps, the report and exports share: their result, and care for the files that are there."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from gisfarm.core.errors import InputError
from gisfarm.outputs import safety
from gisfarm.outputs.result import Result


class Written(NamedTuple):
    paths: list[Path]
    warnings: list[str]


def edits(design: Result) -> list[str]:
    """Return a warning if the file was changed after gisfarm wrote it."""
    notes = design.layer("notes")
    return list(notes["message"][notes["subject"] == "edited"])


@contextmanager
def delivering(design: Result, path: Path, written: list[Path]) -> Iterator[Path]:
    """Replace `path` as `safety.replacing` does, sparing the design's inputs, and add each new file to `written`."""
    with safety.replacing(path, design._inputs) as temporary:
        yield temporary
        made = sorted(file for file in temporary.parent.rglob("*") if file.is_file())
        targets = [path.parent / file.relative_to(temporary.parent) for file in made]
        _spare_inputs(design, targets)
    written += targets


def _spare_inputs(design: Result, targets: list[Path]) -> None:
    """Refuse to overwrite an input: an export such as roads.shp may share its name with a survey."""
    inputs = {key[7:]: value for key, value in design.provenance.items() if key.startswith("sha256:")}
    # Their paths are relative to the project file, beside which the result usually lies.
    named = {(source.parent / name).resolve() for source in design._inputs[:1] for name in inputs}
    for target in filter(Path.is_file, targets):
        with target.open("rb") as stream:
            checksum = hashlib.file_digest(stream, "sha256").hexdigest()
        # Elsewhere they are known by their content, but one .prj is much like another.
        telling = target.suffix.lower() not in (".prj", ".cpg", ".shx")
        if target.resolve() in named or (telling and checksum in inputs.values()):
            raise InputError(
                f"{target} is one of the inputs of this design, and the output would replace it. "
                "Give the output another name or folder."
            )
