"""After any change to what a kernel reaches, the new code runs."""

import os
import subprocess
import sys

import pytest

import gisfarm.core.compiled  # noqa: F401  the cache reads its options
from gisfarm.core import kernel_cache
from tests.support import ROOT

FILES = {
    "__init__": "",
    "constants": "GAIN = 2.0",
    "formula": "from gisfarm.core.compiled import inner\n@inner\ndef term(x):\n    return x + 1",
    "shape": "from typing import NamedTuple\nclass Pair(NamedTuple):\n    a: float\n    b: float",
    "model": (
        "from gisfarm.core.compiled import kernel\nfrom toy.constants import GAIN\nfrom toy.formula import term\n"
        "from toy.shape import Pair\n@kernel\ndef total(pair):\n    return GAIN * term(pair.a)"
    ),
}
RUN = "from toy.model import *; print(total(Pair(1.0, 10.0)), len(total.stats.cache_hits))"


def test_a_kernel_follows_the_code_and_constants_of_other_files(tmp_path):
    (tmp_path / "toy").mkdir()
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}

    def after(**files):
        for name, text in files.items():
            (tmp_path / "toy" / f"{name}.py").write_text(text)
        return subprocess.check_output([sys.executable, "-B", "-c", RUN], cwd=tmp_path, env=env, text=True).strip()

    assert after(**FILES) == "4.0 0"
    assert after() == "4.0 1"
    assert after(formula=FILES["formula"].replace("+ 1", "+ 2")) == "6.0 0"
    assert after(constants="GAIN = 3.0") == "9.0 0"
    assert after(shape=FILES["shape"].replace("a: float\n    b:", "b: float\n    a:")) == "36.0 0"


@pytest.mark.parametrize("user_cache", ["free", "file/blocked"])
def test_an_installation_that_cannot_be_written_uses_the_users_cache_or_none(user_cache, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(kernel_cache, "_BESIDE_CODE", tmp_path / "file" / "kernels")
    monkeypatch.setattr(kernel_cache, "user_cache_path", lambda *_, **__: tmp_path / user_cache)
    folder = kernel_cache._folder.__wrapped__("gisfarm.core.compiled")
    assert folder.parent.samefile(tmp_path / "free") if user_cache == "free" else folder is None


def test_no_kernel_is_cached_in_any_other_way():
    assert [path.name for path in (ROOT / "gisfarm").rglob("*.py") if "cache=True" in path.read_text("utf-8")] == []
