"""The numbers by which OpenFlow knows nodes, links and signals."""

import hashlib
from collections.abc import Iterator, Mapping
from itertools import count

from lightgrove.model import InputError, Network

OPENFLOW_ADDRESS = "127.0.0.1:6653"
MAX_VLAN = 4094


def signal_address(name: str) -> str:
    """Give the Ethernet address of a session's frames on client ports.

    Parameters
    ----------
    name : str
        The session's id.

    Returns
    -------
    str
        A multicast, locally administered address.

    Examples
    --------
    >>> signal_address("news")
    '1b:fb:a0:e9:95:b9'
    """
    digest = hashlib.sha256(name.encode()).digest()
    return bytes([digest[0] | 3, *digest[1:6]]).hex(":")


class Numbering:
    """The OpenFlow datapath ids and port numbers of a network.

    They are those that the topology gives, and otherwise the lowest free numbers from 1, in file order.
    The client port, where signals are added and dropped, is numbered before the links.
    After an edit of the file, a controller keeps the numbers that it has stored, so these may differ from
    those in use unless the file states them.

    Parameters
    ----------
    network : Network
        The topology.

    Attributes
    ----------
    dpids, client_ports : dict
        By node.
    ports : dict
        By node, then by link.

    Raises
    ------
    InputError
        If a number is given twice, or the grid has more slots than there are VLAN ids.

    Examples
    --------
    >>> from lightgrove.model import Link
    >>> numbering = Numbering(Network.from_links([Link("a", "b"), Link("b", "c")]))
    >>> numbering.dpids["b"], numbering.client_ports["b"], numbering.ports["b"]
    (2, 1, {'a-b': 2, 'b-c': 3})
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
        # The driver replaces these too with what it has stored; see `assignment`.
        self.formats = [modulation.name for modulation in (*network.modulations, *network.modes)]
        self.vlan_offset = 0
        self.former_ports = {name: set[int]() for name in network.node_number}


def _free(given: Mapping[str, int], owners: str, what: str) -> Iterator[int]:
    taken: dict[int, str] = {}
    for name, number in given.items():
        if taken.setdefault(number, name) != name:
            raise InputError(f"{owners} {taken[number]!r} and {name!r} have the same {what} {number}")
    return (number for number in count(1) if number not in taken)
