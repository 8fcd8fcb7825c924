"""Demand sets, and lists of node names."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from ..errors import InputError, unknown
from ..network import Network
from ..request import Request
from . import values
from .encoding import decode
from .tables import Layout, Table, csv_text, read_table, split_text
from .text import PathLike, read_bytes
from .values import GBPS_PER_UNIT, at, in_file, tidy
from .workbook import is_workbook, read_workbook

DEMANDS = Layout(
    ("source", "destinations"),
    {
        "id": "id demandid sessionid requestid demand session request name",
        "source": "source src from sourcenode srcnode fromnode origin sender root ingress quelle von",
        "destinations": "destinations destination dests dest dsts dst to targets target destinationnodes "
        "destinationnode tonodes receivers receiver sinks leaves egress ziele ziel nach",
        "gbps": "gbps gbs gbits tbps tbs tbits mbps mbs mbits rate bitrate datarate linerate bandwidth bw "
        "capacity traffic speed",
    },
    {"gbps": GBPS_PER_UNIT},
)
_WORD = re.compile(r"[^\s;|,]+")
_MOST_WORDS = 12


def split_names(text: str, known: Collection[str] = ()) -> list[str]:
    """Names separated by `;`, `|`, commas or spaces. Those in `known` may hold separators themselves.

    >>> split_names("1 2 3"), split_names("New York; Boston")
    (['1', '2', '3'], ['New York', 'Boston'])
    >>> split_names("New York Boston", known=["Boston", "New York"])
    ['New York', 'Boston']
    """
    if text in known:
        return [text]
    text = tidy(text)
    separator = next((mark for mark in ";|," if mark in text), " ")
    pieces = [piece.strip() for piece in text.split(separator) if piece.strip()]
    if not known or (text not in known and all(piece in known for piece in pieces)):
        return pieces
    if found := _segment(text, known):
        return found
    # Something is misspelt: keep the words of each unknown name together, for a good suggestion.
    if separator != " ":
        return [name for piece in pieces for name in _segment(piece, known) or [piece]]
    names: list[str] = []
    spaced = any(" " in name for name in known)
    for word in pieces:
        if spaced and names and names[-1] not in known and word not in known:
            names[-1] += " " + word
        else:
            names.append(word)
    return names


def _segment(text: str, known: Collection[str]) -> list[str]:
    """The text as known names, each as long as can be, or nothing."""
    words = list(_WORD.finditer(text))
    following = {len(words): len(words)}
    for first in reversed(range(len(words))):
        for end in range(min(first + _MOST_WORDS, len(words)), first, -1):
            if end in following and text[words[first].start() : words[end - 1].end()] in known:
                following[first] = end
                break
    names, first = [], 0
    while first in following and first < len(words):
        names.append(text[words[first].start() : words[following[first] - 1].end()])
        first = following[first]
    return names


def load_demands(path: PathLike, network: Network) -> list[Request]:
    """The requests in a table with the columns `id,source,destinations[,gbps]`, checked against a network.

    A row without an id is called d0, d1 and so on, by its place.
    """
    data = read_bytes(path)
    with in_file(path):
        if is_workbook(data):
            sheets = read_workbook(data)
        else:
            sheets = [split_text(decode(data, known=network.node_number), [DEMANDS])]
        sheets.sort(key=lambda sheet: not re.search("demand|session|request", sheet.title, re.IGNORECASE))
        for sheet in sheets:
            if (start := DEMANDS.header(sheet)) is not None:
                with sheet.named():
                    return _requests(read_table(sheet, DEMANDS, start), network)
        raise DEMANDS.missing(sheets, "id,source,destinations,gbps")


def _requests(table: Table, network: Network) -> list[Request]:
    names = {tidy(name): name for name in network.node_number} | {name: name for name in network.node_number}

    def node(name: str) -> str:
        name = name if name in names else values.as_whole(name)
        if name not in names:
            raise unknown("node", name[: values.MAX_NAME], names)
        return names[name]

    # Ignoring a misspelt column would turn elastic demands into wavelengths with no limit on reach.
    for header in () if "gbps" in table.headers else table.unused:
        spelling = values.folded(header)
        if sorted(spelling) == sorted("gbps") or get_close_matches(
            spelling, ("bitrate", "bandwidth"), 1, 0.85
        ):
            raise InputError(f"unknown column {header!r}; did you mean 'gbps'?")
    table.read_numbers(["gbps"], [])
    given = {item.get("id") for item in table.items}
    lines: dict[str, int] = {}
    requests = []
    for place, item in enumerate(table.items):
        name = item.get("id") or f"d{place}"
        while not item.get("id") and name in given:
            name += "+"
        with at(item.line, f"demand {values.shown(name)}"):
            if lines.setdefault(values.name(name, "its id"), item.line) != item.line:
                raise InputError(f"its id is repeated (first on line {lines[name]})")
            gbps = None
            if item.get("gbps"):
                gbps = values.number(item["gbps"], "the bit rate", GBPS_PER_UNIT, table.scales["gbps"])
            source = node(values.name(item["source"], "the source"))
            request = Request(source, tuple(map(node, split_names(item["destinations"], names))), gbps, name)
            request.check(network)
        requests.append(request)
    if not requests:
        raise InputError("there are no demands below the header")
    return requests


def demands_csv(requests: Iterable[Request]) -> str:
    """The text that `load_demands` reads. It has a gbps column if any request is elastic."""
    rows = [(request.id, request.source, _joined(request.destinations), request.gbps) for request in requests]
    width = 4 if any(row[3] is not None for row in rows) else 3
    return csv_text(("id", "source", "destinations", "gbps")[:width], (row[:width] for row in rows))


def _joined(names: tuple[str, ...]) -> str:
    if all(_WORD.fullmatch(name) for name in names):
        return " ".join(names)
    return next((mark for mark in ";|," if not any(mark in name for name in names)), ";").join(names)
