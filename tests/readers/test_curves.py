import numpy as np
import pytest

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.model.needs import note_thin_air
from tests.readers.winds import DATA, power_kw, project, said, saved, turbine_type
from tests.support import needs_shared

HEADER = "speed_ms,power_kw,ct\n"
CURVE = HEADER + "3,20,0.8\n8,1000,0.8\n12,3000,0.5\n25,3000,0.1\n"
WTG = DATA / "turbines" / "wasp_wtg"
FROM_FILE = {"hub_height_m": None, "rotor_diameter_m": None}


def wtg(*tables, heights="<Height>90</Height>", strategy=""):
    body = "".join(
        f'<PerformanceTable AirDensity="{density}" StationaryThrustCoEfficient="0.05">{strategy}'
        f"<Comments>{comment}</Comments><DataTable>"
        + "".join(
            f'<DataPoint WindSpeed="{v}" PowerOutput="{w}" ThrustCoEfficient="0.7"/>'
            for v, w in ((2, 0), (8, at_8), (12, 2e6), (30, 2e6))
        )
        + "</DataTable></PerformanceTable>"
        for density, comment, at_8 in tables
    )
    return (
        '<?xml version="1.0" encoding="UTF-16"?><WindTurbineGenerator RotorDiameter="100">'
        f"<SuggestedHeights>{heights}</SuggestedHeights>{body}</WindTurbineGenerator>"
    ).encode("utf-16")


def test_a_wtg_is_interpolated_within_one_mode(tmp_path):
    path = saved(tmp_path, wtg((1.2, "Mode 0", 9e5), (1.1, "Mode 1", 5e5), (1.0, "Mode 0", 7e5)), "t.wtg")
    turbine = turbine_type(path, 1.1, **FROM_FILE)
    assert (turbine.hub_height_m, turbine.rotor_diameter_m, turbine.rated_kw, turbine.stopped_ct) == (
        90,
        100,
        2000,
        0.05,
    )
    assert power_kw(turbine, 8) == pytest.approx(800)
    assert power_kw(turbine_type({"path": path, "mode": "mode 1"}, 1.1, **FROM_FILE), 8) == 500
    with pytest.raises(InputError, match="'Mode 0'; 'Mode 1'"):
        turbine_type({"path": path, "mode": "Mode 7"})


