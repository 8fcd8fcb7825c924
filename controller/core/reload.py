"""A core from stored sessions: at a start, at a takeover, and when the network changes."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from lightgrove.model import Book, Network, verify

from . import alarms, lifecycle
from .configuration import Configuration
from .fitting import StoredSession, links_of_plans, possible_part, translated
from .journal import Journal
from .prepared import PreparedPlan, prepare
from .session import Controls
from .state import Core


class Stage(NamedTuple):
    """`former` has the plans that sessions' light is on, where it is to move to their new ones."""

    network: Network
    sessions: Sequence[tuple[PreparedPlan, Controls]] = ()
    drained: Collection[str] = ()
    missing_links: frozenset[str] = frozenset()
    former: Mapping[str, PreparedPlan] = {}


class FittedPlans:
    """Stored plans, traced and prepared for the network that they were stored on. It remembers the latest."""

    def __init__(self) -> None:
        self._network: Network | None = None
        self._known: dict[tuple[str, int | None], PreparedPlan | None] = {}  # by stored plan

    def update(self, sessions: Mapping[str, StoredSession], network: Network, most: float = math.inf) -> None:
        """It takes on so many new plans at `most`."""
        known = self._known if network == self._network else {}
        self._network, self._known = network, {}
        for stored in sessions.values():
            if (key := stored[:2]) in known:
                self._known[key] = known[key]
            elif most > 0:
                self._known[key], most = _fitted(stored, network), most - 1

    def of(
        self, sessions: Mapping[str, StoredSession], network: Network
    ) -> list[tuple[PreparedPlan, Controls]] | None:
        """None if some need new names or new routes."""
        self.update(sessions, network)
        book, found = Book(network), []
        for name, stored in sessions.items():
            if (prepared := self._known[stored[:2]]) is None or book.clash(prepared.footprint):
                return None
            book.enter((name, ""), prepared.footprint)
            found.append((prepared, stored.controls))
        return found


def _fitted(stored: StoredSession, network: Network) -> PreparedPlan | None:
    """What the devices cannot carry is left out. One that has become too slow is kept as it is, and will say so."""
    plan = translated(whole := stored.plan, stored.start_mhz, network, {})
    if plan is None or plan.request != whole.request or stored.start_mhz is None:
        return None
    if not verify(network, [plan], limits=False):
        return prepare(network, plan)
    known = all(link.id in network.link_number for link in links_of_plans([plan]))
    return prepare(network, possible_part(plan, network)) if known else None


def loaded(stage: Stage, configuration: Configuration, journal: Journal, book: Book | None = None) -> Core:
    """It takes the journal over. As after any restart, it finds the light once the switches have been read."""
    core = Core(stage.network, configuration, book, stage.missing_links, journal)
    for link in sorted(stage.drained):
        alarms.drain(core, link, True)
    for prepared, controls in stage.sessions:
        former = stage.former.get(prepared.plan.request.id)
        lifecycle.add_stored(core, former or prepared, controls, prepared if former else None)
    return core


def reloaded(old: Core, stage: Stage, book: Book | None = None) -> Core:
    """In place of a running core, which waits for no answer. Switches that were lost are not waited for."""
    core = loaded(stage, old.configuration, old.journal, book)
    assert core.restart is not None
    needed = {node for prepared, _ in stage.sessions for node in prepared.working.nodes}
    core.restart.hurry(
        {name for name in core.network.node_number if name in old.network.node_number or name in needed}
        - old.devices.lost
    )
    core.connected_before = old.network.node_number.keys() - old.devices.lost
    for name, session in core.sessions.items():
        session.published = old.sessions[name].published if name in old.sessions else None
    return core
