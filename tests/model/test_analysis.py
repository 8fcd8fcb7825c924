"""The analysis of a topology, against cutting everything in turn."""

import math
import random
from dataclasses import replace

import networkx as nx
import pytest

from lightgrove.model import Modulation, Reason
from lightgrove.model.analysis import structure, weak_pairs
from tests.support import network_of, random_network


def thinned(seed):
    network = random_network(seed, nodes=9, chords=6, one_way=0.3, risks=2)
    links = random.Random(seed).sample(network.links, 9 + seed % 7)
    return replace(network, links=links, modulations=[Modulation("far", 900, 1), Modulation("near", 99, 2)])


def without(network, links):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(network.node_number)
    graph.add_weighted_edges_from((f.tail, f.head, f.km) for f in network.fibres if f.link not in links)
    return graph


@pytest.mark.parametrize("seed", range(25))
def test_weak_pairs(seed):
    network = thinned(seed)
    cuts = [None, *network.link_number]
    km = {cut: dict(nx.all_pairs_dijkstra_path_length(without(network, [cut]))) for cut in cuts}
    for source in network.node_number:
        found = {pair.destination: pair for pair in weak_pairs(network, source)}
        worst = {n: max(km[cut][source].get(n, math.inf) for cut in cuts) for n in network.node_number}
        assert found.keys() == {name for name in worst if worst[name] > 900}
        for name, pair in found.items():
            assert pair.km == km[pair.cut][source].get(name)
            assert (pair.km or math.inf) == worst[name]
            routeless = Reason.NO_DISJOINT_PATH if name in km[None][source] else Reason.NO_PATH
            assert pair.reason == (Reason.OUT_OF_REACH if pair.km else routeless)


@pytest.mark.parametrize("seed", range(25))
def test_structure(seed):
    network = thinned(seed)
    found = structure(network)
    assert len(found.parts) == nx.number_weakly_connected_components(without(network, ()))
    splitting = {
        cut
        for cut, links in network.cuts.items()
        # A failed node is left as a part of its own.
        if nx.number_weakly_connected_components(without(network, links))
        > len(found.parts) + cut.startswith("node:")
    }
    named = (("", found.bridges), ("node:", found.cut_nodes), ("risk:", found.risks))
    assert {prefix + name for prefix, separators in named for name, _ in separators} == splitting


def test_what_is_cut_off():
    found = structure(network_of("a-b b-c c-a c-d d-e d-e x-y x-y"))
    assert found.parts == [("a", "b", "c", "d", "e"), ("x", "y")]
    assert found.bridges == [("c-d", ("d", "e"))]
    assert found.cut_nodes == [("c", ("d", "e")), ("d", ("e",))]
