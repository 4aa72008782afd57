from datetime import UTC, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from gisfarm.core.notes import Notes
from gisfarm.project.wind import Series
from gisfarm.readers.wind.weather import read_weather

TIMES = pd.date_range("2023-06-01", periods=12, freq="10min")
CELSIUS, MM = np.linspace(5, 16, 12), np.arange(12) / 10


@pytest.mark.parametrize(
    ("columns", "zone"),
    [
        ({"time": TIMES, "Temp_std": 0.1, "Temp 2m [°C]": CELSIUS, "Rain [mm]": MM}, None),
        (
            {"Time (UTC+3:30)": TIMES, "temp_f": CELSIUS * 1.8 + 32, "precip_in": MM / 25.4},
            timezone(timedelta(hours=3.5)),
        ),
        ({"time_utc": TIMES, "t2m": CELSIUS + 273.15, "tp": MM / 1000}, UTC),
        ({"time": TIMES.strftime("%Y-%m-%dT%H:%MZ"), "T2M": CELSIUS, "rain (mm/h)": 6 * MM}, UTC),
    ],
)
def test_weather_is_read_in_its_own_units(tmp_path, columns, zone):
    pd.DataFrame(columns | {"speed": 5, "direction": 90}).to_csv(tmp_path / "mast.csv", index=False)
    weather = read_weather(Series(path=tmp_path / "mast.csv"), Notes(), "wind.series", (10, 50))
    assert weather.zone == zone
    assert weather.temperature_c.values == pytest.approx(CELSIUS)
    assert weather.rain_mm.values == pytest.approx(6 * MM)
