import re

import numpy as np
import pytest

import gisfarm
from gisfarm.outputs.exports import write_export
from gisfarm.outputs.maps.writing import sheets_of
from gisfarm.outputs.report import write_report
from tests.impacts.farms import evaluated, homes, points
from tests.site.saving import save
from tests.site.sites import write_surface


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("impacts")
    (folder / "background.csv").write_text("speed_ms,night_dba,day_dba\n3,25,35\n12,38,50")
    settings = homes(folder, [(1550, 1000), (830, 1100), (0, 0)], home_id=["Mill <1>", "Lodge", "Far"])
    settings["site.elevation"] = write_surface(folder / "g.tif", lambda x, y: 200 + abs(x) / 20, 50, (-3000, 5000))
    settings["noise"] = {"limit_dba": 41, "background": "background.csv"}
    settings["flicker"] = {"remedy": "shutdown"}
    settings["visibility"] = {"radius_km": 3, "viewpoints": save(points([(0, 900)], name=["Inn"]), folder / "v.gpkg")}
    evaluated(folder, settings, [(1000, 600), (1000, 1000), (1000, 1400)], draft=False).write(folder / "farm.gpkg")
    return folder / "farm.gpkg"


def test_the_report_has_every_sheet_and_table(saved, tmp_path):
    farm = gisfarm.read_design(saved)
    assert {"noise", "flicker", "visibility", "hub-visibility"} <= set(sheets_of(farm))
    write_report(farm, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    tables = {"noise", "modes", "turbine_modes", "by_speed", "flicker", "stops", "calendar", "viewpoints"}
    assert tables <= set(re.findall(r'id="table-(\w+)"', page)) and 'id="figure-shutdowns"' in page
    for name in ("stops", "calendar"):
        totals = page.split(f'id="table-{name}"')[1].split("</table>")[0].split("Total")[1]
        assert f">{farm.summary['shutdown_hours']:.1f}<" in totals
    assert "Mill &lt;1&gt;" in page and "Lodge hears" in page


def test_the_turbines_shares_add_up_to_each_homes_noise_and_the_nearest_gives_most(saved):
    farm = gisfarm.read_design(saved)
    shares = farm.layer("noise_shares").groupby("home_id")
    for home in farm.layer("homes").itertuples():
        own = shares.get_group(home.home_id)
        assert 10 * np.log10((10 ** (own["noise_dba"] / 10)).sum()) == pytest.approx(home.noise_dba)
        assert own["share_pct"].sum() == pytest.approx(100)
        assert own.set_index("turbine_id")["share_pct"].idxmax() == home.nearest_turbine_id


def test_exported_turbines_keep_their_modes(saved, tmp_path):
    farm = gisfarm.read_design(saved)
    write_export(farm, tmp_path / "out.shp")
    project = gisfarm.load_project(saved.with_name("project.toml"), {"noise": {}, **homes(tmp_path, [(0, 0)])})
    again = gisfarm.evaluate(project, tmp_path / "out.shp")
    assert again.turbines.noise_mode.equals(farm.turbines.noise_mode) and again.summary["quiet_turbine_count"] > 0
