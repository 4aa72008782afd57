import itertools

import numpy as np
import pytest

from gisfarm.outputs import palette

# Linear RGB as seen without green or red cones: Machado, Oliveira and Fernandes (2009), at full severity.
DEUTAN = [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]]
PROTAN = [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]]


def seen(colour, eye):
    linear = (np.frombuffer(bytes.fromhex(colour[1:]), np.uint8) / 255) ** 2.2
    return 255 * (np.array(eye) @ linear).clip(0, 1) ** (1 / 2.2)


@pytest.mark.parametrize("eye", [DEUTAN, PROTAN])
def test_feeders_differ_to_the_colour_blind(eye):
    def gap(a, b):
        return np.linalg.norm(seen(a, eye) - seen(b, eye))

    assert gap("#CC3311", "#557700") < 40  # a red and a green that they do confuse
    assert min(itertools.starmap(gap, itertools.combinations(palette.FEEDERS, 2))) > 40


@pytest.mark.parametrize("count", range(2, 21))
def test_neighbouring_feeders_differ_all_the_way_round(count):
    colours = palette.feeder_colours(f"F{n}" for n in range(count, 0, -1))
    assert all(colours[f"F{n}"] != colours[f"F{n % count + 1}"] for n in range(1, count + 1))


def test_only_water_is_blue_and_each_rule_has_its_own_colour():
    names = ["radar", "homes", "River Oder", "slope over 15 %", "swamps", "Natura 2000", "soil under 150 kPa", "x"]
    colours = palette.constraint_colours(names)
    rgb = {name: bytes.fromhex(colour[1:]) for name, colour in colours.items()}
    assert [name for name, (r, g, b) in rgb.items() if r < g < b] == ["River Oder", "swamps"]
    assert len(set(colours.values())) == len(names)
