"""The controller's core wired to the emulator's plant, with messages and time under the test's control."""

import io
import pickle
import random
from collections import deque
from dataclasses import replace

from lightgrove.algorithms.method import QUICK
from lightgrove.controller.core import alarms, device_reports, lifecycle, switching, timers
from lightgrove.controller.core.configuration import Configuration
from lightgrove.controller.core.device_sync import Read
from lightgrove.controller.core.health import session_info
from lightgrove.controller.core.lifecycle import StalePlan
from lightgrove.controller.core.prepared import PreparedPlan, SwitchState
from lightgrove.controller.core.session import Controls, SessionInfo
from lightgrove.controller.core.state import Core
from lightgrove.controller.routing.jobs import Protect, RemoveReceivers, Route
from lightgrove.controller.routing.scheduler import base_plan, finish_task, links_of_lost_switches, next_task
from lightgrove.emulator.plant import Plant
from lightgrove.model import Blocked, Fibre, Hop, LightgroveError, Network, Node, Refused
from lightgrove.model.book import Use
from lightgrove.model.device import Batch, CrossConnect

_UNCHANGING = (
    Network,
    Node,
    Fibre,
    Hop,
    PreparedPlan,
    SwitchState,
    SessionInfo,
    Configuration,
    Use,
    CrossConnect,
)
_shared = []


def _recall(place):
    return _shared[place]


class _Cloner(pickle.Pickler):
    def reducer_override(self, value):
        if isinstance(value, _UNCHANGING):
            _shared.append(value)
            return _recall, (len(_shared) - 1,)
        return NotImplemented


