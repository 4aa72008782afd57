"""Builds the zip that QGIS installs: python qgis_plugin/build.py [ZIP]"""

import importlib.util
import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
MANUAL = FOLDER.parent / "docs"
PACKAGE = "gisfarm_qgis"  # not gisfarm, which may be installed in QGIS's Python too


def build(target: Path) -> Path:
    """Build the plugin's zip. It holds the program's wheel, so that the plugin installs the matching version."""
    files = [file for file in sorted(FOLDER.iterdir()) if file.suffix in (".py", ".svg", ".txt")]
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        files += [FOLDER.parent / "LICENSE", *_wheel(Path(scratch))]
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for file in files:
                if file.name != "build.py":
                    archive.write(file, f"{PACKAGE}/{file.name}")
            archive.writestr(f"{PACKAGE}/legend.json", _legend())
            for page in sorted(MANUAL.rglob("*.*")):
                archive.write(page, f"{PACKAGE}/docs/{page.relative_to(MANUAL).as_posix()}")
    return target


def _legend() -> str:
    sys.path.insert(0, str(FOLDER.parent))
    return json.dumps(importlib.import_module("gisfarm.outputs.looks").legend())


def _wheel(folder: Path) -> list[Path]:
    if importlib.util.find_spec("hatchling"):
        builder = ["hatchling", "build", "--target", "wheel", "--directory", str(folder)]
    else:  # pip fetches it
        builder = ["pip", "wheel", "--no-deps", "--wheel-dir", str(folder), "."]
    done = subprocess.run([sys.executable, "-m", *builder], cwd=FOLDER.parent, capture_output=True, text=True)
    if done.returncode:
        print(
            f"{done.stderr}\nThe program's wheel could not be built, so the plugin will ask for one.", file=sys.stderr
        )
    return list(folder.glob("*.whl"))


if __name__ == "__main__":
    if len(sys.argv) > 2 or not all(name.endswith(".zip") for name in sys.argv[1:]):
        sys.exit(__doc__)
    print(build(Path(sys.argv[1]) if sys.argv[1:] else FOLDER.parent / "dist" / f"{PACKAGE}.zip"))
