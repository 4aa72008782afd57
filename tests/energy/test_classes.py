"""Classes with figures of their own, the air's density, and complex terrain."""

import numpy as np
import pytest

import gisfarm
from tests.flow.hills import level, points, project_of
from tests.impacts.farms import warnings

ON = {"suitability": {}, "wind.turbulence_pct": 10, "flow": None}
CLASS_S = {"turbines.iec_class": "S", "turbines.design_extreme_ms": 45, "turbines.design_turbulence_pct": 12.5}


def checked(folder, more, ground=level):
    farm = gisfarm.evaluate(project_of(folder, ground, ON | more), points((1000, 1000)))
    return farm.layer("suitability").iloc[0], warnings(farm)


def test_class_s_is_held_to_its_own_figures(tmp_path):
    suits, harsh = (checked(tmp_path, CLASS_S | {"turbines.design_mean_ms": each})[0] for each in (7.6, 7))
    assert 7 < suits.mean_speed_ms < 7.6 and (suits.verdict, harsh.verdict) == ("suits", "outside: mean speed")
    assert suits.turbulence_use_pct == pytest.approx(100 * 10 / 12.5)


def test_class_t_bears_a_cyclone_but_no_higher_mean(tmp_path):
    storm = {"suitability.extreme_speed_ms": 55}
    plain, tropical = (checked(tmp_path, storm | {"turbines.iec_class": each})[0] for each in ("IIA", "IEC 2A/T"))
    assert (plain.verdict, plain.least_class) == ("outside: 50-year wind", "IIIC,T")
    assert (tropical.verdict, tropical.iec_class, tropical.design_mean_ms) == ("suits", "IIA,T", 8.5)


def test_dense_air_passes_only_in_a_weaker_wind(tmp_path):
    """A 50-year wind of 41 m/s in air of 1.35 kg/m³ presses as 43 m/s does at 1.225, which is over class II's 42.5."""
    cold = {"wind.air_density": 1.35, "turbines.iec_class": "IIA"}
    found = [checked(tmp_path, cold | {"suitability.extreme_speed_ms": each})[0].verdict for each in (40, 41)]
    assert found == ["suits", "outside: air density"]


@pytest.mark.parametrize(
    ("ground", "expected"),
    [
        (lambda x, y: 2000 + 0.15 * x, False),
        (lambda x, y: 2000 + 0.2 * x, True),
        (lambda x, y: 500 + 15 * np.sin(x / 100), False),
        (lambda x, y: 500 + 60 * np.cos((x - 1000) / 100), True),
    ],
    ids=["8.5 degrees", "11 degrees", "low waves", "high waves"],
)
def test_complex_terrain_is_warned_of(ground, expected, tmp_path):
    turbine, warned = checked(tmp_path, {"turbines.iec_class": "IA"}, ground)
    assert turbine.complex_terrain == ("terrain is complex at T01" in warned) == expected
