"""The event loop: it gives the core its clock, a southbound driver and a worker for restoration."""

import asyncio
import gc
import logging
import time
from collections.abc import Callable, Collection

from lightgrove.model import LightgroveError, Network, State, Unavailable
from lightgrove.model.device import Batch, CrossConnect

from .core import alarms, device_reports, switching, timers
from .core.configuration import Configuration
from .core.counters import Counters
from .core.device_sync import Read
from .core.events import Event, EventKind
from .core.prepared import PreparedPlan
from .core.session import Session
from .core.state import Core
from .routing import scheduler
from .routing.jobs import Job
from .routing.worker import ReplicatedBook, Worker
from .southbound.driver import Driver

_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.005
_NO_COLLECTION_SECONDS = 0.1
_STOPPING = "the controller is stopping"


class Runtime:
    """Whoever changes `core` calls `flush` afterwards."""

    def __init__(
        self, network: Network, configuration: Configuration, driver: Driver, publish: Callable[[Event], None]
    ) -> None:
        self.book = ReplicatedBook(network)
        self.core = Core(network, configuration, self.book)
        self.publish = publish
        self.counters = Counters()
        # Restoration has a worker of its own, so that it never queues behind an exact solver.
        self.routing_workers = (Worker(self.book, niceness=10), Worker(self.book, niceness=10))
        self._restoration_worker = Worker(self.book, niceness=5)
        self._driver = driver
        self._restoring: asyncio.Task[None] | None = None
        self._waiters: dict[str, asyncio.Future[str]] = {}
        self._timer: tuple[float, asyncio.TimerHandle] | None = None
        self._loop = asyncio.get_running_loop()
        self._running = False

    async def start(self, election_id: int) -> None:
        self._running = True
        await self._driver.start(self, election_id)
        self.routing_workers[0].catch_up()

    async def close(self) -> None:
        self._running = False
        if self._restoring is not None:
            self._restoring.cancel()
        for waiter in self._waiters.values():
            if not waiter.done():
                waiter.set_result(_STOPPING)
        await self._driver.close()
        for worker in (*self.routing_workers, self._restoration_worker):
            await worker.close()

    def on_table(self, node: str, table: Collection[CrossConnect], dark_links: Collection[str]) -> None:
        device_reports.on_table(self.core, node, table, dark_links, time.monotonic())
        self.flush()

    def on_ack(self, node: str, batch: int, error: str) -> None:
        device_reports.on_ack(self.core, node, batch, error, time.monotonic())
        self.flush()

    def on_alarm(self, node: str, link: str, lost: bool) -> None:
        if lost and gc.isenabled():
            # A switchover allocates enough to set off a collection, which takes as long as the rest of it.
            gc.disable()
            self._loop.call_later(_NO_COLLECTION_SECONDS, gc.enable)
        alarms.on_alarm(self.core, node, link, lost, time.monotonic())
        self.flush()

    def on_heartbeat(self, node: str, interval: float) -> None:
        self.flush()

    def on_lost(self, node: str, why: str, deposed_by: int | None = None) -> None:
        device_reports.on_lost(self.core, node, why)
        self.flush()

    def _tick(self) -> None:
        self._timer = None
        now = time.monotonic()
        try:
            timers.tick(self.core, now)
        finally:
            self.flush()
        if self._running and now >= self.core.switchovers.priority_until:
            self._update_workers()

    def flush(self) -> None:
        if not self._running:
            return
        core, now = self.core, time.monotonic()
        for command in switching.flush(core, now):
            if isinstance(command, Batch):
                self._driver.send(command)
            elif isinstance(command, Read):
                self._driver.read(command.node)
            else:
                self._driver.disconnect(command.node)
        finished, core.finished = core.finished, []
        for name, error in finished:
            if (waiter := self._waiters.get(name)) and not waiter.done():
                waiter.set_result(error)
        events, core.events = core.events, []
        for event in events:
            if event.kind is EventKind.SWITCHOVER:
                self.counters.switchover.add(event.milliseconds / 1000)
            self.publish(event)
        needs_worker = core.affected or (core.unprotected and not core.reviewing)
        if self._restoring is None and core.ready and needs_worker:
            self._restoring = asyncio.create_task(self._restore_and_reprotect())
        deadline = timers.deadline(core)
        if deadline is not None and (self._timer is None or deadline < self._timer[0]):
            if self._timer is not None:
                self._timer[1].cancel()
            self._timer = deadline, self._loop.call_later(max(deadline - now, 0), self._tick)

    def _update_workers(self) -> None:
        for worker in self.routing_workers:
            if worker.started:
                worker.catch_up()
        # It waits for the first routing worker, so that two do not compile the same code.
        if self.core.sessions and self.routing_workers[0].started:
            self._restoration_worker.catch_up()

    async def _restore_and_reprotect(self) -> None:
        try:
            while True:
                while time.monotonic() < self.core.switchovers.priority_until:
                    await asyncio.sleep(_POLL_SECONDS)
                task = scheduler.next_task(self.core)
                if task is None:
                    return
                job: Job[PreparedPlan | State] = task.job
                result: PreparedPlan | State | LightgroveError
                try:
                    result = await self._restoration_worker.run(job, self.core.configuration.max_solver_time)
                except LightgroveError as error:
                    _log.debug("session %s cannot be restored or re-protected: %s", task.session.id, error)
                    result = error
                scheduler.finish_task(self.core, task, result)
                self.flush()
        finally:
            self._restoring = None

    async def acknowledged(self, session: Session) -> None:
        """Wait until the devices have done their part for a session. Raises Unavailable if one does not."""
        devices = self.core.devices
        if not self._running:
            raise Unavailable(_STOPPING)
        if devices.busy(session.id) and (lost := devices.lost.intersection(devices.waiting_for(session.id))):
            self.flush()
            raise Unavailable(f"switch {min(lost)} does not answer")
        waiter = self._waiters[session.id] = self._loop.create_future()
        try:
            self.flush()
            if devices.busy(session.id) and (error := await waiter):
                raise Unavailable(error)
        finally:
            del self._waiters[session.id]

    def settled(self, thoroughly: bool = False) -> bool:
        """Whether all light that can be brought back is back; `thoroughly`, also reverted and re-protected."""
        core = self.core
        holding_off = core.links.down - core.links.failed
        if not (core.ready and core.devices.idle()) or holding_off or scheduler.to_restore(core):
            return False
        if not thoroughly:
            return True
        if core.sessions and not self._restoration_worker.started:
            self._update_workers()
            return False
        return not (core.reviewing or core.links.waiting_to_restore or scheduler.to_reprotect(core))

    async def settle(self, seconds: float, thoroughly: bool = False) -> bool:
        deadline = time.monotonic() + seconds
        while not (settled := self.settled(thoroughly)) and time.monotonic() < deadline:
            await asyncio.sleep(_POLL_SECONDS)
        return settled

    async def ready(self) -> None:
        """Wait for the first reading of the devices."""
        deadline = time.monotonic() + 2 * self.core.configuration.device_timeout
        while not self.core.ready:
            if time.monotonic() > deadline:
                raise Unavailable("no switch has connected to the controller yet")
            await asyncio.sleep(_POLL_SECONDS)
