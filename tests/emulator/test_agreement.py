"""The verifier and the emulator were written apart, and must agree on every plan."""

import random
from dataclasses import replace

import pytest

from lightgrove.algorithms import Options, route
from lightgrove.controller.core.cross_connects import cross_connects_of
from lightgrove.emulator.plant import Plant
from lightgrove.model import Blocked, Kind, Refused, Timing, receiver_gsnr, verify
from tests.support import random_network, random_request, with_impairments


def readings(network, plan, cut, state):
    plant = Plant(replace(network, timing=Timing(us_per_km=0)))
    if cut is not None:
        plant.cut(cut)
    for node, connects in cross_connects_of(network, plan, state).items():
        plant.apply(node, [], connects)
    return plant.readings()


def lights_everyone(network, plan, cut, state):
    try:
        lit = {reading.node for reading in readings(network, plan, cut, state) if reading.lit}
    except Refused:
        return False
    return lit == set(plan.request.survivors(cut))


def emulator_accepts(network, plan):
    needed = plan.request.cuts(network, (hop.link for hop in plan.working))
    states = [
        (None, plan.working),
        *((cut, plan.cuts.get(cut, plan.working)) for cut in {*needed, *plan.cuts}),
    ]
    return all(lights_everyone(network, plan, cut, state) for cut, state in states)


def plans(seed):
    rng = random.Random(seed)
    algorithm = ("grove", "dsh", "msh-nadt")[seed % 3]
    kinds = (Kind.MC, Kind.DAC) if algorithm == "dsh" else tuple(Kind)
    network = random_network(seed, rng.randint(5, 10), rng.randint(3, 8), kinds, 0.2, 0.2)
    for _ in range(8):
        request = random_request(rng, network, id="x", gbps=rng.choice([None, 100]))
        try:
            yield rng, network, route(network, request, algorithm, Options(iterations=2))
        except Blocked:
            continue


def breakages(rng, network, plan):
    """Plans, or networks, that are wrong for certain."""
    cut = rng.choice(list(plan.cuts))
    state = plan.cuts[cut]
    place = rng.choice([index for index, hop in enumerate(state) if hop.drop])

    def changed(**fields):
        return replace(
            plan,
            cuts={**plan.cuts, cut: (*state[:place], state[place]._replace(**fields), *state[place + 1 :])},
        )

    yield network, replace(plan, cuts={**plan.cuts, cut: plan.working})
    yield network, replace(plan, cuts={key: value for key, value in plan.cuts.items() if key != cut})
    yield network, changed(drop=False)
    yield network, changed(slot=network.grid.slots - 1)
    if state[place].parent is not None and not network.node(state[place].tail).converter:
        yield network, changed(slot=state[place].slot + 100)
    if any(state[hop.parent].drop for hop in state if hop.parent is not None):
        yield network.with_splitters([], Kind.DOC), plan
    parents = [hop.parent for hop in state if hop.parent is not None]
    if len(set(parents)) < len(parents):
        yield network.with_splitters([], Kind.DAC), plan
    if plan.modulation:
        yield replace(network, modulations=[replace(one, reach_km=1) for one in network.modulations]), plan


@pytest.mark.parametrize("seed", range(24))
def test_verified_plans_light_every_receiver_and_broken_ones_are_refused_by_both(seed):
    tried = 0
    for rng, network, plan in plans(seed):
        assert not verify(network, [plan])
        assert emulator_accepts(network, plan)
        for other_network, broken in breakages(rng, network, plan):
            assert verify(other_network, [broken])
            assert not emulator_accepts(other_network, broken)
            tried += 1
    assert tried


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_both_find_the_same_gsnr_and_agree_on_which_margin_is_too_much(first):
    compared = regenerated = 0
    for seed in range(first, first + 10):
        rng = random.Random(seed)
        network = with_impairments(rng, random_network(seed, rng.randint(6, 10), rng.randint(3, 8)))
        try:
            plan = route(
                network, random_request(rng, network, id="x", gbps=100), options=Options(iterations=5)
            )
        except Blocked:
            continue
        assert emulator_accepts(network, plan)
        if plan.regenerators:
            regenerated += 1
            without = network.with_regenerators([])
            assert verify(without, [plan]) and not emulator_accepts(without, plan)
        if network.modes:
            seen = [one for cut, state in plan.states() for one in readings(network, plan, cut, state)]
            worst = {
                name: min(one.gsnr_db for one in seen if one.node == name)
                for name in plan.request.destinations
            }
            assert receiver_gsnr(network, plan) == pytest.approx(worst, abs=0.0051)
            spare = min(one.margin_db for one in seen)
            for margin, enough in ((spare - 0.001, True), (spare + 0.001, False)):
                other = replace(network, quality=replace(network.quality, margin_db=max(margin, 0)))
                assert emulator_accepts(other, plan) == (not verify(other, [plan])) == enough
            compared += 1
    assert compared and regenerated
