"""Two controllers on three etcd members. `failover.py` measures the times."""

import queue
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from lightgrove.controller import Client, EventKind, Health
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Request, Unavailable
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.certificates import make_certificates
from tests.console.deployment import fetch
from tests.controller.etcd_cluster import EtcdCluster, needs_etcd, paused
from tests.controller.failover import Controllers, standing_by, withstand
from tests.controller.live import everyone, lit, serve, until
from tests.support import lightgrove, lightgrove_json

pytestmark = needs_etcd

TV, RADIO, LATE = (
    Request("1", ("9", "11"), id="tv"),
    Request("2", ("3",), id="radio"),
    Request("4", ("7",), id="late"),
)


def losses(emulator, session=""):
    return sum(one.losses for one in emulator.receivers(session))


def watching(client):
    """A function that waits for the next event of a kind."""
    events = queue.Queue()

    def watch():
        with suppress(Unavailable, ValueError):  # the client is closed
            for event in client.events():
                events.put(event)

    threading.Thread(target=watch, daemon=True).start()
    return lambda kind: next(
        event for event in iter(lambda: events.get(timeout=60), None) if event.kind is kind
    )


def test_a_standby_answers_a_cut_that_came_with_a_kill_and_clients_follow_it(etcd, tmp_path):
    with (
        standing_by(etcd, tmp_path) as (controllers, client, emulator),
        Server("console", *ANY_PORT, "--controller", controllers.address) as console,
    ):
        first, second = controllers.addresses
        link = client.create(TV, full=True).active[0].link
        client.create(RADIO)
        with Client(second) as standby, pytest.raises(Unavailable, match=f"{first} leads"):
            standby.create(LATE)
        status = lightgrove_json("status", "--controller", f"{second},{first}")
        assert (status["leader"], status["sessions"]["protected"]) == (first, 2)
        (next_event := watching(client))(EventKind.SYNCED)

        controllers.servers[0].kill()
        emulator.cut(link)
        assert client.create(LATE).health is Health.PROTECTED and client.address == second
        settle(client, [link])
        assert (
            lit(emulator) == everyone(TV, RADIO, LATE)
            and losses(emulator, "tv")
            and not losses(emulator, "radio")
        )
        next_event(EventKind.RESET)
        assert "HEALTH_PROTECTED" in fetch(console.info["web"] + "api/GetSession", {"id": "late"}).text
        said = lightgrove("status", "--controller", controllers.address, status=1).stdout
        assert "no standby controller is running" in said and f"link {link} has a loss of signal" in said

        before = losses(emulator)
        controllers.start(0)
        controllers.servers[1].stop()
        assert client.delete("late") == [] and client.address == first
        assert lit(emulator) == everyone(TV, RADIO) and losses(emulator) == before


def test_a_paused_leader_does_no_harm_and_one_without_etcd_goes_on_switching(etcd, tmp_path):
    with (
        standing_by(etcd, tmp_path) as (controllers, client, emulator),
        Client(controllers.addresses[0]) as direct,
    ):
        link = client.create(TV, full=True).active[0].link
        direct.create(RADIO)
        with ThreadPoolExecutor() as pool:
            with paused(controllers.servers[0].process):
                # When it wakes, it finds a request to remove a session, and the alarms of a cut that is over.
                stale = pool.submit(direct.delete, "radio")
                emulator.cut(link)
                client.create(LATE)
                emulator.repair(link)
                settle(client, (), thoroughly=True)
                before = losses(emulator)
            with pytest.raises(Unavailable):
                stale.result()
        until(lambda: direct.status().standby)
        assert {info.id for info in client.sessions()} == {"tv", "radio", "late"}
        assert lit(emulator) == everyone(TV, RADIO, LATE) and losses(emulator) == before

        with paused(*etcd.members[:2]):
            until(lambda: client.status().storage_problem)
            with pytest.raises(Unavailable, match="nothing was changed"):
                client.delete("radio")
            emulator.cut(link)
            settle(client, [link])
            assert lit(emulator) == everyone(TV, RADIO, LATE)
        until(lambda: not client.status().storage_problem)
        client.delete("radio")
        assert lit(emulator) == everyone(TV, LATE) and emulator.losses().misconnections == 0


def test_kills_and_pauses_under_load_lose_no_session(etcd, tmp_path):
    counts = withstand(etcd, tmp_path, 4, seed=1)
    assert counts["acknowledged requests"] and counts["cuts"]


def test_an_empty_etcd_with_tls_and_users_gets_the_sessions_from_sqlite(tmp_path, monkeypatch):
    files, state = make_certificates(tmp_path / "tls"), tmp_path / "state"
    tls = "--etcd-tls-ca", files.ca, "--etcd-tls-cert", files.client_cert, "--etcd-tls-key", files.client_key
    with (
        EtcdCluster(tmp_path, 1, files) as etcd,
        Server("emulator", "cost239", *ANY_PORT) as devices,
        EmulatorClient(devices.address) as emulator,
        Controllers(
            etcd, state, "--devices", devices.address, *tls, "--etcd-user", "lg", size=1
        ) as controllers,
    ):
        with serve(devices, state) as server, Client(server.address) as client:
            client.create(TV)
        etcd.add_user("lg", "correct horse", "/lightgrove/")
        monkeypatch.setenv("LIGHTGROVE_ETCD_PASSWORD", "wrong")
        flags = *ANY_PORT, "--devices", devices.address, "--etcd", etcd.endpoints, *tls, "--etcd-user", "lg"
        assert "authentication failed" in lightgrove("serve", "cost239", *flags, status=2).stderr
        monkeypatch.setenv("LIGHTGROVE_ETCD_PASSWORD", "correct horse")
        controllers.start(0)
        with Client(controllers.address) as client:
            assert client.session("tv").health is Health.PROTECTED
            client.create(RADIO)
            controllers.start(0)
            assert {info.id for info in until(lambda: controllers.leads(0) and client.sessions())} == {
                "tv",
                "radio",
            }
        assert lit(emulator) == everyone(TV, RADIO) and not losses(emulator)
