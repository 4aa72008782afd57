"""Reads gettext catalogues: those that come with gisfarm, and the user's own."""

import gettext
import io
import re
import string
from functools import lru_cache
from pathlib import Path
from typing import Any

from gisfarm.core.errors import InputError
from gisfarm.core.language import ENGLISH, Language
from gisfarm.core.notes import Notes
from gisfarm.readers.tables.text import decode, read_bytes

CATALOGUES = Path(__file__).parent.parent / "locale"
TEMPLATE = CATALOGUES / "gisfarm.pot"
BY_MODEL = "Translated by a model"
"""How the header `Last-Translator` starts, in a catalogue that no person has reviewed."""
SUBJECT = "drawing.language"


def shipped_languages() -> list[str]:
    return ["en", *sorted(path.stem for path in CATALOGUES.glob("*.po"))]


def shipped_language(code: str) -> Language:
    """Return a language that comes with gisfarm. A code with a region, such as `es-MX`, gets that region's numbers."""
    base = re.split("[-_]", code.lower())[0]
    if base not in shipped_languages():
        raise InputError(
            f"{SUBJECT}: there is no catalogue for the language {code!r}. Choose from "
            f"{', '.join(shipped_languages())}. Or translate a copy of {TEMPLATE}, and give that .po file instead."
        )
    if base == "en":
        return ENGLISH
    return parse_catalogue((CATALOGUES / f"{base}.po").read_text("utf-8"), f"{base}.po", code)


def read_catalogue(path: Path, notes: Notes) -> str:
    """Return the text of the user's catalogue, once it is known to be usable."""
    if path.suffix.lower() != ".po":
        raise InputError(f"{SUBJECT}: {path.name} is not a .po file. Give the catalogue's text, or a code such as de.")
    text = decode(read_bytes(path, SUBJECT), path, notes, SUBJECT)
    parse_catalogue(text, path.name)
    return text


@lru_cache(maxsize=8)
def parse_catalogue(text: str, name: str, code: str = "") -> Language:
    """Turn the text of a .po file into a language. Empty and fuzzy translations stay English."""
    from babel import Locale, UnknownLocaleError, numbers  # English needs none of Babel
    from babel.messages import mofile, pofile

    def refusal(cause: str) -> InputError:
        return InputError(f"{SUBJECT}: {name} {cause}")

    # The text is decoded already, whatever its header says.
    lines = re.split(r"\r\n?|\n", re.sub(r"charset=[\w-]+", "charset=utf-8", text.lstrip("\ufeff"), count=1))
    for number, line in enumerate(lines, 1):
        if not re.fullmatch(r'\s*(#.*|(msg[a-z_]+(\[\d+\])?\s+)?"([^"\\]|\\.)*")?\s*', line):
            raise refusal(f"is not a gettext catalogue: line {number} is {line[:40]!r}. Check its quotes.")
    try:
        catalogue = pofile.read_po(io.StringIO("\n".join(lines)), abort_invalid=True)
        locale = Locale.parse((code or catalogue.locale_identifier or "").replace("-", "_"))
    except pofile.PoFileError as error:
        raise refusal(f"is not a gettext catalogue: {error}. Correct that line.") from None
    except (ValueError, UnknownLocaleError):
        if code:
            raise InputError(f"{SUBJECT}: {code!r} names no known region. Write {name[:-3]} alone.") from None
        raise refusal('names no known language. Put its code in the header, as in "Language: fr\\n".') from None
    for message in catalogue:
        if message.id and not message.fuzzy and (fault := _misfit(message.id, message.string)):
            raise refusal(f"has a fault at line {message.lineno}: {fault}. Copy each {{field}} from the English.")
    compiled = io.BytesIO()
    mofile.write_mo(compiled, catalogue)
    compiled.seek(0)
    try:
        messages = gettext.GNUTranslations(compiled)
    except (ValueError, IndexError) as error:
        raise refusal(f"has a header `Plural-Forms` that cannot be read ({error}). Correct it.") from None
    marks = numbers.get_decimal_symbol(locale), numbers.get_group_symbol(locale)
    letters = {letter for message in catalogue if message.id for form in message.string or "" for letter in form}
    by_model = catalogue.last_translator.startswith(BY_MODEL)
    return Language(str(locale), messages, *marks, by_model, "".join([*sorted(letters), *marks]))


def _misfit(english: Any, translated: Any) -> str:
    """Return why a translation could not be filled in, or nothing. Either may be a text or its plural forms."""
    known = _fields(english)
    try:
        used = _fields(translated or "")
    except ValueError:
        return "a brace is not closed"
    if unknown := used - known:
        return f"the English has no field {{{min(unknown)}}}"
    lost = known - used - {"count"}  # a language may write its singular in words
    return f"the field {{{min(lost)}}} is missing" if lost and any(translated or "") else ""


def _fields(texts: Any) -> set[str]:
    return {
        name + (f"!{conversion}" if conversion else "") + (f":{spec}" if spec else "")
        for text in ([texts] if isinstance(texts, str) else texts)
        for _, name, spec, conversion in string.Formatter().parse(text)
        if name is not None
    }
