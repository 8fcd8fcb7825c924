"""What SQLite and etcd must both do, and what etcd must do besides."""

import asyncio
import random
import secrets
from contextlib import asynccontextmanager, closing
from functools import partial

import pytest
from aetcd import rpc

from lightgrove.controller.core.fitting import StoredSession
from lightgrove.controller.core.journal import Record
from lightgrove.controller.core.session import Controls
from lightgrove.controller.storage.etcd import EtcdStore
from lightgrove.controller.storage.etcd_client import EtcdAccess
from lightgrove.controller.storage.records import Records
from lightgrove.controller.storage.sqlite import SqliteStore
from lightgrove.model import InputError, Unavailable
from lightgrove.model.device import CrossConnect

CONTROLS = Controls(on=False, locked_out=True, standing=True, request_id="it's", request_digest="ab")
EVERYTHING = Records(
    {
        "tv'; --": StoredSession('{"é":1}', 191_100_000, CONTROLS),
        "old": StoredSession("{}", None, Controls()),
    },
    {"A-B": True},
    {7: Record("tv", {"A": {CrossConnect("add/tv", -4, "line/A-B", -4, 4, "QPSK")}})},
    {"ports": {"A": [1, 2]}},
)


def bulky(seed, size):
    return StoredSession(f'{{"noise":"{random.Random(seed).randbytes(size).hex()}"}}', 1, Controls())


@asynccontextmanager
async def in_sqlite(folder):
    with closing(SqliteStore(folder)) as store:
        yield store


@asynccontextmanager
async def in_etcd(access):
    store = EtcdStore(access)
    try:
        await store.join("here:1")
        await store.look(must_answer=True)
        await store.campaign()
        await store.look(must_answer=True)
        yield store
    finally:
        await store.close()


@pytest.fixture
def access(etcd):
    return EtcdAccess(etcd.addresses, f"/{secrets.token_hex(4)}/")


@pytest.fixture(params=["sqlite", "etcd"])
def opened(request, tmp_path):
    if request.param == "sqlite":
        return partial(in_sqlite, tmp_path)
    return partial(in_etcd, request.getfixturevalue("access"))


def test_what_is_committed_is_there_for_the_next_controller_which_has_a_higher_election_id(opened):
    async def run():
        async with opened() as first:
            assert first.records == Records()
            await first.commit(EVERYTHING)
        async with opened() as second:
            assert second.records == first.records == EVERYTHING
            assert second.election_id > first.election_id
            await second.commit(Records({"old": None, "absent": None}, {"A-B": None}, {7: None}))
        async with opened() as third:
            assert third.records == second.records
            assert (list(third.records.sessions), third.records.drained, third.records.journal) == (
                ["tv'; --"],
                {},
                {},
            )

    asyncio.run(run())


def test_a_change_may_be_larger_than_a_request_to_etcd(opened):
    change = Records({f"s{number}": bulky(number, 1_000_000) for number in range(3)})

    async def run():
        async with opened() as store:
            await store.commit(change)
        async with opened() as store:
            assert store.records == change

    asyncio.run(run())


def test_a_standby_keeps_up_while_the_log_is_replaced_and_cannot_write(etcd, access):
    async def run():
        async with in_etcd(access) as leader, in_etcd(access) as standby:
            assert (leader.leads, standby.leads) == (True, False)
            for number in range(30):
                await leader.commit(Records({f"s{number % 2}": bulky(number, 60_000)}))
                if number % 7 == 1:
                    await standby.look(must_answer=True)
                    assert standby.records == leader.records
            with pytest.raises(Unavailable, match="no longer leads"):
                await standby.commit(EVERYTHING)

    asyncio.run(run())
    log = f"{access.prefix}log".encode()
    with etcd.channel() as channel:
        assert (
            0
            < rpc.KVStub(channel)
            .Range(rpc.RangeRequest(key=log, range_end=log + b"0", count_only=True))
            .count
            < 15
        )


def test_a_leader_that_does_not_know_of_its_successor_cannot_write(etcd, access):
    async def run():
        async with in_etcd(access) as deposed:
            await deposed.commit(EVERYTHING)
            with etcd.channel() as channel:  # as when its lease ends
                rpc.KVStub(channel).DeleteRange(rpc.DeleteRangeRequest(key=f"{access.prefix}leader".encode()))
            async with in_etcd(access) as successor:
                assert deposed.leads and successor.leads
                with pytest.raises(Unavailable, match="lost the lead"):
                    await deposed.commit(Records({"old": None}))
            await deposed.look(must_answer=True)
            assert deposed.records == EVERYTHING

    asyncio.run(run())


@pytest.mark.parametrize("value", [None, b"x 0 damaged"])
def test_a_log_with_a_missing_or_damaged_entry_is_refused(etcd, access, value):
    async def run(*changes):
        async with in_etcd(access) as store:
            for change in changes:
                await store.commit(change)

    asyncio.run(run(EVERYTHING, Records({"old": None}), Records(drained={"A-B": None})))
    key = f"{access.prefix}log/{2:020}".encode()
    with etcd.channel() as channel:
        kv = rpc.KVStub(channel)
        kv.Put(rpc.PutRequest(key=key, value=value)) if value else kv.DeleteRange(
            rpc.DeleteRangeRequest(key=key)
        )
    with pytest.raises(InputError, match=r"lacks entry 2|is damaged"):
        asyncio.run(run())
