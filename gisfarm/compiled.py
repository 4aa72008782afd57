"""How the search's kernels are compiled.

They allocate nothing, so reference counting is off: with it, threads fight over the counts of the
tables that they share, and compiling takes twice as long.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

_FAST = {"nsz", "arcp", "contract", "afn", "reassoc"}  # all of fastmath but its denial of infinity and NaN
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": _FAST,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}

# Any: callers pass numpy scalars for int and bool on purpose, so that numba compiles one version of each.
kernel: Any = njit(cache=True, **_OPTIONS)
"""For functions that Python calls."""

inner: Any = njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)  # type: ignore[call-overload]
"""For functions that only kernels call. Calling one from Python crashes the interpreter."""


def random_state(rng: np.random.Generator) -> NDArray[np.uint64]:
    return rng.integers(2**63, size=1, dtype=np.uint64)


@inner
def uniform(state: NDArray[np.uint64]) -> float:
    """Uniform on (0, 1), by SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64(z >> np.uint64(12)) + 0.5) / 2.0**52
