"""Changes to a session in service must not move its lightpaths."""

import random
from contextlib import suppress
from dataclasses import replace

import pytest

from lightgrove.algorithms import Options, Problem, admit, route
from lightgrove.algorithms.common.diagnosis import ruled_out
from lightgrove.algorithms.grove import join, reprotect, restore
from lightgrove.model import Blocked, Book, Link, Network, Plan, Request, verify
from lightgrove.model.formats import load_network
from lightgrove.model.plan import lightpaths, receivers
from tests.support import network_of, random_network, random_request

BRIEF = Options(iterations=30)


def loaded_network(seed):
    """A loaded network, its sessions, and the plan of one more that is not in the book."""
    rng = random.Random(seed)
    network = random_network(seed, 9, 10, converters=0.2, one_way=0.2, slots=160)
    book, plans = Book(network), []
    for number in range(7):
        protection, hitless = rng.choice(["dedicated", "shared"]), rng.random() < 0.3
        request = random_request(rng, network, id=f"s{number}", protection=protection, hitless=hitless)
        plans.append(admit(Problem(request, book, BRIEF)))
    book.remove("s6")
    return rng, book, plans[:-1], plans[-1]


@pytest.mark.parametrize("seed", range(20))
def test_joining_moves_no_receiver_and_keeps_all_protected(seed):
    rng, book, others, plan = loaded_network(seed)
    for _ in range(3):
        request = plan.request
        new = rng.choice(sorted(book.network.node_number.keys() - {request.source, *request.destinations}))
        joined = join(Problem(replace(request, destinations=(*request.destinations, new)), book, BRIEF), plan)
        assert verify(book.network, [*others, joined]) == []
        assert lightpaths(plan.working).items() < lightpaths(joined.working).items()
        plan = joined


@pytest.mark.parametrize("seed", range(20))
def test_after_a_switchover_the_lit_state_is_protected_again(seed):
    rng, book, others, plan = loaded_network(seed)
    cut = rng.choice(list(plan.cuts))
    # Its spare may be others' too, so the sessions that share are left out.
    for other in [other for other in others if other.request.shares]:
        others.remove(other)
        book.remove(other.request.id)
    problem, base = (
        Problem(plan.request, book, BRIEF, frozenset({cut})),
        replace(plan, working=plan.cuts[cut], cuts={}),
    )
    if ruled_out(problem):
        with pytest.raises(Blocked, match="NO_DISJOINT_PATH"):
            reprotect(problem, base)
        return
    again = reprotect(replace(problem, options=Options(iterations=30 * (seed % 2))), base)
    assert again.working == base.working
    assert cut not in {link for link, _, _ in again.channels()}
    assert verify(book.network, [*others, again]) == []


@pytest.mark.parametrize("seed", range(20))
def test_restoration_serves_all_that_can_be_reached_and_moves_nobody(seed):
    rng, book, others, plan = loaded_network(seed)
    down = frozenset(
        {rng.choice(plan.working).link, *(link.id for link in rng.sample(book.network.links, 5))}
    )
    state = restore(Problem(plan.request, book, avoid=down), plan)
    request, reachable = replace(plan.request, protection="none"), set()
    for name in request.destinations:
        with suppress(Blocked):
            admit(Problem(replace(request, destinations=(name,)), Book(book.network), BRIEF, down))
            reachable.add(name)
    assert receivers(state, down) == reachable
    assert all(
        lightpaths(state)[name] == lightpaths(plan.working)[name] for name in receivers(plan.working, down)
    )
    if reachable:
        lit = Plan(replace(request, destinations=sorted(reachable)), plan.width, plan.modulation, state)
        assert verify(book.network, [*others, lit]) == []


def test_a_session_of_another_method_can_grow():
    network = load_network("usnet").with_splitters(["6", "9"])
    plan = route(network, Request("1", ("9", "24")), "dsh")
    joined = join(Problem(Request("1", ("9", "24", "13")), Book(network), BRIEF), plan)
    assert verify(network, [joined]) == []
    assert lightpaths(plan.working).items() < lightpaths(joined.working).items()


def test_a_session_in_service_cannot_change_its_format():
    network = network_of("s-a:100 s-a:100 a-b:1500 a-b:1500")
    plan = route(network, Request("s", ("a",), 100))
    with pytest.raises(
        Blocked, match="b is 1600 km from s, beyond the 1000 km of 8QAM, and a session cannot"
    ):
        join(Problem(Request("s", ("a", "b"), 100), Book(network)), plan)


def test_a_state_on_a_link_that_is_down_cannot_be_protected():
    network = network_of("s-t s-t s-t")
    plan = route(network, Request("s", ("t",)))
    with pytest.raises(Blocked, match="out of service"):
        reprotect(Problem(plan.request, Book(network), avoid=frozenset({plan.working[0].link})), plan)


def test_restoration_takes_a_dearer_path_where_the_cheapest_is_beyond_reach():
    links = [
        Link("s", "d", 100, cost=1),
        Link("s", "m", 10, id="full"),
        Link("s", "m", 600),
        Link("m", "d", 900, cost=1, id="long"),
        Link("m", "d", 300, cost=50, id="short"),
    ]
    book = Book(network := Network.from_links(links).with_slots(4))
    plan = route(network, Request("s", ("d",), 75, "x", "none"))
    admit(Problem(Request("s", ("m",), id="other", protection="none"), book, avoid=frozenset({"s-d"})))
    state = restore(Problem(plan.request, book, avoid=frozenset({"s-d"})), plan)
    assert (plan.modulation, [hop.link for hop in state]) == ("8QAM", ["s-m", "short"])
