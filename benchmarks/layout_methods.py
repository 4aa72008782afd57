"""Cost of energy by layout method at equal time, two runs at a time on a core each."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np

from benchmarks.common import SITES, design, markdown, publish

SEEDS = range(1, 6)
LIMIT_S = {"Sample": 20, "Eifel": 30, "Poland": 15}
METHODS = {
    "`auto`": "layout.method=auto",
    "`ica`": "layout.method=ica",
    "`ga`": "layout.method=ga",
    "A, `dominant-wind`": "layout.method=dominant-wind",
    "B, `near-roads`": "layout.method=near-roads",
    "C, `even`": "layout.method=even",
    "D, `grouped`": "layout.method=grouped",
    "`auto` for energy alone": "layout.objective=energy",
}


def lcoe(job: tuple[str, str, int]) -> float:
    method, site, seed = job
    run, summary = design(SITES[site], "--seed", seed, "--time-limit", LIMIT_S[site], "--set", METHODS[method], cores=1)
    print(f"{site}, {method}, seed {seed}: {summary['lcoe_per_mwh']:.3f} in {run.seconds:.0f} s", flush=True)
    return summary["lcoe_per_mwh"]


def main() -> None:
    with ThreadPoolExecutor(2) as pool:
        found = np.reshape(list(pool.map(lcoe, product(METHODS, SITES, SEEDS))), (len(METHODS), len(SITES), -1))
    rows = []
    for method, by_site in zip(METHODS, found, strict=True):
        rows.append([method])
        for values, ours in zip(by_site, found[0], strict=True):
            margin = f", {100 * (values.mean() / ours.mean() - 1):+.1f} %" if len(rows) > 1 else ""
            rows[-1].append(f"{values.mean():.2f} ({values.min():.2f}–{values.max():.2f}){margin}")
    publish("layout-methods", markdown(["Method", *(f"{site}, {LIMIT_S[site]} s" for site in SITES)], rows))


if __name__ == "__main__":
    main()
