"""A small design made by hand. Its place and every figure in it are invented."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pyproj
from shapely import LineString, MultiLineString, MultiPoint, MultiPolygon, Point, box

from gisfarm.geo.surface import Grid
from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.result import table

FROZEN = Path(__file__).with_name("format_1")
"""An invented project and its result, as format 1 was first written. Never regenerate them."""

CRS = pyproj.CRS("EPSG:32633")
X, Y = 650_000, 5_850_000
AWKWARD = ("Wągrowiec", '<b>&"', "$5_a$", "=1+1", "it's \\ [% 1+1 %]", "مزرعه بادی")
_PLACES = ((1000, 2000), (400, 2600), (2000, 2900), (2500, 3500), (3000, 1700), (3600, 2200))
_SUBSTATION = (2000, 1800)


def invented_design(names=None):
    """Six turbines on three feeders. `names` replace the title, ids, models, cables and exclusions."""

    def name(index, plain):
        return names[index % len(names)] if names else plain

    ids = [name(i, f"T{i + 1:02}") + "*" * (i // len(names or _PLACES)) for i in range(6)]
    feeders = [name(i // 2, f"F{i // 2 + 1}") for i in range(6)]
    rows = _farm(name, ids, feeders) | _site(name) | _record(name, ids)
    east, north = np.meshgrid(np.arange(140) * 50.0, np.arange(120) * 50.0)
    terrain = (100 + 30 * np.sin(east / 700) * np.cos(north / 900)).astype(np.float32)
    soil = (150 + east / 30).astype(np.float32)
    soil[:10] = np.nan
    return Design(
        {layer: table(layer, [_zero_counts(layer) | row for row in found], CRS) for layer, found in rows.items()},
        {"terrain": Grid(terrain, X - 1500, Y + 5000, 50), "soil": Grid(soil, X - 1500, Y + 5000, 50)},
    )


def _zero_counts(layer):
    return {column.name: 0 for column in LAYERS[layer].columns if column.type == "integer"}


def _point(x, y):
    return Point(X + x, Y + y)


def _line(*places):
    return LineString([_point(*place) for place in places])


def _box(west, south, east, north):
    return box(X + west, Y + south, X + east, Y + north)


def _farm(name, ids, feeders):
    to_degrees = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True)
    turbines, sections, roads = [], [], []
    for i, (x, y) in enumerate(_PLACES):
        longitude, latitude = to_degrees.transform(X + x, Y + y)
        turbines.append(
            {"turbine_id": ids[i], "model": name(i % 2, "Invented 2 MW"), "feeder_id": feeders[i]}
            | {"hub_height_m": 90, "rotor_diameter_m": 90, "rated_kw": 2000, "elevation_m": 100 + i}
            | {"gross_mwh": 7000, "waked_mwh": 7000 - 70 * i, "wake_loss_pct": i, "locked": i == 0}
            | {"longitude": longitude, "latitude": latitude, "geometry": _point(x, y)}
        )
        outer = i % 2
        route = _line((x, y), _PLACES[i - 1] if outer else _SUBSTATION)
        sections.append(
            {"feeder_id": feeders[i], "from_id": ids[i], "to_id": ids[i - 1] if outer else "S1"}
            | {"turbine_count": 2 - outer, "cable": name(outer, ("Al 240", "Al 95")[outer]), "parallel": 1}
            | {"ampacity_a": (400, 240)[outer], "current_a": 60 * (2 - outer), "loading_pct": 30 - 5 * outer}
            | {"length_m": route.length, "loss_mwh": 10, "cost": 50 * route.length, "geometry": route}
        )
        roads.append(route)
    roads.append(_line(_SUBSTATION, (2200, -500)))
    export = _line(_SUBSTATION, (4500, 600))
    return {
        "turbines": turbines,
        "substations": [{"substation_id": "S1", "geometry": _point(*_SUBSTATION)}],
        "feeders": sections,
        "export_line": [{"connection": "tap", "length_m": export.length, "cost": 2e6, "geometry": export}],
        "roads": [
            {"road_id": f"R{i + 1}", "kind": "new", "length_m": road.length, "max_grade_pct": 1.0 + i}
            | {"cost": 100 * road.length, "geometry": road}
            for i, road in enumerate(roads)
        ],
    }


def _site(name):
    boundary, swamp = _box(0, 500, 4000, 4000), _box(500, 800, 1300, 1400)
    denied = swamp.buffer(100)
    free = boundary - denied
    rule = {"name": name(1, "swamp"), "setback_m": 100, "blocks": "turbines,roads"}
    return {
        "boundary": [{"geometry": MultiPolygon([boundary])}],
        "buildable_area": [{"area_km2": free.area / 1e6, "geometry": MultiPolygon([free])}],
        "constraints": [{"name": rule["name"], "area_km2": denied.area / 1e6, "geometry": MultiPolygon([denied])}],
        "exclusion_areas": [rule | {"geometry": MultiPolygon([swamp])}],
        "exclusion_points": [rule | {"name": name(2, "houses"), "geometry": MultiPoint([_point(4300, 3000)])}],
        "existing_roads": [{"kind": "main", "geometry": MultiLineString([_line((-1500, -500), (5500, -500))])}],
        "grid_lines": [{"geometry": MultiLineString([_line((4500, -1000), (4500, 5000))])}],
    }


def _record(name, ids):
    figures = {
        "turbine_count": (6, ""),
        "capacity_mw": (12, "MW"),
        "gross_mwh": (42_000, "MWh"),
        "waked_mwh": (40_950, "MWh"),
        "net_mwh": (38_900, "MWh"),
        "efficiency_pct": (97.5, "%"),
        "capacity_factor_pct": (37.0, "%"),
        "capex": (20e6, "USD"),
        "lcoe_per_mwh": (53.2, "USD/MWh"),
    }
    title = name(0, "Invented farm")
    facts = {"format_version": "1", "program_version": "0.1.0", "name": title, "command": "evaluate"}
    facts |= {"created": "2026-01-01T00:00:00+00:00", "seed": "0", "currency": "USD"}
    facts |= {"project": json.dumps({"name": title})}
    return {
        "violations": [
            {"rule": "slope", "subject_id": ids[3], "message": "Too steep", "geometry": _point(*_PLACES[3])}
        ],
        "summary": [{"key": key, "value": value, "unit": unit} for key, (value, unit) in figures.items()],
        "costs": [{"item": "Turbines", "quantity": 6, "unit": "each", "cost": 20e6}],
        "provenance": [{"key": key, "value": value} for key, value in facts.items()],
    }


def run_sql(path, *statements):
    """Edit a GeoPackage as another program would."""
    with closing(sqlite3.connect(path)) as database, database:
        for statement in statements:
            database.execute(statement)
