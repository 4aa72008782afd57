import re
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from gisfarm.core.errors import InputError
from gisfarm.geo.surface import Grid
from gisfarm.outputs import palette
from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.maps import labels, write_map
from gisfarm.outputs.maps.frame import PAPERS_MM, MapFrame, frame_for
from gisfarm.outputs.maps.furniture import north_in_words
from gisfarm.outputs.maps.lettering import width_mm, wrapped
from gisfarm.outputs.maps.writing import draw_sheet, drawing, sheets_of
from gisfarm.outputs.result import table
from tests.outputs.fixtures import AWKWARD, CRS, X, Y, invented_design
from tests.outputs.sheets import bare, changed, texts_of


def titled(name):
    return changed(bare([(0, 0), (900, 0)]), provenance=[{"key": "name", "value": name}])


def lettered(design, sheet="layout", paper="A4"):
    """Each text on the map, and each beside it, with its box in mm as matplotlib draws it; and the warnings."""
    with drawing(design) as warnings:
        on_map, beside = texts_of(draw_sheet(design, sheet, paper, warnings))
    return on_map, beside, warnings


def collisions(texts):
    boxes = shapely.buffer([box for _, box in texts], -0.1)
    pairs = shapely.STRtree(boxes).query(boxes, "intersects").T
    return [(texts[i][0], texts[j][0]) for i, j in pairs if i < j]


def test_all_sheets_make_one_pdf_on_the_chosen_paper(tmp_path):
    written = write_map(invented_design(), tmp_path / "map.pdf", "all", "a3")
    pages = re.findall(rb"/MediaBox \[ 0 0 ([\d.]+) ([\d.]+) \]", (tmp_path / "map.pdf").read_bytes())
    assert written == ([tmp_path / "map.pdf"], [])
    assert [sorted(round(float(side) * 25.4 / 72) for side in page) for page in pages] == [[297, 420]] * 7


def test_all_sheets_as_pictures_are_a_file_each(tmp_path):
    written = write_map(bare([(0, 0)]), tmp_path / "map.png", "all", "A4", dpi=50)
    assert (
        sorted(tmp_path.iterdir())
        == written.paths
        == [tmp_path / f"map-{n}.png" for n in ("layout", "location", "wake")]
    )


def test_the_printed_scale_is_true_on_paper(tmp_path):
    design = bare([(0, 0), (3000, 1000)])
    write_map(design, tmp_path / "map.png", "wake", "A4", dpi=254)
    pixels = np.asarray(Image.open(tmp_path / "map.png").convert("RGB"))
    left = int(10 * frame_for(design, "A4").panel_mm[0])
    first, second = (
        np.argwhere((pixels[:, :left] == tuple(bytes.fromhex(colour[1:]))).all(axis=-1)).mean(axis=0) / 10
        for colour in (palette.WAKE_LOSS[0], palette.WAKE_LOSS[-1])
    )
    assert "Scale 1:20,000 on A4" in dict(lettered(design, "wake")[1])
    assert second - first == pytest.approx([-50, 150], abs=0.1)


def test_the_scale_bar_and_grid_agree_with_the_scale():
    beside = dict(lettered(bare([(0, 0), (3000, 1000)]))[1])
    assert beside["400"].centroid.x - beside["0"].centroid.x == pytest.approx(20, abs=0.1)
    assert beside["652 000 m E"].centroid.x - beside["651 000 m E"].centroid.x == pytest.approx(50, abs=0.1)


@given(st.floats(0, 2e5), st.floats(0, 2e5), st.sampled_from(list(PAPERS_MM)), st.booleans())
@settings(derandomize=True, deadline=None)
def test_any_extent_fits_at_a_round_scale(width, height, paper, landscape):
    bounds = X, Y, X + width, Y + height
    frame = MapFrame(paper, landscape).fitted(shapely.box(*bounds))
    assert (np.subtract(frame.ground_m, bounds) * [-1, -1, 1, 1] > 0).all()
    assert re.fullmatch("(1|125|15|2|25|3|35|4|5|6|7|75|8)0+", f"{frame.scale:.0f}")


def test_the_paper_turns_to_suit_the_farm():
    assert frame_for(bare([(0, 0), (9000, 500)]), "A3").landscape
    assert not frame_for(bare([(0, 0), (500, 9000)]), "A3").landscape


