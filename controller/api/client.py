"""A blocking Python client of the controller."""

from collections.abc import Iterable, Iterator

import grpc

from lightgrove.algorithms import Options
from lightgrove.model import Network, Plan, Request
from lightgrove.proto.caller import Caller
from lightgrove.proto.convert import network_from, plan_from, plan_message, request_message
from lightgrove.proto.security import CONTROLLER_ADDRESS, Credentials
from lightgrove.proto.status import error_from
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.proto.v1 import controller_pb2_grpc

from ..core.events import Event
from ..core.session import SessionInfo
from .messages import event_from, session_from

# Routing may queue, and a first request may wait for the router to be compiled.
_ROUTING_SECONDS = 600


class Client(Caller):
    """Calls raise the errors of `lightgrove.model`, such as Blocked and NotFound.

    `timeout` is the deadline of quick calls, in seconds. Those that route get longer.
    """

    def __init__(
        self, address: str = CONTROLLER_ADDRESS, credentials: Credentials | None = None, timeout: float = 30
    ) -> None:
        super().__init__("controller", address, credentials, timeout)
        self._stub = controller_pb2_grpc.ControllerStub(self._channel)

    def create(
        self,
        request: Request,
        algorithm: str = "",
        options: Options | None = None,
        *,
        request_id: str = "",
        full: bool = False,
    ) -> SessionInfo:
        """Set a session up. With the same `request_id`, a retry returns the session instead of a second one."""
        message = pb.CreateSessionRequest(
            request=request_message(request),
            routing=_routing(algorithm, options),
            request_id=request_id,
            brief=not full,
        )
        return session_from(self._call(self._stub.CreateSession, message, _ROUTING_SECONDS))

    def compute(self, request: Request, algorithm: str = "", options: Options | None = None) -> Plan:
        """The plan that `create` would install now."""
        message = pb.ComputePlanRequest(
            request=request_message(request), routing=_routing(algorithm, options)
        )
        return plan_from(self._call(self._stub.ComputePlan, message, _ROUTING_SECONDS).plan)

    def session(self, name: str) -> SessionInfo:
        """One session, with its plan and states."""
        return session_from(self._call(self._stub.GetSession, pb.GetSessionRequest(id=name)))

    def sessions(self, full: bool = False) -> list[SessionInfo]:
        sessions: list[SessionInfo] = []
        message = pb.ListSessionsRequest(page_size=500, full=full)
        while True:
            page = self._call(self._stub.ListSessions, message)
            sessions += map(session_from, page.sessions)
            if not page.next_page_token:
                return sessions
            message.page_token = page.next_page_token

    def _update(self, message: pb.UpdateSessionRequest) -> SessionInfo:
        return session_from(self._call(self._stub.UpdateSession, message, _ROUTING_SECONDS))

    def join(self, name: str, nodes: Iterable[str]) -> SessionInfo:
        return self._update(pb.UpdateSessionRequest(id=name, join=_destinations(nodes)))

    def leave(self, name: str, nodes: Iterable[str]) -> SessionInfo:
        return self._update(pb.UpdateSessionRequest(id=name, leave=_destinations(nodes)))

    def switch(self, name: str, on: bool) -> SessionInfo:
        """Switch a session's light on or off. Its reservation stays."""
        return self._update(pb.UpdateSessionRequest(id=name, on=on))

    def lock_out(self, name: str, locked_out: bool = True) -> SessionInfo:
        return self._update(pb.UpdateSessionRequest(id=name, locked_out=locked_out))

    def delete(self, name: str) -> None:
        self._call(self._stub.DeleteSession, pb.DeleteSessionRequest(id=name))

    def load(self, plans: Iterable[Plan], on: bool = False) -> list[str]:
        """Book plans as standing reservations, all or none."""
        message = pb.LoadPlansRequest(plans=map(plan_message, plans), on=on)
        return list(self._call(self._stub.LoadPlans, message, _ROUTING_SECONDS).ids)

    def drain(self, link: str, drained: bool = True) -> list[str]:
        """Move the light off a link, and return the sessions that could not leave it."""
        message = pb.DrainLinkRequest(link=link, undo=not drained)
        return list(self._call(self._stub.DrainLink, message, _ROUTING_SECONDS).sessions)

    def topology(self) -> Network:
        return network_from(self._call(self._stub.GetTopology, pb.GetTopologyRequest()))

    def status(self, settle_seconds: float = 0, thoroughly: bool = False) -> pb.Status:
        """The `Status` of controller.proto, after waiting this long at most for the controller to settle."""
        message = pb.GetStatusRequest(settle_seconds=settle_seconds, thoroughly=thoroughly)
        return self._call(self._stub.GetStatus, message, settle_seconds)

    def spectrum(self) -> pb.Spectrum:
        return self._call(self._stub.GetSpectrum, pb.GetSpectrumRequest())

    def preview(self, link: str) -> pb.CutPreview:
        """Which receivers a cut of this link would hit, and which of them have no spare ready."""
        return self._call(self._stub.GetCutPreview, pb.GetCutPreviewRequest(link=link))

    def events(self, cursor: str = "") -> Iterator[Event]:
        """A snapshot, a `synced` marker, then updates without end; or what came after `cursor`."""
        stream = self._stub.WatchEvents(
            pb.WatchEventsRequest(cursor=cursor), metadata=self._credentials.metadata
        )
        try:
            yield from map(event_from, stream)
        except grpc.RpcError as failure:
            raise error_from(failure, self._server) from None
        finally:
            stream.cancel()


def _destinations(nodes: Iterable[str]) -> pb.Destinations:
    return pb.Destinations(nodes=[nodes] if isinstance(nodes, str) else nodes)


def _routing(algorithm: str, options: Options | None) -> pb.Routing:
    options = options or Options()
    return pb.Routing(
        algorithm=algorithm,
        seed=options.seed,
        time_limit=options.time_limit,
        iterations=options.iterations,
        solver=options.solver or "",
    )