def test_a_wtg_runs_only_between_cut_in_and_cut_out(tmp_path):
    strategy = '<StartStopStrategy LowSpeedCutIn="5" HighSpeedCutOut="22"/>'
    turbine = turbine_type(saved(tmp_path, wtg((1.225, "", 6e5), strategy=strategy), "t.wtg"))
    assert power_kw(turbine, [4.9, 5, 22, 22.1]).tolist() == [0, 300, 2000, 0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (wtg((1.225, "", 6e5))[:400], "not whole, valid XML"),
        (wtg(), "no PerformanceTable"),
        (wtg((1.225, "", "much")), "PowerOutput is 'much'"),
        (wtg((1.225, "", 6e5), heights="<Height>80</Height><Height>95</Height>"), "hub_height_m.*80 m or 95 m"),
    ],
    ids=["cut short", "no tables", "a word", "two heights"],
)
def test_wtg_refusals(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        turbine_type(saved(tmp_path, content, "t.wtg"), **FROM_FILE)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("speed,power,ct\n3,2e4,0.8\n12,3e6,0.5\n25,3e6,0.1\n", "implausible.*unit of power"),
        ("speed,power,ct\n3,0.02,0.8\n12,3,0.5\n25,3,0.1\n", "implausible.*unit of power"),
        ("speed,power,ct\n7,20,0.8\n27,3000,0.5\n56,3000,0.1\n", "speeds have no unit"),
        ("speed_ms,power_kw,cp\n3,20,0.3\n12,3000,0.4\n", "no column ct"),
        (HEADER + "3,20,80\n12,3000,50\n", "thrust coefficient is 80"),
        (HEADER + "3,0,0.8\n12,0,0.5\n", "some power above zero"),
        (CURVE + "8,900,0.8\n", "line 6: 8 m/s is listed twice"),
        (CURVE + "9,-999,0.8\n", "power is -999 kW at 9"),
    ],
)
def test_table_refusals(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        turbine_type(saved(tmp_path, content))


def test_rows_in_any_order_with_steps_at_both_ends(tmp_path):
    turbine = turbine_type(saved(tmp_path, CURVE + "25,0,0\n30,0,0\n3,0,0\n0,-4,0\n8,1000,0.8\n"))
    assert power_kw(turbine, [1, 2.99, 3, 10, 25, 25.01]).tolist() == [0, 0, 20, 2000, 3000, 0]


def test_thrust_as_a_force(tmp_path):
    turbine = turbine_type(saved(tmp_path, "speed,power,Thrust [kN]\n0,0,0\n10,2000,500\n25,2000,300\n"))
    assert turbine.ct[:2] == pytest.approx([0, 500e3 / (0.5 * 1.225 * np.pi * 60**2 * 100)])


def test_doubts_are_voiced(tmp_path):
    notes = Notes()
    turbine_type(saved(tmp_path, HEADER + "3,20,0.8\n12,3000,0.5\n"), notes=notes, rotor_diameter_m=60)
    assert "Betz" in said(notes, "warning") and "ends at 12 m/s" in said(notes, "warning")


def test_pitch_correction_moves_speeds_but_not_the_cut_out(tmp_path):
    path = saved(tmp_path, CURVE + "25.5,0,0\n")
    thin = turbine_type(path, 1.225 * 0.9**3)
    assert power_kw(thin, [8 / 0.9, 12, 25, 25.5]) == pytest.approx([1000, 2400, 3000, 0])
    assert thin.rated_kw == 3000
    assert power_kw(turbine_type({"path": path, "air_density": 1.0}, 1.0), 8) == 1000


def test_high_ground_asks_for_a_density():
    for wind, ground_m, asked in (({}, 1900, True), ({}, 50, False), ({"air_density": 1.225}, 1900, False)):
        note_thin_air(project({"table": "unread.csv"} | wind), ground_m, notes := Notes())
        assert ("has 1.01" in said(notes)) == asked  # tables give 1.007 at 2,000 m


def test_stall_correction_scales_power(tmp_path):
    turbine = turbine_type(saved(tmp_path, CURVE), 0.98, regulation="stall")
    assert power_kw(turbine, [8, 20]) == pytest.approx([800, 2400])


@needs_shared
def test_the_correction_is_near_the_makers_own_table(tmp_path):
    standard, thin = (turbine_type(WTG / "Vestas_V112_3.0MW.wtg", density) for density in (1.225, 1.05))
    rows = zip(standard.speed_ms, standard.power_kw, standard.ct, strict=True)
    corrected = turbine_type(saved(tmp_path, HEADER + "".join(f"{v},{p},{ct}\n" for v, p, ct in rows)), 1.05)
    speed = 8.5 * np.random.default_rng(0).weibull(2, 20_000)
    assert power_kw(corrected, speed).mean() == pytest.approx(power_kw(thin, speed).mean(), rel=0.015)


@needs_shared
@pytest.mark.parametrize(
    ("name", "diameter_m", "hub_m", "rated_kw", "kw_at_8", "ct_at_8", "cut_out_ms"),
    [
        ("Nordex_N100_2.5MW", 100, 140, 2500, 1123, 0.803, 20),
        ("Nordex_N80_2.5MW", 80, 80, 2500, 728, 0.846, 25),
        ("Nordex_N90_2.5MW_HS", 90, 80, 2500, 912, 0.847, 25),
        ("Nordex_N90_2.5MW_LS", 90, 100, 2500, 916, 0.82, 25),
        ("PowerWind_90_2.5MW", 90, 98, 2500, 897, 0.786503, 25),
        ("Vestas_V100_1.8MW_50Hz", 100, 80, 1800, 1106, 0.833, 20),
        ("Vestas_V100_1.8MW_60Hz", 100, 80, 1815, 1108, 0.795, 20),
        ("Vestas_V112_3.0MW", 112, 84, 3075, 1377, 0.798, 25),
        ("Vestas_V80_2.0MW", 80, 67, 2000, 690, 0.806, 25),
        ("Vestas_V82_1650kW", 82, 70, 1650, 758, 0.768, 20),
        ("Vestas_V90_1.8MW", 90, 80, 1800, 889, 0.8189, 25),
        ("Vestas_V90_2.0MW", 90, 80, 2000, 889, 0.8189, 25),
        ("Vestas_V90_3.0MW", 90, 80, 3000, 886, 0.8318, 25),
    ],
)
def test_makers_files(name, diameter_m, hub_m, rated_kw, kw_at_8, ct_at_8, cut_out_ms):
    turbine = turbine_type(WTG / f"{name}.wtg", **FROM_FILE)
    assert (turbine.rotor_diameter_m, turbine.hub_height_m, turbine.rated_kw) == (diameter_m, hub_m, rated_kw)
    assert (power_kw(turbine, 8), np.interp(8, turbine.speed_ms, turbine.ct)) == (kw_at_8, ct_at_8)
    assert turbine.speed_ms[-1] == cut_out_ms
    assert turbine.stopped_ct < 0.3


@needs_shared
@pytest.mark.parametrize(
    ("name", "diameter_m", "row"),
    [
        ("2023NREL_Bespoke_6MW_170", 170, (24.75, 6000, 0.0315)),
        ("IEA_Reference_3.4MW_130", 130, (3.5392, 123.3681588, 0.8042)),
        ("VestasV82_1.65MW_82", 82, (4, 28, 1.111)),
    ],
)
def test_nrel_tables(name, diameter_m, row):
    notes = Notes()
    path = DATA / "turbines" / "nrel" / f"{name}.csv"
    turbine = turbine_type(path, notes=notes, rotor_diameter_m=diameter_m, hub_height_m=120)
    assert row in zip(turbine.speed_ms, turbine.power_kw, turbine.ct, strict=True)
    assert not notes.warnings
