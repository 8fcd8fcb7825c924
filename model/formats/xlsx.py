"""The cells of an .xlsx workbook (ECMA-376), read in one pass."""

# openpyxl takes several times as long, too long to refuse an oversize network promptly, and needs a second pass to
# find the formulas with no saved value. python-calamine is faster still, but reads those as blank cells.

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, fromstring

from ..errors import InputError
from .limits import check_bytes, check_table_size

_OTHER_FORMATS = {"xl/workbook.bin": "an .xlsb workbook", "content.xml": "OpenDocument (.ods)"}
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_CHUNK = 2**14  # bytes
_DIGITS = "0123456789"
# The end of a formula, and a saved value other than 0.
_CALCULATED = re.compile(rb"<(?:/(?:\w+:)?f|(?:\w+:)?f\b[^<>]*/)>\s*<(?:\w+:)?v>(?!0?<)")


class Unsaved:
    """The value of a formula that no spreadsheet has calculated."""


class Worksheet(NamedTuple):
    """`rows` gives the line and the values of each row that the file holds."""

    title: str
    hidden: bool
    rows: Iterator[tuple[int, list[object]]]


@cache
def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _children(element: Element, tag: str) -> list[Element]:
    return [child for child in element.iter() if _local(child.tag) == tag]


@cache
def _column_index(letters: str) -> int:
    from openpyxl.utils import column_index_from_string

    return column_index_from_string(letters) - 1


def _string(element: Element) -> str:
    """The text of a plain or formatted string, without its phonetic guide."""
    text = ""
    for child in element:
        if (tag := _local(child.tag)) == "t":
            text += child.text or ""
        elif tag == "r":
            text += _string(child)
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text) if "_x" in text else text


def _stream(data: bytes, parent: str) -> Iterator[Element]:
    """The children of the root, or of a child of the root, called `parent`. Each is dropped after use."""
    builder = TreeBuilder()
    # An element round the document gives a view of the tree as it grows, without the cost of iterparse.
    document, parser = builder.start("document", {}), XMLParser(target=builder)
    for start in range(0, len(data), _CHUNK):
        parser.feed(data[start : start + _CHUNK])
        if is_last := start + _CHUNK >= len(data):
            builder.end("document")
            parser.close()
        for element in (*document, *(child for root in document for child in root)):
            if _local(element.tag) == parent:
                whole = slice(None if is_last else -1)
                yield from element[whole]
                del element[whole]
                break


class Workbook:
    """An open workbook. A damaged one raises whatever the zip, XML and number parsers do."""

    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        check_bytes(sum(member.file_size for member in self._archive.infolist()), "a workbook when unpacked")
        self._names = {name.replace("\\", "/").lower(): name for name in self._archive.namelist()}
        for member, format in _OTHER_FORMATS.items():
            if member in self._names:
                raise InputError(f"this is {format}, which is not read; save it as .xlsx or CSV")
        if not any(name.startswith("xl/") for name in self._names):
            raise InputError("this archive is not a workbook; unpack it, or save it as .xlsx or CSV")
        (path,) = self._related("")["officeDocument"].values()
        self._root, self._parts = fromstring(self._read(path)), self._related(path)
        tables = map(self._read, self._parts.get("sharedStrings", {}).values())
        self._strings = [_string(item) for table in tables for item in _stream(table, "sst")]
        self._date_styles = self._find_date_styles()
        self._from_1904 = self._is_set("workbookPr", "date1904")

    def _read(self, path: str) -> bytes:
        data = self._archive.read(self._names[path.lower()])
        # Entities need a DOCTYPE, which no workbook has. The zeros are those of UTF-16.
        if b"<!DOCTYPE" in data.replace(b"\0", b""):
            raise InputError("the workbook uses XML entities, which are not expanded")
        return data

    def _related(self, path: str) -> dict[str, dict[str, str]]:
        """The paths of the parts to which a part refers, by their type and then their id."""
        folder, name = posixpath.split(path)
        related: dict[str, dict[str, str]] = {}
        for one in fromstring(self._read(posixpath.join(folder, "_rels", f"{name}.rels"))):
            target = posixpath.normpath(posixpath.join(folder, one.attrib["Target"])).lstrip("/")
            if target.lower() in self._names or one.attrib["Type"].endswith("worksheet"):
                related.setdefault(one.attrib["Type"].rpartition("/")[2], {})[one.attrib["Id"]] = target
        return related

    def _is_set(self, tag: str, attribute: str) -> bool:
        return any(element.get(attribute) in ("1", "true") for element in _children(self._root, tag))

    def _find_date_styles(self) -> set[str]:
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

        dates = set()
        for path in self._parts.get("styles", {}).values():
            root = fromstring(self._read(path))
            own = {
                int(one.attrib["numFmtId"]): one.get("formatCode", "") for one in _children(root, "numFmt")
            }
            formats = {**BUILTIN_FORMATS, **own}
            styles = (style for group in _children(root, "cellXfs") for style in group)
            for index, style in enumerate(styles):
                if is_date_format(formats.get(int(style.get("numFmtId", 0)), "")):
                    dates.add(str(index))
        return dates

    def worksheets(self) -> Iterator[Worksheet]:
        paths = self._parts.get("worksheet", {})
        parts = {key: self._read(path) for key, path in paths.items()}
        # XlsxWriter saves 0 for every formula, and asks for them to be calculated on opening.
        stale = self._is_set("calcPr", "fullCalcOnLoad") and not any(map(_CALCULATED.search, parts.values()))
        for sheet in _children(self._root, "sheet"):
            key = next((value for name, value in sheet.items() if _local(name) == "id"), "")
            if key in parts:  # and so is no chart
                yield Worksheet(
                    sheet.attrib["name"],
                    sheet.get("state", "visible") != "visible",
                    self._rows(parts[key], stale),
                )

    def _rows(self, data: bytes, stale: bool) -> Iterator[tuple[int, list[object]]]:
        line = count = 0
        for row in _stream(data, "sheetData"):
            line = int(row.get("r") or line + 1)
            values: list[object] = []
            index = -1
            for cell in row:
                index = _column_index(place.rstrip(_DIGITS)) if (place := cell.get("r")) else index + 1
                if len(cell):
                    if index != len(values):
                        values += [None] * (index - len(values))
                    values[index : index + 1] = [self._value(cell, stale)]
            count += len(values)
            check_table_size(line, count)
            yield line, values

    def _value(self, cell: Element, stale: bool) -> object:
        kind, text, is_formula = cell.get("t", "n"), None, False
        for child in cell:
            if (tag := _local(child.tag)) == "is":
                return _string(child)
            is_formula |= tag == "f"
            text = (child.text or "") if tag == "v" else text
        # A formula that gave empty text has an empty value too, but it has a type.
        if is_formula and (text is None or (not text and kind != "str") or (stale and text == "0")):
            return Unsaved
        if not text or kind in ("str", "e", "d", "inlineStr"):
            return text
        if kind in ("s", "b"):
            return self._strings[int(text)] if kind == "s" else text in ("1", "true")
        number = int(text) if text.isdecimal() else float(text)
        return self._date(number) if cell.get("s", "0") in self._date_styles else number

    def _date(self, number: float) -> object:
        from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

        try:
            return from_excel(number, MAC_EPOCH if self._from_1904 else WINDOWS_EPOCH)
        except (OverflowError, ValueError):
            return "#VALUE!"
