"""The sheets of noise, shadow flicker and visibility."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from gisfarm.core.language import digits, tr, translatable
from gisfarm.geo.bounds import padded
from gisfarm.impacts.sound import STOPPED
from gisfarm.impacts.standing import NEAR_DB
from gisfarm.outputs import palette
from gisfarm.outputs.classes import seen_classes, value_colours
from gisfarm.outputs.homes import flicker_limits, noise_margin_db
from gisfarm.outputs.looks import LOOKS
from gisfarm.outputs.maps import features, furniture, relief
from gisfarm.outputs.maps.canvas import Canvas, Entry, LabelStyle
from gisfarm.outputs.maps.figures import class_names, key_figures, number, setting
from gisfarm.outputs.maps.frame import round_step
from gisfarm.outputs.maps.lettering import one_line
from gisfarm.outputs.maps.panel import Contents
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill, Marker, Stroke

METHODS = {
    "iso9613": "ISO 9613-2",
    "interim": translatable("ISO 9613-2, by Germany's interim method"),
    "ioa": translatable("ISO 9613-2, by the UK's IOA guide, as LA90"),
    "alternative": translatable("ISO 9613-2, by its alternative ground method"),
}
_MOST_LABELS, _LABELS_APART_MM = 14, 9
_OWN_LIMIT = Marker("o", 2.6, "none", palette.ACCENT, 0.3)


def assessed_land(design: Result) -> np.ndarray:
    west, south, east, north = design._rasters["visible_tips"].bounds
    return np.array([shapely.box(*padded((west, south, east, north), -0.05 * min(east - west, north - south)))])


def draw_noise(canvas: Canvas, design: Result) -> Contents:
    homes, two_periods = design.layer("homes"), any(design.turbines["day_noise_mode"])
    _zones(canvas, design, "noise_contours", "dB(A)", tr("Noise by night") if two_periods else tr("Noise"))
    limit_dba, contours = setting(design, "noise", "limit_dba"), design.layer("noise_contours")
    if limit_dba:
        line = contours.geometry[contours["noise_dba"] == limit_dba]
        canvas.add(Entry(tr("Line of {level:g} dB(A)", level=limit_dba), line, Stroke(palette.NOISE[4], 0.3)))
    margin, over, own = noise_margin_db(homes), homes["noise_standing"] == "over", _has_own_limit(design)
    canvas.add(Entry(tr("Home with a limit of its own"), homes.geometry[own], _OWN_LIMIT, f"× {own.sum()}"))
    near = tr("Within {margin:g} dB of its limit", margin=NEAR_DB)
    _homes(canvas, homes, "noise_standing", (tr("Over its limit"), near, tr("Quieter")))
    levels = [
        " / ".join([number(level, 1), *[digits(round(limit, 1))] * bool(limit > 0)])
        for level, limit in zip(homes["noise_dba"], homes["noise_limit_dba"], strict=True)
    ]
    _label_worst(canvas, homes, -margin.fillna(100 - homes["noise_dba"]), pd.Series(levels, homes.index))
    canvas.remarks.append(tr("At a home: its level / its limit, in dB(A)"))
    modes, marker = design.layer("noise_modes"), features.turbine_marker(canvas, design)
    normal = design.turbines["model"].map(modes.groupby("model")["mode"].first())
    quiet = design.turbines["noise_mode"] != normal
    quiet_name = tr("Turbine, quiet mode by night") if two_periods else tr("Turbine, quiet mode")
    canvas.add(
        Entry(tr("Turbine, normal mode"), design.turbines.geometry[~quiet], marker, f"× {(~quiet).sum()}"),
        Entry(
            quiet_name, design.turbines.geometry[quiet], replace(marker, colour=palette.QUIET_MODE), f"× {quiet.sum()}"
        ),
    )
    features.label_turbines(canvas, design, list(design.turbines["noise_mode"].map(_mode_name).where(quiet, "")))
    method, height_m = tr(METHODS[setting(design, "noise", "method")]), setting(design, "noise", "receiver_height_m")
    canvas.remarks.append(tr("{method}; downwind, {height:g} m up", method=method, height=height_m))
    found = key_figures(design, "max_noise_dba", "noise_margin_db", "quiet_turbine_count", "noise_loss_mwh")
    counts = [(tr("Homes"), number(len(homes)), ""), (tr("Over their limit"), number(over.sum()), "")]
    return Contents([*_noise_limits(design, homes["noise_limit_dba"][own]), *counts, *found])


def _mode_name(mode: str) -> str:
    if mode == STOPPED:
        return tr("stopped")
    return mode if "mode" in mode.lower() else tr("mode {name}", name=mode)


def _has_own_limit(design: Result) -> pd.Series:
    """Tell which homes have a limit of their own. An earlier release did not record it, so their limits must tell."""
    homes = design.layer("homes")
    if homes["limit_source"].fillna("").any() or setting(design, "noise", "background"):
        return homes["limit_source"] == "own"
    return homes["noise_limit_dba"].notna() & (homes["noise_limit_dba"] != setting(design, "noise", "limit_dba"))


def _noise_limits(design: Result, own_dba: pd.Series) -> list[tuple[str, str, str]]:
    night_dba, day_dba = (setting(design, "noise", key) for key in ("limit_dba", "day_limit_dba"))
    limits = {tr("Limit by night") if day_dba else tr("Limit"): night_dba, tr("Limit by day"): day_dba}
    found = [(name, digits(level), "dB(A)") for name, level in limits.items() if level]
    if setting(design, "noise", "background"):
        found.append((tr("Or over the background"), digits(setting(design, "noise", "over_background_db"), "+g"), "dB"))
    if len(own_dba := own_dba.dropna().round(1)):
        found.append(
            (tr("Homes' own limits"), " – ".join(map(digits, sorted({own_dba.min(), own_dba.max()}))), "dB(A)")
        )
    return found


def draw_flicker(canvas: Canvas, design: Result) -> Contents:
    homes, turbines = design.layer("homes"), design.turbines
    _zones(canvas, design, "flicker_contours", "h", tr("Flicker a year, worst case"))
    over = homes["flicker_standing"] == "over"
    _homes(
        canvas,
        homes,
        "flicker_standing",
        (tr("Over a limit"), tr("Near a limit, or needs stops"), tr("Well within limits")),
    )
    hours = homes["flicker_hours"]
    _label_worst(canvas, homes[hours >= 1], hours[hours >= 1], hours.map("{:.0f} h".format))
    marker, stops = features.turbine_marker(canvas, design), turbines["shutdown_hours"] > 0
    canvas.add(
        Entry(tr("Turbine"), turbines.geometry[~stops], marker, f"× {(~stops).sum()}"),
        Entry(
            tr("Turbine that stops"),
            turbines.geometry[stops],
            replace(marker, colour=palette.SHUTDOWN),
            f"× {stops.sum()}",
        ),
    )
    features.label_turbines(canvas, design)
    canvas.remarks.append(
        "; ".join([tr("Sun always out, rotors always facing it"), *[tr("before shutdowns")] * bool(stops.any())])
    )
    limit_hours, limit_minutes = flicker_limits(design)
    limits = [(tr("Limit in a year"), digits(limit_hours), "h"), (tr("Limit in a day"), digits(limit_minutes), "min")]
    if setting(design, "flicker", "remedy") == "shutdown" and setting(design, "flicker", "control") == "sensor":
        limits[0] = (tr("Real hours allowed"), digits(setting(design, "flicker", "limit_real_hours")), "h")
    found = key_figures(design, "max_flicker_hours", "shutdown_hours", "flicker_loss_mwh")
    return Contents([*limits, (tr("Homes over a limit"), number(over.sum()), ""), *found])


def draw_visibility(canvas: Canvas, design: Result, part: str) -> Contents:
    """Draw how many turbines are seen from each place. `part` is `tips` or `hubs`."""
    features.draw_ground(canvas, design, contours=False, grid=False)
    seen, known = relief.on_paper(canvas.frame, design._rasters[f"visible_{part}"])
    classes = seen_classes(len(design.turbines))
    index = np.digitize(seen, [0.5, *(most + 0.5 for most, _, _ in classes[:-1])]) - 1
    colours = [colour + "A6" for _, _, colour in classes]
    relief.draw_classes(canvas, np.where(known, index, len(classes)), [*colours, palette.RULE + "B0"])
    entries = [Entry(name, None, Fill(colour, palette.MUTED, 0.65)) for _, name, colour in classes]
    entries.insert(0, Entry(tr("None"), None, Fill(palette.TERRAIN[0], palette.MUTED)))
    entries += [Entry(tr("Not assessed"), None, Fill(palette.RULE, palette.MUTED, 0.7))] * (not known.all())
    canvas.explain(*entries, heading=tr(LOOKS[f"zone_visible_{part}"].title))
    furniture.draw_grid(canvas)
    farm, radius_km = design.turbines.union_all(), setting(design, "visibility", "radius_km")
    step_km = round_step(radius_km / 4)
    rings = {km: farm.buffer(1000 * km, 32).boundary for km in np.arange(step_km, radius_km + 1e-6, step_km)}
    canvas.add(
        Entry(tr("Distance from the turbines"), list(rings.values()), Stroke(palette.INK, 0.12, (1, 0.8))),
        features.entry("boundary", design.layer("boundary").geometry, 0.25),
    )
    for km, ring in rings.items():
        canvas.label_line(f"{digits(km)} km", [ring], LabelStyle(5.2, rank=5))
    viewpoints = design.layer("viewpoints")
    canvas.add(
        Entry(tr("Home"), design.layer("homes").geometry, Marker("s", 0.5, palette.INK, edge_mm=0)), keep_clear=False
    )
    canvas.add(
        Entry(tr("Turbine"), design.turbines.geometry, Marker("o", 1.2, palette.TURBINE), f"× {len(design.turbines)}"),
        features.entry("viewpoints", viewpoints.geometry),
    )
    viewpoints = canvas.near(viewpoints)
    texts = [
        one_line(name) + "\n" + tr("{count:.0f} seen", count=seen)
        for name, seen in viewpoints[["name", f"{part}_seen"]].to_numpy()
    ]
    canvas.label_points(texts, viewpoints.geometry, LabelStyle(5.8, bold=True, rank=1, needed=True))
    canvas.remarks.append(
        tr("Bare ground, eye {height:g} m up, curved earth", height=setting(design, "visibility", "eye_height_m"))
    )
    return Contents(key_figures(design, "turbine_count", "visibility_area_km2", "tips_visible_pct", "hubs_visible_pct"))


def _zones(canvas: Canvas, design: Result, layer: str, unit: str, heading: str) -> None:
    column = LOOKS[layer].by
    features.draw_ground(canvas, design, contours=False)
    contours = design.layer(layer).dropna(subset=column).sort_values(column)
    colours, levels = value_colours(design, layer), contours[column].tolist()
    within = [*shapely.make_valid(shapely.build_area(contours.geometry.to_numpy())), shapely.Polygon()]
    entries = []
    for i, level in enumerate(levels):
        name = class_names(levels)[i] if i + 1 < len(levels) else tr("Over {value:.4g}", value=level)
        symbol = Fill(colours[level], palette.darker(colours[level], 0.3), 0.55, edge_mm=0.1)
        entries.append(Entry(f"{name} {unit}", [within[i].difference(within[i + 1])], symbol))
    features.draw_surroundings(canvas, design)  # first, or its veil would change the zones' colours
    canvas.add(*entries, heading=heading)
    canvas.add(features.entry("boundary", design.layer("boundary").geometry)._replace(name=""), keep_clear=False)
    canvas.keep_labels_off(contours.geometry)


def _homes(canvas: Canvas, homes: pd.DataFrame, column: str, names: tuple[str, str, str]) -> None:
    """Draw the homes by their standing in `column`, the worst on top. `names` are for over, near and within."""
    entries, standings = [], homes[column].where(homes[column].isin(["over", "near"]), "within")
    for name, (value, _, symbol) in zip(names, LOOKS["homes"].categories, strict=True):
        points = homes.geometry[standings == value]
        entries.append(
            features.entry("homes", points, colour=symbol.colour)._replace(name=name, figure=f"× {number(len(points))}")
        )
    canvas.add(*entries[::-1], heading=tr("Homes"))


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
