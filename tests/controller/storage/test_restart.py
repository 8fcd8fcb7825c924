"""Crashes, restarts and disks, with the devices in a process of their own."""

import resource
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from lightgrove.controller import Client, Health
from lightgrove.controller.storage.sqlite import FILE, SqliteStore
from lightgrove.emulator import EmulatorClient
from lightgrove.model import LightgroveError, LimitExceeded, Request, Unavailable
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


def test_a_removed_session_leaves_no_claim_on_cross_connects_that_others_may_make_next(devices, tmp_path):
    with serve(devices, tmp_path) as server, Client(server.address) as client:
        client.create(ONE)
        client.delete(ONE.id)
        with closing(sqlite3.connect(tmp_path / FILE)) as database:
            until(lambda: not database.execute("SELECT * FROM journal").fetchall())


def test_kills_under_load_lose_no_acknowledged_session_and_leave_no_orphan():
    assert kill_repeatedly(kills=3, seed=1)["acknowledged"] > 0


def test_a_stale_controller_can_do_no_harm(devices, emulator, tmp_path):
    with serve(devices, tmp_path / "old") as old, Client(old.address) as stale:
        stale.create(ONE)
        with serve(devices, tmp_path / "new") as new, Client(new.address) as client:
            client.create(TWO)
            until(lambda: len(stale.status().lost_devices) == 11)
            election_id = stale.status().deposed_by
            with pytest.raises(
                LightgroveError, match=f"election id {election_id}, which has deposed this one"
            ):
                stale.create(replace(ONE, id="late"))
            assert f"election id {election_id}" in stale.session("one").detail
            assert stale.delete("one")
            assert lit(emulator) == everyone(ONE, TWO)
    with closing(sqlite3.connect(tmp_path / "new" / FILE)) as database:
        assert dict(database.execute("SELECT * FROM counters"))["election"] == election_id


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
    assert "are another network" in lightgrove("serve", "n6s9", *flags, status=2).stderr
    own_emulator = lightgrove("serve", "n6s9", *ANY_PORT, "--state", tmp_path, status=2)
    assert "do not fit this topology" in own_emulator.stderr
    with closing(SqliteStore(tmp_path)) as store:
        assert [one.plan.request for one in store.records.stored_sessions.values()] == [ONE]
    assert lit(emulator) == everyone(ONE)
