"""The interface between the controller and any kind of device. All calls are made on its event loop."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

from lightgrove.model import Network
from lightgrove.model.device import Batch, CrossConnect, Selection


class Inventory(NamedTuple):
    """What the devices can really do, and how that differs from the topology file."""

    network: Network
    missing_links: frozenset[str] = frozenset()  # in `network`, but not on the devices
    differences: Sequence[str] = ()  # a sentence for each
    settings: Mapping[str, Any] = {}  # JSON values to store with the sessions, for the next `discover`


class Listener(Protocol):
    """Hears from devices. Calls about one node come in the order in which that node spoke."""

    def on_table(
        self,
        node: str,
        table: Collection[CrossConnect],
        dark_links: Collection[str],
        lit_receivers: Collection[str] | None = None,
    ) -> None:
        """A device has connected, or answers `read`. `dark_links` have loss of signal coming in.

        `lit_receivers` are the drop ports that have their signal, or None if the device cannot tell.
        """

    def on_ack(self, node: str, batch: int, error: str) -> None:
        """A batch is in effect, or with `error` was refused whole."""

    def on_alarm(self, node: str, link: str, lost: bool) -> None:
        """The fibre of `link` that comes into `node` lost its signal, or has it back."""

    def on_receivers(self, node: str, lit: Collection[str], dark: Collection[str]) -> None:
        """These drop ports have gained their signal, and those have lost it."""

    def on_selections(self, node: str, selections: Collection[Selection]) -> None:
        """These selectors have changed. Before `on_table`, all that the device has, if it has any."""

    def on_heartbeat(self, node: str, interval: float) -> None:
        """The device answers, and will show so again in `interval` seconds. Only after its `on_table`."""

    def on_lost(self, node: str, why: str, deposed_by: int | None = None, answers: bool = False) -> None:
        """The connection has ended. Nothing more is heard from the node until its next `on_table`.

        `deposed_by` is the election id of a newer controller that has the device, or 0 if it is not told.
        With `answers`, the device is there, and `why` says what else keeps us from controlling it.
        """


class Driver(Protocol):
    """Speaks to devices. It never blocks, keeps the order of calls for each node, and reconnects by itself.

    One whose devices can give 1+1 protection also has `two_feeds(node) -> TwoFeeds`, which is asked at each table.
    """

    async def discover(self, settings: Mapping[str, Any]) -> Inventory:
        """Learn what the devices are, without taking them over. `settings` are those stored so far."""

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


@runtime_checkable
class Reconfigurable(Protocol):
    """What a driver also needs if its network is to change while it runs, or its controller is to stand by."""

    async def inspect(self, topology: Network, settings: Mapping[str, Any]) -> Inventory:
        """As `discover`, for any topology and at any time. It changes nothing."""

    def follow(self, inventory: Inventory, wiring: Network) -> None:
        """Count on this inventory from now on. Control the nodes of `wiring`, which may still have what is to go."""

    async def stand_by(self) -> None:
        """Control no device, and be ready for `start`."""
