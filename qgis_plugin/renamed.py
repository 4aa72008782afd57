"""Lets the QGIS project inside a result find its layers after the file has been renamed or copied."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsPathResolver, QgsProject

_RECORDED = "gisfarm", "file"


class Relinker:
    """Changes the layers' sources while such a project is read, before QGIS can report them as missing."""

    def __init__(self) -> None:
        self._id = QgsPathResolver.setPathPreprocessor(_source)
        QgsProject.instance().readProject.connect(_record_name)

    def remove(self) -> None:
        QgsPathResolver.removePathPreprocessor(self._id)
        QgsProject.instance().readProject.disconnect(_record_name)


def _names() -> tuple[str, str] | None:
    """Return the recorded name of the GeoPackage that holds the open project, and its present name."""
    project = QgsProject.instance()
    recorded, _ = project.readEntry(*_RECORDED)
    if not recorded or not project.fileName().startswith("geopackage:"):
        return None
    return recorded, Path(project.fileName().rpartition("?projectName=")[0]).name


def _source(source: str) -> str:
    names = _names()
    if names is None:
        return source
    for form in ("./{}|", "GPKG:./{}:"):
        old, new = map(form.format, names)
        if source.startswith(old):
            return new + source[len(old) :]
    return source


def _record_name(*_: object) -> None:
    names = _names()
    if names and names[0] != names[1]:
        QgsProject.instance().writeEntry(*_RECORDED, names[1])
