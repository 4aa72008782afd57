"""The sheets for the authority: wirelines, noise and the location plan."""

import json

import numpy as np
import pytest
import shapely

from gisfarm.impacts.skylines import fields_of_view
from gisfarm.outputs import palette
from gisfarm.outputs.maps.sheets import SHEETS
from gisfarm.outputs.maps.wirelines import wireline_pages
from gisfarm.outputs.maps.writing import draw_sheet, drawing
from tests.impacts.farms import evaluated, points
from tests.outputs.fixtures import X, Y
from tests.outputs.sheets import bare, changed, pixels_of, texts_of
from tests.site.saving import save
from tests.site.sites import write_surface


def test_a_wirelines_tips_and_horizon_agree_with_a_hand_calculation(tmp_path):
    """The eye is 2 m over a plain, and looks east over a ridge 22 m high and 1,000 m away. Tips are 160 m high.

    The earth's curve lowers the ground by 0.87 d² / 12,742 km. So the ridge is at atan(19.93 / 1000) = 1.142° due
    east, and at atan(19.92 / 1064.2) = 1.073° on a bearing of 70°. A tip 3,000 m east is at atan(157.39 / 3000) =
    3.003°. One 4,500 m east and 900 m north is on a bearing of 78.69°, at atan(156.56 / 4589.1) = 1.954°.
    """
    ground = write_surface(tmp_path / "g.tif", lambda x, y: 100 + 22 * (abs(x + 1020) < 40), 20, (-3000, 3000))
    visibility = {"radius_km": 3, "viewpoints": save(points([(-2050, 1000)], name=["Plain"]), tmp_path / "views.gpkg")}
    farm = evaluated(tmp_path, {"site.elevation": ground, "visibility": visibility}, [(950, 1000), (2450, 1900)], False)
    ((_, page),) = wireline_pages(farm, "A4")
    with drawing(farm):
        figure = page((1, 1))
        beside = texts_of(figure)[1]
        figure.savefig(tmp_path / "view.png", dpi=254)
    pixels, labels = pixels_of(tmp_path / "view.png"), dict(beside)
    # The picture is read against its own scales. A label's box is centred on its tick, but for its descent.
    mm_per_deg = (labels["100°"].centroid.x - labels["70°"].centroid.x) / 30
    eye_level_mm = labels["0°"].centroid.y

    def angle_deg(colour, bearing_deg, pick):
        column = round(10 * (labels["70°"].centroid.x + (bearing_deg - 70) * mm_per_deg))
        near = np.abs(pixels[:1900, column - 1 : column + 2] - tuple(bytes.fromhex(colour[1:]))).max(axis=-1) < 50
        rows = np.flatnonzero(near.any(axis=1))
        rows = rows[rows > 10 * eye_level_mm + 5]
        return np.degrees(np.arctan(np.radians((pick(rows) / 10 + 0.05 - eye_level_mm) / mm_per_deg)))

    assert [angle_deg(palette.ACCENT, each, max) for each in (90, 78.69)] == pytest.approx([3.003, 1.954], abs=0.05)
    assert [angle_deg(palette.INK, each, min) for each in (91, 70)] == pytest.approx([1.142, 1.073], abs=0.05)
    assert angle_deg(palette.ACCENT, 90, min) == pytest.approx(1.142, abs=0.05)  # the ridge hides the rest
    assert "53.5" in labels
    assert farm.layer("views")["tip_deg"].tolist() == pytest.approx([3.003, 1.954], abs=0.002)


@pytest.mark.parametrize("seed", range(20))
def test_the_fields_of_view_hold_every_turbine(seed):
    random = np.random.default_rng(seed)
    bearings = (random.uniform(0, 360) + random.uniform(0, random.uniform(1, 360), 8)) % 360
    left_deg, width_deg, count = fields_of_view(bearings, np.zeros(8), random.uniform(0.5, 30) * np.ones(8))
    assert ((bearings - left_deg) % 360 <= count * width_deg).all() and count * width_deg <= 360


def test_the_noise_sheet_states_its_limits_marks_own_limits_and_keeps_labels_off_the_contours():
    radii = {35: 900, 40: 600, 45: 330}
    rings = {level: shapely.Point(X, Y).buffer(radius).boundary for level, radius in radii.items()}
    homes = [
        {"home_id": f"H{i}", "noise_dba": 39.5, "noise_limit_dba": 40 if i else 45, "noise_standing": "near"}
        | {"geometry": shapely.Point(X + 615 * np.cos(i), Y + 615 * np.sin(i))}
        for i in range(6)
    ]
    noise = {"limit_dba": 40, "day_limit_dba": 55, "method": "iso9613", "receiver_height_m": 4}
    design = changed(
        bare([(0, 0)]),
        homes=homes,
        noise_contours=[{"noise_dba": level, "geometry": ring} for level, ring in rings.items()],
        provenance=[{"key": "project", "value": json.dumps({"noise": noise})}],
    )
    with drawing(design):
        on_map, beside = texts_of(draw_sheet(design, "noise", "A4", []))
    words = [text for text, _ in beside]
    limits = [words[words.index(name) + 1] for name in ("Limit by night", "Limit by day", "Homes' own limits")]
    assert limits == ["40", "55", "45"] and words[words.index("Home with a limit of its own") - 1] == "× 1"
    assert [text for text, _ in on_map if "/" in text].count("39.5 / 40") == 5 and "39.5 / 45" in dict(on_map)
    contours = SHEETS["noise"].frame(design, "A4").to_paper(shapely.union_all(list(rings.values())))
    assert not any(box.intersects(contours) for _, box in on_map)


def test_the_relief_reaches_the_frame_of_the_location_plan(tmp_path):
    ground = write_surface(tmp_path / "g.tif", lambda x, y: 100 + 9 * np.sin(x / 300), 100, (-12_000, 12_000))
    farm = evaluated(tmp_path, {"site.elevation": ground}, [(200, 1000), (1200, 1400)], False)
    shown = shapely.box(*SHEETS["location"].frame(farm, "A4").ground_m)
    assert not shapely.box(*farm._rasters["terrain"].bounds).covers(shown)
    assert np.isfinite(farm._rasters["wide_terrain"].at(shapely.get_coordinates(shown))).all()
