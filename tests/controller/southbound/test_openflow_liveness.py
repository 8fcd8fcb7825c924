"""How the OpenFlow driver learns that a switch, a port or its own role is gone."""

import socket
import struct
import time

import pytest
from os_ken.ofproto import ofproto_v1_4 as ofp

from lightgrove.controller.southbound.openflow import connection, control
from lightgrove.model import Network, Request
from tests.controller.live import until
from tests.controller.southbound.bridges import driven, held
from tests.controller.southbound.devices import NETWORK, Bridged, connect, needs_lab

pytestmark = needs_lab


@pytest.fixture(scope="module")
def devices():
    with Bridged.start() as started:
        yield started


def without(*kinds):
    return lambda message: b"" if message[1] in kinds else message


def take_over(lab, node, election_id):
    """Become a bridge's master, through its management socket."""
    hello = struct.pack("!BBHI", 5, ofp.OFPT_HELLO, 8, 1)
    request = struct.pack("!BBHII4xQ", 5, ofp.OFPT_ROLE_REQUEST, 24, 2, ofp.OFPCR_ROLE_MASTER, election_id)
    with socket.socket(socket.AF_UNIX) as peer, peer.makefile("rb") as stream:
        peer.settimeout(60)
        peer.connect(f"{lab.folder}/{lab.bridge(node)}.mgmt")
        peer.sendall(hello + request)
        while (header := stream.read(8))[1] != ofp.OFPT_ROLE_REPLY:
            stream.read(int.from_bytes(header[2:4]) - 8)


def test_heartbeats_follow_the_table_and_then_each_echo_reply(devices, monkeypatch):
    passing, withheld = [], []

    def edit(message):
        if message[1] == ofp.OFPT_ECHO_REPLY and not passing:
            withheld.append(message)
            return b""
        return message

    with driven(devices.lab, edit=edit) as driving:
        driving.tables()
        monkeypatch.setattr(connection, "ECHO_SECONDS", 0.005)
        # The core has the first heartbeat, so it is for the core to give up on these switches.
        until(lambda: len(withheld) > 200)
        assert driving.heartbeats == dict.fromkeys("smao", 1)
        assert not driving.ended
        passing.append(True)
        until(lambda: min(driving.heartbeats.values()) > 3)


def test_a_switch_that_never_gives_its_table_is_dropped(devices, monkeypatch):
    monkeypatch.setattr(control, "_FIRST_TABLE_SECONDS", 0.05)
    with driven(devices.lab, edit=without(ofp.OFPT_BARRIER_REPLY)) as driving:
        driving.expect("m", "lost")
        until(lambda: driving.ended)
        assert not driving.heartbeats


@pytest.mark.parametrize("network", [Network([], []), NETWORK], ids=["unknown", "refusing"])
def test_a_silent_switch_that_is_not_ours_is_dropped(devices, monkeypatch, caplog, network):
    with driven(devices.lab) as driving:
        driving.tables()
    monkeypatch.setattr(connection, "ECHO_SECONDS", 0.01)
    with driven(devices.lab, network, election_id=1, edit=without(ofp.OFPT_ECHO_REPLY)) as driving:
        until(lambda: len(driving.ended) >= 4)
    assert "did not answer 10 echo requests" in caplog.text


def test_a_link_on_which_bfd_fails_has_lost_its_signal(devices):
    lab = devices.lab

    def bfd(interface, enable):
        timers = "bfd:min_tx=100", "bfd:min_rx=100", "bfd:mult=20"
        lab.ovs("ovs-vsctl", "set", "Interface", interface, f"bfd:enable={enable}", *timers)

    with driven(lab) as driving:
        driving.tables()
        # The far end is mute, though the link keeps its carrier.
        bfd("l1b", "true")
        assert driving.expect("m", "alarm") == ["s-m", True]
    with driven(lab) as driving:
        assert driving.expect("m", "table")[1] == {"s-m"}
        bfd("l1a", "true")
        assert driving.expect("m", "alarm") == ["s-m", False]
        bfd("l1a", "false")
        assert driving.expect("m", "alarm") == ["s-m", True]
        bfd("l1b", "false")
        assert driving.expect("m", "alarm") == ["s-m", False]


def test_a_switch_that_never_sets_the_live_bit_works(devices):
    cleared = []

    def edit(message):
        message = bytearray(message)
        is_list = message[1] == ofp.OFPT_MULTIPART_REPLY and message[9] == ofp.OFPMP_PORT_DESC
        start = 16 if is_list or message[1] == ofp.OFPT_PORT_STATUS else len(message)
        while start < len(message):
            cleared.append(message[start + 39] & ofp.OFPPS_LIVE)
            message[start + 39] &= ~ofp.OFPPS_LIVE
            start += int.from_bytes(message[start + 4 : start + 6])
        return message

    with driven(devices.lab, edit=edit) as driving:
        assert [driving.expect(node, "table")[1] for node in "smao"] == [set()] * 4
        assert any(cleared)
        for up in (False, True):
            devices.set_link("m-a", up)
            assert driving.expect("m", "alarm") == ["m-a", not up]
        driving.apply("s", [connect("+news", "s-m")])
        driving.apply("m", [connect("s-m", "-news")])
        assert devices.seen(Request("s", ("m",), id="news")) == ({("news", "m")}, 0)


def test_a_one_way_link_whose_first_port_is_missing_is_out_of_service(devices, caplog):
    lab = devices.lab
    with driven(lab) as driving:
        driving.tables()
        lab.ovs("ovs-vsctl", "del-port", "l6a")
        assert driving.expect("o", "alarm") == ["s-o", True]
        assert "switch s lacks port 3, so link s-o is out of service" in caplog.text
        driving.call("read", "o")
        assert driving.expect("o", "table")[1] == {"s-o"}
        port = ("--", "set", "Interface", "l6a", "ofport_request=3")
        lab.ovs("ovs-vsctl", "add-port", lab.bridge("s"), "l6a", *port)
        assert driving.expect("o", "alarm") == ["s-o", False]


def test_an_older_controller_learns_the_newer_election_id(devices):
    newer = time.time_ns() // 1000
    with driven(devices.lab, election_id=newer) as driving:
        driving.tables()
    with driven(devices.lab, election_id=newer - 5) as driving:
        why, deposed_by = driving.expect("m", "lost")
        assert ("newer controller" in why, deposed_by) == (True, newer)
        assert not driving.heartbeats


@pytest.mark.parametrize("edit", [bytes, without(ofp.OFPT_ROLE_STATUS)], ids=["told", "not told"])
def test_a_deposed_controller_learns_the_newer_election_id(devices, edit):
    lab = devices.lab
    with driven(lab, edit=edit) as driving:
        driving.tables()
        before, newer = held(lab, "a"), time.time_ns() // 1000
        take_over(lab, "a", newer)
        if edit is not bytes:
            driving.send("a", [connect("m-a", "a-o")])
        why, deposed_by = driving.expect("a", "lost")
        assert ("newer controller" in why, deposed_by) == (True, newer)
        assert held(lab, "a") == before
