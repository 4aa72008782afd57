"""Units as people spell them, in headers, cells and the project file."""

import math
import re
import unicodedata
from typing import Literal, NamedTuple

from gisfarm.core.errors import InputError

Quantity = Literal["speed", "power", "force", "pressure", "length", "angle", "share"]


class Unit(NamedTuple):
    """A unit. `factor` converts to the quantity's base unit: m/s, kW, kN, kPa, m, degrees or a fraction."""

    quantity: Quantity
    name: str
    factor: float


_SPELLINGS: dict[Unit, str] = {
    Unit("speed", "m/s", 1): "ms mps ms-1 m/sec m_s metres/second meters/second meterspersecond "
    "metrespersecond meter/second metre/second м/с",
    Unit("speed", "km/h", 1 / 3.6): "km/hour kmh kph kmph km/hr km_h kmh-1 kilometres/hour kilometers/hour "
    "kilometresperhour kilometersperhour км/ч",
    Unit("speed", "mph", 0.44704): "mi/h mp/h mi/hr miles/hour milesperhour milesanhour",
    Unit("speed", "knots", 1852 / 3600): "sknt knot kt kts kn",
    Unit("speed", "ft/s", 0.3048): "fps ft_s feet/second",
    Unit("speed", "cm/s", 0.01): "cm_s",
    Unit("speed", "0.1 m/s", 0.1): "dm/s",
    Unit("power", "kW", 1): "kilowatt kilowatts квт",
    Unit("power", "W", 1e-3): "watt watts вт",
    Unit("power", "MW", 1e3): "megawatt megawatts мвт",
    Unit("force", "kN", 1): "",
    Unit("force", "N", 1e-3): "",
    Unit("force", "MN", 1e3): "",
    Unit("pressure", "kPa", 1): "kn/m2 kn_m2 knm2",
    Unit("pressure", "MPa", 1e3): "n/mm2 mn/m2 n_mm2",
    Unit("pressure", "Pa", 1e-3): "n/m2",
    Unit("pressure", "kg/cm²", 98.0665): "kgf/cm2 kg_cm2 kgcm2 kgf_cm2 ksc",
    Unit("pressure", "t/m²", 9.80665): "tf/m2 t_m2",
    Unit("pressure", "bar", 100): "",
    Unit("pressure", "psi", 6.894757): "",
    Unit("pressure", "psf", 0.04788026): "lb/ft2",
    Unit("pressure", "ksf", 47.88026): "",
    Unit("pressure", "tsf", 95.76052): "",
    Unit("length", "m", 1): "metre metres meter meters masl",
    Unit("length", "ft", 0.3048): "feet foot",
    Unit("length", "ftUS", 1200 / 3937): "us-ft usft",
    Unit("length", "km", 1e3): "",
    Unit("angle", "degrees", 1): "deg degree ° degs degt grad",
    Unit("angle", "10s deg", 10): "tensofdegrees",
    Unit("angle", "radians", 180 / math.pi): "rad radian",
    Unit("share", "fraction", 1): "-",
    Unit("share", "%", 0.01): "pct percent",
    Unit("share", "‰", 1e-3): "permille",
    Unit("share", "hours", 1 / 8760): "h hrs h/a h/yr hours/year",
}
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
COMPASS_DEG = {name: 22.5 * index for index, name in enumerate(_POINTS.split())}
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_BREAK = re.compile(r"[\s_,;:/.]+")


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold().replace("−", "-").replace(" per ", "/")
    return re.sub(r"[\s^*·()\[\]{}]|\.(?!\d)", "", text)


_UNITS = {
    (unit.quantity, _plain(spelling)): unit
    for unit, others in _SPELLINGS.items()
    for spelling in (unit.name, *others.split())
}
_KNOWN = {spelling for _, spelling in _UNITS}


def parse_unit(text: str, quantity: Quantity) -> Unit | None:
    """Return the unit that the whole text spells."""
    return _UNITS.get((quantity, _plain(text)))


def unit_setting(text: str | None, quantity: Quantity, setting: str) -> Unit | None:
    """Return the unit that a project key names, if it is set."""
    if text is None:
        return None
    if unit := parse_unit(text, quantity):
        return unit
    raise InputError(f"{setting}: {text!r} is not a unit of {quantity}. Use {unit_names(quantity)}.")


def is_unit(text: str) -> bool:
    return _plain(text) in _KNOWN


def unit_names(quantity: Quantity) -> str:
    return ", ".join(unit.name for unit in _SPELLINGS if unit.quantity == quantity)


def split_unit(header: str) -> tuple[str, str]:
    """Split a header into name and unit. `Power [kW]`, `power_kw` and `Power in kW` all have the unit kW."""
    header = unicodedata.normalize("NFKC", header).strip()
    for bracket in reversed(list(_BRACKETS.finditer(header))):
        inside = bracket[1].strip().removeprefix("in ")
        if is_unit(inside):
            return (header[: bracket.start()] + header[bracket.end() :]).strip(), inside
    for gap in _BREAK.finditer(header):
        if gap.start() and is_unit(header[gap.end() :]) and header[-1] not in ")]}":
            return header[: gap.start()].removesuffix(" in"), header[gap.end() :]
    return header, ""


def unit_within(header: str, quantity: Quantity) -> Unit | None:
    """Find a unit anywhere in a header, as in `speed_mph_80m`, `Speed (knots, 10 m)` or `SpeedKmh`."""
    spaced = re.sub(
        r"(?<=[a-z]{3})(?=[A-Z])|(?i:(?<=[a-z\d])(?=(mph|kph|kmp?h|knots|kts)\b))(?<![kK])",
        " ",
        unicodedata.normalize("NFKC", header),
    )
    words = re.split(r"[\s_,;:@()\[\]{}-]+", spaced)
    found = {parse_unit(word, quantity) for word in words if len(word) > 1} - {None}
    return found.pop() if len(found) == 1 else None
