"""A whole controller: store, runtime and northbound API around any driver."""

from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lightgrove.model import Network
from lightgrove.proto.security import CONTROLLER_ADDRESS, Guard
from lightgrove.proto.transport import start_server
from lightgrove.proto.v1.controller_pb2_grpc import add_ControllerServicer_to_server

from .events import Event
from .northbound import SERVICE, Northbound
from .prepared import prepare
from .runtime import Runtime
from .service import Service
from .settings import Settings
from .southbound.driver import Driver
from .store import Store


@dataclass(frozen=True)
class Config:
    """`state` is the directory of the database, and `listen` the northbound address."""

    network: Network
    state: Path
    listen: str = CONTROLLER_ADDRESS
    settings: Settings = field(default_factory=Settings)
    guard: Guard = field(default_factory=Guard)


@asynccontextmanager
async def run_controller(
    config: Config,
    driver: Driver,
    emulators: Sequence[str] = (),
    observers: Iterable[Callable[[Event], None]] = (),
) -> AsyncIterator[tuple[str, Runtime]]:
    """Serve until the block ends, and yield the address. Observers run on the event loop, and must be quick."""
    async with AsyncExitStack() as stack:
        store = Store(config.state, config.network)
        stack.callback(store.close)
        runtime = Runtime(config.network, config.settings, driver)
        runtime.feed.observers += observers
        for link in store.drained:
            runtime.core.drain(link, True)
        while store.sessions:
            plan, controls = store.sessions.pop()
            runtime.core.restore(prepare(config.network, plan), controls)
        service = Service(runtime, store)
        stack.callback(service.close)
        stack.push_async_callback(runtime.close)
        # The port is taken before any device is, so that a controller that cannot start deposes no other.
        northbound = Northbound(service, emulators)
        server, address = await start_server(
            config.listen,
            config.guard,
            [SERVICE],
            lambda server: add_ControllerServicer_to_server(northbound, server),
        )
        stack.push_async_callback(server.stop, 0.2)
        await runtime.start(store.election_id)
        yield address, runtime
