"""XML as a stream of elements. Entities are never expanded or fetched: a file that declares one is refused."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any
from xml.parsers import expat

from gisfarm.core.errors import InputError
from gisfarm.readers.tables.text import wide_encoding

_CHUNK = 1 << 16


class _RootFoundError(Exception):
    """Ends the parsing at the first element, whose name it holds."""


def parse_xml(
    stream: IO[bytes],
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Call the handlers for each element. Raise `expat.ExpatError` unless the XML is whole."""

    def refuse(name: str, *_: Any) -> None:
        raise InputError(f"it declares the XML entity {name!r}, and entities are not expanded. Save it without them.")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = refuse
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    encoding = wide_encoding(stream.read(2000)) or "utf-8-sig"
    stream.seek(0)
    # Decoded here, since files often declare one encoding and are saved in another. Only names can be affected.
    decoded = io.TextIOWrapper(stream, encoding, errors="replace")
    chunk = decoded.read(_CHUNK).lstrip()
    while chunk:
        parser.Parse(chunk)
        chunk = decoded.read(_CHUNK)
    parser.Parse("", True)


def root_of(content: Path | bytes) -> str:
    """Return the name of the first element in lower case, or "" if this is not XML. Refuse XML with entities."""

    def stop(name: str, _: dict[str, str]) -> None:
        raise _RootFoundError(name.rpartition(":")[2].lower())

    try:
        with io.BytesIO(content) if isinstance(content, bytes) else content.open("rb") as stream:
            parse_xml(stream, stop)
    except _RootFoundError as found:
        return str(found)
    except (OSError, expat.ExpatError, ValueError):
        pass
    return ""
