"""Protection by two disjoint trees: ADT and NADT, and their link-disjoint forms LDT and NLDT.

Section 6 of Gomes, Raposo and Ellinas, "Dedicated Protection of Multicast Sessions in Mixed-Graph
Sparse-Splitting Optical Networks". With MSTH, a scheme runs once for each second node, which both trees
share, and the cheapest pair wins. Here the cheapest tree takes both fibres that leave the source:

>>> from lightgrove.algorithms import route
>>> from lightgrove.model import Link, Network, Request
>>> ring = Network.from_links([Link("s", "a", 1), Link("s", "b", 2), Link("a", "b", 5)])
>>> route(ring, Request("s", ["a", "b"]), "msh-nadt").route_cost
13
>>> route(ring, Request("s", ["a", "b"]), "msh-adt")  # doctest: +ELLIPSIS
Traceback (most recent call last):
lightgrove.model.errors.Blocked: NO_DISJOINT_PATH: ...
"""

from functools import partial

from lightgrove.model import Plan

from ..method import Method, Problem
from .forest import Forest
from .heuristics import HEURISTICS, Heuristic, finished
from .provisioning import Forests, Scheme, missing, serve, unprotected
from .uncapacitated import Terrain


def _barred(primary: Forest, by_link: bool) -> set[int]:
    """The fibres that the secondary tree must leave alone."""
    fibres = set(primary.fibres)
    return fibres | {primary.graph.twin[fibre] for fibre in fibres} if by_link else fibres


def _secondary(terrain: Terrain, heuristic: Heuristic, primary: Forest, barred: set[int]) -> Forest:
    """H': a tree to the primary's destinations, as far as it gets without a barred fibre."""
    nodes = [node for node in terrain.destinations if node in primary.drops]
    start = Forest(terrain.graph, terrain.source)
    return finished(heuristic(start, terrain.for_secondary(primary, barred), nodes))


def adt(terrain: Terrain, heuristic: Heuristic, by_link: bool = False) -> Forests | int:
    """A primary tree, then a secondary on the fibres that it leaves. Two runs of the heuristic."""
    found = unprotected(terrain, heuristic)
    if isinstance(found, int):
        return found
    secondary = _secondary(terrain, heuristic, found[0], _barred(found[0], by_link))
    return [found[0], secondary] if (stuck := missing(terrain, secondary)) is None else stuck


def nadt(terrain: Terrain, heuristic: Heuristic, by_link: bool = False) -> Forests | int:
    """Algorithm 3: whenever the growing primary tree leaves no secondary, exclude one fibre and restart.

    With unlimited capacity a secondary tree exists exactly if its destinations can be reached, so it
    is built only to find the fibre at fault, and at the end. The result is the same. Each of at most
    m restarts takes two runs of the heuristic and O(k m).
    """
    graph, count = terrain.graph, len(terrain.destinations)
    excluded: set[int] = set()
    while True:
        start = Forest(graph, terrain.source)
        for primary in heuristic(start, terrain.for_primary(excluded), terrain.destinations):
            barred = _barred(primary, by_link)
            if len(primary.drops) == count or not terrain.connects(primary.drops, barred):
                break
        else:
            return _stuck(terrain, primary)
        secondary = _secondary(terrain, heuristic, primary, barred)
        if len(secondary.drops) == count:
            return [primary, secondary]
        shared = [fibre for fibre in terrain.blocked_path(primary, barred, secondary) if fibre in barred]
        if not shared:
            return _stuck(terrain, secondary)
        excluded.add(shared[0] if shared[0] in primary.fibres else graph.twin[shared[0]])


def _stuck(terrain: Terrain, forest: Forest) -> int:
    node = missing(terrain, forest)
    assert node is not None
    return node


SCHEMES: dict[str, Scheme] = {
    "adt": adt,
    "nadt": nadt,
    "ldt": partial(adt, by_link=True),
    "nldt": partial(nadt, by_link=True),
}
_SUMMARIES = {
    "adt": "two arc-disjoint {} trees, one after the other",
    "nadt": "two arc-disjoint {} trees; the first is rerouted until it leaves room for the second",
    "ldt": "two link-disjoint {} trees, one after the other",
    "nldt": "two link-disjoint {} trees; the first is rerouted until it leaves room for the second",
}


def disjoint_trees(problem: Problem, heuristic: str, scheme: str) -> Plan:
    """The plan of `heuristic`-`scheme`. Without protection it is the heuristic's tree alone."""
    return serve(
        problem, HEURISTICS[heuristic], SCHEMES[scheme] if problem.request.protected else unprotected
    )


METHODS = tuple(
    Method(
        f"{heuristic}-{scheme}",
        summary.format(heuristic.upper()),
        partial(disjoint_trees, heuristic=heuristic, scheme=scheme),
    )
    for heuristic in ("mus", "msh", "msth")
    for scheme, summary in _SUMMARIES.items()
)
