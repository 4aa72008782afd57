"""Translates the text of sheets and the titles of layers, and writes numbers in the local way.

Text is English unless it is made inside `with translating(language)`. Write each message as one whole, literal
string with named fields, so that `scripts/make_catalogues.py` finds it and a translator can reorder it:

    tr("{km:.1f} km to the grid line", km=length_m / 1000)

A table that is built on import marks its text with `translatable`, and passes it to `tr` where it is shown.
"""

import gettext
import string
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from numbers import Real
from typing import Any


@dataclass(frozen=True, eq=False)
class Language:
    """A catalogue of messages, with its marks for numbers. `by_model` is set until a person has reviewed it."""

    code: str = "en"
    messages: gettext.NullTranslations = field(default_factory=gettext.NullTranslations)
    decimal_mark: str = "."
    group_mark: str = ","
    by_model: bool = False
    letters: str = ""  # those that its messages use, for the choice of fonts


ENGLISH = Language()
_current = ContextVar("language", default=ENGLISH)


@contextmanager
def translating(language: Language) -> Iterator[None]:
    """Use this language for all text that is made inside."""
    token = _current.set(language)
    try:
        yield
    finally:
        _current.reset(token)


def current_language() -> Language:
    return _current.get()


def tr(message: str, /, **values: Any) -> str:
    """Translate a message, and fill its fields. Numbers get the local marks, and other values stay as they are."""
    text = _current.get().messages.gettext(message) if message else ""
    return _LOCAL.format(text, **values) if values else text


def tr_count(singular: str, plural: str, count: float, /, **values: Any) -> str:
    """Translate a message whose wording depends on its field `{count}`."""
    return _LOCAL.format(_current.get().messages.ngettext(singular, plural, int(count)), count=int(count), **values)


def translatable(message: str) -> str:
    """Mark a message for the catalogues, and return it untranslated."""
    return message


def digits(value: Any, spec: str = "g") -> str:
    """Format a number as `format` does, with the local decimal and thousands marks."""
    language = _current.get()
    return format(value, spec).translate({ord("."): language.decimal_mark, ord(","): language.group_mark})


class _LocalFormatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return digits(value, format_spec) if isinstance(value, Real) else format(value, format_spec)


_LOCAL = _LocalFormatter()
