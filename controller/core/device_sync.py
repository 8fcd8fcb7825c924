"""Keeps each device's cross-connects equal to what the sessions need. It knows nothing of plans."""

from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from lightgrove.model import Network
from lightgrove.model.device import Batch, CrossConnect

from .configuration import Configuration
from .cross_connects import Change, Tables, difference
from .make_before_break import next_step

_TIMEOUT_CHECK_SECONDS = 0.05
_REFUSALS_UNTIL_LOST = 3
_LONGEST_RETRY_SECONDS = 2


class Read(NamedTuple):
    node: str


class Disconnect(NamedTuple):
    node: str


Command = Batch | Read | Disconnect


class Drift(NamedTuple):
    """How a device differed from what it should hold."""

    strays: Collection[CrossConnect]
    missing: Collection[CrossConnect]


class _Phase(Enum):
    DISCONNECTED = auto()
    UNKNOWN = auto()  # connected, but it refused a batch and must be read
    READY = auto()


class _SentBatch(NamedTuple):
    id: int
    sessions: set[str]
    sent_at: float


@dataclass(slots=True)
class _Device:
    phase: _Phase = _Phase.DISCONNECTED
    remove: set[CrossConnect] = field(default_factory=set)
    add: set[CrossConnect] = field(default_factory=set)
    sessions: set[str] = field(default_factory=set)  # whose changes are not yet sent
    in_flight: deque[_SentBatch] = field(default_factory=deque)
    reads: deque[float] = field(default_factory=deque)  # when each unanswered read was sent
    written_since_read: bool = False
    refusals: int = 0
    retry_at: float | None = None


