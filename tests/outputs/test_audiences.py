"""What goes to others than the owner, searched byte by byte."""

import base64
import io
import json
import re
import shutil
import sqlite3
import struct
import subprocess
import zipfile
from contextlib import closing
from dataclasses import replace

import pytest
from PIL import Image

from gisfarm.core.errors import InputError
from gisfarm.outputs import origin
from gisfarm.outputs.audiences import for_audience
from gisfarm.outputs.drawing import logo_of
from gisfarm.outputs.exports import write_export
from gisfarm.outputs.exports.writing import FORMATS
from gisfarm.outputs.geopackage import read_design
from gisfarm.outputs.qgis import stored
from gisfarm.outputs.report import page, write_report
from gisfarm.outputs.result import table
from tests.outputs.fixtures import FROZEN

OWNERS, FOLDER = ("Quaxenberg", "Zwirbelmüller"), "secret-client"
_PICTURE = io.BytesIO()
Image.new("RGB", (3, 1)).save(_PICTURE, "png")
LOGO = base64.b64encode(_PICTURE.getvalue()).decode()


@pytest.fixture(scope="module")
def design():
    """A frozen result with every stage, which names its owners, a folder and a sum wherever a user could put them."""
    design = read_design(FROZEN / "68ec4fc" / "result.gpkg")
    layers, facts = dict(design.layers), design.provenance
    for name in ("parcels", "land_take"):
        layers[name] = layers[name].assign(owner=[OWNERS[i % 2] for i in range(len(layers[name]))])
    layers["homes"] = layers["homes"].assign(home_id=[f"{OWNERS[0]}'s farm {i}" for i in range(len(layers["homes"]))])
    layers["turbines"] = layers["turbines"].assign(lease=7_654_321.5, landlord=OWNERS[1])
    said = f"/home/{FOLDER}/wind.csv costs 7,654,321 {facts['currency']}, says {OWNERS[1]}."
    notes = [{"level": level, "subject": "wind.series", "message": said} for level in ("info", "warning")]
    layers["notes"] = table("notes", notes, design.crs)
    layers["drawing_files"] = table("drawing_files", [{"name": "logo.png", "content": LOGO}], design.crs)
    project = json.loads(facts["project"])
    project["site"]["parcels"] = {"path": f"../{FOLDER}/parcels.shp", "where": f"owner = '{OWNERS[0]}'"}
    project["roads"]["toll"] = 7_654_321.5  # a key that nobody has classed
    project["drawing"] = {"client": OWNERS[1].upper(), "basemap": {"path": f"/home/{FOLDER}/map.tif"}}
    facts |= {"project": json.dumps(project), "project_file": f"../{FOLDER}/a.toml", f"sha256:{FOLDER}/b.csv": "0"}
    facts |= {"sha256:logo.png": "1", "overrides": json.dumps({"costs.fixed_cost": 7_654_321.5})}
    return origin.with_facts(replace(design, layers=layers), facts)


@pytest.fixture
def no_pictures(monkeypatch):
    """The sheets are slow to draw, and their pixels cannot be searched."""
    monkeypatch.setattr(page, "pictures", lambda *_: {})


def sums_of_money(design):
    """The largest sums of each column, as stored and as text. Round ones could be anything."""
    figures = design.layer("summary")
    sums = {7_654_321.5, *figures["value"][figures["unit"].str.contains(design.provenance["currency"])]}
    for rows in design.layers.values():
        sums |= {value for name in rows if re.search("cost|_value", name) for value in rows[name].nlargest(2)}
    sums = {float(value) for value in sums if value % 1}
    spelt = {form.format(value) for value in sums if abs(value) > 1e5 for form in ("{:,.0f}", "{:.2f}")}
    spelt |= {repr(value)[:11] for value in sums if len(repr(value)) > 11}
    return {text.encode() for text in spelt} | {struct.pack(f"{order}d", value) for value in sums for order in "<>"}


