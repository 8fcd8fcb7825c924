"""What the switches' tables, acknowledgements and lost connections do."""

from collections.abc import Collection

from lightgrove.model.device import CrossConnect

from .alarms import on_alarm
from .cross_connects import cross_connects_of
from .events import device_event
from .prepared import DARK, SwitchState
from .session import Session
from .state import Core
from .switching import switch_over


def on_table(
    core: Core, node: str, table: Collection[CrossConnect], dark_links: Collection[str], now: float
) -> None:
    if core.restart is not None:
        core.restart.add_table(node, table, now)
    else:
        _reconcile(core, node, table)
    for fibre in core.network.entering[node]:
        on_alarm(core, node, fibre.link, fibre.link in dark_links, now)
    finish_restart(core, now)


def on_ack(core: Core, node: str, batch: int, error: str, now: float) -> None:
    devices = core.devices
    was_lost = node in devices.lost
    if error:
        sessions = devices.refused(node, batch, now)
        core.finished += [(name, f"switch {node} refused a batch: {error}") for name in sessions]
        if not was_lost:
            core.events.append(device_event(node, node not in devices.lost, f"refused a batch: {error}"))
    else:
        devices.acknowledged(node, batch)
        _release_strays(core, node)
    if was_lost != (node in devices.lost):
        if was_lost:
            core.events.append(device_event(node, True, "accepts batches again"))
        _devices_changed(core)


def on_lost(core: Core, node: str, why: str) -> None:
    if core.restart is not None:
        core.restart.tables.pop(node, None)
    if node not in core.devices.lost:
        core.events.append(device_event(node, False, f"is lost: {why}"))
        _devices_changed(core)
    core.finished += [(name, f"switch {node} is lost: {why}") for name in core.devices.disconnected(node)]


def finish_restart(core: Core, now: float) -> None:
    """Once the switches have been read, take over the light that they carry, and handle the cuts so far."""
    restart = core.restart
    if restart is None or not restart.due(now):
        return
    for session, found in restart.trace_sessions(core.sessions.values()):
        if session.controls.on:
            _adopt(core, session, found, now)
    core.restart = None
    for node, table in restart.tables.items():
        _reconcile(core, node, table)
    for link in sorted(core.links.failed):
        switch_over(core, link, now)
    core.devices.start_audit(now)
    _devices_changed(core)


def _adopt(core: Core, session: Session, found: SwitchState, now: float) -> None:
    if core.book.lit_by_other(found.spare_slots, session.id) is not None:
        found = DARK
    session.switch_state, session.acknowledged = found, found.hops
    core.reservations.hold(session, found.spare_slots)
    core.devices.adopt(session.id, cross_connects_of(core.network, session.nominal.plan, found.hops))
    if session.serves_all_receivers:
        # The wait-to-restore of before the restart is unknown, so it starts again.
        for link in session.nominal.working.links - found.links - core.links.out_of_service:
            core.links.start_wait_to_restore(link, now)


def _reconcile(core: Core, node: str, table: Collection[CrossConnect]) -> None:
    was_lost = node in core.devices.lost
    drift = core.devices.reconcile(node, table)
    if drift is None:
        return
    if drift.strays:
        core.reservations.set_strays(node, drift.strays)
    _release_strays(core, node)
    differed = f"had {len(drift.strays)} stray and {len(drift.missing)} missing cross-connects"
    if was_lost and node not in core.devices.lost:
        core.events.append(device_event(node, True, "is connected" + f"; it {differed}" * any(drift)))
        _devices_changed(core)
    elif any(drift) and not was_lost:
        core.events.append(device_event(node, True, differed))


def _release_strays(core: Core, node: str) -> None:
    if node in core.reservations.nodes_with_strays and core.devices.in_sync(node):
        core.reservations.set_strays(node, ())


def _devices_changed(core: Core) -> None:
    core.network_changes += 1
    core.to_review |= core.sessions
