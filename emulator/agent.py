"""The control agent of one switch: who may write, and the faults that it can be told to have. No sockets."""

from collections import deque
from collections.abc import Callable, Collection
from functools import partial

from grpc import StatusCode

from lightgrove.model import Fibre, Refused
from lightgrove.model.device import Selection
from lightgrove.model.timing import nanoseconds
from lightgrove.proto.convert import cross_connect_messages, cross_connects_from, selection_messages
from lightgrove.proto.v1.device_pb2 import (
    Ack,
    Alarm,
    Batch,
    ControlRequest,
    ControlResponse,
    Heartbeat,
    Hello,
    Read,
    ReceiverAlarm,
    Table,
)

from .connection import Connection, Ending, Message, Peer
from .plant import Plant
from .timeline import NS_PER_SECOND, Action, Timeline

_HEARTBEAT_SECONDS = 1
# A receiver's loss of signal is reported only if it lasts, so that a switchover sets off no storm of alarms.
_SOAK_NS = nanoseconds(80)


class AckDelay:
    """Holds answers back until the batches that follow a LOS alarm have stopped arriving.

    Real switches work side by side. Ours share a thread, where one's answer would delay another's batch.
    """

    _IDLE_NS, _LONGEST_NS = nanoseconds(2), nanoseconds(80)

    def __init__(self, timeline: Timeline) -> None:
        self.holding = False
        self._timeline, self._waiting = timeline, dict[Action, None]()
        self._batches = self._until = 0

    def alarm(self) -> None:
        self._until = self._timeline.now + self._LONGEST_NS

    def batch(self) -> None:
        self._batches += 1
        if not self.holding and self._timeline.now < self._until:
            self.holding = True
            self._watch(0)

    def when_released(self, action: Action) -> None:
        self._waiting[action] = None

    def _watch(self, batches: int) -> None:
        if batches != self._batches and self._timeline.now <= self._until:
            self._timeline.at(self._timeline.now + self._IDLE_NS, partial(self._watch, self._batches))
            return
        self.holding, waiting, self._waiting = False, self._waiting, {}
        for action in waiting:
            action()


