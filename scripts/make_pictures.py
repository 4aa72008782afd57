"""Draw the pictures of the sheets and the tutorial: `python -m scripts.make_pictures [A RESULT OF THE SAMPLE]`."""

import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import shapely
from matplotlib.figure import Figure
from PIL import Image

import gisfarm
from gisfarm.cli.summary import change_lines
from gisfarm.core.effort import Effort
from gisfarm.core.notes import Notes
from gisfarm.outputs import palette
from gisfarm.outputs.maps import write_map
from gisfarm.outputs.maps.sheets import SHEETS
from gisfarm.workflows.check import check_project, write_land
from gisfarm.workflows.revise import run_revise

ROOT = Path(__file__).parent.parent
IMAGES = ROOT / "docs/images"
WIDTH = 1100


def keep(picture: Path, name: str) -> None:
    """In few colours, so that the repository stays small."""
    image = Image.open(picture).convert("RGB")
    image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    image.quantize(192, Image.Quantize.FASTOCTREE).save(IMAGES / f"{name}.png", optimize=True)


def draw(farm: gisfarm.Design, sheet: str, name: str, folder: Path) -> None:
    pages = write_map(farm, folder / f"{name}.png", sheet=sheet, paper="A4", dpi=130).paths
    keep(pages[len(pages) // 2 if sheet == "turbines" else 0], name)


def tutorial(folder: Path) -> None:
    """Follows the page itself, so that the pictures cannot part from it."""
    shutil.copytree(ROOT / "sample_data", folder / "data")
    steps = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.DOTALL)
    for count, (name, sheet) in enumerate((("wind", "wind"), ("land", "constraints"), ("permit", "")), 1):
        (folder / "project.toml").write_text("\n".join(steps[:count]), "utf-8")
        project = gisfarm.load_project(folder / "project.toml")
        if sheet and (evaluator := check_project(project, None, [], Notes())):
            write_land(evaluator, [folder / "land.gpkg"], Notes())
            draw(gisfarm.read_design(folder / "land.gpkg"), sheet, f"tutorial-{name}", folder)
    farm = gisfarm.design(project)
    draw(farm, "layout", "tutorial-design", folder)
    draw(farm, "noise", "tutorial-noise", folder)
    redraw(farm, folder)


def redraw(farm: gisfarm.Design, folder: Path) -> None:
    """Bend the longest stretch of road between pads and junctions aside, and put what that costs into the tutorial."""
    roads, pads = farm.roads.copy(), farm.layer("crane_pads")
    stretches = roads.difference(pads.union_all().buffer(100)).explode(index_parts=False)
    row, stretch = stretches.index[stretches.length.argmax()], stretches.iloc[stretches.length.argmax()]
    old, (first, last) = roads.geometry[row], shapely.get_point(stretch, [0, -1])
    points = shapely.points(old.segmentize(15).coords)
    along = np.interp(old.project(points), sorted(old.project([first, last])), (0, 1))
    aside = 0.15 * np.array([first.y - last.y, last.x - first.x])
    line = shapely.LineString(shapely.get_coordinates(points) + np.sin(np.pi * along)[:, None] ** 2 * aside)
    roads.loc[row, "geometry"] = line
    farm.write(folder / "farm.gpkg")
    roads.to_file(folder / "edits.gpkg", layer="roads")
    final = run_revise(folder / "farm.gpkg", Effort(), edits=folder / "edits.gpkg")

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(*old.xy, "--", color=palette.MUTED, label="As designed")
    axes.plot(*line.xy, color=palette.LOCKED, linewidth=8, label="As redrawn, and now locked")
    final.roads.plot(ax=axes, color=palette.ROAD_CASING, linewidth=2.5)
    final.layer("crane_pads").plot(ax=axes, color=palette.CRANE_PAD, edgecolor=palette.ROAD_CASING)
    final.turbines.plot(ax=axes, color=palette.TURBINE)
    for name, point in zip(final.turbines["turbine_id"], final.turbines.geometry, strict=True):
        axes.annotate(name, (point.x, point.y), (6, 6), textcoords="offset points")
    west, south, east, north = stretch.buffer(250).bounds
    axes.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[], xlabel="", ylabel="")
    axes.legend()
    figure.savefig(folder / "redrawn.png", dpi=130, bbox_inches="tight")
    keep(folder / "redrawn.png", "tutorial-redrawn")
    page, said = ROOT / "docs/tutorial.md", "\n".join(["```text", *change_lines(final)[:-1], "```\n"])
    block = re.compile("(?<=<!-- redrawn -->\n).*(?=<!-- /redrawn -->)", re.DOTALL)
    page.write_text(block.sub(lambda _: said, page.read_text("utf-8")), "utf-8")


def main(result: str | None = None) -> None:
    sample = gisfarm.load_project(ROOT / "sample_data/project.toml")
    farm = gisfarm.read_design(result) if result else gisfarm.design(sample)
    with tempfile.TemporaryDirectory() as folder:
        for sheet in (*SHEETS, "wirelines", "turbines", "entrances", "sections", "cross-section"):
            draw(farm, sheet, "sample" if sheet == "layout" else f"sheet-{sheet}", Path(folder))
        tutorial(Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
