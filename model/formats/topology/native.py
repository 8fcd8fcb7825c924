"""Our own format, in JSON or YAML. It holds everything that a `Network` does."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from ...errors import InputError
from ...grid import Grid, Modulation
from ...network import Network
from ...signal_quality import MODE_FIELDS, SignalQuality
from ...timing import Timing
from .. import parse
from ..messages import at_line, line_of, quoted
from ..parse import BLANK, mapping, sequence
from ..ranges import parse_ranges
from ..transceivers import modes_from
from .builder import NetworkBuilder
from .geography import Coordinates, on_globe
from .link_spectrum import LinkSpectrum
from .records import OPTICAL_FIELDS, Direction, LinkRecord, NodeRecord, link_attributes, node_attributes

VERSION = 1

_KEYS = (
    "version",
    "name",
    "description",
    "geographic",
    "grid",
    "modulations",
    "transceivers",
    "quality",
    "timing",
    "nodes",
    "links",
    "notes",
    "columns",
)
_NODE_KEYS = ("name", "kind", "converter", "regenerator", "position", "dpid")
_LINK_KEYS = ("id", "a", "b", "km", "cost", "directed", "risks", "ports", *OPTICAL_FIELDS)


def network_to_json(network: Network) -> dict[str, Any]:
    """A network as plain values, in our own format.

    Parameters
    ----------
    network : Network

    Returns
    -------
    dict
        Ready for `json.dump`. `network_from_json` gives an equal network from it.

    Examples
    --------
    >>> from lightgrove.model import Link
    >>> network_to_json(Network.from_links([Link("a", "b", 80)]))["links"]
    [{'id': 'a-b', 'a': 'a', 'b': 'b', 'km': 80, 'cost': 80, 'directed': False}]
    """
    # Without these keys, a release that lacks them reads the file too.
    later = {
        "transceivers": [{name: getattr(mode, name) for name in MODE_FIELDS} for mode in network.modes],
        "quality": _changed(network.quality),
        "timing": _changed(network.timing),
    }
    return {
        "version": VERSION,
        "name": network.name,
        "geographic": network.geographic,
        "grid": {key: value for key, value in asdict(network.grid).items() if value},
        "modulations": [asdict(modulation) for modulation in network.modulations],
        **{key: value for key, value in later.items() if value},
        "nodes": [node_attributes(node) for node in network.nodes],
        "links": [link_attributes(link) for link in network.links],
    }


def _changed(settings: Timing | SignalQuality) -> dict[str, Any]:
    return {key: value for key, value in vars(settings).items() if value != getattr(type(settings), key)}


def network_from_json(document: object) -> Network:
    """A network from plain values in our own format, which docs/formats.md describes.

    Parameters
    ----------
    document : mapping
        As `json.load` or `network_to_json` returns it.

    Returns
    -------
    Network

    Raises
    ------
    InputError
        If a key is unknown or a value is wrong.

    Examples
    --------
    >>> network = network_from_json({"grid": {"slots": 96}, "links": [{"a": "x", "b": "y", "km": 80}]})
    >>> list(network.node_number), network.grid.slots
    (['x', 'y'], 96)
    """
    builder = read_native(document)
    return replace(builder.build(), geographic=builder.coordinates is Coordinates.GEOGRAPHIC)


def read_native(document: object) -> NetworkBuilder:
    with at_line(line_of(document)):
        version = parse.integer(mapping(document, "a topology").get("version", VERSION), "version")
        if version != VERSION:
            raise InputError(f"format version {version} is unknown; this release reads version {VERSION}")
        top = mapping(document, "a topology", _KEYS)
        geographic = parse.boolean(top.get("geographic"), "geographic")
        builder = NetworkBuilder(coordinates=Coordinates.GEOGRAPHIC if geographic else Coordinates.SCHEMATIC)
        if top.get("name") not in BLANK:
            builder.name = parse.name(top["name"], "the network's name")
        read_settings(builder, top)
        nodes, links = (sequence(top.get(key) or [], key) for key in ("nodes", "links"))
    for index, node in enumerate(nodes, 1):
        builder.add_node(_node(node, index, geographic))
    for index, link in enumerate(links, 1):
        builder.add_link(_link(link, index))
    return builder


def read_settings(builder: NetworkBuilder, top: Mapping[str, Any]) -> None:
    """Read `grid`, `modulations`, `transceivers`, `quality` and `timing`."""
    if top.get("grid") is not None:
        with at_line(line_of(top["grid"]), "grid"):
            grid = mapping(top["grid"], "grid", ("slots", "start_mhz", "guard_slots", "unavailable"))
            builder.grid = Grid(
                **{key: parse.integer(grid[key], key) for key in grid if key != "unavailable"}
            )
            builder.spectrum = LinkSpectrum((), parse_ranges(grid.get("unavailable"), "unavailable"))
    if top.get("modulations") is not None:
        builder.modulations = tuple(map(_modulation, sequence(top["modulations"], "modulations")))
    if top.get("transceivers") is not None:
        builder.modes = modes_from(top["transceivers"])
    if top.get("quality") is not None:
        with at_line(line_of(top["quality"]), "quality"):
            stated = mapping(top["quality"], "quality", vars(SignalQuality())).items()
            builder.quality = SignalQuality(**{key: parse.decibels(db, key) for key, db in stated})
    if top.get("timing") is not None:
        builder.timing = _timing(top["timing"])


def _timing(value: object) -> Timing:
    with at_line(line_of(value), "timing"):
        stated: dict[str, Any] = {}
        for key, item in mapping(value, "timing", vars(Timing())).items():
            if item is not None and key == "controller_at":
                stated[key] = parse.name(item, key)
            elif item is not None:
                stated[key] = parse.number(item, key, parse.MS_PER_UNIT if key.endswith("_ms") else None)
        return Timing(**stated)


def _modulation(value: object) -> Modulation:
    with at_line(line_of(value), "modulation"):
        item = mapping(value, "each one", ("name", "reach_km", "gbps_per_slot"))
        return Modulation(
            parse.name(item.get("name"), "its name"),
            parse.number(item.get("reach_km"), "reach_km", parse.KM_PER_UNIT),
            parse.number(item.get("gbps_per_slot"), "gbps_per_slot", parse.GBPS_PER_UNIT),
        )


def _node(value: object, index: int, geographic: bool) -> NodeRecord:
    item = value if isinstance(value, Mapping) else {"name": value}
    label = quoted(str(item["name"])) if isinstance(item.get("name"), str | int) else f"number {index}"
    with at_line(line_of(item), f"node {label}"):
        mapping(item, "a node", _NODE_KEYS)
        node = NodeRecord(parse.name(item.get("name"), "its name"), line_of(item))
        if item.get("position") is not None:
            node.position = parse.position(*parse.pair(item["position"], "position"))
        if geographic and node.position and not on_globe(node.position):
            raise InputError(f"position {list(node.position)} is not [longitude, latitude]")
        node.read_attributes(item)
    return node


def _link(value: object, index: int) -> LinkRecord:
    with at_line(line_of(value), f"link number {index}"):
        item = mapping(value, "a link", _LINK_KEYS)
        a, b = (parse.name(item.get(end), f"its end {end!r}") for end in "ab")
    # An explicit `km: null` says that the length is unknown, whatever the coordinates.
    link = LinkRecord(a, b, line_of(item), direction=Direction.TWO_WAY, may_estimate_km="km" not in item)
    with link.in_errors():
        if item.get("id") not in (None, "", f"{a}-{b}"):
            link.id = parse.name(item["id"], "its id")
        elif item.get("id"):
            link.id = f"{a}-{b}"
        link.km = parse.length(item.get("km"))
        link.read_attributes(item)
        link.read_optics(item)
    return link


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

    dumps = partial(json.dumps, ensure_ascii=False)

    def lines(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(f"    {dumps(item)}" for item in value) + "\n  ]"
        return dumps(value)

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

    def inline(value: object) -> str:
        text = yaml.dump(
            [value], Dumper=Dumper, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**9
        )
        return text.strip()[1:-1]

    lines = []
    for key, value in _without_defaults(network).items():
        if isinstance(value, list) and value:
            lines += [f"{key}:", *(f"  - {inline(item)}" for item in value)]
        else:
            lines.append(f"{key}: {inline(value)}")
    return "\n".join(lines) + "\n"
