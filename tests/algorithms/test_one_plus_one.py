"""1+1 plans from every method that offers them."""

import math
import random
from contextlib import suppress
from dataclasses import replace
from statistics import fmean

import pytest

from lightgrove.algorithms import Options, Problem, admit, get_method, grove, method_names, plan, route
from lightgrove.algorithms.method import QUICK
from lightgrove.model import (
    Blocked,
    Book,
    Kind,
    Link,
    Modulation,
    Network,
    Protection,
    Reason,
    Request,
    Timing,
    Unsupported,
    predict_outages,
    verify,
)
from lightgrove.model.book import Use
from lightgrove.model.feeds import feeds_of, links_of
from lightgrove.model.formats import load_network
from lightgrove.model.generators import random_demands
from lightgrove.model.plan import lightpaths
from tests.algorithms.brute_force import cheapest_one_plus_one
from tests.algorithms.usnet_cases import FULL, one_plus_one_cases
from tests.support import network_of, random_network, random_request

MIXES = [
    (Kind.MC,),
    (Kind.DAC,),
    (Kind.DOC,),
    (Kind.MC, Kind.DAC),
    (Kind.MC, Kind.DOC),
    (Kind.DAC, Kind.DOC),
    tuple(Kind),
]
SLOW_TO_PROVE = {"c5", "c8", "c9", "c11", "c21", "c23"}


def ask(source, destinations, **fields):
    return Request(source, destinations.split(), protection="1+1", **{"id": "x", **fields})


def cost_or_inf(network, request, algorithm):
    try:
        found = route(network, request, algorithm)
    except Blocked:
        return math.inf
    assert algorithm == "grove" or found.optimal
    return found.cost(network)


def test_exact_proves_the_reference_optima():
    cases = one_plus_one_cases()
    for network, request, optimum in (
        cases if FULL else [one for one in cases[::2] if one[1].id not in SLOW_TO_PROVE]
    ):
        assert cost_or_inf(network, request, "exact") == optimum, request.id


def test_out_of_time_exact_gives_a_plan_and_claims_no_proof():
    network, request, optimum = one_plus_one_cases()[11]
    found = route(network, request, "exact", Options(time_limit=1e-6))
    assert not found.optimal
    assert found.bound <= optimum <= found.cost(network)


def test_grove_comes_close_to_them_with_one_transmitter():
    ratios = []
    for network, request, optimum in one_plus_one_cases():
        found = route(network, request)
        assert (found.transmitters, found.retunes) == (1, 0)
        ratios.append(found.cost(network) / optimum)
    assert min(ratios) >= 1
    assert fmean(ratios) < 1.005


@pytest.mark.parametrize("kinds", MIXES, ids="-".join)
def test_exact_and_grove_equal_brute_force_on_tiny_networks(kinds):
    served = 0
    for seed in range(150 if FULL else 10):
        rng = random.Random(seed)
        network = random_network(seed, rng.randint(4, 5), rng.randint(1, 3), kinds, one_way=0.3, slots=4)
        reach = rng.choice([math.inf, math.inf, 700, 1100])
        network = replace(network, modulations=(Modulation("only", min(reach, 1e6), 25),))
        request = random_request(rng, network, 3, protection="1+1", gbps=100)
        best = cheapest_one_plus_one(network, request, network.fibres, reach)
        assert cost_or_inf(network, request, "exact") == best, seed
        assert cost_or_inf(network, request, "grove") == best, seed
        served += best < math.inf
    assert served


def test_a_feed_may_go_down_a_link_and_come_back_on_it():
    network = network_of("s>a:1 a-b:1 a>c:1 s>d:1 d>b:1 d>c:1", 4, dac="a b")
    for algorithm in ("exact", "grove"):
        feeds = feeds_of(route(network, ask("s", "b c"), algorithm))
        assert max([link for link, *_ in path] for path in feeds["c"] if len(path) > 2) == [
            "s-a",
            "a-b",
            "a-b",
            "a-c",
        ]


