"""A table reads the same with another separator, encoding, letter case or title, whichever reader it is for."""

import re

import pytest

from tests.readers.samples import SAMPLES


def with_semicolons(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";")).encode("cp1252")


FORMS = {
    "semicolons and decimal commas": with_semicolons,
    "tabs in UTF-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a header in capitals": lambda text: re.sub(".*", lambda line: line[0].upper(), text, count=1).encode("utf-8-sig"),
    "a title": lambda text: f"Windpark Süd\nIssued for the client\n\n{text}".encode(),
}


@pytest.mark.parametrize("name", [name for name in SAMPLES if name.endswith((".csv", ".ags"))])
def test_a_table_that_is_saved_again(tmp_path, name):
    text, read = SAMPLES[name]
    (tmp_path / name).write_text(text, "utf-8")
    expected = repr(read(tmp_path / name))
    for number, (form, saved) in enumerate(FORMS.items()):
        (path := tmp_path / f"{number}-{name}").write_bytes(saved(text))
        assert repr(read(path)) == expected, form
