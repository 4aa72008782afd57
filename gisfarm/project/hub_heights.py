"""A type that lists several hub heights stands for one type at each height."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

_AT_HEIGHT = re.compile(r"(.*) at [\d.]+ m")


def name_at(name: str, hub_height_m: float) -> str:
    return f"{name} at {hub_height_m:g} m"


def without_height(name: str) -> str:
    """Return the name that a type has in the project file."""
    found = _AT_HEIGHT.fullmatch(name)
    return found[1] if found else name


def entry_number(names: Sequence[str], kind: int) -> int:
    """Return the place in the project file of the `[[turbines]]` from which a type comes, for messages."""
    return sum(without_height(one) != without_height(other) for one, other in pairwise(names[: kind + 1]))


def one_type_for_each_height(stated: Any) -> Any:
    """Return a project's settings with each such entry of `[[turbines]]` replaced by one for each of its heights."""
    if not (isinstance(stated, dict) and isinstance(stated.get("turbines"), list | tuple)):
        return stated
    return stated | {"turbines": [each for entry in stated["turbines"] for each in _at_each_height(entry)]}


def _at_each_height(entry: Any) -> list[Any]:
    if not (isinstance(entry, dict) and isinstance(entry.get("hub_height_m"), list | tuple) and "name" in entry):
        return [entry]
    name, heights, costs = entry["name"], entry["hub_height_m"], entry.get("cost")
    if not heights or any(type(height) not in (int, float) for height in heights) or len(set(heights)) < len(heights):
        raise ValueError(f"the hub_height_m of {name!r} must list different heights in metres, such as [125, 165]")
    if costs is None or (len(heights) == 1 and not isinstance(costs, list | tuple)):
        costs = [costs] * len(heights)
    if not isinstance(costs, list | tuple) or len(costs) != len(heights):
        raise ValueError(
            f"{name!r} has {len(heights)} hub heights, and a taller tower costs more. Give its cost as a list of "
            f"{len(heights)}, in the same order, or leave it out"
        )
    return [
        entry
        | {"name": name_at(name, height) if len(heights) > 1 else name, "hub_height_m": height}
        | ({} if cost is None else {"cost": cost})
        for height, cost in zip(heights, costs, strict=True)
    ]
