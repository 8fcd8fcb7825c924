"""Where a regenerator would bring a receiver within reach."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from math import inf

from .grid import KM_TOLERANCE, Modulation
from .impairments import Arrival, lit_states
from .network import Network
from .paths import digraph_of, dijkstra
from .plan import Plan
from .reach import fibre_lengths, hop_lengths, least_lengths, reach, reaches

_CANDIDATES = 16  # compared for each site that is added

Needs = Mapping[frozenset[str], Sequence[str]]  # by the links that are down: the receivers to serve


def helpful_sites(network: Network, source: str, needs: Needs, format: Modulation | None) -> list[str] | None:
    """Few nodes at which further regenerators would bring each receiver within reach, were it served alone.

    Empty if none is needed, and None if none was found to help. Greedy: each is the node on the shortest paths
    that leaves least to be bridged.
    """
    most, added = reach(network, format) + KM_TOLERANCE, list[str]()
    lengths = fibre_lengths(network)
    too_long = {fibre.link for fibre in network.fibres if lengths[fibre.number] > most}
    needs = {down | too_long: names for down, names in needs.items()}

    def beyond(down: frozenset[str], *more: str) -> tuple[list[float], list[int]]:
        least = least_lengths(network, source, down, most, {*network.regenerators, *added, *more})
        numbers = map(network.node_number.__getitem__, needs[down])
        return least, [number for number in numbers if least[number] > most]

    def left_with(*more: str) -> float:
        return sum(
            least[node] - most for least, nodes in (beyond(down, *more) for down in needs) for node in nodes
        )

    while needs := {down: names for down, names in needs.items() if beyond(down)[1]}:
        if (left := left_with()) == inf:
            return None
        on_paths = Counter(
            name for down in needs for name in _within_reach(network, down, *beyond(down), most)
        )
        best = min((name for name, _ in on_paths.most_common(_CANDIDATES)), key=left_with, default=None)
        if best is None or left_with(best) >= left:
            return None
        added.append(best)
    return added


def _within_reach(
    network: Network, down: Collection[str], least: Sequence[float], receivers: Sequence[int], most: float
) -> Iterator[str]:
    """The nodes that light still gets to, on its way from the nearest transmitter or regenerator to each receiver."""
    graph, lengths = digraph_of(network), fibre_lengths(network)
    weights = [inf if fibre.link in down else lengths[fibre.number] for fibre in graph.fibres]
    tree = dijkstra(graph.leaving, weights, {node: 0 for node, length in enumerate(least) if length == 0})
    for receiver in receivers:
        heads = (graph.head[fibre] for fibre in graph.trace(tree, receiver))
        yield from (network.nodes[node].name for node in heads if least[node] <= most)


def site_on_lightpath(network: Network, plan: Plan, weak: Arrival) -> str | None:
    """The node that best divides the way of light which arrives too weak, if both parts are then within reach."""
    state, splits = next(
        (state, splits) for cut, state, splits in lit_states(network, plan) if cut == weak.cut
    )
    lengths, hop, parts = hop_lengths(network, state, splits), state[weak.hop], {}
    while hop.parent is not None and not hop.regenerated:
        parts[hop.tail] = max(lengths[hop.parent], weak.length - lengths[hop.parent])
        hop = state[hop.parent]
    best = min(parts, key=parts.__getitem__, default=None)
    return best if best and reaches(network, network.modulation(plan.modulation or ""), parts[best]) else None


def sites_text(sites: Sequence[str]) -> str:
    if len(sites) == 1:
        return f"a regenerator at {sites[0]}"
    return f"regenerators at {', '.join(sites[:-1])} and {sites[-1]}"
