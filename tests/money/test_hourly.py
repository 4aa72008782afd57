import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import gisfarm
from gisfarm.cli.app import main
from gisfarm.core.notes import Notes
from gisfarm.model.inputs import load_for_energy
from gisfarm.wind.clock import is_dark
from tests.money.farms import CRS, CURVE, POWER_KW, SPEEDS, X, Y, alone_mw, losses_of, market, project_of, row, year
from tests.support import SAMPLE, SHARED, needs_shared

BATS = {
    "name": "Bats",
    "months": [6, 7, 8],
    "night": True,
    "max_speed_ms": 6,
    "min_temperature_c": 15,
    "max_rain_mm": 0,
}
ROSE = pd.DataFrame({"direction_deg": np.arange(0, 360, 30), "frequency": 1 / 12, "weibull_a": 8.0, "weibull_k": 2.0})


@pytest.mark.parametrize("model", ["jensen", "gaussian", "niayifar"])
def test_the_hours_add_up_to_the_year_and_agree_with_pywake(model):
    project, turbines = project_of(wake={"model": model}), row(4)
    hours, yearly = gisfarm.hourly_energy(project, turbines, by_turbine=True), gisfarm.annual_energy(project, turbines)
    assert (hours.index == year()["time_utc"]).all()
    assert hours["gross_mw"].to_numpy() == pytest.approx(4 * alone_mw(year()["speed_ms"]), abs=1e-4)
    assert hours.filter(like="power_mw").sum().to_numpy() == pytest.approx(yearly["waked_mwh"].to_numpy(), rel=0.005)

    pytest.importorskip("py_wake")
    from benchmarks.pywake_peer import peer_hourly_mw

    inputs = load_for_energy(project, Notes(), turbines)
    some = year()[year()["speed_ms"].between(7, 24)][:300]  # PyWake runs a turbine below its cut-in speed
    theirs = peer_hourly_mw(inputs, some["direction_deg"].to_numpy(), some["speed_ms"].to_numpy())
    assert hours["waked_mw"].iloc[some.index].to_numpy() == pytest.approx(theirs, rel=1e-3)


def test_a_coarse_vane_and_a_hilly_site_also_add_up():
    coarse = project_of(year().assign(direction_deg=(year()["direction_deg"] / 30).round() * 30 % 360))
    hilly = gisfarm.load_project(
        SAMPLE / "project.toml", dict.fromkeys(("long_term", "noise", "flicker", "collector", "grid"))
    )
    on_hills = gpd.GeoDataFrame(geometry=gpd.points_from_xy(247_000 + 600 * np.arange(4), [3_812_500] * 4), crs=32641)
    for project, turbines in ((coarse, row(4)), (hilly, on_hills)):
        yearly_mwh = gisfarm.annual_energy(project, turbines)["waked_mwh"].sum()
        assert 8760 * gisfarm.hourly_energy(project, turbines)["waked_mw"].mean() == pytest.approx(
            yearly_mwh, rel=0.005
        )


def test_a_step_without_wind_keeps_its_row():
    gappy = year().assign(speed_ms=year()["speed_ms"].mask(year().index == 5))
    assert list(np.flatnonzero(gisfarm.hourly_energy(project_of(gappy), row(1))["net_mw"].isna())) == [5]


def test_cold_air_gives_more_power_but_the_same_year():
    usual, varied = (gisfarm.hourly_energy(project_of(wind={"air_density": rho}), row(1)) for rho in (1.225, None))
    partial = year()[year()["speed_ms"].between(6, 9)]
    ratio = (varied["gross_mw"] / usual["gross_mw"]).to_numpy()[partial.index] * (273.15 + partial["temperature_c"])
    assert ratio.to_numpy() == pytest.approx(ratio.mean(), rel=0.006)
    assert varied["gross_mw"].sum() == pytest.approx(usual["gross_mw"].sum(), rel=0.001)


def test_night_is_as_pvlib_has_it():
    pvlib = pytest.importorskip("pvlib")
    times = pd.date_range("2024-01-01", periods=3000, freq="173min", tz="UTC")
    for latitude, longitude in ((56, 10), (-38, 145), (70, -150)):
        elevation = pvlib.solarposition.get_solarposition(times, latitude, longitude)["elevation"].to_numpy()
        clear = np.abs(elevation + 0.833) > 0.03
        assert (is_dark(times.tz_convert(None).to_numpy(), latitude, longitude) == (elevation < -0.833))[clear].all()


