"""The optimal path-pair baseline."""

from lightgrove.model import Fibre, Plan
from lightgrove.model.paths import digraph_of

from ..common.first_fit import Subgraph, first_fit
from ..common.paths import Path, disjoint_pair, restricted, shortest_path
from ..common.windows import Window, activating_links
from ..method import Method, Problem
from .heuristic import KINDS


def opp_sdp(problem: Problem) -> Plan:
    """Give each destination in turn its cheapest disjoint pair of paths; fibres already taken cost nothing.

    The method assumes that every node splits. Where one does not, the realiser adds hops, which count in
    the plan's cost but not in `route_cost`. O(k m log n) a window. Singhal, Sahasrabuddhe and Mukherjee,
    "Provisioning of Survivable Multicast Sessions against Single Link Failures in Optical WDM Mesh
    Networks".
    """
    return first_fit(problem, _pairs)


def _pairs(problem: Problem, window: Window) -> Subgraph | str:
    network, request, costs = problem.network, problem.request, digraph_of(problem.network).cost
    on_free, on_usable = restricted(costs, window.free), restricted(costs, window.usable)
    taken: set[Fibre] = set()

    def may_share(primary: Path, backup: Path) -> bool:
        links = {network.link_number[fibre.link] for fibre in primary}
        return all(fibre.number in window.free for fibre in primary) and all(
            links.isdisjoint(activating_links(problem, f.number, window.slot, window.width)) for f in backup
        )

    for name in request.destinations:
        if request.protected:
            pair = disjoint_pair(network, request.source, name, on_usable)
            if pair and window.shareable and not (may_share(*pair) or may_share(pair[1], pair[0])):
                pair = disjoint_pair(network, request.source, name, on_free)
            fibres = pair and pair[0] + pair[1]
        else:
            fibres = shortest_path(network, request.source, name, on_free)
        if fibres is None:
            return name
        taken.update(fibres)
        for fibre in fibres:
            on_usable[fibre.number] = 0
            if fibre.number in window.free:
                on_free[fibre.number] = 0
    return Subgraph(taken)


METHODS = (
    Method(
        "opp-sdp",
        "a cheapest disjoint pair of paths for each destination in turn",
        opp_sdp,
        kinds=KINDS,
        options=frozenset(),
    ),
)
