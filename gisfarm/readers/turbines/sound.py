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
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.headers import Heading
from gisfarm.readers.tables.table import Table, read_table
from gisfarm.readers.turbines.mode_names import MODE, mode_labels

PLAUSIBLE_DBA = (70, 125)
TOTAL_TOLERANCE_DB = 0.5
SPEED = Role(
    "speed",
    (
        *("speed_ms", "hub speed", "wind speed", "speed", "ws", "wind", "v", "vhub", "hub height wind speed"),
        *("wind speed at hub height", "standardised wind speed", "standardized wind speed", "v10", "vs"),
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
_ROLES = (SPEED, MODE, _TOTAL, _FREQUENCY)
_BAND = re.compile(r"(?i)(?:f|lwa?|oct(?:ave)?)?[\s_]*(\d+(?:[.,]\d+)?)[\s_]*(k?)(?:hz)?(?:[\s_]*[(\[]?dB.*)?")
_A_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")
_AT_10_M = re.compile(r"(?i)standardi[sz]|v_?10\b|\b10\s*m\b(?!/)|^vs\b")


class _Entry(NamedTuple):
    """One mode at one speed; NaN for what the table leaves out. `row` is for messages."""

    mode: str
    speed_ms: float
    total_dba: float
    bands: dict[float, float]
    row: int


class _Cells:
    """A table whose column names may be numbers, so that they were read as its first row."""

    def __init__(self, table: Table, source: Sound) -> None:
        self.table, self.skipped = table, int(not table.has_header)
        named = [Heading(c.index, table.text(c)[0]) for c in table.columns] if self.skipped else table.columns
        self.headings = [heading for heading in named if heading.name]
        self.columns = Columns(self.headings, source.columns, _ROLES, table.notes, table.subject, table.error)

    def text(self, heading: Heading) -> list[str]:
        return self.table.text(heading)[self.skipped :]

    def levels(self, heading: Heading) -> Floats:
        """Return a column's sound levels, with NaN for an empty cell."""
        parsed = self.table.parse(heading)
        for row, cell in enumerate(self.text(heading), self.skipped):
            if cell and np.isnan(parsed.values[row]) and cell in parsed.unreadable:
                raise self.table.error(f"{heading.name!r} is {cell!r}, not a number. Correct it.", row)
        return parsed.values[self.skipped :]

    def speeds(self, heading: Heading) -> Floats:
        """Return a column's speeds. `≥ 9` and `9 to cut-out` are 9, as the last row holds for all higher speeds."""
        parsed = self.table.parse(heading)
        unit, found = self.table.unit(heading, "speed", parsed.units), parsed.values[self.skipped :].copy()
        for i, cell in enumerate(self.text(heading)):
            if number := re.fullmatch(rf"[≥>≤<= ]*({_A_NUMBER.pattern})\s*(\+|(-|–|to|up to)\s*\S.*)?", cell):
                found[i] = float(number[1].replace(",", "."))
            if not 0 <= found[i] < 200:
                raise self.table.error(f"{heading.name!r} is {cell!r}, not a wind speed. Correct it.", i + self.skipped)
        return found * (unit.factor if unit else 1)


def read_sound(source: Sound | float, hub_height_m: float, notes: Notes, subject: str) -> dict[str, SoundPower]:
    """Read the sound power of each mode, by name and in the table's order. Without modes, the one name is empty."""
    if not isinstance(source, Sound):
        return {"": SoundPower(np.empty(0), source + GENERIC_SPECTRUM_DB[None])}

    def suits(table: Table) -> object:
        return any(_hertz(c.name) for c in table.columns) or table.roles({}, _ROLES).lookup(_TOTAL)

    table = read_table(source.path, notes, subject, sheet=source.sheet, suits=suits, source=source)
    cells = _Cells(table, source)
    by_frequency = cells.columns.lookup(_FREQUENCY)
    entries = list(_frequency_rows(cells, by_frequency) if by_frequency else _speed_rows(cells))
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


def _speed_rows(cells: _Cells) -> Iterator[_Entry]:
    """Read a table that has a row for each speed, and a column for each band or else for each mode."""
    columns, count = cells.columns, len(cells.table) - cells.skipped
    bands = {hertz: cells.levels(heading) for heading in cells.headings if (hertz := _hertz(heading.name))}
    speed, mode = columns.find(SPEED), columns.find(MODE)
    speed_ms = cells.speeds(speed) if speed else np.full(count, np.nan)
    labels = mode_labels(cells.text(mode), cells.table) if mode else [""] * count
    if total := columns.find(_TOTAL) if bands else columns.lookup(_TOTAL):
        totals = [(labels, cells.levels(total))]
    elif bands:
        totals = [(labels, np.full(count, np.nan))]
    else:
        others = [] if mode else [(h, cells.table.parse(h).values[cells.skipped :]) for h in cells.headings]
        wide = [h for h, values in others if _are_sound_powers(values[np.isfinite(values)])] or [
            columns.require(_TOTAL)
        ]
        totals = [([h.name * (len(wide) > 1)] * count, cells.levels(h)) for h in wide]
    for names, total_dba in totals:
        for i in range(count):
            own = {hertz: levels[i] for hertz, levels in bands.items() if np.isfinite(levels[i])}
            if own or np.isfinite(total_dba[i]):
                yield _Entry(names[i], speed_ms[i], total_dba[i], own, i + cells.skipped)
            elif len(totals) == 1 and not speed_ms[i] < 4:  # tables often start below cut-in, with no sound
                raise cells.table.error("this row has no sound power. Fill it in, or remove it.", i + cells.skipped)
            elif len(totals) == 1:
                cells.table.notes.warn(cells.table.subject, f"{cells.table.name}: rows with no level are left out.")


def _are_sound_powers(values: Floats) -> bool:
    return bool(len(values) and PLAUSIBLE_DBA[0] <= values.min() and values.max() <= PLAUSIBLE_DBA[1])


def _frequency_rows(cells: _Cells, frequency: Heading) -> Iterator[_Entry]:
    """Read a table that has a row for each band, perhaps one for their total, and a column for each speed."""
    mode, names = cells.columns.find(MODE), cells.text(frequency)
    labels = np.array(mode_labels(cells.text(mode), cells.table) if mode else [""] * len(names))
    others = [heading for heading in cells.headings if heading not in (frequency, mode)]
    for row, name in enumerate(names):
        if not (_hertz(name) or re.match(r"(?i)lw|total|sum|overall|a-?w", name)):
            raise cells.table.error(f"{name!r} is no band's frequency in Hz. Correct it.", row + cells.skipped)
    for heading in others:
        if len(others) > 1 and not (speed := re.fullmatch(rf"\D*?({_A_NUMBER.pattern})\s*(m/s|ms)?", heading.name)):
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
                yield _Entry(label, speed_ms, bands.pop(0.0, np.nan), bands, rows[0] + cells.skipped)


def _is_standardised(cells: _Cells, source: Sound) -> bool:
    speed = cells.columns.lookup(SPEED)
    name = f"{speed.group} {speed.name}".strip() if speed else ""
    stated = "hub" if re.search(r"(?i)hub", name) else "standardised" if _AT_10_M.search(name) else None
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
