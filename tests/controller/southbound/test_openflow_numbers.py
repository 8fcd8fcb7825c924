"""Stored OpenFlow numbers, and edits of the topology file."""

import asyncio
import json
from dataclasses import replace

import pytest

from lightgrove.controller.southbound.openflow import Numbering
from lightgrove.controller.southbound.openflow.assignment import assign
from lightgrove.controller.southbound.openflow.driver import OpenFlowDriver
from lightgrove.model import Grid, InputError, Link, Network, Node, Request
from lightgrove.model.device import ADD, DROP, LINE, CrossConnect
from tests.controller.southbound.bridges import driven, held, leave_only
from tests.controller.southbound.devices import NETWORK, Bridged, connect, needs_lab
from tests.support import network_of, random_network

TRIANGLE = network_of("a-b b-c c-a")
NEWS = Request("s", ("m", "a"), id="news")
TREE = {
    "s": {connect("+news", "s-m", modulation="QPSK")},
    "m": {connect("s-m", "-news"), connect("s-m", "m-a", to=316)},
    "a": {connect("m-a", "-news", 316)},
    "o": set(),
}


def restart(*networks, lab=None):
    """The numbers and the differences after a start with each topology in turn."""
    settings = {}
    for network in networks:
        assigned = assign(network, settings, lab if network is networks[-1] else None)
        settings = json.loads(json.dumps(assigned.settings))
    return assigned.numbering, assigned.differences


def discover(network, **options):
    return asyncio.run(OpenFlowDriver(network, **options).discover({}))


@pytest.mark.parametrize("seed", range(5))
def test_a_new_state_has_the_released_numbers_and_a_restart_changes_nothing(seed):
    network = random_network(seed, one_way=0.3)
    first, *others = network.links
    network = replace(network, links=[*others, replace(first, ports=(1, 3))])
    numbering, differences = restart(network)
    assert vars(numbering) == vars(Numbering(network))
    assert not differences
    numbering, differences = restart(network, network)
    assert (vars(numbering), differences) == (vars(Numbering(network)), [])


def test_stored_numbers_that_replace_the_defaults_are_named():
    numbering, differences = restart(TRIANGLE, network_of("a-b c-a b-c"))
    assert vars(numbering) == vars(Numbering(TRIANGLE))
    assert differences == [
        "at node c, the port of link c-a is 3 as stored, in place of the file's 2; "
        "the port of link b-c is 2 as stored, in place of the file's 3"
    ]


def test_what_is_added_avoids_the_numbers_of_what_was_removed_which_may_return():
    smaller = network_of("d-a a-b")
    numbering, _ = restart(TRIANGLE, smaller)
    assert (numbering.dpids, numbering.ports["a"]) == ({"a": 1, "b": 2, "d": 4}, {"a-b": 2, "d-a": 4})
    numbering, _ = restart(TRIANGLE, smaller, network_of("c-a b-c a-b"))
    assert (numbering.dpids, numbering.ports) == (Numbering(TRIANGLE).dpids, Numbering(TRIANGLE).ports)


def test_a_link_that_is_written_the_other_way_round_keeps_its_ports():
    numbering, _ = restart(TRIANGLE, network_of("b-c c-a b-a"))
    assert (numbering.ports["a"]["b-a"], numbering.ports["b"]["b-a"]) == (2, 2)


def test_a_number_that_the_file_states_replaces_the_stored_one():
    links = [Link("a", "b", ports=(1, 2)), *TRIANGLE.links[1:]]
    numbering, differences = restart(TRIANGLE, Network([Node("a"), Node("b"), Node("c", dpid=1)], links))
    assert numbering.dpids == {"a": 3, "b": 2, "c": 1}
    assert (numbering.client_ports["a"], numbering.ports["a"]) == (2, {"a-b": 1, "c-a": 3})
    assert "at node c, the dpid is 1 to suit the file, in place of the stored 3" in differences
    assert "the client port is 2 to suit the file, in place of the stored 1" in differences[0]


