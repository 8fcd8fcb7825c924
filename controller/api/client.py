"""A blocking Python client of the controller."""

import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from typing import Any, TypeVar, cast

import grpc

from lightgrove.algorithms import Options
from lightgrove.model import AlreadyExists, InputError, Network, NotFound, Plan, Request, Unsupported
from lightgrove.model.elements import node_name
from lightgrove.model.errors import unknown
from lightgrove.model.request import LIMITS, RECOVERY_LIMITS, ROUTE_LIMITS
from lightgrove.proto.blocking_client import BlockingClient
from lightgrove.proto.convert import network_from, plan_from, plan_message, request_message, topology_message
from lightgrove.proto.reply_size import in_pieces, joined
from lightgrove.proto.security import CONTROLLER_ADDRESS, Credentials
from lightgrove.proto.status import error_from
from lightgrove.proto.v1 import controller_pb2 as pb
from lightgrove.proto.v1 import controller_pb2_grpc

from ..core.events import Event
from ..core.session import SessionInfo
from .failover import LeaderStub, may_have_been_done
from .messages import CHANGEABLE, event_from, session_from

# Routing may queue, and a first request may wait for the router to be compiled.
_ROUTING_SECONDS, _CHANGE_SECONDS = 600, 3600
_Out = TypeVar("_Out")


