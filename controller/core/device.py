"""What the controller knows of one switch: what it holds for sure, and what has yet to be confirmed."""

from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from lightgrove.model import Kind
from lightgrove.model.device import CrossConnect, TwoFeeds, idle_receiver

from .make_before_break import conflicts


class Connection(Enum):
    CLOSED = auto()
    UNREAD = auto()  # open, but the switch refused a batch and must be read
    READY = auto()


class SentBatch(NamedTuple):
    id: int
    sessions: set[str]
    sent_at: float
    remove: set[CrossConnect]
    add: set[CrossConnect]


class Drift(NamedTuple):
    """How a switch differed from what it should hold. `leftovers` are our own, and are being removed."""

    leftovers: Collection[CrossConnect]
    missing: Collection[CrossConnect]


@dataclass(slots=True)
class Device:
    kind: Kind
    slack: float = 0  # seconds that its switching and the fibres may add to an answer
    guard_slots: int = 0
    connection: Connection = Connection.CLOSED
    two_feeds: TwoFeeds = TwoFeeds.SELECTED  # until its first table, so that no stored feed is given up
    remove: set[CrossConnect] = field(default_factory=set)
    add: set[CrossConnect] = field(default_factory=set)
    sessions: set[str] = field(default_factory=set)  # whose changes are not yet sent
    in_flight: deque[SentBatch] = field(default_factory=deque)
    reads: deque[float] = field(default_factory=deque)  # when each unanswered read was sent

    # Changes that are in no batch, until the next table shows how they stand.
    leftovers: set[CrossConnect] = field(default_factory=set)  # our own, unwanted, and perhaps there
    in_doubt: set[CrossConnect] = field(default_factory=set)  # wanted, and perhaps not there

    strays: frozenset[CrossConnect] = frozenset()  # not ours to remove
    withheld: set[CrossConnect] = field(default_factory=set)  # wanted, but a stray is in the way
    emptied_at: float = 0  # when the light of all that it has removed is out of its fibres

    heard_at: float = 0
    heartbeat: float = 0  # the interval that it has promised, if any
    silent: bool = False  # until it has been read again
    urgent_read: bool = False
    refusals: int = 0
    refusing: bool = False
    retry_at: float | None = None
    deposed_by: int | None = None
    uncontrollable: str = ""  # why, if it answers

    @property
    def lost(self) -> bool:
        return self.connection is Connection.CLOSED or self.silent or self.refusing

    @property
    def asked_at(self) -> float | None:
        """When its oldest unanswered message was sent."""
        return min((*self.reads, *(sent.sent_at for sent in self.in_flight)), default=None)

    @property
    def removals(self) -> set[CrossConnect]:
        """Those that are queued or sent, and not yet acknowledged."""
        return self.remove.union(*(sent.remove for sent in self.in_flight))

    def change(self, remove: Iterable[CrossConnect], add: Iterable[CrossConnect]) -> None:
        if self.connection is not Connection.READY:
            self.leftovers.update(remove)
            self.in_doubt.update(add)
            return
        for connect in remove:
            if connect in self.add:
                self.add.remove(connect)
            elif self.withheld and connect in self.withheld:
                self.withheld.remove(connect)
            else:
                self.remove.add(connect)
        for connect in add:
            if connect in self.remove:  # breaking it and making it again would cost the switching time
                self.remove.remove(connect)
            else:
                (self.withheld if self.strays and self.obstructs(connect) else self.add).add(connect)

    def take_batch(self, number: int, now: float) -> SentBatch:
        self.in_flight.append(sent := SentBatch(number, self.sessions, now, self.remove, self.add))
        self.remove, self.add, self.sessions = set(), set(), set()
        return sent

    def abandon_batches(self, connection: Connection) -> None:
        """Any of them may or may not have been applied."""
        self.connection = connection
        self.take_batch(0, 0)
        for sent in self.in_flight:
            self.sessions |= sent.sessions
            self.leftovers |= sent.remove
            self.in_doubt |= sent.add
        self.in_flight.clear()

    def obstructs(self, connect: CrossConnect) -> bool:
        """Whether a stray cross-connect leaves no room for this one."""
        return bool(conflicts(self.kind, self.strays, connect, self.guard_slots))

    def is_unconfirmed(self, connect: CrossConnect) -> bool:
        """For a cross-connect that is wanted."""
        unsent = connect in self.add or connect in self.in_doubt or connect in self.withheld
        return unsent or any(connect in sent.add for sent in self.in_flight)

    def may_still_hold(self, connects: set[CrossConnect]) -> bool:
        """For cross-connects of ours that are not wanted. An idle receiver stands for a selector too."""
        held = self.leftovers | self.removals
        return not connects.isdisjoint(one if one.in_port else idle_receiver(one.out_port) for one in held)

    def reconcile(self, table: Iterable[CrossConnect], wanted: set[CrossConnect], all_ours: bool) -> Drift:
        """Replace the unsent changes by those that take this table to `wanted`, leaving strays alone."""
        present, ours = set(table), self.leftovers | self.remove
        # These were sent after the read. If one does not apply, it is refused and the switch read again.
        for sent in self.in_flight:
            present = present - sent.remove | sent.add
        unwanted = present - wanted
        # A switch that loses a cross-connect leaves its receiver on.
        our_ports = {connect.out_port for connect in wanted | ours} if unwanted else set()
        remove = {
            connect
            for connect in unwanted
            if all_ours or connect in ours or (not connect.in_port and connect.out_port in our_ports)
        }
        self.strays = frozenset(unwanted - remove)
        withheld = {connect for connect in wanted - present if self.strays and self.obstructs(connect)}
        add = wanted - present - withheld
        drift = Drift(remove - self.remove, add - self.add)
        self.connection, self.remove, self.add, self.withheld = Connection.READY, remove, add, withheld
        self.leftovers, self.in_doubt = set(), set()
        self.silent = self.urgent_read = False
        self.deposed_by, self.uncontrollable = None, ""
        return drift
