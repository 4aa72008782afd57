"""Shortens a first run: numba compiles on one core, so a second process compiles the later stages meanwhile."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from numba.core import event

from gisfarm.cli.init import sample_folder
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.core.threads import core_count
from gisfarm.evaluation.evaluator import Evaluator
from gisfarm.layout.land import points_inside, spread_out
from gisfarm.layout.naming import named
from gisfarm.model.inputs import load_inputs
from gisfarm.project.loading import load_project
from gisfarm.site.turbines import Layout


class _Starter(event.Listener):
    """Listens for numba's compilations, which happen only for kernels that are not in the cache."""

    child: subprocess.Popen[bytes] | None = None

    def on_start(self, compiling: event.Event) -> None:
        if self.child is None and core_count() > 1:
            with suppress(OSError):  # the run then compiles for itself
                self.child = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"NUMBA_NUM_THREADS": "1"},
                )

    def on_end(self, compiling: event.Event) -> None:
        return None


@contextmanager
def compiling_ahead() -> Iterator[None]:
    starter = _Starter()
    try:
        with event.install_listener("numba:compile", starter):
            yield
    finally:
        if starter.child:
            starter.child.kill()
            starter.child.wait()


def fill_cache() -> None:
    """Design the networks of a few turbines on the sample site."""
    inputs, effort = load_inputs(load_project(sample_folder() / "project.toml"), Notes()), Effort().quick(0.01)
    xy = spread_out(points_inside(inputs.site.buildable, 100, effort.rng("first run")), 4)
    Evaluator.of(inputs).evaluate(named(Layout(xy, np.zeros(len(xy), np.int64)), inputs.site.locked), effort)


if __name__ == "__main__":
    fill_cache()