def test_stops_the_limit_and_prices_follow_each_other_by_hand():
    rules = [
        BATS,
        {"name": "Evenings", "hours": [22, 2], "mode": "quiet"},
        {"name": "North", "directions_deg": [350, 20]},
    ]
    project = project_of(
        curtailment=rules,
        market=market(stop_below_per_mwh=0),
        site={"time_zone": "Europe/Copenhagen"},
        losses={"export_limit_mw": 2.5, "availability_pct": 3, "other_pct": 0},
    )
    hours, local = year(), pd.DatetimeIndex(year()["time_utc"], tz="UTC").tz_convert("Europe/Copenhagen")
    dark = is_dark((hours["time_utc"] + pd.Timedelta("30min")).to_numpy(), 56.12, 10.126)
    bats = local.month.isin([6, 7, 8]) & dark & hours.eval("speed_ms < 6 and temperature_c >= 15 and rain_mm == 0")
    quiet_mw = np.interp(hours["speed_ms"], SPEEDS, np.minimum(POWER_KW / 1000, 2))
    left = {"Wakes": alone_mw(hours["speed_ms"])}
    left["Bats"] = left["Wakes"] * ~bats
    left["Evenings"] = np.minimum(left["Bats"], np.where(local.hour.isin([22, 23, 0, 1]), quiet_mw, 3))
    left["North"] = left["Evenings"] * hours["direction_deg"].between(20, 349)
    left["Stops at low prices"] = left["North"] * (hours["price"] >= 0)
    left["Export limit"] = np.minimum(left["Stops at low prices"], 2.5)
    net_mw, lost = 0.97 * left["Export limit"], -pd.DataFrame(left).sum().diff()[1:]

    assert gisfarm.hourly_energy(project, row(1))["net_mw"].to_numpy() == pytest.approx(net_mw.to_numpy(), abs=1e-4)
    design = gisfarm.assess(project, row(1))
    assert (lost > 10).all()
    assert losses_of(design)[lost.index].to_numpy() == pytest.approx(lost.to_numpy(), rel=0.01)
    assert design.summary["curtailment_loss_mwh"] == pytest.approx(lost[:4].sum(), rel=0.005)
    assert design.summary["revenue_per_year"] == pytest.approx(net_mw @ hours["price"], rel=0.003)
    assert design.layer("cash_flow")["revenue"][1] == pytest.approx(design.summary["revenue_per_year"])


def test_a_stopped_turbine_casts_no_wake():
    stopped = gisfarm.hourly_energy(project_of(curtailment=[{"name": "Off", "turbines": ["A"]}]), row())
    assert stopped["net_mw"].to_numpy() == pytest.approx(
        gisfarm.hourly_energy(project_of(), row()[1:])["net_mw"], abs=1e-4
    )


def test_a_rule_for_a_type_holds_at_each_of_its_heights():
    types = [{"name": "M", "curve": CURVE, "rotor_diameter_m": 120, "hub_height_m": [100, 140]}]
    project = project_of(
        wind={"shear": 0.2}, turbines=types, curtailment=[{"name": "Q", "turbines": "M", "mode": "quiet"}]
    )
    assert gisfarm.hourly_energy(project, row(2).assign(model=["M at 100 m", "M at 140 m"]))["net_mw"].max() == 4


def test_quiet_modes_and_flicker_stops_take_their_own_hours():
    homes = gpd.GeoDataFrame(geometry=gpd.points_from_xy([X + 330], [Y + 60]), crs=CRS)
    tables = {"site": {"homes": homes, "time_zone": 0}, "noise": {"limit_dba": 42, "day_limit_dba": 60}}
    tables["flicker"] = {"remedy": "shutdown", "limit_hours": 0, "limit_minutes": 0, "sunshine_pct": 50}
    steady = year().assign(speed_ms=14 + year()["speed_ms"] / 10)
    yearly, timed = (project_of(steady, **tables, **more) for more in ({}, {"market": market()}))
    hours = gisfarm.hourly_energy(timed, row(1))
    by_hour = hours.groupby(hours.index.hour).mean()
    assert by_hour["Noise curtailment loss_mw"].to_numpy() == pytest.approx([1] * 6 + [0] * 16 + [1] * 2)
    assert set(by_hour.index[by_hour["Flicker shutdown loss_mw"] > 0]) <= {14, 15, 16, 17}
    # In a steady wind, the real hours lose what their share of the year does.
    by_share, by_time = (gisfarm.assess(project, row(1)) for project in (yearly, timed))
    assert losses_of(by_share)["Flicker shutdown"] > 50
    assert losses_of(by_time).to_numpy() == pytest.approx(losses_of(by_share).to_numpy(), rel=1e-3, abs=0.01)


