"""Invented curves and sound tables, laid out as makers print them."""

import numpy as np
import openpyxl
import pytest

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.wind import Sound, TableFile
from gisfarm.readers.impacts import read_backgrounds
from gisfarm.readers.turbines.sound import read_sound
from tests.readers.samples import CURVE, POINT, SAMPLES, rows
from tests.readers.winds import turbine_type

PAIRS = [(v, p, ct, 0.8 * p, 0.5 * ct) for v, p, ct in CURVE]


def saved(tmp_path, text, name="a.csv"):
    (tmp_path / name).write_text(text, "utf-8")
    return tmp_path / name


def at_8(turbine):
    return [np.interp(8, turbine.speed_ms, values) for values in (turbine.power_kw, turbine.ct)]


@pytest.mark.parametrize(
    "header",
    [
        ",Power [kW],Ct,Power [kW],Ct\nWind speed [m/s],1.225,1.225,1.05,1.05",
        "Wind speed [m/s],1.225,1.225,1.05,1.05",
        "speed,Power 1.225 kg/m³ [kW],Ct 1.225 kg/m³,Power 1.05 kg/m³ [kW],Ct 1.05 kg/m³",
        "Wind speed,Air density [kg/m3],,,\n[m/s],1.225,1.225,1.05,1.05",
    ],
)
def test_a_column_for_each_density(tmp_path, header):
    assert at_8(turbine_type(saved(tmp_path, rows(header, PAIRS)), 1.05)) == pytest.approx([1200, 0.4])


@pytest.mark.parametrize(
    "header",
    [",Mode 0,,Mode 4,\nspeed,Power [kW],Ct,Power [kW],Ct", "speed,Mode 0 power,Mode 0 Ct,Mode 4 power,Mode 4 Ct"],
)
def test_modes_side_by_side(tmp_path, header):
    path = saved(tmp_path, rows(header, PAIRS))
    assert at_8(turbine_type(path, notes=(notes := Notes()))) == pytest.approx([1500, 0.8]) and not notes.warnings
    assert at_8(turbine_type({"path": path, "mode": "Mode 4"})) == pytest.approx([1200, 0.4])


def test_a_curve_with_the_speeds_across(tmp_path):
    text = "Wind speed [m/s],3,8,12,25\nPower [MW],0,1.5,3,3\nCt,0.8,0.7,0.4,0.1\n"
    assert at_8(turbine_type(saved(tmp_path, text))) == pytest.approx([1500, 0.7])


def test_thrust_on_a_sheet_of_its_own(tmp_path):
    book = openpyxl.Workbook()
    for sheet, table in (
        (book.active, [("speed", "power"), *(row[:2] for row in CURVE)]),
        (book.create_sheet(), [("speed", "Ct"), (3, 0.9), (13, 0.5), (25, 0.1)]),
    ):
        for row in table:
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert at_8(turbine_type(tmp_path / "a.xlsx")) == pytest.approx([1500, 0.7])


def test_a_wtg_s_quiet_mode_is_not_taken_for_its_density(tmp_path):
    tables = "".join(
        f'<PerformanceTable AirDensity="{density}"><Comments>{comment}</Comments>'
        + "".join(POINT.format(v, share * p, ct) for v, p, ct in CURVE)
        + "</PerformanceTable>"
        for density, comment, share in ((1.225, "Full power, 1.225 kg/m3", 1), (1.1, "Night, 1.1 kg/m3", 0.5))
    )
    assert turbine_type(saved(tmp_path, f"<W>{tables}</W>", "a.wtg"), 1.1).rated_kw == 3000


def test_floris_goes_by_its_switch_for_further_conditions(tmp_path):
    text = SAMPLES["floris.yaml"][0] + "power_thrust_data_file: a.csv\nmulti_dimensional_cp_ct: {}\n"
    assert turbine_type(saved(tmp_path, text.format(False), "a.yaml")).rated_kw == 3000
    with pytest.raises(InputError, match="further conditions"):
        turbine_type(saved(tmp_path, text.format(True), "a.yaml"))


def sound(tmp_path, text, hub_m=120):
    modes = read_sound(Sound(path=saved(tmp_path, text)), hub_m, Notes(), "key")
    return {name: (round(mode.loudest_dba, 1), round(mode.speed_ms[-1], 1)) for name, mode in modes.items()}


BANDS = "".join(f"{hertz},90,91,92\n" for hertz in (63, 125, 250, 500, 1000, 2000, 4000, 8000))


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("Mode,6,8,10\nMode 0,99,104,105\nMode 1,99,102,103\n", {"Mode 0": (105, 6.8), "Mode 1": (103, 6.8)}),
        ("Standardised speed [m/s],6,8,10\nLWA [dB(A)],99,104,105\n", {"": (105, 10)}),
        ("Wind speed at hub [m/s],6,8,10\n" + BANDS, {"": (101, 6.8)}),
        (",Wind speed at 10 m,,\nHz,6,8,10\n" + BANDS, {"": (101, 10)}),
        ("Levels by standardized wind speed\nspeed,lwa\n6,99\n10,105\n", {"": (105, 10)}),
        ("v10m,Hub 90 m,Hub 120 m\n6,99,100\n10,105,106\n", {"": (106, 10)}),
        ("vs,hub height (m),lwa\n6,90,99\n10,90,105\n6,120,100\n10,120,106\n", {"": (106, 10)}),
        ("Standardised speeds\nHub height [m],6,8,10\n90,99,104,105\n120,100,105,106\n", {"": (106, 10)}),
    ],
)
def test_sound_tables(tmp_path, text, found):
    assert sound(tmp_path, text) == found


def test_sound_for_other_hub_heights_is_refused(tmp_path):
    with pytest.raises(InputError, match="hubs at 90, 120 m, but the hub is at 160 m"):
        sound(tmp_path, "v10m,Hub 90 m,Hub 120 m\n6,99,100\n10,105,106\n", 160)


def test_background_noise_with_the_speeds_across(tmp_path):
    path = saved(tmp_path, "Location,Period,4,6,8\nMill,Day,35,37,39\n,Night,25,30,34\n")
    assert [list(each) for each in vars(read_backgrounds(TableFile(path=path), Notes())["mill"]).values()] == [
        [4, 6, 8],
        [25, 30, 34],
        [35, 37, 39],
    ]
