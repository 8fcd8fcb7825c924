"""DSH and the path-pair baseline, on networks small enough to follow by hand and on USNET."""

import math
import random
from itertools import combinations

import networkx as nx
import pytest

from lightgrove.algorithms import Problem, route
from lightgrove.algorithms.common.first_fit import realise_in
from lightgrove.algorithms.common.paths import disjoint_pair
from lightgrove.algorithms.common.windows import windows
from lightgrove.algorithms.dsh.heuristic import dsh_subgraph
from lightgrove.model import Blocked, Book, Kind, Reason, Request
from lightgrove.model.formats import load_network
from lightgrove.model.plan import lightpaths
from tests.algorithms.brute_force import trails
from tests.algorithms.usnet_cases import usnet_cases
from tests.support import network_of, random_network, random_request

# The shortest path s-a-b-d leaves no second one.
TRAP = "s>a a>b b>d s>b:5 a>d:5"


def subgraph_fibres(network, *destinations, **options):
    """The fibres of the paper's subgraph in the order of their adding, or the destination that it failed to serve."""
    problem = Problem(Request("s", destinations), Book(network))
    found = dsh_subgraph(problem, next(windows(problem)), **options)
    return found if isinstance(found, str) else [fibre.tail + fibre.head for fibre in found.fibres]


def test_the_closest_path_comes_first_whether_primary_or_secondary():
    network = network_of("s-a:1 s-x:1 x-a:1 a-b:3 s-b:9")
    assert subgraph_fibres(network, "b", "a") == ["sa", "sx", "xa", "ab", "sb"]


def test_a_path_starts_at_a_splitter_but_not_at_a_dac_node_that_already_continues():
    links = "s-v:2 v>a:1 v-b:2 s-b:5 a-b:9"
    request = Request("s", ("a", "b"), protection="none")
    assert route(network_of(links, dac="a b"), request, "dsh").route_cost == 2 + 1 + 2
    assert route(network_of(links, dac="a b v"), request, "dsh").route_cost == 2 + 1 + 5


def test_a_secondary_path_does_not_start_behind_an_unprotected_link_of_its_primary():
    # v is on the primary path to a, and b hangs from v: both are excluded, though each is 1 km from a.
    assert subgraph_fibres(network_of("s-v v-a v-b v-a b-a:2 s-a:20"), "a", "b")[:4] == [
        "sv",
        "va",
        "vb",
        "sa",
    ]


def test_the_excluded_set_ends_at_a_node_that_has_two_paths():
    network = network_of("s-v s-x x-v v-d:3 v-y:2 y-d:2 s-d:20")
    assert subgraph_fibres(network, "v", "d") == ["sv", "sx", "xv", "vd", "vy", "yd"]


def test_outdegree_counts_by_input_since_by_node_not_even_a_ring_is_protected():
    ring = network_of("s-a:1 a-b:2 b-c:3 c-s:9", dac="a b c")
    assert subgraph_fibres(ring, "a", "b", "c") == ["sa", "ab", "bc", "sc", "cb", "ba"]
    assert subgraph_fibres(ring, "a", "b", "c", per_node=True) == "a"


def test_dsh_fails_on_a_trap_topology_and_says_that_another_method_may_not():
    with pytest.raises(Blocked, match=r"destination d.*another algorithm may succeed") as blocked:
        route(network_of(TRAP), Request("s", ("d",)), "dsh")
    assert blocked.value.reason is Reason.NO_DISJOINT_PATH