def test_the_shortest_path_is_no_trap():
    network = network_of("s-a a-b b-t s-b:9 a-t:9")
    assert route(network, ask("s", "t"), options=QUICK).cost(network) == 20


def test_both_feeds_are_within_reach_in_the_narrowest_format_that_allows_it():
    network = network_of("s-t:500 s-a:700 a-t:700")
    assert route(network, ask("s", "t", gbps=100)).modulation == "QPSK"
    with pytest.raises(Blocked) as refusal:
        route(network_of("s-t:500 s-a:3000 a-t:3000"), ask("s", "t", gbps=100))
    assert refusal.value.reason is Reason.OUT_OF_REACH


def test_feeds_avoid_common_ducts_and_nodes_when_asked():
    links = [
        Link("s", "m", 1, id="a", risks=["duct"]),
        Link("s", "m", 1, id="b", risks=["duct"]),
        Link("s", "m", 5, id="c"),
    ]
    links += [Link("m", "t", 1, id="d"), Link("m", "t", 1, id="e"), Link("s", "t", 50, id="f")]
    network = Network.from_links(links)
    costs = [
        route(network, ask("s", "t", **flags)).cost(network)
        for flags in ({}, {"risks": True}, {"nodes": True})
    ]
    assert costs == [4, 8, 52]


def test_a_partial_plan_leaves_only_the_bridge_exposed():
    network = network_of("s-a s-b a-b a-t")
    with pytest.raises(Blocked, match="crosses link a-t"):
        route(network, ask("s", "a t"))
    found = route(network, ask("s", "a t", partial=True))
    # Feeds cannot merge, so the bridge carries both, on two channels.
    assert (found.exposed, found.transmitters) == ({"a-t": ("t",)}, 2)
    with pytest.raises(Blocked) as refusal:
        route(network, ask("s", "a t", partial=True, retune=False))
    assert refusal.value.reason is Reason.TRANSCEIVER_LIMIT
    converting = route(network_of("s-a s-b a-b a-t", converters="a"), ask("s", "a t", partial=True))
    assert (converting.exposed, converting.transmitters) == ({"a-t": ("t",)}, 1)


def test_more_transmitters_are_taken_only_rather_than_block():
    ring = network_of("s-a a-b b-s", doc="a b")
    found = route(ring, ask("s", "a b"))
    assert (found.transmitters, found.retunes) == (2, 0)
    with pytest.raises(Blocked) as refusal:
        route(ring, ask("s", "a b", max_transmitters=1))
    assert refusal.value.reason is Reason.TRANSCEIVER_LIMIT


def test_a_receiver_retunes_as_the_last_resort_and_that_counts_in_its_outage():
    network = replace(network_of("s-t s-t", 8), timing=Timing(detect_ms=3, select_ms=10, retune_ms=2000))
    book = Book(network)
    taken = {
        network.fibre_from["s-t", "s"].number: Use(0x0F),
        network.fibre_from["s-t#2", "s"].number: Use(0xF0),
    }
    book.enter(("other", ""), taken)
    for limit in ({"max_outage_ms": 50}, {"max_outage_ms": 50, "retune": True}):
        with pytest.raises(Blocked):
            admit(Problem(ask("s", "t", **limit), book))
    found = admit(Problem(ask("s", "t"), book))
    assert (found.retunes, [outage.ms for outage in predict_outages(network, found)]) == (1, [2003])


@pytest.mark.parametrize("seed", range(40 if FULL else 3))
def test_on_a_loaded_network_grove_serves_whatever_exact_can(seed):
    rng, network = random.Random(seed), random_network(seed, 7, 6, converters=0.2, one_way=0.2, slots=12)
    book, plans = Book(network), []
    for number in range(14):
        protection = rng.choice(["1+1", "1+1", "shared", "dedicated"])
        problem = Problem(random_request(rng, network, 3, id=str(number), protection=protection), book)
        try:
            plans.append(admit(problem))
        except Blocked:
            if protection == "1+1":
                with pytest.raises(Blocked):
                    admit(problem, "exact")
    assert any(each.request.one_plus_one for each in plans)
    assert not verify(network, plans)


