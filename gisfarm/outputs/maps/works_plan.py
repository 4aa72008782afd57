"""The civil works in plan at a large scale, as the sheets of turbines, yards and entrances all show them."""

import contourpy
import numpy as np
import shapely
from scipy import ndimage

from gisfarm.core.language import digits, tr
from gisfarm.geo.bounds import padded
from gisfarm.geo.surface import Grid
from gisfarm.outputs import classes, palette
from gisfarm.outputs.delivery import edits
from gisfarm.outputs.maps import features, furniture
from gisfarm.outputs.maps.canvas import Entry, LabelStyle
from gisfarm.outputs.maps.dimensions import (
    TYPE_PT,
    PlanCanvas,
    draw_table,
    mark_points,
    table_box,
    text_box,
)
from gisfarm.outputs.maps.figures import number, road_surface, widths_of
from gisfarm.outputs.maps.frame import round_step
from gisfarm.outputs.maps.lettering import one_line
from gisfarm.outputs.maps.panel import Contents, draw_panel
from gisfarm.outputs.result import Result
from gisfarm.outputs.setting_out import MAIN_ROAD_M, SetOutPoint, SettingOut
from gisfarm.outputs.symbols import Fill, Marker, Stroke
from gisfarm.roads.lines import as_xy, at, heading

_TICK_M, _CHAINAGE_PT = 20.0, 4.8
_CONTOUR = palette.darker(palette.TERRAIN[-1], 0.2)


def draw_works(canvas: PlanCanvas, setting_out: SettingOut) -> None:
    """Draw the ground, all that is built on it, and the roads' bearings and radii."""
    design = setting_out.design
    if "terrain" in design._rasters:
        built = (canvas.near(design.layer(name)).geometry for name in ("crane_pads", "substation_yards", "roads"))
        _contours(canvas, design._rasters["terrain"], shapely.union_all(shapely.buffer(np.concatenate([*built]), 15)))
    else:
        canvas.remarks.append(tr("No elevation was given, so no levels are shown"))
    _land_cover(canvas, design)
    furniture.draw_grid(canvas)
    features.draw_exclusions(canvas, design)
    canvas.add(features.entry("parcels", design.layer("parcels").boundary, 0.25, dashes_mm=(3, 1)), keep_clear=False)
    _areas(canvas, design)
    canvas.add(*features.by_category("existing_roads", design.layer("existing_roads")))
    for layer in ("grid_lines", "boundary"):
        features.draw_layer(canvas, design, layer)
    _lines_and_plant(canvas, design)
    _alignments(canvas, setting_out)


def finish_sheet(
    canvas: PlanCanvas,
    setting_out: SettingOut,
    points: list[SetOutPoint],
    subject: str,
    contents: Contents,
    page: tuple[int, int],
) -> None:
    """Add the set-out points with their table, the chainages, the labels and the panel."""
    design = setting_out.design
    mark_points(canvas, points)
    box = table_box(canvas, len(points), canvas.near(design.roads).geometry.to_numpy())
    _chainages(canvas, setting_out)
    if missed := canvas.draw_labels():
        canvas.remarks.append(tr("Labels left out for lack of room: {count}", count=missed))
    draw_table(canvas, points, box)
    canvas.remarks.append(tr("Lengths and levels are in metres. Bearings are from grid north"))
    if edits(design):
        canvas.remarks.append(tr("Edited after the design: figures may be out of date"))
    draw_panel(canvas, design, subject, contents, page)
    furniture.draw_borders(canvas)


def chainage(along_m: float, decimals: int = 0) -> str:
    """Format a distance as on a road drawing: 1+040."""
    kilometres, metres = divmod(round(along_m, decimals), 1000)
    return f"{kilometres:.0f}+{digits(metres, f'0{3 + decimals + bool(decimals)}.{decimals}f')}"


