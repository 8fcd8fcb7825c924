"""Tables as people save them: CSV in any dialect, and xlsx."""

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
from .values import Item, at, folded, shown, tidy

MAX_ROWS = 2**20  # as in Excel
MAX_CELLS = 10_000_000
HEADER_WITHIN = 50
TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")

_FORMULA = re.compile(r"'*\s*[-=+@]|'*[\t\r\n]")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")
_DIGITS = re.compile(r"([-+\u2212]?[\d.,]+(?:[ '\u2019]\d{3}(?!\d)[\d.,]*)*)(.*)", re.DOTALL)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+\u2212]?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?"),
    ",": re.compile(r"[-+\u2212]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}
_DASHES = ("-", "\u2013", "\u2014")
_NOTHING = (*_DASHES, "n/a", "na", "none", "null")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    """The rows that are not blank. `delimiter` is empty for a sheet of a workbook."""

    rows: list[Row]
    delimiter: str = ""
    title: str = ""

    @contextmanager
    def named(self) -> Iterator[None]:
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
class Layout:
    """A kind of table: the synonyms of each field, best first, and the units that a field may state."""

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
                    for joint in ("", "in"):
                        spellings.setdefault(synonym + joint + unit, Column(name, rank, scale))
        return spellings

    def column(self, header: str) -> Column | None:
        whole = folded(header)
        if whole in self._spellings:
            return self._spellings[whole]
        bracketed = re.fullmatch(r"([^(\[]+)[(\[]([^)\]]*).*", header)
        if bracketed and (column := self._spellings.get(stem := folded(bracketed[1]))):
            units = self.units.get(column.field, {})
            if not units or stem in units:
                return column
            return column._replace(scale=units.get(folded(bracketed[2]), math.nan))
        # Whatever else it says, a header that ends in such a unit can mean only one thing.
        for name, units in self.units.items():
            for ending in ("km", "miles", "gbps", "gbs", "gbits", "tbps", "tbs", "mbps", "mbits"):
                if (
                    ending in units
                    and whole.endswith(ending)
                    and not re.search("(/|per.?)km", header.lower())
                ):
                    return Column(name, 100, units[ending])
        return None

    def columns(self, cells: Sequence[str]) -> dict[str, tuple[int, Column]]:
        found: dict[str, tuple[int, Column]] = {}
        for place, cell in enumerate(cells[:200]):
            column = self.column(cell) if 0 < len(cell) < 60 else None
            if column and (column.field not in found or column.rank < found[column.field][1].rank):
                found[column.field] = (place, column)
        return found

    def header(self, sheet: Sheet, within: int = HEADER_WITHIN) -> int | None:
        """The place of the first row that names every required column."""
        for place, row in enumerate(sheet.rows[:within]):
            if self.heads(row):
                return place
        return None

    def heads(self, row: Row) -> bool:
        return sum(map(bool, row.cells)) > 1 and self.columns(row.cells).keys() >= set(self.required)

    def missing(self, sheets: Sequence[Sheet], example: str) -> InputError:
        """The error for a table with no header that fits, about the row that comes nearest."""
        rows = [row for sheet in sheets for row in sheet.rows[:HEADER_WITHIN]]
        row = max(rows, key=lambda row: len(self.columns(row.cells)), default=Row(1, []))
        found = self.columns(row.cells)
        absent = [name for name in self.required if name not in found]
        if not found or not absent:
            return InputError(f"no header row was found; the first row should be like {example}")
        used = {place for place, _ in found.values()}
        synonyms = self.synonyms[absent[0]].split()
        close = (
            f"; is it {cell!r}?"
            for place, cell in enumerate(row.cells[:200])
            if place not in used and get_close_matches(folded(cell[:60]), synonyms, 1, 0.7)
        )
        return InputError(
            f"line {row.line}: no column {absent[0]!r}{next(close, '')} (the header should be like {example})"
        )


@dataclass
class Table:
    """Each row below a header, as a mapping from field to text. `unused` holds the other headers."""

    items: list[Item]
    scales: dict[str, float]
    headers: dict[str, str]
    unused: list[str]
    delimiter: str

    def read_numbers(self, fields: Collection[str], notes: list[str]) -> None:
        """Rewrite these fields with a decimal point and no grouping, going by all their cells."""
        cells = []
        for item in self.items:
            for name in fields:
                if item.get(name, "").casefold() in _NOTHING:
                    item[name] = ""
                elif match := _DIGITS.fullmatch(item.get(name, "")):
                    cells.append((item, name, re.sub("[ '\u2019]", "", match[1]), match[2]))
        marks = {
            fitting[0]
            for _, _, digits, _ in cells
            if len(fitting := [mark for mark, form in _GROUPED.items() if form.fullmatch(digits)]) == 1
        }
        whole = {name for _, name, digits, _ in cells if digits.isdigit()}
        for item, name, digits, rest in cells:
            fitting = [mark for mark, form in _GROUPED.items() if form.fullmatch(digits)]
            if _EITHER.fullmatch(digits):
                with at(item.line, f"column {self.headers[name]!r}"):
                    fitting = list(marks) if len(marks) == 1 else [self._mark(digits, name in whole, notes)]
            if fitting:
                grouping = "," if fitting[0] == "." else "."
                item[name] = digits.replace(grouping, "").replace(",", ".") + rest

    def _mark(self, digits: str, among_whole_numbers: bool, notes: list[str]) -> str:
        """The decimal mark of a number such as 1,234, when no other cell shows it."""
        if digits[-4] == ("," if self.delimiter == ";" else "."):
            return digits[-4]
        if self.delimiter == "," and among_whole_numbers:
            remark = "commas inside numbers were read as thousands separators"
            notes.extend([] if remark in notes else [remark])
            return "."
        small, large = digits.replace(",", "."), digits.replace(digits[-4], "")
        raise InputError(f"{digits!r} may mean {large} or {small}; write {large}, or add a fourth decimal")


def read_table(sheet: Sheet, layout: Layout, start: int, ends: Callable[[Row], bool] | None = None) -> Table:
    """The table whose header is row `start`. It stops where `ends` sees the header of another."""
    header = sheet.rows[start]
    columns = layout.columns(header.cells)
    twins = []
    for place, column in columns.values():
        title = header.cells[place]
        if math.isnan(column.scale):
            units = "km, m, mi or ft" if column.field == "km" else "Mb/s, Gb/s or Tb/s"
            raise InputError(f"line {header.line}: column {title!r} states no unit that is known ({units})")
        twins += [
            (place, n) for n, cell in enumerate(header.cells) if n > place and folded(cell) == folded(title)
        ]
    scales = {name: column.scale for name, (_, column) in columns.items()}
    width = max(place for place, cell in enumerate(header.cells) if cell) + 1
    items: list[Item] = []
    for row in sheet.rows[start + 1 :]:
        if row.cells == header.cells and max(map(len, row.cells)) > 1:  # not a link from a to b
            continue
        if ends and ends(row):
            break
        item = Item({name: "".join(row.cells[place : place + 1]) for name, (place, _) in columns.items()})
        item.line = row.line
        if _is_remark(row, item, layout):
            continue
        if not items and all(item[name] in ("", *_DASHES) for name in layout.required):
            stated = {name: units.get(folded(item.get(name, ""))) for name, units in layout.units.items()}
            dashes = all(cell in ("", "°", *_DASHES) for cell in item.values())
            if (
                any(stated.values()) or dashes or any(item[name] for name in layout.required)
            ):  # a row of units
                scales |= {name: scale for name, scale in stated.items() if scale}
                continue
        # A remark may stand beside the table, but one word there is likely the rest of the last cell.
        extra = "".join(row.cells[width : width + 1])
        if sheet.delimiter and extra and (len(row.cells) > len(header.cells) or " " not in extra):
            raise InputError(
                f"line {row.line}: {shown(extra)} stands under no header; "
                f"put quotes round a cell that holds {sheet.delimiter!r}"
            )
        for place, twin in twins:
            if twin < len(row.cells) and row.cells[twin] not in ("", row.cells[place]):
                raise InputError(
                    f"line {row.line}: two columns are called {header.cells[place]!r}, and they differ"
                )
        items.append(item)
    used = {place for place, _ in columns.values()}
    return Table(
        items,
        scales,
        {name: header.cells[place] for name, (place, _) in columns.items()},
        [cell for place, cell in enumerate(header.cells) if cell and place not in used],
        sheet.delimiter,
    )


def _is_remark(row: Row, item: Item, layout: Layout) -> bool:
    """A comment, a rule, or a line of totals."""
    first = next(filter(None, row.cells))
    incomplete = not all(item[name] for name in layout.required)
    rule = all(re.fullmatch(r"(:?[-=]{3,}:?)?", cell) for cell in row.cells)
    return (
        rule or first.startswith("# ") or (incomplete and (folded(first) in TOTALS or first.startswith("#")))
    )


def split_text(text: str, layouts: Sequence[Layout]) -> Sheet:
    """Split text at the delimiter under which a header appears, or else the one that gives most cells."""
    delimiters = ",;\t| "
    if stated := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        delimiters, text = stated[1], text[stated.end() - 1 :]
    head = "\n".join(text[:100_000].split("\n", 4 * HEADER_WITHIN)[: 4 * HEADER_WITHIN])

    def merit(delimiter: str) -> tuple[int, int]:
        sheet = _split(head, delimiter, strict=False)
        fields = [
            len(layout.columns(sheet.rows[place].cells))
            for layout in layouts
            if (place := layout.header(sheet)) is not None
        ]
        split = sum(len(row.cells) > 1 for row in sheet.rows)
        if delimiter == " ":
            return max(fields, default=0) if 2 * split > len(sheet.rows) else 0, split - 1
        return max(fields, default=0), split

    present = [delimiter for delimiter in delimiters if delimiter in head] or [delimiters[0]]
    merits = {delimiter: merit(delimiter) for delimiter in present}
    # Titles and names hold spaces too, so spaces separate cells only when nothing else does.
    if any(merits[delimiter][0] for delimiter in present if delimiter != " "):
        merits.pop(" ", None)
    return _split(text, max(merits, key=merits.__getitem__), strict=True)


def _split(text: str, delimiter: str, strict: bool) -> Sheet:
    if delimiter in '"\n':
        raise InputError(f"line 1: {delimiter!r} cannot separate cells")
    if delimiter == " ":
        text = text.replace("\t", " ")
    if text.count("\n") > MAX_ROWS or text.count(delimiter) > MAX_CELLS:
        raise too_many_cells()
    reader = csv.reader(io.StringIO(text + "\n"), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    line, last = 1, text.count("\n") + 1
    try:
        for cells in reader:
            if strict and reader.line_num == last > line - 1 and cells and cells[-1].endswith("\n"):
                raise InputError(f"line {line}: a quotation mark is never closed")
            cells = [_unguard(tidy(cell)) for cell in cells]
            if any(cells):
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"line {line}: a cell is too long, or a quotation mark is never closed"
            ) from error
    return Sheet(rows, delimiter)


def too_many_cells() -> InputError:
    return InputError(f"more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells, which is the limit")


def _unguard(cell: str) -> str:
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which text that a spreadsheet would run as a formula gets a leading apostrophe.

    >>> csv_text(["name", "dB"], [["=1+1", -3]]).split()
    ['name,dB', "'=1+1,-3"]
    """

    def guarded(cell: object) -> object:
        risky = isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell)
        return f"'{cell}" if risky else cell

    lines = []
    for row in (header, *rows):
        cells = ["" if cell is None else str(guarded(cell)) for cell in row]
        # Semicolons and tabs are quoted too: some spreadsheets split at them, which would start a new cell.
        quoted = ['"' + c.replace('"', '""') + '"' if re.search('[,;"\t\r\n]', c) else c for c in cells]
        lines.append(",".join(quoted) + "\n")
    return "".join(lines)
