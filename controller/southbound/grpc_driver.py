"""The driver for devices that speak device.proto: one stream a switch."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress

import grpc

from lightgrove.model import Denied, InputError, LightgroveError, Network, Unavailable
from lightgrove.model.device import Batch
from lightgrove.proto.convert import cross_connect_messages, cross_connects_from, network_from
from lightgrove.proto.security import Credentials
from lightgrove.proto.status import error_from
from lightgrove.proto.transport import aio_channel
from lightgrove.proto.v1 import device_pb2 as pb
from lightgrove.proto.v1 import device_pb2_grpc

from .driver import Listener

_log = logging.getLogger(__name__)
_RETRY_SECONDS = 0.1
_LONGEST_RETRY_SECONDS = 1
_FIRST_CONTACT_SECONDS = 10

_Call = grpc.aio.StreamStreamCall[pb.ControlRequest, pb.ControlResponse]
_Outbox = asyncio.Queue[pb.ControlRequest | Batch]


class GrpcDriver:
    """Each address is asked which switches it has. At least one must answer at the start."""

    def __init__(
        self, network: Network, addresses: Sequence[str], credentials: Credentials | None = None
    ) -> None:
        self._network, self._addresses = network, addresses
        self._credentials = credentials or Credentials()
        self._channels: list[grpc.aio.Channel] = []
        self._tasks: dict[str, asyncio.Task[None]] = {}  # by node
        self._discoveries: list[asyncio.Task[None]] = []
        self._streams: dict[str, tuple[_Call, _Outbox]] = {}
        self._failure: LightgroveError = Unavailable("no device address was given")

    async def start(self, listener: Listener, election_id: int) -> None:
        self._listener, self._election_id = listener, election_id
        self._discoveries = [asyncio.create_task(self._discover(address)) for address in self._addresses]
        done, _ = await asyncio.wait(
            self._discoveries, timeout=_FIRST_CONTACT_SECONDS, return_when=asyncio.FIRST_COMPLETED
        )
        if not done:
            raise self._failure
        for discovery in done:
            discovery.result()

    async def _discover(self, address: str) -> None:
        self._channels.append(channel := aio_channel(address, self._credentials))
        stub = device_pb2_grpc.DevicesStub(channel)
        while True:
            try:
                found = await stub.Describe(
                    pb.DescribeRequest(), timeout=5, metadata=self._credentials.metadata
                )
                break
            except grpc.RpcError as failure:
                self._failure = error_from(failure, f"the devices at {address}")
                if isinstance(self._failure, Denied):
                    _log.error("%s", self._failure)
                    raise self._failure from None
                await asyncio.sleep(_RETRY_SECONDS)
        nodes = [node for node in found.nodes if node in self._network.node_number]
        if not nodes:
            raise InputError(f"the devices at {address} include no node of this topology")
        if _hardware(network_from(found.topology)) != _hardware(self._network):
            _log.warning(
                "the devices at %s have other links, node kinds or slots than this topology", address
            )
        for node in nodes:
            if node not in self._tasks:
                self._tasks[node] = asyncio.create_task(self._keep_connected(stub, node))

    async def _keep_connected(self, stub: "device_pb2_grpc.DevicesAsyncStub", node: str) -> None:
        pause = _RETRY_SECONDS
        while True:
            call, outbox = stub.Control(metadata=self._credentials.metadata), _Outbox()
            self._streams[node] = call, outbox
            outbox.put_nowait(pb.ControlRequest(hello=pb.Hello(node=node, election_id=self._election_id)))
            writer = asyncio.create_task(_write(call, outbox))
            why = "it closed the connection"
            try:
                async for response in call:
                    pause = _RETRY_SECONDS
                    self._deliver(node, response)
            except grpc.RpcError as failure:
                why = failure.details() or failure.code().name
            except asyncio.CancelledError:
                # `disconnect` cancels the call, and `close` this task.
                if self._tasks[node].cancelling():
                    raise
            except Exception:
                _log.exception("a message of switch %s could not be handled; reading the switch anew", node)
            finally:
                writer.cancel()
                call.cancel()
            if self._streams.pop(node, None):
                self._listener.on_lost(node, why)
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_RETRY_SECONDS)

    def _deliver(self, node: str, response: pb.ControlResponse) -> None:
        if node not in self._streams:
            return
        match response.WhichOneof("response"):
            case "ack":
                self._listener.on_ack(node, response.ack.id, response.ack.error)
            case "alarm":
                self._listener.on_alarm(node, response.alarm.link, response.alarm.lost)
            case "table":
                table = response.table
                self._listener.on_table(
                    node, cross_connects_from(table.cross_connects), set(table.dark_links)
                )

    def _put(self, node: str, request: pb.ControlRequest | Batch) -> None:
        if stream := self._streams.get(node):
            stream[1].put_nowait(request)

    def send(self, batch: Batch) -> None:
        self._put(batch.node, batch)

    def read(self, node: str) -> None:
        self._put(node, pb.ControlRequest(read=pb.Read()))

    def disconnect(self, node: str) -> None:
        if stream := self._streams.pop(node, None):
            stream[0].cancel()

    async def close(self) -> None:
        tasks = [*self._discoveries, *self._tasks.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        for channel in self._channels:
            await channel.close()


async def _write(call: _Call, outbox: _Outbox) -> None:
    # The reader reports how the stream ended.
    with suppress(grpc.RpcError, asyncio.InvalidStateError):
        while True:
            request = await outbox.get()
            # Encoded only now, so that the first switches are at work before the last batch is.
            if isinstance(request, Batch):
                remove, add = cross_connect_messages(request.remove), cross_connect_messages(request.add)
                request = pb.ControlRequest(batch=pb.Batch(id=request.id, remove=remove, add=add))
            await call.write(request)


def _hardware(network: Network) -> object:
    nodes = {(node.name, node.kind, node.converter) for node in network.nodes}
    return nodes, set(network.fibre_from), network.grid