def _contours(canvas: PlanCanvas, terrain: Grid, works: shapely.Geometry) -> None:
    """Draw the contours of the natural ground, and label them away from the works."""
    west, south, east, north = canvas.frame.ground_m
    x, y = np.linspace(west, east, 120), np.linspace(south, north, 100)
    cells = np.meshgrid((terrain.north - y) / terrain.cell_m - 0.5, (x - terrain.west) / terrain.cell_m - 0.5)
    heights = ndimage.map_coordinates(terrain.values, cells, float, order=1, cval=np.nan).T
    heights = ndimage.gaussian_filter(heights, 2, mode="nearest")
    if np.isnan(heights).all():
        return
    low, high = float(np.nanmin(heights)), float(np.nanmax(heights))
    interval_m, lines = round_step(max((high - low) / 25, 0.5)), []
    tracer = contourpy.contour_generator(x, y, np.ma.masked_invalid(heights))
    for step in range(int(np.ceil(low / interval_m)), int(high // interval_m) + 1):
        lines += (traced := [shapely.linestrings(xy) for xy in tracer.lines(step * interval_m)])
        if step % 2 == 0:
            clear = shapely.difference(np.array(traced, object), works)
            canvas.label_line(digits(step * interval_m), clear, LabelStyle(5, palette.darker(_CONTOUR, 0.2), rank=9))
    name = tr("Natural ground, every {interval:g} m", interval=interval_m)
    canvas.add(Entry(name, lines, Stroke(_CONTOUR, 0.1)), keep_clear=False)


def _land_cover(canvas: PlanCanvas, design: Result) -> None:
    rows, colours = design.layer("land_cover"), classes.value_colours(design, "land_cover")
    shapes = zip(rows["cover"], rows.clip_by_rect(*canvas.frame.ground_m), strict=True)
    entries = (Entry(name, [shape], Fill(colours[name], opacity=0.1)) for name, shape in shapes)
    canvas.add(*entries, heading=tr("Land cover"), keep_clear=False)


def _areas(canvas: PlanCanvas, design: Result) -> None:
    slopes, swept, areas = (canvas.near(design.layer(name)) for name in ("slopes", "swept_paths", "road_areas"))
    main, roads = design.layer("existing_roads").query("kind == 'main'"), canvas.near(design.roads)
    features.draw_layer(canvas, design, "laydown_areas", opacity=0.18)
    for slope in features.by_category("slopes", slopes)[::-1]:
        name = tr("{slope}, 1 in 1.5", slope=tr(slope.name))
        canvas.add(slope._replace(name=name, symbol=Fill(slope.symbol.colour)))
    carriageway = main.clip_by_rect(*padded(canvas.frame.ground_m, MAIN_ROAD_M)).buffer(MAIN_ROAD_M / 2)
    features.draw_layer(canvas, design, "platforms")
    features.draw_layer(canvas, design, "road_areas")
    surface = road_surface(design, roads)
    canvas.add(features.entry("roads", [surface])._replace(symbol=Fill(palette.ROAD, palette.ROAD_CASING, edge_mm=0.2)))
    canvas.add(Entry("", carriageway, Fill(palette.RULE)))
    for layer, edge_mm in (("crane_pads", 0.25), ("foundations", 0.25), ("substation_yards", 0.3)):
        features.draw_layer(canvas, design, layer, edge_mm)
    for path, hatch_deg in zip(features.by_category("swept_paths", swept), (None, 45), strict=True):
        clear = Fill(path.symbol.colour, path.symbol.colour, 0.08, hatch_deg)  # so that the works show through
        canvas.add(Entry(path.name, [shapely.union_all(path.shapes.to_numpy())], clear))
    features.draw_layer(canvas, design, "gates", 1.0)
    for shape in areas.geometry[(areas["kind"] == "turning_area") & (areas.area > 50)]:
        canvas.label_area(tr("Turning"), shape.representative_point(), LabelStyle(TYPE_PT, rank=3))


def _lines_and_plant(canvas: PlanCanvas, design: Result) -> None:
    turbines, centreline = design.turbines, Stroke(palette.ROAD_CASING, 0.12, (4, 0.8, 0.5, 0.8))
    rotors = shapely.buffer(turbines.geometry.to_numpy(), turbines["rotor_diameter_m"].fillna(0) / 2, quad_segs=24)
    canvas.add(Entry(tr("Reach of the rotor"), shapely.boundary(rotors), Stroke(palette.MUTED, 0.15, (1.5, 1))))
    canvas.add(Entry(tr("Road centreline"), design.roads.geometry, centreline))
    features.draw_layer(canvas, design, "feeders", dashes_mm=(2, 0.8))
    features.draw_layer(canvas, design, "export_line", 0.5, casing=None)
    tower = Marker("o", 4500 / canvas.frame.scale / canvas.frame.unit, palette.PAPER, palette.INK, 0.3)
    for layer, size_mm in (("crossings", 1.8), ("entrances", 2.4), ("substations", 3), ("turbines", None)):
        rows = canvas.near(design.layer(layer))
        canvas.add(
            features.entry(layer, rows.geometry, size_mm) if size_mm else Entry(tr("Tower"), rows.geometry, tower)
        )
        canvas.label_points(map(one_line, rows[f"{layer[:-1]}_id"]), rows.geometry, LabelStyle(7, bold=True, rank=0))
    features.draw_layer(canvas, design, "violations", 8, edge_mm=0.5)


def _alignments(canvas: PlanCanvas, setting_out: SettingOut) -> None:
    """Mark where each straight and arc starts, and write its bearing or its radius beside it."""
    design, frame = setting_out.design, canvas.frame
    view, style, marks = shapely.box(*frame.ground_m), LabelStyle(TYPE_PT, palette.ROAD_CASING, rank=2), []
    for road, plan, width_m in zip(
        setting_out.roads.itertuples(), setting_out.plans, widths_of(design, setting_out.roads), strict=True
    ):
        if not road.geometry.intersects(view):
            continue
        for piece in plan:
            text = f"R {number(piece.radius_m)}" if piece.turn else f"{number(piece.bearing_deg, 2)}°"
            canvas.label_line(text, [piece.line], style, offset_mm=width_m / 2 / frame.m_per_mm / frame.unit + 0.5)
            across = 1j * heading(shapely.get_coordinates(piece.line), 0, 0.1) * width_m * np.array([-0.75, 0.75])
            marks.append(shapely.LineString(as_xy(piece.start + across)))
    canvas.add(Entry(tr("Start of a straight or an arc"), marks, Stroke(palette.ROAD_CASING, 0.2)), keep_clear=False)


def _chainages(canvas: PlanCanvas, setting_out: SettingOut) -> None:
    """Draw a tick every 20 m along each road, and write the chainage and level at those that have room."""
    frame, roads = canvas.frame, canvas.near(setting_out.roads)
    inside = shapely.box(*frame.map_mm)
    for name, line, width_m in zip(roads["road_id"], roads.geometry, widths_of(setting_out.design, roads), strict=True):
        xy, along = shapely.get_coordinates(line), np.arange(_TICK_M, line.length - 5, _TICK_M)
        middles, ways, profile = at(xy, along), heading(xy, along), setting_out.profiles.get(name)
        ticks = shapely.linestrings(as_xy(middles[:, None] + ways[:, None] * np.array([-0.1j, 0.1j]) * width_m))
        canvas.add(Entry("", ticks, Stroke(palette.ROAD_CASING, 0.15)), keep_clear=False)
        for i in np.flatnonzero(shapely.contains_xy(shapely.box(*frame.ground_m), as_xy(middles))):
            text = f"{one_line(name)} {chainage(along[i])}"
            text += f"  {number(profile.at(along)[0][i], 2)}" if profile else ""
            place = canvas.on_paper(middles[i]) + 1.3j * frame.unit * ways[i] * np.copysign(1, ways[i].real)
            box = text_box(place, ways[i], text, _CHAINAGE_PT * frame.unit)
            if inside.contains(box) and not shapely.dwithin(canvas.taken_mm, box, 1.5 * frame.unit).any():
                canvas.note(place, ways[i], text, palette.ROAD_CASING, _CHAINAGE_PT)
    if setting_out.profiles:
        canvas.remarks.append(tr("On each road: its name, chainage and level"))
