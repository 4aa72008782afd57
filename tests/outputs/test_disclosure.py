"""Every column, figure and project key is known to be either private or fit to share."""

import re

import pytest

from gisfarm.outputs.layers import disclosure as rules
from gisfarm.outputs.layers.catalogue import LAYERS, RASTERS
from gisfarm.project.base import tables_in
from gisfarm.project.schema import Project
from tests.support import ROOT

ADVICE = "These are withheld from all but the owner. Class them in gisfarm/outputs/layers/disclosure.py"


def project_keys(schema):
    """The keys that hold values, outside the sources and the private tables."""
    for key, field in schema.model_fields.items():
        inner = list(tables_in(field.annotation))
        if not inner and field.annotation not in (bool, bool | None):
            assert "Path" not in str(field.annotation) or key == "language" or rules.disclosure(key) != "shared", key
            yield key
        for table in inner if rules.disclosure(key) != "private" else ():
            yield from () if "path" in table.model_fields else project_keys(table)


def test_every_column_and_raster_is_classed():
    shared = [layer for layer in LAYERS.values() if not rules.is_about_money(layer) and layer.name not in rules.RECORDS]
    unknown = {c.name for layer in shared for c in layer.columns if rules.column_disclosure(c) == "unknown"}
    assert not unknown | set(RASTERS) - set(rules.SHARED_RASTERS), ADVICE


def test_every_figure_is_classed():
    sources = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "gisfarm/outputs/rows").glob("*.py"))
    keys = re.findall(r'"([^"\n]+)"(?:\] =|:) Figure\(', sources)
    assert {"capex", "turbine_count", "max_noise_dba"} <= set(keys)
    assert not {key for key in keys if rules.disclosure(key) == "unknown"}, ADVICE


def test_every_project_key_is_classed():
    assert not {key for key in project_keys(Project) if rules.disclosure(key) == "unknown"}, ADVICE


def test_nothing_that_is_described_as_money_is_shared():
    for layer in (layer for layer in LAYERS.values() if not rules.is_about_money(layer)):
        for column in layer.columns:
            if column.type == "real" and re.match(r"(?i)(its |the )?(cost|price|revenue|rent)\b", column.meaning):
                assert rules.column_disclosure(column) == "private", (layer.name, column.name)


@pytest.mark.parametrize("name", ["capture_price_per_mwh", "equity_irr_pct", "tower_per_m3", "loss_value", "fee"])
def test_a_unit_at_the_end_or_a_new_word_does_not_get_money_through(name):
    assert rules.disclosure(name) != "shared"
