"""The papers' methods on the stand-ins for their cases, beside the papers' own figures. Every design is audited."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

import gisfarm
from benchmarks.common import ROOT, SHARED, audit, markdown, publish
from gisfarm.electrical.siting.khaf import geometric_median, weighted_point

PAPERS = ROOT / "benchmarks" / "papers"
MIL_NADER = {  # the paper's name, objective and energy in GWh
    "ga": ("GA", 658.32, 262.93),
    "dominant-wind": ("A", 725.01, 249.38),
    "near-roads": ("B", 698.59, 215.68),
    "even": ("C", 791.73, 266.63),
    "grouped": ("D", 768.27, 217.29),
}
KHAF = {  # the paper's scenario, km at 20 kV and at 132 kV, and millions
    "median": ("a", 27.674, 13.82, 2.49),
    "weighted-pso": ("b", 29.968, 10.75, 2.19),
    "tap": ("c", 30.369, 3.54, 3.34),
    "auto": ("", None, None, None),
}
KHAF_MOVES_M = {0.7: 1425, 0.75: 2141, 0.8: 3096, 0.85: 4424, 0.9: 6535}  # the paper's table 2


def run(case: str, settings: dict[str, Any], seed: int = 0, given: Any = None) -> gisfarm.Design:
    path = PAPERS / case / "project.toml"
    project = gisfarm.load_project(path, settings)
    farm = gisfarm.design(project, seed=seed) if given is None else gisfarm.evaluate(project, given, seed=seed)
    if SHARED.is_dir():
        with tempfile.TemporaryDirectory() as folder:
            farm.write(written := Path(folder) / "farm.gpkg")
            audit(path, written)
    return farm


def raahemifar() -> str:
    cases = [
        ("`ica`", {}, "93"),
        ("`ica`, 2 MW only", {"turbines": "2MW"}, ""),
        ("`random`", {"layout.method": "random"}, ""),
    ]
    rows = []
    for label, settings, theirs in cases:
        farms = [run("raahemifar", settings, seed) for seed in range(3)]
        efficiency = ", ".join(f"{farm.summary['efficiency_pct']:.1f}" for farm in farms)
        rows.append([label, efficiency, theirs, ", ".join(f"{farm.summary['capacity_mw']:.0f}" for farm in farms)])
    return markdown(["Method", "Efficiency for seeds 0 to 2, %", "Paper, %", "Capacity, MW"], rows)


def khaf() -> str:
    rows = []
    for method, (scenario, *theirs) in KHAF.items():
        settings = {"substation.method": method} | ({} if scenario else {"collector.method": "auto"})
        farm = run("khaf", settings, given=PAPERS / "khaf" / "layout.geojson")
        collector_km, export_km = (farm.summary[f"{line}_length_m"] / 1000 for line in ("collector", "export"))
        millions = 0.03 * collector_km + 0.12 * export_km + 2 * (farm.export_line["connection"] == "tap").sum()
        pairs = zip((collector_km, export_km, millions), theirs, strict=True)
        cells = [cell for ours, known in pairs for cell in (f"{ours:.2f}", f"{known:.2f}" if known else "")]
        rows.append([f"{scenario}, `{method}`" if scenario else "`auto` for substation and feeders", *cells])
    return markdown(["Scenario", "20 kV, km", "Paper", "132 kV, km", "Paper", "Million USD", "Paper"], rows)


def khaf_weights() -> str:
    layout, station = (gpd.read_file(PAPERS / "khaf" / f"{name}.geojson") for name in ("layout", "grid_substation"))
    xy, (grid,) = (each.to_crs(layout.estimate_utm_crs()).get_coordinates().to_numpy() for each in (layout, station))
    median, rows = geometric_median(xy, np.ones(len(xy))), [["Paper", *(f"{m:,}" for m in KHAF_MOVES_M.values())]]
    for form in ("scaled", "printed", "unscaled"):
        points = [weighted_point(xy, grid, weight, form, np.random.default_rng(0)) for weight in KHAF_MOVES_M]
        rows.append([f"`{form}`", *(f"{np.hypot(*(point - median)):,.0f}" for point in points)])
    return markdown(["`export_weight`", *map(str, KHAF_MOVES_M)], rows)


def mil_nader() -> str:
    rows = []
    for method, (name, objective, energy_gwh) in MIL_NADER.items():
        ours = run("mil-nader", {"layout.method": method}).summary
        by_cost = run("mil-nader", {"layout.method": method, "layout.objective": "lcoe"}).summary
        figures = ours["weighted_objective"], objective, ours["waked_mwh"] / 1000, energy_gwh
        figures += ours["road_length_m"] / 1000, ours["collector_length_m"] / 1000, by_cost["lcoe_per_mwh"]
        rows.append([f"{name}, `{method}`", *(f"{figure:.2f}" for figure in figures)])
    header = ["Method", "Objective", "Paper", "Waked GWh", "Paper", "Roads, km", "Feeders, km"]
    return markdown([*header, "USD/MWh, when run for `lcoe`"], rows)


if __name__ == "__main__":
    blocks = {"raahemifar": raahemifar, "khaf-weights": khaf_weights, "khaf": khaf, "mil-nader": mil_nader}
    for block, measure in blocks.items():
        if block in sys.argv[1:] or not sys.argv[1:]:
            publish(f"paper-{block}", measure())
