"""Excel workbooks as sheets of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Mapping, Sequence

from ..errors import InputError
from .encoding import decode
from .limits import check_bytes, check_table_size
from .parse import normalised
from .tables import Row, Schema, Sheet, split_text

_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP_SIGNATURE, _XLS_SIGNATURE))


def read_sheets(data: bytes, schema: Schema, known: Collection[str]) -> list[Sheet]:
    """The sheets of a workbook, or delimited text as one sheet. It is likely to contain the `known` names."""
    return read_workbook(data) if is_workbook(data) else [split_text(decode(data, known=known), [schema])]


def read_workbook(data: bytes) -> list[Sheet]:
    """The sheets that hold anything, hidden ones last. A formula counts by its saved value."""
    import openpyxl

    if data.startswith(_XLS_SIGNATURE):
        raise InputError("an .xls or password-protected workbook cannot be read; save it as .xlsx or CSV")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()), "a workbook when unpacked")
            if not any(name.startswith("xl/") for name in archive.namelist()):
                raise InputError("this archive is not a workbook; unpack it, or save it as .xlsx or CSV")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets = []
            for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
                # Some programs write a wrong extent, which would hide rows.
                sheet.reset_dimensions()
                sheets.append(Sheet(_rows(sheet.iter_rows(values_only=True)), title=sheet.title))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip, XML and number parsers raise
        raise InputError(f"the workbook is damaged, or uses XML entities ({type(error).__name__})") from error
    if not any(sheet.rows for sheet in sheets):
        raise InputError("the workbook is empty")
    return [sheet for sheet in sheets if sheet.rows]


def _rows(lines: Iterable[Sequence[object]]) -> list[Row]:
    rows, count = [], 0
    for line, cells in enumerate(lines, 1):
        count += len(cells)
        check_table_size(line, count)
        if any(texts := [_text(cell) for cell in cells]):
            rows.append(Row(line, texts))
    return rows


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal keeps a true number from being taken for one with grouped thousands.
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    return "" if cell is None else normalised(str(cell))


def workbook_bytes(tables: Mapping[str, Iterable[Sequence[object]]]) -> bytes:
    """A workbook with a sheet for each table, in which text stays text even if it looks like a formula."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        for line, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(line, column, value)
                if isinstance(value, str):
                    cell.data_type, cell.number_format = "s", "@"
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
