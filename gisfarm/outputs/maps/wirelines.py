"""A wireline from each viewpoint: the bare ground and the turbines, on a cylinder round the eye."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.language import digits, tr
from gisfarm.geo.raster import Raster
from gisfarm.impacts.skylines import STEP_DEG, fields_of_view
from gisfarm.impacts.towers import Towers
from gisfarm.outputs import palette
from gisfarm.outputs.delivery import edits
from gisfarm.outputs.maps import furniture
from gisfarm.outputs.maps.canvas import Canvas, Entry
from gisfarm.outputs.maps.figures import crs_name, number, setting, settings
from gisfarm.outputs.maps.frame import MapFrame, round_step
from gisfarm.outputs.maps.lettering import one_line, shortened, width_mm
from gisfarm.outputs.maps.panel import Contents, draw_panel
from gisfarm.outputs.maps.printing import Page
from gisfarm.outputs.maps.rose import ramp
from gisfarm.outputs.maps.symbols import draw_symbol, write
from gisfarm.outputs.result import Result, table
from gisfarm.outputs.symbols import Fill, Marker, Stroke
from gisfarm.project.impacts import VisibilitySettings

_SEEN, _HIDDEN = Fill(palette.ACCENT, palette.ACCENT, edge_mm=0.12), Fill("none", palette.HIDDEN, edge_mm=0.1)
_HORIZON, _EYE_LEVEL = Stroke(palette.INK, 0.25), Stroke(palette.MUTED, 0.1, (2, 1.2))
_MOST_LISTED = 12


@dataclass(frozen=True)
class Projection:
    """Where a bearing and an angle above the horizontal lie on the paper, in millimetres."""

    left_deg: float
    radius_mm: float
    left_mm: float
    eye_level_mm: float

    def x(self, bearing_deg: Any) -> Any:
        return self.left_mm + self.radius_mm * np.radians((bearing_deg - self.left_deg + 90) % 360 - 90)

    def y(self, angle_deg: Any) -> Any:
        return self.eye_level_mm + self.radius_mm * np.tan(np.radians(angle_deg))


def wireline_pages(design: Result, paper: str) -> list[tuple[str, Page]]:
    """Return a page for each viewpoint, or several side by side where the turbines stand all round it."""
    is_coarse = len(design.layer("views")) > 0 and design.layer("skylines").empty
    design = _with_skylines(design) if is_coarse else design
    pages: list[tuple[str, Page]] = []
    for viewpoint in design.layer("viewpoints").dropna(subset="eye_level_m").drop_duplicates("name").itertuples():
        views = _rows_of(design, "views", viewpoint.name)
        if len(views):
            left_deg, width_deg, count = fields_of_view(*views[["bearing_deg", "base_deg", "tip_deg"]].to_numpy().T)
            for part in range(count):
                name = viewpoint.name + f" ({part + 1}/{count})" * (count > 1)
                field_deg = (left_deg + part * width_deg) % 360, width_deg
                pages.append((name, partial(_sheet, design, paper, viewpoint, name, field_deg, is_coarse)))
    return pages


def _with_skylines(design: Result) -> Result:
    """Work out the views of a result of an earlier release, from the coarse terrain that it holds."""
    from gisfarm.impacts.visibility import Visibility  # the models are slow to load, and seldom needed here
    from gisfarm.outputs.rows.impacts import view_rows

    if "wide_terrain" not in design._rasters:
        raise InputError("This result holds no terrain for wirelines. Run `gisfarm evaluate` on it first.")
    grid, turbines, viewpoints = design._rasters["wide_terrain"], design.turbines, design.layer("viewpoints")
    turbines = turbines.dropna(subset=["hub_height_m", "rotor_diameter_m"])
    ground, xy = Raster(grid.values, grid.transform), shapely.get_coordinates(viewpoints.geometry)
    known = np.isfinite(ground.at(xy))
    stated = settings(design).get("visibility") or {}
    rules = VisibilitySettings(**{key: value for key, value in stated.items() if not isinstance(value, dict)})
    sizes = turbines[["elevation_m", "hub_height_m", "rotor_diameter_m"]].fillna(0).to_numpy().T
    views = Visibility(rules, ground, tuple(viewpoints["name"][known]), xy[known]).views(
        Towers(shapely.get_coordinates(turbines.geometry), *sizes)
    )
    rows = view_rows(views, tuple(turbines["turbine_id"]))
    return replace(design, layers={**design.layers, **{name: table(name, rows[name], design.crs) for name in rows}})


def _rows_of(design: Result, layer: str, name: str) -> pd.DataFrame:
    return design.layer(layer).loc[lambda rows: rows["name"] == name]


def _sheet(
    design: Result,
    paper: str,
    viewpoint: Any,
    name: str,
    field_deg: tuple[float, float],
    is_coarse: bool,
    page: tuple[int, int],
) -> Figure:
    canvas = Canvas(MapFrame(paper, True, panel_below=True))
    views, outlines = _rows_of(design, "views", viewpoint.name), _skylines_in(design, viewpoint.name, field_deg)
    projection = projection_for(canvas.frame, field_deg, views, outlines[-1][1])
    views = views[(views["bearing_deg"] - field_deg[0] + 3) % 360 <= field_deg[1] + 6]
    ground = _draw_ground(canvas, projection, outlines)
    _draw_scales(canvas, projection, field_deg)
    _draw_turbines(canvas, projection, views, ground)
    views = views[(views["bearing_deg"] - field_deg[0]) % 360 <= field_deg[1]]
    _name_turbines(canvas, projection, views, outlines[-1][1])
    canvas.remarks += [
        tr("Bare ground, eye {height:g} m up, curved earth", height=setting(design, "visibility", "eye_height_m")),
        tr(
            "Cylindrical projection, true from {distance:.0f} mm on {paper}", distance=projection.radius_mm, paper=paper
        ),
        tr("Bearings: {north}", north=furniture.north_in_words(design.crs, viewpoint.geometry.coords[0])),
        crs_name(design.crs),
        *[tr("From coarse terrain, as the result is of an earlier release")] * is_coarse,
        *[tr("Edited after the design: figures may be out of date")] * bool(edits(design)),
    ]
    inset = tr("Field of view"), partial(_draw_cone, design, viewpoint.geometry, field_deg)
    contents = Contents(_figures(viewpoint, field_deg), _listing(views), to_scale=False, inset=inset)
    draw_panel(canvas, design, tr("Wireline from {name}", name=one_line(name)), contents, page)
    furniture.draw_borders(canvas)
    return canvas.figure


def _skylines_in(design: Result, name: str, field_deg: tuple[float, float]) -> list[tuple[float, Floats]]:
    """Return each skyline's reach and its angles across the field of view, the nearest first."""
    found = []
    for row in _rows_of(design, "skylines", name).sort_values("within_m").itertuples():
        start = round((field_deg[0] - row.first_bearing_deg) % 360 / STEP_DEG) % round(360 / STEP_DEG)
        angles = np.array(row.angles_deg.split(), float)[start : start + round(field_deg[1] / STEP_DEG) + 1]
        found.append((row.within_m, angles))
    return found


