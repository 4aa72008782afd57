"""The sheets of noise, shadow flicker and visibility."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from gisfarm.core.arrays import Bounds
from gisfarm.geo.bounds import padded
from gisfarm.outputs import homes as standing
from gisfarm.outputs import palette
from gisfarm.outputs.maps import features, furniture, relief
from gisfarm.outputs.maps.canvas import Canvas, Entry, Type
from gisfarm.outputs.maps.figures import key_figures, number, setting
from gisfarm.outputs.maps.frame import extent, round_step
from gisfarm.outputs.maps.lettering import one_line
from gisfarm.outputs.maps.panel import Contents
from gisfarm.outputs.maps.symbols import Fill, Marker, Stroke
from gisfarm.outputs.result import Result

METHODS = {
    "iso9613": "ISO 9613-2",
    "interim": "ISO 9613-2, by Germany's interim method",
    "ioa": "ISO 9613-2, by the UK's IOA guide, as LA90",
    "alternative": "ISO 9613-2, by its alternative ground method",
}
_HOME = Marker("s", 1.15, palette.HOME, palette.INK, 0.14)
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
    _zones(
        canvas, design, "noise_contours", "noise_dba", "dB(A)", palette.NOISE, "Noise" + " by night" * bool(two_periods)
    )
    margin, over = standing.noise_margin_db(homes), standing.too_loud(homes)
    near = ~over & (margin < standing.NEAR_DB)
    _homes(canvas, homes, {"Over its limit": over, f"Within {standing.NEAR_DB:g} dB of its limit": near}, "Quieter")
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
        "" if not q else m if "mode" in m.lower() else f"mode {m}"
        for m, q in zip(design.turbines["noise_mode"], quiet, strict=True)
    ]
    features.label_turbines(canvas, design, names)
    height_m = setting(design, "noise", "receiver_height_m")
    canvas.remarks.append(f"{METHODS[setting(design, 'noise', 'method')]}; downwind, {height_m:g} m up")
    found = key_figures(design, "max_noise_dba", "noise_margin_db", "quiet_turbine_count", "noise_loss_mwh")
    return Contents([("Homes", number(len(homes)), ""), ("Over their limit", number(over.sum()), ""), *found])


def draw_flicker(canvas: Canvas, design: Result) -> Contents:
    homes, turbines = design.layer("homes"), design.turbines
    _zones(canvas, design, "flicker_contours", "flicker_hours", "h", palette.FLICKER, "Flicker a year, worst case")
    before, after = (standing.flickers_too_much(design, homes, with_shutdown=each) for each in (False, True))
    _homes(canvas, homes, {"Over a limit": after, "Within limits by shutdowns": before & ~after}, "Within limits")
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
    limit_hours, limit_minutes = standing.flicker_limits(design)
    limits = [("Limit in a year", f"{limit_hours:g}", "h"), ("Limit in a day", f"{limit_minutes:g}", "min")]
    found = key_figures(design, "max_flicker_hours", "shutdown_hours", "flicker_loss_mwh")
    return Contents([*limits, ("Homes over a limit", number(after.sum()), ""), *found])


def draw_visibility(canvas: Canvas, design: Result, part: str) -> Contents:
    """`part` is `tips` or `hubs`."""
    relief.draw_relief(canvas, design._rasters["wide_terrain"], contours=False)
    seen, known = relief.on_paper(canvas.frame, design._rasters[f"visible_{part}"])
    classes = standing.seen_classes(len(design.turbines))
    index = np.digitize(seen, [0.5, *(most + 0.5 for most, _, _ in classes[:-1])]) - 1
    colours = [colour + "A6" for _, _, colour in classes]
    relief.draw_classes(canvas, np.where(known, index, len(classes)), [*colours, palette.RULE + "B0"])
    entries = [Entry(name, None, Fill(colour, palette.MUTED, 0.65)) for _, name, colour in classes]
    entries.insert(0, Entry("None", None, Fill(palette.TERRAIN[0], palette.MUTED)))
    entries += [Entry("Not assessed", None, Fill(palette.RULE, palette.MUTED, 0.7))] * (not known.all())
    canvas.explain(*entries, heading=f"Turbines whose {part} are seen")
    furniture.draw_grid(canvas)
    farm, radius_km = design.turbines.union_all(), setting(design, "visibility", "radius_km")
    step_km = round_step(radius_km / 4)
    rings = {km: farm.buffer(1000 * km, 32).boundary for km in np.arange(step_km, radius_km + 1e-6, step_km)}
    canvas.add(
        Entry("Distance from the turbines", list(rings.values()), Stroke(palette.INK, 0.12, (1, 0.8))),
        Entry("Site boundary", design.layer("boundary").geometry, Stroke(palette.BOUNDARY, 0.25, (2.2, 1))),
    )
    for km, ring in rings.items():
        canvas.label_line(f"{km:g} km", [ring], Type(5.2, rank=5))
    viewpoints = design.layer("viewpoints")
    canvas.add(
        Entry("Home", design.layer("homes").geometry, Marker("s", 0.5, palette.INK, edge_mm=0)), keep_clear=False
    )
    canvas.add(
        Entry("Turbine", design.turbines.geometry, Marker("o", 1.2, palette.TURBINE), f"× {len(design.turbines)}"),
        Entry("Viewpoint", viewpoints.geometry, Marker("^", 2.4, palette.VIEWPOINT)),
    )
    viewpoints = viewpoints[viewpoints.within(shapely.box(*canvas.frame.ground_m))]
    texts = [f"{one_line(row['name'])}\n{row[f'{part}_seen']:.0f} seen" for row in viewpoints.to_dict("records")]
    canvas.label_points(texts, viewpoints.geometry, Type(5.8, bold=True, rank=1, needed=True))
    canvas.remarks.append(f"Bare ground, eye {setting(design, 'visibility', 'eye_height_m'):g} m up, curved earth")
    return Contents(key_figures(design, "turbine_count", "visibility_area_km2", "tips_visible_pct", "hubs_visible_pct"))


def _zones(
    canvas: Canvas, design: Result, layer: str, column: str, unit: str, ramp: tuple[str, ...], heading: str
) -> None:
    features.ground(canvas, design, contours=False)
    contours = design.layer(layer).dropna(subset=column).sort_values(column)
    colours, levels = standing.level_colours(contours[column], ramp), contours[column].tolist()
    within = [*shapely.make_valid(shapely.build_area(contours.geometry.to_numpy())), shapely.Polygon()]
    entries = []
    for i, level in enumerate(levels):
        name = f"{level:g} – {levels[i + 1]:g} {unit}" if i + 1 < len(levels) else f"Over {level:g} {unit}"
        symbol = Fill(colours[level], palette.darker(colours[level], 0.3), 0.55, edge_mm=0.1)
        entries.append(Entry(name, [within[i].difference(within[i + 1])], symbol))
    features.surroundings(canvas, design)  # first, or its veil would change the zones' colours
    canvas.add(*entries, heading=heading)


def _homes(canvas: Canvas, homes: pd.DataFrame, marked: dict[str, pd.Series], others: str) -> None:
    """The homes that are over a limit, those near one, and the others, which lie lowest."""
    chosen = marked | {others: ~np.logical_or(*marked.values())}
    colours = (palette.VIOLATION, palette.HOME_NEAR_LIMIT, palette.HOME)
    entries = [
        Entry(name, homes.geometry[rows], replace(_HOME, colour=colour), f"× {rows.sum():,}")
        for (name, rows), colour in zip(chosen.items(), colours, strict=True)
    ]
    canvas.add(*entries[::-1], heading="Homes")


def _label_worst(canvas: Canvas, homes: pd.DataFrame, badness: pd.Series, figures: pd.Series) -> None:
    """Only the worst of each cluster."""
    shown = badness[homes.within(shapely.box(*canvas.frame.ground_m))].nlargest(2000)
    apart_m = _LABELS_APART_MM * canvas.frame.m_per_mm * canvas.frame.unit
    chosen: list[int] = []
    while len(shown) and len(chosen) < _MOST_LABELS:
        chosen.append(shown.index[0])
        shown = shown[homes.geometry[shown.index].distance(homes.geometry[chosen[-1]]) > apart_m]
    texts = [f"{one_line(homes['home_id'][i])}\n{figures[i]}" for i in chosen]
    canvas.label_points(texts, homes.geometry[chosen], Type(4.8, palette.HOME_LABEL, rank=2))
