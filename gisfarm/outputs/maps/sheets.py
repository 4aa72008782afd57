"""The sheets. Each draws its map, from the ground up, and says what goes in the panel."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from gisfarm.core.arrays import Floats
from gisfarm.core.language import tr, translatable
from gisfarm.outputs import palette
from gisfarm.outputs.classes import value_colours
from gisfarm.outputs.maps import features, impacts, location, networks, relief
from gisfarm.outputs.maps.canvas import Canvas, Entry
from gisfarm.outputs.maps.figures import class_names, key_figures, number, rule_name, setting, thrust_is_estimated
from gisfarm.outputs.maps.frame import MapFrame, frame_for, shapes_of, site_shapes
from gisfarm.outputs.maps.furniture import runs_off
from gisfarm.outputs.maps.panel import Contents
from gisfarm.outputs.maps.rose import ramp
from gisfarm.outputs.maps.single_line import draw_single_line
from gisfarm.outputs.maps.wind import draw_wind
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill, Marker

_HATCHES_DEG = (45, -45, 0, 90)


class Sheet(NamedTuple):
    """A design has this sheet if it has features in any of the `layers`; `needs` says what gives it them.

    `subject` gives the shapes that its map must take in, and a diagram has none. A sheet `of_site` has the frame that
    all those share, unless its subject does not fit in that.
    """

    title: str
    draw: Callable[[Canvas, Result], Contents]
    layers: tuple[str, ...]
    needs: str
    subject: Callable[[Result], np.ndarray] | None = site_shapes
    of_site: bool = True

    def frame(self, design: Result, paper: str) -> MapFrame:
        shared = frame_for(design, paper)
        if not self.subject:
            return replace(shared, landscape=True)
        shapes = self.subject(design)
        return shared if self.of_site and shared.shows(shapes) else shared.fitted(shapes)


def _site_and(*layers: str) -> Callable[[Result], np.ndarray]:
    return lambda design: np.array(list(dict.fromkeys([*site_shapes(design), *shapes_of(design, *layers)])))


def _layout(canvas: Canvas, design: Result) -> Contents:
    features.draw_ground(canvas, design)
    features.draw_exclusions(canvas, design)
    features.draw_surroundings(canvas, design)
    features.draw_crane_pads(canvas, design)
    features.draw_layer(canvas, design, "roads")
    features.draw_layer(canvas, design, "feeders")
    features.draw_grid_connection(canvas, design)
    features.draw_plant(canvas, design)
    keys = ["capacity_mw", "net_mwh", "capacity_factor_pct", "road_length_m"]
    keys += ["collector_length_m", "export_length_m", *(["capex", "lcoe_per_mwh"] if canvas.options.money else [])]
    return Contents(
        [*key_figures(design, "turbine_count"), *features.tip_height(design), *key_figures(design, *keys)],
        locator=runs_off(design, canvas.frame, "boundary", "roads", "export_line"),
        rose=True,
    )


def _constraints(canvas: Canvas, design: Result) -> Contents:
    features.draw_ground(canvas, design, contours=False)
    denied, colours = design.layer("constraints"), value_colours(design, "constraints")
    features.draw_exclusions(canvas, design)
    entries = []
    for row, hatch in zip(denied.itertuples(), cycle(_HATCHES_DEG)):
        fill = Fill(colours[row.name], palette.darker(colours[row.name], 0.25), 0.28, hatch, 0.1)
        entries.append(Entry(rule_name(row.name), [row.geometry], fill, f"{number(row.area_km2, 2)} km²"))
    canvas.add(*entries[::-1], heading=tr("Land closed to turbines"))  # slope and soil, which come last, lie lowest
    _buildable_land(canvas, design)
    canvas.add(features.entry("parcels", design.layer("parcels").boundary), keep_clear=False)
    features.draw_surroundings(canvas, design)
    features.draw_plant(canvas, design)
    site_km2, free_km2 = (design.layer(name).area.sum() / 1e6 for name in ("boundary", "buildable_area"))
    areas = [
        (tr("Site"), number(site_km2, 2), "km²"),
        (tr("Buildable land"), number(free_km2, 2), "km²"),
        (tr("Buildable share"), number(100 * free_km2 / (site_km2 or np.nan), 1), "%"),
    ]
    return Contents([*(areas if site_km2 else []), *key_figures(design, "turbine_count", "capacity_mw")])


def _buildable_land(canvas: Canvas, design: Result) -> None:
    """Draw the buildable land, coloured by its soil if known. Without a boundary, draw the soil of the whole map."""
    land = design.layer("buildable_area").geometry
    if "soil" not in design._rasters:
        canvas.remarks.append(tr("No soil data was given"))
        features.draw_layer(canvas, design, "buildable_area", opacity=0.8)
        return
    bearing_kpa, known = relief.on_paper(canvas.frame, design._rasters["soil"])
    if len(counted := relief.values_within(design._rasters["soil"], land)):
        edges = _class_edges(counted)
        if len(land) and edges[0] < (least_kpa := setting(design, "soil", "min_bearing_kpa") or 0) < edges[-1]:
            edges = np.append(least_kpa, edges[edges > least_kpa])
        colours = ramp(palette.SOIL[:-1], len(edges) - 1)
        image = relief.draw_classes(canvas, np.where(known, np.digitize(bearing_kpa, edges[1:-1]), -1), colours)
        relief.clip_to(canvas, image, land)
        classes = [
            Entry(f"{name} kPa", None, Fill(colour, palette.MUTED))
            for name, colour in zip(class_names(edges), colours, strict=True)
        ]
        canvas.explain(*classes, heading=tr("Buildable land, by soil bearing") if len(land) else tr("Soil bearing"))
    canvas.add(Entry("", land, Fill(edge=palette.darker(palette.SOIL[-1]), edge_mm=0.18)))


def _wake(canvas: Canvas, design: Result) -> Contents:
    loss = design.turbines["wake_loss_pct"].fillna(0).to_numpy()
    _turbines_by(canvas, design, loss, tr("Turbine, by energy lost to wakes"))
    found = key_figures(design, "turbine_count", "gross_mwh", "waked_mwh", "efficiency_pct")
    estimated = [(tr("Thrust curve"), tr("estimated"), "")] * thrust_is_estimated(design)
    return Contents([*found, (tr("Greatest wake loss"), number(loss.max(), 1), "%"), *estimated], rose=True)


def _suitability(canvas: Canvas, design: Result) -> Contents:
    use = design.turbines["turbulence_use_pct"].fillna(0).to_numpy()
    _turbines_by(canvas, design, use, tr("Turbine, by share of its turbulence limit"))
    found = key_figures(design, "turbine_count", "unsuited_count")
    return Contents([*found, (tr("Most of a limit used"), number(use.max(), 1), "%")], rose=True)


def _turbines_by(canvas: Canvas, design: Result, values_pct: Floats, heading: str) -> None:
    features.draw_ground(canvas, design, contours=False)
    features.draw_surroundings(canvas, design)
    edges = _class_edges(values_pct)
    step = np.digitize(values_pct.round(1), edges[1:-1])
    spacing_mm = features.spacing_mm(canvas, design)
    disc = Marker("o", float(np.clip(0.62 * spacing_mm, 1.3, 3.1)), "none", palette.INK, 0.15)
    classes = []
    for index, (name, colour) in enumerate(
        zip(class_names(edges), ramp(palette.WAKE_LOSS, len(edges) - 1), strict=True)
    ):
        points = design.turbines.geometry[step == index]
        classes.append(Entry(f"{name} %", points, replace(disc, colour=colour), f"× {len(points)}"))
    canvas.add(*classes, heading=heading)
    features.label_turbines(canvas, design, [f"{number(pct, 1)} %" for pct in values_pct] if spacing_mm > 5.3 else ())


def _class_edges(values: Floats) -> Floats:
    """Return round edges for up to six equal classes, none narrower than a printed figure can tell."""
    low = max(float(values.min()), 0)
    high = max(values.max(), low + 0.5, 1.01 * low)
    return np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))


KEY_PLAN = Sheet(translatable("Key plan"), location.draw_key_plan, (), "")
_ANY = ("turbines", "boundary"), "turbines or a boundary"
SHEETS = {
    "location": Sheet(translatable("Location plan"), location.draw_location, *_ANY, location.surroundings, False),
    "layout": Sheet(translatable("Site layout"), _layout, *_ANY),
    "constraints": Sheet(
        translatable("Constraints and soil"),
        _constraints,
        ("boundary", "exclusion_areas", "exclusion_lines", "exclusion_points", "soil"),
        "site.boundary, soil.bearing or [[exclusions]] in its project",
        _site_and("boundary"),
    ),
    "wind": Sheet(
        translatable("Mean wind speed"),
        draw_wind,
        ("wind",),
        "[flow] or a map of the wind in its project",
        _site_and("boundary"),
    ),
    "electrical": Sheet(
        translatable("Electrical network"),
        networks.draw_electrical,
        ("feeders", "export_line"),
        "[collector] or [grid] in its project",
    ),
    "export-route": Sheet(
        translatable("Export route"),
        location.draw_export_route,
        ("export_line",),
        "[grid] in its project",
        lambda design: shapes_of(design, "export_line", "substations"),
        of_site=False,
    ),
    "single-line": Sheet(
        translatable("Single-line diagram"),
        draw_single_line,
        ("busbars",),
        "[collector] or [grid] in its project; a result of an earlier gisfarm needs `gisfarm evaluate` first",
        subject=None,
    ),
    "roads": Sheet(translatable("Access roads"), networks.draw_roads, ("roads",), "[roads] in its project"),
    "wake": Sheet(translatable("Wake losses"), _wake, ("turbines",), "turbines"),
    "suitability": Sheet(
        translatable("Effective turbulence"), _suitability, ("suitability",), "[suitability] in its project"
    ),
    "noise": Sheet(
        translatable("Noise"),
        impacts.draw_noise,
        ("noise_contours",),
        "[noise] in its project",
        _site_and("noise_contours"),
    ),
    "flicker": Sheet(
        translatable("Shadow flicker"),
        impacts.draw_flicker,
        ("flicker_contours",),
        "[flicker] in its project",
        _site_and("flicker_contours"),
    ),
    **{
        name: Sheet(
            title,
            partial(impacts.draw_visibility, part=part),
            (f"visible_{part}",),
            "[visibility] in its project",
            impacts.assessed_land,
            of_site=False,
        )
        for name, part, title in (
            ("visibility", "tips", translatable("Theoretical visibility of tips")),
            ("hub-visibility", "hubs", translatable("Theoretical visibility of hubs")),
        )
    },
}