class Harness:
    """Each node's messages keep their order; between nodes, the order is random."""

    def __init__(self, network, seed=0, **configuration):
        self.network = network
        self.configuration = Configuration(**{"wait_to_restore": 0, "audit_interval": 0, **configuration})
        self.rng = random.Random(seed)
        self.now = 1000.0
        self.plant = Plant(network)
        self.away, self.refusing = set(), set()
        self.disk, self.drained = {}, set()
        self.events, self.batches = [], 0
        self.restart()
        self.settle()

    def clones(self):
        """A function that makes copies of this harness, good until `clones` is called again."""
        _shared.clear()
        kept = self.rng, self.events, self.task
        self.rng, self.events, self.task = None, [], None
        _Cloner(buffer := io.BytesIO()).dump(self)
        self.rng, self.events, self.task = kept

        def clone():
            harness = pickle.loads(buffer.getvalue())
            harness.rng = self.rng
            return harness

        return clone

    def restart(self):
        """As after kill -9: what was under way is lost, and only the disk remains."""
        self.core = Core(self.network, self.configuration)
        self.task = None
        self.down = {name: deque() for name in self.network.node_number}
        self.up = {name: deque() for name in self.network.node_number}
        self.failures = {}
        for link in sorted(self.drained):
            alarms.drain(self.core, link, True)
        for prepared, controls in self.disk.values():
            lifecycle.add_stored(self.core, prepared, controls)
        for node in self.network.node_number:
            if node not in self.away:
                self.connect(node)

    # Devices

    def connect(self, node):
        self.away.discard(node)
        self.down[node].append(Read(node))

    def disconnect(self, node):
        self.away.add(node)
        self.down[node].clear()
        self.up[node].clear()
        device_reports.on_lost(self.core, node, "test")

    def reboot(self, node):
        self.disconnect(node)
        self.plant.wipe(node)

    def cut(self, cut, tail=""):
        self._alarm(self.plant.cut(cut, tail), True)

    def repair(self, cut, tail=""):
        self._alarm(self.plant.repair(cut, tail), False)

    def _alarm(self, fibres, lost):
        for fibre in fibres:
            if fibre.head not in self.away:
                self.up[fibre.head].append((alarms.on_alarm, fibre.link, lost))

    def _device(self, node, command):
        if isinstance(command, Read):
            return device_reports.on_table, self.plant.table(node), self.plant.dark_links(node)
        assert isinstance(command, Batch), "no device is slow enough here to be given up on"
        self.batches += 1
        if node in self.refusing:
            self.refusing.remove(node)
            self.refused_last = node
            return device_reports.on_ack, command.id, "told to refuse"
        try:
            self.plant.apply(node, command.remove, command.add)
        except Refused as refusal:
            # Only batches that were sent behind a refused one, or to a switch that forgot, may fail.
            assert node == getattr(self, "refused_last", None) or self.tolerant, refusal
            return device_reports.on_ack, command.id, str(refusal)
        return device_reports.on_ack, command.id, ""

    tolerant = False

    # Time

    def flush(self):
        for command in switching.flush(self.core, self.now):
            self.down[command.node].append(command)
        self.failures |= {name: error for name, error in self.core.finished if error}
        self.events += self.core.events
        del self.events[:-1000]
        self.core.finished, self.core.events = [], []

    def deliver(self):
        """Pass on one message, if there is one."""
        self.flush()
        ready = [(node, way) for way in (self.down, self.up) for node, queue in way.items() if queue]
        if not ready:
            return False
        node, way = self.rng.choice(ready)
        if way is self.down:
            self.up[node].append(self._device(node, way[node].popleft()))
        else:
            handler, *arguments = way[node].popleft()
            handler(self.core, node, *arguments, self.now)
            self.flush()
        return True

    def work(self):
        """Take one step of a worker: compute a result, or hand it in, by when it may be out of date."""
        if self.task is not None:
            finish_task(self.core, *self.task)
            self.task = None
            return True
        if not self.core.ready or (task := next_task(self.core)) is None:
            return False
        try:
            self.task = task, task.job.run(self.core.book)
        except Blocked as blocked:
            self.task = task, blocked
        return True

    def tick(self):
        """Let the core do what is due within a moment."""
        deadline = timers.deadline(self.core)
        if deadline is None or (deadline > self.now + 0.2 and self.core.ready):
            return False
        self.now = max(self.now, deadline)
        timers.tick(self.core, self.now)
        return True

    def settle(self, workers=True):
        for _ in range(200_000):
            if not (self.deliver() or (workers and (self.tick() or self.work()))):
                return
        raise AssertionError("the controller does not come to rest")

    def wait(self, seconds):
        until = self.now + seconds
        self.settle()
        while (deadline := timers.deadline(self.core)) is not None and deadline <= until:
            self.now = max(self.now, deadline)
            self.settle()
        self.now = max(self.now, until)

    # Requests, in the order in which the API makes them

    def _acknowledged(self, session):
        self.failures.pop(session.id, None)
        while self.core.devices.busy(session.id) and session.id not in self.failures and self.deliver():
            pass
        return not self.core.devices.busy(session.id)

    def _save(self, session):
        self.disk[session.id] = session.nominal, session.controls

    def add(self, request, algorithm="grove", options=QUICK):
        avoid = self.core.links.out_of_service | links_of_lost_switches(self.core)
        prepared, _ = Route(request, algorithm, options, avoid).run(self.core.book)
        return self.install(prepared)

    def install(self, prepared):
        session = lifecycle.add(self.core, prepared, Controls())
        if not self._acknowledged(session):
            lifecycle.remove(self.core, session)
            raise LightgroveError("rolled back")
        self._save(session)
        lifecycle.confirm(self.core, session)
        return session

    def remove(self, name):
        del self.disk[name]
        lifecycle.remove(self.core, self.core.session(name))

    def control(self, name, **changes):
        session = self.core.session(name)
        lifecycle.set_controls(self.core, session, replace(session.controls, **changes))
        self._save(session)

    def join(self, name, node):
        core, session = self.core, self.core.session(name)
        lifecycle.check_can_join(core, session)
        request = replace(session.request, destinations=(*session.request.destinations, node))
        prepared = Protect(
            request, base_plan(session), core.links.out_of_service, links_of_lost_switches(core)
        ).run(core.book)
        try:
            lifecycle.replan(core, session, prepared, joining=True)
        except StalePlan as error:
            raise AssertionError("the book has not changed since the plan was made") from error
        if not self._acknowledged(session):
            lifecycle.roll_back(core, session)
            raise LightgroveError("rolled back")
        self._save(session)
        lifecycle.confirm(core, session)

    def leave(self, name, node):
        session = self.core.session(name)
        rest = tuple(other for other in session.request.destinations if other != node)
        prepared = RemoveReceivers(replace(session.request, destinations=rest), session.nominal.plan).run(
            self.core.book
        )
        lifecycle.replan(self.core, session, prepared, joining=False)
        self._save(session)
        lifecycle.confirm(self.core, session)

    def drain(self, link, drained=True):
        (self.drained.add if drained else self.drained.discard)(link)
        alarms.drain(self.core, link, drained)

    # Views

    def info(self, name):
        return session_info(self.core, self.core.session(name), full=True)

    def lit(self, name=None):
        """The receivers that see their own signal: nodes of one session, or all (session, node)."""
        readings = [reading for reading in self.plant.readings(name or "") if reading.lit]
        return {reading.node if name else (reading.expects, reading.node) for reading in readings}

    def losses(self):
        return {(reading.expects, reading.node): reading.losses for reading in self.plant.readings()}
