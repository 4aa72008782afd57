"""What the report's charts share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gisfarm.outputs import palette


def panels(count: int, size_in: tuple[float, float] = (7, 2.7)) -> tuple[Figure, list[Axes]]:
    """Make charts side by side, with light axes and level grid lines."""
    figure = Figure(figsize=size_in, layout="constrained")
    found = list(figure.subplots(1, count, squeeze=False)[0])
    for axes in found:
        axes.tick_params(labelsize=8.5, color=palette.MUTED)
        axes.grid(axis="y", color=palette.RULE, linewidth=0.5)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(palette.MUTED)
    return figure, found


def label(axes: Axes, x: str, y: str) -> None:
    """Label the axes, and list the named lines in a row above them."""
    axes.set_xlabel(x, size=9)
    axes.set_ylabel(y, size=9)
    if names := axes.get_legend_handles_labels()[1]:
        options = {"fontsize": 8.5, "frameon": False, "handlelength": 1.5, "columnspacing": 1.2, "borderpad": 0}
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=len(names), **options)
