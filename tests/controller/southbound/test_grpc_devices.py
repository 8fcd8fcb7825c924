"""gRPC devices that are older than the controller, differ from its topology, or fall silent."""

import time
from dataclasses import replace

import pytest

from lightgrove.controller import Client, Credentials, Health
from lightgrove.controller.southbound.grpc_driver import GrpcDriver
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Blocked, Grid, InputError, Request
from lightgrove.model.formats import save_network
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.certificates import OPERATOR_TOKEN, READER_TOKEN
from tests.controller.live import everyone, lit, serve, until
from tests.controller.southbound.devices import NETWORK, Driving
from tests.controller.southbound.first_release_agent import run_agents
from tests.relay import Relay
from tests.support import lightgrove, network_of

TV = Request("A", ("B",), id="tv")
RING = network_of("A-B:100 B-C:100 C-A:100")


def saved(network, folder, name):
    save_network(network, path := folder / f"{name}.json")
    return path


def test_agents_of_the_first_release_are_controlled_and_a_silent_connection_is_replaced(tmp_path):
    with (
        run_agents(RING) as agents,
        Relay(agents.address) as relay,
        serve(relay, tmp_path, "--device-timeout", 1000, topology=saved(RING, tmp_path, "ring")) as server,
        Client(server.address) as client,
    ):
        assert client.create(TV).health is Health.PROTECTED
        with pytest.raises(InputError, match=r"1\+1 protection needs a selector.*announce none at 'B'"):
            client.create(replace(TV, id="match", protection="1+1"))
        relay.silence()
        agents.cut("A-B")
        assert not agents.lit()
        until(lambda: agents.lit() == everyone(TV), 30)


def test_a_server_with_default_settings_gets_no_pings_to_object_to(monkeypatch):
    monkeypatch.setattr("lightgrove.proto.transport._KEEPALIVE_MS", 100)
    monkeypatch.setattr("lightgrove.controller.southbound.grpc_endpoint._QUIET_SECONDS", 100)
    with run_agents(NETWORK) as agents, Driving(GrpcDriver(NETWORK, [agents.address])) as driving:
        driving.tables()
        time.sleep(1)
        assert driving.read("m") == set()  # a loss of the connection would be heard first


def test_only_what_the_devices_can_do_is_used(tmp_path):
    built = network_of("A-B:100 B-C:100 C-D:150 D-A:150 D-E:5000 E-C:5000", doc="D")
    planned = network_of("A-B:100 B-C:100 C-A:100 C-D:150 D-A:150 D-E:50 E-C:50")
    with (
        Server("emulator", saved(built, tmp_path, "built"), *ANY_PORT) as devices,
        EmulatorClient(devices.address) as emulator,
        serve(devices, tmp_path, topology=saved(planned, tmp_path, "planned")) as server,
        Client(server.address) as client,
    ):
        notes = lightgrove("session", "list", "--controller", server.address).stderr
        assert all(words in notes for words in ("lack link C-A", "node D is doc", "link D-E is 5000 km"))
        with pytest.raises(Blocked, match="OUT_OF_REACH"):
            client.create(Request("A", ("E",), 100))
        assert client.create(wide := replace(TV, destinations=("B", "C", "D"))).health is Health.PROTECTED
        emulator.cut("A-B")
        settle(client, ["A-B", "C-A"])
        assert lit(emulator) == everyone(wide)
        devices.stop()
        with Server(
            "emulator", saved(replace(built, grid=Grid(8)), tmp_path, "narrow"), "--listen", devices.address
        ):
            until(lambda: "apply the topology again: the grid is 8 slots" in client.session("tv").detail)


def test_state_that_is_new_or_on_another_grid_interrupts_nobody(tmp_path):
    c_and_l, c_band = (
        saved(replace(RING, grid=Grid(720, 186_100_000)), tmp_path, "c-and-l"),
        saved(RING, tmp_path, "c"),
    )
    with Server("emulator", c_and_l, *ANY_PORT) as devices, EmulatorClient(devices.address) as emulator:
        with serve(devices, tmp_path / "state", topology=c_band) as server, Client(server.address) as client:
            client.create(TV)
            table = emulator.table("A")
            assert len(table.cross_connects) == 1 and not client.status().lost_devices
        with serve(devices, tmp_path / "empty", topology=c_band) as server, Client(server.address) as client:
            assert dict(client.status().strays) == {"A": 1, "B": 1}
        with serve(devices, tmp_path / "state", topology=c_and_l) as server, Client(server.address) as client:
            settle(client, ())
            info = client.session("tv")
            assert (info.health, info.switched, dict(client.status().strays)) == (Health.PROTECTED, False, {})
        assert emulator.table("A") == table and [one.losses for one in emulator.receivers()] == [0]
        with serve(devices, tmp_path / "empty", "--remove-strays", topology=c_band):
            until(lambda: not emulator.receivers())


def test_a_read_only_token_reads_tables_and_controls_nothing(tmp_path):
    (tmp_path / "tokens").write_text(f"operator {OPERATOR_TOKEN}\nread-only {READER_TOKEN}\n")
    (tmp_path / "token").write_text(READER_TOKEN)
    with Server("emulator", "n6s9", *ANY_PORT, "--tokens", tmp_path / "tokens") as devices:
        with EmulatorClient(devices.address, Credentials(token=READER_TOKEN)) as reader:
            assert reader.table("1").heartbeat_seconds == 1
        flags = "--devices", devices.address, "--devices-token-file", tmp_path / "token", "--switching-ms", 5
        done = lightgrove("serve", "n6s9", *ANY_PORT, "--state", tmp_path / "state", *flags, status=2)
    assert "needs the operator role" in done.stderr and "Controlling" not in done.stdout
    assert "--switching-ms has no effect with --devices" in done.stderr
