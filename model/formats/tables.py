"""Tables as people save them: finding the header and its columns, and CSV in any dialect."""

import csv
import io
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from ..errors import InputError
from .limits import check_table_size
from .messages import LineDict, at_line, quoted
from .parse import folded, normalised

_HEADER_ROWS = 50  # the header is among this many rows at the top
_HEADER_COLUMNS = 200
_HEADER_LENGTH = 60
TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")

_FORMULA = re.compile(r"'*\s*[-=+@]|'*[\t\r\n]")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")
_DIGITS = re.compile(r"([-+\u2212]?[\d.,]+(?:[ '\u2019]\d{3}(?!\d)[\d.,]*)*)(.*)", re.DOTALL)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORM_BY_DECIMAL_MARK = {
    ".": re.compile(r"[-+\u2212]?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?"),
    ",": re.compile(r"[-+\u2212]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
_UNAMBIGUOUS_UNITS = ("km", "miles", "gbps", "gbs", "gbits", "tbps", "tbs", "mbps", "mbits")
_RANK_BY_UNIT_ALONE = 100
_DASHES = ("-", "\u2013", "\u2014")
_NO_VALUE = (*_DASHES, "n/a", "na", "none", "null")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Sheet(NamedTuple):
    """The rows that are not blank. `delimiter` is empty for a sheet of a workbook."""

    rows: list[Row]
    delimiter: str = ""
    title: str = ""

    @contextmanager
    def in_errors(self) -> Iterator[None]:
        """Name this sheet of a workbook in any input error raised inside."""
        try:
            yield
        except InputError as error:
            if self.title:
                error.args = (re.sub(r"^line \d+", lambda m: f"{m[0]} of sheet {self.title!r}", str(error)),)
            raise


class Column(NamedTuple):
    """The field that a header stands for, and its unit. Of two columns for a field, the lower rank wins."""

    field: str
    rank: int = 0
    scale: float = 1


@dataclass(frozen=True)
class Schema:
    """The schema of a table: the synonyms of each field, best first, and the units that a field may state."""

    required: tuple[str, ...]
    synonyms: Mapping[str, str]
    units: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    @cached_property
    def _spellings(self) -> dict[str, Column]:
        """Each synonym alone, and followed by each unit."""
        spellings: dict[str, Column] = {}
        for name, synonyms in self.synonyms.items():
            units = self.units.get(name, {})
            for rank, synonym in enumerate(synonyms.split()):
                spellings.setdefault(synonym, Column(name, rank, units.get(synonym, 1)))
                for unit, scale in units.items():
                    for infix in ("", "in"):
                        spellings.setdefault(synonym + infix + unit, Column(name, rank, scale))
        return spellings

    def column(self, header: str) -> Column | None:
        """The column that a header stands for. Its scale is NaN if the unit in its brackets is unknown."""
        spelling = folded(header)
        if spelling in self._spellings:
            return self._spellings[spelling]
        bracketed = re.fullmatch(r"([^(\[]+)[(\[]([^)\]]*).*", header)
        if bracketed and (column := self._spellings.get(stem := folded(bracketed[1]))):
            units = self.units.get(column.field, {})
            if not units or stem in units:
                return column
            return column._replace(scale=units.get(folded(bracketed[2]), math.nan))
        # Whatever else it says, a header that ends in such a unit can mean only one thing.
        if not re.search("(/|per.?)km", header.lower()):
            for name, units in self.units.items():
                for unit in _UNAMBIGUOUS_UNITS:
                    if unit in units and spelling.endswith(unit):
                        return Column(name, _RANK_BY_UNIT_ALONE, units[unit])
        return None

    def columns(self, cells: Sequence[str]) -> dict[str, tuple[int, Column]]:
        """The (index, column) of each field that a row of headers names."""
        found: dict[str, tuple[int, Column]] = {}
        for index, cell in enumerate(cells[:_HEADER_COLUMNS]):
            column = self.column(cell) if 0 < len(cell) < _HEADER_LENGTH else None
            if column and (column.field not in found or column.rank < found[column.field][1].rank):
                found[column.field] = (index, column)
        return found

    def header_index(self, sheet: Sheet) -> int | None:
        """The index of the first row that names every required column."""
        rows = sheet.rows[:_HEADER_ROWS]
        return next((index for index, row in enumerate(rows) if self.is_header(row)), None)

    def is_header(self, row: Row) -> bool:
        return sum(map(bool, row.cells)) > 1 and self.columns(row.cells).keys() >= set(self.required)

    def no_header_error(self, sheets: Sequence[Sheet], example: str) -> InputError:
        """The error for a table with no header that fits, about the row that comes nearest."""
        rows = [row for sheet in sheets for row in sheet.rows[:_HEADER_ROWS]]
        row = max(rows, key=lambda row: len(self.columns(row.cells)), default=Row(1, []))
        found = self.columns(row.cells)
        absent = [name for name in self.required if name not in found]
        if not found or not absent:
            return InputError(f"no header row was found; the first row should be like {example}")
        used = {index for index, _ in found.values()}
        synonyms = self.synonyms[absent[0]].split()
        close = (
            f"; is it {cell!r}?"
            for index, cell in enumerate(row.cells[:_HEADER_COLUMNS])
            if index not in used and get_close_matches(folded(cell[:_HEADER_LENGTH]), synonyms, 1, 0.7)
        )
        problem = f"no column {absent[0]!r}{next(close, '')}"
        return InputError(f"line {row.line}: {problem} (the header should be like {example})")


@dataclass
class Table:
    """The rows below a header, as `items` that map each field to its text.

    `scales` converts each field from the unit that its header states. `headers` has each field's header as
    written, and `unused` the other headers.
    """

    items: list[LineDict]
    scales: dict[str, float]
    headers: dict[str, str]
    unused: list[str]
    delimiter: str

    def read_numbers(self, fields: Collection[str], notes: list[str]) -> None:
        """Rewrite these fields with a decimal point and no grouping, going by all their cells."""
        cells = []
        for item in self.items:
            for name in fields:
                if item.get(name, "").casefold() in _NO_VALUE:
                    item[name] = ""
                elif match := _DIGITS.fullmatch(item.get(name, "")):
                    cells.append((item, name, re.sub("[ '\u2019]", "", match[1]), match[2]))
        evident = {marks[0] for _, _, digits, _ in cells if len(marks := _decimal_marks(digits)) == 1}
        with_integers = {name for _, name, digits, _ in cells if digits.isdigit()}
        for item, name, digits, unit in cells:
            marks = _decimal_marks(digits)
            if _AMBIGUOUS.fullmatch(digits) and len(evident) == 1:
                marks = list(evident)
            elif _AMBIGUOUS.fullmatch(digits):
                with at_line(item.line, f"column {self.headers[name]!r}"):
                    marks = [self._assumed_mark(digits, name in with_integers, notes)]
            if marks:
                grouping = "," if marks[0] == "." else "."
                item[name] = digits.replace(grouping, "").replace(",", ".") + unit

    def _assumed_mark(self, digits: str, among_whole_numbers: bool, notes: list[str]) -> str:
        """The decimal mark of a number such as 1,234, when no other cell shows it."""
        if digits[-4] == ("," if self.delimiter == ";" else "."):
            return digits[-4]
        if self.delimiter == "," and among_whole_numbers:
            remark = "commas inside numbers were read as thousands separators"
            notes.extend([] if remark in notes else [remark])
            return "."
        small, large = digits.replace(",", "."), digits.replace(digits[-4], "")
        raise InputError(f"{digits!r} may mean {large} or {small}; write {large}, or add a fourth decimal")


def _decimal_marks(digits: str) -> list[str]:
    """The decimal marks under which this is a well-formed number."""
    return [mark for mark, form in _FORM_BY_DECIMAL_MARK.items() if form.fullmatch(digits)]


def read_table(sheet: Sheet, schema: Schema, start: int, ends: Callable[[Row], bool] | None = None) -> Table:
    """The table whose header is row `start`. It stops where `ends` sees the header of another."""
    header = sheet.rows[start]
    indices, scales = {}, {}
    for name, (index, column) in schema.columns(header.cells).items():
        if math.isnan(column.scale):
            units = "km, m, mi or ft" if name == "km" else "Mb/s, Gb/s or Tb/s"
            title = header.cells[index]
            raise InputError(f"line {header.line}: column {title!r} states no unit that is known ({units})")
        indices[name], scales[name] = index, column.scale
    duplicates = [
        (index, other)
        for index in indices.values()
        for other, title in enumerate(header.cells)
        if other > index and folded(title) == folded(header.cells[index])
    ]
    width = max(index for index, title in enumerate(header.cells) if title) + 1
    items: list[LineDict] = []
    for row in sheet.rows[start + 1 :]:
        if row.cells == header.cells and max(map(len, row.cells)) > 1:  # repeated, and not a link from a to b
            continue
        if ends and ends(row):
            break
        item = LineDict(row.line, {name: row.cell(index) for name, index in indices.items()})
        if _is_annotation(row, item, schema):
            continue
        if not items and (stated := _row_of_units(item, schema)) is not None:
            scales |= stated
            continue
        # A remark may stand beside the table, but one word there is likely the rest of the last cell.
        extra = row.cell(width)
        if sheet.delimiter and extra and (len(row.cells) > len(header.cells) or " " not in extra):
            raise InputError(
                f"line {row.line}: {quoted(extra)} has no header above it; "
                f"put quotes round a cell that holds {sheet.delimiter!r}"
            )
        for index, other in duplicates:
            if row.cell(other) not in ("", row.cell(index)):
                title = header.cells[index]
                raise InputError(f"line {row.line}: two columns are called {title!r}, and they differ")
        items.append(item)
    headers = {name: header.cells[index] for name, index in indices.items()}
    unused = [title for index, title in enumerate(header.cells) if title and index not in indices.values()]
    return Table(items, scales, headers, unused, sheet.delimiter)


def _row_of_units(item: LineDict, schema: Schema) -> dict[str, float] | None:
    """The scales that a row such as `-,-,km` states, or None if it is a row of data."""
    required = {item[name] for name in schema.required} - {""}
    if not required.issubset(_DASHES):
        return None
    stated = {name: units.get(folded(item.get(name, ""))) for name, units in schema.units.items()}
    scales = {name: scale for name, scale in stated.items() if scale}
    only_dashes = all(cell in ("", "°", *_DASHES) for cell in item.values())
    return scales if scales or only_dashes or required else None


def _is_annotation(row: Row, item: LineDict, schema: Schema) -> bool:
    """A comment, a rule, or a line of totals."""
    first = next(filter(None, row.cells))
    incomplete = not all(item[name] for name in schema.required)
    rule = all(re.fullmatch(r"(:?[-=]{3,}:?)?", cell) for cell in row.cells)
    comment = first.startswith("#" if incomplete else "# ")
    return rule or comment or (incomplete and folded(first) in TOTALS)


def split_text(text: str, schemas: Sequence[Schema]) -> Sheet:
    """Split text at the delimiter under which a header appears, or else the one that gives most cells."""
    delimiters = ",;\t| "
    if stated := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        delimiters, text = stated[1], text[stated.end() - 1 :]
    head = "\n".join(text[:100_000].split("\n", 4 * _HEADER_ROWS)[: 4 * _HEADER_ROWS])

    def score(delimiter: str) -> tuple[int, int]:
        sheet = _parse_rows(head, delimiter, strict=False)
        fields = [
            len(schema.columns(sheet.rows[index].cells))
            for schema in schemas
            if (index := schema.header_index(sheet)) is not None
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
