"""The interface between the controller and any kind of device. All calls are made on its event loop."""

from collections.abc import Collection
from typing import Protocol

from lightgrove.model.device import Batch, CrossConnect


class Listener(Protocol):
    """Hears from devices. Calls about one node come in the order in which that node spoke."""

    def on_table(self, node: str, table: Collection[CrossConnect], dark_links: Collection[str]) -> None:
        """A device has connected, or answers `read`. `dark_links` have loss of signal coming in."""

    def on_ack(self, node: str, batch: int, error: str) -> None:
        """A batch is in effect, or with `error` was refused whole."""

    def on_alarm(self, node: str, link: str, lost: bool) -> None:
        """The fibre of `link` that comes into `node` lost its signal, or has it back."""

    def on_lost(self, node: str, why: str) -> None:
        """The connection has ended. Nothing more is heard from the node until its next `on_table`."""


class Driver(Protocol):
    """Speaks to devices. It never blocks, keeps the order of calls for each node, and reconnects by itself."""

    async def start(self, listener: Listener, election_id: int) -> None:
        """Begin to connect. Devices must ignore controllers with a lower `election_id`."""

    def send(self, batch: Batch) -> None:
        """Apply a batch atomically; `on_ack` follows."""

    def read(self, node: str) -> None:
        """Fetch the table as it is after all earlier batches; `on_table` follows."""

    def disconnect(self, node: str) -> None:
        """Give up a connection that does not answer, and try anew."""

    async def close(self) -> None:
        """End all connections, and leave the cross-connects as they are."""
