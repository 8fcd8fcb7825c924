"""The event loop: it gives the core its clock, a southbound driver and a worker for restoration."""

import asyncio
import gc
import logging
import time
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from lightgrove.model import LightgroveError, Network, State, Unavailable, Unsupported
from lightgrove.model.device import Batch, CrossConnect, Selection, TwoFeeds

from .core import alarms, device_reports, switching, timers
from .core.configuration import Configuration
from .core.counters import Counters
from .core.device_sync import Read
from .core.events import Event, EventKind
from .core.evidence import unexpectedly_dark
from .core.journal import Journal
from .core.prepared import PreparedPlan
from .core.reload import Stage, loaded, reloaded
from .core.session import Session
from .core.state import Core
from .routing import scheduler
from .routing.jobs import Job
from .routing.worker import Worker, Workers
from .southbound.driver import Driver, Inventory, Reconfigurable

__all__ = ["Inventory", "Runtime", "inventory_of"]

_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.005
_NO_COLLECTION_SECONDS = 0.1
# Restoration waits this long at most for the journal: light matters more than tidiness after a crash.
_JOURNAL_SECONDS = 0.2
# On a busy controller, the next request's write takes obsolete entries off the disk before this is over.
_PRUNING_SECONDS = 1


async def inventory_of(
    driver: Driver, topology: Network, settings: Mapping[str, Any], configuration: Configuration
) -> Inventory:
    """The hold-off is part of each outage. The configuration's goes before the topology's."""
    inventory = await (
        driver.inspect(topology, settings)
        if isinstance(driver, Reconfigurable)
        else driver.discover(settings)
    )
    if not configuration.hold_off:
        return inventory
    timing = replace(inventory.network.timing, hold_off_ms=round(1000 * configuration.hold_off, 6))
    return inventory._replace(network=replace(inventory.network, timing=timing))


