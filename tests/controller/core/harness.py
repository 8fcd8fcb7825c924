"""The controller's core wired to the emulator's plant, with messages and time under the test's control."""

import io
import pickle
import random
from collections import deque
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from lightgrove.algorithms.method import QUICK
from lightgrove.controller.core import alarms, device_reports, lifecycle, switching, timers
from lightgrove.controller.core.configuration import Configuration
from lightgrove.controller.core.device_sync import Disconnect, Read
from lightgrove.controller.core.evidence import unexpectedly_dark
from lightgrove.controller.core.fitting import StoredSession
from lightgrove.controller.core.health import session_info
from lightgrove.controller.core.journal import Journal
from lightgrove.controller.core.lifecycle import StalePlan
from lightgrove.controller.core.prepared import PreparedPlan, SwitchState
from lightgrove.controller.core.reload import Stage, loaded, reloaded
from lightgrove.controller.core.rerouting import predict_reroute, renew
from lightgrove.controller.core.session import Controls, SessionInfo
from lightgrove.controller.routing.jobs import Protect, RemoveReceivers, Route
from lightgrove.controller.routing.refit_job import Refit
from lightgrove.controller.routing.scheduler import (
    base_plan,
    finish_task,
    for_journal,
    links_of_lost_switches,
    next_task,
)
from lightgrove.emulator.plant import Plant
from lightgrove.emulator.timeline import Timeline
from lightgrove.model import Blocked, Fibre, Hop, LightgroveError, Network, Node, Refused
from lightgrove.model.book import Use
from lightgrove.model.device import CrossConnect, Selection
from lightgrove.model.network_change import allowing_both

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


class Crash(Exception):
    """The controller has been killed, and must be restarted."""


