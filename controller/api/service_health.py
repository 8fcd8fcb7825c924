"""The standard gRPC health service. The controller is serving while it can control at least one switch."""

import asyncio

from grpc_health.v1 import health

from lightgrove.proto.transport import set_serving

from ..core.events import Event, EventKind
from ..core.state import Core
from .event_stream import EventStream
from .northbound import SERVICE


class ServiceHealth:
    def __init__(self, core: Core, event_stream: EventStream) -> None:
        self.checker = health.aio.HealthServicer()
        self._core = core
        self._changed = asyncio.Event()
        event_stream.observers.append(self._observe)

    def _observe(self, event: Event) -> None:
        if event.kind is EventKind.DEVICE:
            self._changed.set()

    async def start(self) -> None:
        await set_serving(self.checker, [SERVICE], False)
        self._task = asyncio.create_task(self._follow())

    async def _follow(self) -> None:
        serving = False
        while await self._changed.wait():
            self._changed.clear()
            if serving != (len(self._core.devices.lost) < len(self._core.network.nodes)):
                serving = not serving
                await set_serving(self.checker, [SERVICE], serving)

    def close(self) -> None:
        self._task.cancel()
