"""Net2Plan designs (.n2p), from the unversioned first format to version 6."""

import re
from collections import defaultdict

from . import values
from .draft import Draft, LinkRecord, NodeRecord, Way
from .fields import position
from .markup import Element
from .values import at, shown

_OPTICAL = re.compile("wdm|optic|photon|fib(er|re)|physical|eon", re.IGNORECASE)


def read_net2plan(root: Element) -> Draft:
    draft = Draft(values.title(root.get("name")))
    # The first format has one layer, and numbers its nodes by their place.
    old = root.all("physicalTopology")
    virtual = []
    for place, element in enumerate((old[0] if old else root).all("node")):
        with at(element.line, f"node {shown(element.get('name') or place)}"):
            key = str(place) if old else values.name(element.get("id"), "its id")
            node = NodeRecord(key, element.line, values.label(element.get("name")))
            if any("INDICATIONVIRTUAL" in tag.get("value") for tag in element.all("tag")):
                virtual.append(key)
            else:
                node.position = position(element.get("xCoord"), element.get("yCoord"))
        draft.add_node(node)
    if virtual:
        labels = [draft.nodes[key].label for key in virtual]
        draft.notes.append(f"Net2Plan's virtual nodes are not sites, and get no links: {values.some(labels)}")
    layer = old[0] if old else _optical_layer(root, virtual, draft.notes)
    risks = _risks(root, layer)
    for place, link in enumerate(_links(layer, virtual)):
        key = str(place) if old else link.get("id")
        with at(link.line, f"link {shown(key)}"):
            a, b = (values.name(link.get(end), end) for end in ("originNodeId", "destinationNodeId"))
            km = values.length(link.get("lengthInKm") or link.get("linkLengthInKm"))
            draft.add_link(LinkRecord(a, b, link.line, km, Way.ARC, risks=tuple(risks.get(key, ()))))
    return draft


def _links(layer: Element, virtual: list[str]) -> list[Element]:
    return [
        link
        for link in layer.all("link")
        if link.get("originNodeId") not in virtual and link.get("destinationNodeId") not in virtual
    ]


def _optical_layer(root: Element, virtual: list[str], notes: list[str]) -> Element:
    """The first layer that rides on no other, or among several such, the one named as optical."""
    layers = root.all("layer")
    couplings = [child for child in root.children if child.tag.startswith("layerCoupling")]
    upper_layers = {coupling.get("upperLayerId") for coupling in couplings} - {""}
    # Before version 4 each layer numbers its own links, and a coupling names the layer too.
    upper_links = {c.get("upperLayerLinkId") for c in couplings if not c.get("upperLayerId")} - {""}

    def unfitness(layer: Element) -> tuple[bool, bool, bool, bool]:
        links = _links(layer, virtual)
        rides = layer.get("id") in upper_layers or any(link.get("id") in upper_links for link in links)
        return not links, rides, not _OPTICAL.search(layer.get("name")), layer.get("name").upper() == "IP"

    layer = min(layers, key=unfitness, default=root)
    if len(layers) > 1:
        notes.append(f"of {len(layers)} layers, {shown(layer.get('name') or layer.get('id'))} was read")
    return layer


def _risks(root: Element, layer: Element) -> dict[str, list[str]]:
    """The shared-risk groups of each link id."""
    risks = defaultdict(list)
    for place, group in enumerate(root.below("srg")):
        name = values.title(f"srg{group.get('id') or place}")
        members = group.get("links").split()
        for part in group.children:
            if part.get("layerId") == layer.get("id"):
                members += (part.get("linkId") or part.get("linkIds")).split()
        for link in dict.fromkeys(members):
            risks[link].append(name)
    return risks