class Harness:
    """Each node's messages keep their order; between nodes, the order is random.

    Light takes its time and messages take none, which is the worst case for light that is still in flight.
    Without `monitored`, the switches send neither heartbeats nor their receivers' alarms.
    """

    def __init__(self, network, seed=0, monitored=True, **configuration):
        self.topology, self.monitored = network, monitored
        self.configuration = Configuration(**{"wait_to_restore": 0, "audit_interval": 0, **configuration})
        self.rng = random.Random(seed)
        self.now = 1000.0
        self.plant = Plant(network, Timeline(self._nanoseconds))
        self.plant.on_alarm = self._alarm
        self.away, self.refusing, self.stalled = set(), set(), set()
        self.disk, self.drained, self.journal = {}, set(), {}
        self.reported = {}  # the lit receivers, for each switch that has a control connection
        self.selections = {}  # as each switch last reported them
        self.events, self.batches = [], 0
        self.restart()
        self.settle()

    def _nanoseconds(self):
        return round(self.now * 1e9)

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
        self.reported, self.now = {}, self.now + 0.1
        self.plant.timeline.advance()
        self._load(loaded(self._stored(), self.configuration, Journal(self.journal)))

    def _stored(self):
        return Stage(self.topology, list(self.disk.values()), self.drained)

    def _load(self, core):
        self.core, self.network, self.task, self.failures = core, core.network, None, {}
        nodes = self.network.node_number
        self.away.intersection_update(nodes)
        self.stalled.intersection_update(nodes)
        self.refusing.intersection_update(nodes)
        self.reported = {}
        self.down, self.up = ({name: deque() for name in nodes} for _ in range(2))
        for node in nodes:
            if node not in self.away:
                self.connect(node)

    # Devices

    def connect(self, node):
        self.away.discard(node)
        self.down[node].append(Read(node))

    def _close(self, node):
        self.down[node].clear()
        self.up[node].clear()
        self.reported.pop(node, None)

    def disconnect(self, node):
        self.away.add(node)
        self._close(node)
        device_reports.on_lost(self.core, node, "test")

    def reboot(self, node):
        self.disconnect(node)
        self.plant.wipe(node)

    def cut(self, cut, tail=""):
        self.plant.cut(cut, tail)

    def repair(self, cut, tail=""):
        self.plant.repair(cut, tail)

    def _alarm(self, fibre, lost):
        if fibre.head in self.reported:
            self.up[fibre.head].append((alarms.on_alarm, fibre.link, lost))

    def _report_receivers(self, nodes):
        for node in nodes if self.monitored else ():
            before, lit = self.reported.get(node), self.plant.lit_receivers(node)
            if before is not None:
                self._report_selections(node)
            if before is not None and before != lit:
                self.reported[node] = lit
                self.up[node].append((device_reports.on_receivers, lit - before, before - lit))

    def _report_selections(self, node):
        before, self.selections[node] = self.selections.get(node, {}), dict(self.plant.selections(node))
        now = {port: Selection(port) for port in before} | self.selections[node]
        if changed := [one for port, one in now.items() if one != before.get(port)]:
            self.up[node].append((device_reports.on_selections, changed))

    def _device(self, node, command):
        if isinstance(command, Read):
            self.reported[node] = self.plant.lit_receivers(node)
            lit = self.reported[node] if self.monitored else None
            if self.monitored:
                self.selections.pop(node, None)
                self._report_selections(node)
            return device_reports.on_table, self.plant.table(node), self.plant.dark_links(node), lit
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
        self._report_receivers([node])
        return device_reports.on_ack, command.id, ""

    tolerant = False

    # Time

    def flush(self):
        for command in switching.flush(self.core, self.now):
            if isinstance(command, Disconnect):
                assert command.node in self.stalled, "no other device is slow enough here to be given up on"
                self._close(command.node)
                command = Read(command.node)
            self.down[command.node].append(command)
        self.failures |= {name: error for name, error in self.core.finished if error}
        self.events += self.core.events
        del self.events[:-1000]
        self.core.finished, self.core.events = [], []

    def deliver(self):
        """Pass on one message, or let light travel for a while. Whether there was anything to do."""
        self.flush()
        ready = self._ready()
        # Receivers' alarms are held back at random, as a switch may keep quiet about a short loss.
        if not ready or self.rng.random() < 0.2:
            self._report_receivers(self.network.node_number)
            ready = self._ready()
        if (not ready or self.rng.random() < 0.05) and self._let_light_travel():
            return True
        if not ready:
            return False
        node, way = self.rng.choice(ready)
        if way is self.down:
            self.up[node].append(self._device(node, way[node].popleft()))
        else:
            handler, *arguments = way[node].popleft()
            handler(self.core, node, *arguments, self.now)
            if handler is device_reports.on_table and self.monitored:
                device_reports.on_heartbeat(self.core, node, 1, self.now)
            self.flush()
        return True

    def _let_light_travel(self):
        """Up to the next time that the controller waits for, but for 5 ms at most."""
        due = [*self.core.devices.light.until.values(), *self.core.strays_due.values()]
        if not (due or self.plant.in_flight):
            return False
        self.now = max(self.now, min([self.now + 0.005, *due]))
        self.plant.timeline.advance()
        timers.light_has_travelled(self.core, self.now)
        return True

    def _ready(self):
        ways = self.down, self.up
        return [
            (node, way) for way in ways for node, queue in way.items() if queue and node not in self.stalled
        ]

    def work(self):
        """Take one step of a worker: compute a result, or hand it in, by when it may be out of date."""
        if self.task is not None:
            (task, result), self.task = self.task, None
            what = [] if isinstance(result, Blocked) else [for_journal(self.core, task, result)]
            with self._journalled(task.session.id, *what):
                finish_task(self.core, task, result)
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
        self.advance(deadline)
        timers.tick(self.core, self.now)
        return True

    def advance(self, time):
        """Move the clock on, to just after a heartbeat of each switch that can send one."""
        self.now = max(self.now, time)
        self.plant.timeline.advance()
        for node in self.reported if self.monitored else ():
            if node not in self.stalled and not self.up[node]:
                device_reports.on_heartbeat(self.core, node, 1, self.now)

    def settle(self, workers=True):
        for _ in range(200_000):
            if not (self.deliver() or (workers and (self.tick() or self.work()))):
                return
        raise AssertionError("the controller does not come to rest")

    def wait(self, seconds):
        until = self.now + seconds
        self.settle()
        while (deadline := timers.deadline(self.core)) is not None and deadline <= until:
            self.advance(deadline)
            self.settle()
        self.advance(until)

    # Requests, in the order in which the API makes them

    def _acknowledged(self, session):
        self.failures.pop(session.id, None)
        devices = self.core.devices
        while (
            devices.busy(session.id) or not devices.confirmed(session.id)
        ) and session.id not in self.failures:
            self._count_down()
            if not self.deliver():
                break
        while session.id not in self.failures and unexpectedly_dark(self.core, session) and self.deliver():
            pass
        return devices.confirmed(session.id)

    crash_in = None  # the messages after which the controller dies in mid-request

    def _count_down(self):
        if self.crash_in is not None:
            self.crash_in -= 1
            if self.crash_in < 0:
                raise Crash

    @contextmanager
    def _journalled(self, name, *things):
        with ExitStack() as entries:
            for what in things:
                entries.enter_context(self.core.journal.recording(name, what))
            self.write_journal()
            yield

    def write_journal(self):
        journal = self.core.journal
        self.journal |= journal.unwritten
        self.journal = {key: record for key, record in self.journal.items() if key not in journal.obsolete}
        journal.written(list(journal.unwritten), list(journal.obsolete))

    def _save(self, session):
        self.disk[session.id] = session.nominal, session.controls

    def add(self, request, algorithm="grove", options=QUICK):
        avoid = self.core.links.out_of_service | links_of_lost_switches(self.core)
        prepared, _ = Route(request, algorithm, options, avoid, down=frozenset(self.core.links.down)).run(
            self.core.book
        )
        return self.install(prepared)

    def install(self, prepared):
        session = lifecycle.add(self.core, prepared, Controls())
        with self._journalled(session.id, prepared):
            lifecycle.cross_connect(self.core, session)
        if not self._acknowledged(session):
            lifecycle.remove(self.core, session)
            raise LightgroveError("rolled back")
        self._save(session)
        lifecycle.confirm(self.core, session)
        return session

    def remove(self, name):
        session = self.core.session(name)
        with self._journalled(name, session.nominal):
            del self.disk[name]
            lifecycle.remove(self.core, session)

    def control(self, name, **changes):
        session = self.core.session(name)
        lifecycle.set_controls(self.core, session, replace(session.controls, **changes))
        self._save(session)

    def join(self, name, node):
        core, session = self.core, self.core.session(name)
        lifecycle.check_can_join(core, session)
        request = replace(session.request, destinations=(*session.request.destinations, node))
        prepared = Protect(
            request,
            base_plan(core, session),
            core.links.out_of_service,
            links_of_lost_switches(core),
            frozenset(core.links.down),
        ).run(core.book)
        try:
            with self._journalled(name, session.nominal, prepared):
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
        with self._journalled(name, session.nominal):
            lifecycle.replan(self.core, session, prepared, joining=False)
        self._save(session)
        lifecycle.confirm(self.core, session)

    def reroute(self, name, **changes):
        core, session = self.core, self.core.session(name)
        avoid, down = core.links.out_of_service | links_of_lost_switches(core), frozenset(core.links.down)
        if not core.devices.lost.isdisjoint((session.request.source, *session.request.destinations)):
            raise LightgroveError("an end is lost")
        job = Route(replace(session.request, **changes), "grove", QUICK, avoid, down=down)
        prepared, _ = replace(job, rerouting=True).run(core.book)
        lifecycle.reserve_next(core, prepared)
        with self._journalled(name, session.nominal):
            self.disk[name] = prepared, session.controls
            interruption = predict_reroute(core, session, prepared.plan)
            renew(core, session, prepared)
        self._acknowledged(session)
        lifecycle.confirm(core, session)
        return interruption

    def refit(self, topology):
        self.settle()
        stored = {
            name: StoredSession.of(self.network, one.plan, how) for name, (one, how) in self.disk.items()
        }
        return Refit(topology, topology, frozenset(), stored, stored, self.drained).under(self.core).run(None)

    def apply_topology(self, topology, refitted):
        """The hardware gains its new parts first, and loses the old ones last, as a controller's own emulator."""
        last = refitted.stages[-1]
        try:
            with ExitStack() as entries:
                for name, tables in refitted.given_up.items():
                    entries.enter_context(self.core.journal.recording(name, tables))
                self.write_journal()
                self.topology, self.drained = topology, set(last.drained)
                self.disk = {one.plan.request.id: (one, how) for one, how in last.sessions}
                self.plant.change(allowing_both(self.plant.network, topology))
                self._load(reloaded(self.core, refitted.stages[0]))
            for stage in refitted.stages[1:]:
                self._settle_or_crash()
                self._load(reloaded(self.core, stage))
            self._settle_or_crash()
        except Crash:
            self.restart()
            self.settle()
        self.plant.change(topology)

    def _settle_or_crash(self):
        while self.crash_in is not None and self.deliver():
            self._count_down()
        self.settle()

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
