"""The Devices service of device.proto: gRPC streams to the agents."""

import asyncio
from collections.abc import Mapping
from functools import partial

import grpc

from lightgrove.model import InputError
from lightgrove.model.controller_site import controller_site
from lightgrove.model.errors import unknown
from lightgrove.proto.convert import topology_message
from lightgrove.proto.status import ELECTION_KEY, Context, abort
from lightgrove.proto.v1 import device_pb2 as pb
from lightgrove.proto.v1 import device_pb2_grpc

from .agent import Agent
from .connection import Connection, Ending, Message
from .plant import Plant

_STALL_POLL_SECONDS = 0.02
_MESSAGE_BYTES = 2_000_000  # after which no further item is added to one
_NO_HELLO = "a control stream starts with a hello"


class Devices(device_pb2_grpc.DevicesServicer):
    def __init__(self, plant: Plant, agents: Mapping[str, Agent]) -> None:
        self._plant, self._agents = plant, agents

    async def Describe(self, request: pb.DescribeRequest, context: Context) -> pb.DescribeResponse:
        topology = topology_message(self._plant.network)
        topology.timing.controller_at = controller_site(self._plant.network)
        return pb.DescribeResponse(nodes=self._agents, topology=topology, shared_stream=True, selectors=True)

    async def Control(self, requests: object, context: Context) -> None:  # type: ignore[override]
        first = await context.read()
        if not isinstance(first, pb.ControlRequest) or not first.HasField("hello"):
            await abort(context, InputError(_NO_HELLO))
        agent = await self._agent(first.hello.node, context)
        outbox: asyncio.Queue[Message] = asyncio.Queue()
        connection = agent.connect(first.hello, outbox.put_nowait, outbox.qsize)
        reader = asyncio.create_task(_read(context, connection))
        try:
            while isinstance(message := await outbox.get(), pb.ControlResponse):
                await context.write(message)
            if message.code is not grpc.StatusCode.OK:
                await context.abort(message.code, message.why, ((ELECTION_KEY, str(agent.election_id)),))
        finally:
            reader.cancel()
            connection.end(grpc.StatusCode.OK, "")

    async def ControlAll(self, requests: object, context: Context) -> None:  # type: ignore[override]
        shared = _SharedStream(self._agents)
        writer = asyncio.create_task(shared.write(context))
        try:
            while (message := await context.read()) is not grpc.aio.EOF:
                self._plant.timeline.run(partial(shared.receive, message))
        finally:
            writer.cancel()
            shared.close()

    async def GetTable(self, request: pb.GetTableRequest, context: Context) -> pb.Table:
        return (await self._agent(request.node, context)).table()

    async def Echo(self, request: pb.EchoRequest, context: Context) -> pb.EchoResponse:
        return pb.EchoResponse()

    async def _agent(self, node: str, context: Context) -> Agent:
        if node not in self._agents:
            await abort(context, unknown("switch", node, self._agents))
        if ending := await _unreachable(self._agents[node], node):
            await context.abort(*ending)
        return self._agents[node]


async def _unreachable(agent: Agent, node: str) -> Ending | None:
    """Waits out a stall."""
    while agent.stalled:
        await asyncio.sleep(_STALL_POLL_SECONDS)
    return Ending(grpc.StatusCode.UNAVAILABLE, f"{node} is disconnected") if agent.disconnected else None


async def _read(context: Context, connection: Connection) -> None:
    while (request := await context.read()) is not grpc.aio.EOF:
        connection.receive(request)
    connection.receive(None)


class _SharedStream:
    """The control streams within one call of ControlAll, by their numbers."""

    def __init__(self, agents: Mapping[str, Agent]) -> None:
        self._agents = agents
        self._connections: dict[int, Connection] = {}
        self._opening: dict[
            int, tuple[asyncio.Task[None], list[pb.ControlRequest]]
        ] = {}  # and what came since
        self._outbox = asyncio.Queue[pb.ControlResponses.Item]()
        self._latest = 0

    def receive(self, message: pb.ControlRequests) -> None:
        for item in message.items:
            number, request = item.stream, item.request
            if not item.HasField("request"):
                self._close(number)
            elif number in self._connections:
                self._connections[number].receive(request)
            elif number in self._opening:
                self._opening[number][1].append(request)
            elif number > self._latest:  # a lower one has ended, and the controller has yet to hear of that
                self._latest, self._opening[number] = (
                    number,
                    (asyncio.create_task(self._open(number, request)), []),
                )

    async def _open(self, number: int, first: pb.ControlRequest) -> None:
        node = first.hello.node
        ending: Ending | None = Ending(grpc.StatusCode.INVALID_ARGUMENT, _NO_HELLO)
        if agent := self._agents.get(node):
            ending = await _unreachable(agent, node)
        elif first.HasField("hello"):
            ending = Ending(grpc.StatusCode.NOT_FOUND, str(unknown("switch", node, self._agents)))
        _, waiting = self._opening.pop(number)
        if ending is not None:
            self._deliver(number, agent, ending)
        elif agent is not None:
            connection = agent.connect(first.hello, partial(self._deliver, number, agent), self._unread)
            if connection.open:
                self._connections[number] = connection
                for request in waiting:
                    connection.receive(request)

    def _unread(self) -> int:
        return self._outbox.qsize() // (len(self._agents) or 1)

    def _deliver(self, number: int, agent: Agent | None, message: Message) -> None:
        if isinstance(message, Ending):
            self._connections.pop(number, None)
            election_id = agent.election_id if agent else 0
            ending = pb.Ending(code=message.code.value[0], why=message.why, election_id=election_id)
            self._outbox.put_nowait(pb.ControlResponses.Item(stream=number, ending=ending))
        else:
            self._outbox.put_nowait(pb.ControlResponses.Item(stream=number, response=message))

    async def write(self, context: Context) -> None:
        while True:
            items, size = [await self._outbox.get()], 0
            while not self._outbox.empty() and (size := size + items[-1].ByteSize()) < _MESSAGE_BYTES:
                items.append(self._outbox.get_nowait())
            await context.write(pb.ControlResponses(items=items))

    def _close(self, number: int) -> None:
        if opening := self._opening.pop(number, None):
            opening[0].cancel()
        if connection := self._connections.get(number):
            connection.end(grpc.StatusCode.OK, "")

    def close(self) -> None:
        for number in [*self._opening, *self._connections]:
            self._close(number)
