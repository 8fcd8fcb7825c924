"""The text format of optical-rl-gym: the number of nodes, the number of links, then `a b km` lines."""

import re

from ..errors import InputError
from . import values
from .draft import Draft, LinkRecord
from .values import at

SIGNATURE = re.compile(r"\A(?:\s|#.*+)*+\d{1,9}(?:\s|#.*+)++\d{1,9}[ \t]*(#.*)?$", re.MULTILINE)


def read_gym(text: str) -> Draft:
    draft = Draft()
    counts: list[int] = []
    for line, content in enumerate(text.split("\n"), 1):
        words = content.partition("#")[0].split()
        with at(line):
            if len(counts) < 2:
                counts += [values.whole(word, "a count") for word in words]
            elif len(words) >= 3:
                a, b = map(values.name, words[:2])
                with at(line, f"link {f'{a}-{b}'!r}"):
                    unit = words[3] if words[3:] and words[3].lower() in values.KM_PER_UNIT else ""
                    draft.add_link(LinkRecord(a, b, line, values.length(words[2] + unit)))
            elif words:
                raise InputError(f"expected two nodes and a length, not {values.shown(content.strip())}")
    nodes, links = counts
    ends = {end for link in draft.links for end in (link.a, link.b)}
    if any(map(str.isdigit, ends)):
        draft.add_numbered_nodes(nodes, first=0 if "0" in ends else 1)
    # The format's own reader ignores the count of links, so files in use may have it wrong.
    if len(draft.links) not in (links, 2 * links):
        draft.notes.append(f"{links} links are announced, but {len(draft.links)} follow; is the file whole?")
    return draft
