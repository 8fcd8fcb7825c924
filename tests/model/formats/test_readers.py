"""Each format, from small files of our own that all describe one kite-shaped network."""

import csv
import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from lightgrove.model import InputError, Request
from lightgrove.model.formats import BUNDLED, load_network, load_steiner
from tests.support import DATA, ROOT, SHARED, needs_shared

SAMPLES = Path(__file__).with_name("samples")
NAMES = ["Köln", "Zürich", "Le Mans", "Málaga"]
ENDS = [(0, 1), (1, 2), (2, 0), (2, 3)]
STATED = [512.5, 1240, 730.25, 1810]
# By the spherical law of cosines, which the reader does not use.
GREAT_CIRCLE = [413.23, 627.98, 586.75, 1310.88]


def opened(tmp_path, text, name="net"):
    path = tmp_path / name
    path.write_text(text if isinstance(text, str) else json.dumps(text, indent=1), encoding="utf-8")
    return load_network(path)


def edited(tmp_path, sample, old, new):
    text = (SAMPLES / sample).read_text(encoding="utf-8")
    assert old in text
    return opened(tmp_path, text.replace(old, new))


@pytest.mark.parametrize("file_name", ["net", "net.csv", "net.json"])
@pytest.mark.parametrize(
    ("sample", "names", "km"),
    [
        ("links.csv", NAMES, STATED),
        ("native.yaml", NAMES, STATED),
        ("nodelink.json", NAMES, STATED),
        ("gnpy.json", NAMES, STATED),
        ("layers.n2p", NAMES, STATED),
        ("unversioned.n2p", NAMES, STATED),
        ("flexnetsim.json", list("0123"), STATED),
        ("gym.txt", list("1234"), STATED),
        ("steiner.stp", list("1234"), [None] * 4),
        ("sndlib.txt", ["Köln", "Zürich", "Le_Mans", "Málaga"], GREAT_CIRCLE),
        ("sndlib.xml", NAMES, GREAT_CIRCLE),
        ("zoo.gml", NAMES, GREAT_CIRCLE),
        ("zoo.graphml", NAMES, GREAT_CIRCLE),
    ],
)
def test_content_chooses_the_reader(tmp_path, file_name, sample, names, km):
    network = load_network(shutil.copy(SAMPLES / sample, tmp_path / file_name))
    assert [node.name for node in network.nodes] == names
    assert [(link.a, link.b, link.directed) for link in network.links] == [
        (names[a], names[b], False) for a, b in ENDS
    ]
    assert [link.km for link in network.links] == (pytest.approx(km, abs=0.01) if km is GREAT_CIRCLE else km)
    assert any("great-circle" in note for note in network.notes) == (km is GREAT_CIRCLE)


def test_steiner_weights_are_costs():
    network, terminals = load_steiner(SAMPLES / "steiner.stp")
    assert ([link.cost for link in network.links], terminals) == (STATED, ["1", "4"])


@pytest.mark.parametrize("slots", ["100", "100.0", '"100"'])
def test_flex_net_sim_states_its_grid(tmp_path, slots):
    assert edited(tmp_path, "flexnetsim.json", '"slots": 100', f'"slots": {slots}').grid.slots == 100


def test_net2plan_risk_groups():
    assert load_network(SAMPLES / "layers.n2p").cuts["risk:srg40"] == {"Köln-Zürich", "Le Mans-Köln"}


def test_net2plan_version_2_numbers_links_within_each_layer(tmp_path):
    def layer(name, km):
        link = '<link id="{}" originNodeId="{}" destinationNodeId="{}" lengthInKm="{}"/>'
        return f'<layer id="{name}">{link.format(0, 0, 1, km)}{link.format(1, 1, 0, km)}</layer>'

    network = opened(
        tmp_path,
        f"""<network version="2"><node id="0" name="A"/><node id="1" name=""/>{layer(7, 99)}{layer(8, 40)}
        <srg id="0"><link layerId="7" linkId="0"/></srg><srg id="1"><link layerId="8" linkId="1"/></srg>
        <layerCoupling upperLayerId="7" upperLayerLinkId="0" lowerLayerId="8"/></network>""",
    )
    assert [(link.id, link.km, link.risks) for link in network.links] == [("A-1", 40, ("srg1",))]


def test_gnpy_inside_yang_containers(tmp_path):
    plain = json.loads((SAMPLES / "gnpy.json").read_text(encoding="utf-8"))
    for element in plain["elements"]:
        element["type"] = "gnpy-network-topology:" + element["type"]
        element["params"] = {key: str(value) for key, value in element.get("params", {}).items()}
    wrapped = opened(tmp_path, {"gnpy-api:api": {"gnpy-network-topology:topology": plain}})
    assert wrapped == load_network(SAMPLES / "gnpy.json")