def test_an_export_limit_takes_nothing_from_quiet_modes_that_stay_under_it():
    homes = gpd.GeoDataFrame(geometry=gpd.points_from_xy([X], [Y + 3000]), crs=CRS)
    bins = pd.DataFrame({"direction_deg": 270, "speed_ms": np.arange(4.0, 20), "frequency": 1 / 16})
    limit = {"losses": {"export_limit_mw": 6.5}, "wind": {"series": None, "table": bins}}
    quiet = gisfarm.assess(
        project_of(site={"homes": homes}, noise={"limit_dba": 60}, **limit), row().assign(noise_mode="quiet")
    )
    turbine = {"name": "M", "curve": CURVE[CURVE["mode"] == "quiet"], "rotor_diameter_m": 120, "hub_height_m": 100}
    plain = gisfarm.assess(project_of(turbines=[turbine], **limit), row())
    assert losses_of(quiet)["Export limit"] == 0
    for key in ("net_mwh", "p90_mwh"):
        assert quiet.summary[key] == pytest.approx(plain.summary[key], rel=1e-4)


def test_a_wind_rose_takes_the_rules_that_bins_allow():
    rules = [{"name": "Slow", "max_speed_ms": 6.3}, {"name": "East", "directions_deg": [[45, 90], [100, 145]]}]
    lost = losses_of(gisfarm.assess(project_of(wind={"series": None, "table": ROSE}, curtailment=rules), row(1)))
    speed = np.arange(0.005, 25, 0.01)
    mwh = 8.76 * 0.01 * np.interp(speed, SPEEDS, POWER_KW, 0) * speed / 32 * np.exp(-((speed / 8) ** 2))
    assert lost["Slow"] == pytest.approx(mwh[speed < 6.3].sum(), rel=0.04)
    assert lost["East"] == pytest.approx(mwh[speed > 6.3].sum() / 4, rel=0.005)


def test_prices_for_the_references_years_are_matched_to_those():
    earlier = year().assign(time_utc=year()["time_utc"] - pd.Timedelta(days=365))
    reference = pd.concat([earlier, year()]).drop(columns="price")
    mast = year()[["time_utc", "speed_ms", "direction_deg"]]
    prices = {"prices": earlier[["time_utc", "price"]]}
    project = project_of(mast, long_term={"series": reference}, market=prices, curtailment=[BATS])
    capture = np.average(year()["price"], weights=alone_mw(year()["speed_ms"]))
    assert gisfarm.assess(project, row(1)).summary["capture_price_per_mwh"] == pytest.approx(capture, rel=0.01)
    assert len(gisfarm.hourly_energy(project, row(1), long_term=True)) == 2 * 8760


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (
            {"hours": year().drop(columns="temperature_c"), "curtailment": [BATS]},
            "Bats: min_temperature_c needs the temp",
        ),
        ({"wind": {"series": None, "table": ROSE}, "curtailment": [BATS]}, "'Bats' has months, night, min_temp"),
        ({"wind": {"series": None, "table": ROSE}, "market": market()}, "a wind.table has none"),
        ({"hours": year()[:4000], "market": {"prices": year()[5000:][["time_utc", "price"]]}}, "miss every hour"),
        ({"curtailment": [{"name": "X", "mode": "7"}]}, "M has no mode '7'. Its modes are: normal, quiet"),
        ({"curtailment": [{"name": "X", "turbines": ["Z"]}]}, "It names Z, but the turbines are A"),
        ({"curtailment": [{"name": "X", "turbines": ["M"]}]}, "never runs: 'X'"),
        ({"curtailment": [{"name": "X"}]}, "has no condition"),
        ({"curtailment": [{"name": "Wakes", "night": True}]}, "already has a row"),
        ({"site": {"time_zone": "Mars"}}, "is not a time zone"),
    ],
)
def test_what_cannot_be_decided_is_refused_by_its_cause(settings, cause):
    with pytest.raises(gisfarm.InputError, match=cause):
        gisfarm.assess(project_of(**settings), row(1))


def test_the_command_writes_the_table(tmp_path):
    year().to_csv(tmp_path / "hours.csv", index=False)
    CURVE.to_csv(tmp_path / "curve.csv", index=False)
    row().to_file(tmp_path / "layout.gpkg")
    (tmp_path / "p.toml").write_text(
        'wind = { series = "hours.csv", height_m = 100 }\nmarket.prices = "hours.csv"\n'
        'turbines = [{ name = "M", curve = "curve.csv", rotor_diameter_m = 120, hub_height_m = 100 }]'
    )
    command = ["hourly", str(tmp_path / "p.toml"), str(tmp_path / "layout.gpkg"), "--by-turbine", "-o"]
    for name, status in (("out.csv", 0), ("hours.csv", 2)):
        with pytest.raises(SystemExit) as ended:
            main([*command, str(tmp_path / name)])
        assert ended.value.code == status
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table["price_per_mwh"]) == list(year()["price"])
    assert table.filter(like="power_mw").sum(axis=1).to_numpy() == pytest.approx(table["waked_mw"], abs=1e-3)


@needs_shared
def test_a_real_year_of_prices_gives_the_reference_revenue():
    from benchmarks.market import reference_errors_pct

    errors = reference_errors_pct(pd.read_csv(SHARED / "data/money/price_and_wind/expected.csv")[:1])
    assert max(errors.values()) < 0.5
