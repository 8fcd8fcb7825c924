"""From a primary tree and backup paths to a switch state for each cut, which the paper leaves open."""

from collections.abc import Mapping, Sequence

from lightgrove.model import Fibre, Network, Plan, Request

from ..common.compiled.arrays import Graph, graph_of
from ..common.compiled.compilation import kernel
from ..common.compiled.records import NONE, Table
from .tables import UNPROTECTED, WORKING, Demands, States, Subgraph, demands_of, plan_of, workspace_for

_SOURCE, _DARK = NONE, -2  # in place of a parent fibre


@kernel
def switch_states(
    graph: Graph, found: Subgraph, states: States, demands: Demands, demand: int, reach: float
) -> None:
    """Fill `states`. Receivers that a cut affects take their backup paths; the others keep their primary ones.

    O(n (m + kn)) for k destinations.
    """
    source, tree, tail = demands.source[demand], found.tree_fibre, graph.tail
    count = demands.first[demand + 1] - demands.first[demand]
    destinations = found.order[:count]
    states.used.hops = states.used.reservations = 0
    # The cut is that of the tree's fibre into `below`; NONE gives the working state.
    for below in range(NONE, 0 if demands.protection[demand] == UNPROTECTED else len(tree)):
        if below >= 0 and tree[below] < 0:
            continue
        for fibre in range(len(tail)):
            states.parent[fibre], states.place[fibre] = _DARK, NONE
        for destination in destinations:
            _add_primary(tail, found, states, source, destination, below)
        for destination in destinations:
            if states.drop[destination] == _DARK:
                _add_backup(graph, found, states, destination, reach)
        _write(graph.head, tree, states, destinations, WORKING if below < 0 else graph.link[tree[below]])


@kernel
def _add_primary(
    tail: Table[int], found: Subgraph, states: States, source: int, node: int, below: int
) -> None:
    """Add the primary path to the destination `node`, unless it passes `below`."""
    tree, upstream = found.tree_fibre, node
    while upstream != source and upstream != below:
        upstream = tail[tree[upstream]]
    states.drop[node] = _DARK if upstream == below else tree[node]
    while upstream != below and node != source and states.parent[tree[node]] == _DARK:
        fibre = tree[node]
        states.parent[fibre], states.km[fibre] = tree[tail[fibre]], found.km[node]
        node = tail[fibre]


@kernel
def _add_backup(graph: Graph, found: Subgraph, states: States, destination: int, reach: float) -> None:
    """Add a backup path from the last of its fibres whose light will reach the destination.

    A fibre carries the signal once. Where one further on is already lit, but by light that has come too
    far, it is fed from the backup path instead. That only shortens the paths downstream.
    """
    path, hops = found.backup[destination], found.hops[destination]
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
        # Only rounding can make it no shorter, and feeding it again could then close a loop.
        if states.parent[fibre] == _DARK or km < states.km[fibre]:
            states.parent[fibre], states.km[fibre] = parent, km
        parent, km = fibre, states.km[fibre]
    states.drop[destination] = path[0]


@kernel
def _write(head: Table[int], tree: Table[int], states: States, destinations: Table[int], cut: int) -> None:
    """Append the hops that feed a receiver, parents first."""
    used, place, start = states.used, states.place, states.used.hops
    for destination in destinations:
        fibre, depth = states.drop[destination], 0
        while fibre != _SOURCE and place[fibre] == NONE:
            states.path[depth] = fibre
            fibre, depth = states.parent[fibre], depth + 1
        parent = NONE if fibre == _SOURCE else place[fibre]
        for step in range(depth - 1, -1, -1):
            fibre, hop = states.path[step], states.hops[used.hops]
            hop.cut, hop.fibre, hop.parent, hop.drop = cut, fibre, parent, False
            parent = place[fibre] = used.hops - start
            used.hops += 1
            if cut == WORKING or tree[head[fibre]] != fibre:
                reservation = states.reservations[used.reservations]
                reservation.cut, reservation.fibre = cut, fibre
                used.reservations += 1
        states.hops[start + parent].drop = True


def plan_from_paths(
    network: Network, request: Request, paths: Mapping[str, Sequence[Sequence[Fibre]]], choice: int, slot: int
) -> Plan:
    """The plan for each destination's [primary path, backup path], where the primary paths form a tree."""
    _, found, states, *_ = workspace_for(network)
    found.tree_fibre[:] = NONE
    for place, name in enumerate(sorted(paths, key=lambda name: len(paths[name][0]))):
        (primary, *backups), km = paths[name], 0.0
        found.order[place] = destination = network.node_number[name]
        for fibre in primary:
            node, km = network.node_number[fibre.head], km + fibre.km
            found.tree_fibre[node], found.km[node] = fibre.number, km
        for backup in backups:
            found.hops[destination] = len(backup)
            found.backup[destination, : len(backup)] = [fibre.number for fibre in reversed(backup)]
    demands = demands_of(network, [request])
    switch_states(graph_of(network), found, states, demands, 0, demands.reach[0, choice])
    return plan_of(network, request, states, choice, slot)
