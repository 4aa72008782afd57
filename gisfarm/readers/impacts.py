"""Reads what `[noise]`, `[flicker]` and `[visibility]` need, beyond the site."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np
import pyproj
import shapely

from gisfarm.core.arrays import Bounds, Floats
from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.geo.bounds import padded
from gisfarm.geo.raster import Raster
from gisfarm.impacts.sound import Background
from gisfarm.project.impacts import VisibilitySettings
from gisfarm.project.sources import Source
from gisfarm.project.wind import TableFile
from gisfarm.readers.gis.attributes import class_key
from gisfarm.readers.gis.rasters import read_surface
from gisfarm.readers.site.homes import read_viewpoints
from gisfarm.readers.site.terrain import read_elevation
from gisfarm.readers.tables.across import speeds_across, spread
from gisfarm.readers.tables.columns import Role
from gisfarm.readers.tables.headers import Heading
from gisfarm.readers.tables.table import Table, read_table
from gisfarm.readers.turbines.sound import SPEED
from gisfarm.site.extent import Extent

_NIGHT = Role("night", ("night_dba", "night", "background_dba", "background", "la90", "dba"), resembles="night|l90")
_DAY = Role("day", ("day_dba", "day", "quiet day"), resembles="day")
_CURVE = Role("curve", ("curve", "name", "location", "home_id"))
_PERIOD = re.compile("(?i)night|nacht|day|tag")
_PLAUSIBLE_BACKGROUND_DBA = (5, 85)


def read_ground_factor(source: Source, crs: pyproj.CRS, bounds: Bounds, notes: Notes) -> Raster:
    subject = "noise.ground_factor"
    raster = read_surface(source, crs, bounds, notes, subject, nearest=True)
    if np.nanmin(raster.values) < 0 or np.nanmax(raster.values) > 1:
        raise InputError(
            f"{subject}: {source.path.name} runs from {np.nanmin(raster.values):g} to {np.nanmax(raster.values):g}, "
            "but G lies between 0 and 1. Reclassify it."
        )
    return raster


def read_backgrounds(source: TableFile, notes: Notes) -> dict[str, Background]:
    subject = "noise.background"
    roles = (SPEED, _NIGHT, _DAY, _CURVE)

    def suits(table: Table) -> object:
        return speeds_across(table.columns) or table.roles(source.columns, roles).lookup(SPEED)

    table = read_table(source.path, notes, subject, sheet=source.sheet, suits=suits, source=source, numeric_names=True)
    if speeds := speeds_across(table.columns):
        table = _with_row_for_each_speed(table, speeds, table.roles(source.columns, roles).lookup(_CURVE))
    columns = table.roles({} if speeds else source.columns, roles)
    speed, day, curve = columns.require(SPEED), columns.find(_DAY), columns.find(_CURVE)
    table.account.stated(lambda lines: re.search(r"(?i)standardi|\b10 ?m\b", " ".join(lines)))
    if "hub" in f"{speed.group} {speed.name}".lower():
        raise table.error(f"its speeds are headed {speed.name!r}, but must be standardised to 10 m. Convert them.")
    speed_ms = table.measure(speed, "speed")[0]
    levels = np.array([table.numbers(column) for column in (columns.require(_NIGHT), day) if column])
    for row in np.flatnonzero((levels != levels.clip(*_PLAUSIBLE_BACKGROUND_DBA)).any(axis=0)):
        raise table.error("that is no background level in dB(A). Correct it.", row)
    names, found = np.array([class_key(name) for name in table.text(curve)] if curve else [""] * len(table)), {}
    for name in dict.fromkeys(names.tolist()):
        rows = np.flatnonzero(names == name)
        rows = rows[np.argsort(speed_ms[rows], kind="stable")]
        for row in rows[1:][np.diff(speed_ms[rows]) == 0]:
            raise table.error(f"{speed_ms[row]:g} m/s is listed twice. Keep one, or add a `curve` column.", row)
        if len(rows) == 1 < len(table):
            notes.warn(subject, f"The curve {name!r} has one row, which holds at every speed. Check its name.")
        found[name] = Background(speed_ms[rows], *levels[:, rows])
    notes.info(subject, f"{table.name}: {len(found)} curve(s), by standardised wind speed at 10 m.")
    return found


def _with_row_for_each_speed(table: Table, speeds: dict[Heading, str], curve: Heading | None) -> Table:
    """Turn round a survey that has the speeds across, and a row for each place and each of night and day."""
    labels = [heading for heading in table.columns if heading not in speeds and heading != curve]
    period = next((heading for heading in labels if all(map(_PERIOD.search, table.peek(heading)))), None)
    periods = (
        [bool(re.search("(?i)night|nacht", cell)) for cell in table.text(period)] if period else [True] * len(table)
    )
    rows: dict[str, dict[bool, int]] = {}
    for row, name in enumerate(spread(table.text(curve)) if curve else [""] * len(table)):
        if rows.setdefault(name, {}).setdefault(periods[row], row) != row:
            raise table.error("a place has two rows for one period. Keep one, or add a `curve` column.", row)
    has_day = not all(periods)
    if lacking := [name for name, own in rows.items() if len(own) < 1 + has_day]:
        raise table.error(f"{lacking[0] or 'it'} needs a row for the night and a row for the day. Add the other.")
    corner = " ".join([next(iter(speeds)).group, *(heading.name for heading in labels)])
    headings = [Heading(0, "speed", group=corner), Heading(1, "curve"), Heading(2, "night"), Heading(3, "day")]
    cells = [
        (table.lines[own[True]], [speed, name, *(table.text(heading)[own[night]] for night in sorted(own)[::-1])])
        for name, own in rows.items()
        for heading, speed in speeds.items()
    ]
    return table.rearranged(headings[: 3 + has_day], cells)


def read_views(
    settings: VisibilitySettings, site_elevation: Source | None, extent: Extent, notes: Notes
) -> tuple[Raster, tuple[str, ...], Floats]:
    """Read the ground within sight of the site, and the names and coordinates of the viewpoints on it."""
    subject, radius_m = "visibility.elevation" if settings.elevation else "site.elevation", 1000 * settings.radius_km
    names, xy = read_viewpoints(settings.viewpoints, extent, notes) if settings.viewpoints else ((), np.empty((0, 2)))
    zone = extent.area.convex_hull.buffer(radius_m)
    wide = replace(extent, view=padded(shapely.union_all([zone, *shapely.points(xy)]).bounds, 100))
    source = settings.elevation or site_elevation
    assert source
    reading = Notes()
    try:
        ground = read_elevation(source, wide, reading)
    except InputError as error:
        raise InputError(str(error).replace("site.elevation", subject, 1)) from None
    for level, _, message in reading.entries if settings.elevation else ():
        (notes.warn if level == "warning" else notes.info)(subject, message)
    if (known := _known_share(ground, zone)) < 0.98:
        notes.warn(
            "visibility.radius_km",
            f"{source.path.name} covers {100 * known:.0f} % of the land within {settings.radius_km:g} km of the site; "
            "the rest is shown as unknown. Give wider heights as visibility.elevation, or lower the radius.",
        )
    placed = np.isfinite(ground.at(xy))
    if not placed.all():
        notes.warn(
            "visibility.viewpoints",
            f"{', '.join(compress(names, ~placed))}: left out, as {source.path.name} has no height there. "
            "Give wider heights as visibility.elevation.",
        )
    return ground, tuple(compress(names, placed)), xy[placed]


def _known_share(ground: Raster, zone: shapely.Geometry) -> float:
    probes = np.stack(np.meshgrid(*np.linspace(zone.bounds[:2], zone.bounds[2:], 60).T), axis=-1).reshape(-1, 2)
    return float(np.isfinite(ground.at(probes[shapely.contains_xy(zone, *probes.T)])).mean())
