"""Puts the report together."""

from pathlib import Path

import jinja2

from gisfarm.core.errors import InputError
from gisfarm.outputs import palette
from gisfarm.outputs.delivery import Written, delivering
from gisfarm.outputs.maps import figures
from gisfarm.outputs.maps.impacts import METHODS
from gisfarm.outputs.maps.writing import drawing
from gisfarm.outputs.report.assumptions import assumptions, input_files
from gisfarm.outputs.report.civil import civil_tables
from gisfarm.outputs.report.electrical import connection_in_words
from gisfarm.outputs.report.impacts import MOST_HOMES, impact_tables
from gisfarm.outputs.report.pictures import pictures
from gisfarm.outputs.report.standing import standing_tables
from gisfarm.outputs.report.tables import tables
from gisfarm.outputs.report.wind import wind_tables
from gisfarm.outputs.report.yields import yield_tables
from gisfarm.outputs.result import Result

_STAGES = {"feeders": "collector cables", "export_line": "a grid connection", "roads": "access roads"}


def write_report(design: Result, path: Path) -> Written:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{path}: the report is a web page, so its name must end in .html. A browser prints it to PDF."
        )
    paths: list[Path] = []
    with delivering(design, path, paths) as temporary, drawing(design) as warnings:
        temporary.write_text(_page(design, warnings), encoding="utf-8")
    return Written(paths, warnings)


def _page(design: Result, warnings: list[str]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("report.html").render(
        title=figures.title(design),
        facts=design.provenance,
        crs=figures.crs_name(design.crs),
        palette=palette,
        connection=connection_in_words(design),
        figures=lambda *keys: figures.key_figures(design, *keys),
        setting=lambda table, key: figures.setting(design, table, key),
        models=design.turbines["model"].value_counts().to_dict(),
        left_out=[stage for layer, stage in _STAGES.items() if design.layer(layer).empty],
        has_terrain="terrain" in design._rasters,
        pictures=pictures(design, warnings),
        noise_methods=METHODS,
        most_homes=MOST_HOMES,
        swept_count=len(design.layer("swept_paths")),
        swept_hits=int(design.layer("swept_paths")["obstacle"].notna().sum()),
        tables=tables(design)
        | civil_tables(design)
        | impact_tables(design)
        | wind_tables(design)
        | standing_tables(design)
        | yield_tables(design),
        assumptions=assumptions(design),
        input_files=input_files(design),
    )
