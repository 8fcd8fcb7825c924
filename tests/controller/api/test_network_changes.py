"""Changing the network under live sessions, and the everyday commands, as an operator runs them."""

import gzip
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

from lightgrove.controller import Client, Health
from lightgrove.emulator import EmulatorClient
from lightgrove.model import InputError, Protection, Request, Unavailable
from lightgrove.model.formats import load_network
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.controller.live import everyone, lit, serve, until
from tests.support import lightgrove, lightgrove_json

ROWS = {
    "A-B": "A,B,100,",
    "B-C": "B,C,100,",
    "C-A": "C,A,100,",
    "C-D": "C,D,100,",
    "D-A": "D,A,150,",
    "B-D": "B,D,120,",
}
EDITS = {
    "now": {},
    "turned": {"A-B": "B,A,100,"},
    "duct": {"A-B": "A,B,100,duct", "B-C": "B,C,100,duct"},
    "retired": {"A-B": ""},
    "without-d": {"C-D": "", "D-A": "", "B-D": ""},
    "with-e": {"D-E": "D,E,50,", "E-A": "E,A,50,"},
}
TV, RADIO = Request("A", ("B",), id="tv", risks=True), Request("C", ("D",), id="radio")


@pytest.fixture
def files(tmp_path):
    for name, edit in EDITS.items():
        (tmp_path / f"{name}.csv").write_text(
            "\n".join(["a,b,km,risks", *filter(None, (ROWS | edit).values())])
        )
    return {name: tmp_path / f"{name}.csv" for name in EDITS}


def losses(emulator):
    return sum(one.losses for one in emulator.receivers())


def route(client, name):
    return [hop.link for hop in client.session(name).active]


def effects(report):
    return {one["id"]: one["effect"] for one in report["sessions"]}


@pytest.fixture
def own(files, tmp_path, monkeypatch):
    """A controller with an emulator of its own, set up by a file, and found by a variable."""
    settings = f"topology: {files['now']}\nstate: {tmp_path / 'state'}\nwait_to_restore: 0\nlisten: nowhere"
    (config := tmp_path / "serve.yaml").write_text(settings)
    with (
        Server("serve", "--config", config, *ANY_PORT) as server,
        Client(server.address) as client,
        EmulatorClient(server.info["emulator"]) as emulator,
    ):
        monkeypatch.setenv("LIGHTGROVE_CONTROLLER", server.address)
        for request in (TV, RADIO):
            client.create(request)
        yield client, emulator


def test_a_change_moves_only_what_must_move_and_nobody_goes_dark_unless_it_is_forced(own, files):
    client, emulator = own
    assert not client.apply_topology(load_network(files["turned"])).sessions
    assert effects(lightgrove_json("topology", "apply", files["duct"])) == {"tv": "reprotected"}
    emulator.cut("risk:duct")
    settle(client, ["A-B", "B-C"])
    assert lit(emulator) == everyone(TV, RADIO)
    emulator.repair("risk:duct")
    settle(client, (), thoroughly=True)

    before = losses(emulator)
    assert "rerouted" in lightgrove("topology", "apply", files["retired"], "--dry-run").stdout
    assert route(client, "tv") == ["A-B"]
    client.apply_topology(load_network(files["retired"]))
    assert "A-B" not in {*route(client, "tv"), *(fibre.link for fibre in emulator.fibres())}
    client.apply_topology(load_network(files["with-e"]))
    assert client.create(far := Request("E", ("B",), id="far")).health is Health.PROTECTED
    assert "session radio is removed" in lightgrove("topology", "apply", files["without-d"], status=1).stderr
    assert lit(emulator) == everyone(TV, RADIO, far) and losses(emulator) == before

    report = lightgrove_json("topology", "apply", files["without-d"], "--force")
    assert effects(report).items() >= {"radio": "removed", "far": "removed"}.items()
    assert lit(emulator) == everyone(TV) and emulator.losses().misconnections == 0


