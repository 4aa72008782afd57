"""The names of substations, junctions and busbars."""

from collections.abc import Collection, Sequence

import numpy as np

from gisfarm.core.arrays import Ints


def fresh_ids(letter: str, count: int, taken: Collection[str]) -> tuple[str, ...]:
    """Return S1, S2 and so on for the letter S, or SS1, SS2 if one of those names is taken."""
    prefix, used = letter, {name.casefold() for name in taken}
    while any(f"{prefix}{k + 1}".casefold() in used for k in range(count)):
        prefix += letter
    return tuple(f"{prefix}{k + 1}" for k in range(count))


def busbar_ids(substation_ids: Sequence[str], substation: Ints) -> list[str]:
    """Return S1.1, S1.2, S2.1 and so on, given the number of each busbar's substation."""
    first = np.searchsorted(substation, substation)
    return [f"{substation_ids[station]}.{k - first[k] + 1}" for k, station in enumerate(substation)]
