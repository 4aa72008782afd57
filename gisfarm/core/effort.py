"""How hard a search works: its seed, its budget, and who hears of its progress."""

import threading
import time
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from gisfarm.core.errors import InputError

_LONGEST_S = 1e8

Progress = Callable[[str, float], None]
"""This is called with the stage's name and the share of it that is done, from 0 to 1."""


def _silent(stage: str, done: float) -> None:
    return None


@dataclass(frozen=True)
class Effort:
    """Without a deadline a search does a fixed amount of work, so that a seed repeats it exactly.

    `work` scales that amount. `deadline` is on `time.monotonic`'s clock. Once `stop` is set, a search
    returns the best that it has. A `draft` leaves out the work of improving a result, and changes no model.
    """

    seed: int = 0
    work: float = 1.0
    deadline: float | None = None
    progress: Progress = _silent
    stop: threading.Event = field(default_factory=threading.Event)
    draft: bool = False

    def rng(self, purpose: str, stream: int = 0) -> np.random.Generator:
        """Return random numbers that do not depend on what else has drawn any."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode()), stream])

    @property
    def seconds_left(self) -> float:
        return np.inf if self.deadline is None else max(0.0, self.deadline - time.monotonic())

    @property
    def spent(self) -> bool:
        return self.stop.is_set() or self.seconds_left == 0

    def limited(self, seconds: float | None) -> "Effort":
        """Set a deadline that far from now. None and infinity mean no limit, and so fixed work."""
        if seconds is None or seconds == np.inf:
            return self
        if np.isnan(seconds):
            raise InputError("The time limit is not a number. Give it in seconds.")
        return replace(self, deadline=time.monotonic() + min(seconds, _LONGEST_S))

    def share(self, fraction: float) -> "Effort":
        """Return the effort of a step that may use this fraction of the time left. Fixed work is unchanged."""
        if self.deadline is None:
            return self
        return replace(self, deadline=time.monotonic() + fraction * self.seconds_left)

    def quick(self, work: float = 0.1) -> "Effort":
        """Return the effort of a draft: a small fixed amount of work, which reports no progress."""
        return replace(self, work=self.work * work, deadline=None, progress=_silent, draft=True)

    def rounds(self, stage: str, default: int) -> Iterator[float]:
        """Yield the share done before each round: `default` rounds, or as many as the time allows.

        There is always one round, so that a search has something to return.
        """
        count = max(1, round(default * self.work))
        allowed = self.seconds_left
        done, finished = 0.0, 0
        while done < 1 and not (finished and self.stop.is_set()):
            self.progress(stage, done)
            yield done
            finished += 1
            done = finished / count if self.deadline is None else 1 - self.seconds_left / max(allowed, 1e-9)
        self.progress(stage, 1.0)