def projection_for(frame: MapFrame, field_deg: tuple[float, float], views: pd.DataFrame, horizon: Floats) -> Projection:
    """Fill the frame's width, and put the turbines and the horizon a little below its middle."""
    left, bottom, right, top = frame.map_mm
    radius_mm = (right - left) / np.radians(field_deg[1])
    heights_mm = radius_mm * np.tan(np.radians([*views["base_deg"], *views["tip_deg"], *horizon]))
    middle_mm = (np.nanmin(heights_mm) + np.nanmax(heights_mm)) / 2
    tips_mm = radius_mm * np.tan(np.radians(views["tip_deg"].max()))
    eye_level_mm = min(bottom + 0.4 * (top - bottom) - middle_mm, top - 14 * frame.unit - tips_mm)
    return Projection(field_deg[0], radius_mm, left, max(eye_level_mm, bottom + 4))


def _draw_ground(canvas: Canvas, projection: Projection, outlines: list[tuple[float, Floats]]) -> dict[float, Any]:
    """Draw the skylines from the horizon forward, the nearer ones darker. Return the area under each, by its reach."""
    left, bottom, right, _ = canvas.frame.map_mm
    areas, lines = {}, []
    for within_m, angles in outlines:
        x, y = np.linspace(left, right, len(angles)), np.fmax(projection.y(angles), bottom - 1)
        lines.append(shapely.linestrings(x, y))
        areas[within_m] = shapely.Polygon([*lines[-1].simplify(0.01).coords, (right, bottom - 2), (left, bottom - 2)])
    for area, colour in zip(reversed(areas.values()), ramp(palette.LANDFORM, len(areas)), strict=True):
        draw_symbol(Fill(colour, palette.darker(colour, 0.3), edge_mm=0.1), canvas.map, area)
    draw_symbol(_HORIZON, canvas.map, lines[-1], canvas.frame.unit)
    canvas.explain(Entry(tr("Horizon"), None, _HORIZON), Entry(tr("Level of the eye"), None, _EYE_LEVEL))
    return areas


