"""The ports of one switch, and the loss of signal that they show."""

import logging
from collections.abc import Collection
from typing import Any

from os_ken.ofproto import ofproto_v1_4 as ofp

from lightgrove.model import Network

from .numbering import Numbering

_log = logging.getLogger(__name__)


class Ports:
    """It follows the port descriptions and port status messages of one connection.

    `missing_links` are the node's links for which the switch has no port. They and `client_missing` are known
    once it is `described`.
    """

    def __init__(self, network: Network, numbering: Numbering, node: str) -> None:
        self.missing_links: set[str] = set()
        self.described = self.client_missing = False
        self._node, self._client, self._lines = node, numbering.client_ports[node], numbering.ports[node]
        self._incoming = [fibre.link for fibre in network.entering[node]]
        self._down: dict[int, bool] = {}
        self._sets_live = False

    @property
    def numbers(self) -> Collection[int]:
        return self._down.keys()

    def dark_links(self) -> set[str]:
        return {link for link in self._incoming if self._down.get(self._lines[link], True)}

    def describe(self, ports: Collection[Any]) -> None:
        """Take the list of all ports."""
        self._down, self.described = {}, True
        self._update(ports)

    def change(self, status: Any) -> None:
        self._down.pop(status.desc.port_no, None)
        self._update([] if status.reason == ofp.OFPPR_DELETE else [status.desc])

    def _update(self, ports: Collection[Any]) -> None:
        # BFD and CFM clear OFPPS_LIVE. Some switches never set it, so it counts once a port has shown it.
        self._sets_live |= any(port.state & ofp.OFPPS_LIVE for port in ports)
        for port in ports:
            self._down[port.port_no] = bool(
                port.state & ofp.OFPPS_LINK_DOWN
                or port.config & ofp.OFPPC_PORT_DOWN
                or (self._sets_live and not port.state & ofp.OFPPS_LIVE)
            )
        missing = {link for link, number in self._lines.items() if number not in self._down}
        for link in sorted(missing - self.missing_links):
            _log.warning(
                "switch %s lacks port %d, so link %s is out of service", self._node, self._lines[link], link
            )
        if self._client not in self._down and not self.client_missing:
            _log.warning(
                "switch %s lacks its client port %d, so it can add and drop nothing", self._node, self._client
            )
        self.missing_links, self.client_missing = missing, self._client not in self._down
