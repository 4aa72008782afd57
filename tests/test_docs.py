"""The docs stay true to the product."""

import re
import shutil

import pytest

import gisfarm
from scripts.make_reference import pages
from tests.support import ROOT


def test_the_reference_pages_match_the_schemas():
    for path, text in pages().items():
        assert path.read_text("utf-8") == text, "run python -m scripts.make_reference"


def test_the_readmes_links_lead_somewhere():
    """MkDocs checks the links in docs/, but does not see the README."""
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", (ROOT / "README.md").read_text("utf-8")):
        assert (ROOT / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (ROOT / target).read_text("utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


def test_the_public_names_are_the_documented_ones():
    page = (ROOT / "docs/python-reference.md").read_text("utf-8")
    names = re.findall(r"^::: gisfarm\.(\w+)", page, re.MULTILINE)
    assert set(names) == set(gisfarm.__all__) - {"__version__"}
    assert all(getattr(gisfarm, name).__doc__ for name in names)


def test_the_python_example_does_what_its_page_says(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL)
    made = {}
    exec("\n".join(blocks), made)
    farm = made["farm"]
    assert len(farm.turbines) == 6 and farm.violations.empty
    assert "spacing" in set(made["checked"].violations["rule"])
    assert made["saved"].summary["net_mwh"] == pytest.approx(farm.summary["net_mwh"])
    assert made["worn"]["waked_mwh"].sum() == pytest.approx(0.98 * farm.summary["waked_mwh"], rel=1e-3)


def test_no_folder_hides_a_public_name():
    """Importing `gisfarm/design/` would replace the function `gisfarm.design`."""
    assert not {path.stem for path in (ROOT / "gisfarm").iterdir()} & set(gisfarm.__all__)
