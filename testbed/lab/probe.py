"""Numbered packets from each source, and an account of what arrives. It knows nothing of routes."""

import select
import socket
import struct
import threading
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from lightgrove.controller.southbound.openflow import signal_address
from lightgrove.model import Request, Unavailable

from .switches import Lab
from .system import inside

_ETHERTYPE = 0x88B5  # for local experiments
# Addresses and type; then the session (which no switch rewrites), its number and its time.
_FRAME = struct.Struct("!6s6sH6sQd24x")
_SOURCE = bytes.fromhex("020000000001")
_SO_RCVBUFFORCE, _SO_TIMESTAMPNS, _TIMESPEC = 33, 35, struct.Struct("ll")
_HASTE_SECONDS, _SLOW_INTERVAL, _ROUND_SECONDS, _SILENT_ROUNDS = 0.2, 0.1, 0.5, 4

Place = tuple[str, str]  # of a receiver: (session, node)


class Arrivals(NamedTuple):
    """One receiver's packets over a while. `outage_ms` is its longest gap in which packets were lost."""

    received: int
    lost: int
    duplicates: int
    outage_ms: float
    longest_gap_ms: float
    dark: bool


class Tally(NamedTuple):
    """`misdelivered` counts packets at the wrong receiver, and `misconnections` each pair of them once."""

    receivers: dict[Place, Arrivals]
    misdelivered: int
    misconnections: int
    longest_delay_ms: float


@dataclass(slots=True)
class Log:
    """One receiver's numbers. Counting begins with its first packet. Times are in seconds."""

    heard_at: float
    newest: int | None = None
    received: int = 0
    duplicates: int = 0
    longest: float = 0
    missing: dict[int, float] = field(default_factory=dict)  # each with the length of its gap
    given_up: set[int] = field(default_factory=set)

    def record(self, number: int, at: float) -> None:
        if self.newest is None or number > self.newest:
            if self.newest is not None:
                self._gap(number, at)
            self.newest, self.heard_at = number, at
        elif self.missing.pop(number, None) is None and number not in self.given_up:
            self.duplicates += 1
            return
        self.received += 1

    def _gap(self, number: int, at: float) -> None:
        assert self.newest is not None
        gap = at - self.heard_at
        self.longest = max(self.longest, gap)
        if number > self.newest + 1:
            self.missing |= dict.fromkeys(range(self.newest + 1, number), gap)

    def has(self, number: int) -> bool:
        return self.newest is not None and self.newest >= number

    def take(self, first: int, last: int, now: float) -> Arrivals:
        """Close the account of the packets `first` to `last`. Without `last` or a later one, it is dark."""
        if dark := not self.has(last):
            self.newest = first - 1 if self.newest is None else self.newest
            self._gap(last + 1, now)
        outage = max(self.missing.values(), default=0)
        arrivals = Arrivals(
            self.received, len(self.missing), self.duplicates, 1000 * outage, 1000 * self.longest, dark
        )
        self.given_up, self.missing = set(self.missing), {}
        self.received, self.duplicates, self.longest = 0, 0, 0
        if dark:
            self.newest, self.heard_at = None, now
        return arrivals


