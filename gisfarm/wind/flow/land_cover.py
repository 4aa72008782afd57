"""The roughness length and displacement height, in metres, of each class of two land cover maps.

The typical values were chosen for this project. Forest is taken as 15 m high, with a roughness of a tenth of that and
a displacement of two thirds. DTU's values are those of its tables in windkit 2.2. They have no displacement, so
forest and mangroves keep ours.
"""

from gisfarm.wind.flow.roughness import WATER_M

Cover = tuple[float, float]

_FOREST, _WATER = (1.5, 10.0), (WATER_M, 0.0)

_CORINE: dict[int, Cover | float] = {
    **{111: 1.2, 112: 0.5, 121: 0.5, 122: 0.1, 123: 0.5, 124: 0.01},  # towns, industry and transport
    **{131: 0.1, 132: 0.1, 133: 0.1, 141: 0.6, 142: 0.3},  # pits, dumps and parks
    **{211: 0.05, 212: 0.05, 213: 0.03, 221: 0.1, 222: 0.3, 223: 0.3, 231: 0.03},  # fields, orchards, pasture
    **{241: 0.1, 242: 0.15, 243: 0.2, 244: 0.4},  # mixed farmland
    **{311: _FOREST, 312: _FOREST, 313: _FOREST, 321: 0.03, 322: 0.05, 323: 0.1, 324: 0.4},  # forest and scrub
    **{331: 0.003, 332: 0.01, 333: 0.01, 334: 0.1, 335: 0.001},  # bare ground and ice
    **{411: 0.05, 412: 0.03, 421: 0.03, 422: 0.001, 423: 0.0005},  # wetland
    **dict.fromkeys((511, 512, 521, 522, 523), _WATER),
}
_WORLDCOVER: dict[int, Cover | float] = {
    **{10: _FOREST, 20: 0.1, 30: 0.03, 40: 0.05, 50: 0.7, 60: 0.005},  # trees, shrubs, grass, crops, towns, bare
    **{70: 0.001, 80: _WATER, 90: 0.05, 95: (0.8, 5.0), 100: 0.01},  # ice, water, wetland, mangroves, moss
}

_DTU_CORINE = _CORINE | {
    **{111: 1.0, 112: 0.8, 121: 0.7, 131: 0.3, 132: 0.3, 133: 0.3, 141: 0.8, 142: 0.2},
    **{212: 0.03, 221: 0.3, 222: 0.4, 223: 0.4, 244: 0.5, 323: 0.07},
    **{332: 0.05, 333: 0.03, 334: 0.2, 335: 0.005, 421: 0.02, 422: 0.005, 423: WATER_M},
}
_DTU_WORLDCOVER = _WORLDCOVER | {20: 0.3, 40: 0.1, 50: 0.5, 70: 0.003, 90: 0.1}

# CORINE's polygons carry its three-digit codes, and its rasters number the same classes from 1 to 44.
LAND_COVERS = {
    values: {"corine": corine | dict(enumerate(corine.values(), 1)), "worldcover": worldcover}
    for values, corine, worldcover in (("typical", _CORINE, _WORLDCOVER), ("dtu", _DTU_CORINE, _DTU_WORLDCOVER))
}
UNCLASSIFIED = {"corine": (0, 48, 49, 50, 128, 255, 990, 995, 999), "worldcover": (0,)}
SAME_CLASS = {"corine": {code: number for number, code in enumerate(_CORINE, 1)}, "worldcover": {}}
