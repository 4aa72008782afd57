"""Names a file to SQLite, on any system."""

import os
from pathlib import PurePath
from urllib.parse import quote


def sqlite_uri(path: PurePath) -> str:
    """Return a file URI with no host. `as_uri` makes a Windows share's server the host, which SQLite refuses."""
    plain = path.as_posix().replace("//?/UNC/", "//").removeprefix("//?/")
    return "file://" + quote(os.fsencode(plain if plain.startswith("/") else f"/{plain}"), safe="/:")
