"""Where to draw each node: at its coordinates, or in a layout that keeps neighbours close."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

from .network import Network

Points = NDArray[np.float64]

_PIVOTS = 50
# Stress majorisation holds a matrix of all pairs.
_MOST_NODES_FOR_STRESS = 600
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def positions(network: Network) -> dict[str, tuple[float, float]]:
    """(x, y) by node, with y upwards, from 0 to 1 along the longer side. The same network gives the same.

    Coordinates are used if at least half of the nodes have them. Nodes that would hide each other are
    moved apart.
    """
    if len(network.nodes) < 2:
        return dict.fromkeys(network.node_number, (0.0, 0.0))
    given = [node.position for node in network.nodes if node.position is not None]
    usable = 2 * len(given) >= len(network.nodes) and len(set(given)) > 1
    points = _from_coordinates(network) if usable else _from_hops(network)
    points = _fitted(_spread(_fitted(points)))
    return {node.name: (float(x), float(y)) for node, (x, y) in zip(network.nodes, points, strict=True)}


def _adjacency(network: Network) -> csr_matrix:
    count, number = len(network.nodes), network.node_number
    ends = [number[link.a] for link in network.links], [number[link.b] for link in network.links]
    one_way = csr_matrix((np.ones(len(network.links)), ends), shape=(count, count))
    return one_way + one_way.T


def _from_coordinates(network: Network) -> Points:
    known = np.array([node.position is not None for node in network.nodes])
    given = np.array([node.position for node in network.nodes if node.position is not None], dtype=float)
    given = _fitted(_projected(given) if network.geographic else given)
    points = np.tile(given.mean(axis=0), (len(known), 1))
    points[known] = given
    # A node without coordinates settles among its neighbours.
    adjacency = _adjacency(network)
    degrees = np.asarray(adjacency.sum(axis=1))
    free = ~known & (degrees[:, 0] > 0)
    for _ in range(50 * bool(free.any())):
        points[free] = (adjacency @ points)[free] / degrees[free]
    return points


def _projected(places: Points) -> Points:
    """Equirectangular, with the seam in the widest gap between longitudes, so that Pacific networks stay whole."""
    longitudes, latitudes = places[:, 0] % 360, places[:, 1]
    ordered = np.sort(longitudes)
    west = ordered[np.argmax((ordered - np.roll(ordered, 1)) % 360)]
    scale = max(math.cos(math.radians(latitudes.mean())), 0.2)
    return np.column_stack([(longitudes - west) % 360 * scale, latitudes])


def _from_hops(network: Network) -> Points:
    """Pivot MDS (Brandes and Pich), refined by stress majorisation (Gansner, Koren and North)."""
    count = len(network.nodes)
    small = count <= _MOST_NODES_FOR_STRESS
    pivots = np.arange(count) if small else np.linspace(0, count - 1, _PIVOTS).astype(int)
    hops = shortest_path(_adjacency(network), unweighted=True, indices=pivots)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    squares = hops.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    points: Points = vectors[:, :2] * np.sqrt(values[:2])
    # The sign of a singular vector differs between builds of LAPACK.
    points *= np.where(points[0] * (-1, 1) < 0, -1, 1)
    return _relaxed(_spread(_fitted(points)) * hops.max(), hops) if small else points


def _relaxed(points: Points, hops: Points) -> Points:
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(100):
        x, y = points.T
        pulls = weights * hops / np.maximum(np.hypot(x[:, None] - x, y[:, None] - y), 1e-9)
        points = inverse @ (pulls.sum(axis=1, keepdims=True) * points - pulls @ points)
    return points


def _spread(points: Points) -> Points:
    count = len(points)
    least = min(0.06, 0.4 / math.sqrt(count))
    turns = _GOLDEN_ANGLE * np.arange(count)
    # Nodes at the very same place need a direction in which to part.
    points = np.asarray(points + 1e-6 * np.column_stack([np.cos(turns), np.sin(turns)]), np.float64)
    for _ in range(60):
        pairs = KDTree(points).query_pairs(0.98 * least, output_type="ndarray")
        if not len(pairs):
            break
        apart = points[pairs[:, 0]] - points[pairs[:, 1]]
        distances = np.maximum(np.linalg.norm(apart, axis=1, keepdims=True), 1e-12)
        pushes = np.zeros_like(points)
        np.add.at(pushes, pairs[:, 0], apart * (least - distances) / distances / 2)
        np.add.at(pushes, pairs[:, 1], apart * (distances - least) / distances / 2)
        points += pushes / np.sqrt(np.bincount(pairs.ravel(), minlength=count).clip(1))[:, None]
    return points


def _fitted(points: Points) -> Points:
    # Halving first keeps the widest finite coordinates from overflowing.
    moved: Points = points / 2 - points.min(axis=0) / 2
    return moved / (moved.max() or 1)


def bends(network: Network) -> dict[str, float]:
    """How far each link bows to the left of its way from `a` to `b`, in lanes: 0 unless it has parallels."""
    between: dict[frozenset[str], list[str]] = {}
    for link in network.links:
        between.setdefault(frozenset((link.a, link.b)), []).append(link.id)
    lanes = {}
    for link in network.links:
        group = between[frozenset((link.a, link.b))]
        lanes[link.id] = (group.index(link.id) - (len(group) - 1) / 2) * (1 if link.a < link.b else -1)
    return lanes
