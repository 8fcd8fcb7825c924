"""The control agent of one switch: who may write, and the faults that it can be told to have."""

import asyncio

import grpc

from lightgrove.model import Refused
from lightgrove.proto.convert import cross_connect_messages, cross_connects_from
from lightgrove.proto.status import Context
from lightgrove.proto.v1.device_pb2 import Ack, Alarm, Batch, ControlResponse, Table

from .plant import Plant

_Ending = tuple[grpc.StatusCode, str]
# A controller that reads nothing must not fill our memory.
_LONGEST_QUEUE = 10_000


class AckDelay:
    """Holds acknowledgements back until the batches that follow a LOS alarm have stopped arriving.

    Real switches work side by side. Ours share a thread, where one's answer would delay another's light.
    """

    _IDLE_SECONDS, _LONGEST_SECONDS = 0.002, 0.08

    def __init__(self) -> None:
        self.released = asyncio.Event()
        self.released.set()
        self._batches, self._until = 0, 0.0

    def alarm(self) -> None:
        self.released.set()
        self._until = _now() + self._LONGEST_SECONDS

    def batch(self) -> None:
        self._batches += 1
        if self.released.is_set() and _now() < self._until:
            self.released.clear()
            self._watch(0)

    def _watch(self, batches: int) -> None:
        if batches == self._batches or _now() > self._until:
            self.released.set()
        else:
            asyncio.get_running_loop().call_later(self._IDLE_SECONDS, self._watch, self._batches)


class Agent:
    def __init__(self, plant: Plant, node: str, switching_seconds: float, ack_delay: AckDelay) -> None:
        self._ack_delay = ack_delay
        self.refusals = 0
        self._plant, self._node, self._switching_seconds = plant, node, switching_seconds
        self._election_id = 0
        self._disconnected_until = self._stalled_until = 0.0
        self._outbox: asyncio.Queue[ControlResponse | _Ending] | None = None
        self._reader: asyncio.Task[None] | None = None

    async def serve(self, election_id: int, context: Context) -> None:
        """Run one control stream until it ends."""
        await self._stall()
        if _now() < self._disconnected_until:
            await context.abort(grpc.StatusCode.UNAVAILABLE, f"{self._node} is disconnected")
        if election_id < self._election_id:
            await context.abort(grpc.StatusCode.PERMISSION_DENIED, "a newer controller has taken over")
        self._end(grpc.StatusCode.ABORTED, "another connection has taken over")
        self._election_id = election_id
        outbox = self._outbox = asyncio.Queue()
        self._send(self._table())
        self._reader = asyncio.create_task(self._read(context))
        try:
            while isinstance(message := await outbox.get(), ControlResponse):
                await self._stall()
                await context.write(message)
            if message[0] is not grpc.StatusCode.OK:
                await context.abort(*message)
        finally:
            if self._outbox is outbox:
                self._end(grpc.StatusCode.OK, "")

    async def _read(self, context: Context) -> None:
        while (request := await context.read()) is not grpc.aio.EOF:
            await self._stall()
            match request.WhichOneof("request"):
                case "batch":
                    error = await self._apply(request.batch)
                    await self._ack_delay.released.wait()
                    self._send(ControlResponse(ack=Ack(id=request.batch.id, error=error)))
                case "read":
                    self._send(self._table())
                case _:
                    self._end(grpc.StatusCode.INVALID_ARGUMENT, "only batches and reads may follow the hello")
                    return
        self._end(grpc.StatusCode.OK, "")

    async def _apply(self, batch: Batch) -> str:
        self._ack_delay.batch()
        if self.refusals:
            self.refusals -= 1
            return f"{self._node} was told to refuse this batch"
        delayed = self._switching_seconds > 0
        try:
            self._plant.apply(
                self._node, cross_connects_from(batch.remove), cross_connects_from(batch.add), delayed
            )
        except Refused as refusal:
            return str(refusal)
        if delayed:
            try:
                await asyncio.sleep(self._switching_seconds)
            finally:
                self._plant.finish(self._node)
        return ""

    def _table(self) -> ControlResponse:
        connects = cross_connect_messages(self._plant.table(self._node))
        return ControlResponse(
            table=Table(cross_connects=connects, dark_links=self._plant.dark_links(self._node))
        )

    def _send(self, message: ControlResponse) -> None:
        if self._outbox is not None:
            self._outbox.put_nowait(message)
            if self._outbox.qsize() > _LONGEST_QUEUE:
                self._end(grpc.StatusCode.RESOURCE_EXHAUSTED, "the controller does not read its answers")

    def _end(self, code: grpc.StatusCode, why: str) -> None:
        if self._outbox is not None and self._reader is not None:
            self._outbox.put_nowait((code, why))
            self._reader.cancel()
        self._outbox = self._reader = None

    async def _stall(self) -> None:
        while self._stalled_until and (left := self._stalled_until - _now()) > 0:
            await asyncio.sleep(left)

    def alarm(self, link: str, lost: bool) -> None:
        self._ack_delay.alarm()
        self._send(ControlResponse(alarm=Alarm(link=link, lost=lost)))

    def stall(self, seconds: float) -> None:
        self._stalled_until = _now() + seconds

    def disconnect(self, seconds: float) -> None:
        self._disconnected_until = _now() + seconds
        self._end(grpc.StatusCode.UNAVAILABLE, f"{self._node} dropped the connection")

    def reboot(self, seconds: float) -> None:
        """The election id is kept, as in non-volatile memory, so a reboot lets no stale controller in."""
        self.disconnect(seconds)
        self._plant.wipe(self._node)


def _now() -> float:
    return asyncio.get_running_loop().time()
