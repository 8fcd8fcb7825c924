"""Chooses the numbers in use, so that an edit of the topology file changes no flow."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple, TypeVar

from lightgrove.model import Network
from lightgrove.model.grid import SLOT_MHZ

from .numbering import Numbering

_SETTINGS_KEY = "openflow"


class _Port(NamedTuple):
    """A port of a node, by its link and the node at the far end."""

    link: str
    far_end: str


_CLIENT = _Port("", "")
_Key = TypeVar("_Key", str, _Port)


class _Numbers(NamedTuple):
    """Datapath ids and ports, by node."""

    dpids: dict[str, int]
    ports: dict[str, dict[_Port, int]]


class Assignment(NamedTuple):
    """`differences` name the numbers that are not the file's or not the stored ones. `settings` are to store."""

    numbering: Numbering
    differences: list[str]
    settings: dict[str, Any]


def assign(network: Network, settings: Mapping[str, Any], lab: Network | None = None) -> Assignment:
    """`lab` is the topology from which the switches were built, if they are a lab.

    A number comes from the lab, else from the file, else from the settings, else it is the lowest free.
    """
    stored = settings.get(_SETTINGS_KEY, {})
    if network.node_number.keys().isdisjoint(stored.get("nodes", ())):
        stored = {}
    numbering = Numbering(network)
    built = _with_present_ids(_numbers_of(lab), network) if lab else _Numbers({}, {})
    differences: list[str] = []
    nodes = _number_nodes(network, numbering, built, stored.get("nodes", {}), differences)

    start = network.grid.start_mhz
    first = stored.get("vlan_1_mhz", start)
    numbering.vlan_offset = (start - first) // SLOT_MHZ
    if numbering.vlan_offset:
        differences.append(f"VLAN id 1 keeps its stored {first} MHz, though the grid starts at {start} MHz")

    listed = numbering.formats
    numbering.formats = list(dict.fromkeys([*stored.get("formats", ()), *listed]))
    if moved := [name for place, name in enumerate(listed) if numbering.formats[place] != name]:
        differences.append(f"the stored order of modulation formats gives the numbers of {', '.join(moved)}")

    stored = {"nodes": nodes, "vlan_1_mhz": first, "formats": numbering.formats}
    return Assignment(numbering, differences, {_SETTINGS_KEY: stored})


def _number_nodes(
    network: Network, numbering: Numbering, built: _Numbers, stored: Mapping[str, Any], differences: list[str]
) -> dict[str, Any]:
    """Set the dpids and ports of `numbering`, add to `differences`, and return what to store.

    Nodes and links that have left the file keep their numbers, since they may still be cabled.
    """
    kept = _Numbers({}, {})
    for node, record in stored.items():
        kept.dpids[node] = record["dpid"]
        kept.ports[node] = {_Port(link, far_end): number for link, far_end, number in record["ports"]}
    kept, defaults, stated = _with_present_ids(kept, network), _numbers_of(network), _stated_in(network)
    dpids = _choose(defaults.dpids, built.dpids, stated.dpids, kept.dpids)
    records = {node: record for node, record in stored.items() if dpids.get(node) == record["dpid"]}
    for node, ports in defaults.ports.items():
        on_lab, before = built.ports.get(node, {}), kept.ports.get(node, {})
        chosen = _choose(ports, on_lab, stated.ports[node], before)
        in_use = {chosen[port] for port in ports}
        ever_used = in_use.union(stored.get(node, {}).get("ever_used", ()))
        numbering.dpids[node], numbering.client_ports[node] = dpids[node], chosen[_CLIENT]
        numbering.ports[node] = {port.link: chosen[port] for port in ports if port != _CLIENT}
        numbering.former_ports[node] = ever_used - in_use
        records[node] = {
            "dpid": dpids[node],
            "ports": sorted([*port, number] for port, number in chosen.items()),
            "ever_used": sorted(ever_used),
        }
        origins = {
            "dpid": _origin(dpids[node], defaults.dpids[node], built.dpids.get(node), kept.dpids.get(node))
        }
        for port, default in ports.items():
            what = "client port" if port == _CLIENT else f"port of link {port.link}"
            origins[what] = _origin(chosen[port], default, on_lab.get(port), before.get(port))
        if parts := [f"the {what} is {origin}" for what, origin in origins.items() if origin]:
            differences.append(f"at node {node}, {'; '.join(parts)}")
    return records


def _choose(wanted: Iterable[_Key], *sources: Mapping[_Key, int]) -> dict[_Key, int]:
    """The numbers of the sources, of which the earlier wins a conflict, and free ones for the rest."""
    chosen: dict[_Key, int] = {}
    taken: set[int] = set()
    for source in sources:
        for key, number in source.items():
            if key not in chosen and number not in taken:
                chosen[key] = number
                taken.add(number)
    free = (number for number in count(1) if number not in taken)
    return chosen | {key: next(free) for key in wanted if key not in chosen}


def _origin(number: int, in_file: int, on_lab: int | None, stored: int | None) -> str:
    """Where a number comes from. Empty if the file gives the same and no stored number is given up."""
    if stored not in (None, number):
        source = "as in the lab" if number == on_lab else "to suit the file"
        return f"{number} {source}, in place of the stored {stored}"
    if number == in_file:
        return ""
    source = "as stored" if number == stored else "as in the lab" if number == on_lab else "as the next free"
    return f"{number} {source}, in place of the file's {in_file}"


def _ends(network: Network) -> Iterator[tuple[str, _Port, int | None]]:
    """Each end of each link: its node, its port, and the number that the file states."""
    for link in network.links:
        at_a, at_b = link.ports or (None, None)
        yield link.a, _Port(link.id, link.b), at_a
        yield link.b, _Port(link.id, link.a), at_b


def _numbers_of(network: Network) -> _Numbers:
    numbering = Numbering(network)
    ports = {node: {_CLIENT: number} for node, number in numbering.client_ports.items()}
    for node, port, _ in _ends(network):
        ports[node][port] = numbering.ports[node][port.link]
    return _Numbers(numbering.dpids, ports)


def _stated_in(network: Network) -> _Numbers:
    ports: dict[str, dict[_Port, int]] = {node: {} for node in network.node_number}
    for node, port, number in _ends(network):
        if number:
            ports[node][port] = number
    return _Numbers({node.name: node.dpid for node in network.nodes if node.dpid is not None}, ports)


def _with_present_ids(numbers: _Numbers, network: Network) -> _Numbers:
    """A new link takes the ports of one that has left the same two nodes, as when A-B is written B-A."""
    ports = {node: dict(known) for node, known in numbers.ports.items()}
    present = {(node, port) for node, port, _ in _ends(network)}
    for node, port in sorted(present):
        known = ports.get(node, {})
        gone = [old for old in known if old.far_end == port.far_end and (node, old) not in present]
        if gone and port not in known:
            known[port] = known.pop(min(gone))
    return _Numbers(numbers.dpids, ports)
