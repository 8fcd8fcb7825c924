"""The emulator's server, with its fault and monitor services."""

import asyncio
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace

import grpc

from lightgrove.model import InputError, Network, Refused
from lightgrove.model.formats.messages import counted, first_few
from lightgrove.model.network_change import differences, with_ids_of
from lightgrove.proto.convert import network_from
from lightgrove.proto.security import ServerSecurity
from lightgrove.proto.status import Context, with_status
from lightgrove.proto.transport import start_server
from lightgrove.proto.v1 import device_pb2_grpc, emulator_pb2, emulator_pb2_grpc
from lightgrove.proto.v1.emulator_pb2 import Fault

from .agent import Agent, Agents
from .devices_service import Devices
from .plant import Plant
from .timeline import NS_PER_SECOND, Timeline

LONGEST_FAULT_SECONDS = 86_400
_ARRIVAL_POLL_SECONDS, _LONGEST_WAIT_SECONDS = 0.002, 0.1


class _Timer:
    """Wakes the timeline when its next action is due."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline, self._loop = timeline, asyncio.get_running_loop()
        self._set: tuple[int, asyncio.TimerHandle] | None = None
        timeline.on_sooner = self._update

    def _update(self) -> None:
        due = self._timeline.next_time
        if due is not None and (self._set is None or due < self._set[0]):
            self.cancel()
            self._set = due, self._loop.call_later((due - time.monotonic_ns()) / NS_PER_SECOND, self._wake)

    def _wake(self) -> None:
        self._set = None
        try:
            self._timeline.advance()
        finally:
            self._update()

    def cancel(self) -> None:
        if self._set is not None:
            self._set[1].cancel()


class _Faults(emulator_pb2_grpc.FaultsServicer):
    def __init__(self, plant: Plant, agents: Agents) -> None:
        self._plant, self._agents = plant, agents
        self.served: list[dict[str, Agent]] = []  # by address
        self._flapping: dict[str, asyncio.Task[None]] = {}

    @with_status
    async def Inject(self, fault: Fault, context: Context) -> emulator_pb2.InjectResponse:
        if not 0 <= fault.seconds <= LONGEST_FAULT_SECONDS:
            raise InputError(f"a fault lasts 0 to {LONGEST_FAULT_SECONDS} seconds, not {fault.seconds}")
        links = []
        if fault.kind in (Fault.CUT, Fault.REPAIR, Fault.FLAP):
            links = self._on_fibres(fault)
        elif fault.kind == Fault.MARK:
            self._plant.mark()
        else:
            self._on_switch(fault)
        if not fault.no_wait and fault.kind in (Fault.CUT, Fault.REPAIR, Fault.REBOOT, Fault.FORGET):
            await self._arrival(links)
        return emulator_pb2.InjectResponse(links=links)

    @with_status
    async def ChangeTopology(
        self, request: emulator_pb2.ChangeTopologyRequest, context: Context
    ) -> emulator_pb2.ChangeTopologyResponse:
        plant, before = self._plant, self._plant.network
        if not request.topology.links:
            raise InputError("the topology has no links")
        network = replace(with_ids_of(before, network_from(request.topology)), timing=before.timing)
        lost = {node: len(connects) for node, connects in plant.misfits(network).items()}
        if lost and not (request.force or request.dry_run):
            cross_connects = counted(sum(lost.values()), "cross-connect")
            raise Refused(
                f"nothing was changed, because {cross_connects} would be lost, at {first_few(sorted(lost))}"
            )
        if not request.dry_run:
            plant.change(network)
            self._agents.follow_plant()
            self.spread_agents()
            for cut in self._flapping.keys() - network.cuts.keys():
                self._flapping.pop(cut).cancel()
        return emulator_pb2.ChangeTopologyResponse(changes=differences(before, network), lost=lost)

    def spread_agents(self) -> None:
        """Each switch stays at its address, and a new one goes to the address that has fewest."""
        for agents in self.served:
            for node in agents.keys() - self._agents.keys():
                del agents[node]
        for node, agent in self._agents.items():
            if not any(node in agents for agents in self.served):
                min(self.served, key=len)[node] = agent

    async def _arrival(self, links: Sequence[str]) -> None:
        """A test that cuts a link and then looks at once should see the cut, at the receivers and the controller."""
        plant, now = self._plant, time.monotonic()
        timing, fibres = plant.network.timing, [fibre for link in links for fibre in plant.fibres_of(link)]
        alarms = (timing.flight_ns(fibre.km) / 2 + plant.control_paths.up[fibre.head] for fibre in fibres)
        heard_at = now + max(alarms, default=0) / NS_PER_SECOND + timing.detect_ms / 1000
        while (
            plant.in_flight or time.monotonic() < heard_at
        ) and time.monotonic() < now + _LONGEST_WAIT_SECONDS:
            await asyncio.sleep(_ARRIVAL_POLL_SECONDS)
            plant.timeline.advance()

    def _on_fibres(self, fault: Fault) -> list[str]:
        cut = self._plant.network.cut(fault.target)
        links = list(dict.fromkeys(fibre.link for fibre in self._plant.fibres_of(cut, fault.tail)))
        if flapping := self._flapping.pop(cut, None):
            flapping.cancel()
        (self._plant.repair if fault.kind == Fault.REPAIR else self._plant.cut)(cut, fault.tail)
        if fault.kind == Fault.FLAP:
            self._flapping[cut] = asyncio.create_task(self._flap(cut, fault))
        return links

    async def _flap(self, cut: str, fault: Fault) -> None:
        for change in range(2 * (fault.count or 1) - 1):
            await asyncio.sleep(max(fault.seconds, 0.001))
            if change % 2:
                self._plant.cut(cut, fault.tail, again=True)
            else:
                self._plant.repair(cut, fault.tail)

    def _on_switch(self, fault: Fault) -> None:
        if fault.kind not in (Fault.REBOOT, Fault.STALL, Fault.REFUSE, Fault.DISCONNECT, Fault.FORGET):
            raise InputError("the fault has no known kind")
        agent = self._agents[self._plant.network.node(fault.target).name]
        if fault.kind == Fault.REBOOT:
            agent.reboot(fault.seconds)
        elif fault.kind == Fault.STALL:
            agent.stall(fault.seconds)
        elif fault.kind == Fault.DISCONNECT:
            agent.disconnect(fault.seconds)
        elif fault.kind == Fault.REFUSE:
            agent.refusals = fault.count or 1
        else:
            self._plant.wipe(fault.target, fault.count or 1)


class _Monitor(emulator_pb2_grpc.MonitorServicer):
    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    async def ListFibres(
        self, request: emulator_pb2.ListFibresRequest, context: Context
    ) -> emulator_pb2.ListFibresResponse:
        return emulator_pb2.ListFibresResponse(
            fibres=(
                emulator_pb2.Fibre(link=fibre.link, tail=fibre.tail, head=fibre.head, cut=cut, lit=lit)
                for fibre, cut, lit in self._plant.fibres()
            )
        )

    async def ListReceivers(
        self, request: emulator_pb2.ListReceiversRequest, context: Context
    ) -> emulator_pb2.ListReceiversResponse:
        return emulator_pb2.ListReceiversResponse(
            receivers=(
                emulator_pb2.Receiver(**reading._asdict()) for reading in self._plant.readings(request.signal)
            ),
            misconnections=self._plant.loss_log.misconnections,
        )

    async def GetLosses(
        self, request: emulator_pb2.GetLossesRequest, context: Context
    ) -> emulator_pb2.Losses:
        return emulator_pb2.Losses(**self._plant.losses(set(request.ignore))._asdict())


@asynccontextmanager
async def run_emulator(
    network: Network,
    addresses: Sequence[str],
    security: ServerSecurity,
    device_socket: str | None = None,
) -> AsyncIterator[list[str]]:
    """Serve one plant, and yield the addresses. Its switches are spread over them in turn.

    With `device_socket`, they are on that Unix socket alone, for the controller that started us.
    """
    plant = Plant(network)
    agents = Agents(plant)
    faults, timer = _Faults(plant, agents), _Timer(plant.timeline)
    async with AsyncExitStack() as servers:
        servers.callback(timer.cancel)

        async def listen(address: str, security: ServerSecurity, served: Mapping[str, Agent]) -> str:
            def register(server: grpc.aio.Server) -> None:
                devices = Devices(plant, served)
                device_pb2_grpc.add_DevicesServicer_to_server(devices, server)
                emulator_pb2_grpc.add_FaultsServicer_to_server(faults, server)
                emulator_pb2_grpc.add_MonitorServicer_to_server(_Monitor(plant), server)

            services = (f"lightgrove.v1.{name}" for name in ("Devices", "Faults", "Monitor"))
            server, bound = await start_server(address, security, services, register)
            servers.push_async_callback(server.stop, None)
            return bound

        faults.served = [{} for _ in range(1 if device_socket else len(addresses))]
        faults.spread_agents()
        if device_socket is not None:
            await listen(f"unix:{device_socket}", ServerSecurity(), faults.served[0])
        yield [
            await listen(address, security, {} if device_socket else faults.served[turn])
            for turn, address in enumerate(addresses)
        ]