def test_a_reroute_clears_a_link_for_good_and_a_backup_brings_the_old_routes_back(own, tmp_path):
    client, emulator = own
    lightgrove("backup", backup := tmp_path / "backup.gz")
    assert "All is well" in lightgrove("status").stdout
    client.drain("A-B")
    moved = lightgrove_json("session", "reroute", "--all", "--protection", "dedicated")["sessions"]
    assert [one["interruption"]["measured_ms"] for one in moved] == [0, 0]
    client.drain("A-B", False)
    settle(client, (), thoroughly=True)
    assert (
        "A-B" not in route(client, "tv") and client.session("tv").request.protection is Protection.DEDICATED
    )
    assert (
        "stays as it is" in lightgrove("session", "reroute", "tv", "--max-latency-ms", 0.1, status=1).stdout
    )

    client.delete("radio")
    client.create(replace(RADIO, id="later"))
    assert "session later is removed" in lightgrove("restore", backup, status=1).stderr
    report = lightgrove_json("restore", backup, "--force")
    assert effects(report) == {"later": "removed", "radio": "added", "tv": "rerouted"}
    assert route(client, "tv") == ["A-B"] and lit(emulator) == everyone(TV, RADIO) and not losses(emulator)

    whole = backup.read_bytes()
    for damaged in (whole[:-9], whole[:40] + bytes(9) + whole[49:], gzip.compress(b"[]"), b""):
        with pytest.raises(InputError, match="backup"):
            client.restore(damaged, force=True)
    client.restore((Path(__file__).parents[1] / "storage" / "backup-v1.gz").read_bytes(), force=True)
    assert [(info.request, info.health) for info in client.sessions()] == [
        (one, Health.PROTECTED) for one in (RADIO, TV)
    ]


def test_a_reroute_says_when_it_must_break_before_it_makes(own):
    client, emulator = own
    info, interruption = client.reroute("radio", gbps=400)  # a wider channel, over the slots of the old one
    assert (list(interruption.receivers), interruption.make_before_break) == (
        ["D"],
        False,
    ) and interruption.ms
    assert info.width > 4 and lit(emulator) == everyone(TV, RADIO)
    for flags, gbps in [(["--gbps", "0.1T"], 100), ([], 100), (["--clear", "gbps"], None)]:
        [session] = lightgrove_json("session", "reroute", "radio", *flags)["sessions"]
        assert (session["gbps"], lit(emulator)) == (gbps, everyone(TV, RADIO))
    assert not any(one.losses for one in emulator.receivers("tv"))


def test_a_start_with_an_edited_file_or_a_kill_during_a_change_interrupts_nobody(files, tmp_path):
    with Server("emulator", files["now"], *ANY_PORT) as devices, EmulatorClient(devices.address) as emulator:

        def start(name):
            return serve(devices, tmp_path / "state", topology=files[name])

        def check(client):
            settle(client, (), thoroughly=True)
            until(lambda: all(info.health is Health.PROTECTED for info in client.sessions()))
            assert (
                lit(emulator) == everyone(TV, RADIO) and not losses(emulator) and not client.status().strays
            )
            assert {fibre.link for fibre in emulator.fibres() if fibre.lit} == {*route(client, "tv"), "C-D"}

        with start("now") as server, Client(server.address) as client, ThreadPoolExecutor() as pool:
            for request in (TV, RADIO):
                client.create(request)
            change = pool.submit(client.apply_topology, load_network(files["retired"]))
            while not any(fibre.lit for fibre in emulator.fibres() if fibre.link == "C-A"):
                time.sleep(0.001)
            server.kill()
            with suppress(Unavailable):
                change.result()
        with start("now") as server, Client(server.address) as client:  # the file is not what was edited last
            check(client)
            assert "A-B" not in client.topology().link_number
        for name in ("turned", "duct"):
            with start(name) as server, Client(server.address) as client:
                check(client)
                assert client.topology().link("A-B").risks == ("duct",) * (name == "duct")

        flags = "--emulator", devices.address
        assert "would be lost" in lightgrove("topology", "apply", files["without-d"], *flags, status=1).stderr
        lightgrove("topology", "apply", files["with-e"], *flags)
        assert "D-E" in {fibre.link for fibre in emulator.fibres()} and not losses(emulator)
    assert "no leader answers" in lightgrove("status", "--controller", server.address, status=2).stdout


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lisen: x", "listen"),
        ("hold-off: soon", "needs a number"),
        ("log: xml", "json"),
        ("- a", "expected lines"),
        ("non-revertive:", "needs true or false"),
    ],
)
def test_a_mistake_in_a_configuration_file_is_named(tmp_path, text, words):
    (config := tmp_path / "serve.yaml").write_text(text)
    said = lightgrove("serve", "usnet", "--config", config, status=2).stderr
    assert words in said and "serve.yaml" in said
