"""The sheet of mean wind speed at hub height."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from gisfarm.core.language import tr
from gisfarm.outputs import palette
from gisfarm.outputs.maps import features, relief
from gisfarm.outputs.maps.canvas import Canvas, Entry, LabelStyle
from gisfarm.outputs.maps.figures import class_names, key_figures, number
from gisfarm.outputs.maps.lettering import one_line
from gisfarm.outputs.maps.panel import Contents
from gisfarm.outputs.maps.rose import ramp
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Fill


def draw_wind(canvas: Canvas, design: Result) -> Contents:
    features.draw_ground(canvas, design, contours=False)
    site = design.layer("boundary").make_valid()
    speed_ms, known = relief.on_paper(canvas.frame, design._rasters["wind"])
    counted = relief.values_within(design._rasters["wind"], site)
    found = []
    if len(counted):
        # A few sheltered hollows would otherwise take most of the classes.
        low, high = np.percentile(counted, [2, 99.8])
        edges = np.asarray(MaxNLocator(11, steps=[1, 2, 2.5, 5, 10]).tick_values(low, max(high, low + 0.1)))
        colours, names = ramp(palette.MEAN_WIND, len(edges) - 1), class_names(edges)
        names[0], names[-1] = tr("Under {value:.4g}", value=edges[1]), tr("Over {value:.4g}", value=edges[-2])
        image = relief.draw_classes(canvas, np.where(known, np.digitize(speed_ms, edges[1:-1]), -1), colours)
        relief.clip_to(canvas, image, site)
        classes = [Entry(f"{n} m/s", None, Fill(c, palette.MUTED)) for n, c in zip(names, colours, strict=True)]
        canvas.explain(
            *classes[::-1], heading=tr("Mean wind speed at {height:g} m", height=design.summary["wind_map_height_m"])
        )
        found = [
            (tr("Mean over the site"), number(counted.mean(), 2), "m/s"),
            (tr("Best"), number(counted.max(), 2), "m/s"),
        ]
    relief.draw_relief(canvas, design, contours=True, shading=False)
    features.draw_surroundings(canvas, design)
    masts = design.layer("masts")
    features.draw_layer(canvas, design, "masts")
    shown = canvas.near(masts)
    labels = [
        one_line(m.mast_id) + "\n" + tr("{speed:.2f} m/s at {height:g} m", speed=m.mean_speed_ms, height=m.height_m)
        for m in shown.itertuples()
    ]
    canvas.label_points(labels, shown.geometry, LabelStyle(6.2, bold=True, rank=0))
    if len(shown) < len(masts):
        canvas.remarks.append(tr("Masts beyond the map: {count}", count=len(masts) - len(shown)))
    features.draw_layer(canvas, design, "reference_turbines")
    features.draw_plant(canvas, design)
    if len(at_turbines := design.turbines["mean_speed_ms"].dropna()):
        found.append((tr("Mean at the turbines"), number(at_turbines.mean(), 2), "m/s"))
    return Contents(
        [*found, *key_figures(design, "gross_mwh", "cross_prediction_pct", "calibration_error_pct")], rose=True
    )
