"""The design written up as one self-contained page."""

from gisfarm.outputs.report.page import write_report

__all__ = ["write_report"]