def test_a_dsh_subgraph_satisfies_the_papers_program():
    served = 0
    for seed in range(150):
        network = random_network(seed, nodes=10, kinds=(Kind.MC, Kind.DAC, Kind.DAC), one_way=0.3)
        problem = Problem(request := random_request(random.Random(seed), network, 6), Book(network))
        if isinstance(found := dsh_subgraph(problem, next(windows(problem))), str):
            continue
        served += 1
        assert len(set(found.fibres)) == len(found.fibres)
        for cut in network.link_number:
            graph = nx.DiGraph((f.tail, f.head) for f in found.fibres if f.link != cut)
            assert nx.descendants(graph, request.source) >= set(request.destinations), (seed, cut)
        for node in network.nodes:
            if node.kind is Kind.DAC and node.name != request.source:
                assert sum((f.head == node.name) - (f.tail == node.name) for f in found.fibres) >= 0, seed
    assert served > 140


def test_two_disjoint_paths_to_each_destination_are_not_always_a_switch_state():
    network = load_network("usnet").with_splitters(["6", "7", "9", "11"])
    problem = Problem(Request("6", ("2", "22", "13", "24", "19", "10")), Book(network))
    window = next(windows(problem))
    subgraph = dsh_subgraph(problem, window)
    assert realise_in(problem, window, subgraph, extra_starts=0) is None
    plan = route(network, problem.request, "dsh")
    assert len(plan.channels() - {(fibre.link, fibre.tail, 0) for fibre in subgraph.fibres}) == 1


def test_dsh_serves_every_reference_request_at_a_known_cost_above_the_papers_program():
    cases = usnet_cases()
    costs = [route(case.network, case.request, "dsh").route_cost for case in cases]
    assert all(cost >= case.paper_ilp for cost, case in zip(costs, cases, strict=True))
    # 8.2% above the program: more than the paper's 6.1% and 7.8%, which are means of 2000 requests each.
    assert (len(cases), sum(costs), sum(case.paper_ilp for case in cases)) == (24, 583_300, 539_100)


@pytest.mark.parametrize("links", [TRAP, TRAP.replace(">", "-")])
def test_opp_sdp_solves_a_trap_topology(links):
    plan = route(network_of(links, dac="a b d"), Request("s", ("d",)), "opp-sdp")
    assert plan.route_cost == 12
    assert {link for link, _, _ in plan.channels()} == {"s-a", "a-d", "s-b", "b-d"}


def test_opp_sdp_pays_once_for_a_fibre():
    # Alone, b would take s-b and s-a-b. After a, the path by x costs nothing.
    network = network_of("s-a:2 s-x:2 x-a:2 x-b:3 a-b:1 s-b:4")
    assert route(network, Request("s", ("a", "b")), "opp-sdp").route_cost == 6 + 1 + 3
    assert route(network, Request("s", ("b",)), "opp-sdp").route_cost == 7


def test_opp_sdp_gets_extra_hops_where_it_assumed_that_a_dac_node_splits():
    network = network_of("s-v v-a v-b", dac="v a b")
    plan = route(network, Request("s", ("a", "b"), protection="none"), "opp-sdp")
    assert (plan.route_cost, plan.cost(network)) == (3, 4)
    assert sorted(map(len, lightpaths(plan.working).values())) == [2, 4]


def test_the_disjoint_pair_is_the_cheapest_of_all():
    for seed in range(60):
        network = random_network(seed, nodes=5, chords=2, one_way=0.5)
        rng = random.Random(seed)
        weights = {fibre: rng.choice([0, 1, 2, 9]) for fibre in network.fibres if rng.random() < 0.85}
        paths = [trail for trail in trails("n0", weights, math.inf) if trail[-1].head == "n2"]
        costs = [
            sum(map(weights.get, one + other))
            for one, other in combinations(paths, 2)
            if {fibre.link for fibre in one}.isdisjoint(fibre.link for fibre in other)
        ]
        pair = disjoint_pair(network, "n0", "n2", [weights.get(fibre, math.inf) for fibre in network.fibres])
        assert (pair and sum(map(weights.get, pair[0] + pair[1]))) == min(costs, default=None), seed
        if pair:
            assert set(pair) <= set(paths)
            assert {fibre.link for fibre in pair[0]}.isdisjoint(fibre.link for fibre in pair[1])
