"""ONOS: its topology files, its network configuration, and the answers of its REST API."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from ...errors import InputError
from .. import parse
from ..headers import Choices
from ..messages import at_line, counted, first_few, line_of, quoted
from ..parse import mapping, sequence
from .builder import NetworkBuilder
from .graph import Graph, GraphEdge, GraphNode, without
from .graphs import read_graph
from .records import Direction

_SWITCHES = ("ROADM", "ROADM_OTN", "FIBER_SWITCH")
_CLIENTS = ("SWITCH", "ROUTER", "OTN", "TERMINAL_DEVICE", "SERVER", "FIREWALL", "BALANCER", "OLT", "ONU")
_AMPLIFIER = "OPTICAL_AMPLIFIER"
_CONNECT_POINT = r"\w+:.+?/[^/]+?"  # a device's URI, and a port
_LINK_KEY = re.compile(rf"({_CONNECT_POINT})-({_CONNECT_POINT})")
_OPENFLOW = re.compile("of:([0-9a-f]{16})")


def is_onos(top: Mapping[str, Any]) -> bool:
    links = top.get("links")
    if "nodes" in top or "version" in top:
        return False
    if isinstance(links, Mapping):
        return any(_LINK_KEY.fullmatch(key[:400]) for key in links)
    source = (
        links[0].get("src") if isinstance(links, list) and links and isinstance(links[0], Mapping) else None
    )
    is_port = isinstance(source, str) and re.fullmatch(_CONNECT_POINT, source[:200])
    return "devices" in top or bool(is_port) or (isinstance(source, Mapping) and "device" in source)


def read_onos(top: Mapping[str, Any], choices: Choices) -> NetworkBuilder:
    graph = Graph(without(top, "devices", "links"))
    devices, edges = list(_devices(top.get("devices") or [])), list(_links(top.get("links") or []))
    types = {device.key: str(device.attributes.get("type", "")).strip().upper() for device in devices}
    # Routers and transponders are the clients of an optical network, where there is one.
    optical = not set(types.values()).isdisjoint(_SWITCHES)
    clients = {key for key, kind in types.items() if optical and kind in _CLIENTS}
    graph.nodes = [
        device._replace(attributes=without(device.attributes, "type"))
        for device in devices
        if device.key not in clients
    ]
    graph.edges = [edge for edge in edges if clients.isdisjoint(edge[:2])]
    graph.skip(
        "device type",
        (kind for kind in types.values() if kind not in (*_SWITCHES, *_CLIENTS, _AMPLIFIER, "")),
    )
    if clients:
        names = [device.attributes.get("name", device.key) for device in devices if device.key in clients]
        graph.note(f"left out {counted(len(names), 'client device')} and their links: {first_few(names)}")
    builder = read_graph(graph, choices)
    for key, node in builder.nodes.items():
        node.in_line = types.get(key) == _AMPLIFIER
    return builder


def _flattened(item: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of an item, with those under `basic` and `annotations`."""
    flat = dict(item)
    for key in ("basic", "annotations", "entries"):
        flat |= mapping(flat.pop(key, None) or {}, key)
    return flat


def _devices(devices: object) -> Iterator[GraphNode]:
    listed = (
        devices.items()
        if isinstance(devices, Mapping)
        else (("", one) for one in sequence(devices, "devices"))
    )
    for index, (uri, device) in enumerate(listed, 1):
        with at_line(line_of(device), f"device number {index}"):
            item = _flattened(mapping(device, "a device"))
            uri = parse.name(uri or item.pop("uri", None) or item.pop("id", None), "its id")
        if dpid := _OPENFLOW.fullmatch(uri):
            item["dpid"] = f"0x{dpid[1]}"
        yield GraphNode(uri, item, line_of(device))


def _links(links: object) -> Iterator[GraphEdge]:
    listed = links.items() if isinstance(links, Mapping) else (("", one) for one in sequence(links, "links"))
    for index, (key, link) in enumerate(listed, 1):
        with at_line(line_of(link), f"link number {index}"):
            item = _flattened(mapping(link, "a link"))
            if key and not (match := _LINK_KEY.fullmatch(key[:400])):
                raise InputError(f"{quoted(key)} is not DEVICE/PORT-DEVICE/PORT")
            ends = match.groups() if key and match else (item.pop("src", None), item.pop("dst", None))
            (a, port_a), (b, port_b) = map(_connect_point, ends)
        is_openflow = all(_OPENFLOW.fullmatch(end) for end in (a, b))
        numbered = is_openflow and all(re.fullmatch(r"[1-9]\d{0,8}", port) for port in (port_a, port_b))
        item["ports" if numbered else "port"] = [port_a, port_b]
        # The REST API lists each direction. In the files, a link is two-way unless it says otherwise.
        direction = Direction.FIBRE if isinstance(ends[0], Mapping) else Direction.UNSTATED
        yield GraphEdge(a, b, item, line_of(link), direction)


def _connect_point(end: object) -> tuple[str, str]:
    if isinstance(end, Mapping):
        return parse.name(end.get("device"), "the device at its end"), str(end.get("port", ""))
    device, slash, port = parse.name(end, "its end").rpartition("/")
    return (device, port) if slash else (port, "")
