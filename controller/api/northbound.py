"""The Controller service of controller.proto: messages are decoded here, and carried out by `operations`."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import aclosing, asynccontextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from lightgrove.algorithms import Options, method_names
from lightgrove.algorithms.registry import DEFAULT
from lightgrove.model import InputError, LimitExceeded
from lightgrove.model.errors import unknown
from lightgrove.model.grid import slot_mask
from lightgrove.proto.convert import network_from, plan_from, plan_message, request_from, topology_message
from lightgrove.proto.reply_size import REPLY_BYTES, in_parts, in_pieces, shortened
from lightgrove.proto.status import Context, NotLeader, with_status
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.proto.v1 import controller_pb2_grpc, model_pb2

from ..core.counters import BOUNDS, Histogram
from ..core.events import Event, EventKind, device_event, link_event, session_event, strays_text
from ..core.health import session_info
from ..core.session import Health, Phase, Session
from ..core.state import Core
from ..runtime import Runtime
from ..storage.backup import backup_of, records_of
from .messages import (
    change_message,
    changed_request,
    event_message,
    interruption_message,
    link_message,
    session_message,
)
from .operations import Operations
from .term import Role, Term

SERVICE = "lightgrove.v1.Controller"
_DEFAULT_PAGE, _LARGEST_PAGE, _LARGEST_FULL_PAGE = 100, 500, 20
_LONGEST_WAIT_SECONDS = 600
_LARGEST_BACKUP = 2**28


class Northbound(controller_pb2_grpc.ControllerServicer):
    """Long answers are built in pieces, with a pause for alarms between them."""

    def __init__(self, role: Role, emulators: Sequence[str]) -> None:
        self._role, self._emulators = role, emulators
        self._algorithms = method_names()

    @property
    def _term(self) -> Term:
        if self._role.term is None:
            leader = self._role.leader
            raise NotLeader(
                f"this controller stands by, and {leader} leads"
                if leader
                else "this controller does not lead yet"
            )
        return self._role.term

    @property
    def _runtime(self) -> Runtime:
        return self._term.runtime

    @property
    def _core(self) -> Core:
        return self._term.runtime.core

    @asynccontextmanager
    async def _operations(self) -> AsyncIterator[Operations]:
        """The network does not change within the block."""
        async with (term := self._term).gate.shared():
            yield term.operations

    def _routing(self, routing: pb.Routing) -> tuple[str, Options]:
        if (algorithm := routing.algorithm or DEFAULT) not in self._algorithms:
            raise unknown("algorithm", algorithm, self._algorithms)
        return algorithm, Options(
            routing.seed,
            routing.time_limit if routing.HasField("time_limit") else None,
            routing.iterations if routing.HasField("iterations") else None,
            solver=routing.solver or None,
        )

    @with_status
    async def CreateSession(self, request: pb.CreateSessionRequest, context: Context) -> pb.Session:
        asked, routing = request.request, self._routing(request.routing)
        async with self._operations() as operations:
            session = await operations.create(
                request_from(asked), *routing, not asked.protection, request.request_id
            )
            return _session(operations.core, session, not request.brief)

    @with_status
    async def ComputePlan(self, request: pb.ComputePlanRequest, context: Context) -> pb.ComputePlanResponse:
        return shortened(await self._compute(request))

    @with_status
    async def ComputePlanInParts(self, request: pb.ComputePlanRequest, context: Context) -> None:  # type: ignore[override]
        for part in in_parts(await self._compute(request)):
            await context.write(part)

    async def _compute(self, request: pb.ComputePlanRequest) -> pb.ComputePlanResponse:
        asked, routing = request.request, self._routing(request.routing)
        async with self._operations() as operations:
            prepared, seconds = await operations.compute(request_from(asked), *routing, not asked.protection)
            outages = prepared.outages(operations.core.network)
        plan = plan_message(prepared.plan, prepared.cost, outages, prepared.gsnr_db)
        return pb.ComputePlanResponse(plan=plan, seconds=seconds)

    @with_status
    async def GetSession(self, request: pb.GetSessionRequest, context: Context) -> pb.Session:
        await self._runtime.ready()
        return _session(self._core, self._core.session(request.id))

    @with_status
    async def GetSessionInParts(self, request: pb.GetSessionRequest, context: Context) -> None:  # type: ignore[override]
        await self._runtime.ready()
        for part in in_parts(
            session_message(session_info(self._core, self._core.session(request.id), full=True))
        ):
            await context.write(part)

    @with_status
    async def ListSessions(
        self, request: pb.ListSessionsRequest, context: Context
    ) -> pb.ListSessionsResponse:
        if self._core.sessions:
            await self._runtime.ready()
        core = self._core
        size = min(request.page_size or _DEFAULT_PAGE, _LARGEST_FULL_PAGE if request.full else _LARGEST_PAGE)
        rest = sorted((one for one in core.live() if one.id > request.page_token), key=lambda one: one.id)
        page = pb.ListSessionsResponse(next_page_token=rest[size - 1].id if len(rest) > size else "")
        room = REPLY_BYTES
        for place, session in enumerate(rest[:size]):
            if request.full or place % 10 == 0:
                await asyncio.sleep(0)
            if session.phase is Phase.LIVE:
                message = _session(core, session, request.full)
                room -= message.ByteSize()
                if room < 0 and page.sessions:
                    page.next_page_token = page.sessions[-1].request.id
                    break
                page.sessions.append(message)
        return page

    @with_status
    async def UpdateSession(self, request: pb.UpdateSessionRequest, context: Context) -> pb.Session:
        async with self._operations() as operations:
            return _session(operations.core, await self._update(operations, request))

    @staticmethod
    async def _update(operations: Operations, request: pb.UpdateSessionRequest) -> Session:
        name = request.id
        match request.WhichOneof("change"):
            case "join":
                session = await operations.join(name, request.join.nodes)
            case "leave":
                session = await operations.leave(name, request.leave.nodes)
            case "on":
                session = await operations.control(name, lambda was: replace(was, on=request.on))
            case "locked_out":
                session = await operations.control(
                    name, lambda was: replace(was, locked_out=request.locked_out)
                )
            case _:
                raise InputError("say what to change: join, leave, on or locked_out")
        return session

    @with_status
    async def RerouteSession(
        self, request: pb.RerouteSessionRequest, context: Context
    ) -> pb.RerouteSessionResponse:
        algorithm, options = self._routing(request.routing)
        change = partial(changed_request, changes=request.request, names=request.fields)
        async with self._operations() as operations:
            session, interruption = await operations.reroute(
                request.id, change, request.routing.algorithm and algorithm, options
            )
            message = _session(operations.core, session)
        return pb.RerouteSessionResponse(session=message, interruption=interruption_message(interruption))

    @with_status
    async def ApplyTopology(self, request: pb.ApplyTopologyRequest, context: Context) -> pb.NetworkChange:
        if not request.topology.links:
            raise InputError("the topology has no links, so there is nothing to route on")
        topology = await asyncio.to_thread(network_from, request.topology)
        return change_message(await self._term.changes.apply(topology, request.dry_run, request.force))

    @with_status
    async def Backup(self, request: pb.BackupRequest, context: Context) -> None:  # type: ignore[override]
        backup = await asyncio.to_thread(backup_of, self._term.writer.store.records.copy())
        for part in in_pieces(backup):
            await context.write(pb.BackupPart(data=part))

    @with_status
    async def Restore(self, requests: AsyncIterator[pb.RestoreRequest], context: Context) -> pb.NetworkChange:
        term, whole, data = self._term, pb.RestoreRequest(), bytearray()
        async for part in requests:
            whole.MergeFrom(part)
            data += part.data
            if len(data) > _LARGEST_BACKUP:
                raise LimitExceeded(f"a backup has at most {_LARGEST_BACKUP >> 20} MiB")
        records = await asyncio.to_thread(records_of, bytes(data))
        topology = records.topology
        assert topology is not None
        return change_message(await term.changes.apply(topology, whole.dry_run, whole.force, records))

    @with_status
    async def DeleteSession(
        self, request: pb.DeleteSessionRequest, context: Context
    ) -> pb.DeleteSessionResponse:
        async with self._operations() as operations:
            return pb.DeleteSessionResponse(unconfirmed=await operations.delete(request.id))

    @with_status
    async def LoadPlans(self, request: pb.LoadPlansRequest, context: Context) -> pb.LoadPlansResponse:
        plans = []
        for message in request.plans:
            plans.append(plan_from(message))
            await asyncio.sleep(0)
        async with self._operations() as operations:
            return pb.LoadPlansResponse(
                ids=[session.id for session in await operations.load(plans, request.on)]
            )

    @with_status
    async def DrainLink(self, request: pb.DrainLinkRequest, context: Context) -> pb.LinkStatus:
        async with self._operations() as operations:
            link = operations.core.network.link(request.link).id
            stuck, unprotected = await operations.drain(link, not request.undo)
            status = operations.core.links.status(link)
        return pb.LinkStatus(**status._asdict(), sessions=stuck, unprotected=unprotected)

    @with_status
    async def GetTopology(self, request: pb.GetTopologyRequest, context: Context) -> model_pb2.Topology:
        return topology_message(self._core.network)

    @with_status
    async def GetStatus(self, request: pb.GetStatusRequest, context: Context) -> pb.Status:
        if not 0 <= request.settle_seconds <= _LONGEST_WAIT_SECONDS:
            raise InputError(f"settle_seconds must be 0 to {_LONGEST_WAIT_SECONDS}")
        role = self._role
        common: dict[str, Any] = {"emulators": self._emulators, "algorithms": self._algorithms}
        common |= {"leader": role.leader, "members": role.members, "storage_problem": role.problem}
        if (term := role.term) is None:
            return pb.Status(standby=True, **common)
        settled = await term.runtime.settle(request.settle_seconds, request.thoroughly)
        core, counters = term.runtime.core, term.runtime.counters
        devices = core.devices.by_node
        healths = Counter(session.published.health for session in core.live() if session.published)
        return pb.Status(
            settled=settled,
            links=map(link_message, core.links.not_normal()),
            lost_devices=[name for name in core.network.node_number if name in core.devices.lost],
            **common,
            sessions={health.value: healths[health] for health in Health},
            blocked=counters.blocked,
            switchover_seconds=_histogram(counters.switchover),
            routing_seconds=_histogram(counters.routing),
            cursor=term.events.cursor,
            differences=term.runtime.inventory.differences,
            strays={node: len(devices[node].strays) for node in core.devices.with_strays},
            removing=sorted(one.id for one in core.sessions.values() if one.phase is Phase.DELETING),
            deposed_by=max(
                (one.deposed_by for one in devices.values() if one.deposed_by is not None), default=None
            ),
        )

    @with_status
    async def GetSpectrum(self, request: pb.GetSpectrumRequest, context: Context) -> pb.Spectrum:
        book, network = self._core.book, self._core.network
        spectrum, size = pb.Spectrum(slots=network.grid.slots), -(-network.grid.slots // 8)

        def packed(mask: int) -> bytes:
            return (mask & slot_mask(0, network.grid.slots)).to_bytes(size, "little")

        for number, link, tail, *_ in network.fibres:
            lit = book.working[number]
            spectrum.fibres.add(
                link=link,
                tail=tail,
                working=packed(lit & ~book.unavailable[number]),
                dedicated=packed(book.dedicated[number] & ~lit),
                shared=packed(book.shared[number] & ~lit),
                unavailable=packed(book.unavailable[number]) if book.unavailable[number] else b"",
            )
        return spectrum

    @with_status
    async def GetCutPreview(self, request: pb.GetCutPreviewRequest, context: Context) -> pb.CutPreview:
        preview = pb.CutPreview()
        async for name, hit, exposed in self._term.operations.preview(
            self._core.network.link(request.link).id
        ):
            preview.sessions.add(id=name, hit=sorted(hit), exposed=sorted(exposed))
        return preview

    @with_status
    async def WatchEvents(self, request: pb.WatchEventsRequest, context: Context) -> None:  # type: ignore[override]
        async with aclosing(self._term.events.watch(request.cursor, self._snapshot)) as events:
            async for event in events:
                await context.write(event_message(event))

    def _snapshot(self) -> Iterator[Event]:
        core = self._core
        yield from map(link_event, core.links.not_normal())
        for node in sorted(core.devices.lost):
            yield Event(EventKind.DEVICE, core.devices.why_lost(node), node=node)
        for node in sorted(core.devices.with_strays - core.devices.lost):
            yield device_event(node, True, strays_text(len(core.devices.by_node[node].strays)))
        yield from (session_event(session.published) for session in core.live() if session.published)


def _session(core: Core, session: Session, full: bool = True) -> pb.Session:
    return shortened(session_message(session_info(core, session, full)))


def _histogram(histogram: Histogram) -> pb.Histogram:
    return pb.Histogram(bounds=BOUNDS, counts=histogram.counts, sum=histogram.sum)
