"""The network and the equipment in GNPy's own JSON, from its files or from lengths alone."""

import json
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

from ..errors import InputError, LightgroveError
from ..formats.documents import parse_document
from ..formats.files import PathLike, read_document, read_text
from ..formats.messages import in_file
from ..formats.topology.gnpy import find_topology, read_gnpy
from ..formats.transceivers import find_equipment
from ..network import Network

LOSS_DB_PER_KM = 0.2
_SHORTEST_KM = 0.001  # GNPy cannot take a fibre of no length
ADD_DROP = "add and drop at {}"  # the uid of the transceiver that each ROADM is given

Json = dict[str, Any]


class Topology(NamedTuple):
    document: Json
    sites: dict[str, str]  # the uids of the nodes, by name


def is_gnpy_network(path: PathLike) -> bool:
    try:
        document = parse_document(read_text(path))
    except LightgroveError:
        return False
    return find_topology(document) is not None


def _plain(value: object) -> Json:
    plain: Json = json.loads(json.dumps(value))
    return plain


def _legacy(container: str, document: object, body: object) -> Json:
    """GNPy converts its YANG form itself. The plain form skips that, as GNPy's own CONUS fails its validation."""
    from gnpy.tools.convert_legacy_yang import yang_to_legacy

    is_wrapped = isinstance(document, dict) and container in document
    return _plain(yang_to_legacy(_plain(document)) if is_wrapped else body)


def equipment_from(path: PathLike) -> Json:
    document = read_document(path)
    with in_file(path):
        if (library := find_equipment(document)) is None:
            raise InputError(
                "it is no GNPy equipment file, which has the sections Edfa, Fiber, Span, Roadm and SI"
            )
    return _legacy("gnpy-eqpt-config:equipment", document, library)


def topology_from(path: PathLike) -> Topology:
    document = read_document(path)
    with in_file(path):
        if (top := find_topology(document)) is None:
            raise InputError("it is no GNPy network, which lists `elements` and `connections`")
        builder = read_gnpy(top)
        uids = list(builder.nodes)
        sites = dict(zip(builder.build().node_number, uids, strict=True))
    return _with_transceivers(_legacy("gnpy-network-topology:topology", document, top), sites)


def topology_of_lengths(network: Network) -> Topology:
    """One fibre for each direction, which GNPy then divides into spans and gives amplifiers."""
    sites = {name: f"ROADM {name}" for name in network.node_number}
    elements: list[Json] = [{"uid": uid, "type": "Roadm"} for uid in sites.values()]
    connections: list[Json] = []
    for fibre in network.fibres:
        if fibre.link not in network.unmeasured:
            uid = f"fibre {fibre.number} of {fibre.link}"
            params = {
                "length": max(fibre.km, _SHORTEST_KM),
                "length_units": "km",
                "loss_coef": LOSS_DB_PER_KM,
            }
            elements.append({"uid": uid, "type": "Fiber", "type_variety": "SSMF", "params": params})
            connections += _chain([sites[fibre.tail], uid, sites[fibre.head]])
    return _with_transceivers({"elements": elements, "connections": connections}, sites)


def _with_transceivers(document: Json, sites: dict[str, str]) -> Topology:
    for uid in [element["uid"] for element in document["elements"] if element["type"] == "Roadm"]:
        document["elements"].append({"uid": ADD_DROP.format(uid), "type": "Transceiver"})
        document["connections"] += _chain([ADD_DROP.format(uid), uid, ADD_DROP.format(uid)])
    return Topology(document, sites)


def _chain(uids: Iterable[str]) -> list[Json]:
    return [{"from_node": one, "to_node": other} for one, other in pairwise(uids)]