class Probe:
    """A thread sends every `interval` seconds. The kernel stamps each arrival, so reading late does no harm."""

    def __init__(self, lab: Lab, requests: Iterable[Request], interval: float = 0.001) -> None:
        self._lab = lab
        self._interval = self._pause = interval
        self._sockets = inside(
            lab.namespace, lambda: {node: _open(lab.client(node)) for node in lab.network.node_number}
        )
        self._sources: list[tuple[socket.socket, bytes]] = []
        self._places: dict[tuple[bytes, str], Place] = {}
        for request in requests:
            address = bytes.fromhex(signal_address(request.id).replace(":", ""))
            self._sources.append((self._sockets[request.source], address))
            self._places |= {(address, node): (request.id, node) for node in request.destinations}
        self._logs = {place: Log(time.time()) for place in self._places.values()}
        self._strays: dict[tuple[str, bytes, bytes], int] = {}
        self._next = self._first = 0
        self._delay = 0.0
        self._lock, self._stop = threading.Lock(), False
        self._failure: OSError | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def places(self) -> Collection[Place]:
        return self._logs.keys()

    def _run(self) -> None:
        nodes = {one.fileno(): node for node, one in self._sockets.items()}
        due = time.monotonic()
        try:
            with select.epoll() as poller:
                for handle in nodes:
                    poller.register(handle, select.EPOLLIN)
                while not self._stop:
                    with self._lock:
                        for source, address in self._sources:
                            source.send(
                                _FRAME.pack(address, _SOURCE, _ETHERTYPE, address, self._next, time.time())
                            )
                        self._next += 1
                        for handle, _ in poller.poll(0):
                            self._receive(nodes[handle])
                    now = time.monotonic()
                    due = max(due + self._pause, now + self._interval / 10)
                    time.sleep(due - now)
        except OSError as error:
            self._failure = error

    def _receive(self, node: str) -> None:
        with suppress(BlockingIOError):
            while True:
                frame, stamps, _, _ = self._sockets[node].recvmsg(_FRAME.size, 64, socket.MSG_DONTWAIT)
                if len(frame) < _FRAME.size:
                    continue
                receiver, _, _, session, number, sent = _FRAME.unpack(frame)
                if receiver == session and (place := self._places.get((receiver, node))):
                    seconds, nanoseconds = _TIMESPEC.unpack(stamps[0][2])
                    at = seconds + nanoseconds / 1e9
                    self._logs[place].record(number, at)
                    self._delay = max(self._delay, at - sent)
                else:
                    stray = node, receiver, session
                    self._strays[stray] = self._strays.get(stray, 0) + 1

    def take(self, places: Collection[Place] | None = None) -> Tally:
        """What these receivers have seen since the last call, once a packet sent from now on has reached each.

        One that gets none in time is dark. The others' accounts begin anew with their next packet.
        """
        logs = {place: self._logs[place] for place in (self._logs if places is None else places)}
        now_on = self._next + 1
        self._await(logs.values(), now_on)
        with self._lock:
            now = time.time()
            receivers = {place: log.take(self._first, now_on, now) for place, log in logs.items()}
            self._logs = {place: logs.get(place) or Log(now) for place in self._logs}
            strays, self._strays, self._first = self._strays, {}, min(now_on + 1, self._next)
            delay, self._delay = self._delay, 0
        return Tally(receivers, sum(strays.values()), len(strays), 1000 * delay)

    def _await(self, logs: Collection[Log], number: int) -> None:
        """Full queues or a starved switch must not be taken for darkness."""
        behind, silent_rounds = self._behind(logs, number, _HASTE_SECONDS), 0
        self._pause = max(self._interval, _SLOW_INTERVAL)
        try:
            while behind and silent_rounds < _SILENT_ROUNDS:
                self._lab.wait_for_switches()
                waiting, before = behind, sum(log.received for log in behind)
                behind = self._behind(waiting, number, _ROUND_SECONDS)
                silent_rounds = silent_rounds + 1 if sum(log.received for log in waiting) == before else 0
        finally:
            self._pause = self._interval

    def _behind(self, logs: Collection[Log], number: int, seconds: float) -> Collection[Log]:
        """The time is counted in packets sent, so a busy machine gets longer."""
        give_up = self._next + 1 + seconds / self._pause
        while (logs := [log for log in logs if not log.has(number)]) and self._next < give_up:
            if not self._thread.is_alive():
                raise Unavailable(f"the lab takes no more packets: {self._failure}")
            time.sleep(0.005)
        return logs

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop = True
        self._thread.join()
        for one in self._sockets.values():
            one.close()


def _open(interface: str) -> socket.socket:
    one = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    one.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    with suppress(PermissionError):
        one.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 16 << 20)
    one.bind((interface, _ETHERTYPE))
    return one
