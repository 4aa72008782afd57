"""The designs that a study asks for: each combination of values, with each seed."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gisfarm.core.errors import InputError, Problems
from gisfarm.project.loading import load_project, parse_value
from gisfarm.project.schema import Project

MOST_DESIGNS = 20_000


@dataclass(frozen=True, eq=False)
class Variant:
    """The project under one choice of `values`, which are as typed, by key. `seed` is None if the study has one."""

    values: dict[str, str]
    project: Project
    file_name: str
    seed: int | None = None

    @property
    def choice(self) -> str:
        return ", ".join(self.values.values()) or self.project.name

    @property
    def label(self) -> str:
        return self.choice if self.seed is None else f"{self.choice}, seed {self.seed}"


def variants(path: Path, varied: Sequence[str], fixed: Mapping[str, Any], seeds: Sequence[int] = ()) -> list[Variant]:
    """Return every combination of the `KEY=A,B` choices, validated now so that none fails after an hour."""
    choices: dict[str, list[str]] = {}
    for text in varied:
        key, values = _choice(text)
        if key in choices or key in fixed:
            raise InputError(f"{key} is given twice. List all its values in one --vary.")
        choices[key] = values
    if not choices and len(seeds) < 2:
        raise InputError("There is nothing to compare. Give --vary KEY=A,B, or several --seeds.")
    combinations = list(itertools.islice(itertools.product(*choices.values()), MOST_DESIGNS + 1))
    if len(combinations) * max(1, len(seeds)) > MOST_DESIGNS:
        raise InputError(f"The study has more than {MOST_DESIGNS:,} designs. Give fewer values or seeds.")
    found, problems = [], Problems()
    for number, combination in enumerate(combinations, 1):
        typed = dict(zip(choices, combination, strict=True))
        stem = f"{number:02}-" + re.sub(r"[^\w.+]+", "-", "_".join(combination)).strip("-.")[:50]
        with problems.caught():
            project = load_project(path, {**fixed, **{key: parse_value(text) for key, text in typed.items()}})
            if len(seeds) < 2:
                found.append(Variant(typed, project, f"{stem}.gpkg"))
            else:
                found += [Variant(typed, project, f"{stem.rstrip('-')}-seed{seed}.gpkg", seed) for seed in seeds]
    problems.raise_any()
    return found


def _choice(text: str) -> tuple[str, list[str]]:
    """Split a choice into its key and values. Commas separate the values, except in brackets, braces or quotes."""
    key, _, listed = text.partition("=")
    values, depth = [""], 0
    for token in re.findall(r"""(?<!\w)"[^"]*"|(?<!\w)'[^']*'|.""", listed):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            values.append("")
        else:
            values[-1] += token
    values = [value.strip() for value in values]
    if depth or not (key.strip() and all(values)):
        raise InputError(f"--vary {text}: write KEY=A,B, such as layout.method=auto,ica or layout.count=10,[8,12].")
    if twice := [value for value in values if values.count(value) > 1]:
        raise InputError(f"--vary {text}: {twice[0]} is listed twice. List each value once.")
    return key.strip(), values
