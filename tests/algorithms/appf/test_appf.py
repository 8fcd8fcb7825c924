"""APPF against the paper's examples, against exhaustive search, and under the verifier."""

import math
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lightgrove.algorithms import Options, Problem, admit, plan, route
from lightgrove.algorithms.appf import greedy, routing, tables, windows
from lightgrove.algorithms.common.compiled.arrays import arrays_of, graph_of
from lightgrove.algorithms.common.compiled.slot_masks import bit
from lightgrove.model import Blocked, Book, Kind, Modulation, Reason, Request, Unsupported, verify
from lightgrove.model.book import Use
from lightgrove.model.formats import load_demands, load_network
from lightgrove.model.grid import slot_mask
from lightgrove.model.plan import lightpaths, receivers
from tests.cli.in_process import lightgrove, lightgrove_json
from tests.support import DATA, network_of, random_network, random_request

RULES = ("shared", "dedicated", "paper", "none")
# The figure is lost. These lengths fit the text: M1 is backed up through D, and M2's longest path is 1000 km.
FIGURE_1 = "A-B:600 A-C:600 A-D:400 B-C:500 B-D:500 C-D:500"


def fibres(state):
    return {hop.tail + hop.head for hop in state}


def spare(made):
    return {fibre for state in made.cuts.values() for fibre in fibres(state)} - fibres(made.working)


def way(state, name):
    return "".join(tail for _, tail, *_ in lightpaths(state)[name]) + name


@pytest.mark.parametrize(
    ("km", "modulation", "width"),
    [(1000, "8QAM", 2), (1001, "QPSK", 2), (1800, "QPSK", 2), (2001, "BPSK", 4), (4000, "BPSK", 4)],
)
def test_45_gbps_takes_the_highest_format_that_reaches_on_the_backup_too(km, modulation, width):
    made = route(network_of(f"a-b:10 a-b:{km}"), Request("a", ("b",), 45), "appf")
    assert (made.modulation, made.width) == (modulation, width)


def test_figure_1_self_sharing():
    made = route(network_of(FIGURE_1), Request("B", ("C", "D"), 75, protection="paper"), "appf")
    assert fibres(made.working) == {"BC", "BD"}
    assert (way(made.cuts["B-C"], "C"), way(made.cuts["B-D"], "D")) == ("BDC", "BCD")
    assert spare(made) == {"CD", "DC"}
    assert made.modulation == "8QAM"


@pytest.mark.parametrize(("rule", "shares"), [("paper", True), ("shared", True), ("dedicated", False)])
def test_figure_1_cross_sharing(rule, shares):
    network = network_of(FIGURE_1)
    book = Book(network)
    m2 = admit(Problem(Request("B", ("C", "D"), 75, "M2", rule), book), "appf")
    m1 = admit(Problem(Request("A", ("B", "C"), 75, "M1", rule), book), "appf")
    assert fibres(m1.working) == {"AB", "AC"}
    assert (way(m1.cuts["A-B"], "B"), way(m1.cuts["A-C"], "C")) == ("ADB", "ADC")
    assert spare(m1) & spare(m2) == {"DC"}
    assert (m1.working[0].slot == m2.working[0].slot) == shares
    assert verify(network, [m1, m2]) == []


def test_verify_names_the_two_way_collision_of_the_papers_rule(tmp_path):
    """x and y work on the two fibres of s-t. Each has one way round, and both ways hold m>n."""
    network, demands, saved = tmp_path / "net.csv", tmp_path / "demands.csv", tmp_path / "plan.json"
    links = ["s,t,10,no", *(f"{a},{b},10,yes" for a, b in ("sm", "tm", "mn", "ns", "nt"))]
    network.write_text("\n".join(["a,b,km,directed", *links]))
    demands.write_text("id,source,destinations\nx,s,t\ny,t,s\n")
    command = "plan", network, "--demands", demands, "--algorithm", "appf", "--protection", "paper", "--json"
    saved.write_text(lightgrove(*command).stdout)
    (violation,) = lightgrove_json("verify", network, saved, status=1)["violations"]
    assert (violation["sessions"], violation["cut"], violation["fibre"][1:]) == (
        ["x", "y"],
        "s-t",
        ["m", "n"],
    )

    loaded = load_network(network)
    safe = plan(loaded, [replace(r, protection="shared") for r in load_demands(demands, loaded)], "appf")
    assert safe.slots_used == 8 and verify(loaded, safe.plans) == []


