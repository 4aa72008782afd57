"""Tells whose a GeoPackage is, of which format, and what has been done to it since gisfarm wrote it."""

import hashlib
import json
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from gisfarm.core.errors import InputError
from gisfarm.core.sqlite import sqlite_uri
from gisfarm.outputs.layers.catalogue import FORMAT_VERSION

KEY = "table_checksums"
"""The row of `provenance` that holds the seal."""
_HOUSEKEEPING = ("gpkg_", "rtree_", "sqlite_")


class Changes(NamedTuple):
    """The tables that a user has added, and those of gisfarm's that no longer hold what it wrote."""

    added: list[str]
    edited: list[str]


def journals(path: Path) -> list[Path]:
    """Return the files that SQLite keeps beside a database while a program has it open, or after one crashed."""
    real = path.resolve()
    return [file for end in ("-wal", "-shm", "-journal") if (file := Path(f"{real}{end}")).exists()]


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a result read-only. Raise InputError for any other file, and for a result of a newer format."""
    # Without `immutable`, reading a file that QGIS once edited would itself leave journals behind.
    mode = "mode=ro" if journals(path) else "immutable=1"
    try:
        with path.open("rb") as stream:
            if stream.read(16) != b"SQLite format 3\0":
                raise InputError(f"{path} is not a GeoPackage.")
        with closing(sqlite3.connect(f"{sqlite_uri(path.resolve())}?{mode}", uri=True)) as database:
            _check_format(database, path)
            yield database
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except sqlite3.Error as error:
        raise InputError(f"{path} is damaged or in use, and cannot be read ({error}).") from None


def seal(database: sqlite3.Connection) -> None:
    """Record a checksum of every table, as the last step of writing."""
    sums = {name: _checksum(database, name) for name in tables(database)}
    database.execute("INSERT INTO provenance (key, value) VALUES (?, ?)", (KEY, json.dumps(sums)))


@contextmanager
def kept_sealed(database: sqlite3.Connection, table: str) -> Iterator[None]:
    """Let gisfarm change a table without that counting as an edit. One that was edited before still counts as such."""
    was_sealed = not {table, "provenance"} & {name for names in changes(database) for name in names}
    yield
    if was_sealed and database.total_changes:
        sums = json.loads(facts(database)[KEY]) | {table: _checksum(database, table)}
        database.execute("UPDATE provenance SET value = ? WHERE key = ?", (json.dumps(sums), KEY))


def changes(database: sqlite3.Connection) -> Changes:
    present = tables(database)
    if not (sums := checksums(database)):
        return Changes(added=[], edited=["provenance"])
    return Changes(
        added=[name for name in present if name not in sums],
        edited=[name for name in present if name in sums and _checksum(database, name) != sums[name]],
    )


def checksums(database: sqlite3.Connection) -> dict[str, str]:
    """Return the checksum of each table as gisfarm wrote it, or nothing if the seal is damaged."""
    try:
        return dict(json.loads(facts(database)[KEY]))
    except (KeyError, TypeError, ValueError):
        return {}


def holds(database: sqlite3.Connection, table: str, added_columns: Collection[str]) -> bool:
    """Tell whether a table is as gisfarm wrote it, apart from these columns."""
    return _checksum(database, table, added_columns) == checksums(database).get(table)


def tables(database: sqlite3.Connection) -> list[str]:
    rows = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name")
    return [name for (name,) in rows if not name.startswith(_HOUSEKEEPING)]


def facts(database: sqlite3.Connection) -> dict[str, str]:
    if {"key", "value"} <= set(_columns(database, "provenance")):
        return dict(database.execute("SELECT key, value FROM provenance"))
    return {}


def _check_format(database: sqlite3.Connection, path: Path) -> None:
    version = str(facts(database).get("format_version"))
    if not version.isdecimal():
        raise InputError(f"{path} was not written by gisfarm: it has no format_version in a provenance table.")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} is of format {version}, from a newer gisfarm; this one reads up to format "
            f"{FORMAT_VERSION}. Upgrade gisfarm to open it."
        )


def _columns(database: sqlite3.Connection, table: str) -> list[str]:
    return [name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", (table,))]


def _checksum(database: sqlite3.Connection, table: str, left_out: Collection[str] = ()) -> str:
    """Hash a table. This is part of the format: a change here would make every earlier result look edited."""
    columns = [name for name in _columns(database, table) if name not in left_out]
    digest = hashlib.sha256(",".join(columns).encode())
    quoted = ", ".join('"{}"'.format(name.replace('"', '""')) for name in columns)
    for row in database.execute(f'SELECT {quoted} FROM "{table}" ORDER BY rowid'):
        if table == "provenance" and KEY in row:
            continue
        for value in row:
            digest.update((value if isinstance(value, bytes) else ascii(value).encode()) + b"\0")
    return digest.hexdigest()
