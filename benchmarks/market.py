"""Revenue and stops against a reference year, and what designing for hourly prices earns on Bayreuth."""

import geopandas as gpd
import numpy as np
import pandas as pd

import gisfarm
from benchmarks.common import CASES, SHARED, markdown, publish

YEAR = SHARED / "data/money/price_and_wind"
HOURS = YEAR / "aarhus_dk1_2024.csv"
SERIES = {"path": HOURS, "speed": "speed_100m_ms", "direction": "direction_100m_deg"}
BATS = {"name": "Bats", "months": list(range(4, 11)), "night": True, "max_speed_ms": 6, "min_temperature_c": 10}
SEEDS = range(3)


def ideal_type(rated_kw: float, rotor_m: float, hub_m: float) -> dict:
    """An invented turbine with a power coefficient of 0.45, from 3 up to 25 m/s."""
    speed_ms = np.append(np.arange(3, 24.95, 0.1), 24.999)
    free_kw = 0.5 * 1.225 * 0.45 * np.pi / 4 * rotor_m**2 * speed_ms**3 / 1000
    power_kw = np.minimum(free_kw, rated_kw)
    curve = pd.DataFrame({"speed_ms": speed_ms, "power_kw": power_kw, "ct": 0.8 * power_kw / free_kw})
    return {"name": f"{rated_kw / 1000:g} MW", "curve": curve, "rotor_diameter_m": rotor_m, "hub_height_m": hub_m}


def reference_errors_pct(expected: pd.DataFrame) -> dict[str, float]:
    """The worst error of each figure. The reference adds up a leap year, and a summary is for 8,760 hours."""
    aarhus, errors = gpd.GeoDataFrame(geometry=gpd.points_from_xy([10.19], [56.13]), crs=4326), []
    for row in expected.itertuples():
        plain = {
            "wind": {"series": SERIES, "height_m": 100},
            "turbines": [ideal_type(row.rated_kw, row.rotor_diameter_m, 100)],
            "losses": {"availability_pct": 0, "other_pct": 0},
            "market": {"prices": HOURS},
            "costs": {"currency": "EUR"},
        }
        mwh, revenue = row.energy_mwh, row.revenue_eur
        cases = {
            "No stops": ({}, mwh, revenue),
            "Stopped at negative prices": (
                {"market": {"prices": HOURS, "stop_below_per_mwh": 0}},
                mwh * (1 - row.energy_at_negative_price_pct / 100),
                row.revenue_if_stopped_when_negative_eur,
            ),
            "An export limit of 80 %": (
                {"losses": plain["losses"] | {"export_limit_mw": 0.8 * row.rated_kw / 1000}},
                mwh * (1 - row.limit80_energy_loss_pct / 100),
                revenue * (1 - row.limit80_revenue_loss_pct / 100),
            ),
            "Stops for bats": (
                {"curtailment": [BATS]},
                mwh * (1 - row.bat_germany_6ms_10c_apr_oct_energy_loss_pct / 100),
                revenue * (1 - row.bat_germany_revenue_loss_pct / 100),
            ),
        }
        found = {}
        for name, (settings, *known) in cases.items():
            hours = gisfarm.hourly_energy(gisfarm.load_project(plain | settings), aarhus)
            ours = hours["net_mw"].sum(), hours["net_mw"] @ hours["price_per_mwh"]
            found[f"{name}: energy"], found[f"{name}: revenue"] = np.divide(ours, known)
        summary = gisfarm.assess(gisfarm.load_project(plain), aarhus).summary
        found["The summary's capture price"] = summary["capture_price_per_mwh"] / row.capture_price
        errors.append(found)
    return dict(100 * (pd.DataFrame(errors) - 1).abs().max())


def bayreuth_rows() -> list[list[object]]:
    """Design for the mean price and for the hours, and judge both by the hours. The networks are left out."""
    types = [ideal_type(rated_kw, 170, 165) for rated_kw in (6000, 7500, 9000, 10_500, 12_000)]
    flat = {"edition": 2, "turbines": types, "layout.objective": "npv", "costs.currency": "EUR"}
    flat |= dict.fromkeys(("roads", "collector", "grid"))
    path = CASES / "bayreuth/project.toml"
    by_mean = gisfarm.Model(gisfarm.load_project(path, flat))
    by_hours = gisfarm.Model(gisfarm.load_project(path, flat | {"market.prices": str(HOURS)}))
    rows = []
    for seed in SEEDS:
        cells: list[object] = [seed]
        for design in (by_hours.evaluate(by_mean.design(seed=seed).turbines), by_hours.design(seed=seed)):
            models = ", ".join(f"{count} × {name}" for name, count in design.turbines["model"].value_counts().items())
            cells += [models, f"{design.summary['npv'] / 1e6:.2f}"]
        rows.append(cells)
    return rows


def main() -> None:
    errors = reference_errors_pct(pd.read_csv(YEAR / "expected.csv"))
    publish("market-reference", markdown(["Figure", "Worst error"], [[k, f"{v:.2f} %"] for k, v in errors.items()]))
    header = [
        "Seed",
        "Designed for the mean price",
        "Its value, million",
        "Designed for the hours",
        "Its value, million",
    ]
    publish("market-design", markdown(header, bayreuth_rows()))


if __name__ == "__main__":
    main()