def test_the_papers_methods_give_two_feeds_or_say_why_not():
    usnet, offered = load_network("usnet"), set()
    for name in set(method_names()) - {"grove", "exact"}:
        if Protection.ONE_PLUS_ONE not in get_method(name).protections:
            with pytest.raises(Unsupported, match=r"not two disjoint feeds.*grove does"):
                route(usnet, ask("1", "8 14"), name)
            continue
        offered.add(name.split("-")[1])
        for request in random_demands(usnet, 3, 4, seed=1):
            with suppress(Blocked):
                dedicated = route(usnet, request, name)
                found = route(usnet, replace(request, protection="1+1"), name)
                assert (found.working, found.route_cost) == (dedicated.working, dedicated.route_cost)
                offered.add("served")
    assert offered == {"adt", "nadt", "ldt", "nldt", "served"}


def test_arc_disjoint_trees_that_share_a_link_on_the_way_to_a_receiver_are_refused():
    network = network_of("s-a a-b b-t s-b:9 a-t:9")
    assert route(network, replace(ask("s", "t"), protection="dedicated"), "msh-adt")
    with pytest.raises(Blocked, match="both trees reach destination t over link a-b"):
        route(network, ask("s", "t"), "msh-adt")


def test_a_join_keeps_the_feeds_that_are_lit():
    network = load_network("cost239")
    before = route(network, ask("1", "6 9"))
    after = grove.join(Problem(ask("1", "6 9 11 4"), Book(network)), before)
    assert not verify(network, [after])
    assert feeds_of(before).items() <= feeds_of(after).items()
    lost = min(links_of(feeds_of(before)["6"][1]) - {hop.link for hop in before.working})
    again = grove.reprotect(Problem(before.request, Book(network), avoid=frozenset({lost})), before)
    assert not verify(network, [again])
    assert lightpaths(again.working) == lightpaths(before.working)
    assert lost not in {link for link, _, _ in again.channels()}


@pytest.mark.parametrize("protections", [("1+1",), ("1+1", "shared", "dedicated")])
def test_planning_together_saves_slots_with_other_protections_or_without(protections):
    network = load_network("cost239")
    drawn = random_demands(network, 12, range(2, 5), range(100, 201), seed=3)
    requests = [replace(one, protection=protections[n % len(protections)]) for n, one in enumerate(drawn)]
    quick, searched = (plan(network, requests, options=Options(iterations=moves)) for moves in (0, 400))
    assert not searched.blocked
    assert searched.bound <= searched.slots_used < quick.slots_used


@pytest.mark.parametrize("algorithm", ["grove", "dsh"])
def test_a_refusal_as_too_slow_suggests_it_only_where_it_would_do(algorithm):
    ring = replace(network_of("s-a:4000 a-t:4000 s-t:4000"), timing=Timing(detect_ms=3, select_ms=10))

    def refusal(limit):
        request = Request("s", ["t"], id="x", max_outage_ms=limit)
        with pytest.raises(Blocked) as caught:
            route(ring, request, algorithm)
        assert str(plan(ring, [request], algorithm, QUICK).blocked["x"]).endswith(caught.value.detail[-20:])
        return caught.value.detail

    assert refusal(13).endswith("1+1 protection would keep it, at 13 ms")
    assert route(ring, ask("s", "t", max_outage_ms=13))
    assert "1+1" not in refusal(12.9)
    with pytest.raises(Blocked, match=r"TOO_SLOW.*13.0 ms.*the limit is 12.9"):
        route(ring, ask("s", "t", max_outage_ms=12.9))
