"""Tables of sound power, in the forms that makers print."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gisfarm.core.arrays import Floats
from gisfarm.core.notes import Notes
from gisfarm.impacts.iso9613 import A_WEIGHTS_DB, OCTAVES_HZ, to_energy, to_level
from gisfarm.impacts.sound import GENERIC_SPECTRUM_DB, SoundPower, standardised_ms
from gisfarm.project.wind import Sound
from gisfarm.readers.tables.across import speeds_across
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.headers import Heading
from gisfarm.readers.tables.table import Table, read_table
from gisfarm.readers.tables.titles import stated_number
from gisfarm.readers.turbines.makers import with_speeds_down
from gisfarm.readers.turbines.mode_names import MODE, mode_labels

PLAUSIBLE_DBA = (70, 125)
TOTAL_TOLERANCE_DB = 0.5
SPEED = Role(
    "speed",
    (
        *("speed_ms", "hub speed", "wind speed", "speed", "ws", "wind", "v", "vhub", "hub height wind speed"),
        *("wind speed at hub height", "standardised wind speed", "standardized wind speed", "v10", "vs"),
        *("v10m", "wind speed at 10 m", "wind speed 10 m", "standardised wind speed at 10 m"),
        *("standardised speed", "standardized speed"),
    ),
    resembles="speed|wind",
)
_TOTAL = Role(
    "lwa",
    ("lwa", "lwa dba", "lwa db", "lw", "sound power", "sound power level", "total", "overall", "sum", "dba"),
    resembles="^lw|sound|total",
)
_FREQUENCY = Role("frequency", ("frequency", "frequency hz", "freq", "hz", "band", "octave", "octave band", "f"))
_HUB = Role("hub_height", ("hub_height", "hh", "nabenhöhe"))
_ROLES = (SPEED, MODE, _TOTAL, _FREQUENCY, _HUB)
_BAND = re.compile(r"(?i)(?:f|lwa?|oct(?:ave)?)?[\s_]*(\d+(?:[.,]\d+)?)[\s_]*(k?)(?:hz)?(?:[\s_]*[(\[]?dB.*)?")
_A_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_AT_10_M = re.compile(r"(?i)standardi[sz]|v_?10m?\b|\b10\s*m\b(?!/)|(^|\t)v_?s\b")
_AT_HUB = re.compile(r"(?i)(speed|wind|geschw)[^\t,;]{0,20}(hub|nabe)|hub[ _-]?(height)?[ _-]?(wind|speed)|v_?(hub|hh)")
_HUB_HEIGHT = re.compile(
    r"(?i)(?:hub|\bhh|naben)\D{0,14}(\d+(?:[.,]\d+)?)(?: ?m\b)?|(?<![\w.])(\d+(?:[.,]\d+)?) ?m\b(?!/)"
)
_SAME_HUB = 0.03


class _Entry(NamedTuple):
    """One mode at one speed; NaN for what the table leaves out. `row` is for messages."""

    mode: str
    speed_ms: float
    total_dba: float
    bands: dict[float, float]
    row: int


class _Cells:
    """A sound table, with a row for each speed or for each band, and with only what holds for one hub height."""

    def __init__(self, table: Table, source: Sound, hub_height_m: float) -> None:
        self.frequency = table.roles(source.columns, _ROLES).lookup(_FREQUENCY) or _column_of_bands(table)
        self.table = table if self.frequency else with_speeds_down(table)
        self.headings = [heading for heading in self.table.columns if heading.name]
        self.columns = self.table.roles(source.columns, _ROLES)
        if hub := self.columns.lookup(_HUB):
            heights = self.table.measure(hub, "length")[0]
            self.table.keep(f'"{hub.name}" = {self.table.parse(hub).values[self._nearest(heights, hub_height_m)]:g}')
            self.headings.remove(hub)
        elif not self.columns.is_given(_TOTAL):
            self._keep_columns_of_hub(source, hub_height_m)
        self.table.account.stated(
            lambda lines: abs((stated_number(lines, "hub[ _-]?height") or 0) / hub_height_m - 1) <= _SAME_HUB
        )

    def _keep_columns_of_hub(self, source: Sound, hub_height_m: float) -> None:
        heights = {
            heading: float((found[1] or found[2]).replace(",", "."))
            for heading in self.headings
            if (found := _HUB_HEIGHT.search(heading.name) or _HUB_HEIGHT.search(heading.group))
            if self.holds_sound_powers(heading)
        }
        if len(set(heights.values())) > 1:
            chosen = list(heights.values())[self._nearest(np.array(list(heights.values())), hub_height_m)]
            self.table.account.harmless.add("a height")
            self.headings = [heading for heading in self.headings if heights.get(heading, chosen) == chosen]
            self.columns = Columns(
                self.headings, source.columns, _ROLES, self.table.notes, self.table.subject, self.table.error
            )

    def _nearest(self, heights_m: Floats, hub_height_m: float) -> int:
        nearest = int(np.abs(heights_m - hub_height_m).argmin())
        if abs(heights_m[nearest] / hub_height_m - 1) > _SAME_HUB and np.ptp(heights_m):
            listed = ", ".join(f"{height:g}" for height in np.unique(heights_m))
            raise self.table.error(
                f"it holds for hubs at {listed} m, but the hub is at {hub_height_m:g} m. Ask for that height, "
                f"or pick rows with `where`. To pick a column, {self.columns.fix(_TOTAL)}"
            )
        self.table.notes.info(self.table.subject, f"The levels for a hub at {heights_m[nearest]:g} m are used.")
        return nearest

    def holds_sound_powers(self, heading: Heading) -> bool:
        values = self.table.parse(heading, peek=True).values
        return _are_sound_powers(values[np.isfinite(values)])

    def levels(self, heading: Heading) -> Floats:
        """Return a column's sound levels, with NaN for an empty cell."""
        parsed = self.table.parse(heading)
        for row, cell in enumerate(self.table.text(heading)):
            if cell and np.isnan(parsed.values[row]) and cell in parsed.unreadable:
                raise self.table.error(f"{heading.name!r} is {cell!r}, not a number. Correct it.", row)
        return parsed.values

    def speeds(self, heading: Heading) -> Floats:
        """Return a column's speeds. `≥ 9` and `9 to cut-out` are 9, as the last row holds for all higher speeds."""
        parsed = self.table.parse(heading)
        unit, found = self.table.unit(heading, "speed", parsed.units), parsed.values.copy()
        for i, cell in enumerate(self.table.text(heading)):
            if number := re.fullmatch(rf"[≥>≤<= ]*({_A_NUMBER.pattern})\s*(\+|(-|–|to|up to)\s*\S.*)?", cell):
                found[i] = float(number[1].replace(",", "."))
            if not 0 <= found[i] < 200:
                raise self.table.error(f"{heading.name!r} is {cell!r}, not a wind speed. Correct it.", i)
        return found * (unit.factor if unit else 1)


