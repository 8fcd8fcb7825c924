"""Nodes may be given as NetworkX users give them."""

import networkx as nx
import numpy as np
import pytest

from lightgrove.model import InputError, Link, Network, Node, Request
from lightgrove.model.formats import from_networkx


def test_numbers_are_names():
    assert Request(1, (8, np.int64(14)), id=0) == Request("1", ("8", "14"), id="0")
    network = Network([Node(0), Node(1)], [Link(0, 1, risks=[7], id=0)]).with_splitters([0])
    assert network.links == (Link("0", "1", risks=["7"], id="0"),)
    assert [network.node(number).kind for number in (0, 1)] == ["mc", "dac"]


@pytest.mark.parametrize("graph", [nx.cycle_graph(4), nx.grid_2d_graph(2, 2), nx.path_graph([0.5, 1.0, 2])])
def test_a_request_takes_the_nodes_of_the_graph(graph):
    source, *others = graph
    request = Request(source, others)
    assert [request.source, *request.destinations] == list(from_networkx(graph).node_number)


@pytest.mark.parametrize(
    ("source", "destinations", "message"),
    [
        (1, 8, r"such as \[8\]"),
        (1, ["1"], "among its own"),
        (None, [1], "not by None"),
        (1, [[2, 3]], "not by"),
    ],
)
def test_what_is_no_node(source, destinations, message):
    with pytest.raises(InputError, match=message):
        Request(source, destinations)
