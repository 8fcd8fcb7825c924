"""A stub for several controllers, which finds the one that leads and follows a takeover."""

import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import grpc

from lightgrove.model import LightgroveError, Unavailable
from lightgrove.proto.security import Credentials
from lightgrove.proto.status import NotLeader, error_from, is_from_server
from lightgrove.proto.transport import channel
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.proto.v1 import controller_pb2_grpc

_PAUSE_SECONDS = 0.05  # between two rounds of all controllers
_PATIENCE_SECONDS = 0.5  # with a call, before the others are asked whether one of them leads
_REPEATED = "an earlier attempt at this call may have taken effect"


def may_have_been_done(error: BaseException) -> bool:
    """Whether the error may only show that an earlier attempt succeeded."""
    return _REPEATED in getattr(error, "__notes__", ())


class LeaderStub:
    """Its calls raise our errors. They give up when none has led for `search_seconds`."""

    def __init__(self, addresses: Sequence[str], credentials: Credentials, search_seconds: float) -> None:
        self._channels = {address: channel(address, credentials) for address in addresses}
        self._stubs = {
            address: controller_pb2_grpc.ControllerStub(one) for address, one in self._channels.items()
        }
        self._metadata, self.search_seconds = credentials.metadata, search_seconds
        self.address = addresses[0]  # of the latest that led

    def __getattr__(self, method: str) -> Callable[..., Any]:
        return partial(self._call, method)

    def _call(self, method: str, message: Any, **options: Any) -> Any:
        """The parts of a streamed answer come as a list."""
        search = _Search(self)
        while True:
            address = self.address
            rpc = getattr(self._stubs[address], method)
            request = iter(message) if isinstance(message, list) else message
            streamed = not hasattr(rpc, "future")
            call = rpc(request, **options) if streamed else rpc.future(request, **options)
            try:
                with self._watching(address, call):
                    answer = list(call) if streamed else call.result()
                if not (isinstance(answer, pb.Status) and answer.standby):
                    return answer
                search.go_on(address, NotLeader(f"the controller at {address} stands by"))
            except (grpc.RpcError, grpc.FutureCancelledError) as failure:
                search.failed(address, failure)

    def watch(self, cursor: str) -> Generator[pb.Event, None, None]:
        """After a takeover, the events begin again with a snapshot."""
        search = _Search(self)
        while True:
            address = self.address
            stream = self._stubs[address].WatchEvents(
                pb.WatchEventsRequest(cursor=cursor), metadata=self._metadata
            )
            try:
                with self._watching(address, stream):
                    for event in stream:
                        cursor, search = event.cursor, _Search(self)
                        yield event
            except grpc.RpcError as failure:
                search.failed(address, failure)

    def leads(self, address: str) -> bool:
        with suppress(grpc.RpcError, ValueError):  # the latter if the channel has been closed
            asked = self._stubs[address].GetStatus
            status = asked(pb.GetStatusRequest(), timeout=_PATIENCE_SECONDS, metadata=self._metadata)
            return not status.standby
        return False

    @contextmanager
    def _watching(self, address: str, call: Any) -> Iterator[None]:
        """A controller that is frozen keeps its connections open, so a call to it ends when another leads."""
        over = threading.Event()

        def watch() -> None:
            while not over.wait(_PATIENCE_SECONDS):
                other = next((one for one in self._stubs if one != address and self.leads(one)), None)
                if other is not None and not self.leads(address):
                    self.address = other
                    call.cancel()
                    return

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            over.set()
            call.cancel()

    def try_next(self, address: str) -> None:
        if self.address == address:
            addresses = list(self._stubs)
            self.address = addresses[(addresses.index(address) + 1) % len(addresses)]
            time.sleep(_PAUSE_SECONDS / len(addresses))

    def close(self) -> None:
        for one in self._channels.values():
            one.close()


class _Search:
    """One call's attempts."""

    def __init__(self, stub: LeaderStub) -> None:
        self._stub, self._repeated = stub, False
        self._deadline: float | None = None
        self._errors: dict[str, str] = {}

    def failed(self, address: str, failure: Exception) -> None:
        """Raises the error, unless another controller may do better."""
        error: LightgroveError = Unavailable(f"the controller at {address} does not answer")
        answered = isinstance(failure, grpc.RpcError) and is_from_server(failure)
        if isinstance(failure, grpc.RpcError) and failure.code() is not grpc.StatusCode.CANCELLED:
            error = error_from(failure, f"the controller at {address}")
        if not isinstance(error, NotLeader):
            late = isinstance(failure, grpc.RpcError) and failure.code() is grpc.StatusCode.DEADLINE_EXCEEDED
            if not isinstance(error, Unavailable) or ((answered or late) and self._stub.leads(address)):
                if self._repeated:
                    error.add_note(_REPEATED)
                raise error from None
            self._repeated |= "refused" not in str(
                failure
            )  # a connection that was refused has carried nothing
        self.go_on(address, error)

    def go_on(self, address: str, error: LightgroveError) -> None:
        self._errors[address], now = str(error), time.monotonic()
        self._deadline = self._deadline or now + self._stub.search_seconds
        if now > self._deadline:
            raise Unavailable(f"no controller leads: {'; '.join(self._errors.values())}") from None
        self._stub.try_next(address)
