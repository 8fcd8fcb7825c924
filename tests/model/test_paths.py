"""Dijkstra's algorithm against NetworkX, and its rules for ties."""

import gc
import math
import random
import weakref

import networkx as nx
import pytest

from lightgrove.model.paths import digraph_of, dijkstra
from tests.support import network_of, random_network


@pytest.mark.parametrize("ties", ["first", "node", "fibre"])
@pytest.mark.parametrize("below", [math.inf, 3])
def test_distances_and_paths_equal_those_of_networkx(ties, below):
    for seed in range(40):
        graph, rng = digraph_of(random_network(seed, one_way=0.5)), random.Random(seed)
        weights = [rng.choice([0, 1, 1, 2, math.inf]) for _ in graph.fibres]
        reference = nx.MultiDiGraph()
        reference.add_weighted_edges_from(zip(graph.tail, graph.head, weights, strict=True))
        expected = nx.multi_source_dijkstra_path_length(reference, {0, 3})
        tree = dijkstra(graph.leaving, weights, {0: 0, 3: 0}, below=below, ties=ties)
        assert tree.via.keys() == {node for node, distance in expected.items() if distance < below}
        assert [tree.distance[node] for node in tree.via] == sorted(expected[node] for node in tree.via)
        assert all(sum(weights[f] for f in graph.trace(tree, node)) == expected[node] for node in tree.via)


@pytest.mark.parametrize(("ties", "last_link"), [("first", "b-d"), ("node", "a-d"), ("fibre", "c-d")])
def test_each_rule_for_ties_takes_its_own_path(ties, last_link):
    graph = digraph_of(network_of("c>d:1 a>d:2 b>d:2 s>b:1 s>a:1 s>c:2"))
    tree = dijkstra(graph.leaving, graph.km, {graph.node_number["s"]: 0}, ties=ties)
    assert graph.fibres[tree.via[graph.node_number["d"]]].link == last_link


def test_a_search_stops_at_its_first_goal():
    graph = digraph_of(network_of("s-a a-b b-c"))
    assert list(dijkstra(graph.leaving, graph.km, {0: 0}, goals={2, 3}).via) == [0, 1, 2]


def test_a_digraph_lives_as_long_as_its_network():
    network = network_of("s-a")
    graph = weakref.ref(digraph_of(network))
    assert digraph_of(network) is graph()
    del network
    gc.collect()
    assert graph() is None
