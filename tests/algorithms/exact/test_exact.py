"""The two programs against brute force and published optima. LIGHTGROVE_FULL=1 runs every instance."""

import csv
import math
import random
from itertools import combinations, count
from types import SimpleNamespace

import pytest

from lightgrove.algorithms import Options, Problem, admit, route
from lightgrove.algorithms.admission import solve
from lightgrove.algorithms.common import solver
from lightgrove.algorithms.exact import program as exact
from lightgrove.model import Blocked, Book, InputError, Kind, Reason, Request, Unsupported
from lightgrove.model.book import Use
from lightgrove.model.formats import load_network, load_steiner
from lightgrove.model.plan import lightpaths
from tests.algorithms.brute_force import cheapest
from tests.algorithms.usnet_cases import FULL, usnet_cases
from tests.support import SHARED, needs_shared, network_of, random_network, random_request

pytestmark = [pytest.mark.timeout(3600)] if FULL else []
MIXES = [mix for size in (1, 2, 3) for mix in combinations(Kind, size)]


def optimum(problem):
    try:
        plan, _ = solve(problem, "exact")
    except Blocked:
        return math.inf
    assert plan.optimal and plan.bound == plan.route_cost == plan.cost(problem.network)
    assert len({slot for _, _, slot in plan.channels()}) == 1
    return plan.route_cost


@pytest.mark.parametrize("number", range(24) if FULL else range(0, 24, 3))
def test_dsh_ilp_finds_the_optimum_of_the_papers_program(number):
    network, request, paper_ilp, _ = usnet_cases()[number]
    plan = route(network, request, "dsh-ilp")
    assert (plan.route_cost, plan.optimal, plan.bound) == (paper_ilp, True, paper_ilp)
    assert plan.cost(network) <= paper_ilp and plan.slots_used == 4, "the realiser added hops"


@pytest.mark.parametrize("number", range(24) if FULL else (0, 3, 13, 14, 18, 21))
def test_exact_finds_the_true_optimum_on_usnet(number):
    network, request, _, best = usnet_cases()[number]
    assert optimum(Problem(request, Book(network))) == best


@needs_shared
@pytest.mark.parametrize("number", range(1, 19) if FULL else (1, 2, 4, 7))
def test_exact_finds_the_steinlib_optimum(number):
    name = f"b{number:02}.stp"
    with (SHARED / "steiner" / "optima.csv").open() as file:
        best = next(int(row["optimum"]) for row in csv.DictReader(file) if row["file"] == name)
    network, (source, *others) = load_steiner(SHARED / "steiner" / name)
    assert optimum(Problem(Request(source, others, protection="none"), Book(network))) == best


@pytest.mark.parametrize("kinds", MIXES, ids=lambda mix: "+".join(mix))
def test_exact_equals_brute_force(kinds):
    served = 0
    for seed in range(100 if FULL else 12):
        network = random_network(seed, nodes=5, chords=2, kinds=kinds, one_way=0.3)
        for protection in ("none", "dedicated"):
            problem = Problem(
                random_request(random.Random(seed), network, protection=protection), Book(network)
            )
            best = cheapest(problem)
            assert optimum(problem) == best, (seed, protection)
            served += best < math.inf
    assert served >= 12


def test_exact_equals_brute_force_over_windows_formats_and_shared_spare():
    shared = 0
    for seed in range(100 if FULL else 12):
        rng = random.Random(seed)
        network = random_network(seed, nodes=4, chords=2, slots=6)
        book = Book(network)
        for number in range(5):
            protection = rng.choice(["shared", "shared", "dedicated", "none"])
            request = random_request(rng, network, 2, id=str(number), gbps=30, protection=protection)
            problem = Problem(request, book)
            best = min(
                cheapest(problem, slot, width, modulation.reach_km)
                for modulation, width in request.formats(network)
                for slot in range(7 - width)
            )
            assert optimum(problem) == best, (seed, number)
            if best < math.inf:
                before = list(book.shared)
                admit(problem, "exact")
                shared += any(use.shared & before[f] for f, use in book.entries[request.id, ""].items())
    assert shared


def test_exact_equals_brute_force_where_reach_binds():
    bound_by_reach = 0
    for seed in range(400 if FULL else 25):
        network = random_network(seed, nodes=5, chords=2, kinds=(Kind.DAC, Kind.DAC, *Kind), slots=1)
        protection = ("none", "dedicated")[seed % 2]
        request = random_request(random.Random(seed), network, gbps=37.5, protection=protection)
        problem = Problem(request, Book(network))
        best = cheapest(problem, width=1, reach=1000)
        assert optimum(problem) == best, seed
        bound_by_reach += best > cheapest(problem, width=1)
    assert bound_by_reach


