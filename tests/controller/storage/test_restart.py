"""Crashes, restarts and disks, with the devices in a process of their own."""

import resource
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from lightgrove.controller import Client, Health
from lightgrove.controller.core.session import Controls
from lightgrove.controller.storage.sqlite import FILE, MIGRATIONS, Store
from lightgrove.emulator import EmulatorClient
from lightgrove.model import InputError, LightgroveError, LimitExceeded, Request, Unavailable
from lightgrove.model.formats import load_network
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.controller.live import descendants, everyone, gone, lit, serve, until
from tests.controller.soak import kill_repeatedly
from tests.support import lightgrove

ONE = Request("1", ("5", "9"), id="one", protection="shared")
TWO = Request("11", ("2", "4", "7"), 100, id="two", protection="shared")


@pytest.fixture
def devices():
    with Server("emulator", "cost239", "--listen", "127.0.0.1:0,127.0.0.1:0,127.0.0.1:0") as server:
        yield server


@pytest.fixture
def emulator(devices):
    with EmulatorClient(devices.address.split(",")[0]) as client:
        yield client


def test_sessions_survive_kill_9_and_a_restart_interrupts_nobody(devices, emulator, tmp_path):
    with serve(devices, tmp_path) as server, Client(server.address) as client:
        link = client.create(ONE, full=True, request_id="first").active[0].link
        client.create(TWO)
        client.drain("8-9")
        emulator.cut(link)
        settle(client, [link], thoroughly=True)
        before = list(emulator.receivers())
        workers = descendants(server.process.pid)
        server.process.kill()
        until(lambda: gone(workers))
    with serve(devices, tmp_path) as server, Client(server.address) as client:
        settle(client, [link], thoroughly=True)
        assert list(emulator.receivers()) == before
        assert [(info.id, info.health) for info in client.sessions()] == [
            (n, Health.PROTECTED) for n in ("one", "two")
        ]
        assert client.create(ONE, request_id="first").id == "one"
        assert [status.id for status in client.status().links if status.drained] == ["8-9"]
        second = client.session("two").active[0].link
        server.process.kill()
    emulator.cut(second)
    assert lit(emulator) != everyone(ONE, TWO)
    with serve(devices, tmp_path):
        until(lambda: lit(emulator) == everyone(ONE, TWO))


def test_kills_under_load_lose_no_acknowledged_session_and_leave_no_orphan():
    assert kill_repeatedly(kills=3, seed=1)["acknowledged"] > 0


def test_a_stale_controller_can_do_no_harm(devices, emulator, tmp_path):
    with serve(devices, tmp_path / "old") as old, Client(old.address) as stale:
        stale.create(ONE)
        with serve(devices, tmp_path / "new") as new, Client(new.address) as client:
            client.create(TWO)
            until(lambda: len(stale.status().lost_devices) == 11)
            with pytest.raises(LightgroveError, match="switch"):
                stale.create(replace(ONE, id="late"))
            stale.delete("one")
            assert {(one.expects, one.node) for one in emulator.receivers()} == everyone(TWO) == lit(emulator)


def test_a_full_disk_fails_the_request_and_not_the_network(devices, emulator, tmp_path):
    with serve(devices, tmp_path, "--max-sessions", 2) as server, Client(server.address) as client:
        link = client.create(ONE, full=True).active[0].link
        settle(client, (), thoroughly=True)
        unlimited = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (0, unlimited[1]))
        for attempt in (
            lambda: client.create(TWO),
            lambda: client.join("one", ["2"]),
            lambda: client.delete("one"),
        ):
            with pytest.raises(Unavailable, match="cannot write its state"):
                attempt()
        emulator.cut(link)
        settle(client, [link])
        assert {(one.expects, one.node) for one in emulator.receivers()} == everyone(ONE) == lit(emulator)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, unlimited)
        client.create(TWO)
        with pytest.raises(LimitExceeded, match="at most 2 sessions"):
            client.create(replace(TWO, id="three"))


def test_a_silent_switch_is_given_up_and_taken_back(devices, emulator, tmp_path):
    with serve(devices, tmp_path, "--device-timeout", 1) as server, Client(server.address) as client:
        client.compute(ONE)
        emulator.inject("stall", "5", seconds=60)
        with pytest.raises(Unavailable, match="switch 5 is lost: no answer in 1 s"):
            client.create(ONE)
        emulator.inject("stall", "5", seconds=0)
        settle(client, ())
        client.create(ONE)
        assert lit(emulator) == everyone(ONE)


def test_a_second_controller_or_another_topology_is_refused_and_nothing_is_lost(devices, emulator, tmp_path):
    flags = (*ANY_PORT, "--devices", devices.address, "--state", tmp_path)
    with serve(devices, tmp_path) as server, Client(server.address) as client:
        client.create(ONE)
        assert "another controller is using" in lightgrove("serve", "cost239", *flags, status=2).stderr
        assert client.session("one").health is Health.PROTECTED
    assert "do not fit this topology" in lightgrove("serve", "n6s9", *flags, status=2).stderr
    with closing(Store(tmp_path, load_network("cost239"))) as store:
        assert [plan.request for plan, _ in store.sessions] == [ONE]
    assert lit(emulator) == everyone(ONE)


def test_a_damaged_or_newer_database_is_left_alone(tmp_path):
    network = load_network("n6s9")
    (tmp_path / FILE).write_text("not a database " * 100)
    with pytest.raises(InputError, match="left as it is"):
        Store(tmp_path, network)
    assert (tmp_path / FILE).read_text() == "not a database " * 100
    (tmp_path / FILE).unlink()
    with closing(sqlite3.connect(tmp_path / FILE)) as database:
        database.execute(f"PRAGMA user_version = {len(MIGRATIONS) + 1}")
    with pytest.raises(InputError, match="schema version"):
        Store(tmp_path, network)


@pytest.mark.parametrize("later_steps", [(), ("ALTER TABLE sessions ADD COLUMN note TEXT",)])
def test_a_version_1_database_opens_whole(tmp_path, monkeypatch, later_steps):
    with closing(sqlite3.connect(tmp_path / FILE)) as database:
        database.executescript((Path(__file__).parent / "state-v1.sql").read_text())
    monkeypatch.setattr("lightgrove.controller.storage.sqlite.MIGRATIONS", (*MIGRATIONS, *later_steps))
    with closing(Store(tmp_path, load_network("n6s9"))) as store:
        [(plan, controls)] = store.sessions
        assert plan.request == Request("1", ("2",), 40, "kept", "shared", priority=3)
        assert controls == Controls(on=False, locked_out=True, standing=True, request_id="r1")
        assert (list(plan.cuts), store.drained) == (["1-2"], ["5-6"])
