"""Knows the state of a project's files when they were read, and which have changed since."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from gisfarm.core.errors import Problems
from gisfarm.project.schema import Project
from gisfarm.project.sources import File, files_in, relative
from gisfarm.readers.sources import files_behind

ENERGY_KEYS = (
    "market.",
    "wind.",
    "flow.",
    "long_term.",
    "calibration.",
    "turbines.",
    "site.boundary",
    "site.elevation",
    "site.survey",
    "layout.neighbours",
    "layout.existing",
)
UNKNOWN = "unknown"
"""Stands for the checksum of a file that changed between being read and being summed."""


@dataclass(frozen=True, eq=False)
class Watch:
    """The state of some files. Make it before reading them, so that a change during the reading shows too.

    `stamps` also covers the folders in which new tiles would appear. `problems` tell of files that were not found.
    """

    folder: Path
    files: tuple[Path, ...]
    stamps: dict[Path, tuple[int, ...]]
    problems: list[str]

    @classmethod
    def of(cls, project: Project, keys: tuple[str, ...] = ("",)) -> Self:
        """Watch the project's files whose keys start with one of `keys`."""
        return cls.of_files((file for key, file in files_in(project) if key.startswith(keys)), project._path.parent)

    @classmethod
    def of_files(cls, sources: Iterable[File], folder: Path) -> Self:
        """Watch these sources, whose checksums are named relative to `folder`."""
        files, folders, problems = [], [], Problems()
        for source in sources:
            with problems.caught(), suppress(OSError):  # the file's reader says why
                files += files_behind(source)
                if not source.path.is_file():
                    folders.append(source.path if source.path.is_dir() else source.path.parent)
        stamps = {path: _stamp(path) for path in (*files, *folders)}
        return cls(folder, tuple(dict.fromkeys(files)), stamps, problems.found)

    def changed(self) -> list[Path]:
        """Return the files and folders that were saved, replaced or deleted since the watch was made."""
        return [path for path, stamp in self.stamps.items() if _stamp(path) != stamp]

    @cached_property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each file as it was read, by its key in `provenance`."""
        return {f"sha256:{relative(path, self.folder)}": self._checksum(path) for path in self.files}

    def _checksum(self, path: Path) -> str:
        try:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError:
            return UNKNOWN
        return digest if _stamp(path) == self.stamps[path] else UNKNOWN


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = os.stat(path)  # noqa: PTH116  quicker than Path.stat, and called for every answer
    except OSError:
        return ()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
