import subprocess
from unittest.mock import Mock

from numba import njit

from gisfarm.cli import first_run


def test_one_process_compiles_ahead_and_only_if_something_needs_compiling(monkeypatch):
    start, run = Mock(), subprocess.Popen
    monkeypatch.setattr(first_run.subprocess, "Popen", start)
    monkeypatch.setattr(first_run, "core_count", lambda: 2)
    double = njit(lambda x: 2 * x)
    with first_run.compiling_ahead():
        double(1), double(1.5)
    with first_run.compiling_ahead():
        double(2)
    start.assert_called_once()
    start.return_value.kill.assert_called_once()

    assert run(start.call_args.args[0]).wait() == 0
