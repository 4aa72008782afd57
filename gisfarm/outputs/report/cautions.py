"""The first page's list of what could go wrong, ranked by what it could cost."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from gisfarm.outputs.audiences import OWNER, audience_of
from gisfarm.outputs.concerns import CONCERNS, OTHER, STAKES, Concern, kind_of
from gisfarm.outputs.layers.disclosure import disclosure
from gisfarm.outputs.maps.figures import currency, number, settings
from gisfarm.outputs.report.tabulate import Field, ReportTable, tabulated
from gisfarm.outputs.result import Result
from gisfarm.project.base import tables_in
from gisfarm.project.editions import DEFAULTS
from gisfarm.project.schema import Project

COARSE_M = 5.0
"""Heights that are further apart than this cannot show a road's own cut and fill."""

_JARGON = re.compile(r"[_=`\[{]|\b[a-z]+\.[a-z]{2,}|--")  # keys, files and flags
_LONGEST_DETAIL = 220
_STAKE_WORDS = {
    "figures": "Every figure",
    "permit": "The permit",
    "warranty": "The maker's warranty",
    "detail": "Little",
}


class Caution(NamedTuple):
    concern: Concern
    detail: str = ""


def caution_table(design: Result) -> ReportTable | None:
    """List the cautions by what is at stake, and those about works by what the works cost."""
    found = [*_broken_rules(design), *_default_rates(design), *_coarse_terrain(design), *_warnings(design)]
    found.sort(key=lambda each: (STAKES.index(each.concern.stake), -_cost_of(design, each.concern)))
    rows = [
        {"stake": _at_stake(design, concern), "words": f"{concern.words} {detail}".strip()} for concern, detail in found
    ]
    return tabulated(pd.DataFrame(rows), Field("stake", "At stake"), Field("words", "Why"))


def _broken_rules(design: Result) -> Iterator[Caution]:
    if count := len(design.violations):
        places = "one place" if count == 1 else f"{count} places"
        yield Caution(Concern("permit", f"The design breaks the project's own rules in {places}."))


def _warnings(design: Result) -> Iterator[Caution]:
    """Yield a caution for each kind of warning, with those of its findings that need no knowledge of the project."""
    notes = design.layer("notes").loc[lambda rows: rows["level"] == "warning"]
    details: dict[Concern, dict[str, None]] = {}
    for subject, message in zip(notes["subject"], notes["message"].fillna(""), strict=True):
        kind = kind_of(subject)
        concern, finding = CONCERNS.get(kind, OTHER), re.split(r"(?<=\.) (?=[A-Z`])", message)[0]
        is_plain = finding and len(finding) <= _LONGEST_DETAIL and not _JARGON.search(finding)
        own = details.setdefault(concern, {})
        name = subject.partition(".")[2] if kind == "exclusions" else ""
        if is_plain and kind != "edited" and message != concern.words:
            own[f"“{name}”: {finding}" if name else finding] = None
        elif name:
            own[f"See “{name}”."] = None
    for concern, findings in details.items():
        yield Caution(concern, " ".join(list(findings)[:2]))


def _default_rates(design: Result) -> Iterator[Caution]:
    if audience_of(design) != OWNER or "capex" not in design.summary:
        return
    rates = list(_rates(settings(design)))
    usual, label = sum(value == default for value, default in rates), currency(design)
    if usual:
        share = "All" if usual == len(rates) else f"{usual} of the {len(rates)}"
        words = f"{share} unit rates behind the costs are gisfarm's defaults, and no supplier's quotation."
        if label.strip().upper() not in ("USD", "US$", "$"):
            words += f" They are US dollars under the label {label}: gisfarm converts no currency."
        yield Caution(Concern("money", words))


def _rates(project: dict[str, Any]) -> Iterator[tuple[float, float]]:
    """Yield the value and the edition's default of each unit rate that has a default."""
    of_edition = DEFAULTS.get(project.get("edition", 1), {})
    for name, field in Project.model_fields.items():
        schema, stated = next(tables_in(field.annotation), None), project.get(name)
        for key, rate in schema.model_fields.items() if schema and isinstance(stated, dict) else ():
            default = of_edition.get(f"{name}.{key}", rate.default)
            is_rate = disclosure(key) == "private" and (key.endswith("_cost") or "_per_" in key)
            if is_rate and isinstance(default, int | float) and default and key in project[name]:
                yield project[name][key], default


def _coarse_terrain(design: Result) -> Iterator[Caution]:
    apart_m = design.summary.get("elevation_cell_m", 0)
    if apart_m > COARSE_M and "cut_m3" in design.summary:
        words = (
            f"Levels and earthworks rest on coarse terrain, with heights about {apart_m:.0f} m apart. "
            "Survey the ground before they are priced or built."
        )
        yield Caution(CONCERNS["roads"]._replace(words=words))


def _cost_of(design: Result, concern: Concern) -> float:
    return sum(design.layer(name)["foundation_cost" if name == "turbines" else "cost"].sum() for name in concern.layers)


def _at_stake(design: Result, concern: Concern) -> str:
    summary, unit = design.summary, currency(design)
    if concern.stake == "energy":
        each = f": each 1 % is {number(summary['net_mwh'] / 100)} MWh a year" if "net_mwh" in summary else ""
        return f"The energy{each}"
    if concern.stake == "money":
        return f"The whole cost, {number(summary.get('capex', 0) / 1e6, 1)} million {unit}"
    if concern.stake == "works":
        cost = _cost_of(design, concern)
        return f"Works of {number(cost / 1e6, 1)} million {unit}" if cost else "The works"
    return _STAKE_WORDS[concern.stake]
