import math
from collections import Counter
from itertools import combinations
from statistics import fmean

import networkx as nx
import pytest

from lightgrove.model import InputError
from lightgrove.model.formats import load_demands, load_network
from lightgrove.model.generators import doar_leslie, random_demands
from tests.support import lightgrove, lightgrove_json


@pytest.mark.parametrize(
    ("nodes", "links", "percent"),
    [(40, 217, 50), (50, 177, 50), (30, 60, 20), (20, 20, 0), (60, 70, 0), (3, 3, 0)],
)
def test_networks_have_the_asked_size_and_every_node_can_be_protected(nodes, links, percent):
    for seed in range(3):
        network = doar_leslie(nodes, links, percent, seed)
        assert len(network.nodes) == nodes and len({frozenset((x.a, x.b)) for x in network.links}) == links
        assert sum(link.directed for link in network.links) == links * percent // 100
        assert all(1 <= link.cost == link.km <= 100 for link in network.links)
        graph = nx.DiGraph((fibre.tail, fibre.head) for fibre in network.fibres)
        assert len(graph) == nodes and nx.edge_connectivity(graph) >= 2


def test_the_fewest_links_make_a_tree():
    assert nx.is_tree(nx.Graph((link.a, link.b) for link in doar_leslie(12, 11).links))


def test_near_nodes_are_linked_more_often():
    network = doar_leslie(150, 1500)
    distances = [math.dist(a.position, b.position) for a, b in combinations(network.nodes, 2)]
    assert fmean(link.km for link in network.links) < 0.92 * fmean(km for km in distances if km <= 100)


def test_results_depend_only_on_the_seed():
    network = doar_leslie(20, 60, 30, 5)
    assert network == doar_leslie(20, 60, 30, 5) and network.links != doar_leslie(20, 60, 30, 6).links
    demands = [random_demands(network, 9, 3, seed=seed) for seed in (1, 1, 2)]
    assert demands[0] == demands[1] != demands[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 0), "2 to 3000 nodes"),
        ((10, 8), "9 to 45 links"),
        ((10, 46), "9 to 45 links"),
        ((10, 20, math.nan), "percent"),
        ((10, 10, 50), "only 0 of 10 links"),
    ],
)
def test_impossible_networks_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        doar_leslie(*arguments)


def test_demands_cover_their_ranges_evenly():
    demands = random_demands(load_network("n6s9"), 3000, range(1, 6), (100, 103))
    for values, expected in (
        ([len(demand.destinations) for demand in demands], {1, 2, 3, 4, 5}),
        ([demand.gbps for demand in demands], {100, 101, 102, 103}),
        ([demand.source for demand in demands], set(load_network("n6s9").node_number)),
    ):
        counts = Counter(values)
        assert set(counts) == expected and max(counts.values()) < 1.3 * min(counts.values())


def test_generated_files_can_be_routed(tmp_path):
    network, demands = tmp_path / "net.yaml", tmp_path / "demands.csv"
    shape = ("--nodes", 20, "--links", 70, "--one-way", 50, "--splitter-count", 3, "--others", "doc")
    lightgrove("topology", "generate", *shape, "--converters", "-o", network)
    flags = ("demands", "generate", network, "--count", 6, "--destinations", "2-4", "--gbps", "40-100")
    listed = lightgrove_json(*flags, "-o", demands)["demands"]
    assert lightgrove(*flags).stdout == demands.read_text()
    read = load_demands(demands, load_network(network))
    assert [[*demand.destinations] for demand in read] == [demand["destinations"] for demand in listed]
    routed = lightgrove_json("route", network, "--demands", demands, "--algorithm", "msth-nadt")
    assert len(routed["sessions"]) == 6


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--destinations", 6), "1 to 5 destinations"),
        (("--destinations", "4-2"), "rising range"),
        (("--gbps", 0), "above 0"),
        (("--count", -1), "number of demands"),
    ],
)
def test_impossible_demands_are_refused(flags, message):
    assert message in lightgrove("demands", "generate", "n6s9", *flags, status=2).stderr
