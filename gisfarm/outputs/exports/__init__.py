"""A design in other programs' formats."""

from gisfarm.outputs.exports.writing import write_export

__all__ = ["write_export"]
