"""The sheets that come as a series of pages. Of these, `all` has only the wirelines."""

import re
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from gisfarm.core.errors import InputError
from gisfarm.outputs.maps.printing import Page
from gisfarm.outputs.maps.wirelines import wireline_pages
from gisfarm.outputs.result import Result

_WORKS = "a run of this version of gisfarm on a project with [roads], without roads.through_towers"


class SheetSeries(NamedTuple):
    pages: Callable[[Result, str], list[tuple[str, Page]]]
    needs: str


def _loaded_on_use(module: str, function: str) -> Callable[[Result, str], list[tuple[str, Page]]]:
    """The sheets of the works import the civil models, which are slow to load."""
    return lambda design, paper: getattr(import_module(f"{__package__}.{module}"), function)(design, paper)


SERIES = {
    "wirelines": SheetSeries(wireline_pages, "turbines, and visibility.viewpoints in its project"),
    "turbines": SheetSeries(_loaded_on_use("plots", "plot_pages"), _WORKS),
    "entrances": SheetSeries(_loaded_on_use("entrances", "entrance_pages"), _WORKS),
    "cross-section": SheetSeries(_loaded_on_use("cross_section", "cross_section_pages"), _WORKS),
    "sections": SheetSeries(_loaded_on_use("sections", "section_pages"), f"{_WORKS}, and with site.elevation"),
}


def series_pages(design: Result, sheet: str, paper: str) -> dict[str, Page]:
    """Return the pages by names that are safe in a file's name, and distinct on any file system."""
    pages: dict[str, Page] = {}
    for name, page in SERIES[sheet].pages(design, paper):
        name = re.sub(r"[^\w-]+", "_", name)[:60]
        while name.casefold() in map(str.casefold, pages):
            name += "_"
        pages[name] = page
    if not pages:
        raise InputError(f"This design has nothing to show on the {sheet} sheets, which need {SERIES[sheet].needs}.")
    return pages