def test_two_unicast_sessions_collide_on_two_way_links_too():
    """Two triangles that meet at e. The sessions cross c-e in opposite ways, and both backups take b to d."""
    network, found = network_of("a-c:2 a-e:3 b-d:3 b-e:1 c-e:2 d-e:2"), {}
    for rule in ("paper", "shared"):
        requests = [Request("b", ("c",), None, "x", rule), Request("c", ("d",), None, "y", rule)]
        violations = verify(network, plan(network, requests, "appf").plans)
        found[rule] = [(each.sessions, each.cut, each.fibre) for each in violations]
    assert found == {"paper": [(("x", "y"), "c-e", ("b-d", "b", "d"))], "shared": []}


@pytest.mark.parametrize("seed", range(20))
def test_algorithm_1_equals_a_search_of_all_simple_paths(seed):
    rng, network = random.Random(seed), random_network(seed, nodes=7, chords=6, one_way=0.3)
    graph, search = graph_of(network), tables.workspace_for(network).search
    for _ in range(10):
        search.cost[:] = rng.choices((0, 1, tables.CLOSED), (3, 5, 1), k=len(network.fibres))
        source, *goals = rng.sample(range(7), rng.randint(2, 3))
        search.goal[:] = [node in goals for node in range(7)]
        reach, everything = rng.randrange(200, 1200), nx.MultiDiGraph()
        everything.add_nodes_from(range(7))
        for fibre in np.flatnonzero(search.cost != tables.CLOSED):
            everything.add_edge(graph.tail[fibre], graph.head[fibre], fibre)
        paths = [
            [fibre for *_, fibre in path] for path in nx.all_simple_edge_paths(everything, source, goals)
        ]
        scores = [(search.cost[path].sum(), graph.km[path].sum()) for path in paths]
        best = min((score for score in scores if score[1] <= reach), default=None)

        node = routing.anycast_path(graph, search, source, reach)
        if best is None:
            assert node == -1
            continue
        assert node in goals
        path, paid = [], search.level[node]
        while node != source:
            path.insert(0, fibre := search.via[paid, node])
            paid, node = paid - search.cost[fibre], graph.tail[fibre]
        assert path in paths and scores[paths.index(path)] == best


def random_book(rng, network):
    book = Book(network)
    for number in range(40):
        width = rng.choice((1, 3, 8, 64))
        mask = slot_mask(rng.choice((0, 64 - width, rng.randrange(200 - width))), width)
        use = rng.choice(
            (Use(mask), Use(0, mask), Use(0, 0, mask, {rng.randrange(len(network.links)): mask}))
        )
        book.enter((str(number), ""), {rng.randrange(len(network.fibres)): use})
    return book


