"""GML, as the Topology Zoo writes it. NetworkX refuses its repeated labels and parallel links."""

import html
import re
from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from . import values
from .graphs import Edge, Graph, Vertex, way_of
from .text import MAX_DEPTH, MAX_VALUES, too_deep
from .values import Item, at, shown

SIGNATURE = re.compile(
    r'^[ \t]*+((creator|version)[ \t]++("[^"\n]*+"|\S++)[ \t]++){0,2}graph\s*+\[',
    re.IGNORECASE | re.MULTILINE,
)

_TOKEN = re.compile(r'"[^"]*"?|[][]|#.*|[^\s"[\]]+')
_ENTITY = re.compile(r"&#?\w{1,10};")


class _Repeated(list[Any]):
    """The values of a key that appears more than once."""


def parse_gml(text: str) -> Graph:
    top = _block(_tokens(text), 0, 0)
    body = _all(top, "graph")[0] if "graph" in top else None
    if not isinstance(body, Item):
        raise InputError("expected graph [ ... ]")
    nodes, edges = _all(body, "node"), _all(body, "edge")
    for item in nodes + edges:
        if not isinstance(item, Item):
            raise InputError(f"line {body.line}: a node or edge must be a [ ... ] block, not {shown(item)}")
    graph = Graph({key: value for key, value in body.items() if key not in ("node", "edge")})
    for node in nodes:
        graphics = node.get("graphics")
        drawn = {axis: graphics.get(axis) for axis in "xy"} if isinstance(graphics, Item) else {}
        graph.vertices.append(Vertex(node.get("id"), drawn | node, node.line))
    with at(body.line):
        directed, parallel = (values.flag(body.get(key), key) for key in ("directed", "multigraph"))
    way = way_of(directed, parallel, [(edge.get("source"), edge.get("target")) for edge in edges])
    graph.edges = [Edge(edge.get("source"), edge.get("target"), edge, way, edge.line) for edge in edges]
    return graph


def _all(item: Item, key: str) -> list[Any]:
    value = item.get(key, _Repeated())
    return value if isinstance(value, _Repeated) else [value]


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    line, place = 1, 0
    for count, token in enumerate(_TOKEN.finditer(text)):
        line += text.count("\n", place, token.start())
        place = token.start()
        if count > 2 * MAX_VALUES:
            raise InputError(f"line {line}: more than {MAX_VALUES:,} values")
        if not token[0].startswith("#"):
            yield line, token[0]


def _block(tokens: Iterator[tuple[int, str]], opened: int, depth: int) -> Item:
    if depth > MAX_DEPTH:
        raise too_deep(opened)
    item = Item()
    item.line = opened
    for line, key in tokens:
        if key == "]" and depth:
            return item
        if not (key[0].isalpha() or key[0] == "_"):
            raise InputError(f"line {line}: not valid GML: expected a key, not {shown(key)}")
        _, word = next(tokens, (line, "]"))
        if word == "]" or word.count('"') == 1:
            raise InputError(f"line {line}: not valid GML: {shown(key)} has no value, or an unclosed quote")
        value: object
        if word == "[":
            value = _block(tokens, line, depth + 1)
        elif word.startswith('"'):
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), word[1:-1])
        else:
            value = int(word) if re.fullmatch(r"0|-?[1-9][0-9]{0,30}", word) else word
        key = key.lower()
        if key not in item:
            item[key] = value
        elif isinstance(item[key], _Repeated):
            item[key].append(value)
        else:
            item[key] = _Repeated([item[key], value])
    if depth:
        raise InputError(f"line {opened}: not valid GML: this [ is never closed; is the file cut short?")
    return item
