"""Light versions of matplotlib's text, patch and image.

A set of sheets has thousands of each. These skip the layout and the transforms that the general ones work out.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.image import AxesImage
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from gisfarm.outputs import palette
from gisfarm.outputs.maps.lettering import unit_width_pt

_ALIGNED = {"left": 0.0, "center": 0.5, "right": 1.0}
_HALO = to_rgba(palette.PAPER, 0.85)


class PlainAxes(Axes):
    """Axes that never show ticks or a grid, and so need not make them."""

    def grid(self, *args: Any, **kwargs: Any) -> None:
        pass


class TextLine(Text):
    """One line of text, anchored on its baseline. A halo is drawn as a shape, so that a PDF holds the text once."""

    has_halo = False

    def set_clip_path(self, *args: Any) -> None:
        """Ignore the clip that the axes set: text is placed where it fits."""

    def draw(self, renderer: Any) -> None:
        text, font, angle = self.get_text(), self.get_fontproperties(), math.radians(self.get_rotation())
        scale = renderer.points_to_pixels(font.get_size_in_points())
        share = _ALIGNED[self.get_horizontalalignment()]
        back = share and share * scale * unit_width_pt(text, font)
        x, y = self.get_transform().transform(self.get_position()) - back * np.array([math.cos(angle), math.sin(angle)])
        gc = renderer.new_gc()
        if self.has_halo:
            gc.set_foreground(_HALO, isRGBA=True)
            gc.set_linewidth(0.3 * font.get_size_in_points())
            gc.set_joinstyle("round")
            gc.set_snap(False)
            placed = Affine2D().scale(renderer.points_to_pixels(1)).rotate(angle).translate(x, y)
            renderer.draw_path(gc, _outline(text, font), placed)
        gc.set_foreground(self.get_color())
        y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
        renderer.draw_text(gc, x, y, text, font, self.get_rotation())
        gc.restore()


@lru_cache(maxsize=1024)
def _outline(text: str, font: FontProperties) -> Path:
    return TextPath((0, 0), text.replace("$", r"\$"), prop=font) if text.strip() else Path(np.empty((0, 2)))


class Shape(Artist):
    """A path that is filled, stroked or both, and clipped at the edge of its axes."""

    def __init__(
        self, path: Path, face: Any, edge: str, width_pt: float, dashes_pt: tuple[float, ...] = (), round: bool = False
    ) -> None:
        super().__init__()
        self._path, self._face, self._edge = path, to_rgba(face), to_rgba(edge)
        self._width_pt, self._dashes_pt, self._round = width_pt, dashes_pt, round

    def set_clip_path(self, *args: Any) -> None:
        """Ignore the clip that the axes set: their box is quicker."""

    def draw(self, renderer: Any) -> None:
        assert isinstance(self.axes, Axes)
        gc = renderer.new_gc()
        gc.set_clip_rectangle(self.axes.bbox)
        gc.set_foreground(self._edge, isRGBA=True)
        gc.set_linewidth(self._width_pt if self._edge[3] else 0)
        gc.set_dashes(0, self._dashes_pt or None)
        gc.set_joinstyle("round" if self._round else "miter")
        gc.set_capstyle("round" if self._round and not self._dashes_pt else "butt")
        renderer.draw_path(gc, self._path, self.axes.transData.get_affine(), self._face if self._face[3] else None)
        gc.restore()


class Logo(AxesImage):
    """A small picture that a PDF or an SVG holds whole, and that is smoothed when it is drawn into pixels."""

    def draw(self, renderer: Any) -> None:
        self.set_interpolation("none" if renderer.option_scale_image() else "lanczos")
        super().draw(renderer)


class Picture(AxesImage):
    """RGBA bytes, bottom row first, that fill their axes. A PDF stores an array once, on however many pages."""

    def __init__(self, axes: Axes, pixels: np.ndarray) -> None:
        super().__init__(axes, interpolation="none", origin="lower", extent=(*axes.get_xlim(), *axes.get_ylim()))
        self.set_data(pixels)
        self._pixels = pixels

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        if not unsampled:
            return super().make_image(renderer, magnification)
        assert self.axes
        box, (rows, columns) = self.axes.bbox, self._pixels.shape[:2]
        return self._pixels, box.x0, box.y0, Affine2D().scale(box.width / columns, box.height / rows)
