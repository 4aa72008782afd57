"""Printable map sheets, made from a design alone."""

from gisfarm.outputs.maps.writing import write_map

__all__ = ["write_map"]
