"""What only the OpenFlow driver has to deal with."""

import socket
import struct
from dataclasses import replace

import pytest

from lightgrove.controller.southbound.openflow import Numbering
from lightgrove.controller.southbound.openflow.driver import OpenFlowDriver
from lightgrove.controller.southbound.openflow.rules import GROUPS
from lightgrove.model import InputError, Link, Network, Node, Request, Unavailable
from lightgrove.model.device import DROP, idle_receiver
from tests.controller.southbound.bridges import driven, held
from tests.controller.southbound.devices import NETWORK, Bridged, Driving, connect, needs_lab, ofctl

SPLIT = {connect("s-m", "m-a"), connect("s-m", "-news")}


@pytest.fixture(scope="module")
def devices():
    with Bridged.start() as started:
        yield started


@pytest.fixture
def driving(devices):
    with driven(devices.lab) as running:
        running.clear()
        yield running


def test_numbers_come_from_the_topology_and_defaults_avoid_them():
    nodes = [Node("a"), Node("b", dpid=1), Node("c", dpid=2**64 - 1), Node("d")]
    links = [Link("a", "b"), Link("b", "c", ports=(1, 3)), Link("c", "d"), Link("c", "a")]
    found = Numbering(Network(nodes, links))
    assert found.dpids == {"a": 2, "b": 1, "c": 2**64 - 1, "d": 3}
    assert found.client_ports == {"a": 1, "b": 2, "c": 1, "d": 1}
    assert found.ports["b"] == {"a-b": 3, "b-c": 1}
    assert found.ports["c"] == {"b-c": 3, "c-d": 2, "c-a": 4}


def test_numbers_that_cannot_work_are_refused():
    with pytest.raises(InputError, match="'a' and 'b' have the same dpid 7"):
        Numbering(Network([Node("a", dpid=7), Node("b", dpid=7)], []))
    with pytest.raises(InputError, match="'a-b' and 'b-c' have the same port of node b, 2"):
        Numbering(Network.from_links([Link("a", "b", ports=(1, 2)), Link("b", "c", ports=(2, 1))]))
    with pytest.raises(InputError, match="4094 slots"):
        Numbering(NETWORK.with_slots(4095))


@pytest.mark.parametrize(
    ("greeting", "answers"),
    [
        (b"GET / HTTP/1.0\r\n\r\n", [0]),
        (struct.pack("!BBHI", 5, 0, 2, 1), [0]),
        (struct.pack("!BBHI", 4, 0, 8, 1), [0, 1]),  # OpenFlow 1.3 gets an error after the hello
    ],
)
def test_a_peer_that_lacks_openflow_1_4_is_turned_away(greeting, answers):
    with Driving(OpenFlowDriver(NETWORK, "127.0.0.1:0")) as driving:
        port = int(driving.driver.address.rpartition(":")[2])
        with socket.create_connection(("127.0.0.1", port), 60) as peer, peer.makefile("rb") as stream:
            peer.sendall(greeting)
            kinds = []
            while header := stream.read(8):
                kinds.append(header[1])
                stream.read(int.from_bytes(header[2:4]) - 8)
    assert kinds == answers


