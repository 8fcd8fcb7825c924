"""Rows of text from a workbook or a delimited file, and finding a header among them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import NamedTuple

from ..errors import InputError
from .headers import MAX_COLUMNS, MAX_HEADER, Schema
from .parse import folded

HEADER_ROWS = 50  # the header is among this many rows at the top


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def filled(self) -> list[str]:
        """The cells up to the last one that holds anything."""
        return self.cells[: max((index + 1 for index, cell in enumerate(self.cells) if cell), default=0)]


class Sheet(NamedTuple):
    """The rows that are not blank. `delimiter` is empty for a sheet of a workbook.

    `faults` says what is wrong with each cell that has no value to read, by (line, index).
    """

    rows: list[Row]
    delimiter: str = ""
    title: str = ""
    hidden: bool = False
    faults: Mapping[tuple[int, int], str] = {}

    def header_index(self, schema: Schema) -> int | None:
        """The index of the first row that names every required column."""
        return next(
            (index for index, row in enumerate(self.rows[:HEADER_ROWS]) if schema.is_header(row.cells)), None
        )

    def is_titled(self, pattern: str) -> bool:
        return bool(re.search(pattern, folded(self.title)))

    def refuse_faults(self, cells: Iterable[tuple[int, int]]) -> None:
        """Refuse the first of these cells that has no value to read."""
        for line, index in cells:
            if fault := self.faults.get((line, index)):
                raise InputError(f"line {line}: cell {column_letters(index)}{line} {fault}")

    @contextmanager
    def in_errors(self) -> Iterator[None]:
        """Name this sheet of a workbook in any input error raised inside."""
        try:
            yield
        except InputError as error:
            if self.title:
                error.args = (re.sub(r"^line \d+", lambda m: f"{m[0]} of sheet {self.title!r}", str(error)),)
            raise


def column_letters(index: int) -> str:
    """A column as a spreadsheet calls it.

    >>> column_letters(0), column_letters(27)
    ('A', 'AB')
    """
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def no_header_error(sheets: Sequence[Sheet], schema: Schema, example: str) -> InputError:
    """The error for a table with no header that fits, about the row that comes nearest."""
    rows = [row for sheet in sheets for row in sheet.rows[:HEADER_ROWS]]
    row = max(rows, key=lambda row: len(schema.columns(row.cells)), default=Row(1, []))
    found = schema.columns(row.cells)
    absent = [name for name in schema.required if name not in found]
    advice = f"should be like {example}"
    if not found or not absent:
        return InputError(f"no header row was found; the first row {advice}")
    used = {column.place for match in found.values() for column in match.taken}
    wanted = schema.chosen.get(absent[0], ())
    names = list(map(folded, wanted or schema.fields[absent[0]].name_ranks))
    close = (
        f"; is it {cell!r}?"
        for index, cell in enumerate(row.cells[:MAX_COLUMNS])
        if index not in used and get_close_matches(folded(cell[:MAX_HEADER]), names, 1, 0.7)
    )
    problem = f"no column {(wanted or absent)[0]!r}{next(close, '')}"
    return InputError(f"line {row.line}: {problem} (the header {advice})")
