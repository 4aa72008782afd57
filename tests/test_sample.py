import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio

from scripts import make_sample
from tests.support import SAMPLE


def test_the_sample_is_what_its_script_makes(tmp_path):
    make_sample.main(tmp_path)
    made = sorted(path.relative_to(tmp_path) for path in tmp_path.rglob("*.*"))
    assert made == sorted(path.relative_to(SAMPLE) for path in SAMPLE.rglob("*.*") if path.suffix != ".toml")
    for name in made:
        new, old = tmp_path / name, SAMPLE / name
        if name.suffix == ".tif":
            with rasterio.open(new) as a, rasterio.open(old) as b:
                assert np.mean(a.read() == b.read()) > 0.999  # another platform may round a cell the other way
        elif name.suffix == ".csv":
            assert (pd.read_csv(new) == pd.read_csv(old)).mean().min() > 0.999
        elif name.suffix in (".shp", ".geojson"):
            assert gpd.read_file(new).geom_equals_exact(gpd.read_file(old), 1e-5).all()
