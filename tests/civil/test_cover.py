import geopandas as gpd
import numpy as np
import pytest
import shapely
from rasterio.transform import Affine

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source
from gisfarm.readers.site.cover import clearing_of, read_land_cover
from gisfarm.routing.router import line_router
from gisfarm.site.cover import Clearing, LandCover
from gisfarm.site.extent import Extent
from tests.civil.test_levels import surveyed
from tests.routing.terrains import Formula, site_of
from tests.site.saving import save, save_raster

CRS, WEST, SOUTH = "EPSG:32632", 500_000, 5_500_000
STRIPS_M = {"roads": 16.0, "cables": 6.0, "export": 30.0}


def square(west, south, side):
    return shapely.box(WEST + west, SOUTH + south, WEST + west + side, SOUTH + south + side)


def read(path, notes=None, **options):
    area = square(0, 0, 1000)
    extent = Extent(gpd.GeoSeries(crs=CRS).crs, area, area.bounds)
    return read_land_cover(Source(path=path, **options), extent, area.bounds, notes or Notes())


def priced(cover, **prices):
    site = Project.model_fields["site"].annotation(land_cover="any.gpkg", clearing_per_m2=prices)
    return clearing_of(Project.model_construct(site=site), cover)


def forest(shape, per_m2):
    return Clearing(LandCover({"forest": shapely.MultiPolygon([shape])}), np.array([per_m2]), STRIPS_M)


def test_a_glade_is_taken_out_of_its_forest_and_an_unknown_class_is_refused(tmp_path):
    shapes = [square(100, 100, 100), square(0, 0, 500), square(600, 600, 100), square(800, 0, 50)]
    rows = gpd.GeoDataFrame({"use": ["meadow", "Forest", "forest ", None]}, geometry=shapes, crs=CRS)
    save(rows, tmp_path / "cover.gpkg")
    cover = read(tmp_path / "cover.gpkg", notes := Notes(), field="use")
    assert {name: shape.area for name, shape in cover.classes.items()} == {"Forest": 250_000, "meadow": 10_000}
    said = " ".join(note.message for note in notes.entries)
    assert "no class 74 %, Forest 25 %, meadow 1 %" in said and "1 of 4 features have no class" in said
    xy = np.array([(50, 50), (150, 150), (900, 900)]) + np.array([WEST, SOUTH])
    assert priced(cover, forest=3).at(xy).tolist() == [3, 0, 0]
    with pytest.raises(InputError, match=r"no class 'wood' near the site\. It has: Forest, meadow"):
        priced(cover, wood=3)
    with pytest.raises(InputError, match="use"):
        read(tmp_path / "cover.gpkg")


def test_a_raster_has_its_numbers_as_classes(tmp_path):
    codes, grid = np.full((100, 100), 30, "uint8"), Affine(10, 0, WEST, 0, -10, SOUTH + 1000)
    codes[:20, :50] = 10
    save_raster(tmp_path / "cover.tif", codes, crs=CRS, transform=grid)
    cover = read(tmp_path / "cover.tif")
    assert cover.classes["10"].equals(shapely.box(WEST, SOUTH + 800, WEST + 500, SOUTH + 1000))
    assert priced(cover, **{"10": 2}).per_m2.tolist() == [2]
    save_raster(tmp_path / "heights.tif", np.arange(1e4, dtype="float32").reshape(100, 100), crs=CRS, transform=grid)
    with pytest.raises(InputError, match="raster of classes"):
        read(tmp_path / "heights.tif")


@pytest.mark.parametrize("draft", [False, True])
def test_clearing_is_the_road_and_its_working_strips_and_is_priced_once(draft):
    flat = Formula(lambda x, y: 0 * x)
    works, bare = (
        surveyed(flat, clearing=each, draft=draft) for each in (forest(shapely.box(0, 200, 900, 400), 3), None)
    )
    assert works.cleared[0] == pytest.approx((200 * 16, 3), rel=0.02)
    assert [road.quantity for road in works.roads] == [road.quantity for road in bare.roads]


def test_a_cable_goes_round_a_wood_only_where_that_is_cheaper():
    wood, ends = shapely.box(400, 400, 800, 600), (np.array([200.0, 500]), shapely.Point(1000, 500))
    cheap, dear = (line_router(site_of(clearing=forest(wood, m2)), "cables", 50_000).route(*ends) for m2 in (0.1, 5))
    assert cheap.intersection(wood).length > 390 and dear.intersection(wood).length < 40
