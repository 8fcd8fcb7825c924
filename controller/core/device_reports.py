"""What the switches' tables, acknowledgements, receivers, heartbeats and lost connections do."""

from collections.abc import Collection, Iterable

from lightgrove.model.device import DROP, CrossConnect, Selection, TwoFeeds, is_selector
from lightgrove.model.feeds import links_of

from .alarms import record_alarm
from .cross_connects import cross_connects_of, input_of
from .events import Event, EventKind, device_event, strays_text
from .journal import all_cross_connects
from .prepared import DARK, SwitchState
from .rerouting import renew
from .restart import Restart
from .selectors import tables_for
from .session import Phase, Session
from .state import Core
from .switching import reconsider, switch_over, update_selectors


def on_table(
    core: Core,
    node: str,
    table: Collection[CrossConnect],
    dark_links: Collection[str],
    lit_receivers: Collection[str] | None,
    now: float,
    two_feeds: TwoFeeds = TwoFeeds.SELECTED,
) -> None:
    device = core.devices.by_node[node]
    device.heard_at, able, device.two_feeds = now, device.two_feeds, two_feeds
    for session in core.sessions.values() if core.ready and able is not two_feeds else ():
        if node in session.request.destinations:
            update_selectors(core, session)
    core.receivers.keep_selectors(node, {connect.out_port for connect in table if is_selector(connect)})
    _receivers_changed(core, core.receivers.replace(node, lit_receivers))
    if core.restart is not None:
        core.restart.add_table(node, table, now)
    else:
        _reconcile(core, node, table, now)
    for fibre in core.network.entering[node]:
        record_alarm(core, node, fibre.link, fibre.link in dark_links, now)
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
        core.switchovers.acknowledged(devices.acknowledged(node, batch, now), now)
        if node in core.reservations.nodes_with_strays and devices.in_sync(node):
            book_strays(core, node, now)
        core.journal.tidy_removed()
    devices.heard(node, now)
    if was_lost != (node in devices.lost):
        if was_lost:
            core.events.append(device_event(node, True, "accepts batches again"))
        _devices_changed(core)


def on_receivers(core: Core, node: str, lit: Collection[str], dark: Collection[str], now: float) -> None:
    core.devices.heard(node, now)
    _receivers_changed(core, core.receivers.update(node, lit, dark))


def on_selections(core: Core, node: str, selections: Collection[Selection], now: float) -> None:
    """It is no sign of life, since a table may follow that has yet to be reconciled."""
    for report in selections:
        before, session = (
            core.receivers.select(node, report),
            core.sessions.get(report.port.removeprefix(DROP)),
        )
        if session is None or report == before:
            continue
        _receivers_changed(core, [session.id])
        if before.selected not in (report.selected, *report.lit) and report.selected in report.lit:
            for path in session.switch_state.feeds.get(node, ()):
                if input_of(core.network, session.width, path) == before.selected:
                    core.switchovers.selected(session.id, links_of(path), now)
        if core.ready and (session.phase is not Phase.LIVE or session.previous is not None):
            reconsider(core, session)  # a client is waiting


def on_heartbeat(core: Core, node: str, interval: float, now: float) -> bool:
    """Says whether there is something to send, or a new deadline."""
    device = core.devices.by_node[node]
    news = device.silent or device.heartbeat != interval
    core.devices.heard(node, now, interval)
    return news


def on_silent(core: Core, node: str) -> None:
    core.events.append(device_event(node, False, "has gone silent"))
    _devices_changed(core)


def on_lost(core: Core, node: str, why: str, deposed_by: int | None = None, answers: bool = False) -> None:
    devices = core.devices
    if core.restart is not None:
        core.restart.tables.pop(node, None)
    before = devices.why_lost(node) if node in devices.lost else ""
    waiting = devices.disconnected(node, deposed_by, why if answers else "")
    text = devices.why_lost(node) if answers or deposed_by is not None else f"switch {node} is lost: {why}"
    if before != devices.why_lost(node):
        core.events.append(Event(EventKind.DEVICE, text, node=node))
        _devices_changed(core)
    core.finished += [(name, text) for name in waiting]