def read_sound(source: Sound | float, hub_height_m: float, notes: Notes, subject: str) -> dict[str, SoundPower]:
    """Read the sound power of each mode, by name and in the table's order. Without modes, the one name is empty."""
    if not isinstance(source, Sound):
        return {"": SoundPower(np.empty(0), source + GENERIC_SPECTRUM_DB[None])}

    def suits(table: Table) -> object:
        return any(_hertz(c.name) for c in table.columns) or table.roles({}, _ROLES).lookup(_TOTAL)

    table = read_table(source.path, notes, subject, sheet=source.sheet, suits=suits, source=source, numeric_names=True)
    cells = _Cells(table, source, hub_height_m)
    table = cells.table
    entries = list(_frequency_rows(cells, cells.frequency) if cells.frequency else _speed_rows(cells))
    if not entries:
        raise table.error("it has no sound power levels. Fill them in.")
    at_10_m = _is_standardised(cells, source) if np.isfinite(entries[0].speed_ms) else None
    found = {}
    for mode in dict.fromkeys(entry.mode for entry in entries):
        own = sorted((entry for entry in entries if entry.mode == mode), key=lambda entry: entry.speed_ms)
        speed_ms, octaves = np.array([e.speed_ms for e in own]), np.array([_octaves(e, source, table) for e in own])
        for i in np.flatnonzero(~(np.diff(speed_ms) > 0) & np.diff(octaves, axis=0).any(axis=1)):
            what = f"{speed_ms[i]:g} m/s" if np.isfinite(speed_ms[i]) else "the sound power"
            raise table.error(
                f"{what} is listed twice with different levels. Keep one, or add a `mode` or `speed_ms` column.",
                own[i + 1].row,
            )
        if len(own) == 1 and len(entries) > len({entry.mode for entry in entries}):
            notes.warn(
                subject, f"{table.name}: the mode {mode!r} has one row, which holds at all speeds. Is it misspelt?"
            )
        speed_ms = speed_ms[np.isfinite(speed_ms)]
        speed_ms = speed_ms if at_10_m else standardised_ms(speed_ms, hub_height_m)
        found[mode] = SoundPower(speed_ms, octaves[: max(len(speed_ms), 1)])
    speeds = {None: "at every wind speed", True: "by standardised speed at 10 m", False: "by speed at the hub"}[at_10_m]
    bands = "in octaves" if entries[0].bands else "with a generic spectrum"
    notes.info(subject, f"{table.name}: sound power {speeds}, {bands}.")
    return found


