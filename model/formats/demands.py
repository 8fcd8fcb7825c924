"""Demand sets, and lists of node names."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from ..errors import InputError, unknown
from ..network import Network
from ..request import Request
from . import parse
from .files import PathLike, read_bytes
from .messages import at_line, in_file, quoted, repeated
from .parse import GBPS_PER_UNIT, normalised
from .tables import Schema, Table, csv_text, read_table
from .workbook import read_sheets

DEMANDS = Schema(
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
_MAX_WORDS_IN_NAME = 12


def split_names(text: str, known: Collection[str] = ()) -> list[str]:
    """Split a list of node names at `;`, `|`, commas or spaces.

    Parameters
    ----------
    text : str
    known : collection of str, optional
        Names that may themselves hold separators, such as a network's nodes.

    Returns
    -------
    list of str
        The names, which need not be among `known`.

    Examples
    --------
    >>> split_names("1 2 3"), split_names("New York; Boston")
    (['1', '2', '3'], ['New York', 'Boston'])
    >>> split_names("New York Boston", known=["Boston", "New York"])
    ['New York', 'Boston']
    """
    if text in known:
        return [text]
    text = normalised(text)
    separator = next((mark for mark in ";|," if mark in text), " ")
    pieces = [piece.strip() for piece in text.split(separator) if piece.strip()]
    if not known or (text not in known and all(piece in known for piece in pieces)):
        return pieces
    if found := _as_known_names(text, known):
        return found
    # Something is misspelt: keep the words of each unknown name together, for a good suggestion.
    if separator != " ":
        return [name for piece in pieces for name in _as_known_names(piece, known) or [piece]]
    names: list[str] = []
    names_hold_spaces = any(" " in name for name in known)
    for word in pieces:
        if names_hold_spaces and names and names[-1] not in known and word not in known:
            names[-1] += " " + word
        else:
            names.append(word)
    return names


def _as_known_names(text: str, known: Collection[str]) -> list[str]:
    """The text as known names, each as long as can be, or an empty list if it holds anything else."""
    words = list(_WORD.finditer(text))
    name_end = {len(words): len(words)}
    for first in reversed(range(len(words))):
        for end in range(min(first + _MAX_WORDS_IN_NAME, len(words)), first, -1):
            if end in name_end and text[words[first].start() : words[end - 1].end()] in known:
                name_end[first] = end
                break
    names, first = [], 0
    while first in name_end and first < len(words):
        names.append(text[words[first].start() : words[name_end[first] - 1].end()])
        first = name_end[first]
    return names


def load_demands(path: PathLike, network: Network) -> list[Request]:
    r"""Read requests from a table with the columns `id`, `source`, `destinations` and `gbps`.

    A row without an id is called d0, d1 and so on by its position. One without a rate is for a wavelength.

    Parameters
    ----------
    path : str or path-like
        A CSV, TSV or xlsx file. docs/formats.md lists the headers and dialects that are understood.
    network : Network
        The requests are checked against it.

    Returns
    -------
    list of Request
        In file order, with the default protection.

    Raises
    ------
    InputError
        If the file cannot be read or a row is wrong. The text names the line.

    Examples
    --------
    >>> from pathlib import Path
    >>> from lightgrove.model.formats import load_network
    >>> _ = Path("demands.csv").write_text("from,to,rate\n1,4 6,0.4 Tb/s\n")
    >>> (request,) = load_demands("demands.csv", load_network("n6s9"))
    >>> request.id, request.destinations, request.gbps
    ('d0', ('4', '6'), 400)
    """
    data = read_bytes(path)
    with in_file(path):
        sheets = read_sheets(data, DEMANDS, network.node_number)
        sheets.sort(key=lambda sheet: not re.search("demand|session|request", sheet.title, re.IGNORECASE))
        for sheet in sheets:
            if (start := DEMANDS.header_index(sheet)) is not None:
                with sheet.in_errors():
                    return _requests(read_table(sheet, DEMANDS, start), network)
        raise DEMANDS.no_header_error(sheets, "id,source,destinations,gbps")


def _requests(table: Table, network: Network) -> list[Request]:
    names = {normalised(name): name for name in network.node_number} | {
        name: name for name in network.node_number
    }

    def node(name: str) -> str:
        name = name if name in names else parse.unformatted(name)
        if name not in names:
            raise unknown("node", name[: parse.MAX_NAME], names)
        return names[name]

    if "gbps" not in table.headers:
        _refuse_misspelt_rate(table.unused)
    table.read_numbers(["gbps"], [])
    stated_ids = {item.get("id") for item in table.items}
    first_lines: dict[str, int] = {}
    requests = []
    for index, item in enumerate(table.items):
        name = item.get("id") or f"d{index}"
        while not item.get("id") and name in stated_ids:
            name += "+"
        with at_line(item.line, f"demand {quoted(name)}"):
            if first_lines.setdefault(parse.name(name, "its id"), item.line) != item.line:
                raise repeated("its id", first_lines[name])
            gbps = None
            if item.get("gbps"):
                gbps = parse.number(item["gbps"], "the bit rate", GBPS_PER_UNIT, table.scales["gbps"])
            source = node(parse.name(item["source"], "the source"))
            request = Request(source, tuple(map(node, split_names(item["destinations"], names))), gbps, name)
            request.check(network)
        requests.append(request)
    if not requests:
        raise InputError("there are no demands below the header")
    return requests


def _refuse_misspelt_rate(headers: Iterable[str]) -> None:
    """Ignoring such a column would turn elastic demands into wavelengths with no limit on reach."""
    for header in headers:
        spelling = parse.folded(header)
        transposed = sorted(spelling) == sorted("gbps")
        if transposed or get_close_matches(spelling, ("bitrate", "bandwidth"), cutoff=0.85):
            raise InputError(f"unknown column {header!r}; did you mean 'gbps'?")


def demands_csv(requests: Iterable[Request]) -> str:
    """Requests as the CSV text that `load_demands` reads.

    Parameters
    ----------
    requests : iterable of Request
        Only their ids, ends and bit rates are written.

    Returns
    -------
    str
        It has a `gbps` column if any request is elastic.

    Examples
    --------
    >>> print(demands_csv([Request("1", ["4", "6"], gbps=100, id="news")]), end="")
    id,source,destinations,gbps
    news,1,4 6,100
    """
    rows = [(request.id, request.source, _joined(request.destinations), request.gbps) for request in requests]
    width = 4 if any(row[3] is not None for row in rows) else 3
    return csv_text(("id", "source", "destinations", "gbps")[:width], (row[:width] for row in rows))


def _joined(names: tuple[str, ...]) -> str:
    if all(_WORD.fullmatch(name) for name in names):
        return " ".join(names)
    return next((mark for mark in ";|," if not any(mark in name for name in names)), ";").join(names)
