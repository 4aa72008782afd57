"""Makes a design fit to be sent to others than its owner: with no money, no paths and, for some, no landowners."""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any, TypeVar

import pandas as pd

from gisfarm.core.errors import InputError
from gisfarm.outputs.concerns import CONCERNS, kind_of
from gisfarm.outputs.layers import disclosure as rules
from gisfarm.outputs.layers.base import Column
from gisfarm.outputs.layers.catalogue import LAYERS
from gisfarm.outputs.result import Result, table

OWNER, AUTHORITY = "owner", "authority"
AUDIENCES = {OWNER: "owner", AUTHORITY: "permitting authority", "contractor": "contractor", "grid": "grid operator"}
_FACT = "audience"
_QUANTITY_UNITS = ("each", "km", "m", "m²", "m³", "ha", "MW", "Mvar")  # of the bill's rows that a contractor sees

R = TypeVar("R", bound=Result)
Censor = Callable[[str], str]


def audience_of(design: Result) -> str:
    facts = design.layers.get("provenance")
    named = [] if facts is None else facts["value"].to_numpy()[facts["key"].to_numpy() == _FACT]
    return next(iter(named), OWNER)


def columns_of(design: Result, layer: str) -> tuple[Column, ...]:
    """Return the columns of a layer that the design's audience may see."""
    audience, columns = audience_of(design), LAYERS[layer].columns
    return tuple(column for column in columns if _may_see(audience, layer, column))


