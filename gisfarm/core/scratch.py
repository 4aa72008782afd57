"""Scratch folders, which are deleted when the program ends."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path


def new_scratch() -> Path:
    """Make an empty folder. All of a process's have the same parent."""
    return Path(tempfile.mkdtemp(dir=_scratch_root(os.getpid())))


@cache
def _scratch_root(process_id: int) -> str:
    root = tempfile.mkdtemp(prefix="gisfarm-")
    atexit.register(lambda: shutil.rmtree(root, ignore_errors=True) if os.getpid() == process_id else None)
    return root
