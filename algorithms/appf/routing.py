"""Section V-A of the paper: Algorithm 1, and All Primary Paths First."""

import numpy as np

from ..common.compiled.arrays import Graph
from ..common.compiled.compilation import inline, kernel
from ..common.compiled.records import NONE, Matrix, Table
from ..common.compiled.slot_masks import window_mask, words_of
from .tables import CLOSED, FREE, SHARED, SPARE, UNPROTECTED, Demands, Search, Subgraph


@inline
def _extend_layer(graph: Graph, search: Search, paid: int, size: int, reach: float) -> int:
    """Make a layer of the `size` queued nodes, and all that fibres of cost 0 bring nearer. Its size."""
    cost, _, km, via, level, layer, _, queue, queued = search
    front, back = 0, size
    for place in range(size):
        layer[place] = queue[place]
    while front != back:
        node = queue[front]
        front = front + 1 if front < len(km) else 0
        queued[node] = False
        for place in range(graph.first_leaving[node], graph.first_leaving[node + 1]):
            fibre = graph.leaving[place]
            if cost[fibre] == 0:
                head, distance = graph.head[fibre], km[node] + graph.km[fibre]
                if distance < km[head] and distance <= reach:
                    km[head], via[paid, head] = distance, fibre
                    if level[head] != paid:
                        level[head], layer[size] = paid, head
                        size += 1
                    if not queued[head]:
                        queued[head], queue[back] = True, head
                        back = back + 1 if back < len(km) else 0
    return size


@inline
def _queue_next_layer(graph: Graph, search: Search, paid: int, size: int, reach: float) -> int:
    """Queue the nodes that one fibre of cost 1 from the last layer brings nearer. Their number."""
    cost, _, km, via, level, layer, layer_km, queue, queued = search
    count = 0
    for index in range(size):
        for place in range(graph.first_leaving[layer[index]], graph.first_leaving[layer[index] + 1]):
            fibre = graph.leaving[place]
            if cost[fibre] == 1:
                head, distance = graph.head[fibre], layer_km[index] + graph.km[fibre]
                if distance < km[head] and distance <= reach:
                    km[head], via[paid, head], level[head] = distance, fibre, paid
                    if not queued[head]:
                        queued[head], queue[count] = True, head
                        count += 1
    return count


@kernel
def anycast_path(graph: Graph, search: Search, source: int, reach: float) -> int:
    """Algorithm 1: the goal with the cheapest path within reach, the nearest of those, or NONE.

    Fibres cost 0 or 1, so paths are found in layers of equal cost. A path is kept only if it is shorter
    than every cheaper one to its node. That drops none that could win, and keeps paths simple.
    O(nm) where the fibres of cost 0 are few, O(n^2 m) at worst.
    """
    _, goal, km, _, level, layer, layer_km, queue, queued = search
    for node in range(len(km)):
        km[node], level[node] = np.inf, NONE
    km[source], level[source], queue[0], queued[source] = 0.0, 0, source, True
    paid, size, nearest = 0, 1, NONE
    while size:
        size = _extend_layer(graph, search, paid, size, reach)
        for place in range(size):
            node = layer[place]
            layer_km[place] = km[node]
            if goal[node] and (nearest == NONE or km[node] < km[nearest]):
                nearest = node
        if nearest != NONE:
            break
        paid += 1
        size = _queue_next_layer(graph, search, paid, size, reach)
    return nearest