class Runtime:
    """One term of control. Whoever changes `core` calls `flush` afterwards. A change of the network replaces `core`."""

    def __init__(
        self,
        inventory: Inventory,
        configuration: Configuration,
        driver: Driver,
        workers: Workers,
        journal: Journal,
    ) -> None:
        self.inventory, self.driver, self.workers, self._configuration = (
            inventory,
            driver,
            workers,
            configuration,
        )
        self.publish: Callable[[Event], None] = lambda event: None
        configuration = replace(configuration, hold_off=inventory.network.timing.hold_off_ms / 1000)
        self.core = loaded(Stage(inventory.network), configuration, journal)
        self.counters = Counters()
        self._restoring: asyncio.Task[None] | None = None
        self._pruning: asyncio.Task[None] | None = None
        self.on_finished: Callable[[str, str], None] = lambda session, error: None
        self._timer: tuple[float, asyncio.TimerHandle] | None = None
        self._loop = asyncio.get_running_loop()
        self.running = False

    async def inspect(self, topology: Network, settings: Mapping[str, Any]) -> Inventory:
        if not isinstance(self.driver, Reconfigurable):
            raise Unsupported(
                "this controller's driver cannot change its network; restart it with the new file"
            )
        return await inventory_of(self.driver, topology, settings, self._configuration)

    async def rebuild(self, network: Network, keep_light: bool) -> None:
        """For an emulator that follows the controller. With `keep_light`, it gives nothing up yet."""
        if rebuild := getattr(self.driver, "rebuild", None):
            await rebuild(network, keep_light)

    def load(self, stage: Stage, inventory: Inventory) -> None:
        """Go on with this network and these sessions. No switchover is made until the switches have been read."""
        old, book, self.inventory = self.core, self.workers.new_book(stage.network), inventory
        self.core = (
            reloaded(old, stage, book)
            if self.running
            else loaded(stage, old.configuration, old.journal, book)
        )
        if self._restoring is not None:
            self._restoring.cancel()
        if isinstance(self.driver, Reconfigurable):
            self.driver.follow(inventory, stage.network)
        for node in old.devices.by_node.keys() & stage.network.node_number.keys() if self.running else ():
            # An answer to the old core must not be taken for one to the new.
            (self.driver.read if old.devices.by_node[node].asked_at is None else self.driver.disconnect)(node)
        self.flush()

    async def start(self, election_id: int, write_journal: Callable[[], Awaitable[None]]) -> None:
        self.running, self._write_journal = True, write_journal
        self.workers.catch_up(restoration=False)
        await self.driver.start(self, election_id)

    def close(self) -> None:
        self.running = False
        for task in (self._restoring, self._pruning, self._timer and self._timer[1]):
            if task is not None:
                task.cancel()

    def on_table(
        self,
        node: str,
        table: Collection[CrossConnect],
        dark_links: Collection[str],
        lit_receivers: Collection[str] | None = None,
    ) -> None:
        ability = getattr(self.driver, "two_feeds", lambda node: TwoFeeds.REFUSED)(node)
        device_reports.on_table(self.core, node, table, dark_links, lit_receivers, time.monotonic(), ability)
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

    def on_receivers(self, node: str, lit: Collection[str], dark: Collection[str]) -> None:
        device_reports.on_receivers(self.core, node, lit, dark, time.monotonic())
        self.flush()

    def on_selections(self, node: str, selections: Collection[Selection]) -> None:
        device_reports.on_selections(self.core, node, selections, time.monotonic())
        self.flush()

    def on_heartbeat(self, node: str, interval: float) -> None:
        # Hundreds come each second, and hardly any is news.
        if device_reports.on_heartbeat(self.core, node, interval, time.monotonic()):
            self.flush()

    def on_lost(self, node: str, why: str, deposed_by: int | None = None, answers: bool = False) -> None:
        device_reports.on_lost(self.core, node, why, deposed_by, answers)
        self.flush()

    def _tick(self) -> None:
        self._timer = None
        now = time.monotonic()
        try:
            timers.tick(self.core, now)
        finally:
            self.flush()
        if self.running and now >= self.core.switchovers.priority_until:
            self._update_workers()

    def flush(self) -> None:
        if not self.running:
            return
        core, now = self.core, time.monotonic()
        for command in switching.flush(core, now):
            if isinstance(command, Batch):
                self.driver.send(command)
            elif isinstance(command, Read):
                self.driver.read(command.node)
            else:
                self.driver.disconnect(command.node)
        finished, core.finished = core.finished, []
        for name, error in finished:
            self.on_finished(name, error)
        events, core.events = core.events, []
        for event in events:
            if event.kind is EventKind.SWITCHOVER and event.milliseconds:
                self.counters.switchover.add(event.milliseconds / 1000)
            self.publish(event)
        needs_worker = core.affected or (core.unprotected and not core.reviewing)
        if self._restoring is None and core.ready and needs_worker:
            self._restoring = asyncio.create_task(self._restore_and_reprotect())
            self._restoring.add_done_callback(self._restored)
        if self._pruning is None and core.journal.obsolete:
            self._pruning = asyncio.create_task(self._prune_journal())
        deadline = timers.deadline(core)
        if deadline is not None and (self._timer is None or deadline < self._timer[0]):
            if self._timer is not None:
                self._timer[1].cancel()
            self._timer = deadline, self._loop.call_later(max(deadline - now, 0), self._tick)

    def _update_workers(self) -> None:
        self.workers.catch_up(restoration=bool(self.core.sessions))

    async def _restore_and_reprotect(self) -> None:
        """A routing worker that is idle helps with re-protection."""
        core, under_way = self.core, dict[asyncio.Task[None], tuple[Session, Worker]]()
        async with asyncio.TaskGroup() as group:
            while core is self.core:
                while time.monotonic() < core.switchovers.priority_until:
                    await asyncio.sleep(_POLL_SECONDS)
                under_way = {work: what for work, what in under_way.items() if not work.done()}
                worker = self.workers.for_restoration([worker for _, worker in under_way.values()])
                if worker and (
                    task := scheduler.next_task(core, [session for session, _ in under_way.values()])
                ):
                    under_way[group.create_task(self._carry_out(core, task, worker))] = task.session, worker
                elif under_way:
                    await asyncio.wait(under_way, return_when=asyncio.FIRST_COMPLETED)
                else:
                    return

    async def _carry_out(self, core: Core, task: scheduler.Task, worker: Worker) -> None:
        job: Job[PreparedPlan | State] = task.job
        try:
            result = await worker.run(job, core.configuration.max_solver_time)
        except LightgroveError as error:
            _log.debug("session %s cannot be restored or re-protected: %s", task.session.id, error)
            scheduler.finish_task(core, task, error)
        else:
            with core.journal.recording(task.session.id, scheduler.for_journal(core, task, result)):
                await self._try_to_write_journal()
                scheduler.finish_task(core, task, result)
        self.flush()

    def _restored(self, task: asyncio.Task[None]) -> None:
        """Work that came after its last look, or with another core, needs a new task."""
        self._restoring = None
        if self.core.ready and (
            task.cancelled() or (task.result() is None and scheduler.has_work(self.core))
        ):
            self.flush()

    async def _try_to_write_journal(self) -> None:
        with suppress(Unavailable, TimeoutError):
            await asyncio.wait_for(self._write_journal(), _JOURNAL_SECONDS)

    async def _prune_journal(self) -> None:
        """After a crash, an obsolete entry would claim a stray that is the same as a cross-connect of it."""
        try:
            with suppress(Unavailable):
                while self.core.journal.obsolete:
                    await asyncio.sleep(_PRUNING_SECONDS)
                    if self.core.journal.obsolete:
                        await self._write_journal()
        finally:
            self._pruning = None

    def settled(self, thoroughly: bool = False) -> bool:
        """Whether all light that can be brought back is back; `thoroughly`, also reverted and re-protected."""
        core = self.core
        holding_off = core.links.down - core.links.failed
        if not (core.ready and core.devices.idle()) or holding_off or scheduler.to_restore(core):
            return False
        if core.receivers.checks or any(
            unexpectedly_dark(core, one) and not one.checked for one in core.to_review.values()
        ):
            return False
        if core.switchovers.gathering_until or not core.receivers.selectors_at_rest(
            core.devices.lost, thoroughly
        ):
            return False
        if not thoroughly:
            return True
        if core.sessions and not self.workers.restoration.started:
            self._update_workers()
            return False
        return not (core.reviewing or core.links.waiting_to_restore or any(scheduler.to_reprotect(core)))

    def is_quiet(self) -> bool:
        """Whether no switch that answers owes an answer, and no light is on its way."""
        devices = self.core.devices
        return devices.idle() and all(one.lost or one.asked_at is None for one in devices.by_node.values())

    def has_moved(self) -> bool:
        """Whether the sessions have come to rest, after the core was replaced."""
        return self.settled() and not self.core.reviewing

    async def settle(self, seconds: float, thoroughly: bool = False) -> bool:
        return await self.until(lambda: self.settled(thoroughly), seconds)

    async def until(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not (holds := condition()) and time.monotonic() < deadline:
            await asyncio.sleep(_POLL_SECONDS)
        return holds

    async def ready(self) -> None:
        """Wait for the first reading of the devices."""
        if not await self.until(lambda: self.core.ready, 2 * self.core.configuration.device_timeout):
            devices = self.core.devices
            deposed = [node for node, device in devices.by_node.items() if device.deposed_by is not None]
            raise Unavailable(
                devices.why_lost(deposed[0]) if deposed else "no switch has connected to the controller yet"
            )
