"""The sheets of noise, shadow flicker and visibility."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from gisfarm.core.arrays import Bounds
from gisfarm.geo.bounds import padded
from gisfarm.impacts.sound import STOPPED
from gisfarm.impacts.standing import NEAR_DB
from gisfarm.outputs import palette
from gisfarm.outputs.classes import seen_classes, value_colours
from gisfarm.outputs.homes import flicker_limits, noise_margin_db
from gisfarm.outputs.looks import LOOKS
from gisfarm.outputs.maps import features, furniture, relief
from gisfarm.outputs.maps.canvas import Canvas, Entry, LabelStyle
from gisfarm.outputs.maps.figures import key_figures, number, setting
from gisfarm.outputs.maps.frame import extent, round_step
from gisfarm.outputs.maps.lettering import one_line
from gisfarm.outputs.maps.panel import Contents
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill, Marker, Stroke

METHODS = {
    "iso9613": "ISO 9613-2",
    "interim": "ISO 9613-2, by Germany's interim method",
    "ioa": "ISO 9613-2, by the UK's IOA guide, as LA90",
    "alternative": "ISO 9613-2, by its alternative ground method",
}
_MOST_LABELS, _LABELS_APART_MM = 14, 9


def noise_bounds(design: Result) -> Bounds:
    return extent(design, "turbines", "noise_contours")


def flicker_bounds(design: Result) -> Bounds:
    return padded(extent(design, "turbines", "flicker_contours"), 100)


def visibility_bounds(design: Result) -> Bounds:
    west, south, east, north = design._rasters["visible_tips"].bounds
    return padded((west, south, east, north), -0.05 * min(east - west, north - south))


def draw_noise(canvas: Canvas, design: Result) -> Contents:
    homes, two_periods = design.layer("homes"), any(design.turbines["day_noise_mode"])
    _zones(canvas, design, "noise_contours", "dB(A)", "Noise" + " by night" * bool(two_periods))
    margin, over = noise_margin_db(homes), homes["noise_standing"] == "over"
    _homes(canvas, homes, "noise_standing", ("Over its limit", f"Within {NEAR_DB:g} dB of its limit", "Quieter"))
    _label_worst(canvas, homes, -margin.fillna(100 - homes["noise_dba"]), homes["noise_dba"].map("{:.1f} dB".format))
    modes, marker = design.layer("noise_modes"), features.turbine_marker(canvas, design)
    normal = design.turbines["model"].map(modes.groupby("model")["mode"].first())
    quiet = design.turbines["noise_mode"] != normal
    canvas.add(
        Entry("Turbine, normal mode", design.turbines.geometry[~quiet], marker, f"× {(~quiet).sum()}"),
        Entry(
            "Turbine, quiet mode" + " by night" * bool(two_periods),
            design.turbines.geometry[quiet],
            replace(marker, colour=palette.QUIET_MODE),
            f"× {quiet.sum()}",
        ),
    )
    names = [
        "" if not q else m if "mode" in m.lower() or m == STOPPED else f"mode {m}"
        for m, q in zip(design.turbines["noise_mode"], quiet, strict=True)
    ]
    features.label_turbines(canvas, design, names)
    height_m = setting(design, "noise", "receiver_height_m")
    canvas.remarks.append(f"{METHODS[setting(design, 'noise', 'method')]}; downwind, {height_m:g} m up")
    found = key_figures(design, "max_noise_dba", "noise_margin_db", "quiet_turbine_count", "noise_loss_mwh")
    return Contents([("Homes", number(len(homes)), ""), ("Over their limit", number(over.sum()), ""), *found])


def draw_flicker(canvas: Canvas, design: Result) -> Contents:
    homes, turbines = design.layer("homes"), design.turbines
    _zones(canvas, design, "flicker_contours", "h", "Flicker a year, worst case")
    over = homes["flicker_standing"] == "over"
    _homes(canvas, homes, "flicker_standing", ("Over a limit", "Near a limit, or needs stops", "Well within limits"))
    hours = homes["flicker_hours"]
    _label_worst(canvas, homes[hours >= 1], hours[hours >= 1], hours.map("{:.0f} h".format))
    marker, stops = features.turbine_marker(canvas, design), turbines["shutdown_hours"] > 0
    canvas.add(
        Entry("Turbine", turbines.geometry[~stops], marker, f"× {(~stops).sum()}"),
        Entry(
            "Turbine that stops", turbines.geometry[stops], replace(marker, colour=palette.SHUTDOWN), f"× {stops.sum()}"
        ),
    )
    features.label_turbines(canvas, design)
    canvas.remarks.append("Sun always out, rotors always facing it" + "; before shutdowns" * bool(stops.any()))
    limit_hours, limit_minutes = flicker_limits(design)
    limits = [("Limit in a year", f"{limit_hours:g}", "h"), ("Limit in a day", f"{limit_minutes:g}", "min")]
    if setting(design, "flicker", "remedy") == "shutdown" and setting(design, "flicker", "control") == "sensor":
        limits[0] = ("Real hours allowed", f"{setting(design, 'flicker', 'limit_real_hours'):g}", "h")
    found = key_figures(design, "max_flicker_hours", "shutdown_hours", "flicker_loss_mwh")
    return Contents([*limits, ("Homes over a limit", number(over.sum()), ""), *found])


def draw_visibility(canvas: Canvas, design: Result, part: str) -> Contents:
    """Draw how many turbines are seen from each place. `part` is `tips` or `hubs`."""
    relief.draw_relief(canvas, design._rasters["wide_terrain"], contours=False)
    seen, known = relief.on_paper(canvas.frame, design._rasters[f"visible_{part}"])
    classes = seen_classes(len(design.turbines))
    index = np.digitize(seen, [0.5, *(most + 0.5 for most, _, _ in classes[:-1])]) - 1
    colours = [colour + "A6" for _, _, colour in classes]
    relief.draw_classes(canvas, np.where(known, index, len(classes)), [*colours, palette.RULE + "B0"])
    entries = [Entry(name, None, Fill(colour, palette.MUTED, 0.65)) for _, name, colour in classes]
    entries.insert(0, Entry("None", None, Fill(palette.TERRAIN[0], palette.MUTED)))
    entries += [Entry("Not assessed", None, Fill(palette.RULE, palette.MUTED, 0.7))] * (not known.all())
    canvas.explain(*entries, heading=LOOKS[f"zone_visible_{part}"].title)
    furniture.draw_grid(canvas)
    farm, radius_km = design.turbines.union_all(), setting(design, "visibility", "radius_km")
    step_km = round_step(radius_km / 4)
    rings = {km: farm.buffer(1000 * km, 32).boundary for km in np.arange(step_km, radius_km + 1e-6, step_km)}
    canvas.add(
        Entry("Distance from the turbines", list(rings.values()), Stroke(palette.INK, 0.12, (1, 0.8))),
        features.entry("boundary", design.layer("boundary").geometry, 0.25),
    )
    for km, ring in rings.items():
        canvas.label_line(f"{km:g} km", [ring], LabelStyle(5.2, rank=5))
    viewpoints = design.layer("viewpoints")
    canvas.add(
        Entry("Home", design.layer("homes").geometry, Marker("s", 0.5, palette.INK, edge_mm=0)), keep_clear=False
    )
    canvas.add(
        Entry("Turbine", design.turbines.geometry, Marker("o", 1.2, palette.TURBINE), f"× {len(design.turbines)}"),
        features.entry("viewpoints", viewpoints.geometry),
    )
    viewpoints = canvas.near(viewpoints)
    texts = [f"{one_line(row['name'])}\n{row[f'{part}_seen']:.0f} seen" for row in viewpoints.to_dict("records")]
    canvas.label_points(texts, viewpoints.geometry, LabelStyle(5.8, bold=True, rank=1, needed=True))
    canvas.remarks.append(f"Bare ground, eye {setting(design, 'visibility', 'eye_height_m'):g} m up, curved earth")
    return Contents(key_figures(design, "turbine_count", "visibility_area_km2", "tips_visible_pct", "hubs_visible_pct"))


def _zones(canvas: Canvas, design: Result, layer: str, unit: str, heading: str) -> None:
    column = LOOKS[layer].by
    features.draw_ground(canvas, design, contours=False)
    contours = design.layer(layer).dropna(subset=column).sort_values(column)
    colours, levels = value_colours(design, layer), contours[column].tolist()
    within = [*shapely.make_valid(shapely.build_area(contours.geometry.to_numpy())), shapely.Polygon()]
    entries = []
    for i, level in enumerate(levels):
        name = f"{level:g} – {levels[i + 1]:g} {unit}" if i + 1 < len(levels) else f"Over {level:g} {unit}"
        symbol = Fill(colours[level], palette.darker(colours[level], 0.3), 0.55, edge_mm=0.1)
        entries.append(Entry(name, [within[i].difference(within[i + 1])], symbol))
    features.draw_surroundings(canvas, design)  # first, or its veil would change the zones' colours
    canvas.add(*entries, heading=heading)


def _homes(canvas: Canvas, homes: pd.DataFrame, column: str, names: tuple[str, str, str]) -> None:
    """Draw the homes by their standing in `column`, the worst on top. `names` are for over, near and within."""
    entries, standings = [], homes[column].where(homes[column].isin(["over", "near"]), "within")
    for name, (value, _, symbol) in zip(names, LOOKS["homes"].categories, strict=True):
        points = homes.geometry[standings == value]
        entries.append(
            features.entry("homes", points, colour=symbol.colour)._replace(name=name, figure=f"× {len(points):,}")
        )
    canvas.add(*entries[::-1], heading="Homes")


def _label_worst(canvas: Canvas, homes: pd.DataFrame, severity: pd.Series, figures: pd.Series) -> None:
    """Label the worst home of each cluster."""
    shown = severity[canvas.near(homes).index].nlargest(2000)
    apart_m = _LABELS_APART_MM * canvas.frame.m_per_mm * canvas.frame.unit
    chosen: list[int] = []
    while len(shown) and len(chosen) < _MOST_LABELS:
        chosen.append(shown.index[0])
        shown = shown[homes.geometry[shown.index].distance(homes.geometry[chosen[-1]]) > apart_m]
    texts = [f"{one_line(homes['home_id'][i])}\n{figures[i]}" for i in chosen]
    canvas.label_points(texts, homes.geometry[chosen], LabelStyle(4.8, palette.HOME_LABEL, rank=2))
