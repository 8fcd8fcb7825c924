"""The controller's core wired to the emulator's plant, with messages and time under the test's control."""

import io
import pickle
import random
from collections import deque
from dataclasses import replace

from lightgrove.algorithms.method import QUICK
from lightgrove.controller.core.configuration import Configuration
from lightgrove.controller.core.device_sync import Read
from lightgrove.controller.core.machine import Core, Stale
from lightgrove.controller.core.prepared import Prepared, Setting
from lightgrove.controller.core.session import Controls, SessionInfo
from lightgrove.controller.routing.jobs import Protect, Route, Shrink
from lightgrove.controller.routing.scheduler import Mender, base_plan, closed_links
from lightgrove.emulator.plant import Plant
from lightgrove.model import Blocked, Fibre, Hop, LightgroveError, Network, Node, Refused
from lightgrove.model.book import Use
from lightgrove.model.device import Batch, CrossConnect

_UNCHANGING = (Network, Node, Fibre, Hop, Prepared, Setting, SessionInfo, Configuration, Use, CrossConnect)
_shared = []


def _recall(place):
    return _shared[place]


class _Cloner(pickle.Pickler):
    def reducer_override(self, value):
        if isinstance(value, _UNCHANGING):
            _shared.append(value)
            return _recall, (len(_shared) - 1,)
        return NotImplemented


class World:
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
        """A function that makes copies of this world, good until `clones` is called again."""
        _shared.clear()
        kept = self.rng, self.events, self.task
        self.rng, self.events, self.task = None, [], None
        _Cloner(buffer := io.BytesIO()).dump(self)
        self.rng, self.events, self.task = kept

        def clone():
            world = pickle.loads(buffer.getvalue())
            world.rng = self.rng
            return world

        return clone

    def restart(self):
        """As after kill -9: what was under way is lost, and only the disk remains."""
        self.core = Core(self.network, self.configuration)
        self.mender, self.task = Mender(self.core), None
        self.down = {name: deque() for name in self.network.node_number}
        self.up = {name: deque() for name in self.network.node_number}
        self.failures = {}
        for link in sorted(self.drained):
            self.core.drain(link, True)
        for prepared, controls in self.disk.values():
            self.core.restore(prepared, controls)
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
        self.core.on_lost(node, "test")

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
                self.up[fibre.head].append(("on_alarm", fibre.link, lost))

    def _device(self, node, command):
        if isinstance(command, Read):
            return "on_table", self.plant.table(node), self.plant.dark_links(node)
        assert isinstance(command, Batch), "no device is slow enough here to be given up on"
        self.batches += 1
        if node in self.refusing:
            self.refusing.remove(node)
            self.doubted = node
            return "on_ack", command.id, "told to refuse"
        try:
            self.plant.apply(node, command.remove, command.add)
        except Refused as refusal:
            # Only batches that were sent behind a refused one, or to a switch that forgot, may fail.
            assert node == getattr(self, "doubted", None) or self.tolerant, refusal
            return "on_ack", command.id, str(refusal)
        return "on_ack", command.id, ""

    tolerant = False

    # Time

    def pump(self):
        for command in self.core.flush(self.now):
            self.down[command.node].append(command)
        self.failures |= {name: error for name, error in self.core.finished if error}
        self.events += self.core.events
        del self.events[:-1000]
        self.core.finished, self.core.events = [], []

    def deliver(self):
        """Pass on one message, if there is one."""
        self.pump()
        ready = [(node, way) for way in (self.down, self.up) for node, queue in way.items() if queue]
        if not ready:
            return False
        node, way = self.rng.choice(ready)
        if way is self.down:
            self.up[node].append(self._device(node, way[node].popleft()))
        else:
            method, *arguments = way[node].popleft()
            getattr(self.core, method)(node, *arguments, self.now)
            self.pump()
        return True

    def mend(self):
        """Take one step of a worker: compute a result, or hand it in, by when it may be out of date."""
        if self.task is not None:
            self.mender.finish(*self.task)
            self.task = None
            return True
        if not self.core.ready or (task := self.mender.next_task()) is None:
            return False
        try:
            self.task = task, task.job.run(self.core.book)
        except Blocked as blocked:
            self.task = task, blocked
        return True

    def tick(self):
        """Let the core do what is due within a moment."""
        deadline = self.core.deadline()
        if deadline is None or (deadline > self.now + 0.2 and self.core.ready):
            return False
        self.now = max(self.now, deadline)
        self.core.tick(self.now)
        return True

    def settle(self, workers=True):
        for _ in range(200_000):
            if not (self.deliver() or (workers and (self.tick() or self.mend()))):
                return
        raise AssertionError("the controller does not come to rest")

    def wait(self, seconds):
        until = self.now + seconds
        self.settle()
        while (deadline := self.core.deadline()) is not None and deadline <= until:
            self.now = max(self.now, deadline)
            self.settle()
        self.now = max(self.now, until)

    # Requests, in the order in which the service makes them

    def _wired(self, session):
        self.failures.pop(session.id, None)
        while self.core.fabric.busy(session.id) and session.id not in self.failures and self.deliver():
            pass
        return not self.core.fabric.busy(session.id)

    def _save(self, session):
        self.disk[session.id] = session.home, session.controls

    def add(self, request, algorithm="grove", options=QUICK):
        avoid = self.core.links.out | closed_links(self.core)
        prepared, _ = Route(request, algorithm, options, avoid).run(self.core.book)
        return self.install(prepared)

    def install(self, prepared):
        session = self.core.add(prepared, Controls())
        if not self._wired(session):
            self.core.remove(session)
            raise LightgroveError("rolled back")
        self._save(session)
        self.core.confirm(session)
        return session

    def remove(self, name):
        del self.disk[name]
        self.core.remove(self.core.session(name))

    def control(self, name, **changes):
        session = self.core.session(name)
        self.core.control(session, replace(session.controls, **changes))
        self._save(session)

    def join(self, name, node):
        core, session = self.core, self.core.session(name)
        core.check_can_grow(session)
        request = replace(session.request, destinations=(*session.request.destinations, node))
        prepared = Protect(request, base_plan(session), core.links.out, closed_links(core)).run(core.book)
        try:
            core.replan(session, prepared, grows=True)
        except Stale as error:
            raise AssertionError("the book has not changed since the plan was made") from error
        if not self._wired(session):
            core.roll_back(session)
            raise LightgroveError("rolled back")
        self._save(session)
        core.confirm(session)

    def leave(self, name, node):
        session = self.core.session(name)
        rest = tuple(other for other in session.request.destinations if other != node)
        prepared = Shrink(replace(session.request, destinations=rest), session.home.plan).run(self.core.book)
        self.core.replan(session, prepared, grows=False)
        self._save(session)
        self.core.confirm(session)

    def drain(self, link, drained=True):
        (self.drained.add if drained else self.drained.discard)(link)
        self.core.drain(link, drained)

    # Views

    def info(self, name):
        return self.core.info(self.core.session(name), full=True)

    def lit(self, name=None):
        """The receivers that see their own signal: nodes of one session, or all (session, node)."""
        readings = [reading for reading in self.plant.readings(name or "") if reading.lit]
        return {reading.node if name else (reading.expects, reading.node) for reading in readings}

    def losses(self):
        return {(reading.expects, reading.node): reading.losses for reading in self.plant.readings()}
