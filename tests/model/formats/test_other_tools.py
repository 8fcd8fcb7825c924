"""Matrices, edge lists, and the files of simulators and controllers."""

import json

import networkx as nx
import numpy as np
import pytest

from lightgrove.model import InputError, Link
from lightgrove.model.formats import load_network
from tests.model.formats.damage import count_refusals
from tests.model.formats.test_headers import described
from tests.model.formats.test_tables import rows_of, saved, workbook
from tests.support import DATA


def opened(tmp_path, content):
    return load_network(saved(tmp_path, content if isinstance(content, str | bytes) else json.dumps(content)))


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("A,B,C\n0,5,6\n5,0,0\n6,0,0", "A-B:5 A-C:6"),
        ("  A B C\nA 0 5 inf\nB 5 0 7\nC inf 7 0", "A-B:5 B-C:7"),
        ("A 0 5 -1\nB 5 0 7\nC -1 7 0", "A-B:5 B-C:7"),
        ("Lengths (m)\n,A,B,C\nA,-,500,\nB,,-,700\nC,,,-", "A-B:0.5 B-C:0.7"),
        ("km;A;B;C\nC;9999;7;0\nA;0;5,5;9999\nB;5,5;0;7", "A-B:5.5 B-C:7"),
        (",0,1,2\n0,0.0,1.0,0.0\n1,1.0,0.0,1.0\n2,0.0,1.0,0.0", "0-1:None 1-2:None"),
        ("0\n5 0\n0 7 0\n0 0 9 0", "1-0:5 2-1:7 3-2:9"),
        ("[[0, 5, 0], [5, 0, 7], [null, 0, 0]]", "0-1:5 1>2:7"),
        (workbook(Cover=[["Ours"]], Data=rows_of(",,A,B\n,A,0,5\n,B,6,0")), "A-B:6"),
        # These are lists, although they are square.
        ("0 1 120\n1 2 90\n2 0 150", "0-1:120 1-2:90 2-0:150"),
        ("3\n3\n0 1 5\n1 0 5\n1 2 7", "0-1:5 1-2:7"),
        ("A B\nB C\nC D", "A-B:None B-C:None C-D:None"),
        ("% by hand\n1,2\n2,3", "1-2:None 2-3:None"),
        ("1 2\n2 3\n1 3", "1-2:None 2-3:None 1-3:None"),
        ("3 2\n1 2\n1 3", "1-2:None 1-3:None"),
        ("3\n0 1\n1 2", "0-1:None 1-2:None"),
        ("1\t2 120\n2 3\t90\n3\t1\t150", "1-2:120 2-3:90 3-1:150"),
        ("2 1\n1 2 500 m", "1-2:0.5"),
    ],
    ids=lambda value: value if isinstance(value, str) else "xlsx",
)
def test_matrices_and_lists(tmp_path, text, links):
    assert described(opened(tmp_path, text + "\n" if isinstance(text, str) else text)) == links


def test_remarks_and_wrong_cells_in_a_matrix(tmp_path):
    text = ",A,B,C,Remark\nA,0,5,0,new\nB,5,0,7,\nC,0,7,0,"
    network = opened(tmp_path, text)
    assert (described(network), network.notes[-1]) == ("A-B:5 B-C:7", "not read: column 'Remark'")
    with pytest.raises(InputError, match=r"line 3: link 'B-C': .* not 'about 7'"):
        opened(tmp_path, text.replace("0,7,\n", "0,about 7,\n"))


def test_a_full_matrix_gets_a_note(tmp_path):
    np.savetxt(tmp_path / "full", 5 * (1 - np.eye(4)))
    network = load_network(tmp_path / "full")
    assert [link.km for link in network.links] == [5] * 6
    assert "every pair of nodes" in network.notes[-1]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkx_adjacency(tmp_path, kind):
    graph = kind(name="mine")
    graph.add_edges_from([(1, 2), (2, 1), (2, 3)], km=5, srlg=[7])
    network = opened(tmp_path, nx.adjacency_data(graph))
    expected = "1-2:5/7 " * (1 + (kind is nx.MultiGraph)) + ("2>3:5/7" if graph.is_directed() else "2-3:5/7")
    assert (network.name, described(network)) == ("mine", expected)


def test_a_stray_space_makes_no_parallel_link(tmp_path):
    document = {"nodes": [{"id": "a"}, {"id": "b"}], "adjacency": [[{"id": "b "}], [{"id": "a"}]]}
    assert described(opened(tmp_path, document)) == "a-b:None"


def test_networkx_lists_and_gml(tmp_path):
    graph = nx.Graph([("a", "b", {"length": 5, "srlg": [7]}), ("b", "c", {"length": 6, "srlg": [7, 8]})])
    for write in (nx.write_edgelist, nx.write_gml):
        write(graph, tmp_path / "net")
        assert described(load_network(tmp_path / "net")) == "a-b:5/7 b-c:6/7/8"


@pytest.mark.parametrize(
    ("slots", "count", "note"),
    [
        ({"L": 70, "C": 100}, 210, "the bands 'L', 'C' state no frequencies"),
        ([[90, 50], [90, 50]], 90, "several cores or modes"),
        (2720, 2720, "34 THz, which is several bands"),
    ],
)
def test_flex_net_sim_with_several_bands_or_cores(tmp_path, slots, count, note):
    network = opened(tmp_path, {"links": [{"src": 0, "dst": 1, "length": 5, "slots": slots}]})
    assert network.grid.slots == count and note in " ".join(network.notes)


