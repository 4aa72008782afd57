"""Text files in any encoding and with any line end."""

import codecs
from pathlib import Path

from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_TEXT_MB
from gisfarm.core.notes import Notes
from gisfarm.readers.archives import single_file

FALLBACK_ENCODING = "cp1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = {
    b"PK\x03\x04": "a zip archive",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"\x89HDF": "a NetCDF or HDF file",
    b"II*\x00": "a TIFF raster",
    b"SQLite f": "a database",
}


def plain_file(path: Path, subject: str) -> Path:
    """Return the path of the file to read, after unpacking it if it is an archive or lies in one."""
    try:
        return single_file(path)
    except InputError as error:
        raise InputError(f"{subject}: {path.name}: {str(error).removeprefix(path.name).lstrip(': ')}") from None


def read_bytes(path: Path, subject: str) -> bytes:
    path = plain_file(path, subject)
    try:
        if (size_mb := path.stat().st_size / 1e6) > MAX_TEXT_MB:
            raise InputError(
                f"{subject}: {path.name} has {size_mb:,.0f} MB, and the limit is {MAX_TEXT_MB:,} MB. "
                "Keep only the rows and columns that are needed."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{subject}: {path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{subject}: cannot read {path} ({error.strerror}). Check the path.") from None


def read_lines(path: Path, notes: Notes, subject: str) -> list[str]:
    """Return the lines of a file that is not empty, without their ends."""
    text = decode(read_bytes(path, subject), path, notes, subject)
    # Loggers pad with NUL, DOS ends with Ctrl-Z, and joined files have marks in the middle.
    text = text.strip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{subject}: {path.name} is binary or damaged (line {line} holds a NUL byte). "
            "Export it as text from the program that made it."
        )
    if not text or text.isspace():
        raise InputError(f"{subject}: {path.name} is empty. Export or copy it again.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.split("\n")


def decode(raw: bytes, path: Path, notes: Notes, subject: str) -> str:
    for magic, kind in _BINARY.items():
        if raw.startswith(magic):
            raise InputError(f"{subject}: {path.name} is {kind}, not text. Unpack it or export it as text.")
    if wide := wide_encoding(raw):
        return raw.decode(wide, errors="replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
    text = raw.decode("utf-8", errors="replace")
    if 4 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore")):
        notes.warn(subject, f"{path.name} is UTF-8 but for some bytes (line {line}), which are shown as \ufffd.")
        return text
    notes.warn(
        subject,
        f"{path.name} is not UTF-8 (line {line}) and was read as Windows-1252. Numbers are not affected; "
        "if names look wrong, save it as UTF-8.",
    )
    return raw.removeprefix(codecs.BOM_UTF8).decode(FALLBACK_ENCODING, errors="replace")


def wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:2000:2], raw[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and letters.count(0) < 0.05 * len(letters):
            return encoding
    return None
