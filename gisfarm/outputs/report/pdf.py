"""Sets the report's page as a PDF."""

import contextlib
import io
from collections.abc import Callable
from pathlib import Path

from gisfarm.core.errors import InputError


def pdf_writer() -> Callable[[str, Path], None]:
    """Return a function that writes a page to a PDF file, or raise InputError if what that needs is missing."""
    instead = "Or write the report as .html, which a browser prints to PDF."
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # WeasyPrint prints its advice, which would spoil --json
            import weasyprint
    except ImportError:
        raise InputError(f'A report as PDF needs the extra `pdf`: pip install "gisfarm[pdf]". {instead}') from None
    except OSError:
        raise InputError(
            "A report as PDF needs the library Pango, which WeasyPrint did not find. "
            f"Install it as WeasyPrint's manual says for your system. {instead}"
        ) from None
    return lambda page, path: weasyprint.HTML(string=page).write_pdf(path)
