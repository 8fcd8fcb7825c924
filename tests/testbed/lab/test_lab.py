"""The lab and the drill on it, through the commands."""

import json
import os
import secrets
import signal
import socket
import subprocess
import threading
import time
from dataclasses import replace

import psutil
import pytest

from lightgrove.algorithms.method import QUICK
from lightgrove.cli.main import main
from lightgrove.controller import Client
from lightgrove.model import InputError, Kind, Link, Network, Node, Request
from lightgrove.model.formats import load_demands, load_network, save_network
from lightgrove.testbed.drill import admit_all, cut_each
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.lab import system
from lightgrove.testbed.lab.drill import LabDataPlane, start_lab
from lightgrove.testbed.lab.probe import Probe
from lightgrove.testbed.lab.switches import Lab, check_lab
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.algorithms.usnet_cases import FULL
from tests.controller.live import descendants, gone, until
from tests.controller.southbound.devices import (
    INTERVAL,
    Bridged,
    Driving,
    connect,
    needs_lab,
    ofctl,
    temporary_lab,
)
from tests.support import LIGHTGROVE, ROOT, lightgrove_json, network_of

LOW_PACKET_RATE = ("--packet-interval-ms", 1000 * INTERVAL)
TRIANGLE = network_of("a-b b-c a-c")


def daemons(lab):
    flags = [f"--pidfile={lab.folder}/{name}.pid" for name in ("ovs-vswitchd", "ovsdb-server")]
    return [pid for flag in flags for pid in system.processes_with(flag)]


def is_removed(lab):
    return not (lab.folder.exists() or (system.NAMESPACES / lab.namespace).exists() or daemons(lab))


@pytest.fixture
def topology_and_lab(tmp_path):
    """A topology file, and the lab that takes its name."""
    lab = Lab(f"test-{secrets.token_hex(4)}")
    nodes = [Node("a", dpid=2**64 - 1), Node("b"), Node("c", dpid=1)]
    links = [Link("a", "b", 1, ports=(1, 65279)), Link("b", "c", 1), Link("a", "c", 1)]
    save_network(Network(nodes, links), topology := tmp_path / f"{lab.name}.yaml")
    yield topology, lab
    lab.down()


@pytest.fixture
def run(monkeypatch, capsys):
    """A command in this process, which is quicker. Returns all that it printed."""
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def command(*words, status=0):
        assert main(list(map(str, words))) == status
        return "".join(capsys.readouterr())

    return command


@needs_lab
@pytest.mark.parametrize("others", ["dac", "doc"] if FULL else ["doc"])
def test_every_receiver_on_cost239_survives_every_cut(others):
    network = load_network("cost239")
    network = network.with_splitters(network.highest_degree(3), Kind(others))
    demands = load_demands(str(ROOT / "examples" / "cost239-five.csv"), network)
    with start_lab(network, ("--wait-to-restore", 0)) as (controller, lab):
        for protection in ("dedicated", "shared"):
            requests = [replace(request, protection=protection) for request in demands]
            report = admit_all(controller, requests, options=QUICK)
            shares = any(any(fibre.shared) for fibre in controller.spectrum().fibres)
            assert shares == (protection == "shared")
            with Probe(lab, requests, INTERVAL) as probe:
                data_plane = LabDataPlane(controller, lab, probe)
                cut_each(controller, data_plane, network, network.link_number, report)
            assert (len(report.admitted), report.misconnections, data_plane.totals["misdelivered"]) == (
                5,
                0,
                0,
            )
            assert [cut.receivers_dark for cut in report.cuts] == [0] * 26
            assert sum(cut.receivers_hit for cut in report.cuts) >= 20
            assert data_plane.totals["packets_received"] >= 20 * 26
            assert all(cut.outage_ms > 0 for cut in report.cuts if cut.receivers_hit)
            for request in requests:
                controller.delete(request.id)


