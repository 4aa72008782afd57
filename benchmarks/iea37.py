"""The IEA Wind Task 37 cases through plain `gisfarm design`, the three seeds at once on a thread each."""

from concurrent.futures import ThreadPoolExecutor

from benchmarks.common import CASES, design, markdown, publish

SEEDS = (1, 2, 3)
LIMIT_S = {"borssele81": 600, "circle64": 300, "circle36": 300, "circle16": 300}
PUBLISHED_MWH = {"circle16": 421_451.07, "circle36": 882_383.30, "circle64": 1_526_474.80, "borssele81": 2_913_220.60}


def energy_mwh(job: tuple[str, int]) -> float:
    case, seed = job
    run, summary = design(CASES / f"iea37/{case}.toml", "--seed", seed, "--time-limit", LIMIT_S[case], cores=1)
    print(f"{case}, seed {seed}: {summary['waked_mwh']:,.0f} MWh in {run.seconds:.0f} s", flush=True)
    return summary["waked_mwh"]


def main() -> None:
    jobs = [(case, seed) for case in LIMIT_S for seed in SEEDS]
    with ThreadPoolExecutor(len(SEEDS)) as pool:
        found = dict(zip(jobs, pool.map(energy_mwh, jobs), strict=True))
    rows = []
    for case, published in PUBLISHED_MWH.items():
        ours = [found[case, seed] for seed in SEEDS]
        figures = [f"{mwh:,.0f}" for mwh in (published, *ours)]
        rows.append([case, LIMIT_S[case], *figures, f"{100 * (min(ours) / published - 1):+.2f} %"])
    header = ["Case", "Limit, s", "Best published, MWh", *(f"Seed {seed}" for seed in SEEDS), "Worst seed's margin"]
    publish("iea37", markdown(header, rows))


if __name__ == "__main__":
    main()
