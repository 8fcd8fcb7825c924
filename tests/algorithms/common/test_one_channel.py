"""What the methods for one channel share: reach, spectrum windows, and the reasons for blocking."""

import random

import pytest

from lightgrove.algorithms import Problem, admit, route
from lightgrove.algorithms.admission import solve
from lightgrove.model import Blocked, Book, Kind, Reason, Request, verify
from lightgrove.model.book import Use
from tests.algorithms.usnet_cases import FULL
from tests.cli.in_process import lightgrove_json
from tests.support import network_of, random_network, random_request


@pytest.fixture(params=["dsh", "opp-sdp", "dsh-ilp", "exact"])
def algorithm(request):
    return request.param


def refusal(algorithm, book, *destinations, avoid=(), **fields):
    with pytest.raises(Blocked) as blocked:
        solve(Problem(Request("s", destinations, **fields), book, avoid=frozenset(avoid)), algorithm)
    return blocked.value.reason, blocked.value.detail


def booked(network, **taken):
    """A book with these slots lit on the fibres named by their ends, as sa=0b11."""
    book = Book(network)
    book.enter(
        ("other", ""), {f.number: Use(taken[n]) for f in network.fibres if (n := f.tail + f.head) in taken}
    )
    return book


def test_no_path_names_the_destination(algorithm):
    book = Book(network_of("s-a s-a d>s"))
    assert refusal(algorithm, book, "a", "d") == (Reason.NO_PATH, "no path leads from s to destination d")


def test_no_disjoint_path_names_the_bridge(algorithm):
    book = Book(network_of("s-a a-b b-s b-c c-d c-d"))
    assert refusal(algorithm, book, "a", "d") == (
        Reason.NO_DISJOINT_PATH,
        "every path from s to destination d crosses link b-c",
    )


def test_a_link_out_of_service_is_avoided_or_named(algorithm):
    book = Book(network_of("s-d s-a a-d s-b:5 b-d:5"))
    assert solve(Problem(Request("s", ("d",)), book, avoid=frozenset({"s-a"})), algorithm)[0].route_cost == 11
    reason, detail = refusal(algorithm, Book(network_of("s-d s-a a-d")), "d", avoid={"s-a"})
    assert reason is Reason.NO_DISJOINT_PATH and detail.endswith("link s-d while link s-a is out of service")


def test_out_of_reach_names_the_distance_and_the_cut(algorithm):
    book = Book(network_of("s-d:900 s-a:4100 a-d:3300"))
    assert refusal(algorithm, book, "d", gbps=10) == (
        Reason.OUT_OF_REACH,
        "destination d is 7400 km from s once link s-d fails, beyond the 4000 km of BPSK",
    )
    assert refusal(algorithm, book, "a", gbps=10, protection="none") == (
        Reason.OUT_OF_REACH,
        "destination a is 4100 km from s, beyond the 4000 km of BPSK; a regenerator at d would help grove",
    )


def test_no_spectrum_names_the_full_link(algorithm):
    network = network_of("s-d s-a a-d", slots=8)
    reason, detail = refusal(algorithm, booked(network, ad=0b00011000), "d")
    assert reason is Reason.NO_SPECTRUM and "destination d" in detail and "link a-d has 2 of 8" in detail
    reason, detail = refusal(algorithm, booked(network, sd=0xFF, sa=0x0F, ad=0xF0), "d", protection="none")
    assert reason is Reason.NO_SPECTRUM and "no run of 4 free slots leads from s to destination d" in detail
    reason, detail = refusal(algorithm, Book(network), "d", gbps=400)
    assert reason is Reason.NO_SPECTRUM and "takes 11 slots, and the grid has 8" in detail


def test_free_slots_that_do_not_line_up_are_no_spectrum(algorithm):
    book = booked(network_of("s-d s-a a-d", slots=8), sd=0x0F, sa=0xF0)
    assert refusal(algorithm, book, "d")[0] is Reason.NO_SPECTRUM


