"""Demands that differ in protection and priority, planned together."""

import random
from dataclasses import replace
from itertools import cycle

import pytest

from lightgrove.algorithms import Options, get_method, method_names, plan
from lightgrove.model import Kind, Request, Unsupported, verify
from tests.support import network_of, random_network, random_request

RING = network_of("a-b b-c c-a")
OPTIONS = Options(iterations=200, orders=2)


def demands(seed, network, count, protections):
    rng, kinds = random.Random(seed), cycle(protections)
    return [
        random_request(
            rng, network, 2, id=f"d{n}", gbps=rng.choice([None, 50]), protection=next(kinds), priority=n
        )
        for n in range(count)
    ]


@pytest.mark.parametrize("name", [name for name in method_names() if len(get_method(name).protections) > 1])
def test_each_demand_gets_its_own_protection(name):
    slow = get_method(name).options >= {"solver"}
    for seed in range(1 if slow else 3):
        network = random_network(seed, 4 if slow else 7, 2 if slow else 6, kinds=[Kind.MC])
        requests = demands(seed, network, 3 if slow else 9, ("shared", "none", "dedicated"))
        outcome = plan(network, requests, name, OPTIONS)
        assert [each.request for each in outcome.plans] == [
            r for r in requests if r.id not in outcome.blocked
        ]
        assert {each.request.protection for each in outcome.plans} == {"shared", "none", "dedicated"}
        assert all(bool(each.cuts) == each.request.protected for each in outcome.plans)
        assert not verify(network, outcome.plans)


@pytest.mark.parametrize(
    ("name", "protections", "complaint"),
    [
        ("mph", ("none", "dedicated"), "demand 'd1': mph offers protection none, not dedicated; grove does"),
        ("grove", ("shared", "paper"), "demand 'd1': grove offers"),
        (
            "appf",
            ("paper", "shared"),
            "demand 'd1' has shared protection, which the paper's rule of demand 'd0'",
        ),
    ],
)
def test_a_mix_that_cannot_be_served_is_refused_by_demand(name, protections, complaint):
    with pytest.raises(Unsupported, match=complaint):
        plan(RING, demands(0, RING, 2, protections), name)


def test_the_papers_rule_takes_nothing_from_dedicated_and_unprotected_demands():
    network = random_network(1, 7, 6, kinds=[Kind.MC])
    plans = plan(network, demands(1, network, 18, ("paper", "none", "paper", "dedicated")), "appf").plans
    paper = {each.request.id for each in plans if each.request.protection == "paper"}
    assert len(plans) == 18 and all(paper.issuperset(each.sessions) for each in verify(network, plans))


@pytest.mark.parametrize("name", ["grove", "appf", "dsh"])
def test_priority_is_kept_and_does_not_decide_who_is_blocked(name):
    equal = [Request("a", ["b"], id=f"d{n}") for n in range(3)]
    ranked = [replace(each, priority=n) for n, each in enumerate(equal)]
    one, other = (plan(RING, requests, name, OPTIONS, slots=8) for requests in (equal, ranked))
    assert len(one.blocked) == 1 and one.blocked.keys() == other.blocked.keys()
    assert [each.request for each in other.plans] == [each for each in ranked if each.id not in other.blocked]