def _draw_scales(canvas: Canvas, projection: Projection, field_deg: tuple[float, float]) -> None:
    """Mark the bearings along the top and the bottom, and the angles above the horizontal up both sides."""
    left, bottom, right, top = canvas.frame.map_mm
    size, out, ticks = 5.3 * canvas.frame.unit, canvas.frame.gutter_mm / 2, []
    every = 5 if field_deg[1] <= 90 else 10
    for bearing in range(int(np.ceil(field_deg[0])), int(sum(field_deg)) + 1):
        x, length = projection.x(bearing), 0.8 if bearing % every else 1.8
        ticks += [[(x, bottom), (x, bottom + length)], [(x, top), (x, top - length)]]
        for y in (bottom - out, top + out) if bearing % every == 0 and left + 2 < x < right - 2 else ():
            write(canvas.page, x, y, f"{bearing % 360}°", size, align="center")
    step = max(round(round_step(field_deg[1] / 30)), 1)
    for angle in range(-80 // step * step, 81, step):
        if bottom + 2 < (y := projection.y(angle)) < top - 2:
            ticks += [[(left, y), (left + 1.8, y)], [(right, y), (right - 1.8, y)]]
            for x in (left - out, right + out):
                write(canvas.page, x, y, f"{number(angle)}°", size, align="center", angle=90)
    draw_symbol(Stroke(palette.INK, 0.15), canvas.page, shapely.MultiLineString(ticks))
    draw_symbol(_EYE_LEVEL, canvas.map, shapely.linestrings([left, right], [projection.eye_level_mm] * 2))


def turbine_outline(projection: Projection, view: Any) -> shapely.Geometry:
    """Return a turbine that faces the eye, with one blade straight up."""
    x, (base, hub, tip) = projection.x(view.bearing_deg), projection.y([view.base_deg, view.hub_deg, view.tip_deg])
    radius = tip - hub
    tower = shapely.Polygon(
        [(x - 0.035 * radius, base), (x + 0.035 * radius, base), (x + 0.02 * radius, hub), (x - 0.02 * radius, hub)]
    )
    blade = radius * np.array([-0.018, -0.018 + 0.2j, 1j, 0.04 + 0.22j, 0.018])
    blades = blade * np.exp(2j * np.pi * np.arange(3) / 3)[:, None]
    rotor = shapely.polygons(np.stack([x + blades.real, hub + blades.imag], axis=-1))
    return shapely.union_all([tower, shapely.Point(x, hub).buffer(0.035 * radius, 3), *rotor])


def _draw_turbines(canvas: Canvas, projection: Projection, views: pd.DataFrame, ground: dict[float, Any]) -> None:
    """Draw what shows of each turbine solid, and what the ground hides in outline."""
    seen, hidden = [], []
    for view in views.itertuples():
        outline = turbine_outline(projection, view)
        left, bottom, right, top = outline.bounds
        line_of_sight = top - projection.radius_mm * view.height_seen_m / max(view.distance_m, 1)
        nearer = [area for within_m, area in ground.items() if within_m < view.distance_m][-1:]
        cover = shapely.union_all([shapely.box(left - 1, bottom - 1, right + 1, line_of_sight), *nearer])
        seen.append(outline.difference(cover))
        hidden.append(outline.intersection(cover))
    draw_symbol(_HIDDEN, canvas.map, np.array(hidden, object))
    for shape in seen:  # one by one, so that crossing blades do not cancel
        draw_symbol(_SEEN, canvas.map, shape)
    canvas.explain(Entry(tr("Turbine, as seen"), None, _SEEN), Entry(tr("Hidden by the ground"), None, _HIDDEN))


def _name_turbines(canvas: Canvas, projection: Projection, views: pd.DataFrame, horizon: Floats) -> None:
    """Write the names in a row in the sky, spread out where they would touch, each with a line to its turbine."""
    left, _, right, top = canvas.frame.map_mm
    size, pitch = 5.6 * canvas.frame.unit, 2.4 * canvas.frame.unit
    views = views.nsmallest(int((right - left - 6) / pitch), "distance_m")
    views = views.assign(x=projection.x(views["bearing_deg"])).sort_values("x")
    if views.empty:
        return
    steps = pitch * np.arange(len(views))
    packed = views["x"].to_numpy() - steps
    packed = (np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]) / 2
    names = [shortened(one_line(name), size, 18) for name in views["turbine_id"]]
    row = min(
        projection.y(np.nanmax([*views["tip_deg"], *horizon])) + 12,
        top - 3 - max(width_mm(name, size) for name in names),
    )
    leaders = []
    for view, name, x in zip(
        views.itertuples(), names, packed.clip(left + 3, right - 3 - steps[-1]) + steps, strict=True
    ):
        write(canvas.map, x, row, name, size, palette.INK if view.height_seen_m > 0 else palette.NEIGHBOUR, angle=90)
        tip = projection.y(view.tip_deg) + 1
        leaders += [[(x, row - 0.6), (view.x, max(row - 6, tip)), (view.x, tip)]] * bool(tip < row - 0.6)
    draw_symbol(Stroke(palette.NEIGHBOUR, 0.07), canvas.map, shapely.MultiLineString(leaders))


