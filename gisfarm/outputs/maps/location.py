"""The sheets that say where things are: the location plan, the key plan and the export route."""

from collections.abc import Sequence

import numpy as np
import pyproj
import shapely

from gisfarm.core.language import digits, tr
from gisfarm.geo.bounds import padded, span_m
from gisfarm.outputs import palette
from gisfarm.outputs.connection import grid_voltage_kv
from gisfarm.outputs.drawing import drawing_of, site_bounds
from gisfarm.outputs.maps import features
from gisfarm.outputs.maps.canvas import Canvas, Entry, LabelStyle
from gisfarm.outputs.maps.figures import key_figures, number
from gisfarm.outputs.maps.frame import MapFrame, frame_for, round_step, shapes_of
from gisfarm.outputs.maps.lettering import one_line
from gisfarm.outputs.maps.panel import Contents
from gisfarm.outputs.maps.symbols import write
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill, Marker, Stroke

_SURROUNDINGS_M = 4000.0
_PLACES_ON_A4 = 35
_TOWN_POPULATION = 5000
_SITE_LINE = Stroke(palette.VIOLATION, 0.55, casing=palette.PAPER)  # planning offices ask for the site in red


def surroundings(design: Result) -> np.ndarray:
    """Return what the location plan takes in: the grid connection, and the land round the site.

    With no base map, it takes less land where more would only show the edge of the terrain.
    """
    site, connection = site_bounds(design), shapes_of(design, "export_line")
    terrain = design._rasters.get("wide_terrain") or design._rasters.get("terrain")
    way_up = frame_for(design, "A3")
    for share in (1, 0.8, 0.6, 0.45, 0.3):
        shapes = np.array([shapely.box(*padded(site, share * max(0.4 * span_m(site), _SURROUNDINGS_M))), *connection])
        if not terrain or drawing_of(design).basemap:
            break
        west, south, east, north = padded(way_up.fitted(shapes).ground_m, -terrain.cell_m)
        middles = [(west, (south + north) / 2), (east, (south + north) / 2)]
        middles += [((west + east) / 2, south), ((west + east) / 2, north)]
        if np.isfinite(terrain.at(np.array(middles))).all():
            break
    return shapes


def draw_location(canvas: Canvas, design: Result) -> Contents:
    features.draw_ground(canvas, design, contours=False)
    if not canvas.options.backdrop:  # which shows the settlements, woods and roads better
        features.draw_exclusions(canvas, design, setbacks=False)
        canvas.add(*features.by_category("existing_roads", design.layer("existing_roads"))[:1])
    for layer in ("grid_lines", "neighbours"):
        features.draw_layer(canvas, design, layer)
    boundary = design.layer("boundary").geometry
    canvas.add(features.entry("boundary", boundary)._replace(symbol=_SITE_LINE))
    features.draw_grid_connection(canvas, design)
    features.draw_layer(canvas, design, "substations", 1.9)
    _draw_turbines(canvas, design)
    site = boundary.make_valid().union_all() if len(boundary) else design.turbines.union_all()
    x, y = site.centroid.coords[0]
    longitude, latitude = pyproj.Transformer.from_crs(design.crs, 4326, always_xy=True).transform(x, y)
    found = [
        (tr("Centre, latitude"), number(abs(latitude), 4), tr("° N") if latitude >= 0 else tr("° S")),
        (tr("Centre, longitude"), number(abs(longitude), 4), tr("° E") if longitude >= 0 else tr("° W")),
        (tr("Centre, easting"), number(x), "m"),
        (tr("Centre, northing"), number(y), "m"),
        *[(tr("Site"), number(site.area / 1e6, 2), "km²")] * bool(site.area),
        *key_figures(design, "turbine_count", "capacity_mw"),
        *features.tip_height(design),
    ]
    return Contents(found)


def key_frame(tiles: Sequence[MapFrame]) -> MapFrame:
    """Return a frame that shows all the tiles."""
    return MapFrame(tiles[0].paper, tiles[0].landscape).fitted([shapely.box(*tile.ground_m) for tile in tiles])


