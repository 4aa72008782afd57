"""Reads a series of market prices, and puts it on UTC."""

import re
from collections.abc import Sequence
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from gisfarm.core.notes import Notes
from gisfarm.project.operation import Prices
from gisfarm.readers.tables.columns import Columns, Role
from gisfarm.readers.tables.headers import Heading
from gisfarm.readers.tables.table import Table, read_table
from gisfarm.readers.tables.times import TimeError, parse_times
from gisfarm.readers.wind.periods import TIME_ROLES, read_times, time_columns
from gisfarm.readers.wind.weather import stated_zone
from gisfarm.wind.clock import HOUR, hour_of_day, summer_time_zone, to_utc
from gisfarm.wind.mast import Times
from gisfarm.wind.series import PeriodValues

SUBJECT = "market.prices"
_PRICE = Role("price", ("price", "price_per_mwh"))
_ROLES = (_PRICE, *TIME_ROLES)
_LIKE_A_PRICE = re.compile(
    r"(?i)price|preis|prix|pre[cç]i?o|prezzo|pri[j]?s|cena|lmp|rrp|(/|per|eur|usd|gbp)[ _]?[mk]wh"
)
_UNTIL = re.compile(r"(?<=:\d\d)\s+[-–]\s+\d.*")
_NUMBER = re.compile(r"\W*\d[\d.,' ]*\W*")
_UNIT = re.compile(r"(?i)\D*([€£$]|eur|[mk]wh)\D*")
_FEW_GAPS = 0.002
_TO_MWH = {"per MWh": 1, "per kWh": 1000, "cents per kWh": 10}
_CURRENCIES = re.compile(r"(?i)(?<![a-z])(eur|usd|gbp|dkk|sek|nok|pln|chf|czk|aud|cad)(?![a-z])|(?-i:EUR|DKK)|€|£")


def read_prices(source: Prices, wind_zone: tzinfo, currency: str, notes: Notes) -> PeriodValues:
    """Read prices per MWh, at times in UTC. A file that does not show its clock is taken to keep `wind_zone`."""

    def suits(table: Table) -> bool:
        return bool(time_columns(table, table.roles(source.columns, _ROLES)))

    table = read_table(source.path, notes, SUBJECT, sheet=source.sheet, suits=suits, source=source)
    columns = table.roles(source.columns, _ROLES)
    if not (clock := time_columns(table, columns)):
        raise table.error(f"no column holds dates and times. {table.listing()} To name it, {columns.fix(_ROLES[1])}")
    column = _price_column(table, columns, clock)
    label = column.with_unit
    if _UNIT.fullmatch(table.first(column)):  # in a row of its own
        label += f" {table.first(column)}"
        table.skip_first_row()
    table.load([*clock, column])
    times = _period_starts(table, clock, source.date_order)
    units = source.units or _units(label)
    values = table.numbers(column, gaps=True) * _TO_MWH[units]

    rows = np.flatnonzero(~np.isnat(times))
    if np.isfinite(values[rows]).sum() < 2:
        raise table.error(f"fewer than two rows have both a time and a price in {column.name!r}. Check the columns.")
    rows = rows[::-1] if times[rows[0]] > times[rows[-1]] else rows  # the newest may come first
    zone = stated_zone(table, clock, source.time_zone) or _likely_zone(table, clock, times[rows], wind_zone)
    # Some exchanges list the hour that spring skips, with no price.
    if (empty := np.isnan(values[rows])).sum() > _FEW_GAPS * len(rows):
        notes.warn(SUBJECT, f"{empty.sum():,} rows of {table.name} have no price, and their hours are left out.")
    rows = rows[~empty]
    utc, first, which = np.unique(to_utc(times[rows], zone), return_index=True, return_inverse=True)
    for row in rows[values[rows] != values[rows][first][which]][:1]:
        raise table.error(
            "its time is that of another row with another price. Keep one market area, with `where`. If the "
            'clock has summer time, set time_zone beside its `path`, such as "Europe/Berlin".',
            row,
        )
    prices = PeriodValues.of(utc, values[rows][first])
    mean, negative = np.average(prices.values, weights=prices.hours), (prices.values < 0).mean()
    notes.info(
        SUBJECT,
        f"{len(utc):,} prices {units} from {column.name}, on the clock of {zone}. Their mean is {mean:,.2f} a MWh, "
        f"and {negative:.1%} are negative.",
    )
    _note_currency(label, currency, notes)
    return prices


def _price_column(table: Table, columns: Columns, clock: Sequence[Heading]) -> Heading:
    if found := columns.lookup(_PRICE):
        return found
    alike = [
        column
        for column in table.columns
        if column not in clock and _LIKE_A_PRICE.search(column.with_unit)
        if any(_NUMBER.fullmatch(cell) for _, row in table.sample for cell in row[column.index : column.index + 1])
    ]
    if len(alike) > 1:
        names = " and ".join(repr(column.name) for column in alike[:6])
        raise table.error(f"{names} could each be the price. To choose, {columns.fix(_PRICE, alike[0])}")
    return alike[0] if alike else columns.require(_PRICE)


def _units(label: str) -> str:
    if "kwh" not in label.lower():
        return "per MWh"
    return "cents per kWh" if re.search(r"(?i)(?<![a-z])(c|ct|cents?|p|pence|[øö]re)(?![a-z])|¢", label) else "per kWh"


def _period_starts(table: Table, clock: list[Heading], order: str | None) -> Times:
    """Read when each price begins, also from a span such as `00:00 - 01:00` or from hours that count 1 to 24."""
    if len(clock) == 1 and _UNTIL.search(table.first(clock[0])):
        try:
            return parse_times([_UNTIL.sub("", cell) for cell in table.text(clock[0])], order)[0]
        except TimeError as error:
            raise table.error(str(error), error.row) from None
    times = read_times(table, clock, order)
    known = times[~np.isnat(times)]
    if len(known) > 1 and any(re.search(r"(^|[ T])24(:00)*$", cell) for cell in table.text(clock[:4][-1])):
        step = min(np.median(np.diff(np.unique(known))), HOUR)
        if hour_of_day(known).any():
            table.notes.info(SUBJECT, "Its days end at 24:00, so each time is taken as the end of a price's period.")
            return np.asarray(times - step)
    return times


def _likely_zone(table: Table, clock: Sequence[Heading], times: Times, wind_zone: tzinfo) -> tzinfo:
    fix = 'If that is wrong, set time_zone beside its `path`, such as "UTC" or "Europe/Berlin".'
    if re.search(r"\bCET\s*/\s*CEST\b", clock[0].name):
        return ZoneInfo("Europe/Berlin")
    if zone := summer_time_zone(times, wind_zone):
        table.notes.warn(SUBJECT, f"The times of {table.name} change with summer time, as in {zone}. {fix}")
        return zone
    table.notes.warn(SUBJECT, f"{table.name} does not state its clock, so the wind's is taken: {wind_zone}. {fix}")
    return wind_zone


def _note_currency(label: str, currency: str, notes: Notes) -> None:
    signs = {"€": "EUR", "£": "GBP"}
    if (found := _CURRENCIES.search(label)) and signs.get(found[0], found[0].upper()) != signs.get(currency, currency):
        notes.warn(
            SUBJECT,
            f"The prices are in {signs.get(found[0], found[0].upper())}, but costs.currency is {currency}. Nothing is "
            "converted: give the prices and the rates in one currency.",
        )
