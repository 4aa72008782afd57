"""Reads a project file, and turns what is wrong with it into plain messages."""

import difflib
import os
import re
import reprlib
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gisfarm.core.errors import InputError
from gisfarm.core.limits import MAX_NESTING
from gisfarm.core.nesting import refuse_nesting
from gisfarm.project.base import Settings, tables_in
from gisfarm.project.drawing import DrawingSettings
from gisfarm.project.frames import FrameError, is_frame
from gisfarm.project.schema import Project
from gisfarm.project.sources import is_bare_source

Location = tuple[int | str, ...]


def load_project(
    path: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Project:
    """Read and validate a project. The data that it names is read later, by the call that needs it.

    Args:
        path: A project file, or a dictionary with the same keys, whose paths are relative to the current folder.
            In a dictionary, a source may be a GeoDataFrame and a table a DataFrame, alone or as the `path` beside
            other options. Each is copied, so later changes to it do not reach the project.
        overrides: Values by dotted key, such as `{"layout.count": 12}`, as `--set` gives them.

    Returns:
        The project, with every default filled in.

    Raises:
        InputError: With every unknown key and bad value.
    """
    has_file = not isinstance(path, Mapping)
    if isinstance(path, Mapping):
        settings, path = dict(path), Path.cwd() / "settings"
    elif isinstance(path, str | os.PathLike):
        settings = _read_toml(path := Path(path).absolute())
    else:
        raise InputError(f"load_project needs a project file or a dictionary, not a {type(path).__name__}.")
    for key, value in (overrides or {}).items():
        if key.count(".") > MAX_NESTING:
            raise InputError(f"Cannot set {key[:40]}...: a key has at most {MAX_NESTING} parts.")
        settings = _override(settings, key.split("."), value, key)
    try:
        project = Project.model_validate(settings, context={"folder": path.parent})
    except ValidationError as error:
        messages = dict.fromkeys(f"{path.name}: {_explain(e)}" for e in _likeliest(error.errors()))
        raise InputError(*messages) from None
    project._path, project._has_file, project._overrides = path, has_file, _without_frames(overrides or {})
    return project


class _OnlyDrawing(Settings):
    drawing: DrawingSettings


def load_drawing(stated: Mapping[str, Any], overrides: Mapping[str, Any]) -> DrawingSettings:
    """Validate the table `[drawing]` alone, with overrides whose paths are relative to the current folder."""
    settings = {"drawing": dict(stated)}
    for key, value in overrides.items():
        if not key.startswith("drawing.") or key.count(".") > MAX_NESTING:
            raise InputError(
                f"Cannot set {key[:40]}: the sheets take only keys of [drawing], as in drawing.revision=B."
            )
        if key.count(".") == 1:  # the whole value, even if it is a list
            settings["drawing"].pop(key.removeprefix("drawing."), None)
        settings = _override(settings, key.split("."), value, key)
    try:
        return _OnlyDrawing.model_validate(settings, context={"folder": Path.cwd()}).drawing
    except ValidationError as error:
        raise InputError(*dict.fromkeys(map(_explain, _likeliest(error.errors())))) from None


def _without_frames(value: Any) -> Any:
    """Return overrides as a result records them, with the name of its type in place of each frame."""
    if isinstance(value, Mapping):
        return {key: _without_frames(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_frames(item) for item in value]
    return f"<{type(value).__name__}>" if is_frame(value) else value


def parse_value(text: str) -> Any:
    """Parse a value typed on the command line: as TOML if it is that, and else as plain text."""
    refuse_nesting(text.encode(errors="replace"), "A value on the command line")
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return text


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the project file ({error.strerror}). Check the path; "
            "`gisfarm init DIR` writes a sample project."
        ) from None
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        lines = [*re.split(r"\r\n?|\n", text), ""]
        refuse_nesting("\n".join(line for line in lines if not line.lstrip().startswith("#")).encode(), path.name)
        return tomllib.loads("\n".join(lines))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path.name}: line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    except ValueError as error:  # a TOMLDecodeError, or a number of thousands of digits
        windows_path = "\\" in str(error) or "hex value" in str(error)
        fix = "Write paths with / or in 'single quotes'." if windows_path else "Correct that line."
        at = re.search(r"at line (\d+)", str(error))
        if at and (odd := re.search("[\u00a0\u201c\u201d\u2018\u2019]", lines[int(at[1]) - 1])):
            fix = f"It has {odd[0]!r}, as a word processor or a web page writes it: type plain spaces and quotes."
        raise InputError(f"{path.name}: not valid TOML: {error}. {fix}") from None


