"""A graph whose nodes and edges carry attributes, as a file gives it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..reader_log import ReaderLog
from .records import Direction


class GraphNode(NamedTuple):
    key: object
    attributes: Mapping[str, Any]
    line: int = 0


class GraphEdge(NamedTuple):
    source: object
    target: object
    attributes: Mapping[str, Any]
    line: int = 0
    direction: Direction | None = None  # if it differs from the graph's


@dataclass
class Graph(ReaderLog):
    """A graph as its file gives it. An edge's `source` and `target` are the `key` of a node.

    In a format that `states_slots`, the graph's own attribute `slots` holds for the edges that have none.
    """

    attributes: Mapping[str, Any] = field(default_factory=dict)
    nodes: list[GraphNode] = field(default_factory=list)
    edges: list[GraphEdge] = field(default_factory=list)
    directed: bool = False
    multigraph: bool = False
    states_slots: bool = False

    def edge_direction(self) -> Direction:
        """How to read the edges. Some undirected files list every edge from both ends."""
        if self.directed:
            return Direction.FIBRE
        count = Counter((str(edge.source), str(edge.target)) for edge in self.edges)
        doubled = all(count[b, a] == times for (a, b), times in count.items())
        return Direction.UNSTATED if doubled and not self.multigraph else Direction.TWO_WAY


def without(attributes: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    """The attributes other than those that a parser has read itself."""
    return {key: value for key, value in attributes.items() if key not in keys}
