import numpy as np
import pandas as pd
import pytest

from gisfarm.energy.losses import Period, export_share, net_energy
from gisfarm.energy.model import EnergyModel, Yield
from gisfarm.outputs.rows.energy import energy_tables, rose_rows
from gisfarm.project.energy import LossSettings
from gisfarm.wind.climate import Climate
from tests.energy.farms import Wind, placed, rose, steady, turbine


def tables(model, layout, *more):
    return energy_tables(model, layout, net_energy(*more))


def test_the_loss_table_by_hand():
    result = Yield(np.array([10_000.0, 10_000.0]), np.array([10_000.0, 8_000.0]), np.array([7.0, 7.0]))
    model, losses = EnergyModel((turbine(),), Wind(steady())), LossSettings(availability_pct=5, other_pct=10)
    part = tables(model, placed((0, 0), (500, 0)), result, losses, 360)
    rows = pd.DataFrame(part.rows["losses"])
    assert list(rows["remaining_mwh"]) == pytest.approx([20_000, 18_000, 17_640, 16_758, 15_082.2])
    assert list(rows["loss_pct"]) == pytest.approx([0, 10, 2, 5, 10])
    assert part.summary["net_mwh"].value == pytest.approx(20_000 - rows["loss_mwh"].sum())
    assert part.summary["efficiency_pct"].value == pytest.approx(90)
    assert part.summary["capacity_factor_pct"].value == pytest.approx(100 * 15_082.2 / (6 * 8760))
    assert part.turbine_columns["wake_loss_pct"] == pytest.approx([0, 20])


def test_itemised_losses_and_curtailments_follow_in_order():
    result = Yield(np.array([1000.0]), np.array([900.0]), np.array([7.0]))
    losses = LossSettings(
        availability_pct={"turbines": 10, "the_grid": 50}, performance_pct=20, icing_pct=50, ageing_pct=25, other_pct=0
    )
    model = EnergyModel((turbine(),), Wind(steady()))
    part = tables(model, placed((0, 0)), result, losses, 20, {"Noise curtailment": 80})
    assert {row["item"]: row["remaining_mwh"] for row in part.rows["losses"]} == pytest.approx(
        {"Gross": 1000, "Wakes": 900, "Noise curtailment": 820, "Electrical": 800, "Availability: turbines": 720}
        | {"Availability: the grid": 360, "Turbine performance": 288, "Icing": 144, "Ageing": 108, "Other": 108}
    )


@pytest.mark.parametrize(("limit_mw", "electrical_share"), [(4.0, 0.0), (4.0, 0.1), (5.5, 0.1), (0.01, 0.0)])
def test_an_export_limit_clips_each_bin(limit_mw, electrical_share):
    kind, abreast = turbine(), placed((0, 0), (2000, 0))
    speeds, shares = np.array([6.0, 20.0]), np.array([0.75, 0.25])
    model = EnergyModel((kind,), Wind(Climate(np.zeros(1), speeds, shares[None], 80)))
    result = model.annual(abreast)
    losses = LossSettings(availability_pct=0, other_pct=0, export_limit_mw=limit_mw)
    clipped = export_share([Period(1, model, abreast)], 1000 * limit_mw, 1 - electrical_share)
    part = tables(model, abreast, result, losses, electrical_share * result.waked_mwh.sum(), {}, clipped)
    sent_mw = 2 * np.interp(speeds, kind.speed_ms, kind.power_kw) / 1000 * (1 - electrical_share)
    assert part.summary["net_mwh"].value == pytest.approx(8760 * shares @ np.minimum(sent_mw, limit_mw))


@pytest.mark.parametrize("directions", [1, 4, 12, 16, 32, 72, 360])
def test_the_rose_holds_the_whole_year(directions):
    rows = rose_rows(rose(np.random.default_rng(0), directions))
    assert sum(row["frequency_pct"] for row in rows) == pytest.approx(100)


def test_an_even_wind_has_an_even_rose():
    even = Climate(np.arange(360.0), np.arange(1.0, 21), np.full((360, 20), 1 / 7200), 80)
    rows = pd.DataFrame(rose_rows(even))
    assert list(rows.groupby("direction_deg")["frequency_pct"].sum()) == pytest.approx([6.25] * 16)
    assert list(rows.groupby("speed_from_ms")["frequency_pct"].sum()) == pytest.approx([17.5, 20, 20, 20, 22.5])


def test_a_steady_wind_fills_one_cell_of_the_rose():
    rows = [row for row in rose_rows(steady(355, 9)) if row["frequency_pct"]]
    assert rows == [{"direction_deg": 0, "speed_from_ms": 8, "speed_to_ms": 12, "frequency_pct": 100}]
