"""Random networks and demand sets, the same for the same seed."""

import math
import random
from collections.abc import Iterator, Sequence

import numpy as np
from networkx.utils import UnionFind

from . import InputError, Link, Network, Node, Request
from .request import MAX_GBPS

Pair = tuple[int, int]
Span = int | range | tuple[int, int]

SIDE_KM = 100
ALPHA = 0.5
MAX_NODES = 3000
MAX_LINKS = 200_000
MAX_DEMANDS = 1_000_000


def doar_leslie(nodes: int, links: int, one_way_percent: float = 0, seed: int = 0) -> Network:
    """A Doar-Leslie network of `mc` nodes "1", "2", ... with exactly so many links.

    Nodes lie at random in a square of 100 km. Pairs are drawn with weight exp(-d / (0.5 L)), for their
    distance d and the diagonal L; the model's other factors only set the number of links. Lengths are
    whole, from 1 to 100. With at least as many links as nodes, no cut separates any node from another.
    Links are made one-way as in section 7.1 of Gomes, Raposo and Ellinas. O(n^2 log n + m^2).

    >>> network = doar_leslie(40, 217, one_way_percent=50, seed=1)
    >>> len(network.links), sum(link.directed for link in network.links)
    (217, 108)
    """
    if not 2 <= nodes <= MAX_NODES:
        raise InputError(f"a generated network has 2 to {MAX_NODES} nodes, not {nodes}")
    most = min(nodes * (nodes - 1) // 2, MAX_LINKS)
    if not nodes - 1 <= links <= most:
        raise InputError(f"{nodes} nodes take {nodes - 1} to {most} links, not {links}")
    if not 0 <= one_way_percent <= 100:
        raise InputError(f"the share of one-way links is 0 to 100 percent, not {one_way_percent:g}")
    rng = random.Random(f"network {seed}")
    places = [(round(rng.uniform(0, SIDE_KM), 2), round(rng.uniform(0, SIDE_KM), 2)) for _ in range(nodes)]
    pairs = _draw(places, links, rng)
    one_way = _orient(nodes, pairs, int(links * one_way_percent / 100), rng)
    made = []
    for pair in pairs:
        a, b = one_way.get(pair, pair)
        km = min(max(round(math.dist(places[a], places[b])), 1), SIDE_KM)
        made.append(Link(str(a + 1), str(b + 1), km, directed=pair in one_way))
    named = tuple(Node(str(number + 1), position=place) for number, place in enumerate(places))
    return Network(named, tuple(made), name=f"doar-leslie-{nodes}-{links}-{seed}")


def _draw(places: Sequence[tuple[float, float]], links: int, rng: random.Random) -> list[Pair]:
    """The first pairs drawn, but for later ones that are needed to leave no bridge."""
    count, points = len(places), np.array(places)
    first, second = np.triu_indices(count, 1)
    km = np.hypot(*(points[first] - points[second]).T)
    # Sorting exponential waits is weighted sampling without replacement. RandomState's stream is frozen.
    waits = np.random.RandomState(rng.getrandbits(32)).standard_exponential(len(km))
    order = np.lexsort((waits * np.exp(km / (ALPHA * SIDE_KM * math.sqrt(2))), km > SIDE_KM))

    def drawn() -> Iterator[Pair]:
        return ((int(first[place]), int(second[place])) for place in order)

    chosen = _spanning_tree(count, drawn())
    if links >= count:
        chosen |= _bridge_cover(count, chosen, drawn())
        if len(chosen) > links:
            chosen = _ring(places)
    for pair in drawn():
        if len(chosen) == links:
            break
        chosen.add(pair)
    return sorted(chosen)


def _spanning_tree(count: int, pairs: Iterator[Pair]) -> set[Pair]:
    parts: UnionFind[int] = UnionFind()
    tree: set[Pair] = set()
    while len(tree) < count - 1:
        a, b = next(pairs)
        if parts[a] != parts[b]:
            parts.union(a, b)
            tree.add((a, b))
    return tree


def _bridge_cover(count: int, tree: set[Pair], pairs: Iterator[Pair]) -> set[Pair]:
    """The pairs, in turn, that close a cycle over a link of the tree that is still a bridge."""
    neighbours = _neighbours(count, sorted(tree))
    parent, depth, queue = {0: 0}, {0: 0}, [0]
    for node in queue:
        for other in neighbours[node] - parent.keys():
            parent[other], depth[other] = node, depth[node] + 1
            queue.append(other)
    bridges, cover = set(queue[1:]), set[Pair]()
    while bridges:
        a, b = pair = next(pairs)
        while a != b and pair not in tree:
            a, b = (a, b) if depth[a] >= depth[b] else (b, a)
            if a in bridges:
                bridges.remove(a)
                cover.add(pair)
            a = parent[a]
    return cover


def _ring(places: Sequence[tuple[float, float]]) -> set[Pair]:
    """A nearest-neighbour tour: the fewest links that leave no bridge."""
    tour, left = [0], list(range(1, len(places)))
    while left:
        tour.append(min(left, key=lambda node: math.dist(places[tour[-1]], places[node])))
        left.remove(tour[-1])
    return {(min(a, b), max(a, b)) for a, b in zip(tour, [*tour[1:], 0], strict=True)}


def _neighbours(count: int, pairs: Sequence[Pair]) -> list[set[int]]:
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for a, b in pairs:
        neighbours[a].add(b)
        neighbours[b].add(a)
    return neighbours


def _orient(count: int, pairs: Sequence[Pair], wanted: int, rng: random.Random) -> dict[Pair, Pair]:
    """The direction of each link that becomes one-way.

    The paper asks that both ends have more than two fibres in and out, so that every node can be
    protected. That alone does not ensure it, so we also ask for two disjoint ways back.
    """
    onward, backward = _neighbours(count, pairs), _neighbours(count, pairs)
    one_way: dict[Pair, Pair] = {}
    for pair in rng.sample(pairs, len(pairs)):
        if len(one_way) == wanted:
            break
        if any(len(side[end]) <= 2 for end in pair for side in (onward, backward)):
            continue
        for a, b in rng.sample([pair, pair[::-1]], 2):
            onward[b].remove(a)
            if _two_ways(onward, b, a):
                backward[a].remove(b)
                one_way[pair] = a, b
                break
            onward[b].add(a)
    if len(one_way) < wanted:
        raise InputError(
            f"only {len(one_way)} of {len(pairs)} links can be one-way while every node stays protectable, "
            f"not {wanted}; add links, or lower the percentage"
        )
    return one_way


def _two_ways(onward: Sequence[set[int]], source: int, target: int) -> bool:
    """Whether two paths share no fibre, by two rounds of augmentation."""
    first: dict[int, int] = {}  # node -> the node before it on the first path
    for _ in range(2):
        before, queue = {source: source}, [source]
        for node in queue:
            heads = [head for head in onward[node] if first.get(head) != node]
            for head in [*heads, first.get(node, source)]:
                if head not in before:
                    before[head] = node
                    queue.append(head)
            if target in before:
                break
        else:
            return False
        node = target
        while node != source:
            first[node] = before[node]
            node = before[node]
    return True


def random_demands(
    network: Network, count: int, destinations: Span, gbps: Span | None = None, seed: int = 0
) -> list[Request]:
    """Requests "d0", "d1", ... whose source, destinations, their number and the bit rate are uniform.

    A span is one number, a `range`, or (least, most) with both included.
    """
    names, sizes = list(network.node_number), _values(destinations)
    rates = None if gbps is None else _values(gbps)
    if not 0 <= count <= MAX_DEMANDS:
        raise InputError(f"the number of demands must be 0 to {MAX_DEMANDS}, not {count}")
    if not sizes or not all(1 <= size < len(names) for size in (sizes[0], sizes[-1])):
        raise InputError(f"on {len(names)} nodes a demand has 1 to {len(names) - 1} destinations")
    if rates is not None and not (rates and all(0 < rate <= MAX_GBPS for rate in (rates[0], rates[-1]))):
        raise InputError(f"gbps must be above 0 and at most {MAX_GBPS:.0f}")
    rng = random.Random(f"demands {seed}")
    requests = []
    for number in range(count):
        source, *others = rng.sample(names, 1 + rng.choice(sizes))
        requests.append(Request(source, tuple(others), rng.choice(rates) if rates else None, f"d{number}"))
    return requests


def _values(span: Span) -> range:
    if isinstance(span, range):
        return span
    least, most = (span, span) if isinstance(span, int) else span
    return range(least, most + 1)
