"""A road network as fixed straight pieces, and the links of straights and arcs between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from gisfarm.roads.destinations import Destination, Pose
from gisfarm.routing.alignment import Alignment
from gisfarm.routing.cost_surface import CostSurface
from gisfarm.routing.paths import Path

ENTRANCE, FORK, TURNOUT = -1, -2, -3


@dataclass(eq=False)
class Node:
    """A straight piece of road, from whose exit the `links` lead on. A fork has no length.

    `serves` is the number of a destination, or else ENTRANCE, FORK, or TURNOUT from a road that is built already.
    `heading` is 0 where the piece has no direction.
    """

    serves: int
    entry: complex
    exit: complex
    heading: complex
    pose: Pose | None = None
    links: list["Link"] = field(default_factory=list)

    @classmethod
    def at(cls, number: int, destination: Destination, pose: Pose) -> "Node":
        return cls(number, *destination.ends(*pose), pose.heading * destination.drawings[pose.drawing].held, pose)


@dataclass(eq=False)
class Link:
    """A road from one node's exit to another's entry. With a `sense` of -1, a lorry reverses into it.

    `path` is its course on the lattice. `line` is its alignment, and `surface` the ground on which that was improved.
    """

    start: Node
    end: Node
    sense: int
    path: Path
    line: Alignment = field(init=False)
    surface: CostSurface = field(init=False)


def nodes_of(entrances: Sequence[Node]) -> Iterator[Node]:
    """Yield every node, each before those that it leads to."""
    waiting = list(entrances[::-1])
    while waiting:
        node = waiting.pop()
        yield node
        waiting += [link.end for link in node.links[::-1]]


def links_of(entrances: Sequence[Node]) -> list[Link]:
    return [link for node in nodes_of(entrances) for link in node.links]
