"""grove takes as few regenerators as it can, and a refusal says where one would help."""

import random
import re
from dataclasses import replace
from itertools import combinations, pairwise

import networkx as nx
import pytest

from lightgrove.algorithms import Options, plan, route, routing_notes
from lightgrove.algorithms.method import QUICK
from lightgrove.model import Blocked, Modulation, Request, verify
from lightgrove.model.formats import load_network
from tests.algorithms.usnet_cases import FULL
from tests.emulator.test_agreement import emulator_accepts
from tests.support import network_of, noisy, random_network, random_request

USNET = load_network("usnet")
ONE_FORMAT = [Modulation("far", 1000, 50)]


def regenerating(found):
    return {(hop.tail, hop.head) for _, state in found.states() for hop in state if hop.regenerated}


def test_one_regenerator_ahead_of_a_split_serves_every_branch():
    network = replace(network_of("s-r:500 r-h:300 h-a:400 h-b:400 h-c:400"), modulations=ONE_FORMAT)
    found = route(network.with_regenerators("rh"), Request("s", ["a", "b", "c"], 100, protection="none"))
    assert regenerating(found) == {("r", "h")} and found.regenerators == 1


def test_any_detour_is_better_than_a_regenerator():
    network = replace(network_of("s-r:600 r-d:600 s-d:990"), modulations=ONE_FORMAT).with_regenerators("r")
    network = replace(
        network, links=[replace(link, cost=40 if link.km == 990 else 1) for link in network.links]
    )
    assert route(network, Request("s", ["d"], 100, protection="none")).regenerators == 0
    assert regenerating(route(network, Request("s", ["d"], 100))) == {("r", "d")}


def test_a_wider_format_is_better_than_a_regenerator():
    found = route(
        network_of("s-r:900 r-d:900").with_regenerators("r"), Request("s", ["d"], 100, protection="none")
    )
    assert (found.modulation, found.regenerators) == ("QPSK", 0)


@pytest.mark.parametrize("protection", ["dedicated", "shared", "1+1"])
def test_noise_starts_again_and_the_verifier_and_the_switch_know_who_can_regenerate(protection):
    ring = noisy(network_of("s-d s-m m-d"), 14)
    found = route(ring.with_regenerators("m"), Request("s", ["d"], 100, "x", protection))
    assert regenerating(found) == {("m", "d")} and emulator_accepts(ring.with_regenerators("m"), found)
    assert "m, which has no regenerator" in verify(ring, [found])[0].detail and not emulator_accepts(
        ring, found
    )
    worse = noisy(ring, 14, s_m=11.5).with_regenerators("m")
    assert "the regenerator at m has a GSNR of 11.4" in verify(worse, [found])[0].detail
    assert not emulator_accepts(worse, found)


def fewest_on_any_path(network, source, destination):
    """One less than the hops between sites that are within reach of each other."""
    graph = nx.MultiGraph([(link.a, link.b, {"km": link.km}) for link in network.links])
    km = dict(nx.all_pairs_dijkstra_path_length(graph, weight="km"))
    stops = {source, destination, *network.regenerators}
    within = nx.Graph([(a, b) for a, b in combinations(stops, 2) if km[a][b] <= 600])
    within.add_nodes_from(stops)
    return (
        nx.shortest_path_length(within, source, destination) - 1
        if nx.has_path(within, source, destination)
        else None
    )


def test_one_receiver_gets_the_fewest_that_any_path_needs():
    counts = set()
    for seed in range(3000 if FULL else 80):
        rng = random.Random(seed)
        network = replace(random_network(seed, 14, 4), modulations=[Modulation("far", 600, 50)])
        network = network.with_regenerators(rng.sample(list(network.node_number), 8))
        request = random_request(rng, network, 1, gbps=100, protection="none")
        try:
            count = route(network, request).regenerators
        except Blocked:
            count = None
        assert count == fewest_on_any_path(network, request.source, *request.destinations), seed
        counts.add(count)
    assert counts >= {None, 0, 1, 2}


@pytest.mark.parametrize("protection", ["none", "shared"])
def test_the_sites_that_a_refusal_suggests_do_help(protection):
    rng, helped = random.Random(1), 0
    for _ in range(400 if FULL else 25):
        request = random_request(rng, USNET, 1, gbps=100, protection=protection)
        try:
            route(USNET, request, options=QUICK)
        except Blocked as blocked:
            sites = re.findall(r"\d+", re.search(r"regenerators? at (.+) would help$", blocked.detail)[1])
            helped += route(USNET.with_regenerators(sites), request).regenerators > 0
    assert helped >= 3


def test_with_eight_sites_every_pair_on_usnet_is_protected():
    network = USNET.with_regenerators(USNET.highest_degree(8))
    plans = [
        route(network, Request(a, [b], 100), options=QUICK) for a, b in combinations(network.node_number, 2)
    ]
    assert verify(network, plans, separately=True) == [] and not any(one.exposed for one in plans)
    assert sum(one.regenerators > 0 for one in plans) == 110  # the pairs that are out of reach without them


def test_the_planner_adds_none():
    network = USNET.with_regenerators(USNET.highest_degree(8))
    requests = [Request(a, [b], 100, a) for a, b in pairwise(["1", "24", "2", "19", "5", "22", "21"])]
    first, improved = (plan(network, requests, options=Options(iterations=count)) for count in (0, 500))
    assert 0 < sum(one.regenerators for one in improved.plans) <= sum(one.regenerators for one in first.plans)
    assert not improved.blocked and improved.slots_used <= first.slots_used


def test_another_method_says_that_it_does_not_use_them():
    network, request = USNET.with_regenerators(["9"]), Request("1", ["8", "14"], 100)
    assert any("appf does not use them" in note for note in routing_notes("appf", network, [request]))
    with pytest.raises(Blocked, match="appf does not use regenerators, and grove does"):
        route(network, request, "appf")
