import numpy as np

from gisfarm.impacts.standing import flicker_standing, noise_standing, worst_standing
from tests.impacts.farms import evaluated, homes


def test_noise_is_judged_by_the_worse_of_night_and_day():
    night, night_limit = [38, 39.5, 40.004, 40.01, 38, 60], [40, 40, 40, 40, 45, np.nan]
    day, day_limit = [np.nan] * 4 + [44, 60], [np.nan] * 4 + [42, np.nan]
    found = noise_standing(night, night_limit, day, day_limit)
    assert list(found) == ["within", "near", "near", "over", "over", None]


def test_flicker_is_over_only_after_the_shutdowns():
    hours, minutes = [10, 23, 50, 50, 10, np.nan], [10, 10, 10, 10, 31, np.nan]
    left_hours = [10, 23, 5, 31, np.nan, np.nan]
    found = flicker_standing(hours, minutes, 30, 30, left_hours)
    assert list(found) == ["within", "near", "near", "over", "over", None]


def test_the_worst_standing_counts():
    found = worst_standing(["within", "near", None, None], ["over", "within", "within", None])
    assert list(found) == ["over", "near", "within", None]


def test_the_homes_that_are_over_are_those_with_a_violation(tmp_path):
    settings = homes(tmp_path, [(1000, 1150), (1400, 1000), (-2000, -2000)]) | {"noise": {"limit_dba": 44}}
    farm = evaluated(tmp_path, settings | {"flicker": {}}, [(1000, 1000)])
    found = farm.layer("homes").set_index("home_id")
    for rule in ("noise", "flicker"):
        broken = set(farm.violations.subject_id[farm.violations.rule == rule])
        assert broken and broken == set(found.index[found[f"{rule}_standing"] == "over"])
    assert list(found.standing) == ["over", "over", "within"]
