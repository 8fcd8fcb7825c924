"""Net2Plan designs (.n2p), from the unversioned first format to version 6."""

import re
from collections import defaultdict

from .. import parse
from ..messages import at_line, first_few, quoted
from ..xml_tree import Element
from .builder import NetworkBuilder
from .records import Direction, LinkRecord, NodeRecord

_ENDS = ("originNodeId", "destinationNodeId")
_READ = frozenset(
    (
        *("network@name", "network@version", "physicalTopology", "layer", "layer@id", "layer@name"),
        *("node", "node@id", "node@name", "node@xCoord", "node@yCoord"),
        *(
            "link",
            *(f"link@{name}" for name in ("id", *_ENDS, "lengthInKm", "linkLengthInKm", "layerId", "linkId")),
        ),
        *("srg", "srg@id", "srg@links"),
    )
)
_OPTICAL = re.compile("wdm|optic|photon|fib(er|re)|physical|eon", re.IGNORECASE)


def read_net2plan(root: Element) -> NetworkBuilder:
    builder = NetworkBuilder(parse.title(root.get("name")))
    # The first format has one layer, and numbers its nodes by their order.
    unversioned = root.find_all("physicalTopology")
    virtual = []
    for index, element in enumerate((unversioned[0] if unversioned else root).find_all("node")):
        with at_line(element.line, f"node {quoted(element.get('name') or index)}"):
            key = str(index) if unversioned else parse.name(element.get("id"), "its id")
            node = NodeRecord(key, element.line, parse.label(element.get("name")))
            if any("INDICATIONVIRTUAL" in tag.get("value") for tag in element.find_all("tag")):
                virtual.append(key)
            else:
                node.position = parse.position(element.get("xCoord"), element.get("yCoord"))
        builder.add_node(node)
    if virtual:
        labels = [builder.nodes[key].label for key in virtual]
        builder.notes.append(f"Net2Plan's virtual nodes are not sites, and get no links: {first_few(labels)}")
    layer = unversioned[0] if unversioned else _optical_layer(root, virtual, builder.notes)
    builder.skip("XML name", root.unread(_READ))
    risks = _risks(root, layer)
    for index, link in enumerate(_links(layer, virtual)):
        key = str(index) if unversioned else link.get("id")
        with at_line(link.line, f"link {quoted(key)}"):
            a, b = (parse.name(link.get(end), end) for end in _ENDS)
            km = parse.length(link.get("lengthInKm") or link.get("linkLengthInKm"))
            builder.add_link(LinkRecord(a, b, link.line, km, Direction.FIBRE, risks=risks[key]))
    return builder


def _links(layer: Element, virtual: list[str]) -> list[Element]:
    return [link for link in layer.find_all("link") if not any(link.get(end) in virtual for end in _ENDS)]


def _optical_layer(root: Element, virtual: list[str], notes: list[str]) -> Element:
    """The first layer that no other carries, or among several such, the one named as optical."""
    layers = root.find_all("layer")
    couplings = [child for child in root.children if child.tag.startswith("layerCoupling")]
    upper_layers = {coupling.get("upperLayerId") for coupling in couplings} - {""}
    # Before version 4 each layer numbers its own links, and a coupling names the layer too.
    upper_links = {c.get("upperLayerLinkId") for c in couplings if not c.get("upperLayerId")} - {""}

    def rank(layer: Element) -> tuple[bool, bool, bool, bool]:
        links = _links(layer, virtual)
        is_client = layer.get("id") in upper_layers or any(link.get("id") in upper_links for link in links)
        return not links, is_client, not _OPTICAL.search(layer.get("name")), layer.get("name").upper() == "IP"

    layer = min(layers, key=rank, default=root)
    if len(layers) > 1:
        notes.append(f"of {len(layers)} layers, {quoted(layer.get('name') or layer.get('id'))} was read")
    return layer


def _risks(root: Element, layer: Element) -> dict[str, tuple[str, ...]]:
    """The shared-risk groups of each link id."""
    risks: dict[str, tuple[str, ...]] = defaultdict(tuple)
    for index, group in enumerate(root.descendants("srg")):
        name = parse.title(f"srg{group.get('id') or index}")
        members = group.get("links").split()
        for part in group.children:
            if part.get("layerId") == layer.get("id"):
                members += (part.get("linkId") or part.get("linkIds")).split()
        for link in dict.fromkeys(members):
            risks[link] += (name,)
    return risks
