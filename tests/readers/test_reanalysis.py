"""Invented wind on a model's grid, and shear at a mast that reaches above the hub."""

import sys

import netCDF4
import numpy as np
import pytest

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.wind import Series, WindSettings
from gisfarm.readers.wind.mast import read_mast
from gisfarm.readers.wind.series import read_record
from gisfarm.readers.wind.weather import read_weather
from tests.readers.samples import rows
from tests.readers.test_fuzzing import survives
from tests.readers.winds import mean_ms, record, resource
from tests.site.sites import said

WIND = record(days=30)
SITE = (-3.2, 55.4)


def write(path, names=("u100", "v100"), day=1, levels=None, kind="NETCDF4"):
    """The wind blows from the west, at 1 m/s more for each of the 2 × 3 grid points, and 1 more at each level."""
    with netCDF4.Dataset(path, "w", format=kind) as file:
        axes = {"time": [0, 1, 2], "height": levels, "lat": [55.5, 55.25], "lon": [356.5, 356.75, 357]}
        axes = {name: values for name, values in axes.items() if values}
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
        file["time"].units = f"hours since 2020-01-0{day} 00:30"
        speed = 4 + np.arange(6).reshape(2, 3) + (np.arange(len(levels))[:, None, None] if levels else 0)
        for name, values in zip(names, (speed, 0), strict=True):
            variable = file.createVariable(name, "i2", tuple(axes))
            variable.scale_factor, variable.units = 0.01, "m s**-1"
            variable[:] = np.broadcast_to(values, variable.shape)
    return path


def read(path, site=SITE, notes=None):
    return read_record(Series(path=path), notes or Notes(), site=site)


def test_the_nearest_grid_point_is_read(tmp_path):
    found = read(write(tmp_path / "a.nc"), notes=(notes := Notes()))
    cup, vane = found.anemometers[0], found.vanes[0]
    assert (cup.height_m, cup.values.tolist(), vane.values.tolist()) == (100, [5] * 3, [270] * 3)
    assert "latitude 55.5, longitude 356.75" in said(notes, "info")
    with pytest.raises(InputError, match="km from the site, and the limit"):
        read(tmp_path / "a.nc", (9, 50))


def test_a_file_for_each_day_and_a_dimension_of_heights(tmp_path):
    for day in (2, 1):
        write(tmp_path / f"day{day}.nc4", ("U50M", "V50M"), day)
    found = read(tmp_path / "day*.nc4")
    assert str(found.times[3]) == "2020-01-02T00:30:00" and found.anemometers[0].height_m == 50
    cups = read(write(tmp_path / "a.nc", ("u", "v"), levels=[50, 150])).anemometers
    assert [(cup.height_m, cup.values[0]) for cup in cups] == [(50, 5), (150, 6)]


def test_a_changed_file_and_a_missing_extra(tmp_path, monkeypatch):
    content = write(tmp_path / "a.nc", kind="NETCDF3_CLASSIC").read_bytes()
    assert survives(tmp_path / "b.nc", content, read)
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(InputError, match=r"gisfarm\[netcdf\]"):
        read(tmp_path / "a.nc")


def test_a_table_of_several_grid_points(tmp_path):
    lines = [(f"2020-01-01 0{h}:00", lat, -3.25, lat - 50, 0) for h in range(3) for lat in (55.25, 55.5)]
    (tmp_path / "a.csv").write_text(rows("valid_time,latitude,longitude,u100,v100", lines))
    assert read(tmp_path / "a.csv").anemometers[0].values.tolist() == [5.5] * 3


@pytest.mark.parametrize(("hub_m", "heights"), [(100, [80, 120]), (120, [80, 120, 200]), (250, [80, 120, 200])])
def test_shear_is_fitted_round_the_hub(tmp_path, hub_m, heights):
    speeds = {
        f"speed_{h}m": (WIND.speed * factor).round(3) for h, factor in {40: 0.9, 80: 1, 120: 1.04, 200: 1.3}.items()
    }
    WIND.drop(columns="speed").assign(**speeds).to_csv(tmp_path / "a.csv", index=False)
    series = Series(path=tmp_path / "a.csv", min_days=1)
    shear, used = read_mast(series, WindSettings(series=series), hub_m, Notes()).shear
    assert used == heights and (hub_m != 100 or shear == pytest.approx(np.log(1.04) / np.log(1.5), abs=1e-3))


def test_sectors_with_windio_s_names(tmp_path):
    text = rows("wind_direction,sector_probability,weibull_a,weibull_k", [(90 * i, 0.25, 8, 2) for i in range(4)])
    (tmp_path / "a.csv").write_text(text)
    assert mean_ms(resource({"table": tmp_path / "a.csv", "height_m": 80})) == pytest.approx(4 * np.pi**0.5, abs=0.02)


def test_the_temperature_is_that_of_the_same_grid_point(tmp_path):
    with netCDF4.Dataset(write(tmp_path / "a.nc"), "a") as file:
        file.createVariable("t2m", "f4", ("time", "lat", "lon"))[:] = 280.15 + np.tile(
            np.arange(6).reshape(2, 3), (3, 1, 1)
        )
    weather = read_weather(Series(path=tmp_path / "a.nc"), Notes(), "key", SITE)
    assert weather.temperature_c.values == pytest.approx(8) and weather.zone.utcoffset(None).seconds == 0
