"""The standard gRPC health service. The controller is serving while it leads and can control at least one switch."""

import asyncio

from grpc_health.v1 import health

from lightgrove.proto.transport import set_serving

from ..core.events import Event, EventKind
from .northbound import SERVICE
from .term import Role


class ServiceHealth:
    def __init__(self, role: Role) -> None:
        self.checker = health.aio.HealthServicer()
        self._role = role
        self._changed = asyncio.Event()

    def observe(self, event: Event) -> None:
        if event.kind is EventKind.DEVICE:
            self.update()

    def update(self) -> None:
        self._changed.set()

    async def start(self) -> None:
        await set_serving(self.checker, [SERVICE], False)
        self._task = asyncio.create_task(self._follow())

    async def _follow(self) -> None:
        serving = False
        while await self._changed.wait():
            self._changed.clear()
            core = self._role.term.runtime.core if self._role.term else None
            if serving != (core is not None and len(core.devices.lost) < len(core.network.nodes)):
                serving = not serving
                await set_serving(self.checker, [SERVICE], serving)

    def close(self) -> None:
        self._task.cancel()