@pytest.mark.parametrize("width", [1, 2, 7, 63, 64, 65, 130])
def test_spectrum_window_planes_equal_their_definition(width):
    network = random_network(width, slots=200)
    book, work = random_book(random.Random(width), network), tables.workspace_for(network)
    _, spectrum = arrays_of(book)
    for rule in (tables.SHARED, tables.DEDICATED):
        for slot in range(201 - width):
            if slot % 64 == 0:
                windows.find_windows(spectrum, work.usable, work.windows, rule, slot // 64, width)
            windows.fill_plane(work.windows, work.subgraph.plane, bit(slot))
            for fibre, state in enumerate(work.subgraph.plane):
                free = not book.taken(fibre) & slot_mask(slot, width)
                owned = (book.working[fibre] | book.dedicated[fibre]) & slot_mask(slot, width)
                assert (state == tables.FREE) == free
                assert (state == tables.SPARE) == (rule == tables.SHARED and not free and not owned)


@pytest.mark.parametrize("seed", range(10))
def test_the_starting_slots_are_zero_and_those_just_past_a_booking(seed):
    network = random_network(seed, nodes=3, chords=0, slots=200)
    book, starts = random_book(random.Random(seed), network), tables.workspace_for(network).starts
    windows.list_starts(arrays_of(book)[1], starts)
    expected = 1
    for mask in (
        *book.working,
        *book.dedicated,
        *book.shared,
        *(m for c in book.activated for m in c.values()),
    ):
        expected |= mask << 1 & ~mask
    assert int.from_bytes(starts.astype("<u8").tobytes(), "little") == expected


def test_the_primary_tree_has_the_fewest_fibres_that_reach_allows():
    network = network_of("s-a:1500 s-m:100 m-a:100 s-n:100 n-a:150")
    assert fibres(route(network, Request("s", ("a",), protection="none"), "appf").working) == {"sa"}
    made = route(network, Request("s", ("a",), 100, protection="none"), "appf")
    assert (fibres(made.working), made.modulation) == ({"sm", "ma"}, "8QAM")


def test_algorithm_2_prefers_a_higher_format_to_lower_slots_and_then_falls_back():
    network = network_of("a-b:900 a-b:1900", slots=6)
    book = Book(network)
    made = [admit(Problem(Request("a", ("b",), 75, str(n), "none"), book), "appf") for n in range(5)]
    assert [(each.modulation, each.working[0].slot) for each in made] == [
        *(("8QAM", slot) for slot in (0, 2, 4)),
        *(("QPSK", slot) for slot in (0, 3)),
    ]
    with pytest.raises(Blocked) as error:
        admit(Problem(Request("a", ("b",), 75, "last", "none"), book), "appf")
    assert error.value.reason is Reason.NO_SPECTRUM


def test_a_demand_that_traps_appf_takes_its_candidate_subgraph():
    """The path of fewest fibres, s a b t, leaves no backup. The shortest one does."""
    network = network_of("s-a:9 a-b:90 b-t:9 a-c c-d d-t s-e:5 e-f:5 f-b:5")
    requests = [Request("s", ("t",), id=name) for name in "xy"]
    book = Book(network)
    for plans in (
        [admit(Problem(r, book), "appf") for r in requests],
        plan(network, requests, "appf", slots=8).plans,
    ):
        assert [(way(each.working, "t"), each.working[0].slot) for each in plans] == [
            ("sacdt", 0),
            ("sacdt", 4),
        ]


@pytest.mark.parametrize(
    ("links", "reason"),
    [("a-c c-b", Reason.NO_DISJOINT_PATH), ("a-b a-b:4001", Reason.OUT_OF_REACH), ("b>a", Reason.NO_PATH)],
)
def test_an_infeasible_demand_is_blocked_with_its_reason(links, reason):
    network, request = network_of(links), Request("a", ("b",), 10, "x", "shared")
    with pytest.raises(Blocked) as error:
        route(network, request, "appf")
    assert error.value.reason is plan(network, [request], "appf").blocked["x"].reason is reason


def test_nodes_that_cannot_split_are_refused():
    with pytest.raises(Unsupported, match="dac nodes such as b"):
        route(network_of("a-b a-b", dac="b"), Request("a", ("b",)), "appf")


def test_links_out_of_service_are_avoided_for_that_request_only():
    book, request = Book(network_of("a-b:1 a-b:2 a-b:3")), Request("a", ("b",), id="x")
    for avoid, links in (({"a-b"}, {"a-b#2", "a-b#3"}), ((), {"a-b", "a-b#2"})):
        made = admit(Problem(request, book, avoid=frozenset(avoid)), "appf")
        assert {link for link, _, _ in made.channels()} == links
        book.remove("x")


def random_case(seed, rules, count=14):
    rng = random.Random(seed)
    network = random_network(seed, rng.randint(4, 12), rng.randint(1, 9), kinds=(Kind.MC,), one_way=0.2)
    if seed % 3 == 0:
        network = replace(network, modulations=(Modulation("far", 2500, 10), Modulation("near", 700, 50)))
    rates = (None, 20, 150, 400, 900)
    return network, [
        random_request(rng, network, 7, id=f"d{n}", gbps=rng.choice(rates), protection=rng.choice(rules))
        for n in range(count)
    ]


@pytest.mark.parametrize("seed", range(24))
def test_plans_hold_together_on_random_networks(seed):
    network, requests = random_case(seed, ("shared",) if seed % 2 else ("shared", "dedicated", "none"))
    ample = plan(network, requests, "appf", Options(seed, orders=5))
    slots = max(1, ample.slots_used // 2)
    tight = plan(network, requests, "appf", slots=slots)
    assert ample.plans and verify(network.with_slots(ample.slots_used), ample.plans) == []
    assert verify(network.with_slots(slots), tight.plans) == []
    assert len(tight.plans) + len(tight.blocked) == len(requests)
    assert Reason.NO_SPECTRUM not in {error.reason for error in ample.blocked.values()}
    for made in ample.plans:
        for cut, state in made.cuts.items():
            assert receivers(state, {cut}) == set(made.request.destinations)


@pytest.mark.parametrize("seed", range(12))
def test_under_the_papers_rule_only_opposite_fibres_of_the_cut_link_collide(seed):
    network, requests = random_case(seed, ("paper",), count=25)
    outcome = plan(network, requests, "appf")
    by_id = {made.request.id: made for made in outcome.plans}
    for violation in verify(network.with_slots(outcome.slots_used), outcome.plans):
        tails = {
            hop.tail
            for name in violation.sessions
            for hop in by_id[name].working
            if hop.link == violation.cut
        }
        assert len(tails) == 2


@pytest.mark.parametrize("rule", RULES)
def test_an_orders_score_is_that_of_its_plans(rule):
    network, requests = random_case(5, (rule,), count=30)
    planner, rng = greedy.Planner(network.with_slots(5000), requests), np.random.default_rng(0)
    for _ in range(5):
        outcome = planner.outcome(order := rng.permutation(30))
        assert planner.score(order) == (len(outcome.blocked), outcome.slots_used)


def test_decreasing_order_serves_the_widest_first():
    requests = [Request("a", ("b",), gbps, str(gbps), "none") for gbps in (30, 150, 75)]
    outcome = plan(network_of("a-b"), requests, "appf")
    assert [made.working[0].slot for made in outcome.plans] == [6, 0, 4]


def test_neither_the_early_stop_nor_the_workers_change_the_best_of_the_orders(monkeypatch):
    monkeypatch.setattr(greedy, "CHUNK", 10)
    network, requests = random_case(1, ("shared",), count=20)
    planner, scores = greedy.Planner(network.with_slots(5000), requests), []
    for chunk in range(4):
        rng = np.random.default_rng([7, chunk])
        scores += [planner.score(rng.permutation(20)) for _ in range(10)]
    one, three = (plan(network, requests, "appf", Options(7, orders=35, workers=n)) for n in (1, 3))
    assert one.slots_used == min(scores[:35])[1] < max(scores)[1]
    assert one.plans == three.plans


def test_a_time_limit_ends_endless_orders_with_a_plan():
    network, requests = random_case(1, ("shared",))
    assert plan(network, requests, "appf", Options(time_limit=1e-9, orders=10**15)).plans


@pytest.mark.parametrize(
    ("name", "demands", "orders", "slots"),
    [
        ("usnet-short", "usnet-k6", None, 180),
        ("cost239", "cost239-k4", None, 90),
        ("cost239", "cost239-k4", 4000, 81),
    ],
)
def test_slots_are_within_three_percent_of_an_independent_implementation(name, demands, orders, slots):
    network = load_network(name)
    requests = [
        replace(r, protection="paper") for r in load_demands(DATA / f"demands/{demands}.csv", network)
    ]
    outcome = plan(network, requests, "appf", Options(orders=orders))
    assert not outcome.blocked and math.isclose(outcome.slots_used, slots, rel_tol=0.03)
