from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import gisfarm
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.energy.effective_turbulence import SPEEDS_MS, EffectiveTurbulence
from gisfarm.site.turbines import Neighbours
from gisfarm.wind.climate import Climate
from gisfarm.wind.iec import fifty_year_ms
from gisfarm.wind.turbulence import GivenTurbulence
from gisfarm.workflows.design import run_design
from tests.energy.farms import gauge, placed, steady
from tests.layout.plots import ORIGIN, project
from tests.readers.winds import DATA, record, resource, said, saved
from tests.support import SHARED, needs_shared

AT_10 = list(SPEEDS_MS).index(10)
TWELVE_AT_10 = GivenTurbulence(0.12 * 10 / 13.1)
EVEN = Climate(np.arange(360.0), np.array([10.0]), np.full((360, 1), 1 / 360), 100, turbulence=TWELVE_AT_10)
ON = {"suitability": {}, "turbines.iec_class": "IB", "wind.turbulence_pct": 11}


def points(*xy):
    return gpd.GeoDataFrame(geometry=shapely.points(ORIGIN + np.array(xy, float)), crs=32631)


def own_sum(xy, diameter_m, speed_ms, ct, ambient, share):
    """Plainly, at 720 directions: each turbine's effective intensity. `ambient` and `share` go by direction."""
    direction, found = np.arange(0.25, 360, 0.5), []
    for here in xy:
        added = np.zeros(len(direction))
        for east, north in xy - here:
            if 0 < (d := np.hypot(east, north) / diameter_m) < 10:
                waked = np.abs((direction - np.degrees(np.arctan2(east, north)) + 180) % 360 - 180) <= 10.8
                added = np.maximum(added, waked / (1.5 + 0.8 * d / np.sqrt(ct)))
        found.append(np.average(np.hypot(ambient(direction), added) ** 10, weights=share(direction)) ** 0.1)
    return np.array(found)


def test_a_pair_by_hand_and_only_the_strongest_wake_counts():
    model = EffectiveTurbulence((gauge(0.64),), EVEN)
    one_wake = (0.94 * 0.12**10 + 0.06 * np.hypot(0.12, 1 / 5.5) ** 10) ** 0.1
    assert model.of(placed((0, 0), (400, 0), (800, 0), (0, 1001)))[[0, 3], AT_10] == pytest.approx([one_wake, 0.12])


def test_only_turbines_upwind_count_and_a_neighbour_by_its_own_size():
    westerly, pair = replace(steady(270), turbulence=TWELVE_AT_10), placed((0, 0), (400, 0))
    upwind, downwind = EffectiveTurbulence((gauge(0.64),), westerly).of(pair)[:, AT_10]
    assert upwind == pytest.approx(0.12) and downwind > 0.2
    neighbour = Neighbours(placed((-400, 0)), np.array([np.nan]), np.array([200.0]))
    beside = EffectiveTurbulence((gauge(0.64),), westerly, neighbours=neighbour)
    assert beside.of(placed((400, 0)))[0, AT_10] == pytest.approx(downwind)


@needs_shared
def test_nine_turbines_agree_with_pywake():
    known = pd.read_csv(DATA / "turbulence/nine_turbines.csv")
    found = EffectiveTurbulence((gauge(0.793, 80),), EVEN).of(placed(*known[["x", "y"]].to_numpy()))
    assert found[:, AT_10] == pytest.approx(known.ti_eff, abs=1e-4)


def test_a_masts_deviations_give_turbulence_by_sector_speed_and_height(tmp_path):
    mast = record(200, "10min")
    rough = np.where(mast.direction.between(255, 284.9), 1.5, 1)
    mast["speed_std"] = ((0.08 * mast.speed + 0.4) * rough * np.random.default_rng(0).normal(1, 0.1, len(mast))).round(
        3
    )
    found = resource({"series": saved(tmp_path, mast), "height_m": 80, "shear": 0.2}).climate.turbulence
    sigma = np.outer([1, 1.5], 0.08 * np.array([6, 10]) + 0.4)
    at = np.array([200.0, 270]), np.array([6.0, 10])
    assert found.intensity(*at) * at[1] == pytest.approx(sigma, rel=0.02)
    assert found.representative_ms(at[0], at[1] * 2**0.2, 160) == pytest.approx(1.128 * sigma, rel=0.03)
    assert 0.08 < found.intensity(at[0], np.array([35.0]))[0, 0] < 0.13

    notes = Notes()
    tiny = saved(tmp_path, mast.assign(speed_std=mast.speed_std / 100))
    assert resource({"series": tiny, "height_m": 80}, notes).climate.turbulence is None
    assert "implausible and not used" in said(notes, "warning")


def test_the_fifty_year_wind_is_that_of_the_weibull_tail():
    for k, mean, cube in ((2, 0.886227, 1.329340), (1.5, 0.902745, 2.0)):
        exact = (-np.log(1 - 0.98 ** (1 / 23_037))) ** (1 / k)
        assert fifty_year_ms(np.array([8 * mean]), np.array([512 * cube])) == pytest.approx(8 * exact, rel=0.02)


def test_the_search_holds_the_class_where_spacing_alone_does_not(tmp_path):
    settings = {"layout.count": 9, "layout.method": "grouped"}
    blind = run_design(project(tmp_path, settings), Effort(work=0.02))
    assert set(gisfarm.evaluate(project(tmp_path, ON), blind.turbines).violations.rule) == {"turbulence"}
    held = run_design(
        project(tmp_path, settings | ON | {"layout.method": "auto", "layout.count": 16}), Effort(work=0.02)
    )
    assert held.violations.empty and held.turbines.turbulence_use_pct.max() <= 100
    xy = held.turbines.get_coordinates().to_numpy()
    for u in range(10, 21):
        ambient, share = (lambda _, u=u: 0.11 * (0.75 + 5.6 / u)), lambda d: 1.5 - np.sin(np.radians(d))
        found = own_sum(xy, 100, u, 0.8 * min(11 / u, 1) ** 3, ambient, share)
        assert found.max() <= 1.002 * 0.14 * (0.75 + 5.6 / u)
        assert u != 15 or 100 * found == pytest.approx(held.turbines.effective_ti_pct, abs=0.05)


