"""The cross-connects that the controller may have made, and that no stored plan accounts for.

They are written to disk before they are sent. So after a crash the controller can tell its own leftovers,
which it removes, from strays, which it leaves alone.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from lightgrove.model import Network

from .cross_connects import Tables, cross_connects_of
from .device_sync import DeviceSync
from .prepared import PreparedPlan
from .session import Phase, Session


class Record(NamedTuple):
    session: str
    tables: Tables


@dataclass(eq=False)
class _Entry:
    tables: Tables
    prepared: PreparedPlan | None = None
    pinned: bool = False


def all_cross_connects(network: Network, prepared: PreparedPlan) -> Tables:
    """Those of every state of a plan, and its receivers when idle."""
    tables = cross_connects_of(network, prepared.plan, prepared.plan.working)
    for node, idle in cross_connects_of(network, prepared.plan, ()).items():
        tables.setdefault(node, set()).update(idle)
    for state in prepared.cuts.values():
        for node, (_, add) in state.change.items():
            tables.setdefault(node, set()).update(add)
    return tables


class Journal:
    """`unwritten` and `obsolete` are the changes that the disk has yet to get, by entry number."""

    def __init__(self, network: Network, devices: DeviceSync, sessions: Mapping[str, Session]) -> None:
        self.unwritten: dict[int, Record] = {}
        self.obsolete: set[int] = set()
        self._network, self._devices, self._sessions = network, devices, sessions
        self._entries: dict[str, dict[int, _Entry]] = {}  # by session
        self._last_number = 0

    def load(self, records: Mapping[int, Record]) -> None:
        for number, (session, tables) in records.items():
            self._entries.setdefault(session, {})[number] = _Entry(tables)
            self._last_number = max(self._last_number, number)

    def written(self, numbers: Iterable[int], obsolete: Iterable[int]) -> None:
        for number in numbers:
            self.unwritten.pop(number, None)
        self.obsolete.difference_update(obsolete)

    def all_tables(self) -> Iterator[Tables]:
        return (entry.tables for entries in self._entries.values() for entry in entries.values())

    def add(self, session: str, tables: Tables) -> _Entry:
        self._last_number += 1
        entry = self._entries.setdefault(session, {})[self._last_number] = _Entry(tables)
        self.unwritten[self._last_number] = Record(session, tables)
        return entry

    @contextmanager
    def recording(self, session: str, what: PreparedPlan | Tables) -> Iterator[None]:
        """Within the block, write the journal and then put `what` to use."""
        if isinstance(what, PreparedPlan):
            entry = self.add(session, all_cross_connects(self._network, what))
            entry.prepared = what
        else:
            entry = self.add(session, what)
        entry.pinned = True
        try:
            yield
        finally:
            entry.pinned = False
            self.tidy(session)

    def tidy(self, session: str) -> None:
        """Give up those of a session's entries that no longer account for anything."""
        entries = self._entries.get(session, {})
        for number in [number for number, entry in entries.items() if not self._needed(session, entry)]:
            del entries[number]
            self.unwritten.pop(number, None)
            self.obsolete.add(number)
        if not entries:
            self._entries.pop(session, None)

    def tidy_removed(self) -> None:
        for session in self._entries.keys() - self._sessions.keys():
            self.tidy(session)

    def _needed(self, name: str, entry: _Entry) -> bool:
        session, tables = self._sessions.get(name), entry.tables
        if entry.pinned:
            return True
        if session is not None:
            if session.phase is not Phase.LIVE or session.previous is not None:
                return True
            if entry.prepared is not None and entry.prepared in session.plans:
                return entry.prepared is session.reprotection
            stored = all_cross_connects(self._network, session.nominal)
            tables = {node: table - stored.get(node, set()) for node, table in tables.items()}
        wanted, devices = self._devices.tables_of(name), self._devices.by_node
        return any(
            not table.isdisjoint(wanted.get(node, ())) or devices[node].may_still_hold(table)
            for node, table in tables.items()
            if node in devices
        )
