"""Finding the links and the nodes among the sheets of a workbook, or in a file of delimited text."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ..headers import Choices
from ..messages import first_few
from ..names import look_alikes
from ..schemas import DEMAND_TITLE, LINK_TITLE, LINKS, NODES
from ..sheets import Row, Sheet, no_header_error
from ..tables import Table, account_for_sheets, read_table
from .builder import NetworkBuilder
from .edge_list import add_counted_nodes, is_edge_list, read_edge_list
from .link_table import read_links
from .matrix import add_matrix_nodes, find_matrix, read_matrix
from .node_table import read_nodes

_NUMERIC = re.compile(r"-?[\d.,]+( ?km)?")
_DRAFT_TITLE = r"old|new|plan|future|propos|candidate|draft|copy|backup|archiv|remov|option|\d{4}"
_WHOLE_SHEET = range(2**31)

_Header = tuple[Sheet, int]


class _TableFinder:
    """Tells the headers of links and of nodes from other rows."""

    def __init__(self, choices: Choices) -> None:
        self.links, self.nodes = LINKS.choosing(choices), NODES.choosing(choices)

    def is_link_header(self, row: Row) -> bool:
        # The row A,B,80 is a link, not a header.
        return _is_text(row) and self.links.is_header(row.cells)

    def is_node_header(self, row: Row) -> bool:
        names_nodes = _is_text(row) and self.nodes.is_header(row.cells)
        return names_nodes and len(self.nodes.columns(row.cells)) > 1 and not self.links.is_header(row.cells)

    def link_table(self, sheet: Sheet, start: int) -> Table:
        return read_table(sheet, self.links, start, self.is_node_header)

    def node_table(self, sheet: Sheet, start: int) -> Table:
        return read_table(sheet, self.nodes, start, self.is_link_header)


def _is_text(row: Row) -> bool:
    return not any(map(_NUMERIC.fullmatch, row.cells))


def _find_header(sheets: Iterable[Sheet], is_header: Callable[[Row], bool]) -> _Header | None:
    found = ((sheet, index) for sheet in sheets for index, row in enumerate(sheet.rows) if is_header(row))
    return next(found, None)


def read_topology_tables(sheets: Sequence[Sheet], choices: Choices) -> NetworkBuilder:
    """The links, from tables, a matrix or a list, with the first table of nodes if there is one."""
    builder, finder = NetworkBuilder(), _TableFinder(choices)
    # A sheet of demands has a source and a destination too.
    ranked = sorted(
        sheets,
        key=lambda sheet: (sheet.hidden, not sheet.is_titled(LINK_TITLE), sheet.is_titled(DEMAND_TITLE)),
    )
    links = _find_header(ranked, finder.is_link_header)
    has_links = links and (links[0].is_titled(LINK_TITLE) or not links[0].is_titled(DEMAND_TITLE))
    # The names above a matrix may look like a header too.
    candidates = [links[0]] if links and has_links else ranked
    matrices = ((sheet, matrix) for sheet in candidates if (matrix := find_matrix(sheet)))
    sheet, matrix = next(matrices, (candidates[0], None))
    nodes = _find_header(sheets, finder.is_node_header)
    add_nodes: Callable[[], None] | None = None
    if matrix:
        with sheet.in_errors():
            read_matrix(builder, sheet, matrix)
        read, add_nodes = [(sheet, matrix.lines)], partial(add_matrix_nodes, builder, matrix)
    elif links and not _is_link(*links):
        read = _read_link_sheets(builder, finder, links, ranked, nodes)
    elif is_edge_list(sheet):
        with sheet.in_errors():
            counts = read_edge_list(builder, sheet)
        read, add_nodes = [(sheet, _WHOLE_SHEET)], partial(add_counted_nodes, builder, counts)
    else:
        raise no_header_error(sheets, finder.links, "a,b,km; --columns a=HEADER,b=HEADER names others")
    for one, other in look_alikes(builder.link_ends()):
        builder.notes.append(f"{one!r} and {other!r} look like one name, but were read as two nodes")
    if nodes:
        with nodes[0].in_errors():
            read_nodes(builder, table := finder.node_table(*nodes))
        read.append((table.sheet, table.lines))
    elif add_nodes:
        add_nodes()
    account_for_sheets(sheets, read, builder)
    return builder


def _is_link(sheet: Sheet, start: int) -> bool:
    """Whether a row such as `A B` is a link of a list with no header, since other links name its ends."""
    cells = sheet.rows[start].filled()
    others = [row.cells[:2] for row in sheet.rows if row is not sheet.rows[start]] if len(cells) == 2 else []
    ends = {end for pair in others for end in pair}
    return cells != ["a", "b"] and cells not in others and not ends.isdisjoint(cells) and is_edge_list(sheet)


def _read_link_sheets(
    builder: NetworkBuilder,
    finder: _TableFinder,
    first: _Header,
    sheets: Sequence[Sheet],
    nodes: _Header | None,
) -> list[tuple[Sheet, range]]:
    """Read the first table of links, and those on other sheets that continue it."""
    with first[0].in_errors():
        tables = [finder.link_table(*first)]
        read_links(builder, tables[0])
    header = tables[0].header.filled()
    if len(header) == 2 and builder.link_ends().keys() >= set(header):
        builder.note(f"the row {first_few(header)} was read as a header, not a link")
    for sheet in sheets:
        if sheet is first[0] or _stands_apart(sheet) or _stands_apart(first[0]):
            continue
        found = _find_header([sheet], finder.is_link_header)
        if found and (sheet.is_titled(LINK_TITLE) or sheet.rows[found[1]].filled() == header):
            with sheet.in_errors():
                table = finder.link_table(*found)
                if _continues(builder, table, tables[0], nodes):
                    read_links(builder, table)
                    tables.append(table)
    if len(tables) > 1:
        builder.note(
            f"the links are those of the sheets {first_few([one.sheet.title for one in tables], 40)}"
        )
    return [(table.sheet, table.lines) for table in tables]


def _stands_apart(sheet: Sheet) -> bool:
    """Whether a sheet may hold links that were never built or are gone, or no links at all."""
    return sheet.hidden or sheet.is_titled(f"{_DRAFT_TITLE}|{DEMAND_TITLE}")


def _continues(builder: NetworkBuilder, table: Table, first: Table, nodes: _Header | None) -> bool:
    """Whether a table has only new links. A second copy of a link would seem to protect the first."""
    pairs = {frozenset((item["a"], item["b"])) for item in table.items}
    ends = {end for pair in pairs for end in pair}
    if nodes and not ends <= {cell for row in nodes[0].rows for cell in row.cells}:
        return False
    alike = "km" in table.columns or "km" not in first.columns
    return alike and pairs.isdisjoint(frozenset((link.a, link.b)) for link in builder.links)


def read_node_sheets(builder: NetworkBuilder, sheets: Sequence[Sheet], choices: Choices) -> None:
    """Add the nodes of a file of their own to a builder that already has its links."""
    finder = _TableFinder(choices)
    for sheet in sheets:
        if (start := sheet.header_index(finder.nodes)) is not None:
            with sheet.in_errors():
                read_nodes(builder, table := finder.node_table(sheet, start))
            return account_for_sheets(sheets, [(sheet, table.lines)], builder)
    raise no_header_error(sheets, finder.nodes, "name,kind,longitude,latitude")
