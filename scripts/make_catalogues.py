"""Bring the translations' template and catalogues up to date with the code: `python -m scripts.make_catalogues`."""

import re
from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog, extract, pofile

from gisfarm.outputs.looks import LOOKS
from gisfarm.outputs.maps.figures import FIGURES
from gisfarm.readers.languages import CATALOGUES, TEMPLATE

PACKAGE = Path(__file__).parent.parent / "gisfarm"
KEYWORDS = {"tr": None, "translatable": None, "tr_count": (1, 2)}
HEADER = """\
# The text of gisfarm's sheets and layer titles.
# To add a language, copy this file as NAME.po, put its code after "Language:", and fill in each msgstr.
# Keep every {field} as it is. What is left empty stays English.
msgid ""
msgstr ""
"Language: \\n"
"Content-Type: text/plain; charset=utf-8\\n"

"""


def messages() -> Iterator[str | tuple[str, ...]]:
    """Yield the text that the code marks, and the names in the tables of looks and of key figures."""
    for path in sorted(PACKAGE.rglob("*.py")):
        if "gisfarm.core.language" in path.read_text("utf-8"):
            yield from (found[1] for found in extract.extract_from_file("python", path, KEYWORDS))
    for look in LOOKS.values():
        yield from filter(None, (look.title, look.singular, look.other, *(each.title for each in look.categories)))
        if " " in look.unit:
            yield look.unit
    for name, _, _, unit in FIGURES.values():
        yield name
        if re.search("[a-z]{3}|/yr|% [a-zA-Z]", unit.replace("Mvar", "").replace("{currency}", "")):
            yield unit


def template() -> Catalog:
    found = Catalog()
    for message in messages():
        found.add(message)
    return found


def _write(path: Path, header: str, catalogue: Catalog) -> None:
    for message in catalogue:
        message.flags &= {"fuzzy"}
    with path.open("wb") as file:
        file.write(header.encode())
        pofile.write_po(file, catalogue, width=0, omit_header=True, sort_output=True, ignore_obsolete=True)


def main() -> None:
    wanted = template()
    _write(TEMPLATE, HEADER, wanted)
    for path in sorted(CATALOGUES.glob("*.po")):
        with path.open("rb") as file:
            catalogue = pofile.read_po(file)
        catalogue.update(wanted, no_fuzzy_matching=True)
        _write(path, path.read_text("utf-8").split("\n\n")[0] + "\n\n", catalogue)
        empty = [message for message in catalogue if message.id and not any(message.string or "")]
        print(f"{path.name}: {len(empty)} of {len(catalogue)} messages are still to be translated")


if __name__ == "__main__":
    main()
