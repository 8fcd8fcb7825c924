"""The network topology model of RFC 8345 in JSON, with the names, metrics and SRLGs of RFC 8795."""

import re
from collections.abc import Mapping
from typing import Any

from .. import parse
from ..messages import at_line, line_of
from ..parse import mapping, sequence
from .graph import Graph, GraphEdge, GraphNode

_OPTICAL = re.compile("wdm|wson|flexi|optic|photon|fib(er|re)|physical|layer-?0|l0", re.IGNORECASE)
_OUR_NAMES = {"link-id": "id", "te-default-metric": "cost"}
# Below these, a `name` or a length is that of something else.
_OTHER_THINGS = ("source", "destination", "underlay", "information-source-state", "connectivity-matrices")


def _unprefixed(item: object, what: str) -> dict[str, Any]:
    return {key.rpartition(":")[2]: value for key, value in mapping(item, what).items()}


def find_networks(top: Mapping[str, Any], depth: int = 3) -> list[Any] | None:
    """The list `network`, inside any of the containers that RESTCONF puts round it."""
    for key, value in _unprefixed(top, "it").items():
        if key == "network" and isinstance(value, list | Mapping):
            networks = value if isinstance(value, list) else [value]
            if (
                networks
                and isinstance(networks[0], Mapping)
                and "network-id" in _unprefixed(networks[0], key)
            ):
                return networks
        if key in ("networks", "data") and isinstance(value, Mapping) and depth:
            return find_networks(value, depth - 1)
    return None


def parse_ietf(networks: list[Any]) -> Graph:
    layers = [_unprefixed(network, "a network") for network in networks]

    def rank(layer: dict[str, Any]) -> tuple[bool, bool, bool]:
        optical = _OPTICAL.search(f"{layer.get('network-id')} {layer.get('network-types')}")
        return not layer.get("link"), not optical, bool(layer.get("supporting-network"))

    layer = min(layers, key=rank)
    nodes, links = (sequence(layer.pop(key, []), key) for key in ("node", "link"))
    graph = Graph({"name": layer.pop("network-id", None), **layer}, directed=True)
    graph.skip("network", (str(other.get("network-id")) for other in layers if other is not layer))
    for index, node in enumerate(nodes, 1):
        with at_line(line_of(node), f"node number {index}"):
            item = _leaves(node)
            graph.nodes.append(
                GraphNode(parse.name(item.pop("node-id", None), "its node-id"), item, line_of(node))
            )
    for index, link in enumerate(links, 1):
        with at_line(line_of(link), f"link number {index}"):
            item = _leaves(link)
            source, target = (
                _unprefixed(item.pop(key, None), f"its {key}") for key in ("source", "destination")
            )
            a, b = (
                parse.name(source.pop("source-node", None), "its source-node"),
                parse.name(target.pop("dest-node", None), "its dest-node"),
            )
        graph.edges.append(GraphEdge(a, b, item | source | target, line_of(link)))
    return graph


def _leaves(item: object, container: str = "") -> dict[str, Any]:
    """The values in all the containers of a node or link, by their own names."""
    leaves: dict[str, Any] = {}
    for key, value in _unprefixed(item, "it").items():
        if isinstance(value, Mapping) and key not in _OTHER_THINGS:
            leaves = _leaves(value, key) | leaves
        else:
            leaves[container if key == "value" and container else _OUR_NAMES.get(key, key)] = value
    return leaves
