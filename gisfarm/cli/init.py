"""`gisfarm init`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from gisfarm.cli.terminal import Terminal
from gisfarm.core.errors import InputError


def sample_folder() -> Path:
    """Return the sample's folder, which is inside the package in a wheel and beside it in a checkout."""
    package = Path(__file__).parent.parent
    return next(f for f in (package / "sample_data", package.parent / "sample_data") if (f / "project.toml").exists())


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")]) -> None:
    """Write a commented sample project with its data."""
    sample = sample_folder()
    files = {folder / file.relative_to(sample): file for file in sorted(sample.rglob("*")) if file.is_file()}
    for target, file in files.items():
        if target.exists() and not (target.is_file() and target.read_bytes() == file.read_bytes()):
            raise InputError(f"{target} already exists and would be overwritten. Choose a new or empty folder.")
    try:
        for target, file in files.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)
    except OSError as error:
        raise InputError(f"Cannot write {error.filename} ({error.strerror}). Choose another folder.") from None
    Terminal().out.print(
        f"Wrote the sample project, with invented data, to {folder}. Design it with:\n"
        f"  gisfarm design {folder / 'project.toml'} -o {folder / 'farm.gpkg'}"
    )
