"""Excel workbooks as sheets of text."""

import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from ..errors import InputError
from .delimited import split_text
from .encoding import decode
from .headers import Schema
from .parse import normalised
from .sheets import Row, Sheet
from .xlsx import Unsaved, Workbook, Worksheet

_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ERRORS = ("#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A")
_FAULTS: dict[object, str] = {
    Unsaved: "is a formula with no saved value; open the workbook in a spreadsheet and save it",
    **{error: f"holds the error {error}" for error in _ERRORS},
}


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP_SIGNATURE, _XLS_SIGNATURE))


def read_sheets(data: bytes, schema: Schema, known: Collection[str]) -> list[Sheet]:
    """The sheets of a workbook, or delimited text as one sheet. It is likely to contain the `known` names."""
    return read_workbook(data) if is_workbook(data) else [split_text(decode(data, known=known), [schema])]


def read_workbook(data: bytes) -> list[Sheet]:
    """The sheets that hold anything, hidden ones last. A formula counts by its saved value."""
    sheets = _read_xls(data) if data.startswith(_XLS_SIGNATURE) else _read_xlsx(data)
    if not any(sheet.rows or sheet.faults for sheet in sheets):
        raise InputError("the workbook is empty")
    return sorted((sheet for sheet in sheets if sheet.rows or sheet.faults), key=lambda sheet: sheet.hidden)


def _read_xlsx(data: bytes) -> list[Sheet]:
    try:
        return [_sheet(sheet) for sheet in Workbook(data).worksheets()]
    except InputError:
        raise
    except Exception as error:  # whatever the zip, XML and number parsers raise
        raise InputError(f"the workbook is damaged ({type(error).__name__})") from error


def _read_xls(data: bytes) -> list[Sheet]:
    import xlrd

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[int(cell.value)]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(float(cell.value), book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
        sheets = []
        for sheet in book.sheets():
            rows = enumerate(([value(cell) for cell in row] for row in sheet.get_rows()), 1)
            sheets.append(_sheet(Worksheet(sheet.name, bool(sheet.visibility), rows)))
        return sheets
    except InputError:
        raise
    except Exception as error:  # xlrd passes on whatever its parsers raise
        raise InputError(
            "it is damaged, has a password or is no workbook; save it as .xlsx or CSV, without a password"
        ) from error


def _sheet(worksheet: Worksheet) -> Sheet:
    rows: list[Row] = []
    faults: dict[tuple[int, int], str] = {}
    for line, values in worksheet.rows:
        if any(texts := [_text(value) for value in values]):
            rows.append(Row(line, texts))
        if not _FAULTS.keys().isdisjoint(values):
            faults |= {
                (line, index): _FAULTS[value] for index, value in enumerate(values) if value in _FAULTS
            }
    return Sheet(rows, title=worksheet.title, hidden=worksheet.hidden, faults=faults)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal keeps a true number from being taken for one with grouped thousands.
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    return "" if cell is None or cell is Unsaved else normalised(str(cell))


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
