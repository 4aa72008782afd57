"""Help, and the sample project."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtWidgets import QDialog, QFileDialog, QPushButton, QTextBrowser, QVBoxLayout, QWidget

from . import program
from .jobs import Job

_MANUAL = Path(__file__).with_name("docs")


class Help(QDialog):
    """The manual, which the zip holds, opened at its page on QGIS."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setWindowTitle("gisfarm help")
        self.resize(900, 640)
        self.page, back = QTextBrowser(), QPushButton("Back")
        self.page.setOpenExternalLinks(True)
        self.page.setSearchPaths([str(_MANUAL)])
        self.page.backwardAvailable.connect(back.setEnabled)
        back.clicked.connect(self.page.backward)
        self.page.setSource(QUrl.fromLocalFile(str(_MANUAL / "qgis.md")))
        column = QVBoxLayout(self)
        column.addWidget(self.page)
        column.addWidget(back)


def write_sample(window: QWidget, done: Callable[[Path, str], None]) -> None:
    """Ask for a folder, and write the sample into a new one there. `done` gets its project file, and any error."""
    parent = QFileDialog.getExistingDirectory(window, "Where to put the sample project")
    if parent:
        folder = Path(parent, "gisfarm-sample")
        command = [str(program.find()), "init", str(folder)]
        project = folder / "project.toml"
        Job("gisfarm", lambda feedback: program.run(command, feedback), lambda error: done(project, error)).start()
