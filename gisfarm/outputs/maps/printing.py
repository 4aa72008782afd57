"""Saves pages as one PDF or as pictures."""

from collections.abc import Callable, Sequence
from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

Page = Callable[[tuple[int, int]], Figure]
"""Draws itself, given its number and the number of pages."""


def print_pdf(pages: Sequence[Page], path: Path, title: str, warnings: list[str]) -> None:
    with PdfPages(path, metadata={"Title": title, "Creator": "gisfarm"}) as pdf:
        for number, page in enumerate(pages, 1):
            pdf.savefig(page((number, len(pages))))


def print_pictures(pages: Sequence[Page], files: Sequence[Path], dpi: int, warnings: list[str]) -> None:
    for number, (page, file) in enumerate(zip(pages, files, strict=True), 1):
        page((number, len(pages))).savefig(file, format=file.suffix.lower()[1:], dpi=dpi)
