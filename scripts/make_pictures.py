"""Draw the pictures of the sheets and the tutorial: `python -m scripts.make_pictures [A RESULT OF THE SAMPLE]`."""

import re
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image

import gisfarm
from gisfarm.core.notes import Notes
from gisfarm.outputs.maps import write_map
from gisfarm.outputs.maps.sheets import SHEETS
from gisfarm.workflows.check import check_project, write_land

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
    farm = gisfarm.design(project, time_limit_s=20)
    draw(farm, "layout", "tutorial-design", folder)
    draw(farm, "noise", "tutorial-noise", folder)


def main(result: str | None = None) -> None:
    sample = gisfarm.load_project(ROOT / "sample_data/project.toml")
    farm = gisfarm.read_design(result) if result else gisfarm.design(sample)
    with tempfile.TemporaryDirectory() as folder:
        for sheet in (*SHEETS, "wirelines", "turbines", "entrances", "sections", "cross-section"):
            draw(farm, sheet, "sample" if sheet == "layout" else f"sheet-{sheet}", Path(folder))
        tutorial(Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