@pytest.mark.parametrize(
    ("detour", "modulation", "width"), [(1000, "8QAM", 3), (1001, "QPSK", 4), (4000, "BPSK", 8)]
)
def test_the_longest_state_sets_the_format(algorithm, detour, modulation, width):
    network = network_of(f"s-d:100 s-a:500 a-d:{detour - 500}")
    plan = route(network, Request("s", ("d",), gbps=100), algorithm)
    assert (plan.modulation, plan.width) == (modulation, width)
    assert route(network, Request("s", ("d",), gbps=100, protection="none"), algorithm).modulation == "8QAM"


def test_the_lowest_window_that_fits_is_taken_and_the_other_direction_is_free(algorithm):
    book = booked(network_of("s-d s-a a-d", slots=12), sd=0b1, ad=0b10000, ds=0xFFF)
    plan, _ = solve(Problem(Request("s", ("d",)), book), algorithm)
    assert {slot for _, _, slot in plan.channels()} == {5}


def test_spare_is_shared_only_between_sessions_that_no_single_cut_affects(algorithm):
    # The two sessions work on links of their own, and both fall back on x>y.
    links = "a>b c>d a>x c>x x>y y>b y>d"
    for protection, slots in (("shared", 4), ("dedicated", 8)):
        book = Book(network_of(links))
        requests = [Request(s, (d,), id=s, protection=protection) for s, d in ("ab", "cd")]
        assert max(admit(Problem(request, book), algorithm).slots_used for request in requests) == slots
    # These work on the two fibres of one link.
    book = Book(network_of("a-b a>x b>x x>y y>a y>b"))
    requests = [Request(s, (d,), id=s, protection="shared") for s, d in ("ab", "ba")]
    assert max(admit(Problem(request, book), algorithm).slots_used for request in requests) == 8


def test_sessions_that_arrive_and_leave_on_a_full_grid_never_collide(algorithm):
    seeds = 2 if algorithm in ("exact", "dsh-ilp") else 20
    admitted, reasons = 0, set()
    for seed in range(10 * seeds if FULL else seeds):
        rng = random.Random(seed)
        network = random_network(seed, 7, 4, (Kind.MC, Kind.DAC), converters=0.2, one_way=0.3, slots=12)
        book, plans = Book(network), []
        for number in range(20):
            gbps, protection = (
                rng.choice([None, 40, 100]),
                rng.choice(["none", "shared", "shared", "dedicated"]),
            )
            request = random_request(rng, network, 3, id=str(number), gbps=gbps, protection=protection)
            try:
                plans.append(admit(Problem(request, book), algorithm))
                admitted += 1
            except Blocked as blocked:
                reasons.add(blocked.reason)
                if plans:
                    book.remove(plans.pop(rng.randrange(len(plans))).request.id)
            assert verify(network, plans) == [], (seed, number)
    assert admitted > 10 * seeds and Reason.NO_SPECTRUM in reasons


def test_route_keeps_every_receiver_within_reach_in_every_state():
    network = ("usnet-short", "--splitter-count", 8)
    km = {link["id"]: link["km"] for link in lightgrove_json("topology", "show", *network)["links"]}
    request = ("--source", 9, "--to", "6,12,16", "--gbps", 100)
    (session,) = lightgrove_json("route", *network, *request, "--algorithm", "dsh")["sessions"]
    longest = 0
    for state in (session["working"], *session["cuts"].values()):
        travelled = []
        for hop in state:
            travelled.append(km[hop["link"]] + (0 if hop["parent"] is None else travelled[hop["parent"]]))
        assert sorted(hop["to"] for hop in state if hop["drop"]) == ["12", "16", "6"]
        longest = max(longest, *travelled)
    assert longest <= {"8QAM": 1000, "QPSK": 2000, "BPSK": 4000}[session["modulation"]]
