"""The Controller service of controller.proto: messages are decoded here, and carried out by `operations`."""

import asyncio
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import aclosing
from dataclasses import replace

from lightgrove.algorithms import Options, method_names
from lightgrove.algorithms.registry import DEFAULT
from lightgrove.model import InputError
from lightgrove.model.errors import unknown
from lightgrove.model.grid import slot_mask
from lightgrove.proto.convert import plan_from, plan_message, request_from, topology_message
from lightgrove.proto.reply_size import REPLY_BYTES, in_parts, shortened
from lightgrove.proto.status import Context, with_status
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.proto.v1 import controller_pb2_grpc, model_pb2

from ..core.counters import BOUNDS, Histogram
from ..core.events import Event, EventKind, device_event, link_event, session_event, strays_text
from ..core.health import session_info
from ..core.session import Health, Phase, Session
from .event_stream import EventStream
from .messages import event_message, link_message, session_message
from .operations import Operations

SERVICE = "lightgrove.v1.Controller"
_DEFAULT_PAGE, _LARGEST_PAGE, _LARGEST_FULL_PAGE = 100, 500, 20
_LONGEST_WAIT_SECONDS = 600


class Northbound(controller_pb2_grpc.ControllerServicer):
    """Long answers are built in pieces, with a pause for alarms between them."""

    def __init__(self, operations: Operations, event_stream: EventStream, emulators: Sequence[str]) -> None:
        self._operations, self._core, self._runtime = operations, operations.core, operations.runtime
        self._event_stream, self._emulators = event_stream, emulators
        self._algorithms = method_names()

    def _routing(self, routing: pb.Routing) -> tuple[str, Options]:
        if (algorithm := routing.algorithm or DEFAULT) not in self._algorithms:
            raise unknown("algorithm", algorithm, self._algorithms)
        return algorithm, Options(
            routing.seed,
            routing.time_limit if routing.HasField("time_limit") else None,
            routing.iterations if routing.HasField("iterations") else None,
            solver=routing.solver or None,
        )

    def _session(self, session: Session, full: bool = True) -> pb.Session:
        return shortened(session_message(session_info(self._core, session, full)))

    @with_status
    async def CreateSession(self, request: pb.CreateSessionRequest, context: Context) -> pb.Session:
        asked, routing = request.request, self._routing(request.routing)
        session = await self._operations.create(
            request_from(asked), *routing, not asked.protection, request.request_id
        )
        return self._session(session, not request.brief)

    @with_status
    async def ComputePlan(self, request: pb.ComputePlanRequest, context: Context) -> pb.ComputePlanResponse:
        return shortened(await self._compute(request))

    @with_status
    async def ComputePlanInParts(self, request: pb.ComputePlanRequest, context: Context) -> None:  # type: ignore[override]
        for part in in_parts(await self._compute(request)):
            await context.write(part)

    async def _compute(self, request: pb.ComputePlanRequest) -> pb.ComputePlanResponse:
        asked, routing = request.request, self._routing(request.routing)
        prepared, seconds = await self._operations.compute(
            request_from(asked), *routing, not asked.protection
        )
        plan = plan_message(
            prepared.plan, prepared.cost, prepared.outages(self._core.network), prepared.gsnr_db
        )
        return pb.ComputePlanResponse(plan=plan, seconds=seconds)

    @with_status
    async def GetSession(self, request: pb.GetSessionRequest, context: Context) -> pb.Session:
        await self._runtime.ready()
        return self._session(self._core.session(request.id))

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
        size = min(request.page_size or _DEFAULT_PAGE, _LARGEST_FULL_PAGE if request.full else _LARGEST_PAGE)
        rest = sorted(
            (one for one in self._core.live() if one.id > request.page_token), key=lambda one: one.id
        )
        page = pb.ListSessionsResponse(next_page_token=rest[size - 1].id if len(rest) > size else "")
        room = REPLY_BYTES
        for place, session in enumerate(rest[:size]):
            if request.full or place % 10 == 0:
                await asyncio.sleep(0)
            if session.phase is Phase.LIVE:
                message = self._session(session, request.full)
                room -= message.ByteSize()
                if room < 0 and page.sessions:
                    page.next_page_token = page.sessions[-1].request.id
                    break
                page.sessions.append(message)
        return page

    @with_status
    async def UpdateSession(self, request: pb.UpdateSessionRequest, context: Context) -> pb.Session:
        operations, name = self._operations, request.id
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
        return self._session(session)

    @with_status
    async def DeleteSession(
        self, request: pb.DeleteSessionRequest, context: Context
    ) -> pb.DeleteSessionResponse:
        return pb.DeleteSessionResponse(unconfirmed=await self._operations.delete(request.id))

    @with_status
    async def LoadPlans(self, request: pb.LoadPlansRequest, context: Context) -> pb.LoadPlansResponse:
        plans = []
        for message in request.plans:
            plans.append(plan_from(message))
            await asyncio.sleep(0)
        return pb.LoadPlansResponse(
            ids=[session.id for session in await self._operations.load(plans, request.on)]
        )

    @with_status
    async def DrainLink(self, request: pb.DrainLinkRequest, context: Context) -> pb.LinkStatus:
        link = self._core.network.link(request.link).id
        stuck, unprotected = await self._operations.drain(link, not request.undo)
        return pb.LinkStatus(
            **self._core.links.status(link)._asdict(), sessions=stuck, unprotected=unprotected
        )

    async def GetTopology(self, request: pb.GetTopologyRequest, context: Context) -> model_pb2.Topology:
        return topology_message(self._core.network)

    @with_status
    async def GetStatus(self, request: pb.GetStatusRequest, context: Context) -> pb.Status:
        if not 0 <= request.settle_seconds <= _LONGEST_WAIT_SECONDS:
            raise InputError(f"settle_seconds must be 0 to {_LONGEST_WAIT_SECONDS}")
        settled = await self._runtime.settle(request.settle_seconds, request.thoroughly)
        core, counters = self._core, self._runtime.counters
        devices = core.devices.by_node
        healths = Counter(session.published.health for session in core.live() if session.published)
        return pb.Status(
            settled=settled,
            links=map(link_message, core.links.not_normal()),
            lost_devices=[name for name in core.network.node_number if name in core.devices.lost],
            emulators=self._emulators,
            sessions={health.value: healths[health] for health in Health},
            blocked=counters.blocked,
            switchover_seconds=_histogram(counters.switchover),
            routing_seconds=_histogram(counters.routing),
            algorithms=self._algorithms,
            cursor=self._event_stream.cursor,
            differences=self._runtime.differences,
            strays={node: len(devices[node].strays) for node in core.devices.with_strays},
            removing=sorted(one.id for one in core.sessions.values() if one.phase is Phase.DELETING),
            deposed_by=max(
                (one.deposed_by for one in devices.values() if one.deposed_by is not None), default=None
            ),
        )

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
        async for name, hit, exposed in self._operations.preview(self._core.network.link(request.link).id):
            preview.sessions.add(id=name, hit=sorted(hit), exposed=sorted(exposed))
        return preview

    @with_status
    async def WatchEvents(self, request: pb.WatchEventsRequest, context: Context) -> None:  # type: ignore[override]
        async with aclosing(self._event_stream.watch(request.cursor, self._snapshot)) as events:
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


def _histogram(histogram: Histogram) -> pb.Histogram:
    return pb.Histogram(bounds=BOUNDS, counts=histogram.counts, sum=histogram.sum)