def test_an_address_in_use_is_not_taken_over(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as tcp, socket.socket(socket.AF_UNIX) as unix:
        unix.bind(str(tmp_path / "s"))
        unix.listen()
        for address in (f"127.0.0.1:{tcp.getsockname()[1]}", f"unix:{tmp_path}/s"):
            with pytest.raises(Unavailable, match=address), Driving(OpenFlowDriver(NETWORK, address)):
                pass


@needs_lab
def test_flows_and_groups_of_other_applications_are_left_alone(devices, driving):
    lab = devices.lab
    ofctl(lab, "add-group", "m", "group_id=7,type=all,bucket=output:3")
    ofctl(lab, "add-flow", "m", "cookie=5,priority=40000,in_port=2,dl_vlan=77,actions=group:7")
    ofctl(lab, "add-flow", "m", "priority=9,in_port=2,dl_vlan=1,actions=drop")
    theirs = held(lab, "m")
    assert len(theirs) == 3
    driving.apply("m", SPLIT)
    assert driving.read("m") == SPLIT
    assert any("type=all" in line for line in held(lab, "m") - theirs)
    driving.apply("m", remove=SPLIT)
    assert driving.read("m") == set()
    assert held(lab, "m") == theirs
    ofctl(lab, "del-flows", "m")
    ofctl(lab, "del-groups", "m")


@needs_lab
def test_damaged_flows_are_deleted_and_not_taken_for_cross_connects(devices, driving):
    lab, sound = devices.lab, connect("m-o", "m-a", 8)
    driving.apply("m", [sound])
    clean = held(lab, "m")
    ours = "cookie=0x4c47520100000004,priority=40000"
    for damage in [
        ("mod-flows", "in_port=2,dl_vlan=1,actions=flood"),
        ("mod-flows", "in_port=2,dl_vlan=1,actions=output:3,output:4"),
        ("mod-flows", "in_port=2,dl_vlan=1,actions=goto_table:1"),
        ("mod-group", "group_id={},type=all,bucket=output:3,bucket=output:99"),
        ("mod-group", "group_id={},type=select,bucket=output:3,bucket=output:4"),
        ("del-flows", "in_port=CONTROLLER"),
        ("add-flow", f"{ours},hard_timeout=999,in_port=2,dl_vlan=1,actions=output:3"),
    ]:
        driving.apply("m", SPLIT)
        assert driving.read("m") == {sound, *SPLIT}
        group = ofctl(lab, "dump-groups", "m").split("group_id=")[1].split(",")[0]
        ofctl(lab, damage[0], "m", damage[1].format(group))
        left = driving.read("m")
        assert left == {sound} | ({idle_receiver(DROP + "news")} if damage[0] != "del-flows" else set()), (
            damage
        )
        driving.apply("m", remove=left - {sound})
        assert held(lab, "m") == clean, damage
    ofctl(lab, "add-flow", "m", f"{ours},table=3,ip,nw_dst=127.0.0.0/8,actions=output:3")
    ofctl(lab, "add-group", "m", f"group_id={GROUPS[-1]},type=all")
    assert driving.read("m") == {sound}
    assert held(lab, "m") == clean


@needs_lab
def test_a_bundle_that_fails_at_the_commit_changes_nothing(devices, driving):
    lab = devices.lab
    driving.apply("m", SPLIT)
    before = held(lab, "m")
    limit = ("--id=@t", "create", "Flow_Table", "flow_limit=3", "overflow_policy=refuse")
    lab.ovs("ovs-vsctl", "--", *limit, "--", "set", "Bridge", lab.bridge("m"), "flow_tables:0=@t")
    many = [connect("m-o", "m-a", slot) for slot in range(8, 40, 4)]
    try:
        assert "TABLE_FULL" in driving.attempt("m", many, SPLIT)
    finally:
        lab.ovs("ovs-vsctl", "clear", "Bridge", lab.bridge("m"), "flow_tables")
    assert held(lab, "m") == before
    driving.apply("m", many, SPLIT)
    assert driving.read("m") == set(many)


@needs_lab
def test_a_bundle_with_a_rejected_message_is_discarded_whole(devices):
    # Open vSwitch has no port of so high a number, and says so as the message is added.
    links = [Link("m", "o", id="far", ports=(70_000, 70_000)), *NETWORK.links]
    with driven(devices.lab, replace(NETWORK, links=links)) as driving:
        driving.clear()
        assert "BAD_OUT_PORT" in driving.attempt("m", [*SPLIT, connect("m-o", "far")])
        assert held(devices.lab, "m") == set()
        driving.apply("m", SPLIT)
        driving.call("read", "m")
        assert driving.expect("m", "table") == [SPLIT, {"far"}]


@needs_lab
def test_what_could_not_be_read_back_is_refused(driving):
    for add, why in [
        ([connect("+x", "m-a"), connect("+x", "m-o", width=2)], "one width"),
        ([connect("s-m", "-x", 0, to=8)], "from line to line"),
        ([connect("s-m", "m-a", modulation="QPSK")], "no regenerator"),
    ]:
        assert why in driving.attempt("m", add)
        assert driving.read("m") == set()


@needs_lab
def test_a_port_that_is_removed_is_a_loss_of_signal(devices, driving):
    lab = devices.lab
    lab.ovs("ovs-vsctl", "del-port", "l1b")
    assert driving.expect("m", "alarm") == ["s-m", True]
    lab.ovs(
        "ovs-vsctl", "add-port", lab.bridge("m"), "l1b", "--", "set", "Interface", "l1b", "ofport_request=2"
    )
    assert driving.expect("m", "alarm") == ["s-m", False]
    driving.apply("s", [connect("+news", "s-m")])
    driving.apply("m", SPLIT)
    assert devices.seen(Request("s", ("m",), id="news")) == ({("news", "m")}, 0)
