"""A table as people type it: the rows below its header, their numbers and units, and what was left unread."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from ..errors import InputError, unknown
from .headers import Column, Match, Schema, Several
from .messages import LineDict, quoted
from .numbers import rewrite_numbers
from .parse import DASHES, folded, is_no_value
from .reader_log import ReaderLog
from .sheets import Row, Sheet, column_letters

TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")


@dataclass
class Table:
    """The rows below a header, and for each an item that maps the key of a column to its text.

    The key of a field's first column is the field, and further ones are "field 2" and so on. The table
    stands on the `lines` of its sheet.
    """

    sheet: Sheet
    schema: Schema
    header: Row
    matches: dict[str, Match]
    lines: range = range(0)
    columns: dict[str, Column] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    items: list[LineDict] = field(default_factory=list)

    def keys(self, name: str) -> list[str]:
        return [key for key, column in self.columns.items() if column.field == name]

    def values(self, key: str) -> list[str]:
        """The cells of a column that are not blank."""
        return [item[key] for item in self.items if item.get(key)]

    def take(self, name: str, column: Column) -> None:
        """Read a column as a field that its header alone does not give it."""
        for match in self.matches.values():
            if column in match.rivals:
                match.rivals.remove(column)
        self.columns[name] = column._replace(field=name)
        self.matches[name] = Match([self.columns[name]], [])
        self.sheet.refuse_faults((row.line, column.place) for row in self.rows)
        for row, item in zip(self.rows, self.items, strict=True):
            item[name] = row.cell(column.place)

    def discard(self, name: str) -> None:
        """Leave a field unread, if the table has it."""
        self.matches.pop(name, None)
        for key in self.keys(name):
            del self.columns[key]
            for item in self.items:
                del item[key]

    def unread_headers(self) -> list[str]:
        """The headers that stand for no field."""
        matched = {
            column.place for match in self.matches.values() for column in (*match.taken, *match.rivals)
        }
        return [title for place, title in enumerate(self.header.cells) if title and place not in matched]

    def account(self, log: ReaderLog) -> None:
        """Record each column as read or not. Call it when all are settled."""
        for name, match in self.matches.items():
            log.took_match(self.schema.name, name, match)
        of_sheet = f"{self.schema.name.removesuffix('s')} column"
        log.skip(of_sheet, self.unread_headers())
        places = {
            place
            for row in self.rows
            for place, cell in enumerate(row.cells)
            if cell and not self.header.cell(place)
        }
        log.skip(f"unheaded {of_sheet}", map(column_letters, sorted(places)))

    def read_unit_column(self, name: str) -> None:
        """Discard the column `unit`, unless it holds units of this field."""
        units = self.schema.fields[name].units
        if name not in self.columns or units.keys().isdisjoint(map(folded, self.values("unit"))):
            self.discard("unit")

    def scale(self, item: LineDict, key: str) -> float:
        """What converts a cell from the unit that its header or its row states."""
        column, unit = self.columns[key], item.get("unit", "")
        if is_no_value(unit):
            return column.scale or 1
        units = self.schema.fields[column.field].units
        if folded(unit) not in units:
            raise unknown("unit", unit[:20], units)
        if column.scale not in (None, units[folded(unit)]):
            raise InputError(f"the unit {quoted(unit)} contradicts the header {column.header!r}")
        return units[folded(unit)]

    def read_numbers(self, keys: Iterable[str], log: ReaderLog) -> None:
        """Rewrite these columns with a decimal point and no grouping, going by all their cells."""
        titles = {key: f"column {self.columns[key].header!r}" for key in keys if key in self.columns}
        rewrite_numbers(self.items, titles, self.sheet.delimiter, log)


def read_table(sheet: Sheet, schema: Schema, start: int, ends: Callable[[Row], bool] | None = None) -> Table:
    """The table whose header is row `start`. It stops where `ends` sees the header of another."""
    header = sheet.rows[start]
    table = Table(sheet, schema, header, schema.columns(header.cells))
    for name, match in table.matches.items():
        for count, column in enumerate(match.taken, 1):
            if math.isnan(column.scale or 1):
                units = {"km": "km, m, mi or ft", "max_latency_ms": "us, ms or s"}.get(
                    name, "Mb/s, Gb/s or Tb/s"
                )
                raise InputError(
                    f"line {header.line}: column {column.header!r} states no unit that is known ({units})"
                )
            table.columns[name if count == 1 else f"{name} {count}"] = column
    places = {key: column.place for key, column in table.columns.items()}
    duplicates = [
        (match.taken[0].place, rival.place)
        for name, match in table.matches.items()
        for rival in match.rivals
        if schema.fields[name].several is Several.NONE
        and folded(rival.header) == folded(match.taken[0].header)
    ]
    width, end, annotations = len(header.filled()), 2**31, set()
    for row in sheet.rows[start + 1 :]:
        if row.cells == header.cells and max(map(len, row.cells)) > 1:  # repeated, and not a link from a to b
            continue
        if ends and ends(row):
            end = row.line
            break
        item = LineDict(row.line, {key: row.cell(place) for key, place in places.items()})
        if _is_annotation(row, item, schema):
            annotations.add(row.line)
            continue
        if not table.items and (stated := _row_of_units(item, table)) is not None:
            table.columns |= {key: table.columns[key]._replace(scale=scale) for key, scale in stated.items()}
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
        table.rows.append(row)
        table.items.append(item)
    table.lines = range(header.line, end)
    sheet.refuse_faults(
        (line, place)
        for line, place in sheet.faults
        if line in table.lines and line not in annotations and place in places.values()
    )
    return table


def account_for_sheets(sheets: Iterable[Sheet], read: Sequence[tuple[Sheet, range]], log: ReaderLog) -> None:
    """Record the sheets, and the lines of each, that lie outside what was `read`. Titles and comments hold no data."""
    for sheet in sheets:
        if not (ranges := [lines for other, lines in read if other.title == sheet.title]):
            log.skip("sheet", [sheet.title])
            continue
        first = min(lines.start for lines in ranges)
        for row in sheet.rows:
            if not any(row.line in lines for lines in ranges):
                cells = list(filter(None, row.cells))
                if (len(cells) > 1 or row.line > first) and not cells[0].startswith("#"):
                    log.skip(f"{sheet.title!r} line" if sheet.title else "line", [row.line])


def _row_of_units(item: LineDict, table: Table) -> dict[str, float] | None:
    """The scales that a row such as `-,-,km` states, or None if it is a row of data."""
    required = {item[name] for name in table.schema.required} - {""}
    if not required.issubset(DASHES):
        return None
    fields = table.schema.fields
    stated = {key: fields[column.field].units.get(folded(item[key])) for key, column in table.columns.items()}
    scales = {key: scale for key, scale in stated.items() if scale}
    only_dashes = all(cell in ("", "°", *DASHES) for cell in item.values())
    return scales if scales or only_dashes or required else None


def _is_annotation(row: Row, item: LineDict, schema: Schema) -> bool:
    """A comment, a rule, or a line of totals."""
    first = next(filter(None, row.cells))
    incomplete = not all(item[name] for name in schema.required)
    rule = first[0] in ":-=" and all(re.fullmatch(r"(:?[-=]{3,}:?)?", cell) for cell in row.cells)
    comment = first.startswith("#" if incomplete else "# ")
    return rule or comment or (incomplete and folded(first) in TOTALS)
