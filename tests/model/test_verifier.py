from dataclasses import replace

import pytest

from lightgrove.model import Book, Hop, InputError, Link, Network, Plan, Request, verify
from lightgrove.model.book import footprint
from tests.support import network_of


def hops(text, slot=0):
    """From "s>a a>b*": each hop is fed by the latest one into its tail, and * drops."""
    made = []
    for word in text.split():
        tail, head = word.rstrip("*").split(">")
        parent = max((index for index, hop in enumerate(made) if hop.head == tail), default=None)
        made.append(Hop("-".join(sorted((tail, head))), tail, head, slot, parent, word.endswith("*")))
    return tuple(made)


def unprotected(working, destinations="bc", **fields):
    return Plan(Request("s", tuple(destinations), id="x", protection="none", **fields), 4, None, working)


def details(network, *plans):
    return " | ".join(map(str, verify(network, plans)))


STAR = "a-s a-b a-c"


@pytest.mark.parametrize(
    ("kinds", "working", "destinations", "message"),
    [
        ({}, "s>a a>b* a>c*", "bc", ""),
        ({"dac": "a"}, "s>a a>b* a>c*", "bc", "dac node a cannot split"),
        ({"dac": "a"}, "s>a* a>b*", "ab", ""),
        ({"doc": "a"}, "s>a* a>b*", "ab", "doc node a cannot drop and continue"),
        ({"dac": "a b"}, "s>a a>b* b>a a>c*", "bc", ""),
        ({}, "s>a a>b*", "bc", "receiver c is dark"),
        ({}, "s>a* a>b*", "b", "not a destination"),
        ({}, "a>b*", "b", "no transmitter"),
        ({}, "s>a a>b* a>b", "b", "two signals overlap"),
        ({}, "s>a* a>b b>a*", "a", "fed 2 times"),
        ({}, "s>b*", "b", "there is no fibre"),
    ],
)
def test_node_rules(kinds, working, destinations, message):
    found = details(network_of(STAR, **kinds), unprotected(hops(working), destinations))
    assert message in found if message else not found


def test_only_a_converter_changes_slots():
    first, second = hops("s>a a>b*")
    plan = unprotected((first, second._replace(slot=8)), "b")
    assert "no converter" in details(network_of(STAR), plan)
    assert not details(network_of(STAR, converters="a"), plan)


def test_slots_stay_on_the_grid():
    assert not details(network_of(STAR, slots=8), unprotected(hops("s>a*", 4), "a"))
    assert "off the grid" in details(network_of(STAR, slots=8), unprotected(hops("s>a*", 5), "a"))


def unicast_plan(name, source, target, protection, via="c"):
    working = hops(f"{source}>{target}*")
    spare = hops(f"{source}>{via} {via}>{target}*") if via == "c" else hops(via)
    return Plan(
        Request(source, (target,), id=name, protection=protection), 4, None, working, {working[0].link: spare}
    )


def test_each_working_link_needs_a_state_that_avoids_it():
    network, plan = network_of("a-b a-c b-c"), unicast_plan("x", "a", "b", "dedicated")
    assert not details(network, plan)
    assert "no state for this cut" in details(network, replace(plan, cuts={}))
    assert "which is cut" in details(network, replace(plan, cuts={"a-b": plan.working}))
    assert "did not accept partial" in details(
        network, replace(plan, cuts={"a-b": ()}, exposed={"a-b": ("b",)})
    )


def test_reach_holds_in_every_state():
    network, plan = network_of("a-b:900 a-c:900 b-c:900"), unicast_plan("x", "a", "b", "dedicated")
    elastic = replace(plan, request=replace(plan.request, gbps=45), width=2)
    assert not details(network, replace(elastic, modulation="QPSK"))
    assert "cut a-b: receiver b is 1800 km away" in details(network, replace(elastic, modulation="8QAM"))
    assert "needs 4" in details(network, replace(elastic, modulation="BPSK"))


@pytest.mark.parametrize(
    ("other", "protection", "collides"),
    [
        (("e", "f", "e>c c>d d>f*"), "shared", False),
        (("e", "f", "e>c c>d d>f*"), "dedicated", True),
        (("b", "a", "b>c c>d d>a*"), "shared", True),
    ],
)
def test_spare_is_shared_only_if_no_single_cut_needs_it_twice(other, protection, collides):
    network = network_of("a-b a-c b-c c-d a-d b-d e-f c-e d-f")
    one, two = (
        unicast_plan("x", "a", "b", "shared", "a>c c>d d>b*"),
        unicast_plan("y", *other[:2], protection, other[2]),
    )
    violations = verify(network, [one, two])
    assert {(found.sessions, found.fibre) for found in violations} == (
        {(("x", "y"), ("c-d", "c", "d"))} if collides else set()
    )
    assert not verify(network, [one, two], separately=True)
    book = Book(network)
    book.add(one)
    assert bool(book.clash(footprint(network, two))) == collides


def test_removing_a_session_frees_exactly_what_nobody_else_holds():
    network = network_of("a-b a-c b-c c-d a-d b-d e-f c-e d-f")
    one, two = (
        unicast_plan("x", "a", "b", "shared", "a>c c>d d>b*"),
        unicast_plan("y", "e", "f", "shared", "e>c c>d d>f*"),
    )
    both, alone = Book(network), Book(network)
    both.add(one)
    both.add(two)
    both.remove("x")
    alone.add(two)
    assert (both.working, both.shared, both.activated) == (alone.working, alone.shared, alone.activated)
    assert both.shared[network.fibre_from["c-d", "c"].number] == 0b1111


def test_hitless_refuses_a_state_that_moves_an_unaffected_receiver():
    network = network_of("a-s b-s a-b c-s a-c")
    cuts = {"a-s": hops("s>c c>a* a>b*"), "b-s": hops("s>a* a>b*")}
    plan = Plan(Request("s", ("a", "b"), id="x"), 4, None, hops("s>a* s>b*"), cuts)
    assert not details(network, plan)
    assert "receiver b is not affected by the cut" in details(
        network, replace(plan, request=replace(plan.request, hitless=True))
    )


def test_risks_and_nodes_need_their_own_states():
    links = [Link("a", "b", 1, risks=["duct"]), Link("a", "c", 1, risks=["duct"]), Link("b", "c", 1)]
    network, plan = Network.from_links(links), unicast_plan("x", "a", "b", "dedicated")
    with_risks = replace(plan, request=replace(plan.request, risks=True))
    assert "cut risk:duct: there is no state" in details(network, with_risks)
    assert "a-c, which is cut" in details(
        network, replace(with_risks, cuts={**plan.cuts, "risk:duct": plan.cuts["a-b"]})
    )
    with_nodes = replace(plan, request=replace(plan.request, nodes=True))
    assert "cut node:b" in details(network, with_nodes)
    assert not details(network, replace(with_nodes, cuts={**plan.cuts, "node:b": ()}))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Request("a", ("a",)), "among its own destinations"),
        (lambda: Request("a", ("b", "b")), "repeated"),
        (lambda: Request("a", "bc"), "not one string"),
        (lambda: Request("a", ("b",), float("nan")), "gbps"),
        (lambda: Link("a", "b", -1), "not negative"),
        (lambda: Network.from_links([Link("a", "b"), Link("a", "b")]), "appears 2 times"),
        (lambda: Request("a", ("b",), 10).check(Network.from_links([Link("a", "b")])), "needs link lengths"),
        (lambda: network_of("Berlin-Bonn").node("Berln"), "did you mean 'Berlin'"),
    ],
)
def test_bad_values_name_their_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
