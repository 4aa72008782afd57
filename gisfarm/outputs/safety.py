"""Writing files so that nothing is lost: not an input, not an earlier result, not the new one."""

import os
import secrets
import shutil
import stat
import sys
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from itertools import count
from pathlib import Path

from gisfarm.core.errors import InputError

_PROBE_BYTES = 500_000  # about the smallest result, so that a full disk or quota shows before the search
_LOCK_WAIT_S = 5.0  # a lock is held for milliseconds, so an older one was left by a crash
_SCANNER_WAITS_S = (0.05, 0.2, 1.0)


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise InputError unless a file can be put at `path` without replacing one of `inputs`."""
    with _explained(path):
        _check_replaceable(path, inputs)
        with _scratch_beside(path) as folder:
            (folder / path.name).write_bytes(bytes(_PROBE_BYTES))


def _check_replaceable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise InputError if what is at `path` must stay."""
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(f"{path} is a folder or a device. Give the name of a file for the output.")
    if any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"{path} is an input of this run, and the output would replace it. {try_another(path)}")
    if not (os.access(path, os.W_OK) and path.stat().st_mode & stat.S_IWUSR):
        raise InputError(f"{path} is marked read-only. {try_another(path)}")
    try:
        _rename(_real(path), _real(path))  # changes nothing, but Windows refuses it while the file is open
    except PermissionError:
        raise InputError(f"{path} is open in another program. Close it there. {try_another(path)}") from None


def stamp(path: Path) -> tuple[int, ...]:
    """Return a value that changes when the file is made, replaced or written to."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns


def try_another(path: Path) -> str:
    return f"Give the output another name, such as {free_name(path).name}."


def free_name(path: Path) -> Path:
    """Return the first of NAME-2, NAME-3 and so on that is not taken, and has no database journal left behind."""
    taken = {entry.name.casefold() for entry in path.parent.iterdir()}
    names = (path.with_stem(f"{path.stem}-{n}") for n in count(2))
    return next(p for p in names if not any(name.startswith(p.name.casefold()) for name in taken))


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = (), last_check: Callable[[], None] | None = None) -> Iterator[Path]:
    """Yield a temporary path to write to, and move the result to `path` if all goes well.

    Files written beside it, as a shapefile's are, move too. If it is made a folder, its files move into the
    folder `path` and leave the others there alone. None may replace one of `inputs`. All move, or none does.
    No other run can put a file at `path` between `last_check` and the move.
    """
    with _explained(path), _scratch_beside(path) as folder:
        yield folder / path.name
        made = sorted(file for file in folder.rglob("*") if file.is_file())
        moves = {file: path.parent / file.relative_to(folder) for file in made}
        inputs = list(inputs)
        for target in moves.values():
            _check_replaceable(target, inputs)
        for file, target in moves.items():
            _make_ready(file, target)
        with _locked(path) if last_check else nullcontext():
            if last_check:
                last_check()
            _move_all({file: _real(target) for file, target in moves.items()}, folder)


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    """Yield a hidden folder on the same disk as `path`, so that a move out of it is atomic.

    `tempfile` will not do: on Windows its files stay closed to other users after the move, and it retries for hours
    in a folder that refuses it.
    """
    folder = _real(path).parent / f".gisfarm-{secrets.token_hex(4)}.partial"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock on `path` by making a folder, which is atomic on every system and on network shares."""
    real = _real(path)
    lock = real.with_name(f".gisfarm-{zlib.crc32(os.fsencode(real.name.casefold())):08x}.lock")
    deadline = time.monotonic() + _LOCK_WAIT_S
    while time.monotonic() < deadline:
        try:
            lock.mkdir()
            break
        except FileExistsError:
            time.sleep(0.02)
    try:
        yield
    finally:
        with suppress(OSError):
            lock.rmdir()


def _make_ready(file: Path, target: Path) -> None:
    """Flush the file to disk, and give it the permissions of the file that it replaces."""
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())
    with suppress(OSError):  # there may be no earlier file, or no modes on this disk
        shutil.copymode(target, file)


def _move_all(moves: dict[Path, Path], scratch: Path) -> None:
    """Move all the files or none. Earlier files are first moved aside, and put back if any move fails."""
    done: list[tuple[Path, Path]] = []
    aside = [(t, scratch / f".earlier-{i}") for i, t in enumerate(moves.values()) if len(moves) > 1 and t.exists()]
    try:
        for source, target in [*aside, *moves.items()]:
            target.parent.mkdir(parents=True, exist_ok=True)
            _rename(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            with suppress(OSError):
                _rename(target, source)
        raise


def _rename(source: Path, target: Path) -> None:
    """Rename a file, retrying because on Windows a virus scanner or an indexer holds each new file for a moment."""
    for wait_s in _SCANNER_WAITS_S if sys.platform == "win32" else ():
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(wait_s)
    source.replace(target)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if isinstance(error, FileNotFoundError | NotADirectoryError) and not path.parent.is_dir():
            fix = f"There is no folder {path.parent}: make it, or choose another."
        else:
            fix = "Check that the disk has room, that you may write there, and that no program has it open."
        raise InputError(f"Cannot write {path}: {error.strerror or error}. {fix}") from None


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))
