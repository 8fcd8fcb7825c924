"""Replies that are large and watchers that vanish, with the controller's API in this process."""

import asyncio
from contextlib import closing

import grpc
import pytest

from lightgrove.controller import Client
from lightgrove.controller.core.session import Controls
from lightgrove.controller.southbound.grpc_driver import GrpcDriver
from lightgrove.controller.startup import StartupOptions, run_controller
from lightgrove.controller.storage.records import saving
from lightgrove.controller.storage.sqlite import SqliteStore
from lightgrove.emulator.server import run_emulator
from lightgrove.model import Hop, LimitExceeded, Link, Network, Plan, Request
from lightgrove.proto.convert import plan_message
from lightgrove.proto.reply_size import in_parts, joined, shortened
from lightgrove.proto.security import ServerSecurity
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.proto.v1.controller_pb2_grpc import ControllerStub
from tests.controller.live import until
from tests.relay import Relay


def ring(count, name_length):
    names = [str(number).ljust(name_length, "x") for number in range(count)]
    return Network.from_links(Link(names[at], names[(at + 1) % count], id=f"l{at}") for at in range(count))


def broadcast(network, name, slot):
    """From the first node to all others, one way round the ring, and after a cut both ways."""

    def state(cut):
        forward = [(link.id, link.a, link.b) for link in network.links[:cut]]
        backward = [(link.id, link.b, link.a) for link in network.links[:cut:-1]]
        hops = []
        for branch in (forward, backward):
            hops += [
                Hop(*ends, slot, len(hops) + at - 1 if at else None, True) for at, ends in enumerate(branch)
            ]
        return tuple(hops)

    source, *others = network.node_number
    cuts = {link.id: state(at) for at, link in enumerate(network.links[:-1])}
    return Plan(Request(source, others, id=name), 4, None, state(len(others)), cuts)


def with_controller(network, folder, client, plans=()):
    async def run():
        with closing(SqliteStore(folder)) as store:
            await store.commit(saving(network, [(plan, Controls()) for plan in plans]))
        async with run_emulator(network, ["127.0.0.1:0"], ServerSecurity()) as devices:
            options = StartupOptions(network, folder, "127.0.0.1:0")
            async with run_controller(options, GrpcDriver(network, devices)) as (address, runtime):
                await runtime.ready()
                assert await runtime.until(runtime.has_moved, 60)
                await asyncio.to_thread(client, address)

    asyncio.run(run())


def test_a_default_client_gets_every_reply_and_our_own_gets_all_of_each(tmp_path):
    network = ring(40, 1500)
    plans = [broadcast(network, f"tv{number}", 4 * number) for number in range(4)]

    def client(address):
        with grpc.insecure_channel(address) as channel:
            stub = ControllerStub(channel)
            session = stub.UpdateSession(pb.UpdateSessionRequest(id="tv0", on=True))
            assert session.incomplete and session.health == pb.HEALTH_PROTECTED and session.plan.working.hops
            whole = joined(stub.GetSessionInParts(pb.GetSessionRequest(id="tv0")))
            assert whole.ByteSize() > 8_000_000 and not whole.incomplete
        with Client(address) as ours:
            assert [(info.plan, info.next) for info in ours.sessions(full=True)] == [
                (one, one.cuts) for one in plans
            ]

    with_controller(network, tmp_path, client, plans)


def test_pages_end_at_the_size_that_a_default_client_accepts(tmp_path):
    network = ring(20, 1000)
    plans = [broadcast(network, f"tv{number}", 4 * number) for number in range(5)]

    def client(address):
        with grpc.insecure_channel(address) as channel:
            request, pages = pb.ListSessionsRequest(full=True), []
            while not pages or request.page_token:
                page = ControllerStub(channel).ListSessions(request)
                pages.append([session.request.id for session in page.sessions if not session.incomplete])
                request.page_token = page.next_page_token
        assert pages == [["tv0", "tv1"], ["tv2", "tv3"], ["tv4"]]

    with_controller(network, tmp_path, client, plans)


def test_a_large_computed_plan_is_marked_or_sent_in_parts():
    def reply():
        return pb.ComputePlanResponse(plan=plan_message(broadcast(ring(40, 1500), "tv", 0)), seconds=1)

    short, parts = shortened(reply()), list(in_parts(reply()))
    assert short.incomplete and max(one.ByteSize() for one in (short, *parts)) < 4 * 2**20
    assert joined(parts) == reply()


def test_a_watcher_that_vanishes_gives_up_its_place(tmp_path, monkeypatch):
    monkeypatch.setattr("lightgrove.proto.transport._KEEPALIVE_MS", 1000)
    monkeypatch.setattr("lightgrove.controller.api.event_stream.MAX_WATCHERS", 1)

    def client(address):
        with (
            Relay(address) as relay,
            grpc.insecure_channel(relay.address) as channel,
            Client(address) as other,
        ):
            next(vanishing := ControllerStub(channel).WatchEvents(pb.WatchEventsRequest()))
            with pytest.raises(LimitExceeded):
                next(other.events())
            relay.silence()
            until(lambda: _watches(other), 30)
            vanishing.cancel()

    with_controller(ring(3, 1), tmp_path, client)


def _watches(client):
    try:
        return next(client.events())
    except LimitExceeded:
        return None
