"""A rule that a design breaks."""

from typing import NamedTuple


class Violation(NamedTuple):
    """One broken rule, with the name and the place of what breaks it."""

    rule: str
    subject_id: str
    message: str
    x: float
    y: float
