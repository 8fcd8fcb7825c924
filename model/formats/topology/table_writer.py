"""A network as the rows of a table of links, and of a table of nodes."""

from collections import Counter
from typing import Any

from ...network import Network
from .records import axis_names, link_attributes, node_attributes
from .risks import risks_cell


def link_rows(network: Network) -> list[list[object]]:
    """The header, then a row for each link. Columns that would hold only defaults are left out."""
    ends = Counter(frozenset((link.a, link.b)) for link in network.links)
    needed = {
        "id": any(link.id != f"{link.a}-{link.b}" for link in network.links),
        "cost": any(link.cost != (1 if link.km is None else link.km) for link in network.links)
        or 0 < len(network.unmeasured) < len(network.links),
        # Saying that parallel links are two-way keeps them from being read as one link's two directions.
        "directed": any(link.directed for link in network.links) or len(ends) < len(network.links),
    }
    items = [link_attributes(link) for link in network.links]
    for item in items:
        if "risks" in item:
            item["risks"] = risks_cell(item["risks"])
    fields = [field for field in ("a", "b", "km", "id", "cost", "directed") if needed.get(field, True)]
    return _rows(items, fields + _present(items, "risks", "ports", "gsnr_db", "split_osnr_db", "unavailable"))


def node_rows(network: Network) -> list[list[object]]:
    axes = axis_names(network.geographic)
    items = [node_attributes(node, axes) for node in network.nodes]
    for item in items:
        if "dpid" in item:
            item["dpid"] = hex(item["dpid"])
    return _rows(items, _present(items, "name", "kind", "converter", "regenerator", *axes, "dpid"))


def _present(items: list[dict[str, Any]], *fields: str) -> list[str]:
    return [field for field in fields if any(field in item for item in items)]


def _rows(items: list[dict[str, Any]], fields: list[str]) -> list[list[object]]:
    def cell(value: object) -> object:
        if isinstance(value, list):
            return ";".join(map(str, value))
        return ("yes" if value else "no") if isinstance(value, bool) else value

    return [list(fields), *([cell(item.get(field)) for field in fields] for item in items)]
