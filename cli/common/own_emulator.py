"""The driver for the emulator that `serve` starts for itself, which follows each change of the topology."""

import asyncio
from collections.abc import Mapping
from typing import Any

from lightgrove.controller.southbound.driver import Inventory
from lightgrove.controller.southbound.grpc_driver import GrpcDriver
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Network
from lightgrove.model.network_change import allowing_both, with_ids_of


class OwnEmulatorDriver(GrpcDriver):
    def __init__(self, network: Network, address: str, share_streams: bool) -> None:
        super().__init__(network, [address], share_streams=share_streams)
        self._built, self._address = network, address

    async def inspect(self, topology: Network, settings: Mapping[str, Any]) -> Inventory:
        """The devices will be whatever the topology says."""
        return Inventory(with_ids_of(self._built, topology))

    async def rebuild(self, network: Network, keep_light: bool) -> None:
        network = allowing_both(self._built, network) if keep_light else network
        if network != self._built:
            with EmulatorClient(self._address) as emulator:
                await asyncio.to_thread(emulator.apply_topology, network, force=True)
            self._built = network
        await super().inspect(network, {})
