import io

import pytest
from matplotlib.image import imread

from lightgrove.algorithms import plan
from lightgrove.model import Blocked, Book, Link, Network, Outcome, Reason, Request
from lightgrove.model.book import Use
from lightgrove.studies.plots.name_places import name_offsets
from lightgrove.studies.plots.pictures import plan_picture, route_picture
from lightgrove.studies.plots.spectrum import Box, boxes_by_fibre
from tests.studies.plots.reading import assert_fits_a_column, shapes, texts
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
    svg = route_picture(network, outcome, "svg")
    assert_fits_a_column(svg)
    found = " ".join(texts(svg))
    assert "dsh on $\\x$ <b>&?東: 0 routed, 13 blocked; the first 12 are drawn" in found
    assert "d11 is blocked" in found and found.count("NO_PATH: why") == 12
    assert plan_picture(network, outcome, "png").startswith(b"\x89PNG")


def test_adjacent_sessions_have_a_labelled_box_each():
    network = network_of("a-b")
    requests = [Request("a", ("b",), id=name, protection="none") for name in ("news", "film", "x" * 40)]
    svg = plan_picture(network, plan(network, requests, "dsh"), "svg")
    assert shapes(svg, "working") == 3
    assert {"news", "film"} <= set(texts(svg)) and not any("xxx" in text for text in texts(svg))


def test_hundreds_of_adjacent_sessions_can_be_counted_in_grey():
    network = network_of("a>b", slots=800)
    requests = [Request("a", ("b",), id=f"d{number}", protection="none") for number in range(200)]
    grey = imread(io.BytesIO(plan_picture(network, plan(network, requests, "dsh"), "png")))[..., :3].mean(
        axis=2
    )
    assert grey.shape[1] == 3.5 * 600
    dark = grey < 0.45
    boxes = (dark[:, 1:] & ~dark[:, :-1]).sum(axis=1)
    assert ((boxes >= 200) & (boxes <= 202)).sum() > 20  # rows of pixels; the frame may add its two sides


def test_shared_spare_is_divided_where_its_sessions_change():
    book = Book(network_of("a>b"))
    book.enter(("x", ""), {0: Use(0, 0, 0b001111)})
    book.enter(("y", ""), {0: Use(0, 0, 0b111100)})
    shares = [(0, 2, ("x",)), (2, 4, ("x", "y")), (4, 6, ("y",))]
    assert boxes_by_fibre(book) == [[Box("shared spare", *share) for share in shares]]


@pytest.mark.parametrize(("nodes", "words"), [(40, "slot, b→a"), (150, "fullest of 150")])
def test_the_spectrum_of_a_large_network_fits_a_column(nodes, words):
    network = network_of(" ".join(f"{node}-{(node + 1) % nodes}" for node in range(nodes)))
    outcome = plan(network, [Request("1", ("0",), id="back", protection="none")], "dsh")
    svg = plan_picture(network, outcome, "svg")
    assert_fits_a_column(svg)
    assert words in " ".join(texts(svg)) and "0-1" in texts(svg)


def test_a_name_without_a_free_place_is_left_out():
    centres = {f"n{number}": (number / 10, 0.0) for number in range(9)}
    offsets = name_offsets(dict.fromkeys(centres, "Luxembourg"), centres, [], [], 3, 25)
    assert list(offsets) == ["n0", "n1"] and offsets["n0"][1] == -offsets["n1"][1]