def test_a_long_export_line_runs_off_the_map_and_says_where_it_goes():
    line = shapely.LineString([(X + 2000, Y + 1800), (X + 42_000, Y + 1800)])
    far = changed(invented_design(), export_line=[{"connection": "substation", "circuits": 1, "geometry": line}])
    on_map, beside, _ = lettered(far)
    assert frame_for(far, "A4").scale <= frame_for(invented_design(), "A4").scale
    assert "40.0 km to the grid substation" in dict(on_map)
    assert "This sheet in the whole scheme" in dict(beside)


def test_slopes_that_face_north_west_are_lit(tmp_path):
    east, south = np.meshgrid(np.arange(-100, 100), np.arange(-100, 100))
    hill = Grid(300 - 5 * np.hypot(east, south), X - 5000, Y + 5000, 50)
    design = replace(bare([(-2000, -1000), (2000, 1000)]), _rasters={"terrain": hill})
    write_map(design, tmp_path / "map.png", "wake", "A4", dpi=127)
    grey = np.asarray(Image.open(tmp_path / "map.png").convert("L"))[::-1]
    places = frame_for(design, "A4").to_paper(shapely.points([(X - 700, Y + 700), (X + 700, Y - 700)]))
    north_west, south_east = (int(grey[int(5 * place.y), int(5 * place.x)]) for place in places)
    assert north_west > south_east + 20


@pytest.mark.parametrize(("sheet", "paper"), [("layout", "A4"), ("wake", "A3")])
def test_every_turbine_of_a_large_farm_is_labelled_and_no_labels_collide(sheet, paper):
    rows = np.stack(np.meshgrid(np.arange(17) * 420.0, np.arange(10) * 1300.0), axis=-1).reshape(-1, 2)
    design = bare(rows + np.random.default_rng(1).uniform(-90, 90, rows.shape))
    on_map, beside, warnings = lettered(design, sheet, paper)
    turbines = frame_for(design, paper).to_paper(design.turbines.union_all())
    assert set(design.turbines["turbine_id"]) <= set(dict(on_map))
    assert (warnings, collisions(on_map + beside)) == ([], [])
    assert min(box.distance(turbines) for _, box in on_map) > 0.5


def test_labels_with_no_room_are_left_out_and_counted():
    crowd = np.random.default_rng(2).uniform(0, 600, (90, 2))
    on_map, beside, warnings = lettered(bare([*crowd, (30_000, 0)]))
    assert collisions(on_map) == []
    assert f"no room for {91 - len(on_map)} of its labels" in warnings[0]
    assert f"Labels left out for lack of room: {91 - len(on_map)}" in dict(beside)


@pytest.mark.parametrize("seed", range(5))
def test_placed_labels_keep_off_each_other_the_symbols_and_the_leaders(seed):
    random = np.random.default_rng(seed)
    points = shapely.points(random.uniform(0, 50, (60, 2)))
    symbols = shapely.buffer(points, 1)
    wanted = [labels.beside(point, 1, (random.uniform(3, 9), 2)) for point in points]
    placed = [spot for spot in labels.Placer((0, 0, 50, 50), symbols, []).place(wanted) if spot]
    boxes = shapely.STRtree([spot.box for spot in placed])
    leaders = shapely.buffer([spot.leader for spot in placed if spot.leader], 0.01)
    assert len(placed) > 30
    assert boxes.query(boxes.geometries, "intersects").shape[1] == len(placed)
    assert boxes.query(symbols, "intersects").size == 0
    assert boxes.query(leaders, "intersects").shape[1] == len(leaders)  # each meets only its own
    assert shapely.box(0, 0, 50, 50).contains(boxes.geometries).all()


@pytest.mark.parametrize("paper", ["A4", "A3"])
def test_an_overfull_panel_is_cut_short_and_stays_on_the_page(paper):
    names = [f"Rule {i}, " + "with a long name " * 5 for i in range(60)]
    denied = [{"name": name, "area_km2": 1, "geometry": shapely.box(X, Y + 500, X + 99, Y + 599)} for name in names]
    design = changed(invented_design(), constraints=denied, provenance=[{"key": "name", "value": "Far " * 60}])
    _, beside, _ = lettered(replace(design, _rasters={}), "constraints", paper)
    panel = shapely.box(*frame_for(design, paper).panel_mm)
    assert collisions(beside) == []
    assert all(panel.contains(box) for text, box in beside if not text.endswith((" m E", " m N")))
    assert "and more, for which there is no room" in dict(beside)


