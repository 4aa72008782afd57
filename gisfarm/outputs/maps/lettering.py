"""Fonts, and the size of text on paper. Sizes are in points and lengths in millimetres."""

import logging
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any

import matplotlib.style
from matplotlib import font_manager, rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

MM_PER_PT = 25.4 / 72
LEADING = 1.2
_PREFERRED = ("Arial", "Liberation Sans")  # which have the same widths
_BUNDLED = "DejaVu Sans"
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # `$5_a$` is a name, not a formula
    "text.hinting": "no_hinting",  # so that text is as wide as measured, at any resolution
    "pdf.fonttype": 42,
    "svg.hashsalt": "gisfarm",
}


@contextmanager
def lettering(names: Iterable[str]) -> Iterator[list[str]]:
    """Draw with fonts that have the letters of these names, whatever the user's own matplotlib settings.

    Yields a warning if some letters are in no installed font.
    """
    families, missing = _families({letter for name in names for letter in name if _visible(letter)})
    with ExitStack() as restore:
        restore.enter_context(matplotlib.style.context(["default", _SETTINGS | {"font.family": families}]))
        restore.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        log = logging.getLogger("matplotlib.font_manager")  # which complains of each font that has no bold
        restore.callback(log.setLevel, log.level)
        log.setLevel(logging.ERROR)
        yield [_no_font(missing)] if missing else []


def reads_leftward(text: str) -> bool:
    directions = map(unicodedata.bidirectional, text)
    return next((direction for direction in directions if direction in ("L", "R", "AL")), "L") != "L"


def one_line(text: str) -> str:
    """Remove the line breaks and control characters that a name from a file may hold."""
    return "".join(" " if unicodedata.category(letter) == "Cc" else letter for letter in text)


def width_mm(text: str, size: float, bold: bool = False) -> float:
    families = tuple(rcParams["font.family"])
    return size * max(_unit_width_mm(line, bold, families) for line in text.split("\n"))


def font_for(line: str, size: float, bold: bool = False, italic: bool = False) -> FontProperties:
    """Return the font for a line. It names a file if the first family has every letter, which saves many searches."""
    families = tuple(rcParams["font.family"])
    return _font(families, size, bold, italic, all(_has_letter(families[0], bold, italic, letter) for letter in line))


def unit_width_pt(line: str, font: FontProperties) -> float:
    """Return the width of a line in a font from `font_for`, for a size of 1 point."""
    return _unit_width_mm(line, font.get_weight() == "bold", tuple(font.get_family())) / MM_PER_PT


@lru_cache(maxsize=1024)
def _font(families: tuple[str, ...], size: float, bold: bool, italic: bool, as_file: bool) -> FontProperties:
    font = FontProperties(
        family=list(families), style="italic" if italic else "normal", weight="bold" if bold else "normal", size=size
    )
    if as_file:
        font.set_file(_font_file(families[0], bold, italic))
    return font


@lru_cache(maxsize=64)
def _font_file(family: str, bold: bool, italic: bool) -> str:
    return font_manager.findfont(_font((family,), 10, bold, italic, False))


@lru_cache(maxsize=4096)
def _has_letter(family: str, bold: bool, italic: bool, letter: str) -> bool:
    return bool(_letters_in(_font_file(family, bold, italic), {letter}))


def shortened(text: str, size: float, room_mm: float, bold: bool = False) -> str:
    if width_mm(text, size, bold) <= room_mm:
        return text
    return text[: _letters_that_fit(text, size, room_mm - width_mm("…", size), bold)].rstrip() + "…"


def wrapped(text: str, size: float, room_mm: float, bold: bool = False, most: int = 2) -> list[str]:
    """Wrap text into at most `most` lines that fit, breaking at spaces where there are any."""
    text = one_line(text).strip()
    if most == 1 or width_mm(text, size, bold) <= room_mm:
        return [shortened(text, size, room_mm, bold)]
    fit = _letters_that_fit(text, size, room_mm, bold)
    cut = space if (space := text.rfind(" ", 0, fit + 1)) > 0 else fit
    return [text[:cut], *wrapped(text[cut:], size, room_mm, bold, most - 1)]


def _letters_that_fit(text: str, size: float, room_mm: float, bold: bool) -> int:
    low, high = 1, len(text)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if width_mm(text[:middle], size, bold) <= room_mm else (low, middle - 1)
    return low


@lru_cache(maxsize=4096)
def _unit_width_mm(line: str, bold: bool, families: tuple[str, ...]) -> float:
    font = _font(families, 1, bold, False, all(_has_letter(families[0], bold, False, letter) for letter in line))
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] * MM_PER_PT


def _visible(letter: str) -> bool:
    return unicodedata.category(letter) not in ("Cc", "Cf")


def _families(letters: set[str]) -> tuple[list[str], set[str]]:
    """Return the fonts needed for these letters, the usual ones first, and the letters that no font has."""
    installed = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and font.weight == 400 and not font.name.startswith("Last Resort")
    }
    families = [*[name for name in _PREFERRED if name in installed][:1], _BUNDLED]
    for name in families:
        letters = letters - _letters_in(installed[name], letters)
    for name in sorted(installed, key=lambda name: ("Sans" not in name, name)):
        if letters and (found := _letters_in(installed[name], letters)):
            families.append(name)
            letters = letters - found
    return families, letters


def _letters_in(font_file: str, letters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(font_file)
    except (OSError, RuntimeError):  # matplotlib's list outlives fonts that are removed
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}


def _no_font(letters: set[str]) -> str:
    return (
        f"No installed font has the characters {' '.join(sorted(letters)[:12])}, so the maps show boxes in "
        f"their place. Install a font that has them, such as one of the Noto family, and delete the "
        f"fontlist file in {matplotlib.get_cachedir()}."
    )