def draw_key_plan(canvas: Canvas, design: Result) -> Contents:
    features.draw_ground(canvas, design, contours=False)
    features.draw_surroundings(canvas, design)
    features.draw_layer(canvas, design, "roads", 0.5)
    features.draw_grid_connection(canvas, design)
    tiles = canvas.options.tiles
    outlines = [shapely.box(*tile.ground_m) for tile in tiles]
    name = tr("Part at 1:{scale:,.0f}", scale=tiles[0].scale)
    canvas.add(Entry(name, outlines, Fill(edge=palette.ACCENT, edge_mm=0.35), f"× {len(tiles)}"))
    for tile, outline in zip(tiles, canvas.frame.to_paper(outlines), strict=True):
        left, _, right, top = outline.bounds
        size = float(np.clip(0.4 * (right - left), 6, 16 * canvas.frame.unit))
        x, y = left + 0.07 * (right - left), top - 0.07 * (right - left) - 0.18 * size
        write(canvas.map, x, y, tile.tile, size, palette.ACCENT, bold=True, halo=True)
    features.draw_layer(canvas, design, "substations", 1.9)
    _draw_turbines(canvas, design)
    return Contents(key_figures(design, "turbine_count", "capacity_mw"))


def draw_export_route(canvas: Canvas, design: Result) -> Contents:
    features.draw_ground(canvas, design)
    features.draw_exclusions(canvas, design, blocking="export")
    features.draw_surroundings(canvas, design)
    features.draw_layer(canvas, design, "roads", 0.5)
    canvas.add(features.entry("homes", design.layer("homes").geometry, 0.8), keep_clear=False)
    features.draw_grid_connection(canvas, design)
    _draw_distances(canvas, design.export_line.geometry.to_numpy())
    crossings = design.layer("crossings")
    crossings = crossings[crossings["crossed_by"].str.startswith("export")]
    canvas.add(features.entry("crossings", crossings.geometry)._replace(figure=f"× {len(crossings)}"))
    canvas.label_points(crossings["crossing_id"], crossings.geometry, LabelStyle(5, palette.CROSSING, bold=True))
    features.draw_substations(canvas, design)
    _draw_turbines(canvas, design)
    found = key_figures(design, "export_length_m", "connection_mw", "export_voltage_rise_pct")
    if voltage_kv := grid_voltage_kv(design):
        found.insert(1, (tr("Voltage"), digits(voltage_kv), "kV"))
    if len(homes := design.layer("homes")):
        found.append((tr("Nearest home"), number(homes.distance(design.export_line.union_all()).min()), "m"))
    return Contents(found, locator=True)


def label_places(canvas: Canvas, design: Result) -> None:
    """Label the largest places on the map, where the design's own labels leave room."""
    places = canvas.near(design.layer("place_names")).sort_values("population", ascending=False, kind="stable")
    most = _PLACES_ON_A4 * np.prod(canvas.frame.page_mm) / (297 * 210 * canvas.frame.unit**2)
    for place in places.drop_duplicates("name")[: round(most)].itertuples():
        is_town = place.population >= _TOWN_POPULATION
        style = LabelStyle(8 if is_town else 6.2, palette.PLACE_NAME, rank=4 if is_town else 6, italic=True)
        canvas.label_area(one_line(place.name), place.geometry, style)


def _draw_turbines(canvas: Canvas, design: Result) -> None:
    """Draw the turbines small and without their names."""
    size_mm = min(features.turbine_marker(canvas, design).size_mm, 1.6)
    canvas.add(
        features.entry("turbines", design.turbines.geometry, size_mm)._replace(figure=f"× {len(design.turbines)}")
    )


def _draw_distances(canvas: Canvas, lines: np.ndarray) -> None:
    step_m = round_step(22 * canvas.frame.unit * canvas.frame.m_per_mm)
    marks = [(at, line.interpolate(at)) for line in lines for at in np.arange(step_m, line.length - step_m / 4, step_m)]
    points = [point for _, point in marks]
    canvas.add(Entry(tr("Distance from the substation"), points, Marker("o", 1.1, palette.PAPER, palette.EXPORT_LINE)))
    texts = [f"{digits(round(at / 1000, 3))} km" for at, _ in marks]
    canvas.label_points(texts, points, LabelStyle(5.6, palette.EXPORT_LINE))