def without_withheld(design: Result, layer: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns that `for_audience` has emptied, so that a file does not even name them."""
    withheld = set(LAYERS[layer].columns) - set(columns_of(design, layer))
    return rows.drop(columns=[column.name for column in withheld], errors="ignore") if withheld else rows


def for_audience(design: R, audience: str) -> R:
    """Return what the audience may see of a design. Withheld columns are empty, and users' own columns are gone."""
    if audience not in AUDIENCES:
        raise InputError(f"There is no audience {audience!r}. Choose from {', '.join(AUDIENCES)}.")
    if audience == OWNER:
        return design
    censor = _censor(design, audience)
    layers = {
        name: _shared_rows(name, rows, audience, censor)
        for name, rows in design.layers.items()
        if name not in rules.RECORDS and not rules.is_about_money(LAYERS[name])
    }
    if audience == "contractor":
        measured = design.costs[design.costs["unit"].isin(_QUANTITY_UNITS)]
        layers["costs"] = _shared_rows("costs", measured, audience, censor)
    if audience == AUTHORITY and len(taken := layers.get("land_take", ())):
        total = pd.DataFrame(taken).select_dtypes("number").sum(min_count=1).to_dict()
        layers["land_take"] = table("land_take", [total | {"owner": "All owners"}], design.crs)
    figures = design.layer("summary")[["key", "value", "unit"]]
    layers["summary"] = figures.loc[[rules.disclosure(str(key)) == "shared" for key in figures["key"]]]
    layers["notes"] = table("notes", _shared_warnings(design, censor), design.crs)
    layers["provenance"] = table("provenance", _shared_facts(design, audience, censor), design.crs)
    rasters = {name: grid for name, grid in design._rasters.items() if name in rules.SHARED_RASTERS}
    return replace(design, layers=layers, _rasters=rasters)


def _may_see(audience: str, layer: str, column: Column) -> bool:
    if audience == OWNER or layer in rules.RECORDS:
        return True
    return rules.column_disclosure(column) == "shared" and (audience, column.name) != (AUTHORITY, "owner")


def _shared_rows(layer: str, rows: pd.DataFrame, audience: str, censor: Censor) -> pd.DataFrame:
    columns = LAYERS[layer].columns
    shared = rows[[*(column.name for column in columns), *["geometry"] * bool(LAYERS[layer].geometry)]].copy()
    for column in columns:
        if not _may_see(audience, layer, column):
            shared[column.name] = None if column.type == "text" else float("nan")
        elif column.type == "text":
            # The logo and the catalogue must stay whole, but the catalogue's comments can name folders.
            change = _without_comments if layer == "drawing_files" else censor
            texts = [change(text) if isinstance(text, str) else None for text in rows[column.name]]
            shared[column.name] = pd.Series(texts, rows.index, object)
    return shared


def _without_comments(text: str) -> str:
    return re.sub(r"(?m)^#(?!,).*\n", "", text)


def _shared_warnings(design: Result, censor: Censor) -> list[dict[str, str]]:
    """Put fixed words in place of each warning, whose own text may name a file or a sum. Other notes are left out."""
    notes = design.layer("notes")
    kinds = {subject: kind_of(subject) for subject in notes["subject"][notes["level"] == "warning"]}
    # An exclusion's name is on the map anyway.
    shared = {censor(subject) if kind == "exclusions" else kind: kind for subject, kind in kinds.items()}
    return [
        {"level": "warning", "subject": subject, "message": CONCERNS[kind].words}
        for subject, kind in shared.items()
        if kind and CONCERNS[kind].stake != "money"
    ]


def _shared_facts(design: Result, audience: str, censor: Censor) -> list[dict[str, str]]:
    recorded = design.provenance
    facts = {key: recorded[key] for key in rules.SHARED_FACTS if key in recorded}
    facts |= {"name": censor(facts.get("name") or ""), _FACT: audience}
    project = _shared_settings(json.loads(recorded.get("project", "{}")), censor)
    facts["project"] = json.dumps(project, ensure_ascii=False)
    return [{"key": key, "value": value} for key, value in facts.items()]


def _shared_settings(settings: dict[str, Any], censor: Censor) -> dict[str, Any]:
    """Return the keys of one table of the project that may be shared. No source of data is among them."""
    shared: dict[str, Any] = {}
    for key, value in settings.items():
        found, entries = rules.disclosure(key), value if isinstance(value, list) else [value]
        tables = [entry for entry in entries if isinstance(entry, dict)]
        if found == "private" or any("path" in entry for entry in tables):
            continue
        if key == "language" and PureWindowsPath(value).suffix:  # the user's own catalogue
            continue
        if tables:
            kept: list[Any] = [_shared_settings(entry, censor) for entry in tables]
        elif found == "shared" or isinstance(value, bool):
            kept = [censor(entry) if isinstance(entry, str) else entry for entry in entries]
        else:
            continue
        shared[key] = kept if isinstance(value, list) else kept[0]
    return shared


def _censor(design: Result, audience: str) -> Censor:
    """Return a function that takes input files, sums of money and, for the authority, landowners out of any text."""
    facts = design.provenance
    paths = [key.removeprefix("sha256:") for key in facts if key.startswith("sha256:")]
    paths += [facts.get("project_file") or ""]
    hidden = {name: "[file]" for path in paths for name in (path, PureWindowsPath(path).name) if "." in name}
    if audience == AUTHORITY:
        named = (rows["owner"].dropna() for name, rows in design.layers.items() if name in ("parcels", "land_take"))
        owners = sorted({str(owner).strip() for owners in named for owner in owners})
        # A short code or a number names nobody, and would be found in many other names.
        owners = [owner for owner in owners if sum(map(str.isalpha, owner)) >= 2]
        hidden |= {owner: f"[withheld {number}]" for number, owner in enumerate(owners, 1)}
    words = "|".join(map(re.escape, sorted(hidden, key=len, reverse=True))) or "(?!)"
    names = re.compile(rf"(?<![^\W_])(?:{words})(?![^\W_])", re.IGNORECASE)
    replacements = {name.lower(): other for name, other in hidden.items()}
    currency, amount = re.escape(facts.get("currency") or "USD"), r"\d(?:[\d,.]*\d)?(?: ?(?:k|M|million))?"
    sums = re.compile(rf"{amount} ?{currency}(?!\w)|(?<!\w){currency} ?{amount}")
    return lambda text: sums.sub("[sum]", names.sub(lambda found: replacements.get(found[0].lower(), "[…]"), text))
