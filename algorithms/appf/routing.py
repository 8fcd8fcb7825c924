"""Section V-A of the paper: Algorithm 1, and All Primary Paths First."""

import numpy as np

from ..common.arrays import Graph, Ints, Words
from .tables import CLOSED, FREE, NONE, SHARED, SPARE, Demands, Search, Subgraph, inner
from .windows import band


@inner
def anycast_path(graph: Graph, search: Search, source: int, reach: float) -> int:
    """Algorithm 1: the goal with the cheapest path within reach, the nearest of those, or -1.

    Fibres cost 0 or 1, so paths are found in layers of equal cost. A path is kept only if it is shorter
    than every cheaper one to its node. That drops none that could win, and keeps paths simple.
    O(nm) where the fibres of cost 0 are few, O(n^2 m) at worst.
    """
    first, leaving, head, length = graph.first_leaving, graph.leaving, graph.head, graph.km
    cost, goal, km, via, level, layer, layer_km, queue, queued = search
    for node in range(len(km)):
        km[node], level[node] = np.inf, -1
    km[source], level[source], queue[0], queued[source] = 0.0, 0, source, True
    paid, back = 0, 1
    while back:
        # The queue holds the nodes just reached at this cost. Spread from them over fibres of cost 0.
        size, front = back, 0
        for place in range(size):
            layer[place] = queue[place]
        while front != back:
            node = queue[front]
            front = front + 1 if front < len(km) else 0
            queued[node] = False
            for place in range(first[node], first[node + 1]):
                fibre = leaving[place]
                if cost[fibre] == 0:
                    far, distance = head[fibre], km[node] + length[fibre]
                    if distance < km[far] and distance <= reach:
                        km[far], via[paid, far] = distance, fibre
                        if level[far] != paid:
                            level[far], layer[size] = paid, far
                            size += 1
                        if not queued[far]:
                            queued[far], queue[back] = True, far
                            back = back + 1 if back < len(km) else 0
        nearest = -1
        for place in range(size):
            node = layer[place]
            layer_km[place] = km[node]
            if goal[node] and (nearest < 0 or km[node] < km[nearest]):
                nearest = node
        if nearest >= 0:
            return nearest
        paid, back = paid + 1, 0
        for index in range(size):
            for place in range(first[layer[index]], first[layer[index] + 1]):
                fibre = leaving[place]
                if cost[fibre] == 1:
                    far, distance = head[fibre], layer_km[index] + length[fibre]
                    if distance < km[far] and distance <= reach:
                        km[far], via[paid, far], level[far] = distance, fibre, paid
                        if not queued[far]:
                            queued[far], queue[back] = True, far
                            back += 1
    return -1


@inner
def primary_tree(
    graph: Graph, search: Search, found: Subgraph, source: int, destinations: Ints, reach: float, unit: int
) -> bool:
    """The minimum-path heuristic on the plane's free fibres, at `unit` each; then a shortest-path tree."""
    cost, goal, tail = search.cost, search.goal, graph.tail
    for fibre in range(len(cost)):
        cost[fibre] = unit if found.plane[fibre] == FREE else CLOSED
    for node in range(len(goal)):
        goal[node], found.feed[node] = False, -1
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
    for place in range(len(destinations)):
        node = destinations[place]
        if search.level[node] < 0:
            return False
        while node != source and found.feed[node] < 0:
            found.feed[node], found.km[node] = search.via[0, node], search.km[node]
            node = tail[found.feed[node]]
    return True


@inner
def _sort_by_hops(tail: Ints, found: Subgraph, source: int, destinations: Ints) -> None:
    order, hops = found.order, found.length
    for place in range(len(destinations)):
        node = destination = destinations[place]
        hops[destination] = 0
        while node != source:
            hops[destination] += 1
            node = tail[found.feed[node]]
        while place and hops[order[place - 1]] > hops[destination]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = destination


@inner
def appf(
    graph: Graph,
    search: Search,
    found: Subgraph,
    demands: Demands,
    demand: int,
    reach: float,
    unit: int,
    called: Words,
    slot: int,
    width: int,
) -> float:
    """A routing subgraph in `found.plane`. Returns the length of its longest path, or -1 if there is none.

    With a `unit` cost of 0 in place of 1, every path is a shortest one, as the initialisation wants.
    Under `shared`, a backup path keeps off spare slots that a cut of its primary path already calls.
    """
    source, protection = demands.source[demand], demands.protection[demand]
    destinations = demands.destinations[demands.first[demand] : demands.first[demand + 1]]
    if not primary_tree(graph, search, found, source, destinations, reach, unit):
        return -1.0
    longest = 0.0
    for node in destinations:
        longest = max(longest, found.km[node])
    _sort_by_hops(graph.tail, found, source, destinations)
    if protection == NONE:
        return longest

    cost, price, plane, tail, link = search.cost, found.price, found.plane, graph.tail, graph.link
    for fibre in range(len(cost)):
        price[fibre] = unit if plane[fibre] == FREE else plane[fibre]
    for fibre in found.feed:
        if fibre >= 0:
            price[fibre] = 0
    for place in range(len(destinations)):
        node = destination = found.order[place]
        for fibre in range(len(cost)):
            cost[fibre] = price[fibre]
        while node != source:
            cut, node = found.feed[node], tail[found.feed[node]]
            for fibre in range(max(cut - 1, 0), min(cut + 2, len(cost))):  # a link's fibres are neighbours
                if link[fibre] == link[cut]:
                    cost[fibre] = CLOSED
            if protection == SHARED and width:
                for word in range(slot >> 6, (slot + width + 63) >> 6):
                    window = band(word, slot, width)
                    for fibre in range(len(cost)):
                        if plane[fibre] == SPARE and called[fibre, link[cut], word] & window:
                            cost[fibre] = CLOSED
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
        found.length[destination] = hops
    return longest
