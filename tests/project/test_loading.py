import pytest

from gisfarm import InputError, load_project
from gisfarm.project.loading import parse_value

TEXT = """
name = "Wągrowiec"
[site]
boundary = "gis/boundary.shp"
[wind]
table = { path = "wind.csv" }
[[turbines]]
name = "V112-3.0"
curve = "a.wtg"
[[turbines]]
name = "small"
curve = "b.wtg"
[layout]
count = 12
[roads]
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "project.toml").write_text(TEXT, "utf-8")
    return tmp_path / "project.toml"


def test_paths_are_relative_to_the_file_and_empty_tables_switch_stages_on(path):
    project = load_project(path)
    assert project.site.boundary.path == path.parent / "gis/boundary.shp"
    assert project.layout.count == (12, 12)
    assert project.roads.max_grade_pct == 10
    assert project.collector is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_the_file_reads_as_windows_saves_it(path, encoding, line_end):
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert load_project(path).name == "Wągrowiec"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"layout.cuont": 3}, "unknown key layout.cuont. Did you mean layout.count?"),
        ({"site.count": 3}, "Did you mean layout.count?"),
        ({"layuot.count": 3}, "Did you mean layout?"),
        ({"site.boundary.layr": "a"}, "Did you mean site.boundary.layer?"),
        ({"layout.count": [9, 3]}, "write [3, 9]"),
        ({"layout.count": 2.5}, "whole number"),
        ({"layout.count": 0}, "greater than or equal to 1"),
        ({"layout.method": "best"}, "'auto', 'ica'"),
        ({"layout.downwind_spacing_d": 2}, "less than min_spacing_d"),
        ({"roads.max_grade_pct": True}, "not true or false"),
        ({"roads.max_grade_pct": float("nan")}, "finite"),
        ({"turbines.small.name": "V112-3.0"}, "two [[turbines]] are named 'V112-3.0'"),
        ({"turbines": {"name": "a"}}, "[[turbines]]"),
        ({"turbines.hub_height_m": 90}, "0 (V112-3.0), 1 (small)"),
        ({"layout.count.most": 3}, "a value, not a table"),
        ({"substation.location": [1, 2, 3]}, "substation.location"),
    ],
)
def test_a_bad_setting_is_named_with_its_fix(path, overrides, message):
    with pytest.raises(InputError) as caught:
        load_project(path, overrides)
    assert message in str(caught.value)


def test_every_problem_is_listed_at_once(path):
    with pytest.raises(InputError) as caught:
        load_project(path, {"nmae": "a", "roads.max_grade_pct": -1, "wake.model": "park"})
    assert len(caught.value.problems) == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'name = "W\xb9growiec"', "line 1 is not UTF-8"),
        (b'crs = "C:\\Users\\gis"', "single quotes"),
        (b"[site\n", "line 1"),
        (b"", "wind is required"),
    ],
)
def test_a_broken_file_is_explained(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_project(path)


def test_overrides_pick_entries_by_name_or_position(path):
    overrides = {"turbines.V112-3.0.cost": 5, "turbines.1.cost": 7, "site.boundary.layer": "a"}
    project = load_project(path, overrides)
    assert [turbine.cost for turbine in project.turbines] == [5, 7]
    assert project.site.boundary.layer == "a"
    project = load_project(path, {"turbines": "small", "turbines.hub_height_m": 90})
    assert [(t.name, t.hub_height_m) for t in project.turbines] == [("small", 90)]


def test_typed_values_are_toml_or_text():
    assert [parse_value(text) for text in ("3", "[8, 12]", "ica", "false", "a b.shp")] == [
        3,
        [8, 12],
        "ica",
        False,
        "a b.shp",
    ]
