"""Keeps each device's cross-connects equal to what the sessions need. It knows nothing of plans."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from lightgrove.model import Network
from lightgrove.model.device import Batch, CrossConnect

from .configuration import Configuration
from .cross_connects import Change, Tables, difference
from .device import Connection, Device, Drift
from .light_in_flight import LightInFlight
from .liveness import POLL_SECONDS, has_timed_out, heartbeat_deadline, is_silent, next_check, slack_seconds
from .make_before_break import next_step

_REFUSALS_UNTIL_LOST = 3
_LONGEST_RETRY_SECONDS = 2
# A check that comes this late shows that the controller itself was held up, and has messages to read first.
_LATE_SECONDS = 0.2


class Read(NamedTuple):
    node: str


class Disconnect(NamedTuple):
    node: str


Command = Batch | Read | Disconnect


class DeviceSync:
    """A session is `busy` until every device that answers has acknowledged its part, and its light has had
    time to travel; then it is put in `done`.

    `lost` holds the nodes that cannot be counted on. Their changes are kept, and made when they are back.
    """

    def __init__(self, network: Network, configuration: Configuration) -> None:
        self.lost = set(network.node_number)
        self.with_strays: set[str] = set()
        self.done: list[str] = []
        slack = slack_seconds(network)
        self.by_node = {
            node.name: Device(node.kind, slack, network.grid.guard_slots) for node in network.nodes
        }
        self.light = LightInFlight(network)
        self._network, self._configuration = network, configuration
        self._tables: dict[str, Tables] = {}
        self._targets: dict[str, Tables] = {}
        self._waits: dict[str, dict[str, int]] = {}  # by session and node: the batch, or 0 if unsent
        self._urgent: set[str] = set()  # sessions whose receivers are dark meanwhile
        self._unsent: dict[str, Device] = {}
        self._commands: list[Command] = []
        self._batches = self._audits = 0
        self._check_at: float | None = None
        self._audit_at: float | None = None
        self._postponed = False

    # Sessions

    def busy(self, session: str) -> bool:
        unanswered = session in self._waits and not self._waits[session].keys() <= self.lost
        return unanswered or session in self.light.until

    def confirmed(self, session: str) -> bool:
        """Whether the lost switches, too, have acknowledged all."""
        return session not in self._waits

    def moving_in_steps(self, session: str) -> bool:
        return session in self._targets

    def at_rest(self, session: str) -> bool:
        """Whether it is neither busy nor paused in a move."""
        return not (self.busy(session) or self.moving_in_steps(session))

    def waiting_for(self, session: str) -> list[str]:
        """The switches that hold a session up: only the lost ones if there are any, as the rest soon answer."""
        nodes = self._waits.get(session, {}).keys()
        return sorted(nodes & self.lost or nodes)

    def idle(self) -> bool:
        return not (self.light.until or any(map(self.busy, self._waits)))

    def tables_of(self, session: str) -> Mapping[str, set[CrossConnect]]:
        """The cross-connects that the switches have been told to hold, or will be."""
        return self._tables.get(session, {})

    def wanted(self, node: str) -> set[CrossConnect]:
        """What all sessions need of one switch."""
        return set[CrossConnect]().union(*(tables.get(node, ()) for tables in self._tables.values()))

    def can_rely_on(self, session: str, node: str, connect: CrossConnect) -> bool:
        """Whether a cross-connect is in place for a session, or can be made."""
        device = self.by_node[node]
        if connect in self.tables_of(session).get(node, ()):
            return not (device.is_unconfirmed(connect) if node in self.lost else connect in device.withheld)
        return node not in self.lost and not (device.strays and device.obstructs(connect))

    def adopt(self, session: str, tables: Tables) -> None:
        """Take a session's cross-connects as given, before the devices' tables are compared with it."""
        self._tables[session] = tables

    def set_tables(self, session: str, tables: Tables, in_steps: bool = False) -> None:
        """Give a session these cross-connects: in one batch a switch, or make-before-break `in_steps`."""
        if in_steps:
            self._targets[session] = tables
            self._advance(session)
        else:
            self.apply_change(session, difference(self._tables.get(session, {}), tables))

    def apply_change(self, session: str, change: Change) -> None:
        """Make a change that was prepared for the session's present cross-connects."""
        self._targets.pop(session, None)
        self._queue(session, change)
        self._advance(session)

    def hurry(self, session: str) -> None:
        """Give the session's switches little time to answer, until it is done."""
        if self.busy(session):
            self._urgent.add(session)

    def doubt(self, session: str, node: str, connect: CrossConnect) -> None:
        """No light comes through this cross-connect of a lost switch, though it was once confirmed."""
        self.by_node[node].in_doubt.add(connect)
        self._wait_for(session, node)

    def _wait_for(self, session: str, node: str) -> None:
        device = self.by_node[node]
        device.sessions.add(session)
        self._waits.setdefault(session, {})[node] = 0
        if device.connection is Connection.READY:
            self._unsent[node] = device

    def _queue(self, session: str, change: Change) -> None:
        tables = self._tables.setdefault(session, {})
        for node, (remove, add) in change.items():
            table = tables.setdefault(node, set())
            self.light.queued(session, node, table, add)
            table.difference_update(remove)
            table.update(add)
            if not table:
                del tables[node]
            self.by_node[node].change(remove, add)
            self._wait_for(session, node)
        if not tables:
            del self._tables[session]

    def _advance(self, session: str) -> None:
        """Take the next step, unless the target cannot be reached: then the move pauses, with its light on."""
        while not (self.busy(session) or self.light.begin_wait(session, self._tables.get(session, {}))):
            target = self._targets.get(session)
            if target is None or not self._reachable(session, target):
                self._urgent.discard(session)
                self.done.append(session)
                return
            step = next_step(self._network, self._tables.get(session, {}), target)
            breaks_first = len(step) > 1 and any(remove for remove, _ in step.values())
            if breaks_first or not step:
                del self._targets[session]
            self._queue(session, step)

    def _reachable(self, session: str, target: Tables) -> bool:
        return all(
            self.can_rely_on(session, node, connect)
            for node in target.keys() & (self.lost | self.with_strays)
            for connect in target[node]
            if connect.in_port
        )

    # Messages

    def flush(self, now: float) -> list[Command]:
        """One batch for each device that has changes, and whatever else is to be sent."""
        for node, device in self._unsent.items():
            self._batches += 1
            sent = device.take_batch(self._batches, now)
            for session in sent.sessions:
                self._waits[session][node] = sent.id
            self._commands.append(Batch(node, sent.id, sent.remove, sent.add))
        self._unsent = {}
        commands, self._commands = self._commands, []
        if commands:
            self._check_by(now + POLL_SECONDS)
        return commands

    def read(self, node: str, now: float, urgent: bool = False) -> None:
        device = self.by_node[node]
        device.reads.append(now)
        device.urgent_read |= urgent
        self._commands.append(Read(node))

    def heard(self, node: str, now: float, heartbeat: float = 0) -> None:
        """A switch that was silent is trusted again only when it has been read."""
        device = self.by_node[node]
        device.heard_at = now
        if heartbeat and heartbeat != device.heartbeat:
            device.heartbeat = heartbeat
            self._check_by(heartbeat_deadline(device))
        if device.silent and not device.reads and device.retry_at is None:
            self.read(node, now)

    def acknowledged(self, node: str, batch: int, now: float) -> set[str]:
        """Returns the sessions of the batch."""
        device = self.by_node[node]
        if not device.in_flight or device.in_flight[0].id != batch:
            return set()
        sent = device.in_flight.popleft()
        emptied_at = self.light.emptied_at(node, sent.remove, now)
        device.emptied_at = max(device.emptied_at, emptied_at)
        for session in sent.sessions:
            added = not sent.add.isdisjoint(self.tables_of(session).get(node, ()))
            self.light.acknowledged(session, node, added, emptied_at, now)
        if device.refusals:
            # A switch that removes willingly may yet refuse to add.
            device.refusals, device.refusing = 0 if sent.add else device.refusals, False
            self._update_lost(node)
        for session in sent.sessions:
            waits = self._waits[session]
            if waits[node] == batch:
                del waits[node]
                if not waits:
                    del self._waits[session]
                self._advance(session)
        return sent.sessions

    def refused(self, node: str, batch: int, now: float) -> set[str]:
        """Read the device again, after a pause if it keeps refusing. Returns the sessions of the batch."""
        device = self.by_node[node]
        if not device.in_flight or device.in_flight[0].id != batch:
            return set()
        sessions = device.in_flight[0].sessions
        self._abandon_batches(node, Connection.UNREAD)
        device.refusals += 1
        if device.refusals >= _REFUSALS_UNTIL_LOST:
            device.refusing = True
            device.retry_at = now + min(POLL_SECONDS * device.refusals, _LONGEST_RETRY_SECONDS)
            self._check_by(device.retry_at)
            self._update_lost(node)
        else:
            self.read(node, now)
        return sessions

    def disconnected(self, node: str, deposed_by: int | None, uncontrollable: str) -> set[str]:
        """Returns the sessions that wait for the device."""
        device = self.by_node[node]
        self._abandon_batches(node, Connection.CLOSED)
        device.reads.clear()
        device.heartbeat, device.silent, device.retry_at = 0, False, None
        device.uncontrollable = uncontrollable
        if deposed_by is not None:
            device.deposed_by = deposed_by or device.deposed_by or 0
        self._update_lost(node)
        return set(device.sessions)

    def _abandon_batches(self, node: str, connection: Connection) -> None:
        self.by_node[node].abandon_batches(connection)
        self._unsent.pop(node, None)

    def _update_lost(self, node: str) -> None:
        if self.by_node[node].lost == (node in self.lost):
            return
        self.lost ^= {node}
        waiting = [name for name, waits in self._waits.items() if node in waits]
        for session in dict.fromkeys((*waiting, *self._targets)):
            self._advance(session)

    def reconcile(self, node: str, table: Iterable[CrossConnect]) -> Drift | None:
        """Change only what differs from a device's table. Returns None if a later table will be the one to use."""
        device = self.by_node[node]
        if device.reads:
            device.reads.popleft()
        if device.reads or device.retry_at is not None:
            return None
        drift = device.reconcile(table, self.wanted(node), self._configuration.remove_strays)
        (self.with_strays.add if device.strays else self.with_strays.discard)(node)
        if device.remove or device.add or device.sessions:
            self._unsent[node] = device
        elif not device.in_flight:
            device.refusing = False
        # Sessions wait for whatever of theirs is missing, so that none is reported lit too early.
        for session, tables in self._tables.items() if device.add else ():
            if not device.add.isdisjoint(tables.get(node, ())):
                self._wait_for(session, node)
        self._update_lost(node)
        self._check_by(heartbeat_deadline(device))
        return drift

    def in_sync(self, node: str) -> bool:
        device = self.by_node[node]
        return device.connection is Connection.READY and not device.in_flight and node not in self._unsent

    def why_lost(self, node: str) -> str:
        """A clause that says why a lost switch cannot be counted on."""
        device = self.by_node[node]
        if device.deposed_by is not None:
            election = f" with election id {device.deposed_by}" if device.deposed_by else ""
            return f"switch {node} obeys a newer controller{election}, which has deposed this one"
        if device.uncontrollable:
            return f"switch {node} cannot be controlled: {device.uncontrollable}"
        refuses = device.refusing and not device.silent and device.connection is not Connection.CLOSED
        return f"switch {node} {'does not accept batches' if refuses else 'does not answer'}"

    # Time

    def start_audit(self, now: float) -> None:
        if self._configuration.audit_interval:
            self._audit_at = now + self._configuration.audit_interval / len(self.by_node)

    def _check_by(self, time: float | None) -> None:
        if time is not None and (self._check_at is None or time < self._check_at):
            self._check_at = time

    def deadline(self) -> float | None:
        times = self._check_at, self._audit_at, self.light.deadline()
        return min((at for at in times if at is not None), default=None)

    def end_waits_for_light(self, now: float) -> None:
        for session in self.light.expire(now):
            self._advance(session)

    def expire(self, now: float) -> tuple[Collection[str], Collection[str]]:
        """Audit the next device, and read refusing ones again. Returns the newly silent, and those given up."""
        if self._audit_at is not None and self._audit_at <= now:
            self.start_audit(now)
            self._audits += 1
            node = self._network.nodes[self._audits % len(self.by_node)].name
            if self.in_sync(node) and not self.by_node[node].reads:
                self.read(node, now)
        if self._check_at is None or self._check_at > now:
            return (), ()
        self._postponed = now - self._check_at > _LATE_SECONDS and not self._postponed
        if self._postponed:
            self._check_at = now + _LATE_SECONDS
            return (), ()
        self._check_at = None
        silent, given_up = [], []
        urgent = {node for session in self._urgent for node in self._waits.get(session, ())}
        for node, device in self.by_node.items():
            if device.retry_at is not None and device.retry_at <= now:
                device.retry_at = None
                self.read(node, now)
            if has_timed_out(device, self._configuration.device_timeout, now):
                # A switch with a heartbeat may connect again at once, and still apply nothing.
                if device.in_flight:
                    device.refusals, device.refusing = device.refusals + 1, True
                given_up.append(node)
                self._commands.append(Disconnect(node))
                continue
            if not device.silent and is_silent(device, device.urgent_read or node in urgent, now):
                device.silent = True
                silent += [node] * (node not in self.lost)
                self._update_lost(node)
            self._check_by(next_check(device, self._configuration.device_timeout, now))
            self._check_by(device.retry_at)
        return silent, given_up
