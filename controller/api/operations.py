"""What clients can ask for. Each operation leaves the network and the disk both changed, or neither."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import ExitStack, asynccontextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import count
from weakref import WeakValueDictionary

from lightgrove.algorithms import Options, method_names
from lightgrove.algorithms.registry import DEFAULT
from lightgrove.model import (
    AlreadyExists,
    Blocked,
    InputError,
    LimitExceeded,
    Plan,
    Protection,
    Refused,
    Request,
    Unavailable,
)
from lightgrove.model.plan import receivers

from ..core import alarms, lifecycle
from ..core.configuration import MAX_DESTINATIONS, MAX_NAME_LENGTH
from ..core.events import Event, EventKind
from ..core.evidence import lit_receivers
from ..core.health import session_info, unconfirmed_switches
from ..core.lifecycle import StalePlan
from ..core.prepared import PreparedPlan
from ..core.rerouting import Interruption, predict_reroute, renew
from ..core.reservations import NEXT
from ..core.session import Controls, Health, Phase, Session
from ..core.state import Core
from ..routing.arrivals import Arrivals
from ..routing.dispatcher import Dispatcher
from ..routing.jobs import Prepare, Protect, RemoveReceivers, Route, Verify
from ..routing.scheduler import base_plan, links_of_lost_switches, to_reprotect
from ..routing.worker import Worker
from ..runtime import Runtime
from ..storage.records import Records, saving
from ..storage.writer import Writer
from .acknowledgements import Acknowledgements
from .retries import created_by, request_digest

_ATTEMPTS = 5
_KEPT_CHANGING = f"the network changed during each of {_ATTEMPTS} attempts to route; try again"
_DEFAULT_SOLVER_SECONDS = 60
_REPROTECTION_SECONDS = 20
# On top of a solver's own limit: for loading it, and for verifying its plan.
_WORKER_SLACK_SECONDS = 120


class Operations:
    def __init__(self, runtime: Runtime, writer: Writer) -> None:
        self.runtime, self._store = runtime, writer.store
        self._write, self._limits = writer.write, runtime.core.configuration
        self._switches = Acknowledgements(runtime)
        self._dispatcher = Dispatcher(runtime.workers.routing, self._limits.max_queued)
        self._arrivals = Arrivals(self._for_now)
        self._locks: WeakValueDictionary[tuple[str, str], asyncio.Lock] = WeakValueDictionary()
        self._numbers = count(1)

    @property
    def core(self) -> Core:
        return self.runtime.core

    def _saving(self, *sessions: tuple[Plan, Controls]) -> Callable[[], Records]:
        return partial(saving, self.core.network, sessions)

    def _lock(self, kind: str, name: str) -> asyncio.Lock:
        return self._locks.setdefault((kind, name), asyncio.Lock()) if name else asyncio.Lock()

    @asynccontextmanager
    async def _journalled(
        self, *plans: PreparedPlan, change: Callable[[], Records] | None = None
    ) -> AsyncIterator[None]:
        """Write plans to the journal, with a change to the store. The block lights them, or gives them up."""
        with ExitStack() as entries:
            for prepared in plans:
                entries.enter_context(self.core.journal.recording(prepared.plan.request.id, prepared))
            if plans or change:
                await self._write(change)
            yield

    def _check(self, request: Request, new: int = 0) -> None:
        if len(request.id) > MAX_NAME_LENGTH or not request.id.isprintable():
            raise InputError(f"a session id is at most {MAX_NAME_LENGTH} printable characters")
        if len(request.destinations) > MAX_DESTINATIONS:
            raise LimitExceeded(f"a session has at most {MAX_DESTINATIONS} destinations")
        if new and len(self.core.sessions) + new > self._limits.max_sessions:
            raise LimitExceeded(f"the controller holds at most {self._limits.max_sessions} sessions")
        request.check(self.core.network)

    def _with_limits(self, job: Route) -> Route:
        options, most = job.options, self._limits.max_solver_time
        if job.request.protection is Protection.PAPER:
            raise InputError("the paper's sharing rule is unsafe and exists only offline; use shared")
        if options.time_limit is not None and options.time_limit > most:
            raise LimitExceeded(f"a time limit is at most {most:g} s on this controller")
        # The default method stops by itself within its default budget; a time limit would make it go on.
        if options.time_limit is None and (job.algorithm != DEFAULT or options.iterations):
            options = replace(options, time_limit=min(_DEFAULT_SOLVER_SECONDS, most))
        return replace(job, options=options)

    def _for_now(self, job: Route) -> Route:
        if lost := self.core.devices.lost & {job.request.source, *job.request.destinations}:
            raise Unavailable(self.core.devices.why_lost(min(lost)))
        lifecycle.check_selectors(self.core, job.request)
        avoid = self.core.links.out_of_service | links_of_lost_switches(self.core)
        return replace(job, avoid=avoid, down=frozenset(self.core.links.down))

    def _seconds_for(self, job: Route) -> float:
        return (job.options.time_limit or self._limits.max_solver_time) + _WORKER_SLACK_SECONDS

    async def _route(self, worker: Worker, job: Route) -> tuple[PreparedPlan, float]:
        prepared, seconds = await worker.run(self._for_now(job), self._seconds_for(job))
        self.runtime.counters.routing.add(seconds)
        return prepared, seconds

    async def compute(
        self, request: Request, algorithm: str, options: Options, default_protection: bool
    ) -> tuple[PreparedPlan, float]:
        self._check(request)
        job = self._with_limits(Route(request, algorithm, options, frozenset(), default_protection))
        await self.runtime.ready()
        async with self._dispatcher.worker() as worker:
            return await self._route(worker, job)

    async def create(
        self, request: Request, algorithm: str, options: Options, default_protection: bool, request_id: str
    ) -> Session:
        if len(request_id) > MAX_NAME_LENGTH:
            raise InputError(f"a request id is at most {MAX_NAME_LENGTH} characters")
        await self.runtime.ready()
        async with self._lock("request", request_id):
            controls = Controls()
            if request_id:
                if earlier := created_by(self.core, request_id, request, algorithm, default_protection):
                    return earlier
                controls = Controls(request_id=request_id, request_digest=request_digest(request, algorithm))
            self._check(request, new=1)
            request = replace(request, id=request.id or self._new_id())
            job = self._with_limits(Route(request, algorithm, options, frozenset(), default_protection))
            async with self._lock("session", request.id):
                lifecycle.check_name(self.core, request.id)
                try:
                    session = await self._admit(job, controls)
                except Blocked as blocked:
                    self.runtime.counters.blocked[blocked.reason] += 1
                    text = f"session {request.id} is blocked: {blocked}"
                    self.runtime.publish(Event(EventKind.BLOCKED, text))
                    raise
                await self._commit([session])
                return session

    def _new_id(self) -> str:
        names = (f"s{number}" for number in self._numbers)
        free = (
            name for name in names if name not in self.core.sessions and ("session", name) not in self._locks
        )
        return next(name for name in free if not lifecycle.stray_with_name(self.core, name))

    async def _admit(self, job: Route, controls: Controls) -> Session:
        for attempt in range(_ATTEMPTS):
            async with (
                self._arrivals.waiting(job) as routed,
                self._dispatcher.worker(exclusive=attempt > 1) as worker,
            ):
                prepared, seconds = await routed(worker, self._seconds_for(job))
                self.runtime.counters.routing.add(seconds)
                self._check(job.request, new=1)
                if self._in_service(prepared):
                    with suppress(StalePlan):
                        return lifecycle.add(self.core, prepared, controls)
        raise Unavailable(_KEPT_CHANGING)

    def _in_service(self, prepared: PreparedPlan) -> bool:
        out = self.core.links.out_of_service
        return not out or all(
            out.isdisjoint(one.links) for one in (prepared.working, *prepared.cuts.values())
        )

    async def _commit(self, sessions: Sequence[Session]) -> None:
        """Light first, then disk: after a crash in between, the journal shows whose light it is to remove."""
        try:
            # One at a time, so that a switchover never queues behind their batches.
            for session in sessions:
                async with self._journalled(*[session.nominal] * session.controls.on):
                    lifecycle.cross_connect(self.core, session)
                await self._switches.lit(session)
                await asyncio.sleep(0)
            await self._write(self._saving(*((one.nominal.plan, one.controls) for one in sessions)))
        except BaseException:
            for session in sessions:
                lifecycle.remove(self.core, session)
            for session in sessions:
                await self._switches.answered(session)
            raise
        for session in sessions:
            lifecycle.confirm(self.core, session)
        self.runtime.flush()

    async def load(self, plans: Sequence[Plan], on: bool) -> list[Session]:
        names = [plan.request.id for plan in plans]
        if not all(names) or len(set(names)) < len(names):
            raise InputError("plans that are loaded need distinct ids")
        for plan in plans:
            self._check(plan.request, new=len(plans))
        await self.runtime.ready()
        async with self._dispatcher.worker() as worker:
            seconds = self._limits.max_solver_time
            await worker.run(Verify(tuple(plans)), seconds)
            # One at a time, so that reading the answers never holds up an alarm.
            prepared_plans = [await worker.run(Prepare(plan), seconds) for plan in plans]
        sessions: list[Session] = []
        try:
            for prepared in prepared_plans:
                if ("session", prepared.plan.request.id) in self._locks:
                    raise AlreadyExists(f"session {prepared.plan.request.id!r} is in use by another request")
                sessions.append(lifecycle.add(self.core, prepared, Controls(on=on, standing=True)))
                await asyncio.sleep(0)
        except BaseException:
            for session in sessions:
                lifecycle.remove(self.core, session)
            self.runtime.flush()
            raise
        await self._commit(sessions)
        return sessions

    @asynccontextmanager
    async def _editing(self, name: str) -> AsyncIterator[Session]:
        await self.runtime.ready()
        async with self._lock("session", name):
            try:
                yield self.core.session(name)
            finally:
                self.runtime.flush()

    async def delete(self, name: str) -> list[str]:
        """Returns the switches that have not confirmed."""
        async with self._editing(name) as session:
            async with self._journalled(session.nominal, change=lambda: Records({name: None})):
                lifecycle.remove(self.core, session)
            await self._switches.answered(session)
            return unconfirmed_switches(self.core, session)

    async def control(self, name: str, change: Callable[[Controls], Controls]) -> Session:
        async with self._editing(name) as session:
            controls = change(session.controls)
            # The stored plan may be more than the devices can carry today.
            stored = self._store.records.stored_sessions[name]._replace(controls=controls)
            await self._write(lambda: Records({name: stored}))
            lifecycle.set_controls(self.core, session, controls)
            await self._switches.answered(session)
            return session

    async def join(self, name: str, nodes: Sequence[str]) -> Session:
        async with self._editing(name) as session:
            if present := [node for node in nodes if node in session.request.destinations]:
                raise AlreadyExists(f"{present[0]!r} is already a destination of session {name}")
            if not nodes:
                raise InputError("name at least one destination to join")
            request = replace(session.request, destinations=(*session.request.destinations, *nodes))
            self._check(request)
            lifecycle.check_selectors(self.core, request)
            await self._route_join(session, request)
            try:
                await self._switches.lit(session)
                await self._write(self._saving((session.nominal.plan, session.controls)))
            except BaseException:
                lifecycle.roll_back(self.core, session)
                await self._switches.answered(session)
                raise
            lifecycle.confirm(self.core, session)
            return session

    async def _route_join(self, session: Session, request: Request) -> None:
        core = self.core
        for attempt in range(_ATTEMPTS):
            async with self._dispatcher.worker(exclusive=attempt > 1) as worker:
                lifecycle.check_can_join(core, session)
                switch_state, frozen = session.switch_state, links_of_lost_switches(core)
                job = Protect(
                    request,
                    base_plan(core, session),
                    core.links.out_of_service,
                    frozen,
                    frozenset(core.links.down),
                )
                prepared = await worker.run(job, self._limits.max_solver_time)
                async with self._journalled(session.nominal, prepared):
                    if session.switch_state is switch_state and self._in_service(prepared):
                        with suppress(StalePlan):
                            return lifecycle.replan(core, session, prepared, joining=True)
        raise Unavailable(_KEPT_CHANGING)

    async def leave(self, name: str, nodes: Sequence[str]) -> Session:
        async with self._editing(name) as session:
            destinations = session.request.destinations
            if absent := [node for node in nodes if node not in destinations]:
                raise InputError(
                    f"{absent[0]!r} is not among the destinations of {name}: {', '.join(destinations)}"
                )
            if not nodes:
                raise InputError("name at least one destination to leave")
            if not (rest := tuple(node for node in destinations if node not in nodes)):
                raise Refused(f"that would leave session {name} with no destination; remove it instead")
            async with self._dispatcher.worker() as worker:
                job = RemoveReceivers(replace(session.request, destinations=rest), session.nominal.plan)
                prepared = await worker.run(job, self._limits.max_solver_time)
            async with self._journalled(
                session.nominal, change=self._saving((prepared.plan, session.controls))
            ):
                lifecycle.replan(self.core, session, prepared, joining=False)
            lifecycle.confirm(self.core, session)
            await self._switches.answered(session)
            return session

    async def reroute(
        self, name: str, change: Callable[[Request], Request], algorithm: str, options: Options
    ) -> tuple[Session, Interruption]:
        """The new plan is stored first, so a crash leaves no way back to half a move. No `algorithm` means its own."""
        async with self._editing(name) as session:
            self._check(request := change(session.request))
            own = session.nominal.plan.algorithm
            algorithm = algorithm or (own if own in method_names() else DEFAULT)
            core = self.core
            job = self._with_limits(Route(request, algorithm, options, frozenset(), rerouting=True))
            try:
                prepared = await self._route_again(job)
                async with self._journalled(
                    session.nominal, change=self._saving((prepared.plan, session.controls))
                ):
                    interruption = predict_reroute(core, session, prepared.plan)
                    renew(core, session, prepared)
            finally:
                core.book.enter((name, NEXT), {})
            await self._switches.answered(session)
            lifecycle.confirm(core, session)
            return session, interruption

    async def _route_again(self, job: Route) -> PreparedPlan:
        for attempt in range(_ATTEMPTS):
            async with self._dispatcher.worker(exclusive=attempt > 1) as worker:
                prepared, _ = await self._route(worker, job)
                if self._in_service(prepared):
                    with suppress(StalePlan):
                        lifecycle.reserve_next(self.core, prepared)
                        return prepared
        raise Unavailable(_KEPT_CHANGING)

    async def preview(self, link: str) -> AsyncIterator[tuple[str, set[str], set[str]]]:
        """Each session that a cut would hit, its downstream receivers, and those with no spare ready."""
        await self.runtime.ready()
        core, links = self.core, self.core.links
        for name in sorted(session.id for session in core.live() if link in session.switch_state.links):
            await asyncio.sleep(0)
            if session := core.sessions.get(name):
                info = session_info(core, session, full=True)
                hops, spare = info.active or (), info.next.get(link, ())
                if hit := lit_receivers(core, session) - receivers(hops, {link}):
                    yield name, hit, hit - links.lit_receivers(spare)

    async def drain(self, link: str, drained: bool) -> tuple[list[str], list[str]]:
        """Returns the sessions that could not leave the link, and those that have lost their protection."""
        core = self.core
        async with self._lock("link", link):
            await self._write(lambda: Records(drained={link: drained or None}))
            protected = [
                one for one in core.live() if one.published and one.published.health is Health.PROTECTED
            ]
            alarms.drain(core, link, drained)
        self.runtime.flush()
        if not drained:
            return [], []
        await self.runtime.settle(self._limits.max_solver_time)
        await self.runtime.until(
            lambda: self.runtime.settled() and not (core.reviewing or any(to_reprotect(core))),
            _REPROTECTION_SECONDS,
        )
        protected = [one for one in protected if one.phase is Phase.LIVE and one.controls.on]
        return (
            sorted(one.id for one in core.live() if link in one.switch_state.links),
            sorted(
                one.id for one in protected if one.published and one.published.health is not Health.PROTECTED
            ),
        )
