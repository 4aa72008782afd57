"""Which columns, figures and project keys may go to others than the owner, told by their names.

A name is shared only if it is known to be harmless. One that is unknown is withheld, and a test then asks for a word
of it to be added here.
"""

from typing import Literal

from gisfarm.outputs.layers.base import Column, Layer
from gisfarm.outputs.layers.names import split_unit

Disclosure = Literal["shared", "private", "unknown"]

_MONEY = """
    capex cash contingency cost costs currency debt depreciation dscr equity finance interest irr lcoe market npv
    objective opex payback price prices principal rent revenue tax value weight weighting
"""
"""A name with any of these words is private. So is a rate, such as `clearing_per_m2`."""

_HARMLESS = """
    id count name model kind mode method class classes item option rule message reason verdict fate unit quantity
    x y longitude latitude crs edition date start end period hours years sectors probability frequency done
    up rix density shear north ti turbulence use limit slope r2 ct exponent expansion sensitivity suitability
    loss losses availability performance icing ageing other efficiency factor energy speed error prediction
    uncertainty measurement term variation vertical horizontal curve wakes year lifetime regulation
    standing visible refraction humidity sunshine reach remedy control heights blocks outlines
    cable connection loading rise impedance tap construction chain feeders slack
    hand months zone turbines grade in out fall cover source share ways
    obstacle by population content client number revision credits language
    exposure measured values generator output station
"""
"""A name is shared if it ends in a physical unit, or in one of these words with or without `_pct`."""

_SHARED = {"max_turbines_per_feeder", "soil_resistivity_km_w", "owner"}
_PRIVATE = {"permit_rules", "land_cover", "logo", "build", "ica", "ga"}  # files, and how the search was run
_PRIVATE |= {"measured_mwh", "uncalibrated_mwh", "calibrated_mwh", "left_out_mwh"}  # running turbines' own meters
_MONEY_WORDS, _HARMLESS_WORDS = set(_MONEY.split()), set(_HARMLESS.split())

_PRICED_SCHEDULES = ("cable_schedule", "land_take_by_cover")
"""The tables that are shared without their money. Any other table that has money is about money, and is withheld."""

SHARED_RASTERS = ("terrain", "soil", "wind", "visible_tips", "visible_hubs", "wide_terrain")
SHARED_FACTS = (
    "format_version",
    "program_version",
    "name",
    "command",
    "created",
    "seed",
    "interrupted",
    "wake_model",
    "wake_expansion",
    "turbulence_intensity",
)
"""The rows of `provenance` that are shared as they are."""
RECORDS = ("summary", "notes", "provenance")
"""The tables that are sifted row by row."""


def disclosure(name: str) -> Disclosure:
    """Tell whether a column, a figure of `summary` or one part of a project key may be shared."""
    words = name.removesuffix("_pct").split("_")
    if name in _SHARED:
        return "shared"
    if name in _PRIVATE or "per" in words or _MONEY_WORDS.intersection(words):
        return "private"
    return "shared" if split_unit(name)[1] not in ("", "%") or words[-1] in _HARMLESS_WORDS else "unknown"


def column_disclosure(column: Column) -> Disclosure:
    """Tell whether a column may be shared. Counts and flags may, unless their names speak of money."""
    found = disclosure(column.name)
    return "shared" if found == "unknown" and column.type in ("integer", "boolean") else found


def is_about_money(layer: Layer) -> bool:
    has_money = any(column_disclosure(column) == "private" for column in layer.columns)
    return has_money and layer.geometry is None and layer.name not in (*_PRICED_SCHEDULES, *RECORDS)
