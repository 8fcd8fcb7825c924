"""The optimal path-pair baseline."""

from lightgrove.model import Fibre, Kind, Plan

from ..common.first_fit import Subgraph, first_fit
from ..common.paths import Path, disjoint_pair, shortest_path
from ..common.windows import Window, callers
from ..method import Method, Problem


def opp_sdp(problem: Problem) -> Plan:
    """Give each destination in turn its cheapest disjoint pair of paths; fibres already taken cost nothing.

        route(network, Request("1", ("9", "24")), "opp-sdp")

    The method takes every node for a splitter. Where one is not, the realiser adds hops, which count in
    the plan's cost but not in `route_cost`. O(k m log n) a window. Singhal, Sahasrabuddhe and Mukherjee,
    "Provisioning of Survivable Multicast Sessions against Single Link Failures in Optical WDM Mesh
    Networks".
    """
    return first_fit(problem, _pairs)


def _pairs(problem: Problem, window: Window) -> Subgraph | str:
    network, request = problem.network, problem.request
    taken: set[Fibre] = set()

    def on_free(fibre: Fibre) -> float | None:
        return on_any(fibre) if fibre.number in window.fibres else None

    def on_any(fibre: Fibre) -> float | None:
        if fibre.number not in window.fibres and fibre.number not in window.spare:
            return None
        return 0 if fibre in taken else fibre.cost

    def may_share(primary: Path, backup: Path) -> bool:
        links = sum(1 << network.link_number[fibre.link] for fibre in primary)
        return all(fibre.number in window.fibres for fibre in primary) and not any(
            callers(problem, window, fibre) & links for fibre in backup
        )

    for name in request.destinations:
        if request.protected:
            pair = disjoint_pair(network, request.source, name, on_any)
            if pair and window.spare and not (may_share(*pair) or may_share(pair[1], pair[0])):
                pair = disjoint_pair(network, request.source, name, on_free)
            fibres = pair and pair[0] + pair[1]
        else:
            fibres = shortest_path(network, request.source, name, on_free)
        if fibres is None:
            return name
        taken.update(fibres)
    return Subgraph(taken)


METHODS = (
    Method(
        "opp-sdp",
        "a cheapest disjoint pair of paths for each destination in turn",
        opp_sdp,
        kinds=frozenset({Kind.MC, Kind.DAC}),
    ),
)
