"""Our own format, in JSON or YAML. It holds everything that a `Network` does."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from ..errors import InputError
from ..grid import Grid, Modulation
from ..network import Network
from . import values
from .draft import Draft, LinkRecord, NodeRecord, Way
from .fields import fill_link, fill_node, link_fields, node_fields, pair, position
from .geography import Coordinates, on_globe
from .values import at, line_of, mapping, sequence

VERSION = 1

_KEYS = ("version", "name", "description", "geographic", "grid", "modulations", "nodes", "links", "notes")
_NODE_KEYS = ("name", "kind", "converter", "position", "dpid")
_LINK_KEYS = ("id", "a", "b", "km", "cost", "directed", "risks", "ports")


def network_to_json(network: Network) -> dict[str, Any]:
    """The network as plain values, from which `network_from_json` gives an equal one."""
    return {
        "version": VERSION,
        "name": network.name,
        "geographic": network.geographic,
        "grid": asdict(network.grid),
        "modulations": [asdict(modulation) for modulation in network.modulations],
        "nodes": [node_fields(node) for node in network.nodes],
        "links": [link_fields(link) for link in network.links],
    }


def network_from_json(document: object) -> Network:
    draft = read_native(document)
    return replace(draft.finish(), geographic=draft.coordinates is Coordinates.GEOGRAPHIC)


def read_native(document: object) -> Draft:
    with at(line_of(document)):
        version = values.whole(mapping(document, "a topology").get("version", VERSION), "version")
        if version != VERSION:
            raise InputError(f"format version {version} is unknown; this release reads version {VERSION}")
        top = mapping(document, "a topology", _KEYS)
        geographic = values.flag(top.get("geographic"), "geographic")
        draft = Draft(coordinates=Coordinates.GEOGRAPHIC if geographic else Coordinates.DRAWING)
        if top.get("name") not in (None, ""):
            draft.name = values.name(top["name"], "the network's name")
        read_spectrum(draft, top)
        nodes, links = (sequence(top.get(key) or [], key) for key in ("nodes", "links"))
    for place, node in enumerate(nodes, 1):
        draft.add_node(_node(node, place, geographic))
    for place, link in enumerate(links, 1):
        draft.add_link(_link(link, place))
    return draft


def read_spectrum(draft: Draft, top: Mapping[str, Any]) -> None:
    """Read `grid` and `modulations`."""
    if top.get("grid") is not None:
        with at(line_of(top["grid"]), "grid"):
            grid = mapping(top["grid"], "grid", ("slots", "start_mhz"))
            draft.grid = Grid(**{key: values.whole(value, key) for key, value in grid.items()})
    if top.get("modulations") is not None:
        draft.modulations = tuple(map(_modulation, sequence(top["modulations"], "modulations")))


def _modulation(value: object) -> Modulation:
    with at(line_of(value), "modulation"):
        item = mapping(value, "each one", ("name", "reach_km", "gbps_per_slot"))
        return Modulation(
            values.name(item.get("name"), "its name"),
            values.number(item.get("reach_km"), "reach_km", values.KM_PER_UNIT),
            values.number(item.get("gbps_per_slot"), "gbps_per_slot", values.GBPS_PER_UNIT),
        )


def _node(value: object, place: int, geographic: bool) -> NodeRecord:
    item = value if isinstance(value, Mapping) else {"name": value}
    called = values.shown(str(item["name"])) if isinstance(item.get("name"), str | int) else f"number {place}"
    with at(line_of(item), f"node {called}"):
        mapping(item, "a node", _NODE_KEYS)
        node = NodeRecord(values.name(item.get("name"), "its name"), line_of(item))
        if item.get("position") is not None:
            node.position = position(*pair(item["position"], "position"))
        if geographic and node.position and not on_globe(node.position):
            raise InputError(f"position {list(node.position)} is not [longitude, latitude]")
        return fill_node(node, item)


def _link(value: object, place: int) -> LinkRecord:
    with at(line_of(value), f"link number {place}"):
        item = mapping(value, "a link", _LINK_KEYS)
        a, b = (values.name(item.get(end), f"its end {end!r}") for end in "ab")
    # An explicit `km: null` says that the length is unknown, whatever the coordinates.
    link = LinkRecord(a, b, line_of(item), way=Way.BOTH, estimate="km" not in item)
    with at(link.line, f"link {f'{a}-{b}'!r}"):
        if item.get("id") not in (None, "", f"{a}-{b}"):
            link.id = values.name(item["id"], "its id")
        elif item.get("id"):
            link.id = f"{a}-{b}"
        link.km = values.length(item.get("km"))
        return fill_link(link, item)


def _without_defaults(network: Network) -> dict[str, Any]:
    """Leaving out a cost that equals the length lets someone edit the length alone."""
    document = network_to_json(network)
    for link in document["links"]:
        for key, default in (("cost", link["km"]), ("directed", False), ("id", f"{link['a']}-{link['b']}")):
            if link[key] == default:
                del link[key]
    return document


def json_text(document: Mapping[str, Any]) -> str:
    """JSON with one line for each node and link."""

    def lines(value: object) -> str:
        if isinstance(value, list) and value:
            return (
                "[\n" + ",\n".join(f"    {json.dumps(item, ensure_ascii=False)}" for item in value) + "\n  ]"
            )
        return json.dumps(value, ensure_ascii=False)

    return "{\n" + ",\n".join(f'  "{key}": {lines(value)}' for key, value in document.items()) + "\n}\n"


def native_json(network: Network) -> str:
    return json_text(_without_defaults(network))


def native_yaml(network: Network) -> str:
    import yaml

    class Dumper(yaml.SafeDumper):
        def represent_text(self, text: str) -> yaml.ScalarNode:
            # YAML versions disagree on which of these are numbers.
            style = "'" if text[:1] in "+-.0123456789" else None
            return self.represent_scalar("tag:yaml.org,2002:str", text, style)

    Dumper.add_representer(str, Dumper.represent_text)

    def flow(value: object) -> str:
        text = yaml.dump(
            [value], Dumper=Dumper, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**9
        )
        return text.strip()[1:-1]

    lines = []
    for key, value in _without_defaults(network).items():
        if isinstance(value, list) and value:
            lines += [f"{key}:", *(f"  - {flow(item)}" for item in value)]
        else:
            lines.append(f"{key}: {flow(value)}")
    return "\n".join(lines) + "\n"
