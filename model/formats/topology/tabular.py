"""Reading and writing a topology as a table of links, and a table of nodes."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ...errors import InputError, did_you_mean
from ...network import Network
from .. import parse
from ..messages import at_line, first_few, quoted
from ..tables import TOTALS, Row, Schema, Sheet, Table, read_table
from .builder import NetworkBuilder
from .geography import Coordinates, on_globe
from .records import KINDS, LinkRecord, NodeRecord, axis_names, link_attributes, node_attributes


def _end_synonyms(words: str, suffixes: str) -> str:
    """The synonyms of one end of a link, such as `from`, `source node`, `site A` and `node 1`."""
    nouns = ("node", "site", "city", "end", "endpoint", "name", "id", "nodeid", "nodename")
    sides = [word + noun for noun in ("", *nouns) for word in words.split()]
    marked = [name for suffix in suffixes for noun in nouns for name in (noun + suffix, suffix + noun)]
    return " ".join([suffixes[0], *sides, *marked, *suffixes[1:-1]])


LINKS = Schema(
    ("a", "b"),
    {
        "a": _end_synonyms("source src from origin start von de", "au1"),
        "b": _end_synonyms("target destination dst dest to end nach vers", "bzv2"),
        "km": "km length fibrelength fiberlength linklength routelength spanlength distance dist len "
        "kilometres kilometers kms miles mi metres meters lange laenge entfernung longueur distancia",
        "cost": "cost linkcost metric kosten",
        "weight": "weight",
        "id": "id linkid",
        "label": "link linkname name",
        "directed": "directed oneway unidirectional",
        "risks": "risks risk srlg srlgs riskgroup riskgroups sharedriskgroups duct",
        "ports": "ports",
    },
    {"km": parse.KM_PER_UNIT},
)
NODES = Schema(
    ("name",),
    {
        "name": "name node nodename site sitename city label id nodeid",
        "kind": "kind nodekind type nodetype",
        "converter": "converter converters conversion",
        "longitude": "longitude lon long lng",
        "latitude": "latitude lat",
        "x": "x",
        "y": "y",
        "dpid": "dpid datapathid",
    },
)
_NUMERIC = re.compile(r"-?[\d.,]+( ?km)?")
_NODE_IDS = Schema(("name",), {"name": "id nodeid"})


def _is_link_header(row: Row) -> bool:
    # The row A,B,80 is a link, not a header.
    return not any(map(_NUMERIC.fullmatch, row.cells)) and LINKS.is_header(row)


def _is_node_header(row: Row) -> bool:
    names_nodes = not any(map(_NUMERIC.fullmatch, row.cells)) and NODES.is_header(row)
    return names_nodes and len(NODES.columns(row.cells)) > 1 and not LINKS.is_header(row)


def _find_header(sheets: Iterable[Sheet], is_header: Callable[[Row], bool]) -> tuple[Sheet, int] | None:
    found = ((sheet, index) for sheet in sheets for index, row in enumerate(sheet.rows) if is_header(row))
    return next(found, None)


def read_topology_tables(sheets: Sequence[Sheet]) -> NetworkBuilder:
    """The first table of links, with the first table of nodes if there is one."""
    builder = NetworkBuilder()
    # A sheet of demands has a source and a destination too.
    ranked = sorted(sheets, key=lambda sheet: not re.search("link|span|edge|fib", sheet.title, re.IGNORECASE))
    if links := _find_header(ranked, _is_link_header):
        sheet, start = links
        with sheet.in_errors():
            _refuse_matrix(sheet.rows[start:])
            _read_links(builder, read_table(sheet, LINKS, start, _is_node_header))
    else:
        _refuse_matrix(sheets[0].rows)
        _read_links(builder, _without_header(sheets, builder.notes))
    if nodes := _find_header(sheets, _is_node_header):
        with nodes[0].in_errors():
            read_node_table(builder, *nodes)
    return builder


def _refuse_matrix(rows: Sequence[Row]) -> None:
    if len(rows) < 3 or rows[0].cells[1:] != [row.cells[0] for row in rows[1:]]:
        return
    if all(row.cells[index : index + 1] in (["0"], [""], ["-"]) for index, row in enumerate(rows[1:], 1)):
        raise InputError(f"line {rows[0].line}: this is a matrix; list one link a row, under a,b,km")


def _without_header(sheets: Sequence[Sheet], notes: list[str]) -> Table:
    sheet = sheets[0]
    rows = [row for row in sheet.rows if not row.cells[0].startswith("#")]
    if rows and all(len(row.cells) == 3 and row.cells[2][:1].isdigit() for row in rows[:50]):
        notes.append("there is no header: the columns were read as a, b and km")
        return read_table(sheet._replace(rows=[Row(0, ["a", "b", "km"]), *rows]), LINKS, 0)
    raise LINKS.no_header_error(sheets, "a,b,km")


def _read_links(builder: NetworkBuilder, table: Table) -> None:
    length_field = "weight" if "weight" in table.headers and "km" not in table.headers else "km"
    if length_field == "weight":
        builder.notes.append(f"the column {table.headers[length_field]!r} was read as each link's length")
    elif "km" not in table.headers and table.unused:
        hints = (did_you_mean(header, ("length", "distance", "km")) for header in table.unused)
        hint = next(filter(None, hints), "")
        builder.notes.append(f"no column of lengths among {first_few(table.unused)}{hint}")
    # A column called Name may name a cable or a ring, and so repeat.
    labels = {item.get("label") for item in table.items}
    id_field = "label" if "id" not in table.headers and len(labels) == len(table.items) else "id"
    table.read_numbers((length_field, "cost"), builder.notes)
    for item in table.items:
        with at_line(item.line):
            a, b = (parse.name(item[end], f"the node in column {table.headers[end]!r}") for end in "ab")
        link = LinkRecord(a, b, item.line)
        with link.in_errors():
            link.km = parse.length(item.get(length_field), table.scales.get(length_field, 1))
            link.id = parse.label(item.get(id_field))
            link.read_attributes(item)
            builder.add_link(link)
    _note_doubtful_names(builder, list(table.headers.values()))


def _note_doubtful_names(builder: NetworkBuilder, headers: list[str]) -> None:
    ends = builder.link_ends()
    if len(headers) == 2 and ends.keys() >= set(headers):
        builder.notes.append(f"the row {first_few(headers)} was read as a header, not a link")
    spellings: dict[str, str] = {}
    for end in ends:
        if (other := spellings.setdefault(parse.unformatted(end).casefold(), end)) != end:
            builder.notes.append(f"{other!r} and {end!r} look like one name, but were read as two nodes")


def read_node_table(builder: NetworkBuilder, sheet: Sheet, start: int | None = None) -> None:
    """Add a table of nodes to a builder that already has its links."""
    start = NODES.header_index(sheet) if start is None else start
    if start is None:
        raise NODES.no_header_error([sheet], "name,kind,longitude,latitude")
    table = read_table(sheet, NODES, start, _is_link_header)
    keys = [item["name"] for item in table.items]
    used = builder.link_ends().keys()
    if not keys:
        raise InputError(f"line {sheet.rows[start].line}: there are no nodes below this header")
    if _NODE_IDS.is_header(sheet.rows[start]):
        # Links may name their ends by either column.
        ids = [item["name"] for item in read_table(sheet, _NODE_IDS, start, _is_link_header).items]
        if len(ids) == len(keys) and len(used & set(ids)) > len(used & set(keys)):
            keys = ids
    geographic = "longitude" in table.headers or "latitude" in table.headers
    builder.coordinates = Coordinates.GEOGRAPHIC if geographic else Coordinates.PLANE
    x, y = axis_names(geographic)
    for item in table.items:
        # Coordinates never reach the thousands, so a comma in one is a decimal mark.
        item.update({axis: item[axis].replace(",", ".").rstrip("°") for axis in (x, y) if axis in item})
    # A column called Type may well hold something else, such as ROADM or ILA.
    kinds = {parse.folded(item.get("kind", "")) for item in table.items}
    type_is_not_kind = "kind" not in parse.folded(table.headers.get("kind", "")) and not kinds & KINDS.keys()
    for key, item in zip(keys, table.items, strict=True):
        if parse.folded(key) in TOTALS and key not in used:
            continue
        with at_line(item.line, f"node {quoted(key)}"):
            node = NodeRecord(parse.name(key, "its name"), item.line, item["name"])
            node.position = parse.position(item.get(x), item.get(y))
            if geographic and node.position and not on_globe(node.position):
                raise InputError(f"longitude {item[x]} and latitude {item[y]} are not on the globe")
            node.read_attributes({**item, "kind": ""} if type_is_not_kind else item)
        builder.add_node(node)
    if name := min(used - builder.nodes.keys(), default=None):
        hint = did_you_mean(name, builder.nodes)
        raise InputError(f"the table of nodes lacks {name!r}, which a link names{hint}")


def link_rows(network: Network) -> list[list[object]]:
    """The header, then a row for each link. Columns that would hold only defaults are left out."""
    ends = Counter(frozenset((link.a, link.b)) for link in network.links)
    needed = {
        "id": any(link.id != f"{link.a}-{link.b}" for link in network.links),
        "cost": any(link.cost != (1 if link.km is None else link.km) for link in network.links)
        or 0 < len(network.unmeasured) < len(network.links),
        # Saying that parallel links are two-way keeps them from being read as one link's two directions.
        "directed": any(link.directed for link in network.links) or len(ends) < len(network.links),
    }
    items = [link_attributes(link) for link in network.links]
    fields = [field for field in ("a", "b", "km", "id", "cost", "directed") if needed.get(field, True)]
    return _rows(items, fields + _present(items, "risks", "ports"))


def node_rows(network: Network) -> list[list[object]]:
    axes = axis_names(network.geographic)
    items = [node_attributes(node, axes) for node in network.nodes]
    for item in items:
        if "dpid" in item:
            item["dpid"] = hex(item["dpid"])
    return _rows(items, _present(items, "name", "kind", "converter", *axes, "dpid"))


def _present(items: list[dict[str, Any]], *fields: str) -> list[str]:
    return [field for field in fields if any(field in item for item in items)]


def _rows(items: list[dict[str, Any]], fields: list[str]) -> list[list[object]]:
    def cell(value: object) -> object:
        if isinstance(value, list):
            return ";".join(map(str, value))
        return ("yes" if value else "no") if isinstance(value, bool) else value

    return [list(fields), *([cell(item.get(field)) for field in fields] for item in items)]
