"""A whole controller: store, runtime and northbound API around any driver."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from lightgrove.model import Network
from lightgrove.proto.security import CONTROLLER_ADDRESS, ServerSecurity, advertised
from lightgrove.proto.transport import start_server
from lightgrove.proto.v1.controller_pb2_grpc import add_ControllerServicer_to_server

from .api.northbound import SERVICE, Northbound
from .api.service_health import ServiceHealth
from .api.term import Role
from .core.configuration import Configuration
from .core.events import Event
from .leadership import Leadership
from .runtime import Runtime
from .southbound.driver import Driver
from .storage.sqlite import SqliteStore

if TYPE_CHECKING:
    from .storage.etcd_client import EtcdAccess


@dataclass(frozen=True)
class StartupOptions:
    """`state` is the directory of the database, and `listen` the northbound address.

    `force` starts on an edited topology even if receivers go dark. `advertise` is how others reach this controller.
    """

    network: Network
    state: Path
    listen: str = CONTROLLER_ADDRESS
    configuration: Configuration = field(default_factory=Configuration)
    security: ServerSecurity = field(default_factory=ServerSecurity)
    force: bool = False
    etcd: "EtcdAccess | None" = None
    advertise: str = ""


@asynccontextmanager
async def run_controller(
    options: StartupOptions,
    driver: Driver,
    emulators: Sequence[str] = (),
    observers: Iterable[Callable[[Event], None]] = (),
) -> AsyncIterator[tuple[str, Runtime | None]]:
    """Serve until the block ends. Yields the address, and the runtime unless it begins as a standby.

    Observers run on the event loop, and must be quick.
    """
    async with AsyncExitStack() as stack:
        stack.push_async_callback(driver.close)
        store = None if options.etcd else SqliteStore(options.state)
        if store is not None:
            stack.callback(store.close)
        role = Role()
        health, northbound = ServiceHealth(role), Northbound(role, emulators)
        await health.start()
        stack.callback(health.close)
        # The port is taken before any device is, so that a controller that cannot start deposes no other.
        server, address = await start_server(
            options.listen,
            options.security,
            [SERVICE],
            lambda server: add_ControllerServicer_to_server(northbound, server),
            health.checker,
        )
        stack.push_async_callback(server.stop, 0.2)
        leadership = Leadership(
            options.network, options.configuration, options.force, driver, role, health, observers
        )
        stack.push_async_callback(leadership.close)
        if store is not None:
            await leadership.take_over(store, with_file=True)
        elif options.etcd is not None:
            from .standby import Standby

            standby = Standby(leadership, options.etcd, options.state)
            stack.push_async_callback(standby.close)
            await standby.start(options.advertise or advertised(address))
            await stack.enter_async_context(_beside(standby.run))
        yield address, role.term.runtime if role.term else None


@asynccontextmanager
async def _beside(work: Callable[[], Coroutine[None, None, None]]) -> AsyncIterator[None]:
    """Run endless work during the block. If it fails, so does the block."""
    try:
        async with asyncio.TaskGroup() as group:
            task = group.create_task(work())
            yield
            task.cancel()
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from None
