"""The cross-connects that the controller may have made, and that no stored plan accounts for.

They are written to disk before they are sent. So after a crash the controller can tell its own leftovers,
which it removes, from strays, which it leaves alone.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from lightgrove.model import Network
from lightgrove.model.device import LINE, CrossConnect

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
    tables = cross_connects_of(network, prepared.plan, prepared.working.hops)
    for node, idle in cross_connects_of(network, prepared.plan, ()).items():
        tables.setdefault(node, set()).update(idle)
    for state in prepared.cuts.values():
        for node, (_, add) in state.change.items():
            tables.setdefault(node, set()).update(add)
    return tables


class Journal:
    """`unwritten` and `obsolete` are the changes that the disk has yet to get, by entry number."""

    def __init__(self, records: Mapping[int, Record | None] = {}) -> None:
        self.unwritten: dict[int, Record] = {}
        self.obsolete: set[int] = set()
        self._entries: dict[str, dict[int, _Entry]] = {}  # by session
        self._last_number = max(records, default=0)
        for number, record in records.items():
            if record is not None:
                self._entries.setdefault(record.session, {})[number] = _Entry(record.tables)
        self.keeps_all = True  # until a core has read the switches, and knows what the entries account for

    def attach(self, network: Network, devices: DeviceSync, sessions: Mapping[str, Session]) -> None:
        """For each new core."""
        self._network, self._devices, self._sessions, self.keeps_all = network, devices, sessions, True
        self._removed = set(self._entries)  # sessions that have entries and may not exist

    def rename_links(self, ids: Mapping[str, str]) -> None:
        """Each entry gets a copy under the new ids."""
        ports = {LINE + old: LINE + new for old, new in ids.items() if old != new}

        def renamed(one: CrossConnect) -> CrossConnect:
            return one._replace(
                in_port=ports.get(one.in_port, one.in_port), out_port=ports.get(one.out_port, one.out_port)
            )

        for session, entries in list(self._entries.items()) if ports else ():
            for entry in list(entries.values()):
                self.add(session, {node: set(map(renamed, table)) for node, table in entry.tables.items()})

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

    def tidy(self, name: str) -> None:
        """Give up those of a session's entries that no longer account for anything."""
        if self.keeps_all:
            return
        entries, session = self._entries.get(name, {}), self._sessions.get(name)
        accounted: list[Tables] = []
        for number, entry in sorted(entries.items(), reverse=True):
            if self._needed(name, session, entry, accounted):
                accounted.append(entry.tables)
            else:
                del entries[number]
                self.unwritten.pop(number, None)
                self.obsolete.add(number)
        if not entries:
            self._entries.pop(name, None)
        (self._removed.add if entries and session is None else self._removed.discard)(name)

    def tidy_removed(self) -> None:
        """The same for sessions that are gone, but for leftovers at some switch."""
        for name in list(self._removed):
            self.tidy(name)

    def _needed(self, name: str, session: Session | None, entry: _Entry, accounted: list[Tables]) -> bool:
        if entry.pinned:
            return True
        if session is not None:
            if session.phase is not Phase.LIVE or session.previous is not None:
                return True
            if entry.prepared is not None and entry.prepared in session.plans:
                return entry.prepared is session.reprotection
            if self._devices.moving_in_steps(name):
                return True  # the later steps are not yet among its cross-connects
            accounted = [*accounted, all_cross_connects(self._network, session.nominal)]
        wanted, devices = self._devices.tables_of(name), self._devices.by_node
        for node in entry.tables.keys() & devices.keys():
            rest = entry.tables[node].difference(*(tables.get(node, ()) for tables in accounted))
            if not rest.isdisjoint(wanted.get(node, ())) or devices[node].may_still_hold(rest):
                return True
        return False