class DeviceSync:
    """A session is `busy` until every device has acknowledged its part; then it is put in `done`.

    Changes for a device that is disconnected are kept, and sent as a difference when it is back. `lost` holds
    the nodes that cannot be counted on.
    """

    def __init__(self, network: Network, configuration: Configuration) -> None:
        self.lost = set(network.node_number)
        self.done: list[str] = []
        self._network, self._configuration = network, configuration
        self._devices = {name: _Device() for name in network.node_number}
        self._tables: dict[str, Tables] = {}
        self._targets: dict[str, Tables] = {}
        self._waits: dict[str, dict[str, int]] = {}  # by session and node: the batch, or 0 if unsent
        self._unsent: dict[str, _Device] = {}
        self._commands: list[Command] = []
        self._batches = self._audits = 0
        self._check_at: float | None = None
        self._audit_at: float | None = None

    def busy(self, session: str) -> bool:
        return session in self._waits

    def moving_in_steps(self, session: str) -> bool:
        return session in self._targets

    def waiting_for(self, session: str) -> list[str]:
        """The switches that hold a session up: only the lost ones if there are any, as the rest soon answer."""
        nodes = self._waits.get(session, {}).keys()
        return sorted(nodes & self.lost or nodes)

    def idle(self) -> bool:
        """Whether sessions wait for none but lost switches."""
        return all(nodes.keys() <= self.lost for nodes in self._waits.values())

    def change_to(self, session: str, tables: Tables) -> Change:
        return difference(self._tables.get(session, {}), tables)

    def adopt(self, session: str, tables: Tables) -> None:
        """Take a session's cross-connects as given, before the devices' tables are compared with it."""
        self._tables[session] = tables

    def set_tables(self, session: str, tables: Tables, in_steps: bool = False) -> None:
        """Give a session these cross-connects: in one batch a switch, or make-before-break `in_steps`."""
        self._targets.pop(session, None)
        if in_steps:
            self._targets[session] = tables
        else:
            self.apply_change(session, self.change_to(session, tables))
        if not self.busy(session):
            self._advance(session)

    def apply_change(self, session: str, change: Change) -> None:
        """Make a change that was prepared for the session's present cross-connects."""
        tables = self._tables.setdefault(session, {})
        for node, (remove, add) in change.items():
            table, device = tables.setdefault(node, set()), self._devices[node]
            table.difference_update(remove)
            table.update(add)
            if not table:
                del tables[node]
            if device.phase is _Phase.READY:
                for connect in remove:
                    if connect in device.add:
                        device.add.remove(connect)
                    else:
                        device.remove.add(connect)
                device.add.update(add)
                self._unsent[node] = device
            device.sessions.add(session)
            self._waits.setdefault(session, {})[node] = 0
        if not tables:
            del self._tables[session]

    def _advance(self, session: str) -> None:
        target = self._targets.get(session)
        if target is not None and (step := next_step(self._network, self._tables.get(session, {}), target)):
            self.apply_change(session, step)
        else:
            self._targets.pop(session, None)
            self.done.append(session)

    def flush(self, now: float) -> list[Command]:
        """One batch for each device that has changes, and whatever else is to be sent."""
        for node, device in self._unsent.items():
            self._batches += 1
            batch = Batch(node, self._batches, device.remove, device.add)
            for session in device.sessions:
                self._waits[session][node] = batch.id
            device.in_flight.append(_SentBatch(batch.id, device.sessions, now))
            device.remove, device.add, device.sessions = set(), set(), set()
            device.written_since_read = True
            self._commands.append(batch)
        self._unsent = {}
        commands, self._commands = self._commands, []
        if commands and self._check_at is None:
            self._check_at = now + _TIMEOUT_CHECK_SECONDS
        return commands

    def acknowledged(self, node: str, batch: int) -> None:
        device = self._devices[node]
        if not device.in_flight or device.in_flight[0].id != batch:
            return
        device.refusals = 0
        self.lost.discard(node)
        for session in device.in_flight.popleft().sessions:
            waits = self._waits[session]
            if waits[node] == batch:
                del waits[node]
                if not waits:
                    del self._waits[session]
                    self._advance(session)

    def refused(self, node: str, batch: int, now: float) -> set[str]:
        """Read the device again, after a pause if it keeps refusing. Returns the sessions of the batch."""
        device = self._devices[node]
        if not device.in_flight or device.in_flight[0].id != batch:
            return set()
        sessions = device.in_flight[0].sessions
        self._discard_pending(node, _Phase.UNKNOWN)
        device.refusals += 1
        if device.refusals >= _REFUSALS_UNTIL_LOST:
            self.lost.add(node)
            device.retry_at = now + min(_TIMEOUT_CHECK_SECONDS * device.refusals, _LONGEST_RETRY_SECONDS)
            self._check_at = self._check_at or now + _TIMEOUT_CHECK_SECONDS
        else:
            self._read(node, now)
        return sessions

    def disconnected(self, node: str) -> set[str]:
        """Returns the sessions that wait for the device."""
        device = self._devices[node]
        self._discard_pending(node, _Phase.DISCONNECTED)
        device.reads.clear()
        device.refusals, device.retry_at = 0, None
        self.lost.add(node)
        return set(device.sessions)

    def _discard_pending(self, node: str, phase: _Phase) -> None:
        device = self._devices[node]
        device.phase = phase
        device.sessions = device.sessions.union(*(sent.sessions for sent in device.in_flight))
        device.in_flight.clear()
        device.remove, device.add = set(), set()
        self._unsent.pop(node, None)

    def _read(self, node: str, now: float) -> None:
        device = self._devices[node]
        device.reads.append(now)
        device.written_since_read = False
        self._commands.append(Read(node))

    def reconcile(self, node: str, table: Iterable[CrossConnect]) -> Drift | None:
        """Change only what differs from a device's table. Returns None if the table is already out of date."""
        device = self._devices[node]
        if device.reads:
            device.reads.popleft()
        if device.reads or device.retry_at is not None:
            return None
        if device.phase is _Phase.READY and (device.written_since_read or node in self._unsent):
            return None
        present = set(table)
        wanted = set[CrossConnect]().union(*(tables.get(node, ()) for tables in self._tables.values()))
        device.phase, device.remove, device.add = _Phase.READY, present - wanted, wanted - present
        if device.remove or device.add or device.sessions:
            self._unsent[node] = device
        else:
            device.refusals = 0
        if device.refusals < _REFUSALS_UNTIL_LOST:
            self.lost.discard(node)
        # Sessions wait for whatever of theirs is missing, so that none is reported lit too early.
        for session, tables in self._tables.items() if device.add else ():
            if not device.add.isdisjoint(tables.get(node, ())):
                device.sessions.add(session)
                self._waits.setdefault(session, {})[node] = 0
        return Drift(tuple(device.remove), tuple(device.add))

    def in_sync(self, node: str) -> bool:
        device = self._devices[node]
        return device.phase is _Phase.READY and not device.in_flight and node not in self._unsent

    def start_audit(self, now: float) -> None:
        if self._configuration.audit_interval:
            self._audit_at = now + self._configuration.audit_interval / len(self._devices)

    def deadline(self) -> float | None:
        return min((at for at in (self._check_at, self._audit_at) if at is not None), default=None)

    def expire(self, now: float) -> list[str]:
        """Audit the next device, read refusing ones again, and give up on those that stay silent."""
        if self._audit_at is not None and self._audit_at <= now:
            self.start_audit(now)
            self._audits += 1
            node = self._network.nodes[self._audits % len(self._devices)].name
            if self.in_sync(node) and not self._devices[node].reads:
                self._read(node, now)
        if self._check_at is None or self._check_at > now:
            return []
        self._check_at = None
        silent = []
        for node, device in self._devices.items():
            if device.retry_at is not None and device.retry_at <= now:
                device.retry_at = None
                self._read(node, now)
            asked = [*device.reads, *(sent.sent_at for sent in device.in_flight)]
            if asked and min(asked) + self._configuration.device_timeout <= now:
                silent.append(node)
                self._commands.append(Disconnect(node))
            elif asked or device.retry_at is not None:
                self._check_at = now + _TIMEOUT_CHECK_SECONDS
        return silent
