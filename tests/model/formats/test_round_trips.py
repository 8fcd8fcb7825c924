"""What we write comes back the same, and other tools can read it."""

import json
import random
import subprocess
import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from lightgrove.model import Grid, InputError, Kind, Link, Modulation, Network, Node
from lightgrove.model.formats import (
    demands_csv,
    from_networkx,
    load_demands,
    load_network,
    network_from_json,
    network_to_json,
    save_network,
    to_networkx,
)
from tests.support import network_of, random_request

NAMES = ["NO", "01", "1", "1.10", "1e3", "null", "~", "true", "a", "b", "a-b", "x: y", "São Paulo", "東京"]
NAMES += ["A&B <c>", "it's", '"q"', "=1+1", "#1", "[x]", "Washington, DC", "<<", "0x1f", "-"]
SEEDS = range(40)


def awkward_network(seed):
    rng = random.Random(seed)
    names = rng.sample(NAMES, rng.randint(3, 8))

    def maybe(value):
        return rng.choice([value, None])

    def number():
        return rng.choice([0, 1, rng.randrange(3000), rng.random() * 3000, 1e-7, 1.234])

    nodes = [
        Node(
            name,
            rng.choice(list(Kind)),
            rng.random() < 0.3,
            maybe((rng.uniform(-180, 180), rng.randint(-90, 90))),
            maybe(rng.getrandbits(64)),
        )
        for name in names
    ]
    links = {}
    for index in range(rng.randint(1, 14)):
        link = Link(
            *rng.sample(names, 2),
            maybe(number()),
            maybe(number()),
            rng.choice(["", f"e{index}", f"{index:02}"]),
            rng.random() < 0.15,
            rng.sample(["duct 1", "01", "NO"], rng.randrange(3)),
            maybe((rng.randint(1, 99), rng.randint(1, 99))),
        )
        links[link.id] = link
    modulations = [Modulation(name, 1 + number(), 1 + number()) for name in ("16QAM", "1e1")]
    geographic = rng.random() < 0.5 and any(node.position for node in nodes)
    return Network(
        nodes, links.values(), Grid(rng.randint(1, 999)), modulations, rng.choice(NAMES), geographic
    )


@pytest.mark.parametrize("format", ["yaml", "json", "graphml", "node-link"])
def test_files_keep_everything(tmp_path, format):
    for seed in SEEDS:
        network = awkward_network(seed)
        save_network(network, tmp_path / "net", format)
        assert load_network(tmp_path / "net") == network, seed


def test_values_keep_everything():
    for seed in SEEDS:
        network = awkward_network(seed)
        document = json.loads(json.dumps(network_to_json(network), allow_nan=False))
        assert repr(replace(network_from_json(document), notes=())) == repr(network), seed
        assert from_networkx(to_networkx(network)) == network, seed


def test_csv_keeps_links(tmp_path):
    for seed in SEEDS:
        network = awkward_network(seed)
        save_network(network, tmp_path / "net.csv")
        assert load_network(tmp_path / "net.csv").links == network.links, seed


def test_xlsx_keeps_links_and_nodes(tmp_path):
    network = network_of("s-a:2 a-s:2 a>b:5 b-s", dac="a", converters="s")
    network = replace(network, nodes=(*network.nodes, Node("01", position=(1.234, 5), dpid=2**64 - 1)))
    save_network(network, tmp_path / "net.xlsx")
    assert load_network(tmp_path / "net.xlsx") == replace(network, name="net")


def test_demands_are_read_back(tmp_path):
    network = Network.from_links(Link("hub", name, 1) for name in NAMES)
    for seed in SEEDS:
        rng = random.Random(seed)
        rates = [rng.choice([None, 100, 1.234, rng.random() * 400]) for _ in range(5)]
        requests = [random_request(rng, network, gbps=gbps, id=f"0{n}") for n, gbps in enumerate(rates)]
        (tmp_path / "demands.csv").write_text(demands_csv(requests), encoding="utf-8")
        assert load_demands(tmp_path / "demands.csv", network) == requests, seed


@pytest.mark.parametrize(("links", "back"), [("a-b:2 a-b:3 b-c:4 c-a:1", 1), ("a-b:2 a-b:3 b-c:4 a>c:1", 6)])
def test_networkx_reads_what_we_write(tmp_path, links, back):
    network = network_of(links)
    save_network(network, tmp_path / "net.graphml")
    save_network(network, tmp_path / "net.json", "node-link")
    for graph in (
        nx.read_graphml(tmp_path / "net.graphml"),
        nx.node_link_graph(json.loads((tmp_path / "net.json").read_text()), edges="edges"),
        to_networkx(network),
    ):
        assert graph.number_of_edges("a", "b") == 2
        assert [nx.shortest_path_length(graph, *ends, weight="km") for ends in ("ac", "ca")] == [1, back]


def test_we_read_what_networkx_writes(tmp_path):
    graph = nx.DiGraph()
    graph.add_edges_from([("Köln", "b"), ("b", "Köln"), ("b", "c")], length=2.5)
    nx.write_gml(graph, tmp_path / "gml")
    nx.write_graphml(graph, tmp_path / "graphml")
    (tmp_path / "json").write_text(json.dumps(nx.node_link_data(graph, edges="links")))
    for network in (from_networkx(graph), *map(load_network, tmp_path.iterdir())):
        assert network.links == (Link("Köln", "b", 2.5), Link("b", "c", 2.5, directed=True))


def test_networkx_nodes_and_numbers_of_any_type():
    graph = nx.grid_2d_graph(1, 2)
    nx.set_edge_attributes(graph, np.int64(80), "km")
    nx.set_node_attributes(graph, nx.circular_layout(graph), "pos")
    assert from_networkx(graph).links == (Link("0_0", "0_1", 80),)


def test_a_failed_save_is_a_message(tmp_path):
    for path, message in (
        (tmp_path / "net.doc", "end the name in"),
        (tmp_path / "no/net.json", "be written"),
    ):
        with pytest.raises(InputError, match=message):
            save_network(network_of("a-b"), path)
    assert not list(tmp_path.iterdir())


def test_importing_loads_no_large_library():
    code = "import sys, lightgrove.model.formats; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"yaml", "networkx", "openpyxl", "numpy", "defusedxml"} & set(loaded.split())
