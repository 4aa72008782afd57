"""The title block, papers, scales, money and languages of the sheets."""

import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from babel.messages import pofile
from PIL import Image
from pypdf import PdfReader

from gisfarm.cli.app import main
from gisfarm.core.errors import InputError
from gisfarm.core.language import digits, tr, tr_count, translating
from gisfarm.core.notes import Notes
from gisfarm.outputs import origin
from gisfarm.outputs.drawing import with_drawing
from gisfarm.outputs.geopackage import read_design
from gisfarm.outputs.maps import write_map
from gisfarm.outputs.maps.frame import MapFrame, tiles_for
from gisfarm.outputs.maps.writing import draw_sheet, drawing
from gisfarm.readers.languages import CATALOGUES, parse_catalogue, shipped_language
from tests.impacts.farms import evaluated, points
from tests.outputs.fixtures import X, Y, invented_design
from tests.outputs.sheets import bare, changed, page_texts, pixels_of, texts_of
from tests.site.saving import save

TITLE = {"client": "Wind & Co <$x$>", "number": "WF-001", "revision": 2, "drawn_by": "AB", "checked_by": "CD"}
FRENCH = 'msgid ""\nmsgstr "Language: fr\\n"\n\nmsgid "Site layout"\nmsgstr "Plan d\'implantation é"\n'


def flat():
    return replace(invented_design(), _rasters={})


def test_a_result_keeps_its_title_block_logo_language_and_place_names(tmp_path):
    (project := tmp_path / "project").mkdir()
    Image.new("RGB", (300, 100), (0, 200, 0)).save(project / "logo.jpg")
    (project / "fr.po").write_text(FRENCH, "cp1252")
    places = save(points([(700, 1200), (900_000, 0)], name=["Nearby", "Far"]), project / "places.gpkg")
    files = {"logo": "logo.jpg", "language": "fr.po", "place_names": places, "credits": "Invented survey"}
    evaluated(project, {"drawing": TITLE | files}, [(200, 1000), (1200, 1400)], False).write(tmp_path / "farm.gpkg")
    project.rename(tmp_path / "gone")
    design = read_design(tmp_path / "farm.gpkg")
    write_map(design, tmp_path / "map.pdf", paper="A4")
    (text,) = page_texts(tmp_path / "map.pdf")
    for wanted in (*TITLE.values(), "Data: Invented survey", "Nearby", "Plan d'implantation é", "Legend"):
        assert str(wanted) in text
    assert "by a model" not in text and list(design.layer("place_names")["name"]) == ["Nearby"]
    write_map(design, tmp_path / "map.png", paper="A4", dpi=100)
    green = np.argwhere(np.abs(pixels_of(tmp_path / "map.png") - (0, 200, 0)).max(axis=-1) < 5)
    assert np.ptp(green[:, 1]) / np.ptp(green[:, 0]) == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize(("paper", "far"), [("A4", (0, 9000)), ("letter", (9000, 0)), ("A0", (0, 9000))])
def test_a_full_title_block_stays_whole_and_in_its_panel(paper, far):
    long = {f"drawing.{key}": f"{key} " + "word " * 6 + "end" for key in ("client", "number", "drawn_by")}
    design = with_drawing(bare([(0, 0), far]), long | {"drawing.credits": "credit " * 70 + "last"}, Notes())
    with drawing(design):
        figure = draw_sheet(design, "layout", paper, [])
        beside = texts_of(figure)[1]
    boxes = shapely.buffer([box for _, box in beside], -0.15)
    assert shapely.STRtree(boxes).query(boxes, "intersects").shape[1] == len(boxes)
    assert shapely.box(8, 8, *figure.get_size_inches() * 25.4 - 8).contains(boxes).all()
    words = " ".join(text for text, _ in beside).split()
    assert (words.count("end"), words.count("last"), "Legend" in words) == (3, 1, True)


@pytest.mark.parametrize(("paper", "inches"), [("a0", (46.81, 33.11)), ("Letter", (11, 8.5)), ("tabloid", (17, 11))])
def test_papers_have_their_standard_sizes(tmp_path, paper, inches):
    write_map(bare([(0, 0), (9000, 0)]), tmp_path / "map.pdf", paper=paper)
    box = PdfReader(tmp_path / "map.pdf").pages[0].mediabox
    assert (box.width / 72, box.height / 72) == pytest.approx(inches, abs=0.01)


def test_the_set_has_one_scale_and_no_money_and_is_the_same_from_two_processes(tmp_path):
    line = shapely.LineString([(X + 2000, Y + 1800), (X + 42_000, Y + 1800)])
    design = changed(flat(), export_line=[{"connection": "tap", "circuits": 1, "geometry": line}])
    for processes in (1, 2):
        write_map(design, tmp_path / f"{processes}.pdf", "all", "A4", processes=processes)
    pages = page_texts(tmp_path / "1.pdf")
    assert pages == page_texts(tmp_path / "2.pdf")
    scales = [re.search("Scale 1:([0-9,]+)", page)[1] for page in pages]
    route = next(page for page in pages if "Export route" in page)
    assert "Tap on the grid line" in route and "km to the grid" not in route  # so its far end is on the map
    assert len({scale for scale, page in zip(scales[1:], pages[1:], strict=True) if page != route}) == 1
    assert not re.search("USD|[Cc]ost", " ".join(pages))


