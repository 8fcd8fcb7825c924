"""GML, as the Topology Zoo writes it. NetworkX refuses its repeated labels and parallel links."""

import html
import re
from collections.abc import Iterator
from typing import Any

from ...errors import InputError
from .. import parse
from ..documents import INTEGER, numbered_tokens
from ..limits import check_depth, check_values
from ..messages import LineDict, at_line, quoted
from .graph import Graph, GraphEdge, GraphNode, without

SIGNATURE = re.compile(
    r'^[ \t]*+((creator|version)[ \t]++("[^"\n]*+"|\S++)[ \t]++){0,2}graph\s*+\[',
    re.IGNORECASE | re.MULTILINE,
)

_TOKEN = re.compile(r'"[^"]*"?|[][]|#.*|[^\s"[\]]+')
_ENTITY = re.compile(r"&#?\w{1,10};")
_STRUCTURE = (
    "graph",
    "node",
    "edge",
    "id",
    "source",
    "target",
    "directed",
    "multigraph",
    "graphics",
    "x",
    "y",
)
_LIST_START = "_networkx_list_start"  # how NetworkX marks a list of one item


class _Repeated(list[Any]):
    """The values of a key that appears more than once."""


def parse_gml(text: str) -> Graph:
    top = _block(_tokens(text), 0, 0)
    body = _values_of(top, "graph")[0] if "graph" in top else None
    if not isinstance(body, LineDict):
        raise InputError("expected graph [ ... ]")
    nodes, edges = _values_of(body, "node"), _values_of(body, "edge")
    for item in nodes + edges:
        if not isinstance(item, LineDict):
            raise InputError(f"line {body.line}: a node or edge must be a [ ... ] block, not {quoted(item)}")
    graph = Graph(without(body, "node", "edge", "directed", "multigraph"))
    graph.skip("key", without(top, "graph"))
    graph.skip("graph number", range(2, len(_values_of(top, "graph")) + 1))
    for node in nodes:
        graphics = node.get("graphics")
        drawn = {axis: graphics.get(axis) for axis in "xy"} if isinstance(graphics, LineDict) else {}
        graph.nodes.append(GraphNode(node.get("id"), drawn | without(node, "id"), node.line))
    with at_line(body.line):
        graph.directed = parse.boolean(body.get("directed"), "directed")
        graph.multigraph = parse.boolean(body.get("multigraph"), "multigraph")
    graph.edges = [
        GraphEdge(edge.get("source"), edge.get("target"), without(edge, "source", "target", "key"), edge.line)
        for edge in edges
    ]
    return graph


def _values_of(item: LineDict, key: str) -> list[Any]:
    value = item.get(key, _Repeated())
    return value if isinstance(value, _Repeated) else [value]


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    for count, (line, token) in enumerate(numbered_tokens(_TOKEN, text)):
        check_values(count // 2, line, "values")  # a key and its value are two tokens
        if not token.startswith("#"):
            yield line, token


def _block(tokens: Iterator[tuple[int, str]], start_line: int, depth: int) -> LineDict:
    check_depth(depth, start_line)
    item = LineDict(start_line)
    for line, key in tokens:
        if key == "]" and depth:
            return item
        if not (key[0].isalpha() or key[0] == "_"):
            raise InputError(f"line {line}: not valid GML: expected a key, not {quoted(key)}")
        _, word = next(tokens, (line, "]"))
        if word == "]" or word.count('"') == 1:
            raise InputError(f"line {line}: not valid GML: {quoted(key)} has no value, or an unclosed quote")
        value: object
        if word == "[":
            value = _block(tokens, line, depth + 1)
        elif word.startswith('"'):
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), word[1:-1])
        else:
            value = int(word) if INTEGER.fullmatch(word) else word
        key = key.lower() if key.lower() in _STRUCTURE else key
        if key not in item:
            item[key] = _Repeated() if value == _LIST_START else value
        elif isinstance(item[key], _Repeated):
            item[key].append(value)
        else:
            item[key] = _Repeated([item[key], value])
    if depth:
        raise InputError(f"line {start_line}: not valid GML: this [ is never closed; is the file truncated?")
    return item
