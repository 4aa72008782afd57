"""Keeps a QGIS project in a GeoPackage as QGIS does, and points it at the file again after that is renamed."""

import io
import json
import sqlite3
import zipfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

from gisfarm.core.errors import InputError
from gisfarm.outputs import seal

TABLE, NAME = "qgis_projects", "gisfarm"


def write_project(database: sqlite3.Connection, xml: bytes) -> None:
    saved = {"last_modified_time": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}", "last_modified_user": "gisfarm"}
    database.execute(f"CREATE TABLE {TABLE} (name TEXT PRIMARY KEY, metadata BLOB, content BLOB)")
    database.execute(f"INSERT INTO {TABLE} VALUES (?, ?, ?)", (NAME, json.dumps(saved), _pack({f"{NAME}.qgs": xml})))


def unpack(content: str | bytes) -> dict[str, bytes]:
    """Return the files of a stored project, which is a zip archive written as hexadecimal text."""
    packed = bytes.fromhex(content if isinstance(content, str) else content.decode())
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def relink(path: Path, file_name: str = "") -> bool:
    """Point the projects in a result at `file_name`, or else at its present name. Return whether any had another.

    What the user has saved in a project stays, and a result that was not edited still counts as unedited.
    """
    if journals := seal.journals(path):
        raise InputError(f"{path} is open in QGIS or another program ({journals[0].name} lies beside it). Close it.")
    with seal.opened(path) as database:
        if TABLE not in seal.tables(database):
            raise InputError(
                f"{path} holds no QGIS project. `gisfarm export {path} -o NEW.gpkg` writes a copy with one."
            )
        projects = database.execute(f"SELECT name, content FROM {TABLE}").fetchall()
    try:
        changed = {name: new for name, old in projects if (new := _relinked(old, file_name or path.resolve().name))}
    except (ValueError, AttributeError, zipfile.BadZipFile, ElementTree.ParseError) as error:
        raise InputError(
            f"The QGIS project in {path} is damaged ({error}). `gisfarm export {path} -o NEW.gpkg` writes a new one."
        ) from None
    try:
        with closing(sqlite3.connect(path)) as database, database, seal.kept_sealed(database, TABLE):
            for name, content in changed.items():
                database.execute(f"UPDATE {TABLE} SET content = ? WHERE name = ?", (content, name))
    except sqlite3.Error as error:
        raise InputError(f"Cannot change {path} ({error}). Check that it is not read-only, or in use.") from None
    return bool(changed)


def _relinked(content: str | bytes, file_name: str) -> str | None:
    """Return the project with the sources that had its recorded file name changed, or None if it needs no change."""
    files = unpack(content)
    name = next((name for name in files if name.endswith(".qgs")), "")
    root = ElementTree.fromstring(files.get(name, b""))
    recorded = root.find("properties/gisfarm/file")
    if recorded is None or recorded.text == file_name:
        return None

    def moved(source: str) -> str:
        for form in ("./{}|", "GPKG:./{}:"):
            if source.startswith(old := form.format(recorded.text)):
                return form.format(file_name) + source.removeprefix(old)
        return source

    for element in root.iter():
        element.text = element.text and (element.text if element is recorded else moved(element.text))
        element.attrib = {key: moved(value) for key, value in element.attrib.items()}
    recorded.text = file_name
    return _pack(files | {name: ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)})


def _pack(files: dict[str, bytes]) -> str:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue().hex()
