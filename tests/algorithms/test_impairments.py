"""Routing by GSNR, and within a request's limits on its routes."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from lightgrove.algorithms import Options, Problem, admit, plan, route
from lightgrove.algorithms.grove.live import join
from lightgrove.algorithms.method import QUICK
from lightgrove.model import (
    Blocked,
    Book,
    InputError,
    Kind,
    Link,
    Network,
    Reason,
    Request,
    Timing,
    receiver_gsnr,
    verify,
)
from lightgrove.model.impairments import latencies_ms
from lightgrove.model.plan import lightpaths
from tests.algorithms.usnet_cases import FULL
from tests.emulator.test_agreement import readings
from tests.support import network_of, noisy, random_network, random_request, route_limits, with_impairments

PROTECTIONS = ["none", "dedicated", "shared", "1+1"]

# Behind the hub h, three receivers have 12.30 dB and four only 12.25. The way round by x is dear.
STAR = noisy(network_of("s-h:100 h-a:10 h-b:10 h-c:10 h-d:10 s-x:500 x-d:500"), margin_db=0.28, s_h=12.7)
TO_LEAVES = Request("s", ["a", "b", "c", "d"], 100, "x", "none", max_transmitters=1)


def links(found):
    return {link for link, _, _ in found.channels()}


def refusal(*arguments, serve=route):
    with pytest.raises(Blocked) as caught:
        serve(*arguments)
    return str(caught.value)


def lit(network, found):
    return {one.node for one in readings(network, found, None, found.working) if one.lit}


def test_a_tree_that_passes_by_reach_fails_by_splitting_and_grove_serves_it_another_way():
    by_reach = route(replace(STAR, modes=()), TO_LEAVES)
    assert links(by_reach) == {"s-h", "h-a", "h-b", "h-c", "h-d"}
    same_tree = replace(by_reach, modulation="100G-QPSK", width=4)
    assert sorted(fault.detail for fault in verify(STAR, [same_tree])) == [
        f"receiver {name} has a GSNR of 12.25 dB, which is 0.03 dB short of the 12.28 dB that 100G-QPSK needs "
        "with a margin of 0.28 dB"
        for name in "abcd"
    ]
    assert lit(STAR, same_tree) == set()
    found = route(STAR, TO_LEAVES)
    assert links(found) == {"s-x", "x-d", "h-d", "h-a", "h-b", "h-c"} and lit(STAR, found) == set("abcd")


@pytest.mark.parametrize("algorithm", ["dsh", "appf", "mph", "exact"])
def test_the_plans_of_other_methods_are_checked(algorithm):
    text = refusal(STAR, replace(TO_LEAVES, exclude=["x"]), algorithm)
    assert text.startswith(f"OUT_OF_REACH: in the plan of {algorithm}, with no cut, receiver")
    assert "0.03 dB short" in text and text.endswith("a regenerator at h would help")
    assert route(STAR, replace(TO_LEAVES, destinations=("a", "b", "c")), algorithm).modulation == "100G-QPSK"


@pytest.mark.parametrize("protection", PROTECTIONS[1:])
def test_a_refusal_names_the_receiver_the_cut_and_the_missing_decibels(protection):
    ring = noisy(network_of("s-d s-m m-d"), 14)
    assert refusal(ring, Request("s", ["d"], 100, protection=protection)) == (
        "OUT_OF_REACH: on its best route from s once link s-d fails, receiver d has a GSNR of 10.76 dB, which is "
        "1.24 dB short of the 12 dB that 100G-QPSK needs; a regenerator at m would help"
    )


@pytest.mark.parametrize("protection", PROTECTIONS)
@pytest.mark.parametrize(
    ("gsnr_db", "mode", "width"),
    [(30, "400G-16QAM", 7), (22, "200G-16QAM", 8), (19, "200G-QPSK", 14), (14, "100G-QPSK", 16)],
)
def test_the_narrowest_mode_that_every_state_allows_is_taken(protection, gsnr_db, mode, width):
    found = route(noisy(network_of("s-d s-d"), gsnr_db), Request("s", ["d"], 400, protection=protection))
    assert (found.modulation, found.width) == (mode, width)


def test_a_wavelength_is_limited_by_gsnr_too():
    assert route(noisy(network_of("s-d")), Request("s", ["d"], protection="none")).modulation == "100G-QPSK"
    assert "OUT_OF_REACH" in refusal(noisy(network_of("s-d"), 11), Request("s", ["d"], protection="none"))


def test_a_link_without_a_figure_is_not_used():
    network = noisy(network_of("s-d s-m:9 m-d:9"), s_d=None)
    assert links(route(network, Request("s", ["d"], 100, protection="none"))) == {"s-m", "m-d"}
    assert "link s-d is of unknown GSNR" in refusal(network, Request("s", ["d"], 100))
    with pytest.raises(InputError, match="topology design"):
        route(noisy(network, None), Request("s", ["d"], 100))


def test_a_join_pushes_no_receiver_below_its_limit():
    """Even a second branch at the source is a split too many, so d needs a transmitter of its own."""
    base = route(STAR, replace(TO_LEAVES, destinations=("a", "b", "c")))
    joined = join(Problem(replace(TO_LEAVES, max_transmitters=None), Book(STAR)), base)
    assert lightpaths(base.working).items() <= lightpaths(joined.working).items()
    assert joined.transmitters == 2 and lit(STAR, joined) == set("abcd")
    text = refusal(Problem(TO_LEAVES, Book(STAR)), base, serve=join)
    assert text.startswith("OUT_OF_REACH") and "receiver a has a GSNR of 12.25 dB" in text


# The cheap way by c is long: 5 ms, against 1 by m and 2 by n.
THREE_WAYS = replace(
    Network.from_links(
        Link(via, end, km, cost)
        for via, km, cost in (("c", 500, 1), ("m", 100, 50), ("n", 200, 50))
        for end in "sd"
    ),
    timing=Timing(us_per_km=5),
)


@pytest.mark.parametrize("protection", PROTECTIONS[1:])
def test_latency_is_kept_in_every_state(protection):
    request = Request("s", ["d"], id="x", protection=protection)
    free = route(THREE_WAYS, request)
    assert "c-d" in links(free)
    request = replace(request, max_latency_ms=2)
    assert "latency of 5 ms" in verify(THREE_WAYS, [replace(free, request=request)])[0].detail
    for found in (
        route(THREE_WAYS, request),
        *plan(THREE_WAYS, [request], options=Options(iterations=200)).plans,
    ):
        assert {latencies_ms(THREE_WAYS, state)["d"] for _, state in found.states()} == {1, 2}
    assert refusal(THREE_WAYS, replace(request, max_latency_ms=1.9)).startswith(
        "LATENCY_LIMIT: light takes at least 2 ms from s to destination d once link m-"
    )


def test_another_method_is_refused_for_its_own_latency():
    text = refusal(THREE_WAYS, Request("s", ["d"], protection="dedicated", max_latency_ms=2), "dsh")
    assert text.startswith("LATENCY_LIMIT: in the plan of dsh") and "5 ms, and the limit is 2" in text


@pytest.mark.parametrize("excluded", ["c", "node:c", "c-d", "s-c"])
def test_what_is_excluded_is_in_no_state(excluded):
    request = Request("s", ["d"], exclude=[excluded])
    assert links(route(THREE_WAYS, request)) == {"m-s", "m-d", "n-s", "n-d"}
    free = route(THREE_WAYS, replace(request, exclude=None))
    assert "which is excluded" in verify(THREE_WAYS, [replace(free, request=request)])[0].detail


@pytest.mark.parametrize(
    ("name", "why"), [("d", "cannot be excluded"), ("mm", "node or link to exclude: 'mm'")]
)
def test_a_wrong_exclusion_is_an_input_error(name, why):
    with pytest.raises(InputError, match=why):
        route(THREE_WAYS, Request("s", ["d"], exclude=[name]))


def impaired_case(seed, count):
    rng = random.Random(seed)
    kinds = rng.choice([(Kind.MC,), (Kind.MC, Kind.DAC), tuple(Kind)])
    plain = random_network(
        seed, rng.randint(6, 11), rng.randint(4, 9), kinds, converters=rng.choice([0, 0.4])
    )
    network, requests = with_impairments(rng, plain.with_slots(64)), []
    for number in range(count):
        fields = {"protection": rng.choice(PROTECTIONS), "gbps": rng.choice([None, 100, 200])}
        if fields["protection"] != "none":
            fields |= {flag: rng.random() < 0.2 for flag in ("hitless", "nodes", "partial")}
        requests.append(random_request(rng, network, id=f"r{number}", **fields, **route_limits(rng, network)))
    return network, requests


def test_grove_keeps_every_limit_by_itself_under_load():
    """Admission would refuse a plan that passes one, and say whose it was."""
    counts = Counter()
    for seed in range(1000 if FULL else 25):
        network, requests = impaired_case(seed, 8)
        book, plans = Book(network), []
        for request in requests:
            try:
                plans.append(admit(Problem(request, book, QUICK if seed % 2 else Options(iterations=30))))
            except Blocked as blocked:
                assert "the plan of grove" not in blocked.detail, seed
                counts[blocked.reason] += 1
        assert verify(network, plans) == []
        counts.update(regenerated=sum(one.regenerators > 0 for one in plans))
        counts.update(modes=sum(bool(receiver_gsnr(network, one)) for one in plans))
    assert all(counts[key] for key in ("regenerated", "modes", Reason.OUT_OF_REACH, Reason.LATENCY_LIMIT)), (
        counts
    )


def test_so_does_its_planner():
    saved = 0
    for seed in range(200 if FULL else 6):
        network, requests = impaired_case(seed, 8)
        first, improved = (plan(network, requests, options=Options(iterations=n)) for n in (0, 300))
        assert not any("the plan of grove" in why.detail for why in improved.blocked.values()), seed
        assert (
            len(improved.plans) >= len(first.plans) and verify(network.with_slots(9999), improved.plans) == []
        )
        saved += first.slots_used - improved.slots_used
    assert saved > 0
