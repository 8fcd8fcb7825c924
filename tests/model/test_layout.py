import math
from dataclasses import replace
from itertools import combinations
from statistics import mean

import pytest

from lightgrove.model import Link, Network, Node
from lightgrove.model.layout import parallel_offsets, positions
from tests.support import network_of, random_network


def placed(network, geographic=False, **points):
    nodes = [replace(node, position=points.get(node.name)) for node in network.nodes]
    return replace(network, nodes=nodes, geographic=geographic)


def nearest(points):
    return min(math.dist(a, b) for a, b in combinations(points.values(), 2))


def test_coordinates_keep_their_shape():
    points = positions(placed(network_of("a-b b-c"), a=(10, 10), b=(30, 10), c=(30, 20)))
    assert [*points["a"], *points["b"], *points["c"]] == pytest.approx([0, 0, 1, 0, 1, 0.5], abs=1e-4)


def test_a_network_across_the_date_line_is_not_split():
    network = network_of("tokyo-hawaii hawaii-seattle")
    points = positions(placed(network, True, tokyo=(140, 36), hawaii=(-158, 21), seattle=(-122, 48)))
    assert points["tokyo"][0] < points["hawaii"][0] < points["seattle"][0]


def test_a_degree_of_longitude_shrinks_northwards():
    points = positions(placed(network_of("a-b b-c"), True, a=(0, 59), b=(4, 59), c=(4, 62)))
    assert points["b"][0] == pytest.approx(4 * math.cos(math.radians(60)) / 3, abs=1e-3)


def test_a_node_without_coordinates_lies_between_its_neighbours():
    points = positions(placed(network_of("a-x x-b b-c"), a=(0, 0), b=(2, 0), c=(2, 2)))
    assert points["x"] == pytest.approx((0.5, 0), abs=1e-3)


def test_a_ring_without_coordinates_is_round():
    points = positions(network_of(" ".join(f"n{number}-n{(number + 1) % 12}" for number in range(12))))
    assert all(math.dist(place, (0.5, 0.5)) == pytest.approx(0.5, abs=0.03) for place in points.values())


@pytest.mark.parametrize("nodes", [30, 700])
def test_neighbours_are_close_and_no_node_hides_another(nodes):
    network = random_network(1, nodes, nodes // 10)
    points = positions(network)
    linked = mean(math.dist(points[link.a], points[link.b]) for link in network.links)
    assert linked < mean(math.dist(a, b) for a, b in combinations(points.values(), 2)) / 3
    assert nearest(points) > 0.2 / math.sqrt(nodes)
    assert points == positions(network)


@pytest.mark.parametrize(
    "network",
    [
        network_of("a-b"),
        network_of("a-b c-d e>f"),
        network_of("h-a h-b h-c h-d h-e h-f"),
        Network([Node("a"), Node("b"), Node("c")], []),
        placed(network_of("a-b b-c"), a=(0, 0), b=(0, 0), c=(0, 0)),
        placed(network_of("a-b b-c"), a=(0, 0), b=(0, 0), c=(1, 1)),
        placed(network_of("a-b b-c"), a=(-1e308, 0), b=(0, 0), c=(1e308, 1)),
    ],
)
def test_odd_networks_fit_the_unit_square(network):
    points = positions(network)
    assert all(0 <= value <= 1 for place in points.values() for value in place)
    assert nearest(points) > 0.04


def test_parallel_links_get_different_offsets():
    links = [Link("a", "b"), Link("b", "a"), Link("a", "b", id="third"), Link("b", "c")]
    assert parallel_offsets(Network.from_links(links)) == {"a-b": -1, "b-a": 0, "third": 1, "b-c": 0}
    # Each curves to its own left, and they run opposite ways.
    assert parallel_offsets(Network.from_links(links[:2])) == {"a-b": -0.5, "b-a": -0.5}