def test_the_roads_legend_adds_up_each_grade_and_singles_out_what_is_too_steep():
    grades = {0.0: 1000, 2.0: 500, 9.0: 2200, 10.04: 100, 12.0: 700}
    line = shapely.LineString([(X, Y), (X + 500, Y)])
    roads = [
        {"road_id": "R", "max_grade_pct": g, "length_m": m, "crossings": 0, "geometry": line} for g, m in grades.items()
    ]
    texts = [text for text, _ in lettered(changed(invented_design(), roads=roads), "roads")[1]]
    lengths = [texts[texts.index(name) - 1] for name in ("0 – 2 %", "8 – 10 %", "Over 10 %")]
    assert lengths == ["1.5 km", "2.3 km", "0.7 km"]


def test_awkward_names_stay_text(tmp_path):
    design = replace(invented_design([*AWKWARD[:5], r"$\frac{$"]), _rasters={})
    assert set(design.turbines["turbine_id"]) <= set(dict(lettered(design, "electrical")[0]))
    assert write_map(design, tmp_path / "map.svg").warnings == []
    assert not [e for e in ElementTree.parse(tmp_path / "map.svg").iter() if e.tag.endswith("}b")]


def test_persian_letters_are_joined():
    with drawing(titled("ببببب")) as warnings:
        joined, apart = width_mm("ببببب", 10), 5 * width_mm("ب", 10)
    assert warnings == []
    assert joined < 0.7 * apart


def test_letters_in_no_font_get_one_warning(tmp_path):
    (warning,) = write_map(titled("Farm \U0010fffd"), tmp_path / "map.pdf", "all").warnings
    assert "No installed font has the characters \U0010fffd" in warning


def test_long_text_breaks_at_spaces_and_ends_in_an_ellipsis():
    lines = wrapped("one two three\nfour five six seven eight nine ten", 10, 25)
    assert lines[0] == "one two three" and lines[1].endswith("…")
    assert max(width_mm(line, 10) for line in lines) <= 25


def test_the_users_matplotlib_settings_change_nothing(tmp_path):
    write_map(titled("Farm"), tmp_path / "a.png", dpi=50)
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "figure.facecolor": "black"}):
        write_map(titled("Farm"), tmp_path / "b.png", dpi=50)
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()


def test_grid_north_is_told_from_true_north():
    # Two degrees east of the zone's meridian at 52° N: 2 sin 52° = 1.58°.
    xy = pyproj.Transformer.from_crs(4326, CRS, always_xy=True).transform(17, 52)
    assert north_in_words(CRS, xy) == "Grid north, 1.6° east of true north"


def test_a_site_without_turbines_has_its_constraints_drawn():
    design = invented_design()
    site = {name: rows for name, rows in design.layers.items() if name in ("boundary", "buildable_area")}
    checked = Design(site | {"turbines": design.turbines[:0]})
    assert sheets_of(checked) == ["location", "layout", "constraints"]
    # 4 by 3.5 km, less a swamp of 800 by 600 m with 100 m round it.
    assert {"14.00", "13.21", "Buildable land"} <= set(dict(lettered(checked, "constraints")[1]))


def test_features_added_in_a_gis_without_their_attributes_are_drawn(tmp_path):
    design = replace(invented_design(), _rasters={})
    blank = table("turbines", [{"geometry": shapely.Point(X + 900, Y + 3500)}, {"geometry": None}], CRS)
    edited = replace(design, layers={**design.layers, "turbines": pd.concat([design.turbines, blank])})
    assert write_map(edited, tmp_path / "map.pdf", "all").warnings == []


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("map.jpg", {}, "must end in .pdf, .png or .svg"),
        ("map.pdf", {"paper": "B5"}, "Choose from A4, A3, A2"),
        ("map.pdf", {"sheet": "birds"}, "Choose from location, layout"),
        ("map.pdf", {"sheet": "roads"}, r"needs \[roads\].*Its sheets are: location, layout, wake"),
        ("absent/map.pdf", {}, "There is no folder"),
    ],
)
def test_bad_requests_say_what_would_do(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        write_map(bare([(0, 0)]), tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []
