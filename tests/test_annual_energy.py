import shutil

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import gisfarm
from benchmarks.energy import IEA37_MWH
from gisfarm.model.files import ENERGY_KEYS, Watch
from gisfarm.workflows import energy as assessment
from tests.support import ROOT, SAMPLE, SHARED, needs_shared

STAND_IN = ROOT / "benchmarks" / "papers" / "raahemifar"


@pytest.fixture
def path(tmp_path):
    return shutil.copytree(STAND_IN, tmp_path / "case") / "project.toml"


@pytest.fixture
def reads(monkeypatch):
    calls, load = [], assessment.load_for_energy
    monkeypatch.setattr(assessment, "load_for_energy", lambda *given: calls.append(given) or load(*given))
    return calls


def pair(east_m=0.0):
    """The second stands behind the first in the stand-in's north wind."""
    points = gpd.points_from_xy([520_200 + east_m] * 2, [3_920_700, 3_920_200], crs="EPSG:32639")
    return gpd.GeoDataFrame({"model": ["2MW", "1MW"]}, geometry=points, index=["b", "a"])


@needs_shared
def test_every_turbine_of_horns_rev():
    case = SHARED / "cases" / "hornsrev"
    found = gisfarm.annual_energy(gisfarm.load_project(case / "project.toml"), gpd.read_file(case / "layout.geojson"))
    expected = pd.read_csv(case / "expected.csv")
    for column in ("gross_mwh", "waked_mwh"):
        assert list(found[column]) == pytest.approx(list(expected[column]), rel=1e-6)


@needs_shared
@pytest.mark.parametrize(("name", "published_mwh"), IEA37_MWH.items())
def test_the_iea37_baselines(name, published_mwh):
    case = SHARED / "cases" / "iea37"
    turbines = gpd.read_file(case / f"{name}_baseline.geojson")
    found = gisfarm.annual_energy(gisfarm.load_project(case / f"{name}.toml"), turbines)
    assert found["waked_mwh"].sum() == pytest.approx(published_mwh, rel=1e-5)


def test_the_result_is_a_copy_in_line_with_the_input_in_any_crs(path):
    project, turbines = gisfarm.load_project(path), pair()
    found = gisfarm.annual_energy(project, turbines)
    assert "waked_mwh" not in turbines and found[["model", "geometry"]].equals(turbines)
    assert found.loc["b", "waked_mwh"] == found.loc["b", "gross_mwh"] > found.loc["a", "gross_mwh"]
    assert found.loc["a", "waked_mwh"] < 0.8 * found.loc["a", "gross_mwh"]
    for _ in ("cold", "warm"):
        in_degrees = gisfarm.annual_energy(project, turbines.to_crs(4326))
        assert in_degrees.crs == 4326 and list(in_degrees["waked_mwh"]) == pytest.approx(list(found["waked_mwh"]))


def test_files_are_read_once_for_layouts_on_the_same_ground(path, reads):
    for east_m in (0, 0, 1500):
        gisfarm.annual_energy(gisfarm.load_project(path), pair(east_m))
    assert len(reads) == 1
    gisfarm.annual_energy(gisfarm.load_project(path), pair(9000))
    assert len(reads) == 2


def test_warm_calls_follow_the_places_and_the_columns(path):
    project, turbines = gisfarm.load_project(path), pair()
    first = [gisfarm.annual_energy(project, turbines) for _ in range(3)][-1]
    assert list(first) == ["model", "geometry", "gross_mwh", "waked_mwh"] and first.crs == turbines.crs
    assert first.waked_mwh["a"] < 0.95 * first.gross_mwh["a"]
    turbines.loc["a", "geometry"] = shapely.Point(520_500, 3_920_700)
    abreast = gisfarm.annual_energy(project, turbines)
    assert abreast.waked_mwh["a"] > first.waked_mwh["a"]
    turbines["model"] = ["1MW", "2MW"]
    assert list(gisfarm.annual_energy(project, turbines).gross_mwh) == pytest.approx(list(first.gross_mwh[::-1]))
    assert list(gisfarm.annual_energy(project, first)) == list(first)
    turbines.loc["a", "geometry"] = turbines.geometry["b"]
    with pytest.raises(gisfarm.InputError, match="same spot"):
        gisfarm.annual_energy(project, turbines)


def test_a_changed_long_term_series_is_watched():
    watched = Watch.of(gisfarm.load_project(SAMPLE / "project.toml"), ENERGY_KEYS).files
    assert {"reanalysis.csv", "mast_80m.csv", "turbine_3mw.csv"} <= {path.name for path in watched}


def test_a_changed_file_or_project_is_noticed(path):
    def energy_mwh(project):
        return gisfarm.annual_energy(project, pair())["waked_mwh"].sum()

    project = gisfarm.load_project(path)
    before = energy_mwh(project)
    assert energy_mwh(gisfarm.load_project(path, {"wake.expansion": 0.2})) > before
    wind = path.parent / "wind.csv"
    wind.write_text(wind.read_text().replace("6.38", "5.38"))
    assert energy_mwh(project) < 0.7 * before
    wind.unlink()
    with pytest.raises(gisfarm.InputError, match=r"wind\.csv"):
        energy_mwh(project)


def test_no_turbines_give_no_rows(path):
    found = gisfarm.annual_energy(gisfarm.load_project(path), pair().iloc[:0])
    assert found.empty and "waked_mwh" in found


@pytest.mark.parametrize(
    ("turbines", "message"),
    [
        ("layout.shp", "must be a GeoDataFrame"),
        (pair().set_geometry([pair().geometry["b"], None]), "row a is not one point"),
        (pair().set_geometry([shapely.MultiPoint(pair().geometry.tolist()), None]), "row b is not one point"),
        (pair().set_crs(None, allow_override=True), "CRS"),
        (pair().assign(model="3MW"), "2MW, 1MW"),
        (pair().iloc[[0, 0]], "same spot"),
    ],
)
def test_bad_turbines_are_named_even_when_warm(path, turbines, message):
    project = gisfarm.load_project(path)
    gisfarm.annual_energy(project, pair())
    with pytest.raises(gisfarm.InputError, match=message):
        gisfarm.annual_energy(project, turbines)