def _override(node: Any, parts: list[str], value: Any, key: str) -> Any:
    """Return `node` with the value set. An entry of a list of tables goes by its name, or its position from 0."""
    if not parts:
        return [node[_entry(node, [name], key)[0]] for name in value.split("+")] if _picks(node, value) else value
    if is_bare_source(node):
        node = {"path": node}
    if isinstance(node, dict):
        return node | {parts[0]: _override(node.get(parts[0], {}), parts[1:], value, key)}
    if not isinstance(node, list | tuple):
        raise InputError(f"Cannot set {key}: what comes before {parts[0]!r} is a value, not a table.")
    index, rest = _entry(node, parts, key)
    return [*node[:index], _override(node[index], rest, value, key), *node[index + 1 :]]


def _picks(node: Any, value: Any) -> bool:
    """Tell whether the value names the entries to keep of a list of tables, as in `turbines=A+B`."""
    return isinstance(value, str) and isinstance(node, list | tuple) and all(isinstance(entry, dict) for entry in node)


def _entry(entries: Sequence[Any], parts: list[str], key: str) -> tuple[int, list[str]]:
    """Return the entry that the parts start with, and the parts left over. A name may hold dots."""
    names = [entry.get("name") if isinstance(entry, dict) else None for entry in entries]
    for used in range(len(parts), 0, -1):
        if (name := ".".join(parts[:used])) in names:
            return names.index(name), parts[used:]
    if parts[0].isdecimal() and int(parts[0]) < len(entries):
        return int(parts[0]), parts[1:]
    if len(entries) == 1 and key.endswith(f".{'.'.join(parts)}") and not parts[0].isdecimal():
        return 0, parts
    choices = ", ".join(f"{i} ({name})" if name else str(i) for i, name in enumerate(names))
    raise InputError(f"Cannot set {key}: there is no entry {parts[0]!r}. Pick one by position or name: {choices}.")


def _all_keys(table: type[Settings], prefix: str = "") -> Iterator[str]:
    for name, field in table.model_fields.items():
        yield prefix + name
        for inner in tables_in(field.annotation):
            yield from _all_keys(inner, f"{prefix}{name}.")


def _is_key(part: int | str) -> bool:
    """Tell a key from the name of a union's member, which pydantic also puts into a location."""
    return isinstance(part, int) or not ("[" in part or part in ("str", "float", "int") or part[:1].isupper())


def _location(error: ErrorDetails) -> Location:
    *parents, last = error["loc"] or ("",)
    keep_last = _is_key(last) or error["type"] == "extra_forbidden"
    return (*filter(_is_key, parents), *([last] if keep_last and last != "" else []))


def _likeliest(errors: list[ErrorDetails]) -> list[ErrorDetails]:
    """Drop the complaints of union members that the user did not mean, and knock-on errors."""
    frames = [error for error in errors if isinstance(error.get("ctx", {}).get("error"), FrameError)]
    for place in map(_location, frames):
        errors = [
            error for error in errors if any(error is own for own in frames) or _location(error)[: len(place)] != place
        ]
    places = [_location(error) for error in errors]
    return [
        error
        for error, place in zip(errors, places, strict=True)
        if not any(other[: len(place)] == place and len(other) > len(place) for other in places)
    ]


def _explain(error: ErrorDetails) -> str:
    location = _location(error)
    key = ".".join(map(str, location))
    if error["type"] == "extra_forbidden":
        return f"unknown key {key}. {_suggestion([part for part in location if isinstance(part, str)])}"
    if error["type"] == "missing":
        return f"{key} is required but missing. Add it."
    if error["type"] == "value_error":
        return f"{key}: {error['ctx']['error']}".removeprefix(": ")
    if error["type"] == "tuple_type" and isinstance(error["input"], dict):
        return f"{key} must be a list. Head each entry with [[{key}]], in double brackets."
    wanted = {"tuple_type": "should be a list, in [brackets]", "model_type": "should be a table"}
    message = wanted.get(error["type"], error["msg"].removeprefix("Input "))
    return f"{key} {message}, but is {reprlib.repr(error['input'])}."


def _suggestion(parts: list[str]) -> str:
    *parents, name = parts
    known = list(dict.fromkeys(_all_keys(Project)))
    beside = [key.split(".")[-1] for key in known if key.split(".")[:-1] == parents]
    elsewhere = [key for key in known if key.split(".")[-1] == name]
    if near := difflib.get_close_matches(name.lower(), beside, 1, cutoff=0.75 if elsewhere else 0.55):
        return f"Did you mean {'.'.join([*parents, near[0]])}?"
    if elsewhere:
        return f"Did you mean {min(elsewhere, key=len)}?"
    return f"The keys here are {', '.join(beside)}."