def _figures(viewpoint: Any, field_deg: tuple[float, float]) -> list[tuple[str, str, str]]:
    return [
        (tr("Easting"), number(viewpoint.geometry.x), "m"),
        (tr("Northing"), number(viewpoint.geometry.y), "m"),
        (tr("Level of the eye"), number(viewpoint.eye_level_m, 1), "m"),
        (tr("Direction of view"), number((field_deg[0] + field_deg[1] / 2) % 360, 1), "°"),
        (tr("Field of view"), digits(field_deg[1]), "°"),
        (tr("Nearest turbine"), number(viewpoint.distance_m), "m"),
        (tr("Tips seen"), number(viewpoint.tips_seen), ""),
        (tr("Hubs seen"), number(viewpoint.hubs_seen), ""),
    ]


def _listing(views: pd.DataFrame) -> tuple[str, list[Entry]] | None:
    entries = [
        Entry(
            one_line(view.turbine_id),
            None,
            Marker("o", 1.4, palette.ACCENT if view.height_seen_m > 0 else palette.PAPER, palette.ACCENT),
            f"{number(view.distance_m)} m · {number(view.bearing_deg, 1)}° · {number(view.tip_deg, 2)}°",
        )
        for view in views.nsmallest(_MOST_LISTED, "distance_m").itertuples()
    ]
    return (tr("Nearest: distance, bearing, tip angle"), entries) if entries else None


def _draw_cone(design: Result, eye: shapely.Point, field_deg: tuple[float, float], axes: Axes, room_mm: Bounds) -> None:
    """Draw a small plan, with north up, of the viewpoint, its field of view and the turbines."""
    turbines, room = design.turbines.geometry.to_numpy(), np.reshape(room_mm, (2, 2))
    edge = np.radians(field_deg[0] + np.linspace(0, field_deg[1], 30))
    rim = eye.coords[0] + 1.1 * shapely.distance(turbines, eye).max() * np.column_stack([np.sin(edge), np.cos(edge)])
    cone = shapely.Polygon([eye.coords[0], *rim])
    ground = np.reshape(shapely.total_bounds([cone, *turbines]), (2, 2))
    mm_per_m = min(np.ptp(room, axis=0) / np.ptp(ground, axis=0))
    for shapes, symbol in (
        (cone, Fill(palette.ACCENT, palette.ACCENT, 0.1)),
        (turbines, Marker("o", 0.8, palette.TURBINE, edge_mm=0)),
        (eye, Marker("^", 2.2, palette.VIEWPOINT)),
    ):
        draw_symbol(symbol, axes, shapely.transform(shapes, lambda xy: (xy - ground.mean(0)) * mm_per_m + room.mean(0)))
