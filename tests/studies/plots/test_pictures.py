from lightgrove.algorithms import plan
from lightgrove.model import Blocked, Link, Network, Outcome, Reason, Request
from lightgrove.studies.plots.pictures import plan_picture, route_picture
from tests.studies.plots.reading import shapes, texts
from tests.support import network_of


def test_the_spectrum_has_a_box_for_each_run_of_slots():
    network = network_of("a-b a-c c-b")
    requests = [Request("a", ("b",), id="one"), Request("b", ("a",), id="two", protection="shared")]
    outcome = plan(network, requests, "dsh")
    svg = plan_picture(network, outcome, "svg")
    assert [shapes(svg, use) for use in ("working", "dedicated", "shared")] == [2, 2, 2]
    assert svg == plan_picture(network, outcome, "svg")


def test_odd_names_and_blocked_demands_are_drawn_as_text():
    odd = "$\\x$ <b>&\x01東"
    network = Network.from_links([Link(odd, "b"), Link("b", odd, id="back", directed=True)], name=odd)
    outcome = Outcome("dsh", (), {f"d{number}": Blocked(Reason.NO_PATH, "why") for number in range(13)})
    found = texts(route_picture(network, outcome, "svg"))
    assert "dsh on $\\x$ <b>&?東: 0 routed, 13 blocked; the first 12 are drawn" in found
    assert "d11 is blocked: NO_PATH: why" in found
    assert plan_picture(network, outcome, "png").startswith(b"\x89PNG")
