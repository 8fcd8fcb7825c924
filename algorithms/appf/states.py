"""From a primary tree and backup paths to a switch state for each cut, which the paper leaves open."""

from collections.abc import Mapping, Sequence

from lightgrove.model import Fibre, Network, Plan, Request

from ..common.arrays import Graph, Ints, graph_of
from .tables import NONE, WORKING, Demands, States, Subgraph, demands_of, inner, plan_of, work_for

_SOURCE, _DARK = -1, -2  # in place of a parent fibre


@inner
def switch_states(
    graph: Graph, found: Subgraph, states: States, demands: Demands, demand: int, reach: float
) -> None:
    """Fill `states`. Receivers behind a cut take their backup paths; the others keep their primary ones.

    O(n (m + kn)) for k destinations.
    """
    source, feed, tail = demands.source[demand], found.feed, graph.tail
    count = demands.first[demand + 1] - demands.first[demand]
    destinations = found.order[:count]
    states.used[0] = states.used[1] = 0
    # The cut is that of the tree's fibre into `below`; -1 stands for none.
    for below in range(-1, 0 if demands.protection[demand] == NONE else len(feed)):
        if below >= 0 and feed[below] < 0:
            continue
        for fibre in range(len(tail)):
            states.parent[fibre], states.place[fibre] = _DARK, -1
        for destination in destinations:
            node = destination
            while node != source and node != below:
                node = tail[feed[node]]
            states.drop[destination] = _DARK if node == below else feed[destination]
            if node != below:
                node = destination
                while node != source and states.parent[feed[node]] == _DARK:
                    fibre = feed[node]
                    states.parent[fibre], states.km[fibre] = feed[tail[fibre]], found.km[node]
                    node = tail[fibre]
        for destination in destinations:
            if states.drop[destination] == _DARK:
                _light_backup(graph, found, states, destination, reach)
        _write(graph.head, feed, states, destinations, WORKING if below < 0 else graph.link[feed[below]])


@inner
def _light_backup(graph: Graph, found: Subgraph, states: States, destination: int, reach: float) -> None:
    """Light a backup path from the last of its fibres whose light will reach the destination.

    A fibre carries the signal once. Where one further on is already lit, but by light that has come too
    far, it is fed from the backup path instead. That only shortens the way of those who are behind it.
    """
    path, hops = found.backup[destination], found.length[destination]
    join, rest = 0, 0.0
    while join < hops and (states.parent[path[join]] == _DARK or states.km[path[join]] + rest > reach):
        rest += graph.km[path[join]]
        join += 1
    parent, km = _SOURCE, 0.0
    if join < hops:
        parent, km = path[join], states.km[path[join]]
    for place in range(join - 1, -1, -1):
        fibre = path[place]
        km += graph.km[fibre]
        # Only rounding can make it no shorter, and feeding it anew could then close a loop.
        if states.parent[fibre] == _DARK or km < states.km[fibre]:
            states.parent[fibre], states.km[fibre] = parent, km
        parent, km = fibre, states.km[fibre]
    states.drop[destination] = path[0]


@inner
def _write(head: Ints, feed: Ints, states: States, destinations: Ints, cut: int) -> None:
    """Append the hops that feed a receiver, parents first."""
    hops, claims, count, place = states.hops, states.claims, states.used, states.place
    start = count[0]
    for destination in destinations:
        fibre, depth = states.drop[destination], 0
        while fibre != _SOURCE and place[fibre] < 0:
            states.trail[depth] = fibre
            fibre, depth = states.parent[fibre], depth + 1
        parent = -1 if fibre == _SOURCE else place[fibre]
        for step in range(depth - 1, -1, -1):
            fibre, row = states.trail[step], count[0]
            hops[row, 0], hops[row, 1], hops[row, 2], hops[row, 3] = cut, fibre, parent, 0
            parent = place[fibre] = row - start
            count[0] += 1
            if cut == WORKING or feed[head[fibre]] != fibre:
                claims[count[1], 0], claims[count[1], 1] = cut, fibre
                count[1] += 1
        hops[start + parent, 3] = 1


def plan_from_paths(
    network: Network, request: Request, paths: Mapping[str, Sequence[Sequence[Fibre]]], choice: int, slot: int
) -> Plan:
    """The plan for each destination's [primary path, backup path], where the primary paths form a tree."""
    _, found, states, *_ = work_for(network)
    found.feed[:] = -1
    for place, name in enumerate(sorted(paths, key=lambda name: len(paths[name][0]))):
        (primary, *backups), km = paths[name], 0.0
        found.order[place] = destination = network.node_number[name]
        for fibre in primary:
            node, km = network.node_number[fibre.head], km + fibre.km
            found.feed[node], found.km[node] = fibre.number, km
        for backup in backups:
            found.length[destination] = len(backup)
            found.backup[destination, : len(backup)] = [fibre.number for fibre in reversed(backup)]
    demands = demands_of(network, [request])
    switch_states(graph_of(network), found, states, demands, 0, demands.reach[0, choice])
    return plan_of(network, request, states, choice, slot)