def test_too_rough_a_site_names_the_class_that_would_do(tmp_path):
    rough = ON | {"wind.turbulence_pct": 15, "layout.count": 3}
    with pytest.raises(gisfarm.InfeasibleError, match=r"alone breaks class IB of large.*Class IA would do"):
        run_design(project(tmp_path, rough), Effort(work=0.02))
    lone = gisfarm.evaluate(project(tmp_path, rough), points((500, 500)))
    assert "ambient turbulence alone" in lone.violations.query("rule == 'turbulence'").message.item()
    assert lone.layer("suitability").least_class[0] in ("IA", "IIA")
    mixed = {key: value for key, value in rough.items() if key != "turbines.iec_class"}
    mixed |= {"turbines.large.iec_class": "IB", "turbines.small.iec_class": "1a+"}
    assert set(run_design(project(tmp_path, mixed, mixed=True), Effort(work=0.02)).turbines.model) == {"small"}


def test_each_other_check_gives_its_verdict(tmp_path):
    east_m = np.tile(np.arange(-1000, 3000, 20.0) + 10, (200, 1))
    place = rasterio.Affine(20, 0, ORIGIN[0] - 1000, 0, -20, ORIGIN[1] + 3000)
    with rasterio.open(tmp_path / "slope.tif", "w", "GTiff", 200, 200, 1, "EPSG:32631", place, "float32") as file:
        file.write((300 + 0.28 * east_m).astype("float32"), 1)
    harsh = ON | {"turbines.iec_class": "IIIA", "site.elevation": "slope.tif", "wind.shear": 0.3}
    farm = gisfarm.evaluate(project(tmp_path, harsh | {"suitability.extreme_speed_ms": 45}), points((900, 900)))
    row = farm.layer("suitability").iloc[0]
    assert (row.verdict, row.least_class) == ("outside: mean speed, 50-year wind, shear, inflow", "IC")
    along = np.sin(np.radians(np.arange(360)))
    inflow = np.average(np.abs(np.degrees(np.arctan(0.28 * along))), weights=1.5 - along)
    assert [row.extreme_speed_ms, row.shear, row.inflow_deg] == pytest.approx([45, 0.3, inflow], rel=1e-3)
    assert farm.violations.empty and (farm.layer("notes").subject == "suitability").sum() == 5
    mild = gisfarm.evaluate(project(tmp_path, ON), points((900, 900))).layer("suitability").iloc[0]
    assert mild.verdict == "suits" and np.isnan(mild.inflow_deg)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"suitability": {}, "wind.turbulence_pct": 12}, "needs each type's class, and there is none for 'large'"),
        ({"suitability": {}, "turbines.iec_class": "IIA"}, r"\[suitability\] needs the ambient turbulence"),
        ({"wake.model": "niayifar"}, '"niayifar" needs the ambient turbulence'),
        ({"turbines.iec_class": "IVA"}, "not a standard class"),
        ({"turbines.iec_class": "S", "turbines.design_mean_ms": 8}, "Add design_turbulence_pct, design_extreme_ms"),
        ({"wind.turbulence_pct": 0.12}, "turbulence_pct"),
    ],
)
def test_what_is_missing_is_named(tmp_path, settings, cause):
    with pytest.raises(gisfarm.InputError, match=cause):
        gisfarm.evaluate(project(tmp_path, settings), points((500, 500)))


@needs_shared
def test_every_turbine_at_eifel_is_within_its_class_by_a_sum_from_the_raw_mast():
    farm = run_design(gisfarm.load_project(SHARED / "cases/eifel/permit.toml"), Effort(work=0.05, draft=True))
    assert len(farm.turbines) == 30 and "turbulence" not in set(farm.violations.rule)
    assert_within_class_at_eifel(farm.turbines.get_coordinates().to_numpy())


def assert_within_class_at_eifel(xy):
    """Raw bins of one mast are noisier than the product's smoothed ones and its long-term rose, so 3 % is allowed."""
    mast = pd.read_csv(DATA / "long_term/mast_10min_cleaned.csv").dropna(subset=["Spd80mN", "Spd80mNStd", "Dir38mS"])
    curve = pd.read_csv(DATA / "noise/swt_dd_142/modes.csv").drop_duplicates("speed_ms")
    mast["hub"] = (mast.Spd80mN * np.log(109 / 0.3) / np.log(80 / 0.3)).round()
    used = []
    for u in range(9, 18):
        rows = mast[mast.hub == u]
        by_sector = rows.groupby((rows.Dir38mS + 15) // 30 % 12).Spd80mNStd
        sigma = (by_sector.mean() + 1.28 * by_sector.std()).reindex(range(12)).fillna(0).to_numpy()
        count = np.bincount(((rows.Dir38mS + 2.1) // 10 % 36).astype(int), minlength=36)

        def ambient(direction, sigma=sigma, u=u):
            return sigma[((direction - 2.1 + 15) // 30 % 12).astype(int)] / u

        ct = np.interp(u, curve.speed_ms, curve.ct)
        found = own_sum(xy, 142, u, ct, ambient, lambda d, count=count: count[(d // 10).astype(int)])
        used.append(found.max() / (0.16 * (0.75 + 5.6 / u)))
    assert 0.9 < max(used) < 1.03
    return max(used)