@needs_lab
def test_with_the_controller_killed_no_one_plus_one_receiver_misses_a_packet():
    flags = "--southbound", "openflow", "--protection", "1+1", "--without-controller", *LOW_PACKET_RATE
    demands = ROOT / "examples" / "cost239-five.csv"
    report = lightgrove_json("drill", "cost239", "--splitter-count", 3, "--demands", demands, *flags)
    assert (len(report["cuts"]), report["packets_lost"], report["packets_lost_between_cuts"]) == (26, 0, 0)
    assert (report["duplicates"], report["misdelivered"]) == (0, 0)
    assert sum(cut["receivers_hit"] for cut in report["cuts"]) >= 20
    assert report["packets_received"] > report["second_copies"] > report["packets_received"] / 2


@needs_lab
def test_the_controller_reads_both_copies_back_and_a_lockout_leaves_one(topology_and_lab, tmp_path):
    topology, lab = topology_and_lab
    request = Request("a", ("b", "c"), id="match", protection="1+1")

    def copies():
        with Probe(lab, [request], INTERVAL) as probe:
            time.sleep(10 * INTERVAL)
            return {bool(one.second_copies) for one in probe.collect().receivers.values() if not one.dark}

    lab.up(load_network(topology))
    flags = "--southbound", "openflow", "--state", tmp_path / "state"
    for run in ("first", "again"):
        with Server("serve", topology, *ANY_PORT, *flags) as server, Client(server.address) as controller:
            settle(controller, ())
            if run == "first":
                controller.create(request)
                continue
            assert (controller.session("match").health, dict(controller.status().strays)) == ("protected", {})
            assert copies() == {True}
            controller.lock_out("match", True)
            assert copies() == {False}


@needs_lab
def test_the_drill_finds_the_receiver_that_a_cut_leaves_dark(tmp_path):
    save_network(network_of("a-b b-c a-c c-d"), topology := tmp_path / "spur.json")
    (demands := tmp_path / "demands.csv").write_text("id,source,destinations\nnews,a,b d\n")
    flags = ("--southbound", "openflow", "--iterations", 0, "--partial", "--nodes", *LOW_PACKET_RATE)
    report = lightgrove_json("drill", topology, "--demands", demands, *flags, status=1)
    dark = {cut["link"]: cut["receivers_dark"] for cut in report["cuts"] if cut["receivers_dark"]}
    assert dark == {"c-d": 1, "node:c": 1}
    assert next(cut for cut in report["cuts"] if cut["link"] == "c-d")["packets_lost"] > 0


@needs_lab
def test_a_switch_that_stalls_is_not_taken_for_darkness():
    with Bridged.start() as devices, Driving(devices.driver()) as driving:
        driving.tables()
        driving.apply("s", [connect("+news", "s-m")])
        driving.apply("m", [connect("s-m", "-news")])
        switch = daemons(devices.lab)[0]
        os.kill(switch, signal.SIGSTOP)
        threading.Timer(3, os.kill, (switch, signal.SIGCONT)).start()
        assert devices.seen(Request("s", ("m",), id="news")) == ({("news", "m")}, 0)


@needs_lab
def test_a_session_by_hand_from_up_to_down(topology_and_lab, tmp_path, run):
    topology, lab = topology_and_lab
    interfaces = socket.if_nameindex()
    up = json.loads(run("lab", "up", topology, "--json"))
    assert [node["dpid"] for node in up["nodes"]] == [2**64 - 1, 2, 1]
    assert "65279(l1b)" in ofctl(lab, "show", "b")
    assert socket.if_nameindex() == interfaces
    assert "already up" in run("lab", "up", topology, status=2)
    with (
        Server("serve", topology, *ANY_PORT, "--southbound", "openflow", "--state", tmp_path / "s") as server,
        Client(server.address) as client,
    ):
        assert server.info["openflow"] == lab.address
        settle(client, (), seconds=60)
        client.create(Request("a", ("b",), id="news"), "opp-sdp")
        ping = ("lab", "ping", topology, "--controller", server.address, "--seconds", 0, *LOW_PACKET_RATE)
        for action, link, down in [("cut", "b-a", ["a-b"]), ("cut", "node:c", ["a-b", "a-c", "b-c"])]:
            run("lab", action, topology, link)
            settle(client, down)
            (receiver,) = json.loads(run(*ping, "--json", status=len(down) > 1))["receivers"]
            assert (receiver["node"], receiver["received"] > 0) == ("b", len(down) == 1)
        run("lab", "repair", topology, "a-b")
        settle(client, ["a-c", "b-c"])
        assert "0 packets reached a wrong receiver" in run(*ping)
    assert json.loads(run("lab", "down", topology, "--json"))["removed"]
    assert is_removed(lab)
    assert "was not up" in run("lab", "down", topology)
    assert "is not up" in run("lab", "cut", topology, "a-b", status=2)