class Agent:
    def __init__(self, plant: Plant, node: str, ack_delay: AckDelay) -> None:
        self.refusals = self.election_id = 0
        self._plant, self._timeline, self._node, self._ack_delay = plant, plant.timeline, node, ack_delay
        self._disconnected_until = self._stalled_until = 0
        self._connection: Connection | None = None
        self._introduced: Connection | None = None  # the latest that has had its first table
        self._answers = deque[tuple[int, Callable[[], Message]]]()  # each with the time that it is due
        self._soaking = False
        self._reported_lit: set[str] = set()
        self._reported_selections: dict[str, Selection] = {}

    def connect(
        self,
        hello: Hello,
        deliver: Callable[[Message], None],
        unread: Callable[[], int] = int,
    ) -> Connection:
        """Begin a control stream. `deliver` gets each message when it reaches the controller, and last an Ending."""
        self._timeline.advance()
        connection = Connection(self._plant, hello, Peer(deliver, unread), self._serve)
        if hello.election_id < self.election_id:
            connection.end(StatusCode.PERMISSION_DENIED, "a newer controller has taken over")
            return connection
        self._end(StatusCode.ABORTED, "another connection has taken over")
        self.election_id, self._connection = hello.election_id, connection
        self._answers.clear()
        connection.receive(ControlRequest(read=Read()))
        if hello.heartbeats:
            # Each switch has its own phase, so that they do not all speak at once.
            network, paths = self._plant.network, self._plant.control_paths
            phase = (
                _HEARTBEAT_SECONDS
                * NS_PER_SECOND
                * (network.node_number[self._node] + 1)
                // len(network.nodes)
            )
            self._timeline.at(
                self._timeline.now + paths.down[self._node] + phase, partial(self._beat, connection)
            )
        return connection

    def _beat(self, connection: Connection) -> None:
        if connection.open:
            self._timeline.at(
                self._timeline.now + _HEARTBEAT_SECONDS * NS_PER_SECOND, partial(self._beat, connection)
            )
            if not connection.stalled:
                self._send(ControlResponse(heartbeat=Heartbeat()))

    def _serve(self, request: ControlRequest | None) -> None:
        kind = None if request is None else request.WhichOneof("request")
        if request is None:
            self._answer(0, partial(Ending, StatusCode.OK, ""))
        elif kind == "batch":
            error = self._apply(request.batch)
            switching = 0 if error or not request.batch.add else self._plant.switching_ns
            self._answer(switching, partial(self._ack, request.batch.id, error))
        elif kind == "read":
            self._answer(0, partial(self._answer_to_read, self.table()))
        else:
            self._answer(
                0, partial(Ending, StatusCode.INVALID_ARGUMENT, "only batches and reads may follow the hello")
            )

    def _apply(self, batch: Batch) -> str:
        self._ack_delay.batch()
        if self.refusals:
            self.refusals -= 1
            return f"{self._node} was told to refuse this batch"
        try:
            self._plant.apply(self._node, cross_connects_from(batch.remove), cross_connects_from(batch.add))
        except Refused as refusal:
            return str(refusal)
        return ""

    def _answer(self, delay: int, make: Callable[[], Message]) -> None:
        """In the order of the requests, and just after the instant in which the receivers may change."""
        due = self._timeline.now + delay + 1
        self._answers.append((due, make))
        self._timeline.at(due, self._send_answers)

    def _send_answers(self) -> None:
        if self._ack_delay.holding:
            self._ack_delay.when_released(self._send_answers)
            return
        while self._answers and self._answers[0][0] <= self._timeline.now:
            self._send(self._answers.popleft()[1]())

    def _ack(self, batch: int, error: str) -> ControlResponse:
        switched_off = self._reported_lit - self._plant.receiver_ports(self._node)
        return ControlResponse(
            ack=Ack(id=batch, error=error, receivers=self._news(self._newly_lit(), switched_off))
        )

    def table(self) -> Table:
        return Table(
            cross_connects=cross_connect_messages(self._plant.table(self._node)),
            dark_links=self._plant.dark_links(self._node),
            heartbeat_seconds=_HEARTBEAT_SECONDS,
            receiver_alarms=True,
            lit_receivers=sorted(self._plant.lit_receivers(self._node)),
            selections=selection_messages(self._plant.selections(self._node).values()),
        )

    def _answer_to_read(self, asked: Table) -> ControlResponse:
        """The cross-connects are as the read found them. The alarms are as of now, like all that was sent before."""
        assert self._connection is not None
        asked.dark_links[:] = self._plant.dark_links(self._node)
        asked.lit_receivers[:] = sorted(self._plant.lit_receivers(self._node))
        self._reported_selections = dict(self._plant.selections(self._node))
        del asked.selections[:]
        asked.selections.extend(selection_messages(self._reported_selections.values()))
        if not self._connection.hello.heartbeats:
            asked.ClearField("heartbeat_seconds")
        if not self._connection.hello.receiver_alarms:
            asked.ClearField("receiver_alarms")
            asked.ClearField("lit_receivers")
            asked.ClearField("selections")
        self._reported_lit, self._introduced = set(asked.lit_receivers), self._connection
        return ControlResponse(table=asked)

    def _send(self, message: Message) -> None:
        if self._connection is not None and self._connection is self._introduced:
            self._connection.send(message)

    def _end(self, code: StatusCode, why: str) -> None:
        if self._connection is not None:
            self._connection.end(code, why)

    # Alarms

    def alarm(self, link: str, lost: bool) -> None:
        self._ack_delay.alarm()
        self._send(ControlResponse(alarm=Alarm(link=link, lost=lost)))

    def receivers_changed(self) -> None:
        """Selectors and receivers that gain their signal are reported at once, and losses after the soak time."""
        if self._connection is None or not self._connection.hello.receiver_alarms:
            return
        if not self._soaking:
            self._soaking = True
            self._timeline.at(self._timeline.now + _SOAK_NS, self._soaked)
        # An answer that is still to come will tell.
        if not self._answers and (news := self._news(lit=self._newly_lit())):
            self._send(ControlResponse(receivers=news))

    def _soaked(self) -> None:
        self._soaking = False
        if news := self._news(dark=self._reported_lit - self._plant.lit_receivers(self._node)):
            self._send(ControlResponse(receivers=news))

    def _newly_lit(self) -> set[str]:
        if self._plant.receiver_ports(self._node) <= self._reported_lit:
            return set()
        return self._plant.lit_receivers(self._node) - self._reported_lit

    def _news(self, lit: Collection[str] = (), dark: Collection[str] = ()) -> ReceiverAlarm | None:
        """The alarm for these changes and those of the selectors, which count as reported from now on."""
        if not (self._connection and self._connection.hello.receiver_alarms):
            return None
        before, now = self._reported_selections, self._plant.selections(self._node)
        if not (lit or dark or before != now):
            return None
        changed = [one for port, one in now.items() if one != before.get(port)]
        changed += [Selection(port) for port in before if port not in now]
        self._reported_lit = self._reported_lit.difference(dark).union(lit)
        self._reported_selections = dict(now)
        return ReceiverAlarm(lit=lit, dark=dark, selections=selection_messages(changed))

    # Faults

    @property
    def stalled(self) -> bool:
        self._timeline.advance()
        return self._timeline.now < self._stalled_until

    @property
    def disconnected(self) -> bool:
        self._timeline.advance()
        return self._timeline.now < self._disconnected_until

    def _in(self, seconds: float) -> int:
        self._timeline.advance()
        return self._timeline.now + round(seconds * NS_PER_SECOND)

    def stall(self, seconds: float) -> None:
        self._stalled_until = self._in(seconds)
        if self._connection is not None:
            self._connection.stalled = True
        self._timeline.at(self._stalled_until, self._wake)

    def _wake(self) -> None:
        if self._connection is not None and not self.stalled:
            self._connection.resume()

    def disconnect(self, seconds: float) -> None:
        self._disconnected_until = self._in(seconds)
        self._end(StatusCode.UNAVAILABLE, f"{self._node} dropped the connection")

    def reboot(self, seconds: float) -> None:
        """The election id is kept, as in non-volatile memory, so a reboot lets no stale controller in."""
        self.disconnect(seconds)
        self._plant.wipe(self._node)


class Agents(dict[str, Agent]):
    """An agent for each switch, which hears its alarms."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._ack_delay, self._removed = plant, AckDelay(plant.timeline), dict[str, Agent]()
        plant.on_alarm, plant.on_receivers = self._alarm, self._receivers_changed
        self.follow_plant()

    def follow_plant(self) -> None:
        """A switch that comes back remembers its election id."""
        plant = self._plant
        for node in self.keys() - plant.network.node_number.keys():
            self._removed[node] = self.pop(node)
            self._removed[node].disconnect(0)
        for node in (node for node in plant.network.node_number if node not in self):
            known = node in self._removed
            self[node] = self._removed.pop(node) if known else Agent(plant, node, self._ack_delay)

    def _alarm(self, fibre: Fibre, lost: bool) -> None:
        if agent := self.get(fibre.head):
            agent.alarm(fibre.link, lost)

    def _receivers_changed(self, nodes: set[str]) -> None:
        for node in sorted(nodes & self.keys()):
            self[node].receivers_changed()