def unpacked(content):
    """The bytes of a file, and of all that is packed inside it."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return content + b"".join(name.encode() + unpacked(archive.read(name)) for name in archive.namelist())


def every_byte(path):
    content = unpacked(path.read_bytes())
    if path.suffix == ".gpkg":
        with closing(sqlite3.connect(path)) as database:
            content += b"".join(
                stored.unpack(*database.execute("SELECT content FROM qgis_projects").fetchone()).values()
            )
    return content


def leaks(design, folder):
    """What the files in the folder give away."""
    content = b"".join(map(every_byte, filter(lambda path: path.is_file(), folder.rglob("*"))))
    words = {"paths": (FOLDER, "curve.csv", "project.toml"), "owners": (*OWNERS, OWNERS[1].upper(), "Zwirbelm")}
    words["money"] = (f" {design.provenance['currency']}", "capex", "lcoe", "foundation_cost", "7654321", "7,654,321")
    found = {kind for kind, own in words.items() if any(word.encode() in content for word in own)}
    return found | ({"sums"} if any(amount in content for amount in sums_of_money(design)) else set())


def test_the_search_finds_everything_in_the_owners_copy(design, tmp_path):
    write_export(design, tmp_path / "all.gpkg")
    assert leaks(design, tmp_path) == {"paths", "owners", "money", "sums"}


def test_no_file_for_the_authority_has_money_paths_or_owners(design, tmp_path, no_pictures):
    for format in set(FORMATS) - {"wrg", "business-case"}:  # one has only wind, and the other is refused
        write_export(design, tmp_path / format, format, audience="authority")
    with pytest.raises(InputError, match="Only the owner's copy"):
        write_export(design, tmp_path / "cash", "business-case", audience="authority")
    write_report(design, tmp_path / "report.html", "authority")
    assert leaks(design, tmp_path) == set()
    copy = read_design(tmp_path / "gpkg" / "design.gpkg")
    assert copy.summary["net_mwh"] == design.summary["net_mwh"] and copy.turbines.geometry.equals(
        design.turbines.geometry
    )
    assert logo_of(copy) == base64.b64decode(LOGO)
    assert copy.layer("homes")["home_id"].is_unique and list(copy.layer("notes")["subject"]) == ["wind"]
    assert copy.layer("land_take")["permanent_m2"].tolist() == [design.layer("land_take")["permanent_m2"].sum()]


def test_the_contractor_gets_owners_and_quantities_but_no_money(design, tmp_path, no_pictures):
    write_export(design, tmp_path / "farm.xlsx", audience="contractor")
    write_report(design, tmp_path / "report.html", "contractor")
    assert leaks(design, tmp_path) == {"owners"}
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Bill of quantities" in text and "Access roads" in text and ">Cost <" not in text
    assert for_audience(design, "grid").costs.empty


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
def test_the_authoritys_pdf_places_the_critical_homes(design, tmp_path, no_pictures):
    pytest.importorskip("weasyprint")
    write_report(design, tmp_path / "report.pdf", "authority")
    subprocess.run(["pdftotext", tmp_path / "report.pdf"], check=True)
    assert leaks(design, tmp_path) == set()
    text = (tmp_path / "report.txt").read_text(encoding="utf-8")
    assert "The critical homes" in text and f"{design.layer('homes').geometry.x[0]:.0f}" in text


def test_a_copy_for_others_never_replaces_a_design_and_an_unknown_audience_is_refused(design, tmp_path):
    path = shutil.copy(FROZEN / "result.gpkg", tmp_path / "farm.gpkg")
    with pytest.raises(InputError, match="a copy for others does not replace"):
        write_export(design, path, audience="grid")
    with pytest.raises(InputError, match=r"no audience 'bank'\. Choose from owner, authority"):
        write_export(design, tmp_path / "farm.csv", audience="bank")
    assert path.read_bytes() == (FROZEN / "result.gpkg").read_bytes() and len(list(tmp_path.iterdir())) == 1