@needs_lab
def test_what_a_crash_leaves_is_cleared(topology_and_lab):
    _, lab = topology_and_lab
    lab.up(TRIANGLE)
    switch, database = daemons(lab)
    os.kill(switch, signal.SIGKILL)
    until(lambda: not lab.is_up)
    lab.up(TRIANGLE)
    assert lab.is_up and database not in daemons(lab)
    # Its daemons are found even without the namespace.
    system.run_tool("ip", "netns", "delete", lab.namespace)
    lab.down()
    assert is_removed(lab)


@needs_lab
def test_a_temporary_lab_whose_owner_was_killed_is_cleared_by_the_next(topology_and_lab):
    topology, lab = topology_and_lab
    with Server("lab", "up", topology) as owner:
        with temporary_lab(TRIANGLE):
            assert lab.is_up
        owner.process.kill()
    with temporary_lab(TRIANGLE):
        until(lambda: is_removed(lab))


@needs_lab
def test_a_drill_that_is_killed_leaves_nothing():
    flags = ("--demands", ROOT / "examples" / "cost239-five.csv", "--southbound", "openflow")
    with subprocess.Popen([*LIGHTGROVE, "drill", "cost239", *flags]) as process:
        try:
            until(lambda: any("serve" in command(child) for child in descendants(process.pid)))
            children = descendants(process.pid)
            words = next(command(child) for child in children if "--name" in command(child))
            lab = Lab(words[words.index("--name") + 1])
            assert lab.is_up
        finally:
            process.kill()
    until(lambda: is_removed(lab) and gone(children))


def command(process):
    try:
        return process.cmdline()
    except psutil.NoSuchProcess:
        return []


@pytest.mark.parametrize(
    ("patches", "why"),
    [
        ({"_find": lambda tool: tool == "ip"}, "apt install openvswitch-switch"),
        ({"_find": str, "os.geteuid": lambda: 1000}, "needs root"),
    ],
)
def test_it_says_what_the_machine_lacks(monkeypatch, run, patches, why):
    monkeypatch.setattr("sys.platform", "linux")
    for name, value in patches.items():
        monkeypatch.setattr(f"{system.__name__}.{name}", value)
    demands = str(ROOT / "examples" / "cost239-five.csv")
    for words in (["lab", "up"], ["drill", "--southbound", "openflow", "--demands", demands]):
        assert why in run(*words, "cost239", status=2)


def test_flags_that_the_driver_would_ignore_are_refused(run):
    drill = ("drill", "cost239", "--demands", ROOT / "examples" / "cost239-five.csv")
    for words, why in [
        ((*drill, *LOW_PACKET_RATE), "--packet-interval-ms needs --southbound openflow"),
        (
            (*drill, "--southbound", "openflow", "--random-faults", 0),
            "--random-faults needs --southbound grpc",
        ),
        ((*drill, "--southbound", "openflow", "--packet-interval-ms", "nan"), "from 0.1 to 100"),
        (("serve", "cost239", "--app", "mine.py"), "--app needs --southbound openflow"),
    ]:
        assert why in run(*words, status=2)


def test_names_and_numbers_that_open_vswitch_cannot_take_are_refused():
    with pytest.raises(InputError, match="a lab's name"):
        Lab("../elsewhere")
    with pytest.raises(InputError, match="dpid 0"):
        check_lab(Network([Node("a", dpid=0)], []))
    with pytest.raises(InputError, match="up to 65279"):
        check_lab(replace(TRIANGLE, links=[Link("a", "b", ports=(1, 65280))]))
