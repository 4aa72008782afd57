"""Invented borehole logs, read at the holes themselves."""

import numpy as np
import pytest

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.site import SoilSettings
from gisfarm.project.sources import Source
from gisfarm.readers.site.soil import read_bearing
from tests.readers.samples import AGS, EXTENT
from tests.site.sites import said

A, B = "A,499400,5600300", "B,500600,5600450"
HOLES = np.array([(499_400.0, 5_600_300), (500_600, 5_600_450)])


@pytest.fixture
def read(tmp_path):
    def at_holes(text, notes=None, options=None, **settings):
        (path := tmp_path / ("a.ags" if "GROUP" in text else "a.csv")).write_text(text)
        source = Source(path=path, crs="EPSG:32632", **options or {})
        return read_bearing(source, SoilSettings(**settings), EXTENT, notes or Notes()).at(HOLES).round(1).tolist()

    return at_holes


def test_a_log_counts_at_founding_depth(read):
    log = f"hole,x,y,depth (ft),bearing (kPa)\n{A},3,60\n,,,9,300\n,,,12,>400\n{B},5,200\nB,,,15,250-300\n,,,30,90\n"
    assert read(log) == [60, 90]
    assert read(log, notes := Notes(), founding_depth_m=3) == [300, 200]
    assert "1 holes have much weaker ground below" in said(notes)
    assert read(log, options={"where": "depth > 10"}) == [400, 90]


def test_layers_have_a_top_and_a_base(read):
    assert read(f"hole,x,y,depth,qa_kpa\n{A},0-3,50\n{A},3-8,300\n{B},0-4,80\n{B},4-8,300\n", founding_depth_m=3) == [
        300,
        80,
    ]


def test_a_new_hole_without_coordinates_is_not_taken_for_the_one_above(read):
    with pytest.raises(InputError, match="line 4: 'x' is empty"):
        read(f"hole,x,y,bearing\n{A},200\n{B},300\nC,,,50\n")


def test_ags_gives_strata_and_tests(read):
    assert read(AGS, classes={"peat": 30, "sand": 250}, founding_depth_m=3) == [250, 30]
    assert read(AGS, notes := Notes(), method="meyerhof-spt", founding_depth_m=3) == [8 * 25, 8 * 15]
    assert "Meyerhof 1956" in said(notes) and "the layer 'GEOL'" in said(notes, "info")
    with pytest.raises(InputError, match="AGS4 holds strata and tests"):
        read(AGS)


def test_cone_resistance_is_converted_only_on_request(read):
    log = f"cpt,x,y,depth,qc (MPa)\n{A},4,10\n{A},5,14\n{B},4,5\n"
    for options in (None, {"field": "qc (MPa)"}):
        with pytest.raises(InputError, match="cone resistance, which is not bearing capacity"):
            read(log, options=options)
    assert read(log, method="meyerhof-cpt") == [240, 100]


def test_the_name_the_unit_and_the_values_must_agree(read):
    assert read(f"hole,x,y,Bearing,Safe bearing capacity (MPa)\n{A},90,0.4\n{B},270,0.1\n") == [400, 100]
    with pytest.raises(InputError, match="could each be"):
        read(f"hole,x,y,Bearing,Allowed load (kPa)\n{A},90,400\n{B},270,100\n")
    with pytest.raises(InputError, match="may be the direction of the hole"):
        read(f"hole,x,y,Dip,Bearing\n{A},-80,90\n{B},-85,270\n")


def test_a_unit_is_heard_in_the_title_or_is_said_to_be_assumed(read):
    rows = f"hole,x,y,bearing\n{A},4000\n{B},2000\n"
    assert read("Allowable pressures in psf\n" + rows) == [191.5, 95.8]
    notes = Notes()
    assert read("Borings in Somerset County PA\n" + rows, notes) == [4000, 2000]
    assert "taken as kPa" in said(notes, "info")
    read(rows.replace("4000", "40000").replace("bearing", "bearing_kpa"), notes)
    assert "outside what ground bears" in said(notes)
