"""Finds the system's QGIS and GDAL, which live in another Python than the tests."""

import os
import shutil
import subprocess

import pytest

SYSTEM_PYTHON = "/usr/bin/python3"
_PROGRAMS = ("qgis", "xvfb-run", "pdftotext")


def system_environment():
    """Without what the tests' own Python, GDAL and PROJ have set."""
    own = ("PYTHON", "GDAL_", "PROJ_", "VIRTUAL_ENV", "QT_")
    return {key: value for key, value in os.environ.items() if not key.startswith(own)} | {"PATH": "/usr/bin:/bin"}


def require(module):
    """Skip the test where the system's Python lacks the module, or fail it if GISFARM_REQUIRE_QGIS=1."""
    probe = [SYSTEM_PYTHON, "-c", f"import importlib.util as u, sys; sys.exit(not u.find_spec('{module}'))"]
    found = shutil.which(SYSTEM_PYTHON) and subprocess.run(probe, env=system_environment()).returncode == 0
    if found and (module != "qgis" or all(shutil.which(name, path="/usr/bin") for name in _PROGRAMS)):
        return
    reason = "QGIS is not installed: this test needs the Debian packages in .ci/qgis-packages"
    if os.environ.get("GISFARM_REQUIRE_QGIS") == "1":
        pytest.fail(reason)
    pytest.skip(reason)
