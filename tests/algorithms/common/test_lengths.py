"""Elastic requests keep off links of unknown length, and wavelengths do not."""

import random
from dataclasses import replace

import pytest

from lightgrove.algorithms import Options, Problem, get_method, method_names, plan, route
from lightgrove.controller.routing.jobs import Protect, Restore, Route
from lightgrove.model import Blocked, Book, InputError, Kind, Request, verify
from lightgrove.studies.simulation.blocking import Traffic, simulate
from tests.support import network_of, random_network, random_request

OPTIONS = Options(iterations=100, orders=2)
PLANNERS = ["grove", "appf", "appf-milp", "dsh"]


def without_lengths(network, *ids):
    """These links keep their costs."""
    return replace(
        network, links=[replace(link, km=None) if link.id in ids else link for link in network.links]
    )


# The short cuts s-t and a-t, and the only ways to u, have no length.
UNKNOWN = {"s-t", "a-t", "s-u", "u-t"}
NETWORK = without_lengths(
    network_of("s-t a-t s-u u-t s-a:100 a-b:100 b-t:100 s-c:200 c-t:200 s-d:300 d-t:300"), *UNKNOWN
)


def links(found):
    return {link for link, _, _ in found.channels()}


@pytest.mark.parametrize("name", method_names())
def test_every_method_routes_over_the_links_that_have_a_length(name):
    request = Request("s", ["t"], protection=get_method(name).protections[0])
    assert "s-t" in links(route(NETWORK, request, name))
    assert links(route(NETWORK, replace(request, gbps=100), name)).isdisjoint(UNKNOWN)
    with pytest.raises(Blocked, match=r"NO_PATH: .* u while link a-t and 3 more are of unknown length"):
        route(NETWORK, replace(request, gbps=100, destinations=["u"]), name)


@pytest.mark.parametrize("name", PLANNERS)
def test_planned_together_only_the_wavelengths_use_them(name):
    requests = [Request("s", [to], gbps, f"{to}{gbps}") for to in "tu" for gbps in (100, None)]
    outcome = plan(NETWORK, requests, name, OPTIONS)
    plans = {each.request.id: each for each in outcome.plans}
    assert plans.keys() == {"t100", "tNone", "uNone"} and links(plans["t100"]).isdisjoint(UNKNOWN)
    assert outcome.blocked["u100"].reason == "NO_PATH" and "unknown length" in outcome.blocked["u100"].detail


@pytest.mark.parametrize("name", ["grove", "appf"])
def test_on_random_networks_a_plan_serves_whom_the_measured_links_alone_would(name):
    for seed in range(8):
        rng, whole = random.Random(seed), random_network(seed, 8, 8, kinds=[Kind.MC], risks=2)
        network = without_lengths(whole, *rng.sample(sorted(whole.link_number), 4))
        measured = replace(network, links=[link for link in network.links if link.km is not None])
        flags = {"risks": seed % 2 == 1, "partial": seed % 4 > 1} if name == "grove" else {}
        requests = [
            random_request(rng, network, 3, id=f"d{n}", gbps=100, protection="shared", **flags)
            for n in range(6)
        ]
        outcome = plan(network, requests, name, OPTIONS)
        assert not verify(measured, outcome.plans)
        assert outcome.blocked.keys() == plan(measured, requests, name, OPTIONS).blocked.keys()


def test_the_verifier_rejects_an_elastic_plan_over_one():
    found = route(network_of("s-t s-u u-t"), Request("s", ["t"], 100), "dsh")
    [violation] = verify(NETWORK, [found])
    assert "link s-t, whose length is unknown" in violation.detail


def test_without_any_length_an_elastic_request_is_refused():
    with pytest.raises(InputError, match="needs link lengths"):
        route(without_lengths(NETWORK, *NETWORK.link_number), Request("s", ["t"], 100))


def test_both_engines_simulate_as_if_the_links_were_not_there():
    whole = random_network(3, 8, 8, kinds=[Kind.MC], slots=24)
    network = without_lengths(whole, "l1", "l9", "l12")
    measured = replace(network, links=[link for link in network.links if link.km is not None])

    def blocked(network, general):
        return simulate(network, Traffic(8, gbps=100), "appf", None, 150, 0, 1, general).blocked

    assert (
        blocked(network, False) == blocked(network, True) == blocked(measured, False) != blocked(whole, False)
    )


def test_the_controllers_jobs_route_restore_protect_and_join_without_them():
    book, request, none = Book(NETWORK), Request("s", ["t"], 100, "x"), frozenset()
    first = Route(request, "grove", Options(), none).run(book)[0].plan
    down = frozenset({first.working[0].link})
    restored = replace(
        first, working=Restore(first, request.destinations, down, none, none).run(book), cuts={}
    )
    protected = Protect(request, restored, down, none).run(book).plan
    joined = Protect(replace(request, destinations=["t", "a"]), first, none, none).run(book).plan
    for found in (first, restored, protected, joined):
        assert found.working and links(found).isdisjoint(UNKNOWN)


def test_a_refusal_tells_links_that_are_down_from_those_without_a_length():
    network = without_lengths(network_of("s-t s-a a-t"), "s-t")
    problem = Problem(Request("s", ["t"], 100), Book(network), avoid=frozenset({"s-a"}))
    with pytest.raises(Blocked, match="while link s-a is out of service and link s-t is of unknown length"):
        get_method("grove").route(problem)
