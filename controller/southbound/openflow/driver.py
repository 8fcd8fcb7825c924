"""The driver for OpenFlow 1.4 switches. They connect to us, and connect again by themselves."""

import asyncio
import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from lightgrove.model import Network, Node
from lightgrove.model.device import Batch, TwoFeeds
from lightgrove.proto.security import Credentials

from ...core.events import Event
from ..driver import Inventory, Listener
from ..inventory import Description, take_inventory
from .assignment import assign
from .connection import Connection
from .control import SwitchControl
from .host import Host
from .listening import listen, tls_context
from .numbering import OPENFLOW_ADDRESS
from .strays import Strays

_log = logging.getLogger(__name__)


class OpenFlowDriver:
    """`address` is HOST:PORT or unix:PATH; once started, it has the real port.

    `apps` are the user's os-ken applications, and `publish` is the observer that gives them events.
    `remove_strays` deletes the flows with our marks that cannot be read as cross-connects, whoever made them.
    `lab` is the topology from which the switches were built, if they are a lab.
    """

    def __init__(
        self,
        network: Network,
        address: str = OPENFLOW_ADDRESS,
        credentials: Credentials | None = None,
        insecure: bool = False,
        apps: Sequence[str] = (),
        app_config: str | None = None,
        remove_strays: bool = False,
        lab: Network | None = None,
    ) -> None:
        self.address = address
        self._network, self._remove_strays, self._lab = network, remove_strays, lab
        self._numbering = assign(network, {}, lab).numbering
        self._tls = tls_context(address, credentials or Credentials(), insecure)
        self._apps, self._app_config = apps, app_config
        self._missing_at_tail: set[str] = set()  # one-way links
        self._controls: dict[str, SwitchControl] = {}
        self._connections: set[Connection] = set()
        self._attached: dict[Connection, None] = {}  # those that have finished their handshake
        self._nodes: dict[int, str] = {}  # by dpid
        self._listener: Listener | None = None
        self._host: Host | None = None
        self._server: asyncio.Server | None = None

    async def discover(self, settings: Mapping[str, Any]) -> Inventory:
        self.follow(inventory := await self.inspect(self._network, settings), inventory.network)
        return inventory

    async def inspect(self, topology: Network, settings: Mapping[str, Any]) -> Inventory:
        """No switch is asked, since they connect when they will. Missing ports show later, as alarms."""
        inventory = Inventory(topology)
        if self._lab is not None:
            inventory = take_inventory(topology, [self._describe(topology, self._lab)])
        _, differences, settings = assign(inventory.network, settings, self._lab)
        return inventory._replace(differences=[*inventory.differences, *differences], settings=settings)

    def _describe(self, topology: Network, lab: Network) -> Description:
        """A lab has wiring and no optics, so kinds, lengths, grid and formats are as in the file."""
        ours = {node.name: node for node in topology.nodes}
        nodes = tuple(ours.get(name, Node(name)) for name in lab.node_number)
        links = tuple(replace(link, km=None, risks=(), unavailable=()) for link in lab.links)
        return Description(self.address, lab.node_number, replace(topology, nodes=nodes, links=links))

    def follow(self, inventory: Inventory, wiring: Network) -> None:
        self._network, self._numbering = wiring, assign(wiring, inventory.settings, self._lab).numbering
        if self._listener is not None:
            self._take_control()

    async def stand_by(self) -> None:
        """The switches stay connected, so that a takeover does not wait for them to call again."""
        self._listener = None
        for node in list(self._controls):  # they may have a bundle open, and call again in a second
            self.disconnect(node)
        if self._host is None:
            self._host = Host(self._apps, self._app_config)
            self._host.app.driver = self
            self._server, self.address = await listen(
                self.address, self._tls, lambda: Connection(self._connections)
            )

    async def start(self, listener: Listener, election_id: int) -> None:
        await self.stand_by()
        self._listener, self._election_id = listener, election_id
        self._take_control()

    def _take_control(self) -> None:
        while self._controls:
            self._controls.popitem()[1].end()
        self._missing_at_tail.clear()
        self._nodes = {dpid: node for node, dpid in self._numbering.dpids.items()}
        self._strays = {
            node: Strays(self._network, self._numbering, node, self._remove_strays)
            for node in self._network.node_number
        }
        for datapath in list(self._attached):
            self.attach(datapath)

    def publish(self, event: Event) -> None:
        if self._host is not None:
            self._host.app.publish(event)

    def attach(self, datapath: Connection) -> None:
        self._attached[datapath] = None
        if self._listener is None:
            return
        node = self._nodes.get(datapath.id)
        if node is None:
            _log.warning("no node has dpid %#x; that switch is left to other applications", datapath.id)
            return
        if old := self._controls.get(node):
            old.end("it connected anew, or another switch has its dpid")
            old.datapath.close()
        control = self._controls[node] = SwitchControl(
            self._network,
            self._numbering,
            node,
            datapath,
            self._listener,
            self._strays[node],
            self._on_missing,
        )
        for fibre in self._network.entering[node]:
            control.set_missing_upstream(fibre.link, fibre.link in self._missing_at_tail)
        control.start(self._election_id)

    def _on_missing(self, node: str, links: Collection[str]) -> None:
        for fibre in self._network.leaving[node]:
            missing = fibre.link in links and self._network.link(fibre.link).directed
            if missing != (fibre.link in self._missing_at_tail):
                self._missing_at_tail ^= {fibre.link}
                if control := self._controls.get(fibre.head):
                    control.set_missing_upstream(fibre.link, missing)

    def _control_of(self, datapath: Connection) -> SwitchControl | None:
        control = self._controls.get(self._nodes.get(datapath.id, ""))
        return control if control and control.datapath is datapath else None

    def detach(self, datapath: Connection) -> None:
        self._attached.pop(datapath, None)
        if control := self._control_of(datapath):
            control.end("it closed the connection")

    def receive(self, message: Any) -> None:
        if control := self._control_of(message.datapath):
            control.receive(message)

    def two_feeds(self, node: str) -> TwoFeeds:
        """A packet switch cannot see a loss upstream, so it delivers both copies."""
        return TwoFeeds.MERGED

    def send(self, batch: Batch) -> None:
        if control := self._controls.get(batch.node):
            control.put(batch)

    def read(self, node: str) -> None:
        if control := self._controls.get(node):
            control.put(None)

    def disconnect(self, node: str) -> None:
        if control := self._controls.pop(node, None):
            self._attached.pop(control.datapath, None)
            control.end()
            control.datapath.close()

    async def close(self) -> None:
        if self._server is not None:
            self._server.close()
        for node in list(self._controls):
            self.disconnect(node)
        while self._connections:
            for connection in self._connections:
                connection.close()
            await asyncio.sleep(0)
        host, self._host = self._host, None
        if host is not None:
            await asyncio.to_thread(host.close)
