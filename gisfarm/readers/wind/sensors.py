"""Which columns of a wind record are anemometers and vanes, and what the file says of them."""

import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import Literal

from gisfarm.readers.tables.headers import Heading, key
from gisfarm.readers.tables.table import Table
from gisfarm.readers.tables.units import Unit, parse_unit, split_unit
from gisfarm.readers.wind.heights import bare_heights, height_in, row_of_heights

Kind = Literal["speed", "direction"]

_KINDS: dict[Kind, re.Pattern[str]] = {
    "direction": re.compile(
        r"\w*direction|(w|wind|wnd)?dir(?!ect)\w*|wd|vane|dd|drct|\w*richtung|direccion|direcao|kierunek"
    ),
    "speed": re.compile(
        r"\w*speed(ms|mph|kmp?h|kph|knots|kts)?|w?spd|wsp?|anem\w*|vel|veloci\w+|ff|sknt|\w*geschwindigkeit|vitesse|predkosc"
    ),
}
_DEVIATION = re.compile(
    r"\w*(std|sigma|abweichung)\w*|m?[nsew]{0,2}sd|s?dev|deviation|standard|dispersion|desv\w*|ecart|sig"
)
_NOT_A_MEAN = re.compile(
    _DEVIATION.pattern + r"|\w*(max|gust|spitze)\w*|m?[nsew]{0,2}min|minim\w+|dev\w*|var|variance|ti|turb\w*|vert\w*"
    r"|peak|ra[fj]a[dgl]\w+|boe?en?|flags?|quality|qc|status|count|samples|avail\w*|rotor|generator|wave|current"
    r"|sound|shear|veer|spread|range|rms|error|uncertainty|[cs]nr|friction|units?|uom|einheit|(north|east|up)ward|[nsew]+ward|component"
)
_MEAN = re.compile(r"m?[nsew]{0,2}(avg|mean)|average|ave?|mittel\w*")
_EAST = re.compile(r"(?i)(?<![a-z])(?:u(?=(?:grd|wnd|wind|as?)?(?![a-z]))|eastward|zonal)")
_NORTH_OF = {"u": "v", "eastward": "northward", "zonal": "meridional"}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_CHANNEL = re.compile(r"(?i)\[?ch(?:annel)?[ #:]*0*(\d+)")


@dataclass(frozen=True)
class Channel:
    """One column of a record. `kind` is None for any column but a mean speed or direction."""

    column: Heading
    kind: Kind | None
    height_m: float | None = None
    unit: Unit | None = None
    """Of speed, if a logger's list of sensors states it."""


def channels(table: Table, named: dict[Heading, Kind]) -> list[Channel]:
    """Return a channel for each column. `named` are the columns whose kind the project gives."""
    listed = _listed_sensors(table.preamble)
    found = [_channel(column, listed) for column in table.columns]
    if listed:  # a logger's list of its sensors
        table.account.use("line", dropwhile(lambda line: not _CHANNEL.match(line.replace("\t", " ")), table.title))
    if not any(channel.kind == "speed" for channel in found):
        found = _by_unit(table, found)
    found = [replace(c, kind=c.kind or named.get(c.column)) for c in found]
    speeds, vanes = ([c.column for c in found if c.kind == kind] for kind in ("speed", "direction"))
    unplaced = [c.column for c in found if c.kind and not c.height_m and not _CHANNEL.match(c.column.name)]
    heights = bare_heights([column for column in unplaced if column in speeds])
    if heights:
        heights |= bare_heights(unplaced)
    heights |= row_of_heights(table, speeds, vanes)
    return [replace(c, height_m=c.height_m or heights.get(c.column)) for c in found]


def has_sensor_list(table: Table) -> bool:
    return bool(_listed_sensors(table.preamble))


def deviation_of(table: Table, cup: Heading) -> Heading | None:
    """Find the column named like the anemometer, but with a word such as Std in place of any such as Avg."""

    def stem(column: Heading, grouped: bool) -> str:
        name = split_unit(re.sub(r"[(\[].*?[)\]]", "", column.name))[0]
        text = " ".join(dict.fromkeys([column.group * grouped, name]))
        return key(_WORD.sub(lambda word: _without_statistic(word[0].lower()), text))

    deviations = [c for c in table.columns if any(map(_DEVIATION.fullmatch, _all_words(c)))]
    found = [c for c in deviations if stem(c, True) == stem(cup, True)]
    if not found and sum(column.name == cup.name for column in table.columns) == 1:  # the row above may only group them
        found = [c for c in deviations if stem(c, False) == stem(cup, False)]
    # A logger may repeat a name, with the statistic in a row below: then the deviation follows its mean.
    return min(found, key=lambda column: (column.index < cup.index, abs(column.index - cup.index)), default=None)


