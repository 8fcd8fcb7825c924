"""An emulator and a controller in processes of their own, with a client for each."""

import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from lightgrove.controller import Client
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Network, Unavailable
from lightgrove.model.formats import save_network

from .processes import ANY_PORT, Server, start_controller, temporary_topology

SETTLE_SECONDS = 300


class Testbed:
    """Both listen on free loopback ports, and keep their state in a temporary directory.

    They write to the file `log`, or else to this process's standard error.
    """

    def __init__(
        self,
        network: Network,
        serve_flags: Sequence[object] = (),
        log: Path | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.network, self._log, self._environment = network, log, environment
        with ExitStack() as stack:
            self._topology = stack.enter_context(temporary_topology(network))
            devices = stack.enter_context(Server("emulator", self._topology, *ANY_PORT, log=log))
            self.emulator_process = devices
            self.emulator = stack.enter_context(EmulatorClient(devices.address))
            self._flags = "--devices", devices.address, "--wait-to-restore", 0, *serve_flags
            self._start_controller()
            stack.callback(self.stop_controller)
            self._stack = stack.pop_all()

    def _start_controller(self, *flags: object) -> None:
        self.controller_process = start_controller(
            self._topology, *self._flags, *flags, log=self._log, environment=self._environment
        )
        self.controller = Client(self.controller_process.address)

    @property
    def controller_runs(self) -> bool:
        return self.controller_process.process.poll() is None

    def stop_controller(self) -> None:
        self.controller_process.stop()

    def restart_controller(self) -> None:
        """With its stored state, and at its old address unless another process has taken that."""
        self.stop_controller()
        self.controller.close()
        save_network(self.network, self._topology)
        try:
            self._start_controller("--listen", self.controller_process.address)
        except Unavailable:
            self._start_controller()

    def close(self) -> None:
        self.controller.close()
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def start_testbed(network: Network, serve_flags: Sequence[object] = ()) -> Testbed:
    return Testbed(network, serve_flags)


def settle(
    controller: Client, down: Collection[str], thoroughly: bool = False, seconds: float = SETTLE_SECONDS
) -> None:
    """Wait until the controller knows that exactly these links are down, and has finished restoration.

    `thoroughly` also waits for re-protection and reversion.
    """
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        status = controller.status(1, thoroughly)
        known_down = {link.id for link in status.links if link.down}
        if status.settled and not status.lost_devices and known_down == set(down):
            return
        time.sleep(0.01)
    raise Unavailable(f"the controller did not settle in {seconds:g} s")
