"""Runs compiled kernels on all cores.

Kernels release the GIL and are spread over plain threads, which compiles several times faster than
numba's own `parallel=True`. Callers split work the same way on any machine, so results do not depend
on the number of cores.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numba

T = TypeVar("T")
R = TypeVar("R")

_NAME = "gisfarm-worker"


def core_count() -> int:
    """Return the cores that this process may use; NUMBA_NUM_THREADS lowers it."""
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


@cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """Return this process's thread pool. Each process needs its own, as threads do not survive a fork."""
    return ThreadPoolExecutor(core_count(), thread_name_prefix=_NAME)


def _runs_serially() -> bool:
    return core_count() == 1 or threading.current_thread().name.startswith(_NAME)


def share_out(work: Callable[[Iterator[T]], None], items: Iterable[T], threads: int) -> None:
    """Run very short jobs in the caller and some workers, from one queue, so that a late worker delays nothing."""
    left = iter(list(items))
    others = [_pool(os.getpid()).submit(work, left) for _ in range(0 if _runs_serially() else threads - 1)]
    work(left)
    for other in others:
        if not other.cancel():
            other.result()


def map_threads(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Apply `function` to each item in threads, keeping the order. A call from a worker runs in that worker."""
    if _runs_serially():
        return [function(item) for item in items]
    return list(_pool(os.getpid()).map(function, items))
