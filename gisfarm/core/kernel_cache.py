"""Where compiled kernels are kept.

Numba notices a change only in a kernel's own file, yet it copies in the code and constants of other files. So
each module's kernels are kept in a folder that is named for a hash of all that they can reach.
"""

import hashlib
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from inspect import get_annotations
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from platformdirs import user_cache_path

_PACKAGE = __name__.partition(".")[0]
_BESIDE_CODE = Path(__file__).parent.parent / "__pycache__" / "kernels"
_OPTIONS_MODULE = f"{_PACKAGE}.core.compiled"
_CONSTANTS = (bool, int, float, str, np.generic, np.dtype)


@contextmanager
def cache_for(module: str) -> Iterator[bool]:
    """Cache the functions decorated in this block in the module's folder. Yield False if none can be written."""
    config: Any = numba.config
    before, folder = config.CACHE_DIR, _folder(module)
    config.CACHE_DIR = str(folder or before)
    try:
        yield folder is not None
    finally:
        config.CACHE_DIR = before


@cache
def _folder(module: str) -> Path | None:
    """Return the module's cache folder: in NUMBA_CACHE_DIR if set, else beside the code, else in the user's cache."""
    name, chosen = f"{module}-{fingerprint(module)}", os.environ.get("NUMBA_CACHE_DIR")
    for root in (*([Path(chosen)] if chosen else []), _BESIDE_CODE, user_cache_path(_PACKAGE, appauthor=False)):
        if _can_write(root / name):
            if root == _BESIDE_CODE:  # the other roots may serve several installations
                for old in set(root.glob(f"{module}-*")) - {root / name}:
                    shutil.rmtree(old, ignore_errors=True)
            return _long_path(root / name)
    return None


def _long_path(folder: Path) -> Path:
    """Add the prefix that lifts Windows's limit of 260 letters on a path, which numba's long names exceed."""
    plain = sys.platform == "win32" and folder.drive.endswith(":") and not folder.drive.startswith("\\")
    return Path(f"\\\\?\\{os.path.normpath(folder)}") if plain and folder.is_absolute() else folder


def _can_write(folder: Path) -> bool:
    """Tell whether the folder can be written. `tempfile` is avoided: on Windows it retries for hours if refused."""
    probe = folder / f"probe-{os.getpid()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def fingerprint(module: str) -> str:
    """Return a hash of the module's source and constants, and those of every module whose compiled code it imports."""
    digest, waiting = hashlib.sha256(), list(dict.fromkeys([module, _OPTIONS_MODULE]))
    for name in waiting:
        found = sys.modules[name]
        digest.update(Path(found.__file__ or "").read_bytes())
        for key, value in vars(found).items():
            if key.startswith("__"):
                continue
            if text := _constant_text(value):
                digest.update(f"{key}={text}".encode())
            elif (home := _module_of(value)).partition(".")[0] == module.partition(".")[0] and home not in waiting:
                waiting.append(home)
    return digest.hexdigest()[:12]


def _module_of(value: object) -> str:
    """Return the module of a compiled function, or a module that is imported whole."""
    if isinstance(value, ModuleType):
        return value.__name__
    return getattr(getattr(value, "py_func", None), "__module__", "")


def _constant_text(value: object) -> str:
    """Return what numba would copy into a kernel, as text: a constant, or the order of a named tuple's fields."""
    if isinstance(value, _CONSTANTS):
        return repr(value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.tobytes().hex()
    if isinstance(value, tuple):
        return ",".join(map(_constant_text, value))
    if isinstance(value, type) and issubclass(value, tuple):
        types = get_annotations(value)
        return ",".join(f"{name}({_constant_text(types.get(name))})" for name in getattr(value, "_fields", ()))
    return ""
