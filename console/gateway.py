"""The gRPC APIs as the browser calls them. Each call carries the browser's own token, and we hold none."""

from collections.abc import AsyncGenerator
from dataclasses import dataclass, field, replace
from typing import Any

import grpc
from google.protobuf.message import Message

from lightgrove.model import Denied, InputError, LightgroveError, Refused
from lightgrove.proto.security import Credentials, Role, is_local, reachable
from lightgrove.proto.status import error_from
from lightgrove.proto.transport import aio_channel
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.proto.v1 import controller_pb2_grpc, emulator_pb2, emulator_pb2_grpc

_QUICK_SECONDS, _ROUTING_SECONDS = 8, 600
_CONTROLLER_CALLS: dict[str, type[Message]] = {
    "GetTopology": pb.GetTopologyRequest,
    "GetStatus": pb.GetStatusRequest,
    "GetSpectrum": pb.GetSpectrumRequest,
    "GetSession": pb.GetSessionRequest,
    "GetCutPreview": pb.GetCutPreviewRequest,
    "ComputePlan": pb.ComputePlanRequest,
    "CreateSession": pb.CreateSessionRequest,
    "UpdateSession": pb.UpdateSessionRequest,
    "DeleteSession": pb.DeleteSessionRequest,
}
_EMULATOR_CALLS: dict[str, type[Message]] = {
    "Inject": emulator_pb2.Fault,
    "ListReceivers": emulator_pb2.ListReceiversRequest,
    "GetLosses": emulator_pb2.GetLossesRequest,
}
CALLS = _CONTROLLER_CALLS | _EMULATOR_CALLS


class Unauthenticated(Denied):
    """The caller has no token, or an unknown one."""


@dataclass(frozen=True)
class Peer:
    """A gRPC server, and the certificates with which to reach it."""

    address: str = ""
    credentials: Credentials = field(default_factory=Credentials)


class _Line:
    def __init__(self, what: str, peer: Peer) -> None:
        self._peer = peer
        self._name = f"the {what}" if peer.address.startswith("unix:") else f"the {what} at {peer.address}"
        self.channel = aio_channel(peer.address, peer.credentials)

    def metadata(self, token: str) -> tuple[tuple[str, str], ...]:
        credentials = replace(self._peer.credentials, token=token or None)
        if token and not (credentials.ca or credentials.cert or is_local(self._peer.address)):
            raise Refused(f"a token is not sent to {self._name} in the clear; start the console with its CA")
        return credentials.metadata

    def error(self, failure: grpc.RpcError) -> LightgroveError:
        error = error_from(failure, self._name)
        return Unauthenticated(str(error)) if failure.code() is grpc.StatusCode.UNAUTHENTICATED else error

    async def call(self, stub: object, name: str, message: Message, token: str) -> Any:
        seconds = _QUICK_SECONDS if name.startswith(("Get", "List", "Inject")) else _ROUTING_SECONDS
        return await self.within(seconds, getattr(stub, name), message, token)

    async def within(self, seconds: float, method: Any, message: Message, token: str) -> Any:
        try:
            return await method(message, timeout=seconds, metadata=self.metadata(token))
        except grpc.RpcError as failure:
            raise self.error(failure) from None


class Gateway:
    """Without an address for the emulator, it is where the controller says."""

    def __init__(self, controller: Peer, emulator: Peer) -> None:
        self._controller, self._emulator = controller, emulator
        self._line = _Line("controller", controller)
        self._stub: Any = controller_pb2_grpc.ControllerStub(self._line.channel)
        self._emulator_lines: dict[str, _Line] = {}

    async def close(self) -> None:
        for line in (self._line, *self._emulator_lines.values()):
            await line.channel.close()

    async def call(self, name: str, message: Message, token: str) -> Any:
        """One of CALLS."""
        if name in _CONTROLLER_CALLS:
            return await self._line.call(self._stub, name, message, token)
        # The controller's tokens decide here too, as an emulator may have none of its own.
        if name == "Inject" and await self.role(token) is not Role.OPERATOR:
            raise Denied("cutting and repairing need the operator role")
        line = await self._emulator_line(token)
        stub = emulator_pb2_grpc.FaultsStub if name == "Inject" else emulator_pb2_grpc.MonitorStub
        try:
            return await line.call(stub(line.channel), name, message, token)
        except Unauthenticated as error:
            # The token is good for the controller, so the page must not ask for another.
            raise Denied(str(error)) from None

    async def _emulator_line(self, token: str) -> _Line:
        status = await self.call("GetStatus", pb.GetStatusRequest(), token)
        address, via = self._emulator.address, self._controller.address
        if not status.emulators:
            raise Refused("this controller drives no emulator")
        if not address:
            address = reachable(status.emulators[0], "127.0.0.1:0" if via.startswith("unix:") else via)
        if address not in self._emulator_lines:
            self._emulator_lines[address] = _Line("emulator", replace(self._emulator, address=address))
        return self._emulator_lines[address]

    async def role(self, token: str) -> Role:
        """An update that names no change does nothing, but only an operator gets far enough to be told so."""
        try:
            await self._line.within(
                _QUICK_SECONDS, self._stub.UpdateSession, pb.UpdateSessionRequest(), token
            )
        except Unauthenticated:
            raise
        except Denied:
            return Role.READ_ONLY
        except InputError:
            pass
        return Role.OPERATOR

    async def events(self, cursor: str, token: str) -> AsyncGenerator[pb.Event, None]:
        request = pb.WatchEventsRequest(cursor=cursor)
        stream = self._stub.WatchEvents(request, metadata=self._line.metadata(token))
        try:
            async for event in stream:
                yield event
        except grpc.RpcError as failure:
            raise self._line.error(failure) from None
        finally:
            stream.cancel()
