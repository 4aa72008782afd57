"""An edition is a table of defaults. The rows here are invented."""

import json

import pytest

import gisfarm
from gisfarm.outputs import origin
from gisfarm.project import editions
from tests.outputs.fixtures import FROZEN

ROWS = {"wake.model": "gaussian", "roads.width_m": 5, "roads.max_grade_pct": 7, "flicker.limit_hours": 8}


def load(**overrides):
    return gisfarm.load_project(FROZEN / "project.toml", overrides)


def test_every_row_names_a_key_and_a_value_that_it_takes():
    for edition in editions.DEFAULTS:
        assert load(edition=edition, noise={}, flicker={}, visibility={}).edition == edition


def test_rows_fill_only_what_is_left_out_and_do_not_count_as_stated(monkeypatch):
    monkeypatch.setitem(editions.DEFAULTS, 2, ROWS | {"turbines.regulation": "stall"})
    first, second = load(), load(edition=2)
    assert (first.edition, first.wake.model, first.roads.width_m) == (1, "jensen", 6)
    assert (second.wake.model, second.roads.width_m, second.turbines[0].regulation) == ("gaussian", 5, "stall")
    assert second.roads.max_grade_pct == 10 and second.flicker is None
    assert origin.stated_keys(second) == ["edition", *origin.stated_keys(first)]
    assert json.loads(origin.project_facts(second)["project"])["wake"]["model"] == "gaussian"


def test_a_result_from_before_editions_is_of_edition_1():
    facts = origin.recorded(FROZEN / "result.gpkg")
    assert "edition" not in origin.changed_settings(facts, load()) | origin.changed_settings(facts, load(edition=1))
    assert origin.changed_settings(facts, load(edition=2))["edition"] == (1, 2)


@pytest.mark.parametrize("edition", [0, 3, "2", True, [2]])
def test_an_unknown_edition_is_refused(edition):
    with pytest.raises(gisfarm.InputError, match=r"project\.toml: edition: .* is not an edition .* Write 1 or 2"):
        load(edition=edition)
