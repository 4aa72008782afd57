"""Whatever a file holds is used, or is listed as not used."""

import random
import shutil

import geopandas as gpd
import openpyxl
import pytest

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.model.inputs import load_inputs
from gisfarm.project.loading import load_project
from gisfarm.project.wind import Series
from gisfarm.readers.wind.series import read_record
from tests.readers import samples, winds
from tests.readers.samples import CURVE, SAMPLES, rows
from tests.readers.winds import turbine_type
from tests.site.sites import said
from tests.support import SAMPLE

STRAY_COLUMNS = {"remark": None, "site_status": "a status", "Quality flag": "a quality", "Spannung": "a voltage"}
STRAY_TITLES = {"Issued for the client": None, "Forces in kN/m2": "a unit", "Provisional figures": "a status"}
TABLES = [name for name in SAMPLES if name.endswith(".csv")]


def is_accounted_for(name, topic, notes):
    listed = any(note.message.startswith("Not used") and repr(name) in note.message for note in notes.entries)
    return listed and (f"{name!r} speaks of {topic}" in said(notes) if topic else repr(name) not in said(notes))


@pytest.mark.parametrize("name", TABLES)
def test_a_stray_column_and_title_in_any_table(tmp_path, monkeypatch, name):
    (text, read), rng, notes = SAMPLES[name], random.Random(name), Notes()
    for module in (samples, winds):
        monkeypatch.setattr(module, "Notes", lambda: notes)
    column, title = rng.choice(list(STRAY_COLUMNS)), rng.choice(list(STRAY_TITLES))
    if name in ("boreholes.csv", "logs.csv"):
        title = "Provisional figures"
    head, *lines = text.splitlines()
    cells = [f"{line},{'xy'[i % 2] * 2}" for i, line in enumerate(lines)]
    (tmp_path / name).write_text("\n".join([title, f"{head},{column}", *cells]))
    read(tmp_path / name)
    assert is_accounted_for(column, STRAY_COLUMNS[column], notes)
    assert is_accounted_for(title, STRAY_TITLES[title], notes)


def test_the_sample_with_a_stray_in_each_layer_and_table(tmp_path):
    folder, rng, strays = shutil.copytree(SAMPLE, tmp_path / "sample"), random.Random(0), []
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".geojson", ".shp", ".gpkg"):
            for layer in gpd.list_layers(path).name:
                strays.append(name := f"x{rng.randrange(10**6)}")
                gpd.read_file(path, layer=layer).assign(**{name: "a"}).to_file(path, layer=layer)
        elif path.suffix == ".csv":
            strays.append(name := f"Copy for {''.join(rng.choices('bcdfg', k=6))}")
            path.write_text(f"{name}\n{path.read_text()}")
    gpd.read_file(folder / "gis/river.geojson").to_file(folder / "gis/infrastructure.gpkg", layer="old_fences")
    load_inputs(load_project(folder / "project.toml", {"flow": None, "wind.location": None}), notes := Notes())
    assert [name for name in (*strays, "old_fences") if not is_accounted_for(name, None, notes)] == []
    assert "speaks of" not in said(notes)


def test_the_advice_ends_the_warning(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(
        rows("speed_ms,power_kw,ct,Data status", [*((*row, "final") for row in CURVE), (26, 9, 1, "draft")])
    )
    turbine_type(path, notes=(notes := Notes()))
    assert """where = "\\"Data status\\" = 'final'\"""" in said(notes) and 'unused = ["Data status"]' in said(notes)
    for option in ({"where": "\"Data status\" = 'final'"}, {"unused": ["Data status"]}):
        turbine_type({"path": path} | option, notes=(notes := Notes()))
        assert "speaks of" not in said(notes)


def test_sheets_are_accounted_for(tmp_path):
    book = openpyxl.Workbook()
    for row in [("speed", "power", "ct"), *CURVE]:
        book.active.append(row)
    book.create_sheet("Cover")
    book.create_sheet("Quiet modes")
    book.save(tmp_path / "a.xlsx")
    turbine_type(tmp_path / "a.xlsx", notes=(notes := Notes()))
    assert is_accounted_for("Cover", None, notes) and is_accounted_for("Quiet modes", "a mode", notes)


def speeds(path, header, line, notes=None):
    path.write_text(rows(header, [[f"2023-01-01 {hour:02}:00", line(hour)] for hour in range(4)]))
    return read_record(Series(path=path), notes or Notes()).anemometers[0].values.round(2).tolist()


@pytest.mark.parametrize("name", ['"Speed_Units(mph,kts)"', "Einh."])
def test_a_column_of_units_is_heard(tmp_path, name):
    assert speeds(tmp_path / "a.csv", f"time,Speed,{name},dir", lambda h: f"{10 * h},mph,90") == [0, 4.47, 8.94, 13.41]


def test_windpro_s_status_disables_readings_and_any_other_flag_is_a_warning(tmp_path):
    header = "time,MeanWindSpeedUID_80.0m|Mean wind speed,DirectionUID_80.0m,DataStatus_MeanWindSpeedUID_80.0m,QC"
    found = speeds(tmp_path / "a.txt", header, lambda h: f"{h + 4},90,{h == 2:d},{h % 2}", notes := Notes())
    assert str(found) == "[4.0, 5.0, nan, 7.0]" and "'QC' speaks of a quality" in said(notes)


@pytest.mark.parametrize(
    ("name", "text", "format"),
    [
        ("a.owtg", "<a/>", "Openwind"),
        ("a.json", "{}", "IEC 61400-16"),
        ("a.txt", '<?xml version="1.0"?>\n<a b="1" c="2"/>', "is XML"),
        ("a.grib", "GRIB", "GRIB"),
    ],
)
def test_a_known_format_is_named(tmp_path, name, text, format):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=format):
        turbine_type(tmp_path / name)
