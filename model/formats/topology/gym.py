"""The text format of optical-rl-gym: the number of nodes, the number of links, then `a b km` lines."""

import re

from ...errors import InputError
from .. import parse
from ..messages import at_line, quoted
from .builder import NetworkBuilder
from .records import LinkRecord

SIGNATURE = re.compile(r"\A(?:\s|#.*+)*+\d{1,9}(?:\s|#.*+)++\d{1,9}[ \t]*(#.*)?$", re.MULTILINE)


def read_gym(text: str) -> NetworkBuilder:
    builder = NetworkBuilder()
    counts: list[int] = []
    for line, content in enumerate(text.split("\n"), 1):
        words = content.partition("#")[0].split()
        with at_line(line):
            if len(counts) < 2:
                counts += [parse.integer(word, "a count") for word in words]
            elif len(words) >= 3:
                link = LinkRecord(parse.name(words[0]), parse.name(words[1]), line)
                with link.in_errors():
                    unit = words[3] if words[3:] and words[3].lower() in parse.KM_PER_UNIT else ""
                    link.km = parse.length(words[2] + unit)
                    builder.add_link(link)
            elif words:
                raise InputError(f"expected two nodes and a length, not {quoted(content.strip())}")
    nodes, links = counts
    ends = builder.link_ends()
    if any(map(str.isdigit, ends)):
        builder.add_numbered_nodes(nodes, first=0 if "0" in ends else 1)
    # The format's own reader ignores the count of links, so files in use may have it wrong.
    if (found := len(builder.links)) not in (links, 2 * links):
        builder.notes.append(f"{links} links are announced, but {found} follow; is the file truncated?")
    return builder