class Client(BlockingClient):
    """A blocking client of a controller. Use it in a `with` block, or `close` it.

    Any call raises `Unavailable` if the controller or a switch that it needs does not answer, and
    `Denied` if the token does not allow the call.

    Parameters
    ----------
    address : str, optional
        HOST:PORT, or unix:PATH. The connection is made at the first call. With several, separated by commas,
        each call goes to the one that leads, and is repeated safely after a takeover.
    credentials : Credentials, optional
        For TLS and a token.
    timeout : float, optional
        The deadline of a call, in seconds. Calls that route get ten minutes more.

    Examples
    --------
    With `lightgrove serve usnet` running:

    >>> with Client("127.0.0.1:50051") as controller:
    ...     session = controller.create(Request("1", ("8", "14"), id="news"))
    ...     print(session.health, list(controller.join("news", ["19"]).receivers))
    ...     unconfirmed = controller.delete("news")
    protected ['8', '14', '19']
    """

    def __init__(
        self, address: str = CONTROLLER_ADDRESS, credentials: Credentials | None = None, timeout: float = 30
    ) -> None:
        first, *others = addresses = [one.strip() for one in address.split(",")]
        super().__init__("controller", first, credentials, timeout)
        self._known_limits: set[str] = set()
        self._several = LeaderStub(addresses, self._credentials, timeout) if others else None
        self._stub = cast(
            controller_pb2_grpc.ControllerStub, self._several
        ) or controller_pb2_grpc.ControllerStub(self._channel)

    def _call(self, method: Callable[..., _Out], message: object, extra_seconds: float = 0) -> _Out:
        answer = super()._call(method, message, extra_seconds)
        self.address = self._several.address if self._several else self.address
        return answer

    def close(self) -> None:
        """Close the connections."""
        super().close()
        if self._several:
            self._several.close()

    def create(
        self,
        request: Request,
        algorithm: str = "",
        options: Options | None = None,
        *,
        request_id: str = "",
        full: bool = False,
    ) -> SessionInfo:
        """Route a session, light it and store it. If that fails, nothing is left of it.

        Parameters
        ----------
        request : Request
            What to serve. If it has no id, the controller picks one.
        algorithm : str, optional
            The routing method; by default `grove`.
        options : Options, optional
            Its `seed`, `time_limit`, `iterations` and `solver` are sent.
        request_id : str, optional
            A retry with the same one returns the first session instead of making a second.
        full : bool, optional
            Include the plan and the switch states in the answer.

        Returns
        -------
        SessionInfo

        Raises
        ------
        Blocked
            If no plan is found.
        InputError
            If the request is wrong, its id is taken, or the method cannot serve it.
        """
        self._check_limits([request])
        message = pb.CreateSessionRequest(
            request=request_message(request),
            routing=_routing(algorithm, options),
            request_id=request_id or (secrets.token_hex(16) if self._several else ""),
            brief=not full,
        )
        return self._whole(self._call(self._stub.CreateSession, message, _ROUTING_SECONDS))

    def _check_limits(self, requests: Iterable[Request]) -> None:
        """An earlier release would drop the fields that it does not know, and make no promise."""
        asked = {name for one in requests for name in LIMITS if getattr(one, name) is not None}
        if asked <= self._known_limits:
            return
        topology = self._call(self._stub.GetTopology, pb.GetTopologyRequest())
        self._known_limits.update(
            RECOVERY_LIMITS * topology.HasField("timing"), ROUTE_LIMITS * topology.HasField("quality")
        )
        if unknown := asked - self._known_limits:
            recovery = unknown.intersection(RECOVERY_LIMITS)
            what = (
                "limit outages, transmitters or retuning"
                if recovery
                else "limit latency, or exclude nodes or links"
            )
            raise Unsupported(f"this controller cannot {what}; upgrade it")

    def _whole(self, message: pb.Session) -> SessionInfo:
        """Fetch what a large session's message had to leave out."""
        if message.incomplete:
            request = pb.GetSessionRequest(id=message.request.id)
            message = self._call(_gathering(self._stub.GetSessionInParts), request)
        return session_from(message)

    def compute(self, request: Request, algorithm: str = "", options: Options | None = None) -> Plan:
        """Find the plan that `create` would install now, and install nothing.

        Parameters
        ----------
        request : Request
            What to serve. If it has no id, the controller picks one.
        algorithm : str, optional
            The routing method; by default `grove`.
        options : Options, optional
            Its `seed`, `time_limit`, `iterations` and `solver` are sent.

        Returns
        -------
        Plan

        Raises
        ------
        Blocked
            If no plan is found.
        """
        self._check_limits([request])
        message = pb.ComputePlanRequest(
            request=request_message(request), routing=_routing(algorithm, options)
        )
        answer = self._call(self._stub.ComputePlan, message, _ROUTING_SECONDS)
        if answer.incomplete:
            answer = self._call(_gathering(self._stub.ComputePlanInParts), message, _ROUTING_SECONDS)
        return plan_from(answer.plan)

    def session(self, name: str) -> SessionInfo:
        """Get one session.

        Parameters
        ----------
        name : str
            The session's id.

        Returns
        -------
        SessionInfo
            With its plan and switch states.

        Raises
        ------
        NotFound
            If there is no such session.
        """
        return self._whole(self._call(self._stub.GetSession, pb.GetSessionRequest(id=name)))

    def sessions(self, full: bool = False) -> list[SessionInfo]:
        """List all sessions.

        Parameters
        ----------
        full : bool, optional
            Include their plans and switch states.

        Returns
        -------
        list of SessionInfo
            Ordered by id.
        """
        sessions: list[SessionInfo] = []
        message = pb.ListSessionsRequest(page_size=500, full=full)
        while True:
            page = self._call(self._stub.ListSessions, message)
            for session in page.sessions:
                with suppress(NotFound):  # it was deleted before the rest of it was fetched
                    sessions.append(self._whole(session))
            if not page.next_page_token:
                return sessions
            message.page_token = page.next_page_token

    def _update(self, message: pb.UpdateSessionRequest) -> SessionInfo:
        try:
            return self._whole(self._call(self._stub.UpdateSession, message, _ROUTING_SECONDS))
        except InputError as error:
            if may_have_been_done(error):
                present = set((info := self.session(message.id)).request.destinations)
                if present.issuperset(message.join.nodes) and present.isdisjoint(message.leave.nodes):
                    return info
            raise

    def join(self, name: str, nodes: Iterable[str]) -> SessionInfo:
        """Add receivers to a session, without interrupting the others.

        Parameters
        ----------
        name : str
            The session's id.
        nodes : iterable of str
            The new destinations.

        Returns
        -------
        SessionInfo

        Raises
        ------
        Blocked
            If they cannot be reached with the session's protection.
        Refused
            While the session is cut, or lit on spare that others share.
        """
        return self._update(pb.UpdateSessionRequest(id=name, join=_destinations(nodes)))

    def leave(self, name: str, nodes: Iterable[str]) -> SessionInfo:
        """Remove receivers from a session, without interrupting the others.

        Parameters
        ----------
        name : str
            The session's id.
        nodes : iterable of str
            The destinations that leave.

        Returns
        -------
        SessionInfo

        Raises
        ------
        Refused
            If no destination would be left.
        """
        return self._update(pb.UpdateSessionRequest(id=name, leave=_destinations(nodes)))

    def switch(self, name: str, on: bool) -> SessionInfo:
        """Switch a session's light on or off. Its reservation stays.

        Parameters
        ----------
        name : str
            The session's id.
        on : bool
            Whether it is to be lit.

        Returns
        -------
        SessionInfo
        """
        return self._update(pb.UpdateSessionRequest(id=name, on=on))

    def lock_out(self, name: str, locked_out: bool = True) -> SessionInfo:
        """Forbid protection switching, so that a session stays on its working state even if that is cut.

        Parameters
        ----------
        name : str
            The session's id.
        locked_out : bool, optional
            False lifts the lockout.

        Returns
        -------
        SessionInfo
        """
        return self._update(pb.UpdateSessionRequest(id=name, locked_out=locked_out))

    def delete(self, name: str) -> list[str]:
        """Take a session down and free its slots.

        Parameters
        ----------
        name : str
            The session's id.

        Returns
        -------
        list of str
            The switches that have not confirmed. Its light may stay on there until they answer again.

        Raises
        ------
        NotFound
            If there is no such session.
        """
        try:
            return list(
                self._call(
                    self._stub.DeleteSession, pb.DeleteSessionRequest(id=name), _ROUTING_SECONDS
                ).unconfirmed
            )
        except NotFound as error:
            if may_have_been_done(error):
                return []
            raise

    def reroute(
        self, name: str, algorithm: str = "", options: Options | None = None, **changes: Any
    ) -> tuple[SessionInfo, pb.Interruption]:
        """Give a session a new nominal plan, and move its light there with the least interruption.

        Parameters
        ----------
        name : str
            The session's id.
        algorithm : str, optional
            The routing method; by default the session's own.
        options : Options, optional
            Its `seed`, `time_limit`, `iterations` and `solver` are sent.
        **changes
            New values for fields of its `Request`, other than its id and its ends. None lifts a limit.

        Returns
        -------
        (SessionInfo, Interruption)
            The second is the message of controller.proto, with the receivers that moved and the predicted `ms`.

        Raises
        ------
        Blocked
            If no plan is found. The session then stays as it is.
        """
        for field in changes.keys() - CHANGEABLE:
            raise unknown("field to change:", field, CHANGEABLE)
        request = request_message(Request("a", ("b",), **changes))
        message = pb.RerouteSessionRequest(
            id=name, routing=_routing(algorithm, options), request=request, fields=changes
        )
        answer = self._call(self._stub.RerouteSession, message, _ROUTING_SECONDS)
        return self._whole(answer.session), answer.interruption

    def apply_topology(
        self, network: Network, *, dry_run: bool = False, force: bool = False
    ) -> pb.NetworkChange:
        """Change the controller's topology, all or nothing. Sessions that no longer fit are rerouted.

        Parameters
        ----------
        network : Network
            The whole new topology. The controller keeps its timing.
        dry_run : bool, optional
            Only say what would happen.
        force : bool, optional
            Go ahead even if receivers lose their light.

        Returns
        -------
        NetworkChange
            The message of controller.proto: what differs, and what becomes of each session that is affected.

        Raises
        ------
        Refused
            If a receiver would lose its light, without `force`.
        """
        message = pb.ApplyTopologyRequest(topology=topology_message(network), dry_run=dry_run, force=force)
        return self._call(self._stub.ApplyTopology, message, _CHANGE_SECONDS)

    def backup(self) -> bytes:
        """Get the stored state as of one instant, for `restore`: the topology, the sessions and the drains."""
        parts = self._call(
            lambda *given, **options: list(self._stub.Backup(*given, **options)),
            pb.BackupRequest(),
            _ROUTING_SECONDS,
        )
        return b"".join(part.data for part in parts)

    def restore(self, backup: bytes, *, dry_run: bool = False, force: bool = False) -> pb.NetworkChange:
        """Replace the state by a backup, all or nothing. Sessions that are the same in both are not touched.

        Parameters
        ----------
        backup : bytes
            From `backup`, of this controller or another.
        dry_run : bool, optional
            Only say what would happen.
        force : bool, optional
            Go ahead even if sessions or receivers that are not in the backup lose their light.

        Returns
        -------
        NetworkChange
            As from `apply_topology`.

        Raises
        ------
        InputError
            If the backup is damaged.
        Refused
            If a receiver would lose its light, without `force`.
        """
        parts = [pb.RestoreRequest(data=data, dry_run=dry_run, force=force) for data in in_pieces(backup)]
        return self._call(self._stub.Restore, parts if self._several else iter(parts), _CHANGE_SECONDS)

    def load(self, plans: Iterable[Plan], on: bool = False) -> list[str]:
        """Book plans that were made offline as standing reservations, all or none.

        Parameters
        ----------
        plans : iterable of Plan
            Their requests need distinct ids.
        on : bool, optional
            Light them at once.

        Returns
        -------
        list of str
            The ids of the new sessions.

        Raises
        ------
        Unverified
            If a plan is wrong, or two collide.
        Refused
            If a plan needs slots that a session holds.
        """
        plans = list(plans)
        self._check_limits(plan.request for plan in plans)
        message = pb.LoadPlansRequest(plans=map(plan_message, plans), on=on)
        try:
            return list(self._call(self._stub.LoadPlans, message, _ROUTING_SECONDS).ids)
        except AlreadyExists as error:
            held = (
                {info.id: info.plan for info in self.sessions(full=True)} if may_have_been_done(error) else {}
            )
            if all((one := held.get(plan.request.id)) and one.working == plan.working for plan in plans):
                return [plan.request.id for plan in plans]
            raise

    def drain(self, link: str, drained: bool = True) -> list[str]:
        """Move the light off a link for maintenance, and keep new light away from it.

        Parameters
        ----------
        link : str
            The link's id.
        drained : bool, optional
            False puts it back in service.

        Returns
        -------
        list of str
            The sessions that could not leave it.
        """
        return list(self.drain_with_status(link, drained).sessions)

    def drain_with_status(self, link: str, drained: bool = True) -> pb.LinkStatus:
        """Do as `drain`, and learn what protection that takes away.

        Parameters
        ----------
        link : str
            The link's id.
        drained : bool, optional
            False puts it back in service.

        Returns
        -------
        LinkStatus
            The message of controller.proto, with the `sessions` that stay and those now `unprotected`.
        """
        message = pb.DrainLinkRequest(link=link, undo=not drained)
        return self._call(self._stub.DrainLink, message, _ROUTING_SECONDS)

    def topology(self) -> Network:
        """Get the controller's network, as a `Network`."""
        return network_from(self._call(self._stub.GetTopology, pb.GetTopologyRequest()))

    def status(self, settle_seconds: float = 0, thoroughly: bool = False) -> pb.Status:
        """Get the state of links and switches, and the counters.

        Parameters
        ----------
        settle_seconds : float, optional
            First wait this long at most, until no batch is unanswered and no restoration is due.
        thoroughly : bool, optional
            Wait for reversion and re-protection too.

        Returns
        -------
        Status
            The message of controller.proto. Its `settled` says whether the wait succeeded.
        """
        message = pb.GetStatusRequest(settle_seconds=settle_seconds, thoroughly=thoroughly)
        return self._call(self._stub.GetStatus, message, settle_seconds)

    def spectrum(self) -> pb.Spectrum:
        """Get the working and spare slots of each fibre, as the `Spectrum` of controller.proto."""
        return self._call(self._stub.GetSpectrum, pb.GetSpectrumRequest())

    def preview(self, link: str) -> pb.CutPreview:
        """Find what a cut would do, without cutting.

        Parameters
        ----------
        link : str
            The link's id.

        Returns
        -------
        CutPreview
            The message of controller.proto: by session, the downstream receivers, and those with no spare.
        """
        return self._call(self._stub.GetCutPreview, pb.GetCutPreviewRequest(link=link))

    def events(self, cursor: str = "") -> Iterator[Event]:
        """Watch the controller's events, without end.

        Parameters
        ----------
        cursor : str, optional
            Resume after the event with this cursor. If it is empty or too old, a snapshot comes first.

        Yields
        ------
        Event
            `RESET` and the snapshot, if any, then `SYNCED`, then each event as it happens. A change of the
            topology brings `RESET` again, and so does a takeover if the client has several addresses.

        Raises
        ------
        LimitExceeded
            If the watcher falls too far behind, or there are too many watchers.
        """
        if self._several:
            with closing(self._several.watch(cursor)) as events:
                yield from map(event_from, events)
        stream = self._stub.WatchEvents(
            pb.WatchEventsRequest(cursor=cursor), metadata=self._credentials.metadata
        )
        try:
            yield from map(event_from, stream)
        except grpc.RpcError as failure:
            raise error_from(failure, self._server) from None
        finally:
            stream.cancel()


def _gathering(method: Callable[..., Any]) -> Callable[..., Any]:
    """A call that streams parts, as one that returns the whole."""
    return lambda *arguments, **options: joined(method(*arguments, **options))


def _destinations(nodes: Iterable[str]) -> pb.Destinations:
    return pb.Destinations(nodes=map(node_name, [nodes] if isinstance(nodes, str | int) else nodes))


def _routing(algorithm: str, options: Options | None) -> pb.Routing:
    options = options or Options()
    return pb.Routing(
        algorithm=algorithm,
        seed=options.seed,
        time_limit=options.time_limit,
        iterations=options.iterations,
        solver=options.solver or "",
    )
