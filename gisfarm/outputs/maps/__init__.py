"""Printable map sheets, made from a design alone."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gisfarm.outputs.maps.writing import write_map

__all__ = ["write_map"]


def __getattr__(name: str) -> Any:
    """Import the drawing code on first use, so that writing a result, which needs `figures`, loads no matplotlib."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from gisfarm.outputs.maps.writing import write_map

    return write_map
