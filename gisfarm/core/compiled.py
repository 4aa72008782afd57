"""How kernels are compiled. Every compiled function takes one of these decorators.

The search's kernels allocate nothing, so reference counting is off: with it, threads fight over the counts of
the tables that they share, and compiling takes twice as long. Some of these options are private to numba,
which is why `pyproject.toml` gives it an upper bound.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from gisfarm.core.kernel_cache import cache_for

F = TypeVar("F", bound=Callable[..., Any])

_FAST = {"nsz", "arcp", "contract", "afn", "reassoc"}  # all of fastmath but its denial of infinity and NaN
_BARE: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FAST, **_BARE}


def cached(**options: Any) -> Any:
    """Return `numba.njit` with these options, and with a cache that follows all that the function calls."""

    def decorate(function: Callable[..., Any]) -> Any:
        with cache_for(function.__module__) as usable:
            return njit(cache=usable, **options)(function)

    return decorate


# Any: callers pass numpy scalars for int and bool on purpose, so that numba compiles one version of each.
kernel: Any = cached(**_OPTIONS)
"""For functions that Python calls, and that allocate nothing."""

inner: Any = njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)  # type: ignore[call-overload]
"""For functions that only kernels call. Calling one from Python crashes the interpreter."""

outlined: Any = njit(no_cpython_wrapper=True, **_BARE)  # type: ignore[call-overload]
"""As `inner`, for long functions with several callers: copying them into each doubles the time to compile."""

strict_kernel: Any = cached(nogil=True, **_BARE)
strict_inner: Any = njit(no_cpython_wrapper=True, forceinline=True, **_BARE)  # type: ignore[call-overload]
"""As `kernel` and `inner`, for geometry: without fastmath, two tests of one crossing always agree."""


def shared(function: F) -> F:
    """Let kernels call a formula on numbers, while Python still calls it uncompiled, on numbers or arrays."""
    register_jitable(forceinline=True, **_OPTIONS)(function)
    function.py_func = function  # type: ignore[attr-defined]  # by which the cache knows compiled code
    return function


def random_state(rng: np.random.Generator) -> NDArray[np.uint64]:
    return rng.integers(2**63, size=1, dtype=np.uint64)


@inner
def uniform(state: NDArray[np.uint64]) -> float:
    """Draw a uniform random number in (0, 1) by SplitMix64, and advance the state."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64(z >> np.uint64(12)) + 0.5) / 2.0**52
