"""Lists of links with no header: two nodes and perhaps a length a line.

The numbers of nodes and of links may come first, as in the text format of optical-rl-gym.
"""

import ast
import re
from collections import Counter

from ...errors import InputError
from .. import parse
from ..limits import check_network_size, check_table_size
from ..messages import at_line, quoted
from ..schemas import LINKS
from ..sheets import HEADER_ROWS, Row, Sheet
from ..tables import read_table
from .builder import NetworkBuilder
from .graph import Graph, GraphEdge
from .link_table import read_links

# Two whole numbers come first, on one line or two, and no line has another delimiter than white space.
SIGNATURE = re.compile(r"\A(?:\s|[#%].*+)*+\d{1,9}(?:\s|#.*+)++\d{1,9}[ \t]*+(#.*+)?\n(?:[^#,;|]++|#.*+)*+\Z")
# NetworkX's write_edgelist ends each line with a Python dict.
NETWORKX_SIGNATURE = re.compile(
    r"\A(?:\s|#.*+)*+[^\s{]++[ \t]++[^\s{]++[ \t]++\{('.*)?\}[ \t]*+$", re.MULTILINE
)

_MAX_DICT = 2000  # characters


def split_words(text: str) -> Sheet:
    """The words of each line, without comments."""
    check_table_size(text.count("\n"), text.count(" ") + text.count("\t"))
    rows = (Row(line, content.partition("#")[0].split()) for line, content in enumerate(text.split("\n"), 1))
    return Sheet([row for row in rows if row.cells and not row.cells[0].startswith("%")])


def parse_networkx_list(text: str) -> Graph:
    graph = Graph()
    for line, content in enumerate(text.split("\n"), 1):
        if (words := content.split(None, 2)) and not words[0].startswith("#"):
            check_network_size(links=len(graph.edges) + 1)
            try:
                source, target, data = words
                attributes = ast.literal_eval(re.sub(r"np\.\w+(?=\()", "", data.strip()[:_MAX_DICT]))
            except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
                attributes = None
            if not isinstance(attributes, dict):
                raise InputError(f"line {line}: expected two nodes and a dict, not {quoted(content.strip())}")
            graph.edges.append(GraphEdge(source, target, attributes, line))
    return graph


def _rows(sheet: Sheet) -> list[Row]:
    """Without comments, and with a unit joined to its length."""
    rows = []
    for row in sheet.rows:
        cells = row.filled()
        # Hand-made lists mix tabs and spaces.
        if sheet.delimiter == "\t" and len(cells) < 3 and re.fullmatch(r"[\d. ]+", "".join(cells)):
            cells = " ".join(cells).split()
        if cells[3:4] and cells[3].lower() in parse.KM_PER_UNIT:
            cells[2:4] = [cells[2] + cells[3]]
        if not cells[0].startswith(("#", "%")):
            rows.append(Row(row.line, cells))
    return rows


def _counts(rows: list[Row]) -> tuple[list[int], list[Row]]:
    """The counts of nodes and links that stand first, if any, and the other rows."""
    head = [
        row.cells for row in rows[:2] if all(re.fullmatch(r"\d{1,9}", cell, re.ASCII) for cell in row.cells)
    ]
    if len(rows) < 2 or not head or head[0] is not rows[0].cells or len(head[0]) > 2:
        return [], rows
    if len(head[0]) == 1:
        counts = [int(cells[0]) for cells in head if len(cells) == 1]
        return counts, rows[len(counts) :]
    nodes, links = map(int, head[0])
    ends = {end for row in rows[1:] for end in row.cells[:2]}
    fits = len(ends) <= nodes and all(len(end) < 10 and int(end) <= nodes for end in ends if end.isdecimal())
    counted = len(rows) - 1 in (links, 2 * links) or (len(ends) == nodes and links > nodes + 1)
    return ([nodes, links], rows[1:]) if len(rows[1].cells) > 2 or (fits and counted) else ([], rows)


def is_edge_list(sheet: Sheet) -> bool:
    counts, rows = _counts(_rows(sheet._replace(rows=sheet.rows[: 20 * HEADER_ROWS])))
    if counts or not rows:
        return bool(counts and rows)
    if all(len(row.cells) == 3 and row.cells[2][:1].isdigit() for row in rows[:HEADER_ROWS]):
        return True
    # The names in a header that we do not know would not come up again below it.
    uses = Counter(cell for row in rows for cell in row.cells)
    are_nodes = all(map(str.isdigit, rows[0].cells)) or any(uses[cell] > 1 for cell in rows[0].cells)
    return are_nodes and all(len(row.cells) == 2 and all(row.cells) for row in rows)


def read_edge_list(builder: NetworkBuilder, sheet: Sheet) -> list[int]:
    """Add the links, and give the counts that were stated."""
    counts, rows = _counts(_rows(sheet))
    has_lengths = any(len(row.cells) > 2 for row in rows)
    for row in rows:
        if len(row.cells) < 2 + has_lengths and (counts or len(row.cells) < 2):
            with at_line(row.line):
                wanted = "two nodes and a length" if has_lengths else "two nodes"
                raise InputError(f"expected {wanted}, not {quoted(' '.join(row.cells))}")
    if not counts:
        builder.note(
            f"there is no header: the columns were read as {'a, b and km' if has_lengths else 'a and b'}"
        )
    elif not has_lengths:
        builder.note(
            f"{' '.join(map(str, counts))!r} was read as the number of nodes{' and links' * (len(counts) > 1)}"
        )
    header = Row(0, ["a", "b", "km"][: 2 + has_lengths])
    read_links(builder, read_table(sheet._replace(rows=[header, *rows]), LINKS, 0))
    builder.columns.clear()  # the file has no headers to show, or to choose from
    # The format's own reader ignores the count of links, so files in use may have it wrong.
    if len(counts) > 1 and (found := len(builder.links)) not in (counts[1], 2 * counts[1]):
        builder.note(f"{counts[1]} links are announced, but {found} follow; is the file truncated?")
    return counts


def add_counted_nodes(builder: NetworkBuilder, counts: list[int]) -> None:
    ends = builder.link_ends()
    if counts and any(map(str.isdigit, ends)):
        builder.add_numbered_nodes(counts[0], first=0 if "0" in ends else 1)
