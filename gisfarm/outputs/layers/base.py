"""How a layer of the GeoPackage is described. Each stage lists its own in its `layers.py`."""

from dataclasses import dataclass
from typing import Literal, NamedTuple


class Column(NamedTuple):
    name: str
    type: Literal["text", "real", "integer", "boolean"]
    meaning: str


@dataclass(frozen=True)
class Layer:
    """`geometry` is an OGR type name, or None for a plain table."""

    name: str
    geometry: str | None
    meaning: str
    columns: tuple[Column, ...] = ()


def text(name: str, meaning: str) -> Column:
    return Column(name, "text", meaning)


def real(name: str, meaning: str) -> Column:
    return Column(name, "real", meaning)


def integer(name: str, meaning: str) -> Column:
    return Column(name, "integer", meaning)


def boolean(name: str, meaning: str) -> Column:
    return Column(name, "boolean", meaning)


LOCKED = boolean("locked", "Does `revise` keep it as it is? What you draw or move gets locked")
