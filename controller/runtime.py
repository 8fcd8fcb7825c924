"""The shell that gives the core a clock, a driver and a worker for restoration."""

import asyncio
import gc
import logging
import time
from collections.abc import Callable, Collection

from lightgrove.model import LightgroveError, Network, State, Unavailable
from lightgrove.model.device import Batch, CrossConnect

from .core.configuration import Configuration
from .core.counters import Counters
from .core.device_sync import Read
from .core.events import Event, EventKind
from .core.machine import Core
from .core.prepared import Prepared
from .core.session import Session
from .routing.jobs import Job
from .routing.scheduler import Mender
from .routing.worker import JournalledBook, Worker
from .southbound.driver import Driver

_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.005
_NO_COLLECTION_SECONDS = 0.1
_STOPPING = "the controller is stopping"


class Runtime:
    """Whoever changes `core` calls `pump` afterwards."""

    def __init__(
        self, network: Network, configuration: Configuration, driver: Driver, publish: Callable[[Event], None]
    ) -> None:
        self.book = JournalledBook(network)
        self.core = Core(network, configuration, self.book)
        self.publish = publish
        self.counters = Counters()
        # Restoration has a worker of its own, so that it never queues behind an exact solver.
        self.routers = (Worker(self.book, niceness=10), Worker(self.book, niceness=10))
        self._helper = Worker(self.book, niceness=5)
        self._driver = driver
        self._mender = Mender(self.core)
        self._mending: asyncio.Task[None] | None = None
        self._waiters: dict[str, asyncio.Future[str]] = {}
        self._timer: tuple[float, asyncio.TimerHandle] | None = None
        self._loop = asyncio.get_running_loop()
        self._running = False

    async def start(self, election_id: int) -> None:
        self._running = True
        await self._driver.start(self, election_id)
        self.routers[0].catch_up()

    async def close(self) -> None:
        self._running = False
        if self._mending is not None:
            self._mending.cancel()
        for waiter in self._waiters.values():
            if not waiter.done():
                waiter.set_result(_STOPPING)
        await self._driver.close()
        for worker in (*self.routers, self._helper):
            await worker.close()

    def on_table(self, node: str, table: Collection[CrossConnect], dark_links: Collection[str]) -> None:
        self.core.on_table(node, table, dark_links, time.monotonic())
        self.pump()

    def on_ack(self, node: str, batch: int, error: str) -> None:
        self.core.on_ack(node, batch, error, time.monotonic())
        self.pump()

    def on_alarm(self, node: str, link: str, lost: bool) -> None:
        if lost and gc.isenabled():
            # A switchover allocates enough to set off a collection, which takes as long as the rest of it.
            gc.disable()
            self._loop.call_later(_NO_COLLECTION_SECONDS, gc.enable)
        self.core.on_alarm(node, link, lost, time.monotonic())
        self.pump()

    def on_lost(self, node: str, why: str) -> None:
        self.core.on_lost(node, why)
        self.pump()

    def _tick(self) -> None:
        self._timer = None
        now = time.monotonic()
        try:
            self.core.tick(now)
        finally:
            self.pump()
        if self._running and now >= self.core.switchovers.right_of_way_until:
            self._tend_workers()

    def pump(self) -> None:
        if not self._running:
            return
        core, now = self.core, time.monotonic()
        for command in core.flush(now):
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
        if self._mending is None and core.ready and (core.hurt or (core.uncovered and not core.reviewing)):
            self._mending = asyncio.create_task(self._mend())
        deadline = core.deadline()
        if deadline is not None and (self._timer is None or deadline < self._timer[0]):
            if self._timer is not None:
                self._timer[1].cancel()
            self._timer = deadline, self._loop.call_later(max(deadline - now, 0), self._tick)

    def _tend_workers(self) -> None:
        for worker in self.routers:
            if worker.warm:
                worker.catch_up()
        # It waits for the first router, so that two do not compile the same code.
        if self.core.sessions and self.routers[0].warm:
            self._helper.catch_up()

    async def _mend(self) -> None:
        try:
            while True:
                while time.monotonic() < self.core.switchovers.right_of_way_until:
                    await asyncio.sleep(_POLL_SECONDS)
                task = self._mender.next_task()
                if task is None:
                    return
                job: Job[Prepared | State] = task.job
                result: Prepared | State | LightgroveError
                try:
                    result = await self._helper.run(job, self.core.configuration.max_solver_time)
                except LightgroveError as error:
                    _log.debug("no help for session %s: %s", task.session.id, error)
                    result = error
                self._mender.finish(task, result)
                self.pump()
        finally:
            self._mending = None

    async def wired(self, session: Session) -> None:
        """Wait until the devices have done their part for a session. Raises Unavailable if one does not."""
        fabric = self.core.fabric
        if not self._running:
            raise Unavailable(_STOPPING)
        if fabric.busy(session.id) and (lost := fabric.lost.intersection(fabric.waiting_for(session.id))):
            self.pump()
            raise Unavailable(f"switch {min(lost)} does not answer")
        waiter = self._waiters[session.id] = self._loop.create_future()
        try:
            self.pump()
            if fabric.busy(session.id) and (error := await waiter):
                raise Unavailable(error)
        finally:
            del self._waiters[session.id]

    def settled(self, thoroughly: bool = False) -> bool:
        """Whether all light that can be brought back is back; `thoroughly`, also reverted and protected anew."""
        core = self.core
        holding_off = core.links.down - core.links.failed
        if not (core.ready and core.fabric.quiet()) or holding_off or self._mender.restorable():
            return False
        if not thoroughly:
            return True
        warming = bool(core.sessions) and not self._helper.warm
        if warming:
            self._tend_workers()
        return not (warming or core.reviewing or core.links.waiting or self._mender.coverable())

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