def test_gnpy_line_between_transceivers(tmp_path):
    elements = [
        {"uid": "A", "type": "Transceiver"},
        {"uid": "span", "type": "RamanFiber", "params": {"length": 80}},
        {"uid": "B", "type": "Transceiver"},
    ]
    connections = [{"from_node": "A", "to_node": "span"}, {"from_node": "span", "to_node": "B"}]
    (link,) = opened(tmp_path, {"elements": elements, "connections": connections}).links
    assert (link.a, link.b, link.km, link.directed) == ("A", "B", 80, True)


@pytest.mark.parametrize("links", ["links", "edges"])
@pytest.mark.parametrize(
    ("attributes", "km"),
    [
        *(({key: 7}, 7) for key in ("km", "dist", "distance", "length", "weight", "Length (km)")),
        ({"length_m": 7000, "weight": 3}, 7),
        ({"length": 7000, "length_units": "m"}, 7),
        ({"length": "10 mi"}, 16.09344),
        ({"weight": 1}, None),
    ],
)
def test_node_link_lengths(tmp_path, links, attributes, km):
    document = {"nodes": [{"id": "a"}, {"id": "b"}], links: [{"source": "a", "target": "b", **attributes}]}
    assert opened(tmp_path, document).links[0].km == km


def test_old_node_link_refers_to_nodes_by_index(tmp_path):
    network = opened(tmp_path, {"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 1, "target": 0}]})
    assert network.links[0].id == "b-a"


@pytest.mark.parametrize(
    ("one", "other", "km"),
    [
        ({"pos": [10.5, 50]}, {"pos": [10.5, 51]}, 111.195),
        ({"lon": 10, "lat": 50}, {"lon": 10, "lat": 51}, 111.195),
        ({"pos": [10, 50]}, {"pos": [10, 51]}, None),
        ({"pos": [0.1, 0.5]}, {"pos": [0.7, -0.2]}, None),
        ({"pos": [310.5, 50]}, {"pos": [10.5, 51]}, None),
        ({"x": 10.5, "y": 50}, {"x": 10.5, "y": 51}, None),
        ({"lon": 0, "lat": 0}, {"lon": 0, "lat": 0}, None),
    ],
)
def test_only_geographic_coordinates_give_lengths(tmp_path, one, other, km):
    nodes = [{"id": "a", **one}, {"id": "b", **other}]
    network = opened(tmp_path, {"nodes": nodes, "links": [{"source": "a", "target": "b"}]})
    assert network.links[0].km == km
    assert ("great-circle" if km else "not longitude and latitude") in network.notes[0]


def test_pixels_route_by_hops_and_refuse_elastic_requests(tmp_path):
    network = edited(tmp_path, "sndlib.xml", "geographical", "pixel")
    assert [(link.km, link.cost) for link in network.links] == [(None, 1)] * 4
    assert "hops" in network.notes[0]
    Request("Köln", ["Zürich"]).check(network)
    with pytest.raises(InputError, match="needs link lengths"):
        Request("Köln", ["Zürich"], gbps=100).check(network)


def test_a_link_of_unknown_length_gets_the_median_cost(tmp_path):
    network = edited(tmp_path, "zoo.gml", "Longitude -4.42 Latitude 36.72", "")
    assert network.unmeasured == ("Le Mans-Málaga",)
    assert network.links[3].cost == network.links[2].km


def test_labels_loops_and_parallel_links(tmp_path):
    network = opened(
        tmp_path,
        """graph [ node [ id 0 label "A&B" ] node [ id 1 label "A&amp;B" ] node [ id 2 label "A&B#2" ]
        node [ id 3 ] edge [ source 0 target 1 length 0 ] edge [ source 1 target 0 length 0 ]
        edge [ source 0 target 1 length 5 ] edge [ source 2 target 2 ] ]""",
    )
    assert list(network.node_number) == ["A&B", "A&B#3", "A&B#2", "3"]
    assert [link.km for link in network.links] == [0, 0, 5]
    assert "dropped 1 self-loop, at 'A&B#2'" in network.notes


@pytest.mark.parametrize(
    ("rows", "links"),
    [
        ("A,B,1 A,B,1 B,C,2", "A-B:1 A-B#2:1 B-C:2"),
        ("A,B,1 B,A,1 B,C,2 C,B,3", "A-B:1 B-C:3"),
        ("A,B,1 A,B,9 B,A,9 B,A,1", "A-B:1 A-B#2:9"),
        ("A,B,1 B,A,1 B,C,2", "A-B:1 B-C:2"),
        ("A,B,1 B,A,4 B,C,2", "A-B:1 B-A:4 B-C:2"),
        ("A,B,1,x B,A,1,y B,C,2,z", "x:1 y:1 z:2"),
        ("A,B,1,x B,A,1,x", "x:1"),
        ("A,B,1,,no B,A,1,,no", "A-B:1 B-A:1"),
    ],
)
def test_pairing_in_a_list(tmp_path, rows, links):
    network = opened(tmp_path, "\n".join(["a,b,km,id,directed", *rows.split()]))
    assert [f"{link.id}:{link.km}" for link in network.links] == links.split()
    assert not any(link.directed for link in network.links)


def test_yaml_names_stay_as_written(tmp_path):
    names = ["NO", "01", "1.10", "1e3", "off", "0x1F", "1_000", "12:30", "2024-01-02", "true", "-0", "+1"]
    network = opened(tmp_path, "links:\n" + "".join(f"  - a: hub\n    b: {name}\n" for name in names))
    assert list(network.node_number) == ["hub", *names]


def test_yaml_anchors_and_every_field(tmp_path):
    network = opened(
        tmp_path,
        """
        grid: {slots: 96}
        modulations: [{name: 16QAM, reach_km: 500, gbps_per_slot: 50}]
        nodes: [{name: a, kind: DAC, converter: yes, position: [1, 2], dpid: 0x1f}, b]
        links:
          - &first {a: a, b: b, km: 2500 m, cost: 7, risks: [duct], ports: [3, 4]}
          - {<<: *first, id: spare, directed: true}
        """,
    )
    node, link = network.nodes[0], network.links[1]
    assert (node.kind, node.converter, node.position, node.dpid) == ("dac", True, (1, 2), 31)
    assert (link.id, link.km, link.cost, link.directed) == ("spare", 2.5, 7, True)
    assert (link.risks, link.ports, network.grid.slots) == (("duct",), (3, 4), 96)
    assert network.modulation("16QAM").reach_km == 500


def test_topohub_names():
    pytest.importorskip("topohub")
    germany = load_network("sndlib/germany50")
    assert (len(germany.nodes), len(germany.links), germany.geographic) == (50, 88, True)
    # Its lengths for this network were computed from pixels.
    assert len(load_network("sndlib/atlanta").unmeasured) == 22
    with pytest.raises(InputError, match="did you mean 'sndlib/germany50'"):
        load_network("sndlib/germany5")


def test_topohub_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "topohub", None)
    with pytest.raises(InputError, match=r"lightgrove\[topohub\]"):
        load_network("sndlib/germany50")


def test_bundled_networks():
    sizes = {name: (len((network := load_network(name)).nodes), len(network.links)) for name in BUNDLED}
    assert list(sizes.values()) == [(24, 43), (24, 43), (11, 26), (14, 21), (6, 9)]
    assert load_network("usnet").highest_degree(8) == ["6", "7", "9", "11", "16", "17", "3", "10"]


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_lengths_are_the_published_ones(name):
    links = tuple(replace(link, gsnr_db=None, split_osnr_db=None) for link in load_network(name).links)
    assert links == load_network(DATA / "networks" / f"{name}.csv").links


@needs_shared
def test_public_files_give_their_counts():
    rows = list(csv.DictReader((SHARED / "files/expected.csv").read_text(encoding="utf-8").splitlines()))
    assert rows
    for row in rows:
        path = SHARED / "files" / row["file"]
        if row["links"] == "0":
            with pytest.raises(InputError, match=f"{row['nodes']} nodes but no links"):
                load_network(path)
            continue
        network = load_network(path)
        loops = sum(int(note.split()[1]) for note in network.notes if "self-loop" in note)
        pairs = {frozenset((link.a, link.b)) for link in network.links}
        expected = [int(row[key]) for key in ("nodes", "links", "distinct_pairs")]
        assert [len(network.nodes), len(network.links) + loops, len(pairs)] == expected, path
        if row["total_km"]:
            total = sum(link.km for link in network.links)
            assert total == pytest.approx(float(row["total_km"]), abs=0.01), path


@needs_shared
def test_public_steiner_instances_open():
    paths = [*SHARED.glob("steiner/*.stp"), *SHARED.glob("steiner/*.gr")]
    assert paths
    for path in paths:
        network, terminals = load_steiner(path)
        lines = path.read_text().splitlines()
        assert len(network.links) == sum(line.startswith("E ") for line in lines)
        assert terminals == [line.split()[1] for line in lines if line.startswith("T ")]


def test_the_documented_example_opens(tmp_path):
    manual = (ROOT / "docs/formats.md").read_text(encoding="utf-8")
    network = opened(tmp_path, manual.partition("```yaml\n")[2].partition("```")[0])
    assert [(link.id, round(link.km), link.cost) for link in network.links] == [
        ("Oslo-Bergen", 463, 463),
        ("coast", 305, 900),
        ("Bergen-NO", 80, 80),
    ]
