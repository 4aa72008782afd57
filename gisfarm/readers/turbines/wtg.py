"""WAsP turbine files: XML with curves in watts, for one or more air densities and modes."""

import math
import re
from dataclasses import replace
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.energy.density import Performance
from gisfarm.project.wind import Curve
from gisfarm.readers.sources import about
from gisfarm.readers.tables.headers import key
from gisfarm.readers.tables.text import read_lines
from gisfarm.readers.xml_files import root_of

_MOST_STOPPED_CT = 0.3
_CONTROL = re.compile("(?i)ControlSystem|(Power)?(Regulation|Control)(Type)?")


class CurveFile(NamedTuple):
    tables: list[Performance]
    rotor_diameter_m: float | None = None
    hub_heights_m: tuple[float, ...] = ()
    modes: tuple[str, ...] = ()
    regulation: str | None = None


def read_wtg(source: Curve, notes: Notes, subject: str) -> CurveFile:
    # Only the comments can hold letters beyond ASCII, so a doubtful encoding is not worth a note.
    text = "\n".join(read_lines(source.path, Notes(), subject)).strip()
    try:
        with about(subject, source):
            root_of(text.encode())
        root = ElementTree.fromstring(text)
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        by_density: dict[float, Performance] = {}
        for element in _of_mode(root.findall(".//PerformanceTable"), source.mode, notes, subject):
            table = _performance(element, notes, subject)
            by_density.setdefault(table.air_density, table)
        heights = tuple(_number(height.text, "Height") for height in root.iter("Height"))
        diameter = _attribute(root, "RotorDiameter") if root.get("RotorDiameter") else None
    except (ElementTree.ParseError, LookupError) as error:
        raise InputError(
            f"{subject}: {source.path.name} is not whole, valid XML ({error}). Copy or export the .wtg again."
        ) from None
    except ValueError as error:
        raise InputError(f"{subject}: {source.path.name}: {error}") from None
    modes = tuple(filter(None, dict.fromkeys(map(_comment, root.iter("PerformanceTable")))))
    controls = [text for element in root.iter() for name, text in element.items() if _CONTROL.fullmatch(name)]
    controls += [element.text or "" for element in root.iter() if _CONTROL.fullmatch(element.tag)]
    return CurveFile(list(by_density.values()), diameter, heights, modes, regulation_in(" ".join(controls)))


def regulation_in(words: str) -> str | None:
    """Return the control that the words name. Active stall counts as pitch, as IEC 61400-12-1 corrects both alike."""
    if re.search(r"(?i)pitch|active[ _-]?stall", re.sub(r"(?i)fixed[ _-]?pitch", "", words)):
        return "pitch"
    return "stall" if re.search(r"(?i)(?<!in)stall", words) else None


def _comment(table: ElementTree.Element) -> str:
    return " ".join((table.findtext("Comments") or "").split())


def _of_mode(
    tables: list[ElementTree.Element], wanted: str | None, notes: Notes, subject: str
) -> list[ElementTree.Element]:
    if not tables:
        raise ValueError("it has no PerformanceTable, so it is not a WAsP turbine file.")
    comments = [_comment(table) for table in tables]
    listing = "; ".join(repr(comment) for comment in dict.fromkeys(comments))
    if wanted is not None:
        words = re.compile(rf"(?i)(?<!\w){re.escape(wanted)}(?!\w)")
        if chosen := [table for table, comment in zip(tables, comments, strict=True) if words.search(comment)]:
            return chosen
        raise ValueError(f"no table's comment has the mode {wanted!r}. The comments are {listing}.")
    modes = list(map(_mode_in, comments))
    if len(set(modes) - {""}) > 1 or len({table.get("AirDensity") for table in tables}) < len(tables):
        notes.info(subject, f"Using the first of the modes {listing}. `mode` chooses another.")
    return [table for table, mode in zip(tables, modes, strict=True) if mode in ("", modes[0])]


def _mode_in(comment: str) -> str:
    """Return what tells a table's mode: its name for it, or else all that the comment says besides a density."""
    if named := re.search(r"(?i)\b(?:mode|level)\s*(\w+)", comment):
        return named[1].casefold()
    return key(
        re.sub(r"(?i)\b[01][.,]\d+|kg\s*/?\s*m\S*|\b(air|density|rho|at|for|standard|luftdichte)\b", "", comment)
    )


def _performance(element: ElementTree.Element, notes: Notes, subject: str) -> Performance:
    names = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    rows = sorted({tuple(_attribute(point, name) for name in names) for point in element.iter("DataPoint")})
    if len(rows) < 2:
        raise ValueError("a PerformanceTable has fewer than two DataPoints. Export it again.")
    speed, watts, ct = np.array(rows).T
    if (twice := speed[1:][np.diff(speed) == 0]).size:
        raise ValueError(f"a table has two different DataPoints at {twice[0]:g} m/s. Remove one.")
    stopped_ct = _attribute(element, "StationaryThrustCoEfficient", 0)
    if not 0 <= stopped_ct <= _MOST_STOPPED_CT:
        notes.info(
            subject,
            f"A thrust coefficient of {stopped_ct:g} cannot be a stopped rotor's; that at cut-out is used.",
        )
        stopped_ct = float(ct[-1])
    table = Performance(_attribute(element, "AirDensity", 1.225), speed, watts / 1000, ct, stopped_ct)
    if not 0.6 <= table.air_density <= 1.6:
        raise ValueError(f"an AirDensity of {table.air_density:g} is not in kg/m³. Correct it.")
    strategy = element.find("StartStopStrategy")
    return table if strategy is None else _while_running(table, strategy)


def _while_running(table: Performance, strategy: ElementTree.Element) -> Performance:
    """Cut the curves to the speeds between cut-in and cut-out, since a file's rows may run beyond them."""
    speed = table.speed_ms
    low = max(speed[0], _attribute(strategy, "LowSpeedCutIn", 0))
    high = min(speed[-1], _attribute(strategy, "HighSpeedCutOut", 0) or math.inf)
    if low >= high:
        raise ValueError(f"it cuts in at {low:g} m/s and out at {high:g}. Correct its StartStopStrategy.")
    knots = np.unique(np.clip(speed, low, high))
    power, ct = (np.interp(knots, speed, values) for values in (table.power_kw, table.ct))
    return replace(table, speed_ms=knots, power_kw=power, ct=ct)


def _attribute(element: ElementTree.Element, name: str, default: float | None = None) -> float:
    text = next((value for key, value in element.items() if key.lower() == name.lower()), None)
    return default if not text and default is not None else _number(text, name)


def _number(text: str | None, name: str) -> float:
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{name} is {repr(text) if text else 'missing'} where a number is needed. Correct it.")
    return value
