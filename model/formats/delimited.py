"""Reading CSV in any dialect, and writing it."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from ..errors import InputError
from .headers import Schema
from .limits import check_table_size
from .parse import normalised
from .sheets import HEADER_ROWS, Row, Sheet

_FORMULA = re.compile(r"'*\s*[-=+@]|'*[\t\r\n]")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")


def split_text(text: str, schemas: Sequence[Schema]) -> Sheet:
    """Split text at the delimiter under which a header appears, or else the one that gives most cells."""
    delimiters = ",;\t| "
    if stated := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        delimiters, text = stated[1], text[stated.end() - 1 :]
    head = "\n".join(text[:100_000].split("\n", 4 * HEADER_ROWS)[: 4 * HEADER_ROWS])

    def score(delimiter: str) -> tuple[int, int]:
        sheet = _parse_rows(head, delimiter, strict=False)
        fields = [
            len(schema.columns(sheet.rows[index].cells))
            for schema in schemas
            if (index := sheet.header_index(schema)) is not None
        ]
        split_rows = sum(len(row.cells) > 1 for row in sheet.rows)
        if delimiter == " ":
            return max(fields, default=0) if 2 * split_rows > len(sheet.rows) else 0, split_rows - 1
        return max(fields, default=0), split_rows

    present = [delimiter for delimiter in delimiters if delimiter in head] or [delimiters[0]]
    scores = {delimiter: score(delimiter) for delimiter in present}
    # Titles and names hold spaces too, so spaces separate cells only when nothing else does.
    if any(scores[delimiter][0] for delimiter in present if delimiter != " "):
        scores.pop(" ", None)
    return _parse_rows(text, max(scores, key=scores.__getitem__), strict=True)


def _parse_rows(text: str, delimiter: str, strict: bool) -> Sheet:
    if delimiter in '"\n':
        raise InputError(f"line 1: {delimiter!r} cannot separate cells")
    if delimiter == " ":
        text = text.replace("\t", " ")
    check_table_size(text.count("\n"), text.count(delimiter))
    reader = csv.reader(io.StringIO(text + "\n"), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    line, last = 1, text.count("\n") + 1
    try:
        for cells in reader:
            if strict and reader.line_num == last > line - 1 and cells and cells[-1].endswith("\n"):
                raise InputError(f"line {line}: a quotation mark is never closed")
            cells = [_unescape(normalised(cell)) for cell in cells]
            if any(cells):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"line {line}: a cell is too long, or a quotation mark is never closed"
            ) from error
    return Sheet(rows, delimiter)


def _unescape(cell: str) -> str:
    """The text of a cell that was protected from being run as a formula."""
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_text(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which text that a spreadsheet would run as a formula gets a leading apostrophe.

    >>> csv_text(["name", "dB"], [["=1+1", -3]]).split()
    ['name,dB', "'=1+1,-3"]
    """

    return "".join(",".join(map(_csv_cell, row)) + "\n" for row in (header, *rows))


def _csv_cell(value: object) -> str:
    text = "" if value is None else str(value)
    if isinstance(value, str) and _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text):
        text = f"'{text}"
    # Semicolons and tabs are quoted too: some spreadsheets split at them, which would start a new cell.
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"\t\r\n]', text) else text
