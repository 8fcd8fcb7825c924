"""`serve --southbound openflow`, started again with another topology file, lab or state directory."""

import shutil
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import pytest

from lightgrove.controller import Client, Health
from lightgrove.model import Grid, Request
from lightgrove.model.formats import save_network
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.controller.failover import Controllers
from tests.controller.live import until
from tests.controller.southbound.bridges import call, held, new_address, relay
from tests.controller.southbound.devices import INTERVAL, Bridged, needs_lab, temporary_lab
from tests.support import lightgrove_json, network_of

pytestmark = needs_lab

BEFORE = network_of("A-B B-C C-A")
TV = Request("A", ("B", "C"), id="tv")
ALL_LIT = {("tv", "B"), ("tv", "C")}, 0


@contextmanager
def serving(lab, network, state, *flags, as_lab=True, down=()):
    """Unless `as_lab`, the controller cannot tell the bridges from any other switches."""
    save_network(network, topology := state.with_suffix(".json"))
    address = new_address(lab)
    listen = "--southbound", "openflow", "--openflow-listen", address if as_lab else "127.0.0.1:0"
    with ExitStack() as stack:
        server = stack.enter_context(Server("serve", topology, *ANY_PORT, *listen, "--state", state, *flags))
        if not as_lab:
            stack.enter_context(relay(address, server.info["openflow"]))
        call(lab, address)
        client = stack.enter_context(Client(server.address))
        settle(client, down, seconds=60)
        yield server, client


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    """A lab that carries `TV`, and the state directory of the controller that made it."""
    state = tmp_path_factory.mktemp("earlier") / "state"
    with temporary_lab(BEFORE) as lab:
        with serving(lab, BEFORE, state, as_lab=False) as (_, client):
            client.create(TV, "dsh")
        yield lab, state


def everything(lab):
    return {node: held(lab, node) for node in "ABC"}


def test_a_session_outlives_edits_of_the_file_and_a_controller_with_another_state(earlier, tmp_path):
    lab, state = earlier[0], shutil.copytree(earlier[1], tmp_path / "state")
    flows = everything(lab)
    edited = replace(network_of("C-A A-B B-C"), grid=Grid(720, 186_100_000))
    # No channel fits into this grid, so no flow can be read as a cross-connect.
    narrow = edited.with_slots(2)
    with serving(lab, narrow, tmp_path / "empty", as_lab=False):
        assert Bridged(lab).seen(TV) == ALL_LIT
    with serving(lab, edited, state, as_lab=False) as (_, client):
        assert client.session("tv").health is Health.PROTECTED
        assert everything(lab) == flows
        # BFD fails, and the switchover is made while the link still has its carrier.
        lab.ovs("ovs-vsctl", "set", "Interface", "l1b", "bfd:enable=true")
        settle(client, ["A-B"])
    lab.set_links(["A-B"], up=False)
    assert Bridged(lab).seen(TV) == ALL_LIT
    with serving(lab, narrow, tmp_path / "empty", "--remove-strays", down=["A-B"]):
        until(lambda: not any(everything(lab).values()))


def test_a_lab_that_is_rebuilt_from_a_reordered_file_lights_the_right_receivers(earlier, tmp_path):
    state = shutil.copytree(earlier[1], tmp_path / "state")
    planned = network_of("C-A B-C A-B A-B")
    with (
        temporary_lab(network_of("C-A B-C A-B")) as lab,
        serving(lab, planned, state, down=["A-B#2"]) as (server, client),
    ):
        assert client.session("tv").health is Health.PROTECTED
        flags = "--controller", server.address, "--seconds", 0, "--packet-interval-ms", 1000 * INTERVAL
        ping = ("lab", "ping", tmp_path / "state.json", "--name", lab.name, *flags)
        report = lightgrove_json(*ping)
        assert {one["node"] for one in report["receivers"] if one["received"]} == {"B", "C"}
        lab.ovs("ovs-vsctl", "del-port", "c3")
        until(lambda: client.session("tv").receivers["B"] is Health.DOWN)
        port = ("--", "set", "Interface", "c3", "ofport_request=1")
        lab.ovs("ovs-vsctl", "add-port", lab.bridge("B"), "c3", *port)
        until(lambda: client.session("tv").health is Health.PROTECTED)


def test_a_standby_takes_the_bridges_over_and_follows_a_new_topology(etcd, tmp_path):
    save_network(network := network_of("A-B B-C C-A A-B"), topology := tmp_path / "network.json")
    with (
        temporary_lab(network) as lab,
        Controllers(etcd, tmp_path, "--southbound", "openflow", topology=topology) as controllers,
        Client(controllers.address) as client,
    ):
        addresses = [new_address(lab), new_address(lab)]
        for number, address in enumerate(addresses):
            controllers.start(number, "--openflow-listen", address)
        for node in "ABC":
            lab.ovs("ovs-vsctl", "set-controller", lab.bridge(node), *addresses)
        settle(client, ())
        retired = next(hop.link for hop in client.create(TV, full=True).active if hop.link.startswith("A-B"))
        fewer = replace(network, links=tuple(link for link in network.links if link.id != retired))
        assert [one.id for one in client.apply_topology(fewer).sessions] == ["tv"]
        lab.set_links([retired], up=False)
        assert Bridged(lab).seen(TV) == ALL_LIT
        link = client.session("tv").active[0].link
        controllers.servers[0].kill()
        lab.set_links([link], up=False)
        settle(client, [link])
        assert Bridged(lab).seen(TV) == ALL_LIT and client.topology().links == fewer.links
