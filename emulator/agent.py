"""The control agent of one switch: who may write, and the faults that it can be told to have."""

import asyncio
from collections.abc import Collection

import grpc

from lightgrove.model import Refused
from lightgrove.proto.convert import cross_connect_messages, cross_connects_from
from lightgrove.proto.status import ELECTION_KEY, Context
from lightgrove.proto.v1.device_pb2 import (
    Ack,
    Alarm,
    Batch,
    ControlResponse,
    Heartbeat,
    Hello,
    ReceiverAlarm,
    Table,
)

from .plant import Plant

_Ending = tuple[grpc.StatusCode, str]
# A controller that reads nothing must not fill our memory.
_LONGEST_QUEUE = 10_000
_HEARTBEAT_SECONDS = 1
# A receiver's loss of signal is reported only if it lasts, so that a switchover sets off no storm of alarms.
_SOAK_SECONDS = 0.08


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
        self._hello = Hello()
        self._heartbeat: asyncio.TimerHandle | None = None
        self._soak: asyncio.TimerHandle | None = None
        self._reported_lit: set[str] = set()
        self._answering = False  # a batch, whose acknowledgement will report the receivers that are lit

    async def serve(self, hello: Hello, context: Context) -> None:
        """Run one control stream until it ends."""
        await self._wait_until_reachable(context)
        if hello.election_id < self._election_id:
            await self._abort(context, grpc.StatusCode.PERMISSION_DENIED, "a newer controller has taken over")
        self._end(grpc.StatusCode.ABORTED, "another connection has taken over")
        self._election_id, self._hello = hello.election_id, hello
        outbox = self._outbox = asyncio.Queue()
        self._send_table()
        if hello.heartbeats:
            # Each switch has its own phase, so that they do not all speak at once.
            network = self._plant.network
            self._beat_after(_HEARTBEAT_SECONDS * (network.node_number[self._node] + 1) / len(network.nodes))
        self._reader = asyncio.create_task(self._read(context))
        try:
            while isinstance(message := await outbox.get(), ControlResponse):
                await self._stall()
                await context.write(message)
            if message[0] is not grpc.StatusCode.OK:
                await self._abort(context, *message)
        finally:
            if self._outbox is outbox:
                self._end(grpc.StatusCode.OK, "")

    async def _abort(self, context: Context, code: grpc.StatusCode, why: str) -> None:
        await context.abort(code, why, ((ELECTION_KEY, str(self._election_id)),))

    def _beat_after(self, seconds: float) -> None:
        self._heartbeat = asyncio.get_running_loop().call_later(seconds, self._beat)

    def _beat(self) -> None:
        self._beat_after(_HEARTBEAT_SECONDS)
        if self._stalled_until <= _now():
            self._send(ControlResponse(heartbeat=Heartbeat()))

    async def _read(self, context: Context) -> None:
        while (request := await context.read()) is not grpc.aio.EOF:
            await self._stall()
            match request.WhichOneof("request"):
                case "batch":
                    await self._answer(request.batch)
                case "read":
                    self._send_table()
                case _:
                    self._end(grpc.StatusCode.INVALID_ARGUMENT, "only batches and reads may follow the hello")
                    return
        self._end(grpc.StatusCode.OK, "")

    async def _answer(self, batch: Batch) -> None:
        self._answering = True
        try:
            ack = Ack(id=batch.id, error=await self._apply(batch))
            await self._ack_delay.released.wait()
        finally:
            self._answering = False
        switched_off = self._reported_lit - self._plant.receiver_ports(self._node)
        if news := self._news(self._newly_lit(), switched_off):
            ack.receivers.CopyFrom(news)
        self._send(ControlResponse(ack=ack))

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

    def _table(self) -> Table:
        return Table(
            cross_connects=cross_connect_messages(self._plant.table(self._node)),
            dark_links=self._plant.dark_links(self._node),
            heartbeat_seconds=_HEARTBEAT_SECONDS,
            receiver_alarms=True,
            lit_receivers=sorted(self._plant.lit_receivers(self._node)),
        )

    def _send_table(self) -> None:
        table = self._table()
        if not self._hello.heartbeats:
            table.ClearField("heartbeat_seconds")
        if not self._hello.receiver_alarms:
            table.ClearField("receiver_alarms")
            table.ClearField("lit_receivers")
        self._reported_lit = set(table.lit_receivers)
        self._send(ControlResponse(table=table))

    async def read_table(self, context: Context) -> Table:
        await self._wait_until_reachable(context)
        return self._table()

    async def _wait_until_reachable(self, context: Context) -> None:
        await self._stall()
        if _now() < self._disconnected_until:
            await context.abort(grpc.StatusCode.UNAVAILABLE, f"{self._node} is disconnected")

    def _send(self, message: ControlResponse) -> None:
        if self._outbox is not None:
            self._outbox.put_nowait(message)
            if self._outbox.qsize() > _LONGEST_QUEUE:
                self._end(grpc.StatusCode.RESOURCE_EXHAUSTED, "the controller does not read its answers")

    def _end(self, code: grpc.StatusCode, why: str) -> None:
        if self._outbox is not None and self._reader is not None:
            self._outbox.put_nowait((code, why))
            self._reader.cancel()
        if self._heartbeat is not None:
            self._heartbeat.cancel()
        self._outbox = self._reader = None

    async def _stall(self) -> None:
        while self._stalled_until and (left := self._stalled_until - _now()) > 0:
            await asyncio.sleep(min(left, 0.05))  # a later fault may shorten it

    def alarm(self, link: str, lost: bool) -> None:
        self._ack_delay.alarm()
        self._send(ControlResponse(alarm=Alarm(link=link, lost=lost)))

    def receivers_changed(self) -> None:
        """A receiver that gains its signal is reported at once, and one that loses it after the soak time."""
        if not self._hello.receiver_alarms:
            return
        if self._soak is None:
            self._soak = asyncio.get_running_loop().call_later(_SOAK_SECONDS, self._soaked)
        if not self._answering and (news := self._news(lit=self._newly_lit())):
            self._send(ControlResponse(receivers=news))

    def _soaked(self) -> None:
        self._soak = None
        if news := self._news(dark=self._reported_lit - self._plant.lit_receivers(self._node)):
            self._send(ControlResponse(receivers=news))

    def _newly_lit(self) -> set[str]:
        if self._plant.receiver_ports(self._node) <= self._reported_lit:
            return set()
        return self._plant.lit_receivers(self._node) - self._reported_lit

    def _news(self, lit: Collection[str] = (), dark: Collection[str] = ()) -> ReceiverAlarm | None:
        """The alarm for these changes, which count as reported from now on."""
        if not (self._hello.receiver_alarms and (lit or dark)):
            return None
        self._reported_lit = self._reported_lit.difference(dark).union(lit)
        return ReceiverAlarm(lit=lit, dark=dark)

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
