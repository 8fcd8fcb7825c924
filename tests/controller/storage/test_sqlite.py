"""The state database by itself: versions, damage, and topologies that have changed."""

import asyncio
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from lightgrove.algorithms import route
from lightgrove.controller.core.journal import Record
from lightgrove.controller.core.session import Controls
from lightgrove.controller.routing.refit_job import Refit
from lightgrove.controller.storage.integrity import SERIAL_FILE
from lightgrove.controller.storage.records import Records, saving
from lightgrove.controller.storage.sqlite import FILE, MIGRATIONS, SqliteStore
from lightgrove.model import Grid, InputError, Request, verify
from lightgrove.model.device import CrossConnect
from lightgrove.model.formats import load_network
from lightgrove.model.plan import receivers
from tests.support import network_of

NETWORK = load_network("n6s9")
LOG = f"{FILE}-wal"


def fixture(version):
    return (Path(__file__).parent / f"state-v{version}.sql").read_text()


def load(directory, topology=NETWORK, usable=None):
    """As at a start: fit the sessions, and store what that changes."""
    with closing(SqliteStore(directory)) as store:
        stored = store.records.stored_sessions
        refitted = Refit(topology, usable or topology, frozenset(), stored, stored).run(None)
        asyncio.run(store.commit(Records(refitted.sessions)))
        return [(prepared.plan, controls) for prepared, controls in refitted.stages[-1].sessions]


def save(store, network, plan):
    asyncio.run(store.commit(Records()))
    asyncio.run(store.commit(saving(network, [(plan, Controls())])))


def files(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


def frequencies(plan, network):
    return {network.grid.channel(slot, plan.width).centre_mhz for _, _, slot in plan.channels()}


@pytest.fixture(params=[1, 2])
def killed(request, tmp_path):
    """A directory of either version as kill -9 leaves it, with all its sessions in the write-ahead log."""
    running, killed = tmp_path / "running", tmp_path / "killed"
    if request.param == 1:
        running.mkdir()
        owner = sqlite3.connect(running / FILE)
        owner.executescript(f"PRAGMA journal_mode = WAL; {fixture(1)}")
        for link in NETWORK.links[:3]:
            with owner:
                owner.execute("INSERT INTO drained VALUES (?)", (link.id,))
    else:
        owner = SqliteStore(running)
        save(owner, NETWORK, route(NETWORK, Request("1", ("2",), id="kept"), "dsh"))
    with closing(owner):
        shutil.copytree(running, killed)
    return killed


def flip_a_bit(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "an empty database": lambda folder: (folder / FILE).write_bytes(b""),
    "no database": lambda folder: (folder / FILE).unlink(),
    "something else": lambda folder: [
        (folder / LOG).unlink(),
        (folder / FILE).write_text("no database " * 99),
    ],
    "no log": lambda folder: (folder / LOG).unlink(),
    "a bit of the log's header": lambda folder: flip_a_bit(folder / LOG, 17),
    "a bit early in the log": lambda folder: flip_a_bit(folder / LOG, 1000),
    "a bit late in the log": lambda folder: flip_a_bit(folder / LOG, -1000),
}


def test_a_directory_that_a_kill_left_opens_whole(killed):
    assert [plan.request.id for plan, _ in load(killed)] == ["kept"]


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_found_and_every_file_is_kept(killed, damage):
    DAMAGE[damage](killed)
    before = files(killed)
    with pytest.raises(InputError, match="left as it is"):
        SqliteStore(killed)
    assert files(killed) == before


@pytest.mark.parametrize("killed", [2], indirect=True)
def test_the_operator_can_go_on_with_what_is_left(killed):
    flip_a_bit(killed / LOG, -1000)
    with pytest.raises(InputError, match=f"lacks the latest 1 of 2 changes.*delete {SERIAL_FILE}"):
        SqliteStore(killed)
    (killed / SERIAL_FILE).unlink()
    assert load(killed) == []


def test_a_newer_database_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE)) as database:
        database.execute(f"PRAGMA user_version = {len(MIGRATIONS) + 1}")
    with pytest.raises(InputError, match="schema version"):
        SqliteStore(tmp_path)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("later_steps", [(), ("ALTER TABLE sessions ADD COLUMN note TEXT",)])
def test_a_database_of_each_version_opens_whole(tmp_path, monkeypatch, version, later_steps):
    with closing(sqlite3.connect(tmp_path / FILE)) as database:
        database.executescript(fixture(version))
    monkeypatch.setattr("lightgrove.controller.storage.sqlite.MIGRATIONS", (*MIGRATIONS, *later_steps))
    for _ in range(2):
        [(plan, controls)] = load(tmp_path)
        with closing(SqliteStore(tmp_path)) as store:
            records = store.records
        assert plan.request == Request("1", ("2",), 40, "kept", "shared", priority=3)
        assert controls == Controls(False, True, True, "r1", "" if version == 1 else "d1")
        assert (list(plan.cuts), list(records.drained)) == (["1-2"], ["5-6"])
        if version == 2:
            leftover = CrossConnect("line/1-3", -316, "line/2-3", -316, 4)
            assert records.journal == {7: Record("gone", {"3": {leftover}})}
            assert records.settings == {"driver": {"ports": [2, 3]}}


def test_a_migrated_session_keeps_its_frequencies_when_the_band_is_extended(tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE)) as database:
        database.executescript(fixture(1))
    [(before, _)] = load(tmp_path)
    wider = replace(NETWORK, grid=Grid(720, 186_100_000))
    [(after, _)] = load(tmp_path, wider)
    assert frequencies(after, wider) == frequencies(before, NETWORK)
    assert load(tmp_path)[0][0] == before


@pytest.mark.parametrize("start_mhz", [191_106_250, 192_100_000])
def test_a_session_between_the_slots_of_a_new_grid_or_off_it_gets_a_new_plan(tmp_path, start_mhz):
    with closing(sqlite3.connect(tmp_path / FILE)) as database:
        database.executescript(fixture(2))
    [(before, _)] = load(tmp_path)
    [(after, _)] = load(tmp_path, moved := replace(NETWORK, grid=Grid(320, start_mhz)))
    assert after.request == before.request and not verify(moved, [after])
    assert frequencies(after, moved).isdisjoint(frequencies(before, NETWORK))


def test_a_session_that_the_devices_cannot_carry_is_cut_down_and_stays_whole_on_disk(tmp_path):
    topology, devices = (network_of(f"s-a:100 a-b:100 b-s:{km}") for km in (300, 3000))
    plan = route(topology, Request("s", ("a", "b"), 100, id="x"), "dsh")
    with closing(SqliteStore(tmp_path)) as store:
        save(store, topology, plan)
    [(part, _)] = load(tmp_path, topology, devices)
    assert (receivers(part.working), part.exposed) == ({"a", "b"}, {"s-a": ("a", "b"), "a-b": ("b",)})
    assert load(tmp_path, topology)[0][0] == plan


def test_a_session_whose_spare_turns_out_to_share_its_duct_opens_as_exposed(tmp_path):
    topology = network_of("s-d s-a a-d")
    plan = route(topology, Request("s", ("d",), id="x", risks=True))
    with closing(SqliteStore(tmp_path)) as store:
        save(store, topology, plan)
    links = [replace(link, risks=["duct"] * (link.a == "s")) for link in topology.links]
    [(part, _)] = load(tmp_path, replace(topology, links=links))
    assert (part.working, part.exposed) == (plan.working, {"risk:duct": ("d",)})
