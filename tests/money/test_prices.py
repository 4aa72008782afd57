from datetime import UTC

import numpy as np
import pandas as pd
import pytest

from gisfarm import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.operation import Prices
from gisfarm.readers.prices import read_prices

UTC_TIMES = pd.date_range("2023-03-20", "2023-11-05", freq="h", inclusive="left", tz="UTC")
BERLIN = UTC_TIMES.tz_convert("Europe/Berlin")
PRICES = np.random.default_rng(0).normal(60, 50, len(UTC_TIMES)).round(2)
STAMP = "%Y-%m-%d %H:%M"
SPANS = BERLIN.strftime("%d.%m.%Y %H:%M - ") + (BERLIN + pd.Timedelta("1h")).strftime("%d.%m.%Y %H:%M")
FORMS = {
    "offsets": ({"time": BERLIN.strftime("%Y-%m-%dT%H:%M:%S%z"), "price": PRICES}, {}),
    "a zone in the heading": ({"time (UTC+3)": (UTC_TIMES + pd.Timedelta("3h")).strftime(STAMP), "price": PRICES}, {}),
    "a stated zone": ({"time": BERLIN.strftime(STAMP), "price": PRICES}, {"time_zone": "Europe/Berlin"}),
    "summer time that shows": ({"time": UTC_TIMES.tz_convert("Europe/Helsinki").strftime(STAMP), "price": PRICES}, {}),
    "newest first": ({"time": BERLIN.strftime(STAMP)[::-1], "Spotpreis ct/kWh": PRICES[::-1] / 10}, {}),
    "spans": ({"MTU (CET/CEST)": SPANS, "Day-ahead Price [EUR/MWh]": PRICES, "Currency": "EUR"}, {}),
    "two clocks": (
        {
            "HourUTC": UTC_TIMES.strftime(STAMP),
            "HourDK": BERLIN.strftime(STAMP),
            "PriceArea": "DK1",
            "SpotPriceEUR": PRICES,
        },
        {},
    ),
    "a row of units": ({"time_utc": ["", *UTC_TIMES.strftime(STAMP)], "Spot price": ["€/kWh", *PRICES / 1000]}, {}),
    "hours that end": ({"date": UTC_TIMES.strftime("%Y-%m-%d"), "hour": UTC_TIMES.hour + 1, "LMP": PRICES}, {}),
    "quarter hours": (
        {
            "time_utc": pd.date_range(UTC_TIMES[0], periods=4 * len(PRICES), freq="15min").strftime(STAMP),
            "price": (PRICES[:, None] + [-3, -1, 1, 3]).ravel().round(2),
        },
        {},
    ),
}


def read(tmp_path, columns, notes=None, **settings):
    pd.DataFrame(columns).to_csv(tmp_path / "prices.csv", index=False)
    return read_prices(Prices(path=tmp_path / "prices.csv", **settings), UTC, "EUR", notes or Notes())


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_hours(tmp_path, form):
    columns, settings = FORMS[form]
    found = read(tmp_path, columns, **settings).means(UTC_TIMES.tz_convert(None).to_numpy(), np.ones(len(PRICES)))
    assert found == pytest.approx(PRICES)


def test_a_guessed_clock_and_another_currency_are_warned_of(tmp_path):
    read(tmp_path, {"time": UTC_TIMES.strftime(STAMP)[:48], "price DKK/MWh": PRICES[:48]}, notes := Notes())
    assert ["does not state its clock" in notes.warnings[0].message, "in DKK" in notes.warnings[1].message] == [
        True
    ] * 2


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (
            {"time_utc": UTC_TIMES[:24].repeat(2).strftime(STAMP), "price": PRICES[:48]},
            "line 3: .* Keep one market area",
        ),
        ({"time_utc": UTC_TIMES[:9].strftime(STAMP), "price_dk1": 1, "price_dk2": 2}, "could each be the price"),
        ({"time_utc": UTC_TIMES[:9].strftime(STAMP), "load": 1}, "there is no column price"),
        ({"price": PRICES[:9], "load": 1}, "no column holds dates and times"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, columns)
