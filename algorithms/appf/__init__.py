"""All Primary Paths First: elastic light-trees with shared protection, where every node can split.

Cai, Guo, Lin, Shen and Zukerman, "Multicast Routing and Distance-Adaptive Spectrum Allocation in
Elastic Optical Networks With Shared Protection", Journal of Lightwave Technology, 2016.
"""

from weakref import WeakKeyDictionary

from lightgrove.model import Book, Kind, Link, Network, Plan, Protection, Request

from ..common.compiled.arrays import arrays_of
from ..common.diagnosis import explain
from ..method import Method, Options, Problem
from .greedy import plan, plan_options
from .provision import admit
from .tables import CLOSED, FREE, Workspace, demands_of, plan_of, workspace_for

__all__ = ["METHODS", "PROTECTIONS", "plan", "route"]

PROTECTIONS = (Protection.SHARED, Protection.DEDICATED, Protection.PAPER, Protection.NONE)

_scratch: WeakKeyDictionary[Book, Workspace] = WeakKeyDictionary()


def route(problem: Problem) -> Plan:
    """Algorithm 2: the highest format, then the lowest slots, in which APPF finds a routing subgraph.

    For k destinations, 2k + 1 searches of O(nm) in each spectrum-window plane that is tried.

    Parameters
    ----------
    problem : Problem
        The request, the traffic that is booked, and the links to avoid.

    Returns
    -------
    Plan
        On one channel, and not yet verified. Its route cost counts fibres.

    Raises
    ------
    Blocked
        If no plane has a routing subgraph.

    Examples
    --------
    >>> line = Network.from_links([Link("a", "b", 1800), Link("a", "b", 1700, id="twin")])
    >>> found = route(Problem(Request("a", ("b",), gbps=45), Book(line)))
    >>> found.modulation, found.width
    ('QPSK', 2)
    """
    network, request = problem.network, problem.request
    # Taken out while in use, so that two threads never share it.
    work = _scratch.pop(problem.book, None) or workspace_for(network)
    try:
        work.usable[:] = FREE
        if problem.avoid:
            work.usable[[fibre.number for fibre in network.fibres if fibre.link in problem.avoid]] = CLOSED
        graph, spectrum = arrays_of(problem.book)
        choice, slot = admit(graph, spectrum, work, demands_of(network, [request]), 0, network.grid.slots)
        if slot < 0:
            raise explain(problem)
        return plan_of(network, request, work.states, choice, slot)
    finally:
        _scratch[problem.book] = work


def _warm() -> None:
    network = Network.from_links([Link("a", "b")])
    request = Request("a", ("b",), protection=Protection.NONE)
    route(Problem(request, Book(network)))
    plan(network, [request], Options())


METHODS = (
    Method(
        "appf",
        "all primary paths first: elastic spectrum with shared spare (Cai et al.)",
        route,
        plan,
        protections=PROTECTIONS,
        kinds=frozenset({Kind.MC}),
        warm=_warm,
        options=frozenset(),
        plan_options=plan_options,
        converters=False,
    ),
)