def _receivers_changed(core: Core, names: Iterable[str]) -> None:
    for name in sorted(names):
        if session := core.sessions.get(name):
            session.checked = session.last_attempt = None
            core.to_review[name] = session
            core.finished.append((name, ""))


def finish_restart(core: Core, now: float) -> None:
    """Once the switches have been read, take over the light that they carry, and handle the cuts so far."""
    restart = core.restart
    if restart is None or not restart.due(now):
        return
    for session, found in restart.trace_sessions(core.sessions.values()):
        if session.controls.on:
            _adopt(core, session, found, now)
    _find_leftovers(core, restart)
    core.restart = None
    for node, table in restart.tables.items():
        _reconcile(core, node, table, now)
    for session in core.sessions.values():
        if session.successor is not None:
            successor, session.successor = session.successor, None
            renew(core, session, successor)
    core.journal.keeps_all = False
    core.journal.tidy_removed()
    for link in sorted(core.links.failed):
        switch_over(core, link, now)
    core.devices.start_audit(now)
    _devices_changed(core)


def _adopt(core: Core, session: Session, found: SwitchState, now: float) -> None:
    if core.book.lit_by_other(found.spare_slots, session.id) is not None:
        found = DARK
    session.switch_state = found
    core.reservations.hold(session, found.spare_slots)
    plan = session.nominal.plan
    core.devices.adopt(session.id, tables_for(core, session, found))
    if not session.on_working_state:
        # The journal needs tables of its own, as those above change with each move.
        core.journal.add(session.id, cross_connects_of(core.network, plan, found.hops))
    if session.serves_all_receivers:
        # The wait-to-restore of before the restart is unknown, so it starts again.
        for link in session.nominal.working.links - found.links - core.links.out_of_service:
            core.links.start_wait_to_restore(link, now)


def _find_leftovers(core: Core, restart: Restart) -> None:
    """Tell each device which cross-connects this state may have made."""
    ours = {node: device.leftovers for node, device in core.devices.by_node.items()}
    stored = (all_cross_connects(core.network, session.nominal) for session in core.sessions.values())
    for tables in (*stored, *core.journal.all_tables()):
        for node in tables.keys() & ours.keys():
            ours[node] |= tables[node]
    wanted = {node: core.devices.wanted(node) for node in restart.tables}
    for node, connect in restart.joined_to_strays(ours, wanted):
        ours[node].discard(connect)


def _reconcile(core: Core, node: str, table: Collection[CrossConnect], now: float) -> None:
    device = core.devices.by_node[node]
    was_lost, strays = node in core.devices.lost, device.strays
    drift = core.devices.reconcile(node, table)
    if drift is None:
        return
    book_strays(core, node, now)
    core.journal.tidy_removed()
    news = []
    if any(drift):
        news.append(f"had {len(drift.leftovers)} unwanted and {len(drift.missing)} missing cross-connects")
    if device.strays != strays:
        news.append(strays_text(len(device.strays)))
        _devices_changed(core)
    if was_lost and node not in core.devices.lost:
        news[:0] = ["is connected"] * (node not in core.connected_before)
        core.connected_before.discard(node)
        _devices_changed(core)
    if news and node not in core.devices.lost:
        core.events.append(device_event(node, True, "; it ".join(news)))


def book_strays(core: Core, node: str, now: float) -> None:
    """Our own leftovers are booked with them until their light is gone: after a restart, no session holds them."""
    device, draining = core.devices.by_node[node], core.devices.by_node[node].emptied_at > now
    core.reservations.set_strays(node, device.strays | device.removals, keep=draining)
    if draining and node in core.reservations.nodes_with_strays:
        core.strays_due[node] = device.emptied_at


def _devices_changed(core: Core) -> None:
    core.network_changes += 1
    core.to_review |= core.sessions
