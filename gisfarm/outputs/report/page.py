"""Puts the report together."""

from pathlib import Path

import jinja2

from gisfarm.core.errors import InputError
from gisfarm.outputs import palette
from gisfarm.outputs.audiences import AUDIENCES, OWNER, audience_of, for_audience
from gisfarm.outputs.delivery import Written, delivering
from gisfarm.outputs.maps import figures
from gisfarm.outputs.maps.impacts import METHODS
from gisfarm.outputs.maps.writing import drawing
from gisfarm.outputs.report.assumptions import assumptions, input_files
from gisfarm.outputs.report.business import business_tables
from gisfarm.outputs.report.cautions import caution_table
from gisfarm.outputs.report.changes import changes_table
from gisfarm.outputs.report.civil import civil_tables
from gisfarm.outputs.report.critical_homes import share_tables
from gisfarm.outputs.report.electrical import connection_in_words
from gisfarm.outputs.report.impacts import MOST_HOMES, impact_tables
from gisfarm.outputs.report.pdf import pdf_writer
from gisfarm.outputs.report.pictures import pictures
from gisfarm.outputs.report.standing import standing_tables
from gisfarm.outputs.report.tables import tables
from gisfarm.outputs.report.wind import wind_tables
from gisfarm.outputs.report.yields import yield_tables
from gisfarm.outputs.result import Result

_STAGES = {"feeders": "collector cables", "export_line": "a grid connection", "roads": "access roads"}


def write_report(design: Result, path: Path, audience: str = OWNER) -> Written:
    suffix = path.suffix.lower()
    if suffix not in (".html", ".htm", ".pdf"):
        raise InputError(f"{path}: the name of a report must end in .html or .pdf.")
    shown, write_pdf = for_audience(design, audience), pdf_writer() if suffix == ".pdf" else None
    paths: list[Path] = []
    with delivering(design, path, paths) as temporary, drawing(shown) as warnings:
        page = _page(shown, warnings, for_pdf=bool(write_pdf))
        if write_pdf:
            write_pdf(page, temporary)
        else:
            temporary.write_text(page, encoding="utf-8")
    return Written(paths, warnings)


def _page(design: Result, warnings: list[str], for_pdf: bool) -> str:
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
        audience=audience_of(design),
        audiences=AUDIENCES,
        home_count=len(design.layer("homes")),
        noise_shares=share_tables(design),
        figures=lambda *keys: figures.key_figures(design, *keys),
        setting=lambda table, key: figures.setting(design, table, key),
        models=design.turbines["model"].value_counts().to_dict(),
        left_out=[stage for layer, stage in _STAGES.items() if design.layer(layer).empty],
        has_terrain="terrain" in design._rasters,
        pictures=pictures(design, warnings, for_pdf),
        thrust_is_estimated=figures.thrust_is_estimated(design),
        noise_methods=METHODS,
        most_homes=MOST_HOMES,
        swept_count=len(design.layer("swept_paths")),
        swept_hits=int(design.layer("swept_paths")["obstacle"].notna().sum()),
        tables=tables(design)
        | business_tables(design)
        | {"cautions": caution_table(design), "changes": changes_table(design)}
        | civil_tables(design)
        | impact_tables(design)
        | wind_tables(design)
        | standing_tables(design)
        | yield_tables(design),
        assumptions=assumptions(design),
        input_files=input_files(design),
    )
