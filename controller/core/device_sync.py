"""Keeps each device's cross-connects equal to what the sessions need. It knows nothing of plans."""

from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from lightgrove.model import Network
from lightgrove.model.device import Batch, CrossConnect

from .configuration import Configuration
from .cross_connects import Change, Wiring, difference
from .make_before_break import next_step

_WATCH_SECONDS = 0.05
_REFUSALS_UNTIL_LOST = 3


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
    AWAY = auto()
    UNKNOWN = auto()  # connected, but it refused a batch and must be read
    READY = auto()


@dataclass(slots=True)
class _Device:
    phase: _Phase = _Phase.AWAY
    remove: set[CrossConnect] = field(default_factory=set)
    add: set[CrossConnect] = field(default_factory=set)
    sessions: set[str] = field(default_factory=set)  # whose changes are not yet sent
    in_flight: deque[tuple[int, set[str], float]] = field(default_factory=deque)
    reads: deque[float] = field(default_factory=deque)
    written_since_read: bool = False
    refusals: int = 0
    retry_at: float | None = None


class Fabric:
    """A session is `busy` until every device has acknowledged its part; then it is put in `settled`.

    Changes for a device that is away are kept, and sent as a difference when it is back. `lost` holds
    the nodes that cannot be counted on.
    """

    def __init__(self, network: Network, configuration: Configuration) -> None:
        self.lost = set(network.node_number)
        self.settled: list[str] = []
        self._network, self._settings = network, configuration
        self._devices = {name: _Device() for name in network.node_number}
        self._wired: dict[str, Wiring] = {}
        self._goals: dict[str, Wiring] = {}
        self._waits: dict[str, dict[str, int]] = {}  # by session and node: the batch, or 0 if unsent
        self._unsent: dict[str, _Device] = {}
        self._commands: list[Command] = []
        self._batches = self._audits = 0
        self._watch_at: float | None = None
        self._audit_at: float | None = None

    def busy(self, session: str) -> bool:
        return session in self._waits

    def bridging(self, session: str) -> bool:
        return session in self._goals

    def waiting_for(self, session: str) -> list[str]:
        """The switches that hold a session up: only the lost ones if there are any, as the rest soon answer."""
        nodes = self._waits.get(session, {}).keys()
        return sorted(nodes & self.lost or nodes)

    def quiet(self) -> bool:
        """Whether all that can be done is done."""
        return all(nodes.keys() <= self.lost for nodes in self._waits.values())

    def changes(self, session: str, wiring: Wiring) -> Change:
        return difference(self._wired.get(session, {}), wiring)

    def adopt(self, session: str, wiring: Wiring) -> None:
        """Take a session's wiring as given, before the devices' tables are compared with it."""
        self._wired[session] = wiring

    def wire(self, session: str, wiring: Wiring, gently: bool = False) -> None:
        self._goals.pop(session, None)
        if gently:
            self._goals[session] = wiring
        else:
            self.shift(session, self.changes(session, wiring))
        if not self.busy(session):
            self._advance(session)

    def shift(self, session: str, change: Change) -> None:
        """Make a change that was prepared for the session's present wiring."""
        wired = self._wired.setdefault(session, {})
        for node, (remove, add) in change.items():
            table, device = wired.setdefault(node, set()), self._devices[node]
            table.difference_update(remove)
            table.update(add)
            if not table:
                del wired[node]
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
        if not wired:
            del self._wired[session]

    def _advance(self, session: str) -> None:
        goal = self._goals.get(session)
        if goal is not None and (step := next_step(self._network, self._wired.get(session, {}), goal)):
            self.shift(session, step)
        else:
            self._goals.pop(session, None)
            self.settled.append(session)

    def flush(self, now: float) -> list[Command]:
        """One batch for each device that has changes, and whatever else is to be sent."""
        for node, device in self._unsent.items():
            self._batches += 1
            batch = Batch(node, self._batches, device.remove, device.add)
            for session in device.sessions:
                self._waits[session][node] = batch.id
            device.in_flight.append((batch.id, device.sessions, now))
            device.remove, device.add, device.sessions = set(), set(), set()
            device.written_since_read = True
            self._commands.append(batch)
        self._unsent = {}
        commands, self._commands = self._commands, []
        if commands and self._watch_at is None:
            self._watch_at = now + _WATCH_SECONDS
        return commands

    def acknowledged(self, node: str, batch: int) -> None:
        device = self._devices[node]
        if not device.in_flight or device.in_flight[0][0] != batch:
            return
        device.refusals = 0
        self.lost.discard(node)
        for session in device.in_flight.popleft()[1]:
            waits = self._waits[session]
            if waits[node] == batch:
                del waits[node]
                if not waits:
                    del self._waits[session]
                    self._advance(session)

    def refused(self, node: str, batch: int, now: float) -> set[str]:
        """Read the device again, after a pause if it keeps refusing. Returns the sessions of the batch."""
        device = self._devices[node]
        if not device.in_flight or device.in_flight[0][0] != batch:
            return set()
        sessions = device.in_flight[0][1]
        self._distrust(node, _Phase.UNKNOWN)
        device.refusals += 1
        if device.refusals >= _REFUSALS_UNTIL_LOST:
            self.lost.add(node)
            device.retry_at = now + min(_WATCH_SECONDS * device.refusals, 2)
            self._watch_at = self._watch_at or now + _WATCH_SECONDS
        else:
            self._read(node, now)
        return sessions

    def disconnected(self, node: str) -> set[str]:
        """Returns the sessions that wait for the device."""
        device = self._devices[node]
        self._distrust(node, _Phase.AWAY)
        device.reads.clear()
        device.refusals, device.retry_at = 0, None
        self.lost.add(node)
        return set(device.sessions)

    def _distrust(self, node: str, phase: _Phase) -> None:
        device = self._devices[node]
        device.phase = phase
        device.sessions = device.sessions.union(*(sessions for _, sessions, _ in device.in_flight))
        device.in_flight.clear()
        device.remove, device.add = set(), set()
        self._unsent.pop(node, None)

    def _read(self, node: str, now: float) -> None:
        device = self._devices[node]
        device.reads.append(now)
        device.written_since_read = False
        self._commands.append(Read(node))

    def compare(self, node: str, table: Iterable[CrossConnect]) -> Drift | None:
        """Change only what differs from a device's table. Returns None if the table is already out of date."""
        device = self._devices[node]
        if device.reads:
            device.reads.popleft()
        if device.reads or device.retry_at is not None:
            return None
        if device.phase is _Phase.READY and (device.written_since_read or node in self._unsent):
            return None
        present = set(table)
        wanted = set[CrossConnect]().union(*(wired.get(node, ()) for wired in self._wired.values()))
        device.phase, device.remove, device.add = _Phase.READY, present - wanted, wanted - present
        if device.remove or device.add or device.sessions:
            self._unsent[node] = device
        else:
            device.refusals = 0
        if device.refusals < _REFUSALS_UNTIL_LOST:
            self.lost.discard(node)
        # Sessions wait for whatever of theirs is missing, so that none is reported lit too early.
        for session, wired in self._wired.items() if device.add else ():
            if not device.add.isdisjoint(wired.get(node, ())):
                device.sessions.add(session)
                self._waits.setdefault(session, {})[node] = 0
        return Drift(tuple(device.remove), tuple(device.add))

    def in_step(self, node: str) -> bool:
        device = self._devices[node]
        return device.phase is _Phase.READY and not device.in_flight and node not in self._unsent

    def start_audit(self, now: float) -> None:
        if self._settings.audit_interval:
            self._audit_at = now + self._settings.audit_interval / len(self._devices)

    def deadline(self) -> float | None:
        return min((at for at in (self._watch_at, self._audit_at) if at is not None), default=None)

    def expire(self, now: float) -> list[str]:
        """Audit the next device, read refusing ones again, and give up on those that stay silent."""
        if self._audit_at is not None and self._audit_at <= now:
            self.start_audit(now)
            self._audits += 1
            node = self._network.nodes[self._audits % len(self._devices)].name
            if self.in_step(node) and not self._devices[node].reads:
                self._read(node, now)
        if self._watch_at is None or self._watch_at > now:
            return []
        self._watch_at = None
        silent = []
        for node, device in self._devices.items():
            if device.retry_at is not None and device.retry_at <= now:
                device.retry_at = None
                self._read(node, now)
            asked = [*device.reads, *(sent for _, _, sent in device.in_flight)]
            if asked and min(asked) + self._settings.device_timeout <= now:
                silent.append(node)
                self._commands.append(Disconnect(node))
            elif asked or device.retry_at is not None:
                self._watch_at = now + _WATCH_SECONDS
        return silent
