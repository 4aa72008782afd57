"""Draw the collector methods side by side for docs/electrical.md: `python -m scripts.draw_collector_methods`."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import gisfarm
from gisfarm.costs.finance import energy_value
from gisfarm.electrical.collector.methods import METHODS
from gisfarm.outputs import palette

ROOT = Path(__file__).parent.parent
CASE = ROOT / "benchmarks" / "papers" / "khaf"


def main() -> None:
    """The Khaf stand-in's invented layout, with the default cables and prices, and the substation at the median."""
    figure = Figure(figsize=(11, 2.7), layout="constrained")
    for axes, method in zip(figure.subplots(1, len(METHODS)), METHODS, strict=True):
        settings = {"collector": {"method": method, "max_turbines_per_feeder": 10}, "substation.method": "median"}
        project = gisfarm.load_project(CASE / "project.toml", settings)
        farm = gisfarm.evaluate(project, CASE / "layout.geojson")
        figures, colours = farm.summary, palette.feeder_colours(farm.feeders["feeder_id"])
        cost = farm.costs["cost"][farm.costs["item"].str.match("Cable|Feeder")].sum()
        cost += energy_value(project.costs) * figures["collector_loss_mwh"]
        for section in farm.feeders.itertuples():
            axes.plot(*section.geometry.xy, color=colours[section.feeder_id], linewidth=1.2)
        axes.plot(farm.turbines.geometry.x, farm.turbines.geometry.y, "o", color=palette.TURBINE, markersize=2)
        station = farm.substations.geometry[0]
        axes.plot(station.x, station.y, "s", color=palette.SUBSTATION, markeredgecolor=palette.INK, markersize=5)
        axes.set_title(method, weight="bold", size=10)
        caption = f"{figures['collector_length_m'] / 1000:.1f} km, {cost / 1e6:.2f} million"
        caption += "\nbreaks the feeder limit" if "feeder_limit" in set(farm.violations["rule"]) else "\n"
        axes.text(0.5, -0.02, caption, size=9, ha="center", va="top", transform=axes.transAxes)
        axes.set(aspect="equal")
        axes.set_axis_off()
    figure.savefig(drawn := io.BytesIO(), dpi=100)
    Image.open(drawn).convert("RGB").quantize(64).save(ROOT / "docs/images/collector-methods.png", optimize=True)


if __name__ == "__main__":
    main()
