"""Every method keeps guard bands, and keeps off unavailable spectrum and what a request excludes."""

from dataclasses import replace
from itertools import combinations

import pytest

from lightgrove.algorithms import Options, Problem, admit, get_method, method_names, plan
from lightgrove.model import Blocked, Book, Grid, Request, verify
from tests.support import network_of

GRID = Grid(64, guard_slots=2)
TAKEN = {"s-a": (0, 3), "a-b": (5, 2), "s-b": (14, 1), "s-x": (3, 1)}  # first slot, and count
PLAIN = network_of("s-a:10 a-b:10 s-b:15 s-x:1 x-b:1 x-a:1 s-c:30 c-a:30 c-b:30")
NETWORK = replace(
    PLAIN,
    grid=GRID,
    links=[
        replace(one, unavailable=[GRID.band(*TAKEN[one.id])] if one.id in TAKEN else ())
        for one in PLAIN.links
    ],
)


def requests_for(algorithm):
    request = Request("s", ["a", "b"], protection=get_method(algorithm).protections[0])
    return [replace(request, id="x", exclude=["x"]), replace(request, id="y"), replace(request, id="z")]


def assert_clear(plans):
    """Worked out from the hops alone. Spare may be shared, so only working channels are held against others."""
    assert len(plans) == 3 and not any("x" in link for link, _, _ in plans[0].channels())
    for found in plans:
        assert found.width == 4
        for link, _, slot in found.channels():
            first, count = TAKEN.get(link, (-9, 0))
            assert slot + 4 + 2 <= first or slot >= first + count + 2
    for one, other in (*combinations(plans, 2), *combinations(reversed(plans), 2)):
        for hop in one.working:
            assert all(abs(hop.slot - slot) >= 6 for *fibre, slot in other.channels() if fibre == [*hop[:2]])


@pytest.mark.parametrize("algorithm", method_names())
def test_in_admission_and_in_planning(algorithm):
    book, options = Book(NETWORK), Options(iterations=50, orders=3)
    assert_clear([admit(Problem(request, book, options), algorithm) for request in requests_for(algorithm)])
    assert_clear(plan(NETWORK, requests_for(algorithm), algorithm, options).plans)


@pytest.mark.parametrize("algorithm", ["grove", "appf", "dsh"])
def test_the_edges_of_the_grid_need_no_guard_band(algorithm):
    network = replace(network_of("s-d"), grid=Grid(10, guard_slots=2))
    book, request = Book(network), Request("s", ["d"], protection="none")
    plans = [admit(Problem(replace(request, id=name), book), algorithm) for name in "xy"]
    assert [one.working[0].slot for one in plans] == [0, 6]
    with pytest.raises(Blocked, match=r"NO_SPECTRUM.*guard band of 2"):
        admit(Problem(replace(request, id="z"), book), algorithm)
    assert "collide" in verify(replace(network, grid=Grid(10, guard_slots=3)), plans)[0].detail
    book.remove("x")
    assert admit(Problem(replace(request, id="z"), book), algorithm).working[0].slot == 0


def test_the_verifier_names_unavailable_spectrum_in_slots_and_terahertz():
    found = admit(Problem(Request("s", ["a"], protection="none", exclude=["x"]), Book(PLAIN)))
    (fault,) = verify(replace(NETWORK, grid=Grid()), [found])
    assert fault.detail == "hop 0: slots 0-3 (191.1-191.15 THz) of link s-a are unavailable"