def _hertz(name: str) -> float | None:
    """Return the frequency that a heading such as `f63`, `125 Hz` or `1k` names."""
    if not (found := _BAND.fullmatch(name.strip())):
        return None
    hertz = float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
    thirds = 10 * np.log10(max(hertz, 1) / 1000)
    return hertz if 6 <= hertz <= 20_000 and abs(thirds - round(thirds)) < 0.1 else None


def _column_of_bands(table: Table) -> Heading | None:
    """Find the column that lists the bands under a heading that speaks of the speeds beside it."""
    for heading in table.columns[:2] if speeds_across(table.columns) else ():
        if {63, 125, 250} <= set(map(_hertz, table.peek(heading))):
            return heading
    return None


def _speed_rows(cells: _Cells) -> Iterator[_Entry]:
    """Read a table that has a row for each speed, and a column for each band or else for each mode."""
    columns, count = cells.columns, len(cells.table)
    bands = {hertz: cells.levels(heading) for heading in cells.headings if (hertz := _hertz(heading.name))}
    speed, mode = columns.find(SPEED), columns.find(MODE)
    speed_ms = cells.speeds(speed) if speed else np.full(count, np.nan)
    labels = mode_labels(cells.table.text(mode), cells.table) if mode else [""] * count
    if total := columns.find(_TOTAL) if bands else columns.lookup(_TOTAL):
        totals = [(labels, cells.levels(total))]
    elif bands:
        totals = [(labels, np.full(count, np.nan))]
    else:
        wide = [h for h in cells.headings if not mode and cells.holds_sound_powers(h)] or [columns.require(_TOTAL)]
        totals = [([_mode_of(h) * (len(wide) > 1)] * count, cells.levels(h)) for h in wide]
    for names, total_dba in totals:
        for i in range(count):
            own = {hertz: levels[i] for hertz, levels in bands.items() if np.isfinite(levels[i])}
            if own or np.isfinite(total_dba[i]):
                yield _Entry(names[i], speed_ms[i], total_dba[i], own, i)
            elif len(totals) == 1 and not speed_ms[i] < 4:  # tables often start below cut-in, with no sound
                raise cells.table.error("this row has no sound power. Fill it in, or remove it.", i)
            elif len(totals) == 1:
                cells.table.notes.warn(cells.table.subject, f"{cells.table.name}: rows with no level are left out.")


def _mode_of(heading: Heading) -> str:
    """Return the mode that a column of levels is for, without the hub height that its heading may also give."""
    return _HUB_HEIGHT.sub("", heading.name).strip(" ,()[]") or heading.group or heading.name


def _are_sound_powers(values: Floats) -> bool:
    return bool(len(values) and PLAUSIBLE_DBA[0] <= values.min() and values.max() <= PLAUSIBLE_DBA[1])


def _frequency_rows(cells: _Cells, frequency: Heading) -> Iterator[_Entry]:
    """Read a table that has a row for each band, perhaps one for their total, and a column for each speed."""
    mode, names = cells.columns.find(MODE), cells.table.text(frequency)
    labels = np.array(mode_labels(cells.table.text(mode), cells.table) if mode else [""] * len(names))
    others = [heading for heading in cells.headings if heading not in (frequency, mode)]
    for row, name in enumerate(names):
        if not (_hertz(name) or re.match(r"(?i)lw|total|sum|overall|a-?w", name)):
            raise cells.table.error(f"{name!r} is no band's frequency in Hz. Correct it.", row)
    for heading in others:
        if len(others) > 1 and not (
            speed := re.fullmatch(rf"(?:v_?10m?\W)?\D*?({_A_NUMBER.pattern})\s*(m/s|ms)?", heading.name)
        ):
            raise cells.table.error(f"the column {heading.name!r} names no wind speed. Head it such as `8 m/s`.")
        if re.search(r"(?i)mode", heading.name) and len(others) > 1:
            raise cells.table.error("modes need a `mode` column here, with each mode's bands one under the other.")
        speed_ms = float(speed[1].replace(",", ".")) if len(others) > 1 and speed else np.nan
        levels = cells.levels(heading)
        for label in dict.fromkeys(labels.tolist()):
            rows = np.flatnonzero((labels == label) & np.isfinite(levels))
            bands = {_hertz(names[row]) or 0.0: levels[row] for row in rows}
            if len(bands) < len(rows):
                raise cells.table.error("a band is listed twice. Keep one, or add a `mode` column.")
            if len(rows):
                yield _Entry(label, speed_ms, bands.pop(0.0, np.nan), bands, rows[0])


