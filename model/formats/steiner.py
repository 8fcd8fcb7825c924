"""SteinLib (.stp) and PACE (.gr) instances. Their weights are costs, not lengths."""

import re

from ..errors import InputError, unknown
from . import values
from .draft import Draft, LinkRecord, Way
from .fields import position
from .geography import Coordinates
from .values import at

SIGNATURE = re.compile(r"^[ \t]*(33D32945|SECTION[ \t]+Graph\b)", re.IGNORECASE | re.MULTILINE)


def read_steiner(text: str) -> tuple[Draft, list[str]]:
    """The graph and its terminals, the root first if there is one."""
    draft = Draft(coordinates=Coordinates.DRAWING)
    terminals: list[str] = []
    stated: dict[str, tuple[int, int]] = {}
    section = ""

    def node(word: str) -> str:
        if word not in draft.nodes:
            raise unknown("node", word, ())
        return word

    for line, content in enumerate(text.split("\n"), 1):
        word, *rest = content.partition("#")[0].split() or [""]
        word = word.lower()
        with at(line):
            match section, word, rest:
                case _, "section", [title, *_]:
                    section = title.lower()
                case _, "end", _:
                    section = ""
                case "comment", "name", [_, *_]:
                    draft.name = values.title(" ".join(rest).strip('"'))
                case "graph", "nodes", [count]:
                    draft.add_numbered_nodes(values.whole(count, "the number of nodes"))
                case "graph" | "terminals", "edges" | "arcs" | "terminals", [count]:
                    stated[word] = (line, values.whole(count, f"the number of {word}"))
                case "graph", "e" | "a", [a, b, *weight] if weight:
                    cost = values.amount(weight[0], f"the weight of {values.shown(f'{a}-{b}')}")
                    way = Way.BOTH if word == "e" else Way.ARC
                    draft.add_link(LinkRecord(node(a), node(b), line, way=way, cost=cost))
                case "graph", "e" | "a", _:
                    raise InputError("an edge needs two nodes and a weight")
                case "terminals", "t" | "tp", [name, *_]:
                    terminals.append(node(name))
                case "terminals", "root" | "rootp", [name]:
                    terminals.insert(0, node(name))
                case "coordinates", "dd", [name, x, y]:
                    draft.nodes[node(name)].position = position(x, y)
    for what, words, found in (
        ("edges", ("edges", "arcs"), len(draft.links)),
        ("terminals", ("terminals",), len(terminals)),
    ):
        claims = [stated[word] for word in words if word in stated]
        if found < (announced := sum(number for _, number in claims)):
            raise InputError(f"line {claims[0][0]}: {announced} {what} are announced, but {found} follow")
    return draft, list(dict.fromkeys(terminals))
