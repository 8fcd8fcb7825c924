"""Tree heuristics for mixed graphs with sparse splitting.

Each yields its forest at the start and after every destination, so that NADT can check each step, and
ends early if a destination cannot be reached. With n nodes, m fibres, k destinations and c splitters, the
shortest paths take O(c m log n); the complexities below come on top. All follow sections 3 and 4 of Gomes,
Raposo and Ellinas, "Dedicated Protection of Multicast Sessions in Mixed-Graph Sparse-Splitting Optical
Networks".

>>> from lightgrove.algorithms import route
>>> from lightgrove.model import Link, Network, Request
>>> links = [Link("s", "a", 4), Link("s", "m", 3), Link("m", "a", 2), Link("m", "b", 2), Link("s", "b", 6)]
>>> network = Network.from_links(links).with_splitters(["m"], "doc")
>>> request = Request("s", ["a", "b"], protection="none")
>>> [route(network, request, name).route_cost for name in ("mph", "mus", "msh", "msth")]
[9, 9, 7, 7]
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from .forest import Branch, LightForest
from .uncapacitated import Nearest

Heuristic = Callable[[LightForest, Nearest, Sequence[int]], Iterator[LightForest]]
Variants = Callable[[Sequence[int]], Sequence[Heuristic]]  # to run for these destinations; the cheapest wins


def last_step(steps: Iterable[LightForest]) -> LightForest:
    return deque(steps, maxlen=1)[0]


def _join(forest: LightForest, nearest: Nearest, unserved: list[int]) -> int | None:
    """Move the nearest of `unserved` into the forest, and return it."""
    for node in unserved:
        if node in forest.passing:
            branch: Branch | None = Branch(node, forest.passing[node], ())
            break
    else:
        branch = nearest(forest, unserved)
    if branch is None:
        return None
    forest.add(branch)
    unserved.remove(branch.node)
    return branch.node


def _join_groups(forest: LightForest, nearest: Nearest, groups: Iterable[list[int]]) -> Iterator[LightForest]:
    yield forest
    for unserved in groups:
        while unserved:
            if _join(forest, nearest, unserved) is None:
                return
            yield forest


def _splitters_first(forest: LightForest, nodes: Sequence[int]) -> tuple[list[int], list[int]]:
    splits = forest.graph.splits
    return [node for node in nodes if splits[node]], [node for node in nodes if not splits[node]]


def mph(forest: LightForest, nearest: Nearest, destinations: Sequence[int]) -> Iterator[LightForest]:
    """Takahashi and Matsuyama's minimum path heuristic: always the nearest destination. O(c k^2)."""
    return _join_groups(forest, nearest, [list(destinations)])


def mus(forest: LightForest, nearest: Nearest, destinations: Sequence[int]) -> Iterator[LightForest]:
    """Multicasting Using Splitters, of Cho and others: the `mc` destinations, then the rest. O(c k^2)."""
    return _join_groups(forest, nearest, _splitters_first(forest, destinations))


def msh(forest: LightForest, nearest: Nearest, destinations: Sequence[int]) -> Iterator[LightForest]:
    """Constantinou and Ellinas's Mixed-graph Sparse-splitting Heuristic. O(c k^3).

    As MUS, but after each destination only its path is kept, and the earlier ones join again.
    """
    yield forest
    added: list[int] = []
    for unserved in _splitters_first(forest, destinations):
        while unserved:
            if (node := _join(forest, nearest, unserved)) is None:
                return
            rebuilt = last_step(mus(forest.only(node), nearest, added))
            added.append(node)
            # Only a lack of spectrum or reach can keep an earlier destination from joining again.
            if len(rebuilt.drops) == len(added):
                forest = rebuilt
            yield forest


def mstht(
    forest: LightForest, nearest: Nearest, destinations: Sequence[int], second: int
) -> Iterator[LightForest]:
    """Algorithm 1: the destination `second` joins first, then always the nearest. O(c k^2)."""
    return _join_groups(forest, nearest, [[second], [node for node in destinations if node != second]])


def msth(destinations: Sequence[int]) -> list[Heuristic]:
    """Algorithm 2, the Modified Steiner Tree Heuristic: MSTHt from each destination. O(c k^3)."""
    return [partial(mstht, second=node) for node in destinations]


HEURISTICS: dict[str, Variants] = {
    "mph": lambda _: [mph],
    "mus": lambda _: [mus],
    "msh": lambda _: [msh],
    "msth": msth,
}