def _without_statistic(word: str) -> str:
    if _DEVIATION.fullmatch(word) or _MEAN.fullmatch(word):
        return re.sub(r"(?:std|sd|avg|mean).*", "", word) if re.match(r"m?[nsew]{0,2}(std|sd|avg|mean)", word) else ""
    return word


def component_pairs(table: Table) -> list[tuple[Heading, Heading, float | None]]:
    """Find the pairs of eastward and northward wind, such as u100 and v100, each with its height."""
    by_name = {column.name.lower(): column for column in table.columns}
    pairs = []
    for east in table.columns:
        partner = _EAST.sub(lambda word: _NORTH_OF[word[0]], east.name.lower())
        words = set(_all_words(east))
        other = any(_NOT_A_MEAN.fullmatch(word) for word in words - {"component", "eastward"})
        if partner != east.name.lower() and partner in by_name and not (other or words & {"stress", "neutral", "n"}):
            pairs.append((east, by_name[partner], component_height(east)))
    return pairs


def component_height(east: Heading) -> float | None:
    bare = re.fullmatch(r"u(\d{1,3})", key(split_unit(east.name)[0]))
    return height_in(east.name) or (float(bare[1]) or None if bare else None)


def _channel(column: Heading, listed: dict[int, dict[str, str]]) -> Channel:
    number = _CHANNEL.match(column.name)
    facts = listed.get(int(number[1]), {}) if number else {}
    kind = _kind(column.name) or _kind(_description(facts))
    if not kind and _is_speed_unit(facts.get("units", "")):
        kind = "speed"
    if not kind and _words(split_unit(column.name)[0]) == ["d"] and parse_unit(column.unit, "angle"):
        kind = "direction"
    if not number and kind:  # the Wind Explorer has one sensor of each kind, and names no channels
        alike = [facts for facts in listed.values() if _kind(_description(facts)) == kind]
        facts = alike[0] if len(alike) == 1 else {}
    if not _is_mean(column):
        kind = None
    unit = parse_unit(facts.get("units", ""), "speed")
    height_m = height_in(column.name) or _listed_height(facts) or height_in(column.group)
    return Channel(column, kind, height_m, unit)


def _by_unit(table: Table, found: list[Channel]) -> list[Channel]:
    """Take columns as speeds by their unit, where no name says so, unless they are the components u and v."""
    if component_pairs(table) or {"u", "v"} <= {word for column in table.columns for word in _words(column.name)}:
        return found
    return [replace(c, kind="speed") if _is_speed_unit(c.column.unit) and _is_mean(c.column) else c for c in found]


def _is_speed_unit(text: str) -> bool:
    return parse_unit(text, "speed") is not None


def _is_mean(column: Heading) -> bool:
    return not any(map(_NOT_A_MEAN.fullmatch, _all_words(column)))


def _all_words(column: Heading) -> list[str]:
    return _words(f"{column.group} {column.name} {column.statistic}")


def _words(text: str) -> list[str]:
    text = re.sub(r"(?i)10[ _-]?min\w*?(?![a-z])", " ", unicodedata.normalize("NFKD", text))
    return [word.lower() for word in _WORD.findall(text.encode("ascii", "ignore").decode())]


def _kind(text: str) -> Kind | None:
    words = _words(text)
    return next((kind for kind, names in _KINDS.items() if any(map(names.fullmatch, words))), None)


def _description(facts: dict[str, str]) -> str:
    return f"{facts.get('type', '')} {facts.get('description', '')}"


def _listed_sensors(preamble: list[list[str]]) -> dict[int, dict[str, str]]:
    """Return what an NRG logger says of each channel above the data. After a change of sensor, the last entry holds."""
    listed: dict[int, dict[str, str]] = {}
    site = facts = dict[str, str]()
    for row in preamble:
        if start := _CHANNEL.match(" ".join(row)):
            facts = listed[int(start[1])] = {"system": site.get("units", "")}
        elif len(row) > 1:
            facts.setdefault(key(row[0]), row[1].strip())
    return listed


def _listed_height(facts: dict[str, str]) -> float | None:
    text = facts.get("height", "")
    feet = facts.get("system", "").lower() in ("english", "imperial")
    return height_in(text) or height_in(text + ("ft" if feet else "m")) or height_in(_description(facts))