@kernel
def primary_tree(
    graph: Graph,
    search: Search,
    found: Subgraph,
    source: int,
    destinations: Table[int],
    reach: float,
    unit: int,
) -> bool:
    """The minimum-path heuristic on the plane's free fibres, at `unit` each; then a shortest-path tree."""
    cost, goal, tail = search.cost, search.goal, graph.tail
    for fibre in range(len(cost)):
        cost[fibre] = unit if found.plane[fibre] == FREE else CLOSED
    for node in range(len(goal)):
        goal[node], found.tree_fibre[node] = False, NONE
    for node in destinations:
        goal[node] = True
    for _ in range(len(destinations) * unit):
        node = anycast_path(graph, search, source, reach)
        if node < 0:
            return False
        goal[node], paid = False, search.level[node]
        while node != source:
            fibre = search.via[paid, node]
            paid -= cost[fibre]
            cost[fibre], node = 0, tail[fibre]
    # With only fibres of cost 0 and no goal, Algorithm 1 finds the shortest paths to all nodes.
    for fibre in range(len(cost)):
        cost[fibre] = 0 if cost[fibre] == 0 else CLOSED
    for node in destinations:
        goal[node] = False
    anycast_path(graph, search, source, reach)
    for node in destinations:
        if search.level[node] < 0:
            return False
        while node != source and found.tree_fibre[node] < 0:
            found.tree_fibre[node], found.km[node] = search.via[0, node], search.km[node]
            node = tail[found.tree_fibre[node]]
    return True


@kernel
def _sort_by_hops(tail: Table[int], found: Subgraph, source: int, destinations: Table[int]) -> None:
    order, hops = found.order, found.hops
    for place in range(len(destinations)):
        node = destination = destinations[place]
        hops[destination] = 0
        while node != source:
            hops[destination] += 1
            node = tail[found.tree_fibre[node]]
        while place and hops[order[place - 1]] > hops[destination]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = destination


@inline
def _close_activated(
    cost: Table[int], plane: Table[int], activated: Table[Matrix[int]], link: int, slot: int, width: int
) -> None:
    """Close the fibres on which the cut of a link activates spare within a window."""
    for word in words_of(slot, width):
        window = window_mask(word, slot, width)
        for fibre in range(len(cost)):
            if plane[fibre] == SPARE and activated[fibre, link, word] & window:
                cost[fibre] = CLOSED


@kernel
def appf(
    graph: Graph,
    search: Search,
    found: Subgraph,
    demands: Demands,
    demand: int,
    reach: float,
    unit: int,
    activated: Table[Matrix[int]],
    slot: int,
    width: int,
) -> float:
    """A routing subgraph in `found.plane`. Returns the length of its longest path, or -1 if there is none.

    With a `unit` cost of 0 in place of 1, every path is a shortest one, as the initialisation wants.
    Under `shared`, a backup path keeps off spare slots that a cut of its primary path already activates.
    """
    source, protection = demands.source[demand], demands.protection[demand]
    destinations = demands.destinations[demands.first[demand] : demands.first[demand + 1]]
    if not primary_tree(graph, search, found, source, destinations, reach, unit):
        return -1.0
    longest = 0.0
    for node in destinations:
        longest = max(longest, found.km[node])
    _sort_by_hops(graph.tail, found, source, destinations)
    if protection == UNPROTECTED:
        return longest

    cost, price, plane, tail, link = search.cost, found.price, found.plane, graph.tail, graph.link
    for fibre in range(len(cost)):
        price[fibre] = unit if plane[fibre] == FREE else plane[fibre]
    for fibre in found.tree_fibre:
        if fibre >= 0:
            price[fibre] = 0
    for place in range(len(destinations)):
        node = destination = found.order[place]
        for fibre in range(len(cost)):
            cost[fibre] = price[fibre]
        while node != source:
            cut, node = found.tree_fibre[node], tail[found.tree_fibre[node]]
            for fibre in range(max(cut - 1, 0), min(cut + 2, len(cost))):  # a link's fibres are neighbours
                if link[fibre] == link[cut]:
                    cost[fibre] = CLOSED
            if protection == SHARED:
                _close_activated(cost, plane, activated, link[cut], slot, width)
        search.goal[destination] = True
        node = anycast_path(graph, search, source, reach)
        search.goal[destination] = False
        if node < 0:
            return -1.0
        longest, paid, hops = max(longest, search.km[node]), search.level[node], 0
        while node != source:
            fibre = search.via[paid, node]
            found.backup[destination, hops], price[fibre] = fibre, 0
            paid, hops, node = paid - cost[fibre], hops + 1, tail[fibre]
        found.hops[destination] = hops
    return longest
