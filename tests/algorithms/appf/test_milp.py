"""The APPF paper's program against brute force."""

import random
from dataclasses import replace
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import networkx as nx
import pytest

from lightgrove.algorithms import Options, Problem, admit, plan, route
from lightgrove.algorithms.appf.milp import all_demands
from lightgrove.algorithms.appf.milp.all_demands import fewest_slots
from lightgrove.algorithms.common.solver import Deadline
from lightgrove.model import Blocked, Book, Kind, Modulation, Reason, Request, Unsupported, verify
from lightgrove.model.formats import load_network
from lightgrove.model.generators import random_demands
from tests.support import network_of, random_network, random_request

TWO_WAY = "s-t s>m t>m m>n n>s n>t"


class Routing(NamedTuple):
    width: int
    primary: frozenset
    used: frozenset
    activations: frozenset  # (cut, fibre)


def routings(network, request):
    """Every primary tree with a link-disjoint backup path to each destination, in its best format."""
    graph = nx.MultiDiGraph([(fibre.tail, fibre.head, fibre, {}) for fibre in network.fibres])

    def pairs(name):
        paths = [[f for *_, f in path] for path in nx.all_simple_edge_paths(graph, request.source, name)]
        if not request.protected:
            return [(path, []) for path in paths]
        return [(p, b) for p, b in product(paths, paths) if not {f.link for f in p} & {f.link for f in b}]

    found = set()
    for choice in product(*map(pairs, request.destinations)):
        primary = frozenset(fibre for path, _ in choice for fibre in path)
        km = max(sum(fibre.km for fibre in path) for pair in choice for path in pair)
        widths = [width for each, width in request.formats(network) if not each or each.reaches(km)]
        if widths and len({fibre.head for fibre in primary}) == len(primary):
            activations = frozenset(
                (cut.link, fibre) for path, backup in choice for cut in path for fibre in backup
            )
            found.add(
                Routing(min(widths), primary, primary | {fibre for _, fibre in activations}, activations)
            )
    return found


def brute_force(network, requests):
    """For fixed routings, first fit in some order of the demands is optimal."""
    rule = requests[0].protection

    def clash(one, other):
        if rule == "dedicated":
            return bool(one.used & other.used)
        unsafe = rule == "shared" and one.activations & other.activations
        return bool(one.primary & other.used or other.primary & one.used or unsafe)

    @cache
    def slots(widths, clashes):
        def stacked(order):
            tops = {}
            for r in order:
                tops[r] = widths[r] + max((tops[q] for q in tops if clashes[r * len(widths) + q]), default=0)
            return max(tops.values())

        return min(map(stacked, permutations(range(len(widths)))))

    clash = cache(clash)
    return min(
        slots(tuple(each.width for each in choice), tuple(clash(a, b) for a in choice for b in choice))
        for choice in product(*(routings(network, request) for request in requests))
    )


def tiny_case(seed, rule):
    rng, network = random.Random(seed), random_network(seed, nodes=4, chords=1, kinds=(Kind.MC,))
    network = replace(network, modulations=(Modulation("far", 4000, 25), Modulation("near", 700, 50)))
    return network, [
        random_request(rng, network, 2, id=f"d{n}", gbps=rng.choice((50, 100, 150)), protection=rule)
        for n in range(3)
    ]


@pytest.mark.parametrize("rule", ["paper", "shared", "dedicated", "none"])
@pytest.mark.parametrize("seed", range(5))
def test_the_program_equals_brute_force(seed, rule):
    network, requests = tiny_case(seed, rule)
    plans, bound = fewest_slots(network, requests, 20, Deadline(None))
    assert max(made.slots_used for made in plans) == bound == brute_force(network, requests)
    assert verify(network, plans, separately=rule == "paper") == []


@pytest.mark.parametrize("eager_rows", [0, 10**6])
@pytest.mark.parametrize(("rule", "slots"), [("paper", 4), ("shared", 8)])
def test_the_papers_program_collides_on_a_two_way_cut_and_the_safe_one_does_not(
    rule, slots, eager_rows, monkeypatch
):
    monkeypatch.setattr(all_demands, "_EAGER_ROWS", eager_rows)
    network = network_of(TWO_WAY)
    requests = [Request("s", ("t",), id="x", protection=rule), Request("t", ("s",), id="y", protection=rule)]
    plans, bound = fewest_slots(network, requests, 20, Deadline(None))
    assert bound == slots == brute_force(network, requests)
    assert [violation.cut for violation in verify(network, plans)] == (["s-t"] if rule == "paper" else [])


def test_plan_proves_the_optimum_whether_or_not_appf_had_found_it():
    beaten = set()
    for seed in range(12):
        network, requests = tiny_case(seed, "paper")
        outcome = plan(network, requests, "appf-milp", Options(orders=1, time_limit=250))
        assert outcome.optimal and outcome.slots_used == outcome.bound == brute_force(network, requests)
        beaten.add(outcome.slots_used < plan(network, requests, "appf", Options(orders=1)).slots_used)
    assert beaten == {True, False}


def test_out_of_time_there_is_a_plan_and_a_bound_but_no_claim_of_optimality():
    network = load_network("n6s9")
    requests = [replace(r, protection="shared") for r in random_demands(network, 10, 3, (100, 200))]
    outcome = plan(network, requests, "appf-milp", Options(time_limit=1e-6))
    assert len(outcome.plans) == 10 and outcome.optimal is False and 0 < outcome.bound < outcome.slots_used


def test_an_unroutable_demand_does_not_stop_the_others():
    requests = [Request("a", (name,), id=name) for name in "bc"]
    outcome = plan(network_of("a-b a-b b-c"), requests, "appf-milp")
    assert (outcome.slots_used, outcome.optimal) == (4, True)
    assert outcome.blocked["c"].reason is Reason.NO_DISJOINT_PATH


def test_it_escapes_a_trap_that_blocks_appf():
    network, request = network_of("s-a a-b b-t a-c:5 c-t:5 s-d:5 d-b:5"), Request("s", ("t",), id="x")
    with pytest.raises(Blocked):
        route(network, request, "appf")
    assert route(network, request, "appf-milp").optimal
    assert plan(network, [request], "appf-milp").slots_used == 4


def test_one_by_one_it_keeps_to_the_slots_that_the_book_leaves():
    network = network_of(TWO_WAY, slots=8)
    book, requests = Book(network), [Request(a, (b,), id=a, protection="shared") for a, b in ("st", "ts")]
    plans = [admit(Problem(request, book), "appf-milp") for request in requests]
    assert [(made.slots_used, made.optimal) for made in plans] == [(4, True), (8, True)]
    with pytest.raises(Blocked) as error:
        admit(Problem(replace(requests[0], id="third"), book), "appf-milp")
    assert error.value.reason is Reason.NO_SPECTRUM


def test_a_program_too_large_for_memory_is_refused():
    network = load_network("usnet-short")
    with pytest.raises(Unsupported, match="constraints for 200 demands"):
        plan(network, random_demands(network, 200, 4), "appf-milp")
