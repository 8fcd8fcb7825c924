"""SteinLib (.stp) and PACE (.gr) instances. Their weights are costs, not lengths."""

import re

from ...errors import InputError, unknown
from .. import parse
from ..messages import at_line, quoted
from .builder import NetworkBuilder
from .geography import Coordinates
from .records import Direction, LinkRecord

SIGNATURE = re.compile(r"^[ \t]*(33D32945|SECTION[ \t]+Graph\b)", re.IGNORECASE | re.MULTILINE)


def read_steiner(text: str) -> tuple[NetworkBuilder, list[str]]:
    """The graph and its terminals, the root first if there is one."""
    builder = NetworkBuilder(coordinates=Coordinates.SCHEMATIC)
    terminals: list[str] = []
    stated: dict[str, tuple[int, int]] = {}
    section = ""

    def node(word: str) -> str:
        if word not in builder.nodes:
            raise unknown("node", word, ())
        return word

    for line, content in enumerate(text.split("\n"), 1):
        word, *rest = content.partition("#")[0].split() or [""]
        word = word.lower()
        with at_line(line):
            match section, word, rest:
                case _, "section", [title, *_]:
                    section = title.lower()
                    if section not in ("comment", "graph", "terminals", "coordinates"):
                        builder.skip("section", [title])
                case _, "end", _:
                    section = ""
                case "comment", "name", [_, *_]:
                    builder.name = parse.title(" ".join(rest).strip('"'))
                case "graph", "nodes", [count]:
                    builder.add_numbered_nodes(parse.integer(count, "the number of nodes"))
                case "graph" | "terminals", "edges" | "arcs" | "terminals", [count]:
                    stated[word] = (line, parse.integer(count, f"the number of {word}"))
                case "graph", "e" | "a", [a, b, *weight] if weight:
                    cost = parse.non_negative(weight[0], f"the weight of {quoted(f'{a}-{b}')}")
                    direction = Direction.TWO_WAY if word == "e" else Direction.FIBRE
                    builder.add_link(LinkRecord(node(a), node(b), line, direction=direction, cost=cost))
                case "graph", "e" | "a", _:
                    raise InputError("an edge needs two nodes and a weight")
                case "terminals", "t" | "tp", [name, *_]:
                    terminals.append(node(name))
                case "terminals", "root" | "rootp", [name]:
                    terminals.insert(0, node(name))
                case "coordinates", "dd", [name, x, y]:
                    builder.nodes[node(name)].position = parse.position(x, y)
                case "graph" | "terminals" | "coordinates", _, _ if word:
                    builder.skip("keyword", [word])
    for what, words, found in (
        ("edges", ("edges", "arcs"), len(builder.links)),
        ("terminals", ("terminals",), len(terminals)),
    ):
        counts = [stated[word] for word in words if word in stated]
        if found < (announced := sum(number for _, number in counts)):
            raise InputError(f"line {counts[0][0]}: {announced} {what} are announced, but {found} follow")
    return builder, list(dict.fromkeys(terminals))
