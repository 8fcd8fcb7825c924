"""The numbers by which OpenFlow knows nodes, links and signals."""

import hashlib
from collections.abc import Iterator, Mapping
from itertools import count

from lightgrove.model import InputError, Network

OPENFLOW_ADDRESS = "127.0.0.1:6653"
MAX_VLAN = 4094


def signal_address(name: str) -> str:
    """The Ethernet address of a session's frames on client ports: multicast, and locally administered.

    >>> signal_address("news")
    '1b:fb:a0:e9:95:b9'
    """
    digest = hashlib.sha256(name.encode()).digest()
    return bytes([digest[0] | 3, *digest[1:6]]).hex(":")


class Numbering:
    """What the topology gives, and for the rest the lowest free numbers from 1, in file order.

    `dpids` and `client_ports` are by node, and `ports` by node and link. The client port, where
    signals are added and dropped, is numbered before the links.
    """

    def __init__(self, network: Network) -> None:
        if network.grid.slots > MAX_VLAN:
            raise InputError(f"VLAN ids can name {MAX_VLAN} slots, and this grid has {network.grid.slots}")
        given = {node.name: node.dpid for node in network.nodes if node.dpid is not None}
        free = _free(given, "nodes", "dpid")
        self.dpids = {name: given[name] if name in given else next(free) for name in network.node_number}
        ends: dict[str, dict[str, int | None]] = {name: {} for name in network.node_number}
        for link in network.links:
            ends[link.a][link.id], ends[link.b][link.id] = link.ports or (None, None)
        self.client_ports: dict[str, int] = {}
        self.ports: dict[str, dict[str, int]] = {}
        for name, ports in ends.items():
            free = _free(
                {link: port for link, port in ports.items() if port}, "links", f"port of node {name},"
            )
            self.client_ports[name] = next(free)
            self.ports[name] = {link: port or next(free) for link, port in ports.items()}


def _free(given: Mapping[str, int], owners: str, what: str) -> Iterator[int]:
    taken: dict[int, str] = {}
    for name, number in given.items():
        if taken.setdefault(number, name) != name:
            raise InputError(f"{owners} {taken[number]!r} and {name!r} have the same {what} {number}")
    return (number for number in count(1) if number not in taken)
