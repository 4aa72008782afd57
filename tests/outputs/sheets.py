"""Small invented designs for the tests of sheets, and ways to read what a sheet shows."""

from dataclasses import replace

import numpy as np
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from pypdf import PdfReader

from gisfarm.outputs.geopackage import Design
from gisfarm.outputs.result import table
from tests.outputs.fixtures import CRS, X, Y


def changed(design, **layers):
    return replace(design, layers={**design.layers, **{n: table(n, rows, CRS) for n, rows in layers.items()}})


def bare(xy):
    """Turbines and nothing else: no stage, boundary or terrain."""
    rows = [
        {"turbine_id": f"T{i + 1:03}", "model": "M", "hub_height_m": 80, "wake_loss_pct": i % 7}
        | {"geometry": shapely.Point(X + x, Y + y)}
        for i, (x, y) in enumerate(xy)
    ]
    return Design({"turbines": table("turbines", rows, CRS)})


def texts_of(figure):
    """Each text on the map, and each beside it, with its box in mm as matplotlib lays it out."""
    figure.set_dpi(254)
    renderer = FigureCanvasAgg(figure).get_renderer()
    return [
        [(text.get_text(), shapely.box(*text.get_window_extent(renderer).extents / 10)) for text in axes.texts]
        for axes in figure.axes
    ]


def page_texts(path):
    """The words of each page of a PDF, with one space between them."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def pixels_of(path):
    """A picture's colours, bottom row first, as the paper's millimetres run."""
    return np.asarray(Image.open(path).convert("RGB"))[::-1].astype(int)