def test_the_flags_of_map(tmp_path):
    flat().write(tmp_path / "farm.gpkg")
    flags = "--money --language de --scale 40000 --set drawing.number=1.10 --set drawing.credits=Survey"
    with pytest.raises(SystemExit) as stop:
        main(["map", str(tmp_path / "farm.gpkg"), *flags.split()])
    (text,) = page_texts(tmp_path / "farm.pdf")
    assert stop.value.code == 0
    for wanted in ("53,20 USD/MWh", "Maßstab 1:40.000 bei A3", "1.10", "01.01.2026", "Daten: Survey", "Sprachmodell"):
        assert wanted in text


def test_a_site_that_does_not_fit_is_tiled_after_a_key_plan_and_empty_tiles_are_left_out(tmp_path):
    design = bare([(0, 0), (3000, 0), (0, 3000)])  # the map of A4 shows about 2 km at 1:10,000
    write_map(design, tmp_path / "map.pdf", paper="A4", scale=10_000)
    key, *tiles = page_texts(tmp_path / "map.pdf")
    assert key.startswith("1 2 3") and "Key plan" in key and "Part at 1:10,000" in key
    assert [re.findall(r"T00\d|part \w+|1:[\d,]+", tile) for tile in tiles] == [
        [name, f"part {tile}", "1:10,000"] for name, tile in (("T003", 1), ("T001", 2), ("T002", 3))
    ]
    with pytest.raises(InputError, match=r"too many.*1:20,000 fits on one page"):
        write_map(design, tmp_path / "map.pdf", paper="A4", scale=200)


@pytest.mark.parametrize("seed", range(10))
def test_tiles_cover_every_shape(seed):
    random = np.random.default_rng(seed)
    shapes = shapely.buffer(shapely.points(random.uniform(0, 9000, (6, 2))), random.uniform(1, 1500, 6))
    tiles = tiles_for(shapes, MapFrame("A3", True), random.uniform(8000, 40_000))
    assert shapely.union_all([shapely.box(*tile.ground_m) for tile in tiles]).covers(shapes).all()


def test_the_parts_of_a_sheet_have_the_same_classes(tmp_path):
    write_map(invented_design(), tmp_path / "map.pdf", "constraints", "A4", scale=15_000)
    classes = [re.findall(r"\d+ – \d+ kPa", page) for page in page_texts(tmp_path / "map.pdf")[1:]]
    assert len(classes) > 1 and classes[0] and all(each == classes[0] for each in classes)


def test_numbers_take_the_local_marks_and_names_do_not():
    with translating(shipped_language("de")):
        assert digits(1234.5, ",.1f") == "1.234,5"
        assert tr("Turbine {model}", model="V1.5 {x}") == "WEA V1.5 {x}"
    with translating(shipped_language("es-MX")):
        assert (digits(0.5), tr_count("{count} turbine", "{count} turbines", 2)) == ("0.5", "2 aerogeneradores")
    assert digits(1234.5, ",.1f") == "1,234.5"


def test_layer_titles_are_written_in_the_projects_language(tmp_path):
    design = origin.with_facts(flat(), {"project": '{"drawing": {"language": "es"}}'})
    design.write(tmp_path / "farm.gpkg")
    assert "Aerogeneradores" in origin.recorded(tmp_path / "farm.gpkg")["legend"]


@pytest.mark.parametrize("code", ["de", "es"])
def test_the_shipped_catalogues_are_filled_in_and_labelled(code):
    with (CATALOGUES / f"{code}.po").open("rb") as file:
        assert [message.id for message in pofile.read_po(file) if not any(message.string)] == []
    assert shipped_language(code).by_model


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FRENCH.replace("fr", "xx"), "names no known language"),
        (FRENCH.replace("Language: fr", "Project: x"), "names no known language"),
        (FRENCH + 'msgid "Data: {credits}"\nmsgstr "{credit.x}"', r"line 6: the English has no field \{credit.x\}"),
        (FRENCH + 'msgid "Data: {credits}"\nmsgstr "Données"', r"the field \{credits\} is missing"),
        (FRENCH + 'msgid "Data: {credits}"\nmsgstr "{credits"', "a brace is not closed"),
        (FRENCH + 'msgid "Legend"\nmsgstr "Légende', "line 7"),
    ],
)
def test_a_faulty_catalogue_is_refused_by_its_line(text, message):
    with pytest.raises(InputError, match=message):
        parse_catalogue(text, "own.po")


@pytest.mark.parametrize(
    ("key", "name", "content", "message"),
    [
        ("language", "tlh", None, "no catalogue for the language 'tlh'. Choose from en, de, es"),
        ("language", "absent.po", None, "absent.po"),
        ("logo", "absent.png", None, "drawing.logo: .*absent.png does not exist"),
        ("logo", "logo.png", b"words", "drawing.logo: logo.png: it is not a picture"),
        ("logo", "logo.svg", b"<svg/>", "vector drawing.*PNG or JPEG"),
        ("logo", "cut.png", "half", "cut.png: the picture cannot be read"),
        ("clinet", "x", None, "Did you mean drawing.client"),
    ],
)
def test_bad_settings_name_their_cause(tmp_path, monkeypatch, key, name, content, message):
    monkeypatch.chdir(tmp_path)
    if content == "half":
        Image.effect_noise((99, 99), 50).save(name)
        content = (tmp_path / name).read_bytes()[:2000]
    if content:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        write_map(bare([(0, 0)]), tmp_path / "map.pdf", overrides={f"drawing.{key}": name})
    assert not (tmp_path / "map.pdf").exists()
