"""An emulator and a controller in processes of their own, with a client for each."""

import tempfile
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from lightgrove.controller import Client
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Network, Unavailable
from lightgrove.model.formats import save_network

from .processes import Server


@dataclass
class Testbed:
    network: Network
    controller: Client
    emulator: EmulatorClient
    controller_process: Server
    emulator_process: Server


def settle(controller: Client, down: Collection[str], thoroughly: bool = False, seconds: float = 300) -> None:
    """Wait until the controller knows that exactly these links are down, and has done all that it can."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        status = controller.status(1, thoroughly)
        if (
            status.settled
            and not status.lost_devices
            and {link.id for link in status.links if link.down} == set(down)
        ):
            return
        time.sleep(0.01)
    raise Unavailable(f"the controller did not settle in {seconds:g} s")


@contextmanager
def start_testbed(
    network: Network, switching_ms: float = 0, serve_flags: Sequence[object] = ()
) -> Iterator[Testbed]:
    """Both listen on free loopback ports, and keep their state in a temporary directory."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lightgrove-")))
        save_network(network, topology := folder / "topology.json")
        listen = ("--listen", "127.0.0.1:0")
        devices = stack.enter_context(Server("emulator", topology, *listen, "--switching-ms", switching_ms))
        flags = (
            "--devices",
            devices.address,
            "--state",
            folder / "state",
            "--wait-to-restore",
            0,
            *serve_flags,
        )
        server = stack.enter_context(Server("serve", topology, *listen, *flags))
        controller = stack.enter_context(Client(server.address))
        yield Testbed(
            network, controller, stack.enter_context(EmulatorClient(devices.address)), server, devices
        )