def test_the_numbers_of_a_lab_replace_all_others_and_its_differences_are_named():
    lab = network_of("c-b b-a a-e")
    numbering, _ = restart(TRIANGLE, network_of("a-b b-c c-a"), lab=lab)
    assert numbering.dpids == {"c": 1, "b": 2, "a": 3}
    assert numbering.ports["b"] == {"b-c": 2, "a-b": 3}
    assert numbering.ports["a"]["c-a"] not in Numbering(lab).ports["a"].values()
    network = TRIANGLE.with_splitters("a").with_slots(8)
    inventory = discover(network, lab=network_of("b-c:70 a-b a-e"))
    assert (inventory.network, inventory.missing_links) == (network, {"c-a"})
    assert all(words in "\n".join(inventory.differences) for words in ("link c-a", "node e", "as in the lab"))
    with pytest.raises(InputError, match="another network"):
        discover(TRIANGLE, lab=network_of("a-b b-x x-y y-c"))


def test_the_numbers_of_another_network_are_not_kept():
    other = network_of("x-y")
    assert vars(restart(TRIANGLE, other)[0]) == vars(Numbering(other))


@pytest.fixture(scope="module")
def bridged():
    with Bridged.start() as started:
        yield started


@pytest.fixture
def devices(bridged):
    """A controller that stored no numbers has left `TREE` on the switches."""
    leave_only(bridged.lab, TREE)
    return bridged


@needs_lab
def test_edits_of_the_file_change_no_flow(devices):
    lab = devices.lab
    before = {node: held(lab, node) for node in TREE}
    edited = Network(
        [Node("new"), *NETWORK.nodes[::-1]],
        [Link("new", "m"), *(link for link in NETWORK.links[::-1] if link.id != "m-o")],
        Grid(720, 186_100_000),
        NETWORK.modulations[1:],
    )
    with driven(lab, edited, discover(NETWORK).settings) as driving:
        assert driving.tables() == TREE
        assert {node: held(lab, node) for node in TREE} == before
        differences = "\n".join(driving.inventory.differences)
        assert all(words in differences for words in ("dpid", "link s-m", "VLAN id 1", "QPSK"))
        # In the new band: the slots just below the old one.
        n = edited.grid.channel(396, 4).n
        added = {
            "s": CrossConnect(ADD + "low", n, LINE + "s-m", n, 4, "8QAM"),
            "m": CrossConnect(LINE + "s-m", n, DROP + "low", n, 4),
        }
        for node, one in added.items():
            driving.apply(node, [one])
    with driven(lab, edited, driving.inventory.settings) as driving:
        tables = driving.tables()
    assert [tables[node] for node in added] == [TREE[node] | {one} for node, one in added.items()]
    lit = {("news", "m"), ("news", "a"), ("low", "m")}
    assert devices.seen(NEWS, Request("s", ("m",), id="low")) == (lit, 0)


@needs_lab
def test_a_session_can_leave_a_link_that_was_taken_out_of_the_file(devices):
    with driven(
        devices.lab, replace(NETWORK, links=NETWORK.links[1:]), discover(NETWORK).settings
    ) as driving:
        driving.tables()
        driving.apply("s", [connect("+news", "s-o", 8)])
        driving.apply("o", [connect("s-o", "-news", 8)])
        assert devices.seen(Request("s", ("o",), id="news")) == ({("news", "o")}, 0)


@needs_lab
def test_receivers_of_nodes_that_the_lab_lacks_are_dark(devices, monkeypatch):
    monkeypatch.setattr("lightgrove.testbed.lab.probe._SILENT_ROUNDS", 1)
    requests = Request("new", ("m",), id="sport"), Request("s", ("m", "a", "new"), id="news")
    assert devices.seen(*requests) == ({("news", "m"), ("news", "a")}, 0)
