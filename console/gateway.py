"""The gRPC APIs as the browser calls them. Each call carries the browser's own token, and we hold none."""

from collections.abc import AsyncGenerator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import grpc
from google.protobuf.message import Message

from lightgrove.model import Denied, InputError, LightgroveError, Refused, Unavailable
from lightgrove.proto.reply_size import joined
from lightgrove.proto.security import Credentials, Role, is_local, reachable
from lightgrove.proto.status import NotLeader, error_from
from lightgrove.proto.transport import aio_channel
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.proto.v1 import controller_pb2_grpc, emulator_pb2, emulator_pb2_grpc

_QUICK_SECONDS, _ROUTING_SECONDS = 8, 600
_PROBE_SECONDS = 1
_CONTROLLER_CALLS: dict[str, type[Message]] = {
    "GetTopology": pb.GetTopologyRequest,
    "GetStatus": pb.GetStatusRequest,
    "GetSpectrum": pb.GetSpectrumRequest,
    "GetSession": pb.GetSessionRequest,
    "GetCutPreview": pb.GetCutPreviewRequest,
    "ComputePlan": pb.ComputePlanRequest,
    "CreateSession": pb.CreateSessionRequest,
    "UpdateSession": pb.UpdateSessionRequest,
    "RerouteSession": pb.RerouteSessionRequest,
    "DeleteSession": pb.DeleteSessionRequest,
}
_EMULATOR_CALLS: dict[str, type[Message]] = {
    "Inject": emulator_pb2.Fault,
    "ListReceivers": emulator_pb2.ListReceiversRequest,
    "GetLosses": emulator_pb2.GetLossesRequest,
}
CALLS = _CONTROLLER_CALLS | _EMULATOR_CALLS


def is_query(call: str) -> bool:
    return call.startswith(("Get", "List"))


class Unauthenticated(Denied):
    """The caller has no token, or an unknown one."""


@dataclass(frozen=True)
class Peer:
    """A gRPC server, and the certificates with which to reach it."""

    address: str = ""
    credentials: Credentials = field(default_factory=Credentials)


class _Connection:
    def __init__(self, what: str, peer: Peer) -> None:
        self._peer, self.address = peer, peer.address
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

    async def call(self, method: Any, message: Message, token: str, seconds: float = _QUICK_SECONDS) -> Any:
        try:
            return await method(message, timeout=seconds, metadata=self.metadata(token))
        except grpc.RpcError as failure:
            raise self.error(failure) from None

    async def gather(self, method: Any, message: Message, token: str) -> Message:
        """Make a call that answers in parts."""
        try:
            parts = method(message, timeout=_ROUTING_SECONDS, metadata=self.metadata(token))
            return joined([part async for part in parts])
        except grpc.RpcError as failure:
            raise self.error(failure) from None


class Gateway:
    """Forwards calls. Unless it is given, the emulator's address comes from the controller's status."""

    def __init__(self, controller: Peer, emulator: Peer) -> None:
        addresses = (address.strip() for address in controller.address.split(","))
        self._controllers = [
            _Connection("controller", replace(controller, address=address)) for address in addresses
        ]
        self._emulator = emulator
        self._emulators: dict[str, _Connection] = {}

    @property
    def _connection(self) -> _Connection:
        """The controller that led when last asked."""
        return self._controllers[0]

    @property
    def _stub(self) -> Any:
        return controller_pb2_grpc.ControllerStub(self._connection.channel)

    async def _find_leader(self, token: str) -> None:
        for connection in list(self._controllers) if self._controllers[1:] else ():
            stub = controller_pb2_grpc.ControllerStub(connection.channel)
            with suppress(Unavailable):
                if not (
                    await connection.call(stub.GetStatus, pb.GetStatusRequest(), token, _PROBE_SECONDS)
                ).standby:
                    self._controllers.sort(key=lambda one: one is not connection)
                    break

    async def _call_leader(self, name: str, message: Message, token: str) -> Any:
        """A change is repeated only if it is known not to have been made."""
        seconds, asked = _QUICK_SECONDS if is_query(name) else _ROUTING_SECONDS, self._connection
        try:
            answer = await asked.call(getattr(self._stub, name), message, token, seconds)
            if isinstance(answer, pb.Status) and answer.standby:
                raise NotLeader(
                    f"the controller stands by{f', and {answer.leader} leads' * bool(answer.leader)}"
                )
            return answer
        except Unavailable as error:
            await self._find_leader(token)
            if self._connection is asked or not (is_query(name) or isinstance(error, NotLeader)):
                raise
        return await self._connection.call(getattr(self._stub, name), message, token, seconds)

    async def close(self) -> None:
        for connection in (*self._controllers, *self._emulators.values()):
            await connection.channel.close()

    async def call(self, name: str, message: Message, token: str) -> Any:
        """Forward one of CALLS to the controller or the emulator."""
        if name in _CONTROLLER_CALLS:
            answer = await self._call_leader(name, message, token)
            if not getattr(answer, "incomplete", False):
                return answer
            if name == "ComputePlan":
                return await self._connection.gather(self._stub.ComputePlanInParts, message, token)
            session = pb.GetSessionRequest(id=answer.request.id)
            return await self._connection.gather(self._stub.GetSessionInParts, session, token)
        # The controller's tokens decide here too, as an emulator may have none of its own.
        if name == "Inject" and await self.role(token) is not Role.OPERATOR:
            raise Denied("cutting and repairing need the operator role")
        connection = await self._emulator_connection(token)
        stub = emulator_pb2_grpc.FaultsStub if name == "Inject" else emulator_pb2_grpc.MonitorStub
        try:
            return await connection.call(getattr(stub(connection.channel), name), message, token)
        except Unauthenticated as error:
            # The token is good for the controller, so the page must not ask for another.
            raise Denied(str(error)) from None

    async def _emulator_connection(self, token: str) -> _Connection:
        status = await self.call("GetStatus", pb.GetStatusRequest(), token)
        if not status.emulators:
            raise Refused("this controller drives no emulator")
        via = "127.0.0.1:0" if self._connection.address.startswith("unix:") else self._connection.address
        address = self._emulator.address or reachable(status.emulators[0], via)
        if address not in self._emulators:
            self._emulators[address] = _Connection("emulator", replace(self._emulator, address=address))
        return self._emulators[address]

    async def role(self, token: str) -> Role:
        """The token's role, found by an empty update: others are denied, and an operator gets an input error."""
        try:
            await self._call_leader("UpdateSession", pb.UpdateSessionRequest(), token)
        except Unauthenticated:
            raise
        except Denied:
            return Role.READ_ONLY
        except InputError:
            pass
        return Role.OPERATOR

    async def events(self, cursor: str, token: str) -> AsyncGenerator[pb.Event, None]:
        request = pb.WatchEventsRequest(cursor=cursor)
        stream = self._stub.WatchEvents(request, metadata=self._connection.metadata(token))
        try:
            async for event in stream:
                yield event
        except grpc.RpcError as failure:
            raise self._connection.error(failure) from None
        finally:
            stream.cancel()
