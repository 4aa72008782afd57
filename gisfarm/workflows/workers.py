"""Runs jobs in other processes, on this machine or on a Dask cluster, and outlives the loss of one."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol, TypeVar

from gisfarm.core.errors import InputError
from gisfarm.core.threads import core_count

T = TypeVar("T")
R = TypeVar("R")

TRIES = 3
_CONNECT_S = 10
_MOST_ON_WINDOWS = 61  # processes in a pool; Python refuses more
_THREAD_LIMITS = ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS")


class Workers(Protocol):
    @property
    def room(self) -> int:
        """Return how many jobs may be under way."""

    def submit(self, function: Callable[[T], R], job: T) -> Future[R]: ...


def run_all(
    function: Callable[[T], R], jobs: Sequence[T], workers: Workers, stop: threading.Event
) -> Iterator[tuple[T, R | BaseException]]:
    """Yield each job with its result or error as it ends. Once `stop` is set, running jobs are given up."""
    waiting, running, tries = deque(enumerate(jobs)), dict[Future[R], int](), Counter[int]()
    while (waiting or running) and not stop.is_set():
        for _ in range(min(len(waiting), workers.room - len(running))):
            # A lost process takes its whole pool along. So the last try is made alone, and can be blamed.
            if running and (tries[waiting[0][0]] == TRIES - 1 or TRIES in map(tries.get, running.values())):
                break
            index, job = waiting.popleft()
            running[workers.submit(function, job)] = index
            tries[index] += 1
        for future in wait(running, 0.2, FIRST_COMPLETED).done:
            index = running.pop(future)
            error = CancelledError("It was cancelled") if future.cancelled() else future.exception()
            if isinstance(error, BrokenExecutor | CancelledError) and tries[index] < TRIES:
                waiting.append((index, jobs[index]))
            else:
                yield jobs[index], error or future.result()


class _Processes:
    def __init__(self, count: int) -> None:
        self.room, self.pool = count, self._pool(count)

    @staticmethod
    def _pool(count: int) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)

    def submit(self, function: Callable[[T], R], job: T) -> Future[R]:
        try:
            return self.pool.submit(function, job)
        except BrokenExecutor:
            self.pool = self._pool(self.room)
            return self.pool.submit(function, job)


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    """Start worker processes that share the cores. Each learns its share from the environment."""
    count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
    before, others = dict(os.environ), set(multiprocessing.active_children())
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, str(max(1, core_count() // count))))
    workers = _Processes(count)
    try:
        yield workers
    finally:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()  # they write no files
        workers.pool.shutdown(cancel_futures=True)
        for name in _THREAD_LIMITS:
            del os.environ[name]
        os.environ.update({name: before[name] for name in _THREAD_LIMITS if name in before})


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and make the worker end when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow(parent: Any) -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=partial(follow, multiprocessing.parent_process()), daemon=True).start()


class _Cluster:
    """Runs jobs on a Dask cluster. Dask itself gives a lost worker's jobs to another."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address, self.executor = client, address, client.get_executor(pure=False)

    @property
    def room(self) -> int:
        """Allow twice the jobs that can run, so that no worker waits and finished designs do not pile up in memory."""
        with self._connected():
            return max(2, 2 * sum(self.client.nthreads().values()))

    def submit(self, function: Callable[[T], R], job: T) -> Future[R]:
        with self._connected():
            return self.executor.submit(function, job)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask has no common base for these
            raise InputError(
                f"The Dask scheduler at {self.address} was lost ({error}). The finished designs are kept: "
                "start it again, and repeat this command to go on."
            ) from None


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client  # an optional extra
    except ImportError:
        raise InputError("--cluster needs Dask. Install it beside gisfarm with `pip install distributed`.") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--cluster {address}: no Dask scheduler answers there ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        yield _Cluster(client, address)
