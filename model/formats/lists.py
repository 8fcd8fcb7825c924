"""Link lists and node lists, from tables."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..errors import InputError, did_you_mean
from ..network import Network
from . import values
from .draft import Draft, LinkRecord, NodeRecord
from .fields import KINDS, fill_link, fill_node, link_fields, node_fields, position
from .geography import Coordinates, on_globe
from .tables import TOTALS, Layout, Row, Sheet, Table, read_table
from .values import KM_PER_UNIT, at, folded


def _end(words: str, marks: str) -> str:
    """The synonyms of one end of a link, such as `from`, `source node`, `site A` and `node 1`."""
    nouns = ("node", "site", "city", "end", "endpoint", "name", "id", "nodeid", "nodename")
    sides = [word + noun for noun in ("", *nouns) for word in words.split()]
    marked = [name for mark in marks for noun in nouns for name in (noun + mark, mark + noun)]
    return " ".join([marks[0], *sides, *marked, *marks[1:-1]])


LINKS = Layout(
    ("a", "b"),
    {
        "a": _end("source src from origin start von de", "au1"),
        "b": _end("target destination dst dest to end nach vers", "bzv2"),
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
    {"km": KM_PER_UNIT},
)
NODES = Layout(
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
_NODE_IDS = Layout(("name",), {"name": "id nodeid"})


def _heads_links(row: Row) -> bool:
    # The row A,B,80 is a link, not a header.
    return not any(map(_NUMERIC.fullmatch, row.cells)) and LINKS.heads(row)


def _heads_nodes(row: Row) -> bool:
    if any(map(_NUMERIC.fullmatch, row.cells)):
        return False
    return NODES.heads(row) and len(NODES.columns(row.cells)) > 1 and not LINKS.heads(row)


def _first(sheets: Iterable[Sheet], heads: Callable[[Row], bool]) -> tuple[Sheet, int] | None:
    return next(((sheet, n) for sheet in sheets for n, row in enumerate(sheet.rows) if heads(row)), None)


def read_lists(sheets: Sequence[Sheet]) -> Draft:
    """The first table of links, with the first table of nodes if there is one."""
    draft = Draft()
    # A sheet of demands has a source and a destination too.
    ranked = sorted(sheets, key=lambda sheet: not re.search("link|span|edge|fib", sheet.title, re.IGNORECASE))
    if links := _first(ranked, _heads_links):
        sheet, start = links
        with sheet.named():
            _refuse_matrix(sheet.rows[start:])
            _read_links(draft, read_table(sheet, LINKS, start, _heads_nodes))
    else:
        _refuse_matrix(sheets[0].rows)
        _read_links(draft, _without_header(sheets, draft.notes))
    if nodes := _first(sheets, _heads_nodes):
        with nodes[0].named():
            read_nodes(draft, *nodes)
    return draft


def _refuse_matrix(rows: Sequence[Row]) -> None:
    if len(rows) < 3 or rows[0].cells[1:] != [row.cells[0] for row in rows[1:]]:
        return
    if all(row.cells[place : place + 1] in (["0"], [""], ["-"]) for place, row in enumerate(rows[1:], 1)):
        raise InputError(f"line {rows[0].line}: this is a matrix; list one link a row, under a,b,km")


def _without_header(sheets: Sequence[Sheet], notes: list[str]) -> Table:
    sheet = sheets[0]
    rows = [row for row in sheet.rows if not row.cells[0].startswith("#")]
    if rows and all(len(row.cells) == 3 and row.cells[2][:1].isdigit() for row in rows[:50]):
        notes.append("there is no header: the columns were read as a, b and km")
        return read_table(sheet._replace(rows=[Row(0, ["a", "b", "km"]), *rows]), LINKS, 0)
    raise LINKS.missing(sheets, "a,b,km")


def _read_links(draft: Draft, table: Table) -> None:
    lengths = "weight" if "weight" in table.headers and "km" not in table.headers else "km"
    if lengths == "weight":
        draft.notes.append(f"the column {table.headers[lengths]!r} was read as each link's length")
    elif "km" not in table.headers and table.unused:
        hints = (did_you_mean(header, ("length", "distance", "km")) for header in table.unused)
        hint = next(filter(None, hints), "")
        draft.notes.append(f"no column of lengths among {values.some(table.unused)}{hint}")
    # A column called Name may name a cable or a ring, and so repeat.
    labels = {item.get("label") for item in table.items}
    ids = "label" if "id" not in table.headers and len(labels) == len(table.items) else "id"
    table.read_numbers((lengths, "cost"), draft.notes)
    for item in table.items:
        with at(item.line):
            a, b = (values.name(item[end], f"the node in column {table.headers[end]!r}") for end in "ab")
        with at(item.line, f"link {f'{a}-{b}'!r}"):
            km = values.length(item.get(lengths), table.scales.get(lengths, 1))
            draft.add_link(fill_link(LinkRecord(a, b, item.line, km, id=values.label(item.get(ids))), item))
    ends = {end for link in draft.links for end in (link.a, link.b)}
    if len(table.headers) == 2 and ends >= set(table.headers.values()):
        draft.notes.append(
            f"the row {values.some(list(table.headers.values()))} was read as a header, not a link"
        )
    spellings: dict[str, str] = {}
    for end in dict.fromkeys(end for link in draft.links for end in (link.a, link.b)):
        if (other := spellings.setdefault(values.as_whole(end).casefold(), end)) != end:
            draft.notes.append(f"{other!r} and {end!r} look like one name, but were read as two nodes")


def read_nodes(draft: Draft, sheet: Sheet, start: int | None = None) -> None:
    """Add a table of nodes to a draft that has its links."""
    start = NODES.header(sheet) if start is None else start
    if start is None:
        raise NODES.missing([sheet], "name,kind,longitude,latitude")
    table = read_table(sheet, NODES, start, _heads_links)
    keys = [item["name"] for item in table.items]
    used = {end for link in draft.links for end in (link.a, link.b)}
    if not keys:
        raise InputError(f"line {sheet.rows[start].line}: there are no nodes below this header")
    if _NODE_IDS.heads(sheet.rows[start]):
        # Links may name their ends by either column.
        ids = [item["name"] for item in read_table(sheet, _NODE_IDS, start, _heads_links).items]
        if len(ids) == len(keys) and len(used & set(ids)) > len(used & set(keys)):
            keys = ids
    geographic = "longitude" in table.headers or "latitude" in table.headers
    draft.coordinates = Coordinates.GEOGRAPHIC if geographic else Coordinates.UNLIKELY
    x, y = ("longitude", "latitude") if geographic else ("x", "y")
    for item in table.items:
        # Coordinates never reach the thousands, so a comma in one is a decimal mark.
        item.update({axis: item[axis].replace(",", ".").rstrip("°") for axis in (x, y) if axis in item})
    # A column called Type may well hold something else, such as ROADM or ILA.
    kinds = {folded(item.get("kind", "")) for item in table.items}
    foreign = "kind" not in folded(table.headers.get("kind", "")) and not kinds & KINDS.keys()
    for key, item in zip(keys, table.items, strict=True):
        if folded(key) in TOTALS and key not in used:
            continue
        with at(item.line, f"node {values.shown(key)}"):
            node = NodeRecord(values.name(key, "its name"), item.line, item["name"])
            node.position = position(item.get(x), item.get(y))
            if geographic and node.position and not on_globe(node.position):
                raise InputError(f"longitude {item[x]} and latitude {item[y]} are not on the globe")
            fill_node(node, {**item, "kind": ""} if foreign else item)
        draft.add_node(node)
    for name in sorted(used - draft.nodes.keys())[:1]:
        raise InputError(
            f"the table of nodes lacks {name!r}, which a link names{did_you_mean(name, draft.nodes)}"
        )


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
    items = [link_fields(link) for link in network.links]
    fields = [field for field in ("a", "b", "km", "id", "cost", "directed") if needed.get(field, True)]
    return _rows(items, fields + [field for field in ("risks", "ports") if any(field in i for i in items)])


def node_rows(network: Network) -> list[list[object]]:
    axes = ("longitude", "latitude") if network.geographic else ("x", "y")
    items = [node_fields(node) | dict(zip(axes, node.position or (), strict=False)) for node in network.nodes]
    for item, node in zip(items, network.nodes, strict=True):
        if node.dpid is not None:
            item["dpid"] = hex(node.dpid)
    fields = ("name", "kind", "converter", *axes, "dpid")
    return _rows(items, [field for field in fields if any(field in item for item in items)])


def _rows(items: list[dict[str, Any]], fields: list[str]) -> list[list[object]]:
    def cell(value: object) -> object:
        if isinstance(value, list):
            return ";".join(map(str, value))
        return ("yes" if value else "no") if isinstance(value, bool) else value

    return [list(fields), *([cell(item.get(field)) for field in fields] for item in items)]
