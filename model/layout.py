"""Where to draw each node: at its coordinates, or in a layout that keeps neighbours close."""

import math
from collections import Counter

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

from .network import Network

Points = NDArray[np.float64]

_PIVOTS = 50
_MAX_REFINED_NODES = 600  # Kamada-Kawai holds a matrix of all pairs
_AVERAGING_ROUNDS, _SEPARATING_ROUNDS = 50, 60
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def positions(network: Network) -> dict[str, tuple[float, float]]:
    """(x, y) by node, with y upwards, from 0 to 1 along the longer side. It is deterministic.

    Coordinates are used if at least half of the nodes have them. Nodes that would hide each other are
    moved apart.
    """
    if len(network.nodes) < 2:
        return dict.fromkeys(network.node_number, (0.0, 0.0))
    given = [node.position for node in network.nodes if node.position is not None]
    usable = 2 * len(given) >= len(network.nodes) and len(set(given)) > 1
    points = _from_coordinates(network) if usable else _from_hop_distances(network)
    points = _normalised(_separated(_normalised(points)))
    return {node.name: (float(x), float(y)) for node, (x, y) in zip(network.nodes, points, strict=True)}


def _adjacency(network: Network) -> csr_matrix:
    count, number = len(network.nodes), network.node_number
    ends = [number[link.a] for link in network.links], [number[link.b] for link in network.links]
    one_way = csr_matrix((np.ones(len(network.links)), ends), shape=(count, count))
    return one_way + one_way.T


def _from_coordinates(network: Network) -> Points:
    known = np.array([node.position is not None for node in network.nodes])
    given = np.array([node.position for node in network.nodes if node.position is not None], dtype=float)
    given = _normalised(_projected(given) if network.geographic else given)
    points = np.tile(given.mean(axis=0), (len(known), 1))
    points[known] = given
    # A node without coordinates moves to the mean of its neighbours.
    adjacency = _adjacency(network)
    degrees = np.asarray(adjacency.sum(axis=1))
    unplaced = ~known & (degrees[:, 0] > 0)
    for _ in range(_AVERAGING_ROUNDS * bool(unplaced.any())):
        points[unplaced] = (adjacency @ points)[unplaced] / degrees[unplaced]
    return points


def _projected(degrees: Points) -> Points:
    """Equirectangular, with the seam in the widest gap between longitudes, so that Pacific networks stay whole."""
    longitudes, latitudes = degrees[:, 0] % 360, degrees[:, 1]
    ordered = np.sort(longitudes)
    west = ordered[np.argmax((ordered - np.roll(ordered, 1)) % 360)]
    scale = max(math.cos(math.radians(latitudes.mean())), 0.2)
    return np.column_stack([(longitudes - west) % 360 * scale, latitudes])


def _from_hop_distances(network: Network) -> Points:
    """Pivot MDS (Brandes and Pich), refined by NetworkX's Kamada-Kawai layout unless the network is large."""
    # NetworkX 3.6 alone does worse. From its own start, Kamada-Kawai draws COST 239 with 11 crossings against
    # 6, and takes 13 s for 700 nodes against 0.1 s. Its spring and spectral layouts each fail a layout test.
    count = len(network.nodes)
    small = count <= _MAX_REFINED_NODES
    pivots = np.arange(count) if small else np.linspace(0, count - 1, _PIVOTS).astype(int)
    hops = shortest_path(_adjacency(network), unweighted=True, indices=pivots)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    points: Points = vectors[:, :2] * np.sqrt(values[:2])
    # The sign of a singular vector differs between builds of LAPACK.
    points *= np.where(points[0] * (-1, 1) < 0, -1, 1)
    return _refined(_separated(_normalised(points)) * hops.max(), hops) if small else points


def _refined(points: Points, hops: Points) -> Points:
    import networkx as nx

    distances = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
    layout = nx.kamada_kawai_layout(nx.empty_graph(len(points)), distances, dict(enumerate(points)))
    return np.array([*layout.values()])


def _separated(points: Points) -> Points:
    """The points, with those that are too close pushed apart."""
    count = len(points)
    spacing = min(0.06, 0.4 / math.sqrt(count))
    angles = _GOLDEN_ANGLE * np.arange(count)
    # Nodes at the very same place need a direction in which to move apart.
    points = np.asarray(points + 1e-6 * np.column_stack([np.cos(angles), np.sin(angles)]), np.float64)
    for _ in range(_SEPARATING_ROUNDS):
        pairs = KDTree(points).query_pairs(0.98 * spacing, output_type="ndarray")
        if not len(pairs):
            break
        differences = points[pairs[:, 0]] - points[pairs[:, 1]]
        distances = np.maximum(np.linalg.norm(differences, axis=1, keepdims=True), 1e-12)
        moves = np.zeros_like(points)
        np.add.at(moves, pairs[:, 0], differences * (spacing - distances) / distances / 2)
        np.add.at(moves, pairs[:, 1], differences * (distances - spacing) / distances / 2)
        points += moves / np.sqrt(np.bincount(pairs.ravel(), minlength=count).clip(1))[:, None]
    return points


def _normalised(points: Points) -> Points:
    """The points, moved and scaled into the unit square without distortion."""
    # Halving first keeps the widest finite coordinates from overflowing.
    moved: Points = points / 2 - points.min(axis=0) / 2
    return moved / (moved.max() or 1)


def parallel_offsets(network: Network) -> dict[str, float]:
    """How far to curve each link to the left, seen from `a`, so that parallel links are drawn 1 apart."""
    totals, seen = Counter(frozenset((link.a, link.b)) for link in network.links), Counter[frozenset[str]]()
    offsets = {}
    for link in network.links:
        ends = frozenset((link.a, link.b))
        offsets[link.id] = (seen[ends] - (totals[ends] - 1) / 2) * (1 if link.a < link.b else -1)
        seen[ends] += 1
    return offsets
