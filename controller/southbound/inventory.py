"""Compares what the devices say they are with the topology file, and keeps what both allow."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from lightgrove.model import InputError, Network, Timing
from lightgrove.model.controller_site import controller_site

from .comparison import Comparison, difference_text, links_among, links_at, pair_links
from .driver import Inventory

_DEVICE_TIMES = ("us_per_km", "detect_ms", "switching_ms", "select_ms", "retune_ms")


class Description(NamedTuple):
    """The switches at an address, and the network as they know it, which may be only their surroundings."""

    address: str
    nodes: Collection[str]
    network: Network | None


def take_inventory(topology: Network, descriptions: Sequence[Description]) -> Inventory:
    """Raises InputError if the devices are another network altogether."""
    _check_same_network(topology, descriptions)
    network, missing_links, differences = topology, set[str](), list(_other_nodes(topology, descriptions))
    for address, nodes, described in descriptions:
        if described is None:
            differences.append(
                f"the devices at {address} describe no network, so the topology is taken on trust"
            )
            continue
        comparison = Comparison(network, described, nodes, address)
        network = comparison.usable
        missing_links |= comparison.missing_links
        differences += comparison.differences
    timing, slower_or_faster = reported_timing(network, [one.network for one in descriptions if one.network])
    network = network if timing == network.timing else replace(network, timing=timing)
    return Inventory(network, frozenset(missing_links), tuple(dict.fromkeys(differences + slower_or_faster)))


def reported_timing(topology: Network, described: Sequence[Network]) -> tuple[Timing, list[str]]:
    """The longest times that any devices report, and a sentence for each that differs from the topology's."""
    timing, differences = topology.timing, []
    for name in _DEVICE_TIMES if described else ():
        ours, theirs = getattr(timing, name), max(getattr(one.timing, name) for one in described)
        if ours != theirs:
            differences.append(
                difference_text(name.replace("_", "-"), f"{ours:g}", f"{theirs:g}", f"{theirs:g}")
            )
            timing = replace(timing, **{name: theirs})
    site = next((one.timing.controller_at for one in described if one.timing.controller_at), None)
    if site is not None and site != (ours := controller_site(topology)):
        used = site if site in topology.node_number else ours
        differences.append(difference_text("the controller's node", ours, site, used))
        timing = replace(timing, controller_at=used)
    return timing, differences


def shortfall(inventory: Inventory, description: Description) -> str | None:
    """Why devices that answer later cannot do all that the controller already counts on, if so."""
    address, nodes, described = description
    if described is None:
        return None
    try:
        comparison = Comparison(inventory.network, described, nodes, address)
    except InputError as error:
        return str(error)
    if comparison.usable == inventory.network and comparison.missing_links <= inventory.missing_links:
        return None
    news = [text for text in comparison.differences if text not in inventory.differences]
    advice = "so restart the controller, or apply the topology again"
    return f"the devices at {address} have changed, {advice}: {'; '.join(news[:3])}"


def is_slower(inventory: Inventory, description: Description) -> bool:
    """Whether devices that answer later report longer times. That is no reason to give up controlling them."""
    ours, theirs = inventory.network.timing, (description.network or inventory.network).timing
    return any(getattr(theirs, name) > getattr(ours, name) for name in _DEVICE_TIMES)


def _check_same_network(topology: Network, descriptions: Sequence[Description]) -> None:
    """A part of the devices' network will do. Otherwise they must have half of all links in common."""
    ours, theirs, common, lacking = set[str](), set[str](), set[str](), False
    for address, nodes, described in descriptions:
        if topology.node_number.keys().isdisjoint(nodes):
            raise InputError(f"the devices at {address} include no node of this topology")
        if described is not None:
            stated, real = links_at(topology.links, nodes), links_at(described.links, nodes)
            pairs = pair_links(stated, real)
            ours.update(link.id for link in stated)
            theirs.update(link.id for link in real)
            common.update(pairs)
            lacking |= any(link.id not in pairs for link in links_among(stated, described.node_number))
    if lacking and 2 * len(common) < len(ours) + len(theirs) - len(common):
        addresses = ", ".join(description.address for description in descriptions)
        raise InputError(
            f"the devices at {addresses} are another network: they have {len(theirs)} links, "
            f"and only {len(common)} of those are in this topology, which gives their nodes {len(ours)}"
        )


def _other_nodes(topology: Network, descriptions: Sequence[Description]) -> Iterator[str]:
    known = {
        name: None for _, nodes, one in descriptions for name in (*nodes, *(one.node_number if one else ()))
    }
    if names := [name for name in topology.node_number if name not in known]:
        yield f"no device that has answered knows of node {', '.join(names)}"
    if names := [name for name in known if name not in topology.node_number]:
        yield f"only the devices have node {', '.join(names)}; not using it"
