"""What LOS alarms and drains do: links go out of service and come back, and sessions switch over."""

from .events import link_event
from .state import Core
from .switching import switch_over, update_affected

_ALL_SLOTS = -1


def on_alarm(core: Core, node: str, link: str, lost: bool, now: float) -> None:
    core.devices.heard(node, now)
    record_alarm(core, node, link, lost, now)


def record_alarm(core: Core, node: str, link: str, lost: bool, now: float) -> None:
    if core.links.record_alarm(link, node, lost, now) and link not in expire_link_timers(core, now):
        if lost and link in core.links.failed:
            switch_over(core, link, now)
        _link_changed(core, link)


def expire_link_timers(core: Core, now: float) -> list[str]:
    """Act on the hold-off and wait-to-restore timers that have run out, and return their links."""
    changed = core.links.expire(now)
    for link in changed:
        if link in core.links.failed:
            switch_over(core, link, now)
        _link_changed(core, link)
    return changed


def drain(core: Core, link: str, drained: bool) -> None:
    core.links.drain(link, drained)
    _link_changed(core, link)
    for session in core.sessions.values():
        if link in session.switch_state.links:
            update_affected(core, session)


def _link_changed(core: Core, link: str) -> None:
    if status := core.links.status_if_changed(link):
        core.events.append(link_event(status))
    core.network_changes += 1
    ends = core.network.link(link)
    fibres = filter(None, (core.network.fibre_from.get((link, tail)) for tail in (ends.a, ends.b)))
    core.reservations.mark_changed({fibre.number: _ALL_SLOTS for fibre in fibres})
