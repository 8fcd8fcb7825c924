"""Reading a table of nodes, which goes with a list of links."""

from collections.abc import Collection

from ...errors import InputError, did_you_mean
from .. import parse
from ..headers import MAX_HEADER, Column
from ..limits import check_network_size
from ..messages import at_line, first_few, quoted
from ..tables import TOTALS, Table
from .builder import NetworkBuilder
from .geography import Coordinates, on_globe
from .records import KINDS, NodeRecord, axis_names

_LINE_SITES = {
    *("ila", "fused", "ola", "edfa", "amp", "amplifier", "inlineamplifier", "lineamplifier", "splice"),
    *("amplificador", "amplificateur", "verstarker"),
}
_SWITCHES = frozenset(("roadm", "oadm", "oxc"))


def read_nodes(builder: NetworkBuilder, table: Table) -> None:
    """Add the nodes to a builder that already has its links."""
    if not table.items:
        raise InputError(f"line {table.header.line}: there are no nodes below this header")
    check_network_size(nodes=sum(item["name"].casefold() not in TOTALS for item in table.items))
    used = builder.link_ends().keys()
    key_column = _key_column(table, used)
    geographic = "longitude" in table.columns or "latitude" in table.columns
    builder.coordinates = Coordinates.GEOGRAPHIC if geographic else Coordinates.PLANE
    x, y = axis_names(geographic)
    for axis in axis_names(not geographic):
        table.discard(axis)
    for item in table.items:
        # Coordinates never reach the thousands, so a comma in one is a decimal mark.
        item.update({axis: item[axis].replace(",", ".").rstrip("°") for axis in (x, y) if axis in item})
    if not {cell.casefold() for cell in table.values("regenerator")} <= {*parse.YES, *parse.NO}:
        table.discard("regenerator")  # it may be a count or a model
    line_sites = _settle_kinds(builder, table)
    for item in table.items:
        if (key := item[key_column]) not in used and parse.folded(key) in TOTALS:
            continue
        with at_line(item.line, f"node {quoted(key)}"):
            node = NodeRecord(
                parse.name(key, "its name"), item.line, item["name"], in_line=item.line in line_sites
            )
            node.position = parse.position(item.get(x), item.get(y))
            if geographic and node.position and not on_globe(node.position):
                raise InputError(f"longitude {item[x]} and latitude {item[y]} are not on the globe")
            node.read_attributes(item)
        builder.add_node(node)
    if name := min(used - builder.nodes.keys(), default=None):
        hint = did_you_mean(name, builder.nodes)
        raise InputError(f"the table of nodes lacks {name!r}, which a link names{hint}")
    table.account(builder)


def _key_column(table: Table, used: Collection[str]) -> str:
    """Links may name their ends by another column than the name, such as an id."""

    def coverage(place: int) -> int:
        return len({row.cell(place) for row in table.rows}.intersection(used))

    name = table.columns["name"]
    others = [
        one
        for place, header in enumerate(table.header.cells)
        if place != name.place and (one := _as_name(table, place, header))
    ]
    best = max([name, *others], key=lambda column: coverage(column.place))
    if best is name:
        return "name"
    table.take("id", best)
    return "id"


def _as_name(table: Table, place: int, header: str) -> Column | None:
    column = table.schema.column(header[:MAX_HEADER])
    return column._replace(place=place) if column and column.field == "name" else None


def _settle_kinds(builder: NetworkBuilder, table: Table) -> set[int]:
    """The lines of the amplifier and splice sites. Only our own kinds stay in the column."""
    if "kind" not in table.columns:
        return set()
    spellings = {value: parse.folded(value) for value in table.values("kind")}
    stated = set(spellings.values())
    # A column called Type may well hold something else, such as Core and Edge.
    strict = "kind" in table.columns["kind"].words or not stated.isdisjoint(KINDS)
    if not strict and stated.isdisjoint(_LINE_SITES | _SWITCHES):
        table.discard("kind")
        return set()
    # In GNPy's workbook, a site of no type is an amplifier if a line passes through it.
    headers = (
        *builder.columns.get("links.a", ()),
        *builder.columns.get("links.b", ()),
        table.columns["name"].header,
    )
    is_gnpy = not strict and list(map(parse.folded, headers)) == ["nodea", "nodez", "city"]
    line_sites = set()
    for item in table.items:
        spelling = spellings.get(item["kind"], "")
        if spelling in _LINE_SITES or (is_gnpy and not spelling):
            line_sites.add(item.line)
        if not strict or spelling in _LINE_SITES | _SWITCHES:
            item["kind"] = ""
    others = [value for value, spelling in spellings.items() if spelling not in _LINE_SITES | _SWITCHES]
    if others and not strict:
        builder.note(f"sites of type {first_few(others)} were read as switches")
    return line_sites
