"""An earlier result as the start of a run: its own project, its overrides, and what has changed since."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from gisfarm.core.errors import InputError
from gisfarm.core.notes import Notes
from gisfarm.outputs import fingerprints, origin, seal
from gisfarm.project.loading import load_project
from gisfarm.project.schema import Project
from gisfarm.project.sources import Source

SUBJECT = "result"
_MOST_NAMED = 6


def own_project(result: Path, facts: Mapping[str, str], path: Path | None, more: Mapping[str, Any]) -> Project:
    """Load a result's project, with the overrides that it was made with, and then `more`."""
    if not (path := path or origin.project_file(result, facts)):
        name = facts.get(origin.PROJECT_FILE)
        cause = f"its project file, {name}, is no longer there" if name else "it does not name its project file"
        raise InputError(f"{result.name}: {cause}. Give that with --project.")
    if origin.OVERRIDES in facts:
        if (kept := origin.overrides_of(facts)) is None:
            raise InputError(
                f"{result.name}: the row `overrides` of its table `provenance` is damaged. Write a JSON object "
                "there, such as {}, or delete the row."
            )
    else:
        kept = _overrides_of_old(facts, load_project(path))
    return load_project(path, {key: value for key, value in kept.items() if key not in more} | dict(more))


def _overrides_of_old(facts: Mapping[str, str], project: Project) -> dict[str, Any]:
    """Return the settings that differ from the project file, since the first release recorded no overrides."""
    differing = {key: old for key, (old, _) in origin.changed_settings(facts, project).items() if old is not None}
    with suppress(InputError):  # they no longer fit the file, and `note_changes` will list them
        load_project(project._path, differing)
        return differing
    return {}


def note_changes(facts: Mapping[str, str], now: Mapping[str, str], project: Project, notes: Notes) -> bool:
    """Warn of settings and input files that differ between two records, and tell whether any do."""
    sums = [key for key in now if key.startswith("sha256:") and facts.get(key, now[key]) != now[key]]
    changes = [*_described(origin.changed_settings(facts, project)), *(f"the file {key[7:]}" for key in sums)]
    if changes:
        notes.warn(SUBJECT, f"Changed since it was designed: {_listed(changes)}. So figures differ with nothing moved.")
    return bool(changes)


def note_lost_overrides(project: Project, source: object, notes: Notes) -> None:
    """Warn when turbines come from a result whose overrides this project lacks, or that has drawn works."""
    if not isinstance(source, Source) or source.path.suffix.lower() != ".gpkg":
        return
    facts = origin.recorded(source.path)
    _note_lost_works(source.path, facts, notes)
    changed = origin.changed_settings(facts, project) if facts.get("name") == project.name else {}
    if origin.OVERRIDES in facts:
        lost = (origin.overrides_of(facts) or {}).keys() - project._overrides.keys()
        tables = {key.split(".")[0] for key in lost}
        changed = {key: values for key, values in changed.items() if key.split(".")[0] in tables}
    else:  # the first release recorded defaults for some keys that now have none
        changed = {key: (old, new) for key, (old, new) in changed.items() if new is not None}
    ignored = ("layout.locked", *project._overrides)
    if changes := _described({key: values for key, values in changed.items() if not key.startswith(ignored)}):
        notes.warn(
            SUBJECT,
            f"{source.path.name} was designed with other settings: {_listed(changes)}. So figures may differ with "
            "nothing moved. `gisfarm revise` keeps a result's own settings.",
        )


def _note_lost_works(path: Path, facts: Mapping[str, str], notes: Notes) -> None:
    if not (prints := fingerprints.recorded(facts)):
        return
    with seal.opened(path) as database:
        drawn = set(seal.changes(database).edited) & {*prints, "no_go"}
        if "no_go" in seal.tables(database) and database.execute("SELECT 1 FROM no_go").fetchone():
            drawn.add("no_go")
    drawn |= {layer for layer, features in prints.items() if any(f.locked and not f.given for f in features)}
    if names := sorted(drawn - {"turbines"}):
        notes.warn(
            SUBJECT,
            f"Only the turbines of {path.name} are used. `gisfarm revise` also keeps what is drawn or locked in "
            f"{', '.join(names)}.",
        )


def _described(changed: Mapping[str, tuple[Any, Any]]) -> list[str]:
    def text(value: Any) -> str:
        return "not set" if value is None else json.dumps(value, ensure_ascii=False)

    return [f"{key} was {text(old)} and is {text(new)}" for key, (old, new) in changed.items()]


def _listed(changes: Iterable[str]) -> str:
    changes = list(changes)
    more = [f"and {len(changes) - _MOST_NAMED} more"] * (len(changes) > _MOST_NAMED)
    return "; ".join(changes[:_MOST_NAMED] + more)
