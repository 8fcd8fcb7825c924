"""The realiser, against an enumeration of every switch state."""

import math
import random
from dataclasses import replace

import pytest

from lightgrove.algorithms import Problem
from lightgrove.algorithms.common.realiser import realise
from lightgrove.model import Book, Kind, Request, verify
from lightgrove.model.book import Use, footprint
from lightgrove.model.plan import lightpaths, receivers
from tests.algorithms.brute_force import states
from tests.algorithms.usnet_cases import FULL
from tests.support import network_of, random_network, random_request


def realised(network, request, channels, book=None, **options):
    """On channels written as "sa ab:4", the fibres from s to a on slot 0 and from a to b on slot 4."""
    fibres = {fibre.tail + fibre.head: fibre for fibre in network.fibres}
    hops = [(fibres[word[:2]], int(word[3:] or 0)) for word in channels.split()]
    book = book or Book(network)
    made = realise(Problem(request, book), hops, None, 4, **options)
    if made:
        assert verify(network, [made.plan]) == []
        assert book.clash(footprint(network, made.plan)) is None
    return made


def paths(state):
    return {name: "".join(tail for _, tail, *_ in path) + name for name, path in lightpaths(state).items()}


def test_a_cut_on_a_ring_moves_only_the_receivers_behind_it():
    ring = network_of("s-a a-b b-c c-s", dac="a b c")
    plan, extended = realised(ring, Request("s", ("a", "b", "c")), "sa ab bc sc cb ba")
    assert extended == () and plan.route_cost == 6
    assert paths(plan.cuts["s-a"]) == {"a": "scba", "b": "scb", "c": "sc"}
    for cut, state in plan.cuts.items():
        assert all(paths(state)[name] == paths(plan.working)[name] for name in receivers(plan.working, {cut}))


def test_light_crosses_a_dac_node_twice():
    network = network_of("s-v v-a v-b", dac="v a b")
    plan, _ = realised(network, Request("s", ("b", "a"), protection="none"), "sv va av vb", extra_starts=0)
    assert paths(plan.working) == {"a": "sva", "b": "svavb"}


def test_only_a_converter_joins_two_slots():
    request = Request("s", ("d",), protection="none")
    assert realised(network_of("s-v v-d"), request, "sv vd:4", extra_starts=0) is None
    plan, _ = realised(network_of("s-v v-d", converters="v"), request, "sv vd:4", extra_starts=0)
    assert [hop.slot for hop in plan.working] == [0, 4]


def test_a_cut_without_a_state_gets_the_cheapest_spare_hops():
    network, request = network_of("s-d s-a:2 a-d:2 s-b:3 b-d:2"), Request("s", ("d",))
    assert realised(network, request, "sd", extra_starts=0) is None
    plan, extended = realised(network, request, "sd")
    assert (extended, paths(plan.cuts["s-d"]), plan.route_cost) == (("s-d",), {"d": "sad"}, 1)
    assert paths(realised(network, request, "sd sb").plan.cuts["s-d"]) == {"d": "sbd"}


def test_spare_hops_go_round_the_slots_of_others():
    network = network_of("s-d s-a a-d", slots=12)
    book = Book(network)
    book.enter(("other", ""), {network.fibre_from["a-d", "a"].number: Use(0b111111)})
    plan, _ = realised(network, Request("s", ("d",)), "sd", book)
    assert [hop.slot for hop in plan.cuts["s-d"]] == [6, 6]
    book.enter(("third", ""), {network.fibre_from["s-a", "s"].number: Use(1 << 9)})
    assert realised(network, Request("s", ("d",)), "sd", book) is None


@pytest.mark.parametrize("gbps", [None, 37.5])
def test_it_finds_states_just_when_they_exist_and_moves_the_fewest_receivers(gbps):
    refused = moving = 0
    for seed in range(2000 if FULL else 150):
        rng = random.Random(seed)
        network = random_network(seed, nodes=5, chords=2, kinds=(Kind.DAC, *Kind), one_way=0.3)
        request = random_request(rng, network, gbps=gbps)
        modulation, width = request.formats(network)[0]
        fibres = [fibre for fibre in network.fibres if rng.random() < 0.9]
        every = [
            [tuple((fibre.link, fibre.tail, 0, False) for fibre in trail) for trail in state]
            for state in states(network, request, fibres, modulation.reach_km if gbps else math.inf)
        ]
        after = {
            cut: [state for state in every if all(hop[0] != cut for path in state for hop in path)]
            for cut in network.link_number
        }
        made = realise(
            Problem(request, Book(network)), [(f, 0) for f in fibres], modulation, width, extra_starts=0
        )
        assert bool(made) == all(after.values()), seed
        if not made:
            refused += 1
            continue
        assert verify(network, [made.plan]) == []
        before = lightpaths(made.plan.working)
        for cut, state in made.plan.cuts.items():
            unmoved = len(before.items() & lightpaths(state).items())
            assert unmoved == max(len(set(before.values()) & set(other)) for other in after[cut]), (seed, cut)
            moving += unmoved < len(receivers(made.plan.working, {cut}))
    assert refused and moving


def test_whatever_it_adds_to_any_channels_is_verified():
    extended = 0
    for seed in range(1000 if FULL else 100):
        rng = random.Random(seed)
        network = random_network(seed, converters=0.3, one_way=0.3, risks=1, slots=12)
        request = random_request(rng, network, gbps=rng.choice([None, 50]), risks=seed % 3 == 0)
        request = replace(request, nodes=seed % 4 == 0)
        modulation, width = rng.choice(request.formats(network))
        channels = [(rng.choice(network.fibres), rng.choice([0, 0, 2, 4])) for _ in range(20)]
        if made := realise(Problem(request, Book(network)), channels, modulation, width):
            assert verify(network, [made.plan]) == [], seed
            extended += bool(made.extended)
    assert extended > 40
