"""Changing the topology, or all of the state, under live sessions.

One transaction stores the new topology with the new plans. The controller then goes on as after a restart, which
touches only the light that differs. So a kill at any point leaves the old state or the new.
"""

import asyncio
import logging
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

from lightgrove.model import InputError, Network, Refused, Unavailable
from lightgrove.model.formats import network_from_json, network_to_json
from lightgrove.model.formats.messages import counted
from lightgrove.model.network_change import differences, is_another_network

from ..core.fitting import links_of_plans
from ..core.impact import Report
from ..core.reload import FittedPlans, Stage
from ..routing.refit_job import Refit, Refitted
from ..runtime import Inventory, Runtime
from ..storage.records import IN_TRANSITION, TOPOLOGY, TOPOLOGY_FILE, Records
from ..storage.writer import Writer
from .gate import Gate

_log = logging.getLogger(__name__)
_ATTEMPTS = 3
_ROUTING_SECONDS = 3600
_QUIET_SECONDS = 2  # for the switches to answer what they have been sent
_MOVING_SECONDS = 30  # beyond the retuning time
_MOST_NAMED = 3


class NetworkChanges:
    """`on_reload` is called whenever the core has been replaced."""

    def __init__(self, runtime: Runtime, writer: Writer, gate: Gate, on_reload: Callable[[], None]) -> None:
        self._runtime, self._writer, self._gate, self._on_reload = runtime, writer, gate, on_reload
        self._tasks: set[asyncio.Task[Any]] = set()

    async def begin(self, topology: Network, file: str | None, fitted: FittedPlans, force: bool) -> None:
        """Load the stored sessions, before any switch is controlled. `file` is a digest of the topology's file."""
        runtime, records = self._runtime, self._writer.store.records
        inventory, before = runtime.inventory, records.topology
        settings = {
            **inventory.settings,
            TOPOLOGY: network_to_json(topology),
            **({TOPOLOGY_FILE: file} if file else {}),
        }
        await runtime.rebuild(inventory.network, keep_light=False)
        sessions = records.stored_sessions
        unfinished = network_from_json(found) if (found := records.settings.get(IN_TRANSITION)) else None
        if (
            before == topology
            and unfinished is None
            and (plans := await asyncio.to_thread(fitted.of, sessions, inventory.network)) is not None
        ):
            with suppress(Unavailable):  # a full disk must not leave the network without protection
                await self._writer.write(lambda: Records(settings=_news(settings, records.settings)))
            drained = records.drained.keys() & inventory.network.link_number.keys()
            runtime.load(Stage(inventory.network, plans, drained, inventory.missing_links), inventory)
            return
        job = Refit(
            topology,
            inventory.network,
            inventory.missing_links,
            sessions,
            sessions,
            list(records.drained),
            before,
            unfinished=unfinished,
        )
        refitted = await asyncio.to_thread(job.run, runtime.core.book)
        report = self._report(before, topology, refitted, inventory)
        if report.refusal and not force:
            raise InputError(
                f"the sessions stored in {self._writer.store.location} do not fit this topology: {report.refusal}. "
                "Start with the earlier topology and flags, give another --state, or accept that with --force"
            )
        for impact in report.impacts:
            _log.warning("on this topology, %s", impact)
        await self._commit(refitted, inventory, settings, optional=not report.impacts)
        if refitted.stages[1:]:
            entered = asyncio.Event()
            self._start(self._finish_alone(refitted, inventory, entered))
            await entered.wait()

    async def _finish_alone(self, refitted: Refitted, inventory: Inventory, entered: asyncio.Event) -> None:
        async with self._gate.alone():
            entered.set()
            await self._finish(refitted, inventory)

    def _start(self, work: Any) -> asyncio.Task[Any]:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)
        return task

    async def apply(
        self, topology: Network, dry_run: bool, force: bool, backup: Records | None = None
    ) -> Report:
        """With a `backup`, its sessions and drains replace ours. It goes on if its client leaves. Raises Refused."""
        task = self._start(self._apply(topology, dry_run, force, backup))
        await asyncio.wait([task])
        if task.cancelled():
            raise Unavailable("the controller is stopping")
        report: Report = task.result()
        return report

    async def _apply(self, topology: Network, dry_run: bool, force: bool, backup: Records | None) -> Report:
        async with self._gate.alone():
            runtime, records = self._runtime, self._writer.store.records
            await runtime.ready()
            before = records.topology or runtime.core.network
            topology = replace(topology, timing=before.timing)
            # A backup's OpenFlow numbers are those of the switches, unless we have made flows of our own.
            known = backup.settings if backup and not records.sessions else records.settings
            inventory = await runtime.inspect(topology, known)
            refitted = await self._refit(topology, inventory, backup or records)
            report = self._report(None if backup else before, topology, refitted, inventory)
            report = report._replace(changes=list(differences(before, topology)))
            if dry_run:
                return report
            if report.refusal and not force:
                raise Refused(f"nothing was changed, because {report.refusal}")
            await self._commit(
                refitted, inventory, {**inventory.settings, TOPOLOGY: network_to_json(topology)}
            )
            for text in (*report.changes, *report.impacts):
                _log.info("%s", text)
            await self._finish(refitted, inventory)
            return report

    async def _refit(self, topology: Network, inventory: Inventory, wanted: Records) -> Refitted:
        runtime, core = self._runtime, self._runtime.core
        for _ in range(_ATTEMPTS):
            await runtime.settle(_QUIET_SECONDS)
            changes = core.network_changes
            sessions = wanted.stored_sessions, self._writer.store.records.stored_sessions
            job = Refit(topology, inventory.network, inventory.missing_links, *sessions, list(wanted.drained))
            refitted = await runtime.workers.routing[0].run(job.under(core), _ROUTING_SECONDS)
            if core.network_changes == changes:
                return refitted
        raise Unavailable(f"links or switches changed during each of {_ATTEMPTS} attempts; try again")

    def _report(
        self, before: Network | None, topology: Network, refitted: Refitted, inventory: Inventory
    ) -> Report:
        sessions, refusal = self._writer.store.records.stored_sessions, ""
        if dark := [str(impact) for impact in refitted.impacts if impact.needs_force]:
            more = f" (and {len(dark) - _MOST_NAMED} more)" * (len(dark) > _MOST_NAMED)
            refusal = (
                f"{counted(len(dark), 'session')} would lose light: {'; '.join(dark[:_MOST_NAMED])}{more}"
            )
        elif refitted.impacts and not self._runtime.running:
            # At a start it is more likely the wrong file, or the wrong directory.
            links = before.links if before else links_of_plans(one.plan for one in sessions.values())
            refusal = "it lacks more than half of their network's links" * is_another_network(links, topology)
        return Report((), refitted.impacts, refusal, inventory.differences)

    async def _commit(
        self, refitted: Refitted, inventory: Inventory, settings: Mapping[str, Any], optional: bool = False
    ) -> None:
        runtime, records = self._runtime, self._writer.store.records
        drained = {**dict.fromkeys(records.drained), **dict.fromkeys(refitted.stages[-1].drained, True)}
        both = network_to_json(refitted.stages[0].network) if refitted.stages[1:] else None
        settings = {**settings, IN_TRANSITION: both}
        change = Records(refitted.sessions, drained, settings=_news(settings, records.settings))
        with ExitStack() as entries:
            for name, tables in refitted.given_up.items():
                entries.enter_context(runtime.core.journal.recording(name, tables))
            with suppress(*[Unavailable] * optional):
                await self._writer.write(lambda: change)
            try:
                if runtime.running:
                    await runtime.rebuild(inventory.network, keep_light=True)
            finally:
                await self._load(refitted.stages[0], inventory)
            runtime.core.journal.rename_links(refitted.ids)

    async def _load(self, stage: Stage, inventory: Inventory) -> None:
        await self._runtime.until(self._runtime.is_quiet, _QUIET_SECONDS * self._runtime.running)
        self._runtime.load(stage, inventory)
        self._on_reload()

    async def _finish(self, refitted: Refitted, inventory: Inventory) -> None:
        """What the network gives up stays until the light has left it."""
        runtime = self._runtime
        seconds = _MOVING_SECONDS + 2 * inventory.network.timing.retune_ms / 1000
        await runtime.until(runtime.has_moved, seconds)
        for stage in refitted.stages[1:]:
            await self._load(stage, inventory)
            await runtime.until(runtime.has_moved, seconds)
        if refitted.stages[1:]:
            with suppress(Unavailable):  # the next start then takes the same steps, with nothing to move
                await self._writer.write(lambda: Records(settings={IN_TRANSITION: None}))
        await runtime.rebuild(inventory.network, keep_light=False)

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)


def _news(settings: Mapping[str, Any], stored: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if stored.get(name) != value}
