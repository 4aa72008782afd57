"""Finds the gisfarm program, and runs it as a child process."""

from __future__ import annotations

import json
import os
import queue
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsSettings
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QWidget

SETTING = "gisfarm/program"
HOW_TO_INSTALL = (
    "The plugin runs the gisfarm program, which is installed apart from QGIS. Choose Plugins > gisfarm > Install "
    "the program. If it is installed already, as by `pipx install .`, choose Locate the program there: the file "
    "is bin/gisfarm in its Python environment, or Scripts\\gisfarm.exe on Windows."
)

# QGIS points these at its own Python, GDAL and PROJ, which break the program's or silently replace them.
_QGIS_OWN = ("PYTHON", "__PYVENV_LAUNCHER__", "GDAL_", "PROJ_", "GEOTIFF_CSV")


def find() -> str | None:
    """Find the program: the one that the user chose, else one on the PATH, else where pipx and uv put it."""
    chosen = QgsSettings().value(SETTING, "", type=str)
    usual = os.pathsep.join([os.environ.get("PATH", ""), str(Path.home() / ".local" / "bin")])
    return shutil.which(chosen) or shutil.which("gisfarm", path=usual)


def ask(window: QWidget) -> str | None:
    """Let the user point at the program, and remember the answer."""
    current = find()
    state = f"The program in use is {current}" if current else "The gisfarm program was not found."
    buttons = QMessageBox.StandardButton.Open | QMessageBox.StandardButton.Cancel
    answer = QMessageBox.information(window, "gisfarm", f"{state}\n\n{HOW_TO_INSTALL}", buttons)
    if answer != QMessageBox.StandardButton.Open:
        return None
    path, _ = QFileDialog.getOpenFileName(window, "Locate the gisfarm program", current or str(Path.home()))
    if not path:
        return None
    if not _is_gisfarm(path):
        QMessageBox.warning(window, "gisfarm", f"{path} does not answer as the gisfarm program.")
        return None
    QgsSettings().setValue(SETTING, path)
    return path


def run(
    command: list[str],
    feedback: QgsProcessingFeedback,
    words: Callable[[str], str] = str,
    taken: Callable[[dict[str, Any]], bool] = lambda event: False,
) -> dict[str, Any]:
    """Pass on progress and notes, and return the `result` event. Raises on failure and on cancelling.

    Each message goes through `words` first. An event is not passed on if the caller has `taken` it.
    """
    last: dict[str, dict[str, Any]] = {}
    with tempfile.TemporaryFile() as errors:
        try:
            child = subprocess.Popen([*command, "--json"], stdout=subprocess.PIPE, stderr=errors, **isolated_options())
        except OSError as error:
            raise QgsProcessingException(f"Cannot start {command[0]}: {error}. {HOW_TO_INSTALL}") from None
        try:
            for event in _events(child.stdout, feedback):
                if not taken(event):
                    _report(event, last.get("progress", {}).get("stage"), feedback, words)
                last[event["event"]] = event
        finally:
            # Killing is safe at any moment: the program moves its output into place in one step.
            child.kill()
            status = child.wait()
        if "result" in last:
            return last["result"]
        if feedback.isCanceled():
            raise QgsProcessingException("Cancelled.")
        if "error" in last:
            raise QgsProcessingException(words(last["error"]["message"]))
        errors.seek(0)
        said = errors.read().decode(errors="replace")[-2000:]
    raise QgsProcessingException(f"{command[0]} ended with status {status} and no result.\n{said}")


def environment() -> dict[str, str]:
    kept = {key: value for key, value in os.environ.items() if not key.upper().startswith(_QGIS_OWN)}
    return {**kept, "PYTHONIOENCODING": "utf-8"}


def event_in(line: bytes) -> dict[str, Any] | None:
    """Parse a line of output as an event, or return None for whatever else a library may print."""
    try:
        event = json.loads(line)
    except ValueError:
        return None
    return event if isinstance(event, dict) and "event" in event else None


def isolated_options() -> dict[str, Any]:
    """Return the options that start a process without QGIS's environment, and without a console on Windows."""
    return {
        "env": environment(),
        "stdin": subprocess.DEVNULL,
        "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0),
    }


def _is_gisfarm(path: str) -> bool:
    if Path(path).stem.lower() != "gisfarm":  # so that a slip in the file dialog starts nothing
        return False
    try:
        answer = subprocess.run([path, "--version"], capture_output=True, timeout=30, **isolated_options())
    except (OSError, subprocess.TimeoutExpired):
        return False
    return answer.stdout.startswith(b"gisfarm ")


def _events(stream: Any, feedback: QgsProcessingFeedback) -> Iterator[dict[str, Any]]:
    """Yield events until the output ends or the user cancels. A thread reads, so that silence cannot block a cancel."""
    lines: queue.Queue[bytes | None] = queue.Queue()
    threading.Thread(target=_pump, args=(stream, lines), daemon=True).start()
    while not feedback.isCanceled():
        try:
            line = lines.get(timeout=0.1)
        except queue.Empty:
            continue
        if line is None:
            return
        if event := event_in(line):
            yield event


def _pump(stream: IO[bytes], lines: queue.Queue[bytes | None]) -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put(None)


def _report(event: dict[str, Any], stage: str | None, feedback: QgsProcessingFeedback, words: Any) -> None:
    if event["event"] == "progress":
        if event["stage"] != stage:
            feedback.setProgressText(event["stage"])
        feedback.setProgress(100 * event["done"])
    elif event["event"] == "note":
        say = feedback.pushWarning if event["level"] == "warning" else feedback.pushInfo
        say(words(f"{event['subject']}: {event['message']}"))
