"""The emulator's agents and the controller's core on one controlled clock, on which software takes no time."""

import math
from functools import partial

from lightgrove.controller.core import alarms, device_reports, lifecycle, switching, timers
from lightgrove.controller.core.configuration import Configuration
from lightgrove.controller.core.prepared import prepare
from lightgrove.controller.core.session import Controls
from lightgrove.controller.core.state import Core
from lightgrove.emulator.agent import Agents
from lightgrove.emulator.plant import Plant
from lightgrove.emulator.timeline import Timeline
from lightgrove.model.device import Batch
from lightgrove.proto.convert import cross_connect_messages, cross_connects_from, selections_from
from lightgrove.proto.v1 import device_pb2 as pb


class Clocked:
    """It has no workers, so sessions take only the states of their plans."""

    def __init__(self, network, **configuration):
        self.ns, self.ticks = 0, set()
        hold_off = network.timing.hold_off_ms / 1000
        configuration = {"wait_to_restore": 0, "audit_interval": 0, "hold_off": hold_off, **configuration}
        self.core = Core(network, Configuration(**configuration))
        self.timeline = Timeline(lambda: self.ns)
        self.plant = Plant(network, self.timeline)
        self.connections = {
            node: agent.connect(
                pb.Hello(node=node, election_id=1, receiver_alarms=True), partial(self._hear, node)
            )
            for node, agent in Agents(self.plant).items()
        }
        self.run()

    @property
    def now(self):
        return self.timeline.now / 1e9

    def _hear(self, node, message):
        core, now = self.core, self.now
        if message.HasField("table"):
            table = message.table
            connects = cross_connects_from(table.cross_connects)
            device_reports.on_table(core, node, connects, table.dark_links, table.lit_receivers, now)
        elif message.HasField("alarm"):
            alarms.on_alarm(core, node, message.alarm.link, message.alarm.lost, now)
        else:
            news = message.ack.receivers if message.HasField("ack") else message.receivers
            device_reports.on_selections(core, node, selections_from(news.selections), now)
            device_reports.on_receivers(core, node, news.lit, news.dark, now)
        if message.HasField("ack"):
            assert not message.ack.error
            device_reports.on_ack(core, node, message.ack.id, "", now)
        self.flush()

    def flush(self):
        for command in switching.flush(self.core, self.now):
            request = pb.ControlRequest(read={})
            if isinstance(command, Batch):
                remove, add = map(cross_connect_messages, (command.remove, command.add))
                request = pb.ControlRequest(batch=pb.Batch(id=command.id, remove=remove, add=add))
            self.connections[command.node].receive(request)
        if (deadline := timers.deadline(self.core)) is not None:
            due = max(math.ceil(round(deadline * 1e9, 1)), self.timeline.now)
            if due not in self.ticks:
                self.ticks.add(due)
                self.timeline.at(due, self._tick)

    def _tick(self):
        self.ticks.remove(self.timeline.now)
        timers.tick(self.core, self.now + 2e-10)  # past any rounding of the deadline
        self.flush()

    def run(self):
        """Until nothing is left to happen."""
        self.flush()
        while (due := self.timeline.next_time) is not None:
            self.ns = max(self.ns, due)
            self.timeline.advance()

    def install(self, plan):
        session = lifecycle.add(self.core, prepare(self.core.network, plan), Controls())
        lifecycle.cross_connect(self.core, session)
        self.run()
        lifecycle.confirm(self.core, session)
        return session

    def outages(self, cut):
        """Cut, and return the ms of each (session, receiver) that lost its light and has it back."""
        self.plant.cut(cut)
        self.run()
        measured = self.plant.loss_log.longest_outage
        return {
            (one.expects, one.node): ns / 1e6
            for one, ns in measured.items()
            if one.back_at is not None and ns
        }

    def repair(self, cut):
        """Returns the losses of the reversion."""
        self.plant.mark()
        self.plant.repair(cut)
        self.run()
        return self.plant.losses()
