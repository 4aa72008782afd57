"""What the benchmarks share: the cases, a measured run of the program, and the results page."""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from gisfarm import __version__

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
CASES = SHARED / "cases"
SITES = {
    "Sample": ROOT / "sample_data/project.toml",
    "Eifel": CASES / "eifel/project.toml",
    "Poland": CASES / "poland/project.toml",
}


class Run(NamedTuple):
    seconds: float
    peak_gb: float
    output: str


def run_python(*arguments: object, env: Mapping[str, str] | None = None) -> Run:
    """Wall time and peak memory of a new Python process, which must succeed."""
    command = [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=ROOT, stdout=log, stderr=log, env=os.environ | dict(env or {}))
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        log.seek(0)
        output = log.read()
    if status:
        raise RuntimeError(f"{' '.join(command)} failed:\n{output}")
    return Run(seconds, usage.ru_maxrss / 1e6, output)


def audit(project: Path, design: Path, *flags: str) -> None:
    """Raises if the independent audit finds a fault."""
    run_python(SHARED / "audit.py", project, design, *flags)


def design(project: Path, *flags: object, cores: int | None = None) -> tuple[Run, dict[str, float]]:
    """An audited run of `gisfarm design`, and its summary."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "farm.gpkg"
        env = dict.fromkeys(("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(cores)) if cores else {}
        run = run_python("-m", "gisfarm", "design", project, "-o", output, "--json", *flags, env=env)
        audit(project, output)
    return run, json.loads(run.output.splitlines()[-1])["summary"]


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{model[1] if model else platform.processor()}, {os.cpu_count()} cores"


def publish(name: str, results: str) -> None:
    """Print the results, and put them between `<!-- name -->` and `<!-- /name -->` in the docs."""
    print(results)
    stamp = f"Measured with gisfarm {__version__} on {machine()}."
    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.DOTALL)
    for page in (ROOT / "docs").glob("*.md"):
        text = page.read_text(encoding="utf-8")
        if block.search(text):
            filled = block.sub(lambda m: f"{m[1]}{results}\n\n{stamp}\n{m[2]}", text)
            page.write_text(filled, encoding="utf-8")
            return
    raise LookupError(f"no page in docs/ has a block named {name}")
