"""Write the reference tables of the docs from the schemas: `python -m scripts.make_reference`."""

import json
import re
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.project.base import Settings, tables_in
from gisfarm.project.editions import DEFAULTS
from gisfarm.project.schema import Project
from gisfarm.project.sources import File, Source

DOCS = Path(__file__).parent.parent / "docs"


def _choices(annotation: Any) -> Iterator[str]:
    if typing.get_origin(annotation) is typing.Literal:
        yield from typing.get_args(annotation)
    elif typing.get_origin(annotation) is not dict:
        for argument in typing.get_args(annotation):
            yield from _choices(argument)


def _is_list(annotation: Any) -> bool:
    return typing.get_origin(annotation) is tuple or any(map(_is_list, typing.get_args(annotation)))


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if value in (None, (), {}) or (isinstance(value, tuple) and isinstance(value[0], Settings)):
        return ""
    return f"`{json.dumps(value)}`"


def _rows(table: type[Settings], prefix: str = "", skip: type[Settings] = Settings, path: str = "") -> Iterator[str]:
    """A file's own options follow it; those that every source has are listed once."""
    for name, field in table.model_fields.items():
        inner = next(tables_in(field.annotation), None)
        if name in skip.model_fields or (inner and not issubclass(inner, File) and not field.description):
            continue
        meaning = " ".join((field.description or "").split())
        if missing := [f"`{c}`" for c in _choices(field.annotation) if f"`{c}`" not in meaning]:
            meaning += f" Choices: {', '.join(f'`{c}`' for c in _choices(field.annotation))}." * bool(missing)
        newer = [
            (edition, rows[path + name]) for edition, rows in DEFAULTS.items() if not prefix and path + name in rows
        ]
        defaults = [_default(field), *(f"edition {edition}: `{json.dumps(value)}`" for edition, value in newer)]
        yield f"| `{prefix}{name}` | {'; '.join(filter(None, defaults))} | {meaning} |"
        if inner and issubclass(inner, File):
            yield from _rows(inner, f"{prefix}{name}.", Source if issubclass(inner, Source) else File)


def _sections(table: type[Settings], title: str, prefix: str = "") -> Iterator[str]:
    yield "\n".join(
        [f"### {title}", "", "| Key | Default | Meaning |", "| --- | --- | --- |", *_rows(table, path=prefix)]
    )
    for name, field in table.model_fields.items():
        for inner in tables_in(field.annotation):
            if not issubclass(inner, File):
                header = f"`[[{prefix}{name}]]`" if _is_list(field.annotation) else f"`[{prefix}{name}]`"
                yield from _sections(inner, header, f"{prefix}{name}.")


def keys() -> str:
    return "\n\n".join([*_sections(Project, "At the top"), *_sections(Source, "Options of every source")])


def layers() -> str:
    parts = []
    for layer in LAYERS.values():
        parts.append(f"### `{layer.name}`\n\n{layer.geometry or 'Table'}. {layer.meaning}.")
        if layer.columns:
            rows = [f"| `{c.name}` | {c.type} | {c.meaning} |" for c in layer.columns]
            parts.append("\n".join(["| Column | Type | Meaning |", "| --- | --- | --- |", *rows]))
    return "\n\n".join(parts)


def pages() -> dict[Path, str]:
    """Each page as it should read."""
    found = {}
    for page, name, body in (("inputs.md", "keys", keys()), ("outputs.md", "layers", layers())):
        before, _, after = re.split(rf"(?s)(<!-- {name} -->.*<!-- /{name} -->)", (DOCS / page).read_text("utf-8"))
        found[DOCS / page] = f"{before}<!-- {name} -->\n{body}\n<!-- /{name} -->{after}"
    return found


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8")
