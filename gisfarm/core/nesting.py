"""How deeply a text nests, found without the recursion that its parser would need."""

import re

import numpy as np

from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_NESTING

_QUOTED = re.compile(rb'"[^"\\\n]*(?:\\.[^"\\\n]*)*"')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def refuse_nesting(text: bytes, what: str) -> None:
    """Raise `InputError` if JSON or TOML nests too deeply. Brackets within double quotes do not count."""
    if _depth(text) > MAX_NESTING and (depth := _depth(_QUOTED.sub(b"", text))) > MAX_NESTING:
        raise InputError(f"{what} nests brackets {depth:,} deep, and the limit is {MAX_NESTING}. Flatten it.")


def _depth(text: bytes) -> int:
    brackets = np.frombuffer(text.translate(None, _NOT_BRACKETS), np.uint8)
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))