def test_reach_counts_the_detour_that_a_node_without_a_splitter_forces():
    # a and b are each 700 km away on lit fibres, but the one trail through both is 1300 km long.
    network = network_of("s-v:400 v-a:300 v-b:300 s-b:990", slots=1, dac="v a b")
    request = Request("s", ("a", "b"), gbps=37.5, protection="none")
    assert route(network, Request("s", ("a", "b"), protection="none", gbps=12.5), "exact").route_cost == 1300
    assert route(network, request, "exact").route_cost == 1690


def test_the_program_supplies_the_states_that_the_search_gives_up_on(monkeypatch):
    monkeypatch.setattr(exact.Realiser.find, "__defaults__", (None, 0))
    network = network_of("s-a:2 a-b:3 b-c:4 c-s:5 a-c:9 s-b:9", dac="a", doc="b")
    problem = Problem(Request("s", ("a", "b", "c")), Book(network))
    assert optimum(problem) == cheapest(problem)


@pytest.mark.parametrize("algorithm", ["exact", "dsh-ilp"])
def test_a_cheaper_window_higher_up_wins_and_ties_go_to_the_lowest(algorithm):
    network = network_of("s-d s-a a-d s-b:5 b-d:5")
    book = Book(network)
    book.enter(("other", ""), {network.fibre_from["s-a", "s"].number: Use(0b111111)})
    book.enter(("idle", ""), {network.fibre_from["s-b", "s"].number: Use(0b1111 << 6)})
    plan = admit(Problem(Request("s", ("d",)), book), algorithm)
    assert (plan.route_cost, plan.optimal, plan.slots_used) == (3, True, 10)


@pytest.mark.parametrize("algorithm", ["exact", "dsh-ilp"])
def test_out_of_time_the_plan_comes_with_a_true_bound(algorithm):
    usnet = load_network("usnet")
    network, request = usnet.with_splitters(["6", "7", "9", "11"]), Request("11", ("5", "13", "21"))
    best = route(network, request, algorithm).route_cost
    plan = route(network, request, algorithm, Options(time_limit=1e-9))
    assert plan.optimal is False
    assert 0 < plan.bound <= best < plan.route_cost


@pytest.mark.parametrize("algorithm", ["exact", "dsh-ilp"])
def test_whenever_time_runs_out_optimal_and_bound_are_true(algorithm, monkeypatch):
    network = load_network("nsfnet").with_splitters([])
    source, *others = network.node_number
    request = Request(source, others[1::4])
    best = route(network, request, algorithm).route_cost
    # A clock that gains an hour whenever it is read ends the search at each of its steps in turn,
    # and leaves the solver of that step a few milliseconds.
    for hours in range(200):
        monkeypatch.setattr(solver, "time", SimpleNamespace(monotonic=count(0, 3600).__next__))
        plan = route(network, request, algorithm, Options(time_limit=3600 * hours + 0.005))
        assert plan.bound <= best <= plan.route_cost
        assert plan.optimal == (plan.bound == plan.route_cost)
        if plan.optimal:
            break
    assert plan.optimal and hours > 1


def test_out_of_time_without_a_plan_is_a_reason_of_its_own():
    trap = network_of("s>a a>b b>d s>b:5 a>d:5")
    with pytest.raises(Blocked) as blocked:
        route(trap, Request("s", ("d",)), "dsh-ilp", Options(time_limit=1e-9))
    assert blocked.value.reason is Reason.TIME_LIMIT
    assert route(trap, Request("s", ("d",)), "dsh-ilp").route_cost == 12


def test_exact_says_when_one_channel_cannot_do():
    network = network_of("s-a a-b", doc="a b")
    with pytest.raises(Blocked, match="no single channel serves all of a, b"):
        route(network, Request("s", ("a", "b"), protection="none"), "exact")


def test_light_turns_back_at_a_splitter_to_serve_a_doc_node():
    plan = route(network_of("s-a a-m m-b", doc="a b"), Request("s", ("a", "b"), protection="none"), "exact")
    assert [tail for _, tail, *_ in lightpaths(plan.working)["a"]] == ["s", "a", "m"]


@pytest.mark.parametrize("algorithm", ["dsh", "dsh-ilp", "opp-sdp"])
def test_methods_without_doc_nodes_name_one_that_has_them(algorithm):
    with pytest.raises(Unsupported, match=r"doc nodes such as a; grove"):
        route(network_of("s-a a-b b-s", doc="a"), Request("s", ("b",)), algorithm)


@pytest.mark.parametrize("algorithm", ["exact", "dsh-ilp"])
def test_another_solver_by_name(algorithm):
    network, request = network_of("s>a a>b b>d s>b:5 a>d:5", dac="a b"), Request("s", ("d",))
    with pytest.raises(InputError, match="did you mean 'HiGHS'"):
        route(network, request, algorithm, Options(solver="higs"))
    try:
        solver.solver_name("cbc")
    except InputError as error:
        pytest.skip(str(error))
    plan = route(network, request, algorithm, Options(solver="cbc"))
    assert (plan.route_cost, plan.optimal) == (12, True)
