"""Installs the program into a Python environment of its own, inside the QGIS profile."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback, QgsSettings
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QWidget

from . import program
from .jobs import Job

_SUITABLE = "import sys, venv, ensurepip; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32)"
_NO_PYTHON = (
    "No Python 3.11 or later that can make environments was found. Install one from python.org, or on Debian and "
    "Ubuntu the package python3-venv. Then choose Install the program again."
)


def folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), "gisfarm").absolute()


def offer(window: QWidget, done: Callable[[str], None]) -> Job | None:
    """Ask, and then install in the background. `done` gets the error, or "" once the program is ready."""
    question = (
        f"Install the gisfarm program into {folder()}?\n\n"
        "pip will download the libraries that it needs, which take about 1 GB. QGIS's own Python is not changed. "
        "To remove the program, delete that folder."
    )
    buttons = QMessageBox.StandardButton.Yes | QMessageBox.StandardButton.No
    if QMessageBox.question(window, "gisfarm", question, buttons) != QMessageBox.StandardButton.Yes:
        return None
    wheel = next(map(str, Path(__file__).parent.glob("gisfarm-*.whl")), "")
    wheel = wheel or QFileDialog.getOpenFileName(window, "Choose gisfarm's wheel", "", "gisfarm-*.whl")[0]
    if not wheel:
        return None
    target = folder()
    scripts = target / ("Scripts" if os.name == "nt" else "bin")

    def finish(error: str) -> None:
        if not error:
            QgsSettings().setValue(program.SETTING, shutil.which("gisfarm", path=str(scripts)))
        done(error)

    return Job("Installing gisfarm", lambda feedback: _install(wheel, scripts, feedback), finish).start()


def _install(wheel: str, scripts: Path, feedback: QgsProcessingFeedback) -> None:
    python = next((found for found in _pythons() if not _status([*found, "-c", _SUITABLE], feedback)[0]), None)
    if python is None:
        raise QgsProcessingException(_NO_PYTHON)
    pip = [str(scripts / "python"), "-m", "pip", "install", "--disable-pip-version-check", "--no-input"]
    steps = {
        "Making the environment": [*python, "-m", "venv", str(scripts.parent)],
        "Installing the program": [*pip, "--force-reinstall", "--no-deps", wheel],  # also over the same version
        "Downloading its libraries": [*pip, "--prefer-binary", f"{wheel}[pdf]"],
        "Starting the program": [str(scripts / "gisfarm"), "--version"],
    }
    for number, (stage, command) in enumerate(steps.items()):
        feedback.setProgressText(stage)
        feedback.setProgress(100 * number / len(steps))
        status, said = _status(command, feedback)
        if status:
            raise QgsProcessingException(
                f"{stage} failed. Check the network and the room on the disk, and try again.\n{said[-1500:]}"
            )


def _pythons() -> Iterator[list[str]]:
    """Yield commands that may start Python, QGIS's own first. On Windows and macOS, `sys.executable` is QGIS itself."""
    own = os.pathsep.join([sys.prefix, str(Path(sys.prefix, "bin"))])
    usual = os.pathsep.join([os.environ.get("PATH", ""), "/usr/local/bin", "/opt/homebrew/bin"])
    places = [(name, own) for name in ("python3", "python")]
    places += [(name, usual) for name in ("python3.13", "python3.12", "python3.11", "python3", "python")]
    for found in dict.fromkeys(shutil.which(name, path=path) for name, path in places):
        if found:
            yield [found]
    if launcher := shutil.which("py"):
        yield [launcher, "-3"]


def _status(command: list[str], feedback: QgsProcessingFeedback) -> tuple[int, str]:
    """Run a command, and return its exit status and output."""
    with tempfile.TemporaryFile() as log:
        try:
            child = subprocess.Popen(command, stdout=log, stderr=log, **program.isolated_options())
        except OSError as error:
            return 1, str(error)
        while True:
            try:
                status = child.wait(0.1)
                break
            except subprocess.TimeoutExpired:
                if feedback.isCanceled():
                    child.kill()
                    child.wait()
                    raise QgsProcessingException("Cancelled.") from None
        log.seek(0)
        return status, log.read().decode(errors="replace")
