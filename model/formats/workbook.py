"""Excel workbooks as sheets of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from ..errors import InputError
from .delimited import split_text
from .encoding import decode
from .headers import Schema
from .limits import check_bytes, check_table_size
from .parse import normalised
from .sheets import Row, Sheet

_ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
# The end of a formula in a sheet's XML, and the value that is saved after it.
_FORMULA_VALUE = re.compile(rb"<(?:/(?:\w+:)?f|(?:\w+:)?f\b[^<>]*/)>\s*(?:<(?:\w+:)?v>([^<]*))?")
_ERRORS = frozenset(("#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"))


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
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()), "a workbook when unpacked")
            names = archive.namelist()
            for member, format in (
                ("xl/workbook.bin", "an .xlsb workbook"),
                ("content.xml", "OpenDocument (.ods)"),
            ):
                if member in names:
                    raise InputError(f"this is {format}, which is not read; save it as .xlsx or CSV")
            if not any(name.startswith("xl/") for name in names):
                raise InputError("this archive is not a workbook; unpack it, or save it as .xlsx or CSV")
            parts = [archive.read(name) for name in names if name.startswith("xl/")]
        with warnings.catch_warnings(action="ignore"):
            unsaved = _unsaved_formulas(data, parts)
            return [
                _sheet(
                    sheet.iter_rows(values_only=True),
                    sheet.title,
                    sheet.sheet_state != "visible",
                    unsaved.get(sheet.title, ()),
                )
                for sheet in _worksheets(data, data_only=True)
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip, XML and number parsers raise
        raise InputError(f"the workbook is damaged, or uses XML entities ({type(error).__name__})") from error


def _worksheets(data: bytes, data_only: bool) -> list[Any]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)
    sheets: list[Any] = book.worksheets
    for sheet in sheets:
        # Some programs write a wrong extent, which would hide rows.
        sheet.reset_dimensions()
    return sheets


def _unsaved_formulas(data: bytes, parts: list[bytes]) -> dict[str, list[tuple[int, int]]]:
    """The (line, index) of each formula that no spreadsheet has calculated, by sheet."""
    saved = {match[1] for part in parts for match in _FORMULA_VALUE.finditer(part)}
    # XlsxWriter saves 0 for every formula, and asks for them to be calculated on opening.
    zeros = saved == {b"0"} and any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)
    if not zeros and not saved & {None, b""}:
        return {}
    unsaved: dict[str, list[tuple[int, int]]] = {}
    for formulas, values in zip(_worksheets(data, False), _worksheets(data, True), strict=True):
        count = 0
        for line, (written, read) in enumerate(zip(formulas.iter_rows(), values.iter_rows(), strict=True), 1):
            count += len(written)
            check_table_size(line, count)
            for index, (formula, cell) in enumerate(zip(written, read, strict=True)):
                # A formula that gave empty text has no value either, but it has a type.
                if formula.data_type == "f" and (zeros or (cell.value is None and cell.data_type != "str")):
                    unsaved.setdefault(formulas.title, []).append((line, index))
    return unsaved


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
        return [
            _sheet(
                ([value(cell) for cell in row] for row in sheet.get_rows()),
                sheet.name,
                bool(sheet.visibility),
            )
            for sheet in book.sheets()
        ]
    except InputError:
        raise
    except Exception as error:  # xlrd passes on whatever its parsers raise
        raise InputError(
            "it is damaged, has a password or is no workbook; save it as .xlsx or CSV, without a password"
        ) from error


def _sheet(
    lines: Iterable[Sequence[object]], title: str, hidden: bool, unsaved: Iterable[tuple[int, int]] = ()
) -> Sheet:
    rows, count = [], 0
    faults = dict.fromkeys(
        unsaved, "is a formula with no saved value; open the workbook in a spreadsheet and save it"
    )
    for line, cells in enumerate(lines, 1):
        count += len(cells)
        check_table_size(line, count)
        if any(texts := [_text(cell) for cell in cells]):
            rows.append(Row(line, texts))
            if not _ERRORS.isdisjoint(texts):
                faults |= {
                    (line, index): f"holds the error {text}"
                    for index, text in enumerate(texts)
                    if text in _ERRORS
                }
    return Sheet(rows, title=title, hidden=hidden, faults=faults)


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
