"""Distance and adjacency matrices, with or without the names of the nodes."""

import re
from itertools import takewhile
from typing import NamedTuple

from .. import parse
from ..limits import check_network_size
from ..messages import LineDict, at_line
from ..numbers import rewrite_numbers
from ..sheets import Row, Sheet, column_letters
from .builder import NetworkBuilder
from .records import Direction, LinkRecord, NodeRecord

_TITLE_ROWS = 10
_ZERO = re.compile(r"[-+]?0+([.,]0*)?(e[-+]?\d+)?|[.,]0+", re.IGNORECASE)
_NO_LINK = re.compile(r"x|\+?inf(inity)?|nan|∞|-1([.,]0*)?|false", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,][\d.,' ]*(e[-+]?\d+)? ?[a-z]{0,5}|true", re.IGNORECASE)
_INFINITE = re.compile(r"9{4,}(\.0*)?")  # as programs without infinity write it


class Matrix(NamedTuple):
    """`rows` hold a cell for each of the `names`, in their order. `corner` may state the unit."""

    names: list[str]
    rows: list[Row]
    lines: range
    corner: str = ""
    named: bool = True
    unread: tuple[str, ...] = ()  # the columns beside it


def find_matrix(sheet: Sheet) -> Matrix | None:
    """The matrix that a sheet holds below any title or counts."""
    for start, first in enumerate(sheet.rows[:_TITLE_ROWS]):
        if matrix := _under_names(sheet.rows, start) or _without_header(sheet.rows, start):
            return matrix
        # Below a row of data, a square of numbers is only the end of a list.
        if len(first.filled()) > 2 and _NUMBER.fullmatch(first.filled()[-1]):
            break
    return None


def _is_blank(cell: str) -> bool:
    return parse.is_no_value(cell) or bool(_ZERO.fullmatch(cell) or _NO_LINK.fullmatch(cell))


def _square(rows: list[Row], first: int) -> list[Row] | None:
    """The cells from index `first` on, if they are a square of numbers and blanks."""
    size, square = len(rows), []
    for row in rows:
        cells = row.cells[first : first + size]
        if any(row.cells[first + size :]) or not all(
            _is_blank(cell) or _NUMBER.fullmatch(cell) for cell in set(cells)
        ):
            return None
        square.append(Row(row.line, cells + [""] * (size - len(cells))))
    return square


def _has_blank_diagonal(rows: list[Row], first: int) -> bool:
    return all(_is_blank(row.cell(first + index)) for index, row in enumerate(rows))


def _unlabelled_square(rows: list[Row], first: int) -> list[Row] | None:
    """With no names on two sides to show it, a matrix needs more to tell it from a short list of links."""
    size = len(rows)
    if size < 3 or max(len(row.cells) for row in rows) < first + size or not _has_blank_diagonal(rows, first):
        return None
    if not (square := _square(rows, first)):
        return None
    pairs = [(square[i].cells[j], square[j].cells[i]) for i in range(min(size, 4)) for j in range(i)]
    mirrored = all(there == back or _is_blank(there) or _is_blank(back) for there, back in pairs)
    return square if size > 3 or mirrored else None


def _margin(rows: list[Row]) -> int:
    """The number of blank columns on the left."""
    return min(next(index for index, cell in enumerate(row.cells) if cell) for row in rows)


def _under_names(rows: list[Row], start: int) -> Matrix | None:
    """A matrix under a row of names, which its rows may repeat on the left."""
    header = rows[start]
    if len(below := rows[start + 1 : start + 1 + len(header.cells)]) < 2:
        return None
    margin = _margin([header, *below])
    cells = header.filled()[margin:]
    # Between spaces, a blank corner leaves no cell.
    for corner, names in ((cells[0], cells[1:]), ("", cells)):
        if matrix := _labelled(header, below, margin, corner, names):
            return matrix
    body = below[: len(cells)]
    is_whole = len(set(cells) - {""}) == len(cells) == len(body) and body[-1] is rows[-1]
    if (
        is_whole
        and not all(map(_NUMBER.fullmatch, cells[:3]))
        and (square := _unlabelled_square(body, margin))
    ):
        return Matrix(cells, square, range(header.line, body[-1].line + 1))
    return None


def _labelled(header: Row, below: list[Row], margin: int, corner: str, headers: list[str]) -> Matrix | None:
    """A matrix with the same names above it and on its left. Columns of remarks may follow it."""
    labels = {row.cell(margin) for row in below} - {""}
    names = list(takewhile(labels.__contains__, headers))
    by_name = {row.cell(margin): row for row in below[: len(names)]}
    if len(names) < 2 or len(by_name) < len(names) or by_name.keys() != set(names):
        return None
    # The first row of any symmetric matrix equals its first column.
    if _NUMBER.fullmatch(corner) and names != [str(index + 1) for index in range(len(names))]:
        return None
    body, end = [by_name[name] for name in names], margin + 1 + len(names)
    lines = range(header.line, below[len(names) - 1].line + 1)
    is_plain = len(header.filled()) == end and names == headers
    if is_plain and (square := _square(body, margin + 1)):
        return Matrix(names, square, lines, corner)
    # With a blank diagonal it is a matrix whatever else its cells hold, and a wrong one will be named.
    if len(names) < 3 or not _has_blank_diagonal(body, margin + 1):
        return None
    square = [Row(row.line, [row.cell(index) for index in range(margin + 1, end)]) for row in body]
    beyond = sorted({index for row in (header, *body) for index in range(end, len(row.filled()))})
    unread = tuple(header.cell(index) or column_letters(index) for index in beyond)
    return Matrix(names, square, lines, corner, unread=unread)


def _without_header(rows: list[Row], start: int) -> Matrix | None:
    """A matrix with no row of names. The number of nodes may stand above it, and names on its left."""
    above = rows[max(start - 2, 0) : start]
    counts = [row for row in above if re.fullmatch(r"\d{1,9}( \d{1,9})?", " ".join(row.filled()), re.ASCII)]
    size = int(counts[0].filled()[0].split()[0]) if counts else len(rows) - start
    # The first or the last row is full, even in a triangle.
    if (
        not 3 <= size <= len(rows) - start
        or max(len(rows[start + end].cells) for end in (0, size - 1)) < size
    ):
        return None
    body = rows[start : start + size]
    # Further rows of the same few cells make this a counted list of links.
    if size < len(rows) - start and len(body[0].filled()) == len(rows[start + size].filled()) <= 4:
        return None
    margin = _margin(body)
    lines = range((counts or body)[0].line, body[-1].line + 1)
    if square := _unlabelled_square(body, margin):
        return Matrix([str(number) for number in range(size)], square, lines, named=False)
    names = [row.cell(margin) for row in body]
    if len(set(names) - {""}) == size and (square := _unlabelled_square(body, margin + 1)):
        return Matrix(names, square, lines)
    return None


def read_matrix(builder: NetworkBuilder, sheet: Sheet, matrix: Matrix) -> None:
    """Add the links. A triangle, or a symmetric matrix, gives two-way links."""
    sheet.refuse_faults(cell for cell in sheet.faults if cell[0] in matrix.lines)
    entries: dict[tuple[int, int], LineDict] = {}
    for i, row in enumerate(matrix.rows):
        blanks = set(filter(_is_blank, set(row.cells)))
        entries |= {
            (i, j): LineDict(row.line, {"km": cell}) for j, cell in enumerate(row.cells) if cell not in blanks
        }
        check_network_size(links=len(entries))
    if infinite := {ends: item["km"] for ends, item in entries.items() if _INFINITE.fullmatch(item["km"])}:
        builder.note(f"entries of {max(infinite.values())} were read as no link")
        entries = {ends: item for ends, item in entries.items() if ends not in infinite}
    rewrite_numbers(entries.values(), {"km": "the matrix"}, sheet.delimiter, builder)
    adjacency = all(
        re.fullmatch(r"1(\.0*)?(e\+0+)?|true", item["km"], re.IGNORECASE) for item in entries.values()
    )
    triangle = len({i < j for i, j in entries if i != j}) == 1
    titles = [cell for row in sheet.rows if row.line < matrix.lines.start for cell in row.cells]
    scale = _stated_unit([matrix.corner, sheet.title, *titles])
    for (i, j), item in entries.items():
        a, b = (parse.name(matrix.names[end]) for end in (i, j))
        link = LinkRecord(a, b, item.line, direction=Direction.TWO_WAY if triangle else Direction.FIBRE)
        with link.in_errors():
            link.km = None if adjacency else parse.length(item["km"], scale[1])
            builder.add_link(link)
    builder.skip("column", matrix.unread)
    size = len(matrix.names)
    kind = "an adjacency matrix" if adjacency else f"a matrix of lengths in {scale[0]}"
    builder.note(f"it was read as {kind}{'' if matrix.named else ', with the nodes numbered from 0'}")
    if (
        size > 3
        and len({frozenset(ends) for ends in entries if ends[0] != ends[1]}) == size * (size - 1) // 2
    ):
        builder.note("every pair of nodes has an entry, and so a link; put 0 where no fibre runs")


def _stated_unit(titles: list[str]) -> tuple[str, float]:
    """The unit that stands alone, in brackets or after "in", and the kilometres in it."""
    for title in titles:
        for unit in re.findall(r"(?:^|[(\[]|\bin )([a-z]+)(?:$|[)\]])", title.casefold()):
            if unit in parse.KM_PER_UNIT:
                return unit, parse.KM_PER_UNIT[unit]
    return "km", 1


def add_matrix_nodes(builder: NetworkBuilder, matrix: Matrix) -> None:
    for name, row in zip(matrix.names, matrix.rows, strict=True):
        with at_line(row.line):
            builder.add_node(NodeRecord(parse.name(name), row.line))