def _is_standardised(cells: _Cells, source: Sound) -> bool:
    """Tell whether the speeds are standardised to 10 m: as the project says, else their headings, else the title."""

    def where_in(lines: list[str]) -> str | None:
        text = "\t".join(lines)
        return "standardised" if _AT_10_M.search(text) else "hub" if _AT_HUB.search(text) else None

    headings = cells.table.columns if cells.frequency else filter(None, [cells.columns.lookup(SPEED)])
    texts = list(dict.fromkeys(text for heading in headings for text in (heading.group, heading.name) if text))
    at_hub = (
        not cells.frequency and not re.search("(?i)standardi", " ".join(texts)) and "hub" in " ".join(texts).lower()
    )
    stated, name = "hub" if at_hub else where_in(texts), " ".join(texts[:3])
    titled = cells.table.account.stated(where_in)
    if not stated and not source.speed_at:
        stated = titled
    if stated and source.speed_at and stated != source.speed_at:
        raise cells.table.error(f"its speeds are headed {name!r}, but speed_at is {source.speed_at!r}. Correct one.")
    return (source.speed_at or stated) == "standardised"


def _octaves(entry: _Entry, source: Sound, table: Table) -> Floats:
    """Return the A-weighted octave levels. Thirds add up to their octave; bands beyond the eight join the nearest."""
    where = (f" at {entry.speed_ms:g} m/s" if np.isfinite(entry.speed_ms) else "") + (
        f" in mode {entry.mode}" if entry.mode else ""
    )
    octaves = entry.total_dba + GENERIC_SPECTRUM_DB
    if entry.bands:
        hertz, levels = np.array(list(entry.bands.items())).T
        octave = np.rint(np.log2(hertz / OCTAVES_HZ[0])).astype(np.int64)
        counts = np.bincount(octave[(octave >= 0) & (octave < 8)], minlength=8)
        if missing := [str(OCTAVES_HZ[i]) for i in np.flatnonzero(counts < counts.max().clip(1))]:
            raise table.error(f"the octave of {', '.join(missing)} Hz is missing{where}. Add it.", entry.row)
        weighted = levels + _a_weight_db(hertz)
        octaves = to_level(np.bincount(octave.clip(0, 7), to_energy(levels if source.a_weighted else weighted)))
        _check_total(entry, levels, weighted, source, table, where)
    if not _are_sound_powers(total_dba := to_level(to_energy(octaves).sum(keepdims=True))):
        raise table.error(f"{total_dba[0]:.1f} dB(A){where} is no turbine's sound power. Correct it.", entry.row)
    return octaves


def _a_weight_db(hertz: Floats) -> Floats:
    """Return the A-weights of IEC 61672-1, interpolated between octaves in the logarithm of frequency."""
    octaves_hz = (8, 16, 31.5, *OCTAVES_HZ, 16_000)
    return np.interp(np.log(hertz), np.log(octaves_hz), (-77.8, -56.7, -39.4, *A_WEIGHTS_DB, -6.6))


def _check_total(entry: _Entry, levels: Floats, weighted: Floats, source: Sound, table: Table, where: str) -> None:
    sums = {True: to_level(to_energy(levels).sum()), False: to_level(to_energy(weighted).sum())}
    if abs(sums[source.a_weighted] - entry.total_dba) > TOTAL_TOLERANCE_DB:
        fix = "Correct the one that is wrong."
        if abs(sums[not source.a_weighted] - entry.total_dba) <= TOTAL_TOLERANCE_DB:
            cause = "are not A-weighted" if source.a_weighted else "are A-weighted already"
            fix = f"It seems that they {cause}: set a_weighted = {str(not source.a_weighted).lower()} beside `path`."
        raise table.error(
            f"the octaves{where} add up to {sums[source.a_weighted]:.1f} dB(A), but their total is given as "
            f"{entry.total_dba:g}. {fix}",
            entry.row,
        )
    if source.a_weighted and np.isnan(entry.total_dba) and list(entry.bands)[levels.argmax()] < 100:
        table.notes.warn(
            table.subject,
            f"{table.name}: the lowest bands are the loudest, as if they were not A-weighted. If they are not, set "
            "a_weighted = false beside `path`.",
        )
