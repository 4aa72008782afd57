import csv

import numpy as np

from benchmarks.roads import FARMS, farm_length_m
from tests.support import needs_shared


@needs_shared
def test_real_farms_against_the_spanning_tree():
    with (FARMS / "reference.csv").open() as table:
        reference = {row["farm"]: float(row["road_spanning_tree_m"]) for row in csv.DictReader(table)}
    paper, ours = (
        np.array([farm_length_m(farm, **settings) / length_m for farm, length_m in reference.items()])
        for settings in ({"method": "spanning-tree", "min_turn_radius_m": 0}, {})
    )
    assert np.allclose(paper, 1, atol=1e-4)
    assert ours.max() <= 1.001
    assert ours.mean() <= 0.988
