"""Protection by disjoint trees. Every plan here has passed the verifier, which `route` and `admit` call."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from lightgrove.algorithms import Options, Problem, admit, get_method, route
from lightgrove.algorithms.nadt.protection import METHODS
from lightgrove.model import Blocked, Book, Kind, Link, Reason, Request, verify
from lightgrove.model.formats import demands_csv, load_network
from lightgrove.model.generators import doar_leslie, random_demands
from tests.algorithms.nadt.literal_nadt import Paper
from tests.support import lightgrove_json, network_of, random_network, random_request

TREES = ("mus", "msh", "msth")
PROTECTED = [method.name for method in METHODS]
ALL = ["mph", *TREES, *PROTECTED]

TRAPS = {
    "the tree takes every fibre out of the source": ("s-a:1 s-b:2 a-b:5", "a b", {}),
    "the shortest path leaves no second": ("s>a a>b b>t s>b:5 a>t:5", "t", {"doc": "a b t"}),
    "a splitter's branches take both fibres into a region": (
        "s-m s-n:9 n-m:9 m>a:1 m>b:2 a-b:5",
        "a b",
        {"doc": "a b n", "converters": "m"},
    ),
    "drop and continue takes both fibres of a ring": ("s-a:1 a-b:1 b-c:9 c-s:1", "a b c", {"dac": "a b c"}),
}


@pytest.mark.parametrize("tree", TREES)
@pytest.mark.parametrize("trap", TRAPS)
def test_adt_is_trapped_where_nadt_succeeds(trap, tree):
    links, destinations, kinds = TRAPS[trap]
    network, request = network_of(links, **kinds), Request("s", destinations.split())
    with pytest.raises(Blocked, match="NO_DISJOINT_PATH"):
        route(network, request, f"{tree}-adt")
    plan = route(network, request, f"{tree}-nadt")
    assert set(plan.cuts) == {hop.link for hop in plan.working}


@pytest.mark.parametrize("tree", TREES)
def test_ldt_is_trapped_where_nldt_and_adt_succeed(tree):
    network, request = network_of("s-a a-b b-t s-b:5 a-t:5"), Request("s", ["t"])
    with pytest.raises(Blocked, match=r"NO_DISJOINT_PATH.*destination t"):
        route(network, request, f"{tree}-ldt")
    assert route(network, request, f"{tree}-nldt").route_cost == 12
    assert route(network, request, f"{tree}-adt").route_cost == 14


def test_every_method_agrees_with_a_literal_reading_of_the_paper():
    seen = Counter()
    for seed in range(30):
        rng = random.Random(seed)
        network = doar_leslie(12, 24, 25, seed)
        # Costs this varied leave no ties for the two readings to break differently.
        links = [Link(x.a, x.b, rng.randrange(10**7, 10**9), directed=x.directed) for x in network.links]
        network = replace(network, links=links)
        network = network.with_splitters(network.highest_degree(rng.choice([1, 3, 10])), Kind.DOC)
        network, request = network.with_converters(), random_request(rng, network, 5)
        for name in ALL:
            paper = Paper(network, request)
            try:
                ours = route(network, replace(request, protection=get_method(name).protections[0]), name)
            except Blocked:
                ours = None
            assert (ours and ours.route_cost) == paper.route_cost(name), (seed, name)
            seen["routed" if ours else "blocked"] += 1
            seen["restarted"] += bool(ours and paper.restarts)
    assert min(seen["routed"], seen["blocked"], seen["restarted"]) >= 20, seen


def test_a_cut_of_both_trees_has_a_state_on_their_channels_at_doc_nodes():
    network = network_of("s-a a-b b-t s-b:5 a-t:5", doc="a b t")
    plan = route(network, Request("s", ["t"]), "mus-adt")
    assert "a-b" not in {hop.link for hop in plan.cuts["a-b"]}
    assert plan.cost(network) <= plan.route_cost


@pytest.mark.parametrize("tree", TREES)
def test_nadt_escapes_a_trap_that_only_the_spectrum_sets(tree):
    # The fibres that the shortest path leaves do form a path, but have no channel in common.
    network = network_of("s>a a>b b>t s>b:5 a>t:5 b>a:9", slots=8)
    book = Book(network)
    for name, source, target in (("1", "b", "a"), ("2", "a", "t"), ("3", "a", "t")):
        others = frozenset(link.id for link in network.links) - {f"{source}-{target}"}
        admit(Problem(Request(source, [target], id=name, protection="none"), book, avoid=others), "mph")
    book.remove("2")
    with pytest.raises(Blocked):
        admit(Problem(Request("s", ["t"]), book), f"{tree}-adt")
    assert admit(Problem(Request("s", ["t"]), book), f"{tree}-nadt").route_cost == 12


def test_the_format_must_reach_in_every_state():
    network = network_of("s-t:500 s-a:700 a-t:700")
    assert route(network, Request("s", ["t"], 75, protection="none"), "msh-nadt").modulation == "8QAM"
    plan = route(network, Request("s", ["t"], 75), "msh-nadt")
    assert (plan.modulation, plan.width) == ("QPSK", 3)
    with pytest.raises(Blocked, match="OUT_OF_REACH"):
        route(network_of("s-t:500 s-a:2100 a-t:2100"), Request("s", ["t"], 75), "msh-nadt")


@pytest.mark.parametrize("name", PROTECTED)
def test_sessions_share_spare_only_if_they_ask_to_and_no_cut_affects_both(name):
    network = network_of("a-b c-d a>x c>x x>y y>b y>d", slots=4)

    def both(protection):
        book = Book(network)
        requests = [Request(s, [t], id=s, protection=protection) for s, t in ("ab", "cd")]
        return [admit(Problem(request, book), name) for request in requests]

    assert not verify(network, both("shared"))
    with pytest.raises(Blocked, match="NO_SPECTRUM"):
        both("dedicated")
    book = Book(network := network_of("a-b a>x b>x x>y y>b y>a", slots=4))
    admit(Problem(Request("a", ["b"], id="there", protection="shared"), book), name)
    with pytest.raises(Blocked):
        admit(Problem(Request("b", ["a"], id="back", protection="shared"), book), name)


def test_any_node_mix_under_load_gives_plans_that_never_collide():
    seen = Counter()
    for seed in range(120):
        rng = random.Random(seed)
        kinds = rng.choice([tuple(Kind), (Kind.DOC,), (Kind.DAC,), (Kind.MC,), (Kind.MC, Kind.DOC)])
        network = random_network(
            seed, 9, 8, kinds, rng.choice([0, 0.3, 1]), 0.4, slots=rng.choice([4, 12, 40])
        )
        if seed % 3 == 0:
            links = [
                Link(x.a, x.b, rng.choice([0, x.km]), rng.choice([0, 0, 2.5]), x.id, x.directed)
                for x in network.links
            ]
            network = replace(network, links=links)
        book, plans = Book(network), []
        for number in range(12):
            name = rng.choice(ALL)
            protection, gbps = rng.choice(get_method(name).protections), rng.choice([None, 20, 60])
            request = random_request(rng, network, 5, id=str(number), gbps=gbps, protection=protection)
            avoid = frozenset(rng.sample(list(network.link_number), rng.randint(0, 1)))
            try:
                plans.append(admit(Problem(request, book, avoid=avoid), name))
                seen[name] += 1
            except Blocked as blocked:
                seen[blocked.reason] += 1
        assert not verify(network, plans), seed
    assert min(seen[key] for key in (*ALL, Reason.NO_SPECTRUM)) >= 30, seen


def test_at_its_time_limit_msth_keeps_the_first_pair_or_says_why_it_has_none():
    network, no_time = load_network("usnet"), Options(time_limit=1e-9)
    requests = random_demands(network, 5, 8)
    first_pairs = [route(network, request, "msth-nadt", no_time).route_cost for request in requests]
    assert sum(first_pairs) > sum(route(network, request, "msth-nadt").route_cost for request in requests)
    with pytest.raises(Blocked, match="TIME_LIMIT"):
        route(network_of("s-a:1 s-b:2 a-b:5"), Request("s", ["a", "b"]), "msth-adt", no_time)


def test_a_drill_on_doc_nodes_leaves_no_receiver_dark(tmp_path):
    demands = tmp_path / "demands.csv"
    demands.write_text(demands_csv(random_demands(load_network("usnet"), 8, (2, 6), seed=1)))
    nodes = ("--splitter-count", 5, "--others", "doc", "--converters")
    drill = lightgrove_json("drill", "usnet", "--demands", demands, *nodes, "--algorithm", "msh-nadt")
    assert (drill["admitted"], drill["blocked"], drill["misconnections"]) == (8, 0, 0)
    assert len(drill["cuts"]) == 43 and sum(cut["receivers_hit"] for cut in drill["cuts"]) > 50
    assert not any(cut["receivers_dark"] for cut in drill["cuts"])
