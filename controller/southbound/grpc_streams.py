"""The control stream of one switch: a gRPC stream of its own, or a part of one that its address shares."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import NamedTuple, Protocol

import grpc

from lightgrove.model.device import LINE, Batch
from lightgrove.proto.convert import selector_message
from lightgrove.proto.status import ELECTION_KEY, trailers
from lightgrove.proto.v1 import device_pb2 as pb

from .grpc_endpoint import Endpoint

_CROSS_CONNECTS_A_MESSAGE = 20_000  # some megabytes at most
_CODES = {code.value[0]: code for code in grpc.StatusCode}

Request = pb.ControlRequest | Batch
OnResponse = Callable[[pb.ControlResponse], None]


class Ending(NamedTuple):
    code: grpc.StatusCode = grpc.StatusCode.OK
    why: str = "it closed the connection"
    election_id: int = 0  # the switch's, if it tells
    failure: grpc.RpcError | None = None


class Stream(Protocol):
    def put(self, request: Request) -> None: ...

    async def run(self) -> Ending:
        """Pass on the responses until it ends. What their handler raises ends it too, and is raised here."""

    def cancel(self) -> None: ...


def _ending(failure: grpc.RpcError) -> Ending:
    text = trailers(failure).get(ELECTION_KEY, "")
    election_id = int(text) if text.isdecimal() and len(text) < 20 else 0
    return Ending(failure.code(), failure.details() or failure.code().name, election_id, failure)


def _encode(request: Request, message: pb.ControlRequest) -> pb.ControlRequest:
    """In place, since receivers are dark meanwhile and each level of nesting would be a copy."""
    if isinstance(request, Batch):
        message.batch.id = request.id
        for connects, field in ((request.remove, message.batch.remove), (request.add, message.batch.add)):
            for in_port, in_n, out_port, out_n, m, modulation in connects:
                if modulation and not in_port:
                    field.add(out_port=out_port, selector=selector_message(modulation))
                    continue
                added = field.add(
                    in_port=in_port, in_n=in_n, out_port=out_port, out_n=out_n, m=m, modulation=modulation
                )
                if modulation and in_port.startswith(LINE):
                    added.regenerated = True
    else:
        message.CopyFrom(request)
    return message


class OwnStream:
    def __init__(self, endpoint: Endpoint, on_response: OnResponse) -> None:
        self._call, self._on_response = endpoint.stub.Control(metadata=endpoint.metadata), on_response
        self._outbox = asyncio.Queue[Request]()

    def put(self, request: Request) -> None:
        self._outbox.put_nowait(request)

    def cancel(self) -> None:
        self._call.cancel()

    async def run(self) -> Ending:
        writer = asyncio.create_task(self._write())
        try:
            async for response in self._call:
                self._on_response(response)
        except grpc.RpcError as failure:
            return _ending(failure)
        except asyncio.CancelledError:
            # `cancel` ends the call, and closing the driver this task.
            if (task := asyncio.current_task()) and task.cancelling():
                raise
        finally:
            writer.cancel()
            self._call.cancel()
        return Ending()

    async def _write(self) -> None:
        # The reader reports how the stream ended.
        with suppress(grpc.RpcError, asyncio.InvalidStateError):
            while True:
                # Encoded only now, so that the first switches are at work before the last batch is.
                await self._call.write(_encode(await self._outbox.get(), pb.ControlRequest()))


class SharedStream:
    """All batches of a switchover leave in one message, so no switch hears of it later for being last in line.

    It ends with its last part.
    """

    def __init__(self, endpoint: Endpoint) -> None:
        self._call = endpoint.stub.ControlAll(metadata=endpoint.metadata)
        self._parts: dict[int, _Part] = {}
        self._numbers = count(1)
        self._outbox = asyncio.Queue[tuple[int, Request | None]]()
        self._tasks = asyncio.create_task(self._read()), asyncio.create_task(self._write())
        self.ended = False

    def open(self, on_response: OnResponse) -> Stream:
        number = next(self._numbers)
        part = self._parts[number] = _Part(self, number, on_response)
        return part

    def put(self, number: int, request: Request) -> None:
        if number in self._parts:
            self._outbox.put_nowait((number, request))

    def end(self, number: int, ending: Ending | Exception) -> None:
        if (part := self._parts.pop(number, None)) is None:
            return
        self._outbox.put_nowait((number, None))
        if not part.ending.done():
            part.ending.set_result(ending)
        if not self._parts:
            self.ended = True
            self._call.cancel()
            for task in self._tasks:
                task.cancel()

    async def _read(self) -> None:
        ending = Ending()
        try:
            async for responses in self._call:
                for item in responses.items:
                    self._deliver(item)
        except grpc.RpcError as failure:
            ending = _ending(failure)
        finally:
            for number in list(self._parts):
                self.end(number, ending)

    def _deliver(self, item: pb.ControlResponses.Item) -> None:
        if item.HasField("ending"):
            code = _CODES.get(item.ending.code, grpc.StatusCode.UNKNOWN)
            self.end(item.stream, Ending(code, item.ending.why or Ending().why, item.ending.election_id))
        elif part := self._parts.get(item.stream):
            try:
                part.on_response(item.response)
            except Exception as error:
                self.end(item.stream, error)

    async def _write(self) -> None:
        with suppress(grpc.RpcError, asyncio.InvalidStateError):
            while True:
                message, size = pb.ControlRequests(), 0
                while not message.items or (not self._outbox.empty() and size < _CROSS_CONNECTS_A_MESSAGE):
                    number, request = await self._outbox.get()
                    item = message.items.add(stream=number)
                    if request is not None:
                        _encode(request, item.request)
                    size += len(request.remove) + len(request.add) if isinstance(request, Batch) else 1
                await self._call.write(message)


class _Part:
    def __init__(self, shared: SharedStream, number: int, on_response: OnResponse) -> None:
        self.on_response, self._shared, self._number = on_response, shared, number
        self.ending: asyncio.Future[Ending | Exception] = asyncio.get_running_loop().create_future()

    def put(self, request: Request) -> None:
        self._shared.put(self._number, request)

    def cancel(self) -> None:
        self._shared.end(self._number, Ending())

    async def run(self) -> Ending:
        try:
            ending = await self.ending
        finally:
            self.cancel()
        if isinstance(ending, Exception):
            raise ending
        return ending
