"""Builds the zip that QGIS installs: python qgis_plugin/build.py [ZIP]"""

import sys
import zipfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
PACKAGE = "gisfarm_qgis"  # not gisfarm, which may be installed in QGIS's Python too


def build(target: Path) -> Path:
    files = [file for file in sorted(FOLDER.iterdir()) if file.suffix in (".py", ".svg", ".txt")]
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for file in (*files, FOLDER.parent / "LICENSE"):
            if file.name != "build.py":
                archive.write(file, f"{PACKAGE}/{file.name}")
    return target


if __name__ == "__main__":
    if len(sys.argv) > 2 or not all(name.endswith(".zip") for name in sys.argv[1:]):
        sys.exit(__doc__)
    print(build(Path(sys.argv[1]) if sys.argv[1:] else FOLDER.parent / "dist" / f"{PACKAGE}.zip"))
