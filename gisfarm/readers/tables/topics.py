"""Whether a column or a line that no reader has used may still change what the data means."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, get_args

from gisfarm.readers.tables.titles import stated_height, stated_unit
from gisfarm.readers.tables.units import Quantity, Unit, is_unit

Topic = Literal["a unit", "a height", "a status", "a quality", "a mode", "a voltage"]

_IN_NAMES: dict[Topic, str] = {
    "a unit": r"units?|uom|\w*einheit(en)?|unidad(es)?|unites?",
    "a status": r"\w*status\w*|statut|estado|etat|\w*zustand|(de)?commissioned|\w*dismantl\w+|\w*stillleg\w+"
    r"|disused|abandoned|demolished|retro\w*fit\w*|operational|active|enabled|disabled|excluded?|deleted|removed",
    "a quality": r"\w*qualit\w+|calidad|q[cn]|\w*flag(s|ged)?|valid(ity)?|invalid|suspect|confidence|reliability"
    r"|accuracy|availability|avail|iced|icing",
    "a mode": r"modes?|\w*modus|modo",
    "a voltage": r"volt(age|s)?|kv|\w*spannung\w*|voltaje|tension",
    "a height": r"\w*heights?|\w*h(o|oe)he|elev(ation)?|altitude|altura|hauteur|z|agl|a?m?asl|amsl",
}
_OTHER_MATTERS = re.compile(
    r"batt|logger|supply|panel|voltmeter|cloud|boundary layer|wave|snow|geopot|altitude mode|excluded flags"
)
_IN_LINES: dict[Topic, str] = {
    "a status": r"status|preliminary|provisional|draft|superseded|obsolete|withdrawn|vorlaufig|entwurf",
    "a quality": r"quality|qualitat|un(checked|verified|validated|corrected|calibrated|reliable)|suspect|invalid",
    "a mode": r"modes?|\w*modus|derated|curtailed|noise (reduced|optimi[sz]ed)",
    "a voltage": r"voltage|kv|\w*spannung",
    "a height": r"(heights?|levels?|elevations?) (\w+ ){0,3}(above|below|relative|datum|ellipsoid\w*)|ellipsoidal",
}
_ALSO_WORDS = r"(?i)(?<!in )(?<![(\[])(?<!: )\b(pa|bar|ms|kn|kt|mn|grad|rad|foot|km|watt|deg|degrees?)\b"
_WEATHER = re.compile(r"(?i)temperat|baro|humid|air pressure|latitude|longitude")
_ALL_IS_WELL = re.compile(
    r"(?i)|0|ok(ay)?|good|valid|passed|normal|standard|active|existing|built|final|in (service|operation|betrieb)"
    r"|operati(ng|onal)"
)


def words_of(text: str) -> str:
    """Return the text's words in lower case and without accents, with `camelCase` split."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", plain).lower()))


def topic_of_name(name: str) -> Topic | None:
    """Return what the name of a column, a sheet or a layer speaks of."""
    words = words_of(name)
    if _OTHER_MATTERS.search(words):
        return None
    return next((topic for topic, pattern in _IN_NAMES.items() if re.search(rf"\b({pattern})\b", words)), None)


def topic_of_column(name: str, values: list[str]) -> Topic | None:
    """Return what a column speaks of, by its name and its distinct values. One that says all is well has no topic."""
    if not any(values):
        return None
    if all(is_unit(value) and len(value) > 2 and not value.isupper() for value in values if value):
        return "a unit"
    topic = topic_of_name(name)
    if topic == "a unit":  # a geological unit is none
        return topic if any(is_unit(value) or "/" in value for value in values) or len(values) == 1 else None
    return None if len(values) == 1 and _ALL_IS_WELL.fullmatch(values[0]) else topic


def units_in_line(line: str) -> set[Unit]:
    """Return the units that a line gives for whole columns, as `Speeds in knots` does and `Rated 3 MW` does not."""
    text = "" if _WEATHER.search(line) else re.sub(_ALSO_WORDS, " ", line)
    return set(filter(None, (stated_unit([text], quantity) for quantity in get_args(Quantity) if quantity != "share")))


def topic_of_line(line: str, in_force: Iterable[Unit]) -> Topic | None:
    """Return what a line of text speaks of. A unit that the table was read in anyway is no topic."""
    if units_in_line(line) - set(in_force):
        return "a unit"
    if (height := stated_height([line])) and height.sure:
        return "a height"
    words = words_of(line[:500])
    if _OTHER_MATTERS.search(words) or _ALL_IS_WELL.fullmatch(line.rpartition(":")[2].strip() or "?"):
        return None
    return next((topic for topic, pattern in _IN_LINES.items() if re.search(rf"\b({pattern})\b", words)), None)
