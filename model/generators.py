"""Random networks and demand sets, the same for the same seed."""

import math
import random
from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from . import InputError, Link, Network, Node, Request
from .request import MAX_GBPS

Pair = tuple[int, int]  # of node numbers
IntRange = int | range | tuple[int, int]

SIDE_KM = 100
DECAY_KM = 0.5 * SIDE_KM * math.sqrt(2)  # half the diagonal
MAX_NODES = 3000
MAX_LINKS = 200_000
MAX_DEMANDS = 1_000_000


def doar_leslie(nodes: int, links: int, one_way_percent: float = 0, seed: int = 0) -> Network:
    """A random Doar-Leslie network of `mc` nodes "1", "2", ...

    Nodes lie at random in a square of 100 km. Pairs are drawn with weight exp(-d / (0.5 L)), for their
    distance d and the diagonal L; the model's other factors only set the number of links. Lengths are
    whole, from 1 to 100. It takes O(n^2 log n + m^2) time.

    Parameters
    ----------
    nodes, links : int
        The exact sizes. With at least as many links as nodes, no cut separates any node from another.
    one_way_percent : float, default 0
        The share of links that are made one-way, as in section 7.1 of Gomes, Raposo and Ellinas.
    seed : int, default 0

    Returns
    -------
    Network

    Raises
    ------
    InputError
        If a size is out of range, or so many one-way links would leave a node unprotectable.

    Examples
    --------
    >>> network = doar_leslie(40, 217, one_way_percent=50, seed=1)
    >>> len(network.links), sum(link.directed for link in network.links)
    (217, 108)
    """
    if not 2 <= nodes <= MAX_NODES:
        raise InputError(f"a generated network has 2 to {MAX_NODES} nodes, not {nodes}")
    maximum = min(nodes * (nodes - 1) // 2, MAX_LINKS)
    if not nodes - 1 <= links <= maximum:
        raise InputError(f"{nodes} nodes take {nodes - 1} to {maximum} links, not {links}")
    if not 0 <= one_way_percent <= 100:
        raise InputError(f"the share of one-way links is 0 to 100 percent, not {one_way_percent:g}")
    rng = random.Random(f"network {seed}")
    positions = [(round(rng.uniform(0, SIDE_KM), 2), round(rng.uniform(0, SIDE_KM), 2)) for _ in range(nodes)]
    pairs = _sample_links(positions, links, rng)
    one_way = _orient(pairs, int(links * one_way_percent / 100), rng)
    network_links = []
    for pair in pairs:
        a, b = one_way.get(pair, pair)
        km = min(max(round(math.dist(positions[a], positions[b])), 1), SIDE_KM)
        network_links.append(Link(str(a + 1), str(b + 1), km, directed=pair in one_way))
    sites = tuple(Node(str(number), position=position) for number, position in enumerate(positions, 1))
    return Network(sites, tuple(network_links), name=f"doar-leslie-{nodes}-{links}-{seed}")


def _sample_links(positions: Sequence[tuple[float, float]], links: int, rng: random.Random) -> list[Pair]:
    """Node pairs in the order of a weighted sample, preferring those needed to leave no bridge."""
    count, points = len(positions), np.array(positions)
    first, second = np.triu_indices(count, 1)
    km = np.hypot(*(points[first] - points[second]).T)
    # Sorting by exponential / weight samples without replacement. RandomState's stream is frozen.
    exponentials = np.random.RandomState(rng.getrandbits(32)).standard_exponential(len(km))
    order = np.lexsort((exponentials * np.exp(km / DECAY_KM), km > SIDE_KM))

    def candidates() -> Iterator[Pair]:
        return ((int(first[index]), int(second[index])) for index in order)

    chosen = _spanning_tree(count, candidates())
    if links >= count:
        chosen |= _bridge_cover(chosen, candidates())
        if len(chosen) > links:
            chosen = _nearest_neighbour_ring(positions)
    for pair in candidates():
        if len(chosen) == links:
            break
        chosen.add(pair)
    return sorted(chosen)


def _spanning_tree(count: int, pairs: Iterator[Pair]) -> set[Pair]:
    components = nx.utils.UnionFind(range(count))
    tree: set[Pair] = set()
    while len(tree) < count - 1:
        a, b = next(pairs)
        if components[a] != components[b]:
            components.union(a, b)
            tree.add((a, b))
    return tree


def _bridge_cover(tree: set[Pair], pairs: Iterator[Pair]) -> set[Pair]:
    """The pairs, in turn, that close a cycle over a link of the tree that is still a bridge."""
    graph = nx.Graph(tree)
    parent, depth = dict(nx.bfs_predecessors(graph, 0)), nx.single_source_shortest_path_length(graph, 0)
    bridges, cover = set(parent), set[Pair]()  # a link of the tree goes by its lower end
    while bridges:
        a, b = pair = next(pairs)
        while a != b and pair not in tree:
            a, b = (a, b) if depth[a] >= depth[b] else (b, a)
            if a in bridges:
                bridges.remove(a)
                cover.add(pair)
            a = parent[a]
    return cover


def _nearest_neighbour_ring(positions: Sequence[tuple[float, float]]) -> set[Pair]:
    """A nearest-neighbour tour: the fewest links that leave no bridge."""
    tour, unvisited = [0], list(range(1, len(positions)))
    while unvisited:
        tour.append(min(unvisited, key=lambda node: math.dist(positions[tour[-1]], positions[node])))
        unvisited.remove(tour[-1])
    return {(min(a, b), max(a, b)) for a, b in zip(tour, [*tour[1:], 0], strict=True)}


def _orient(pairs: Sequence[Pair], wanted: int, rng: random.Random) -> dict[Pair, Pair]:
    """The direction of each link that becomes one-way.

    The paper asks that both ends have more than two fibres in and out, so that every node can be
    protected. That alone does not ensure it, so we also ask for two fibre-disjoint paths in the direction removed.
    """
    graph = nx.DiGraph(nx.Graph(pairs))
    one_way: dict[Pair, Pair] = {}
    for pair in rng.sample(pairs, len(pairs)):
        if len(one_way) == wanted:
            break
        if any(min(graph.in_degree(end), graph.out_degree(end)) <= 2 for end in pair):
            continue
        for a, b in rng.sample([pair, pair[::-1]], 2):
            graph.remove_edge(b, a)
            if _has_disjoint_paths(graph, b, a):
                one_way[pair] = a, b
                break
            graph.add_edge(b, a)
    if len(one_way) < wanted:
        raise InputError(
            f"only {len(one_way)} of {len(pairs)} links can be one-way while every node stays protectable, "
            f"not {wanted}; add links, or lower the percentage"
        )
    return one_way


def _has_disjoint_paths(graph: "nx.DiGraph[int]", source: int, target: int) -> bool:
    """Whether two paths share no fibre, by two rounds of augmentation."""
    first_path: dict[int, int] = {}  # node -> the node before it on the first path
    for _ in range(2):
        previous, queue = {source: source}, [source]
        for node in queue:
            heads = [head for head in graph.successors(node) if first_path.get(head) != node]
            for head in [*heads, first_path.get(node, source)]:
                if head not in previous:
                    previous[head] = node
                    queue.append(head)
            if target in previous:
                break
        else:
            return False
        node = target
        while node != source:
            first_path[node] = previous[node]
            node = previous[node]
    return True


def random_demands(
    network: Network, count: int, destinations: IntRange, gbps: IntRange | None = None, seed: int = 0
) -> list[Request]:
    """Requests "d0", "d1", ... whose source, destinations, their number and the bit rate are uniform.

    Parameters
    ----------
    network : Network
    count : int
        The number of requests.
    destinations : int, range or (int, int)
        The number of destinations of each. A pair is (minimum, maximum), with both included.
    gbps : int, range or (int, int), optional
        The bit rate. Without it, the requests are for wavelengths.
    seed : int, default 0

    Returns
    -------
    list of Request

    Raises
    ------
    InputError
        If a number is out of range.

    Examples
    --------
    >>> [len(request.destinations) for request in random_demands(doar_leslie(6, 9), 2, destinations=3)]
    [3, 3]
    """
    names, sizes = list(network.node_number), _as_range(destinations)
    rates = None if gbps is None else _as_range(gbps)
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


def _as_range(span: IntRange) -> range:
    if isinstance(span, int):
        return range(span, span + 1)
    return span if isinstance(span, range) else range(span[0], span[1] + 1)