def test_gnpy_with_several_bands(tmp_path):
    kinds = {"A": "Roadm", "amp": "Multiband_amplifier", "B": "Roadm"}
    elements = [{"uid": uid, "type": kind} for uid, kind in kinds.items()]
    connections = [{"from_node": "A", "to_node": "amp"}, {"from_node": "amp", "to_node": "B"}]
    assert "several bands" in opened(tmp_path, {"elements": elements, "connections": connections}).notes[0]


def test_flexgridsim_states_its_grid(tmp_path):
    text = (DATA / "files/simulator.xml").read_text()
    start = '<traffic load="9"/><physical-topology name="ring" cores="7" slots="100" slotsBandwidth="25">'
    network = opened(tmp_path, text.replace("<physical-topology>", start))
    assert (network.name, network.grid.slots) == ("ring", 200)
    assert "several cores" in " ".join(network.notes) and "element 'traffic'" in network.notes[-1]


ONOS_CONFIGURATION = {
    "devices": {
        f"netconf:lab-{name}:830": {"basic": {"name": name, "type": kind}}
        for name, kind in {"A": "ROADM", "amp": "OPTICAL_AMPLIFIER", "B": "ROADM", "edge": "ROUTER"}.items()
    },
    "links": {
        f"netconf:lab-{a}:830/1-netconf:lab-{b}:830/2": {"annotations": {"entries": {"length": km}}}
        for a, b, km in (("A", "amp", 40), ("amp", "B", 50), ("B", "edge", 1))
    },
}


def test_onos_network_configuration(tmp_path):
    network = opened(tmp_path, ONOS_CONFIGURATION)
    assert described(network) == "A-B:90" and "1 client device" in network.notes[0]


def test_onos_rest_api(tmp_path):
    one, two = ({"device": f"of:{n:016x}", "port": str(n + 2)} for n in (1, 31))
    devices = [
        {"id": end["device"], "type": "SWITCH", "annotations": {"name": end["port"]}} for end in (one, two)
    ]
    network = opened(
        tmp_path, {"devices": devices, "links": [{"src": one, "dst": two}, {"src": two, "dst": one}]}
    )
    assert network.links == (Link("3", "33", ports=(3, 33)),)
    assert [node.dpid for node in network.nodes] == [1, 31]


def ietf_layer(name, **more):
    attributes = {"te-link-attributes": {"te-default-metric": 4, "te-srlgs": {"value": [7, 9]}}}
    links = [
        {
            "link-id": f"{a} to {b}",
            "source": {"source-node": a},
            "destination": {"dest-node": b},
            "ietf-te-topology:te": attributes,
        }
        for a, b in ("12", "21")
    ]
    nodes = [{"node-id": n, "ietf-te-topology:te": {"te-node-attributes": {"name": name + n}}} for n in "12"]
    return {"network-id": name, "node": nodes, "ietf-network-topology:link": links, **more}


IETF = {
    "ietf-network:networks": {
        "network": [ietf_layer("ip", **{"supporting-network": [{}]}), ietf_layer("low")]
    }
}


def test_rfc_8345_layers_and_traffic_engineering(tmp_path):
    network = opened(tmp_path, IETF)
    assert network.links == (Link("low1", "low2", cost=4, risks=["7", "9"]),)
    assert network.notes[-1] == "not read: network 'ip'"


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ({"tapi-common:context": {}}, "T-API"),
        (
            {"network": [ietf_layer("x", **{"network-types": {"org-openroadm-common-network:x": {}}})]},
            "OpenROADM",
        ),
        ('<org-openroadm-device xmlns="http://org/openroadm/device"/>', "OpenROADM"),
        ('<networks xmlns="urn:ietf:params:xml:ns:yang:ietf-network"/>', "XML encoding of RFC 8345"),
        ({"network-topology": {"topology": [{"topology-id": "flow:1"}]}}, "OpenDaylight"),
        (nx.cytoscape_data(nx.path_graph(2)), "Cytoscape"),
        ({"type": "FeatureCollection", "features": []}, "GeoJSON"),
        ("\n".join(nx.generate_gexf(nx.path_graph(2))), "GEXF"),
        ("\n".join(nx.generate_pajek(nx.path_graph(2))), "Pajek"),
        ("graph G {\n a -- b\n}", "Graphviz"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_other_formats_are_refused_by_name(tmp_path, content, name):
    with pytest.raises(InputError, match=f"this is .*{name}.*, which is not read"):
        opened(tmp_path, content)


WHOLE = {
    **{
        name: (DATA / "files" / name).read_bytes()
        for name in (
            "onos-ports-in-ends.json",
            "simulator.xml",
            "matrix-named.csv",
            "matrix-after-count.txt",
            "old-excel.xls",
        )
    },
    "onos": json.dumps(ONOS_CONFIGURATION, indent=1).encode(),
    "ietf": json.dumps(IETF, indent=1).encode(),
    "adjacency": json.dumps(nx.adjacency_data(nx.cycle_graph(3)), indent=1).encode(),
    "networkx list": b"a b {'km': 5}\nb c {}\n",
}


@pytest.mark.parametrize("name", WHOLE)
def test_damage_gives_a_message_or_a_network(tmp_path, name, rounds=80):
    assert count_refusals(tmp_path / "net", WHOLE[name], load_network, rounds) > rounds // 4
