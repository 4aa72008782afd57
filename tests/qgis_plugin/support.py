"""Finds the system's QGIS and GDAL, which live in another Python than the tests."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from tests.support import ROOT

SYSTEM_PYTHON = "/usr/bin/python3"
_OFFLINE = "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[PythonPlugins]\ngisfarm_qgis=true\n"
_PROGRAMS = ("qgis", "xvfb-run", "pdftotext")


def system_environment():
    """Without what the tests' own Python, GDAL and PROJ have set."""
    own = ("PYTHON", "GDAL_", "PROJ_", "VIRTUAL_ENV", "QT_")
    return {key: value for key, value in os.environ.items() if not key.startswith(own)} | {"PATH": "/usr/bin:/bin"}


def require(module):
    """Skip the test where the system's Python lacks the module, or fail it if GISFARM_REQUIRE_QGIS=1."""
    probe = [SYSTEM_PYTHON, "-c", f"import importlib.util as u, sys; sys.exit(not u.find_spec('{module}'))"]
    on_linux = sys.platform == "linux" and shutil.which(SYSTEM_PYTHON)
    found = on_linux and subprocess.run(probe, env=system_environment()).returncode == 0
    if found and (module != "qgis" or all(shutil.which(name, path="/usr/bin") for name in _PROGRAMS)):
        return
    reason = "QGIS is not installed: this test needs the Debian packages in .ci/qgis-packages"
    if os.environ.get("GISFARM_REQUIRE_QGIS") == "1":
        pytest.fail(reason)
    pytest.skip(reason)


def pdf_text(path):
    return subprocess.run(["pdftotext", path, "-"], capture_output=True, text=True, check=True).stdout


def built_zip(folder):
    subprocess.run([sys.executable, ROOT / "qgis_plugin" / "build.py", folder / "plugin.zip"], check=True)
    return zipfile.ZipFile(folder / "plugin.zip")


def run_scenario(archive, home, folder, scenario, **variables):
    """What a function of `scenarios.py` returns, in QGIS with a fresh profile in `home` that has the plugin."""
    profile = home / "profiles" / "default"
    archive.extractall(profile / "python" / "plugins")
    (profile / "QGIS").mkdir()
    (profile / "QGIS" / "QGIS3.ini").write_text(_OFFLINE)
    program = shutil.which("gisfarm", path=sysconfig.get_path("scripts"))
    environment = system_environment() | {"HOME": str(home), **variables}
    environment |= {"SCENARIO": scenario, "FOLDER": str(folder), "PROGRAM": program, "LC_ALL": "C.UTF-8"}
    command = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", "timeout", "1200", "qgis", "--nologo"]
    command += ["--noversioncheck", "--profiles-path", home, "--code", Path(__file__).with_name("scenarios.py")]
    done = subprocess.run(command, env=environment, cwd=home, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "outcome.json").read_text())
