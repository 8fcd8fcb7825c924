"""Telling decimal marks from thousands separators, by all the numbers of a table."""

import re
from collections.abc import Iterable, Mapping

from ..errors import InputError
from .messages import LineDict, at_line
from .parse import is_no_value
from .reader_log import ReaderLog

_DIGITS = re.compile(r"([-+\u2212]?[\d.,]+(?:[ '\u2019]\d{3}(?!\d)[\d.,]*)*)(.*)", re.DOTALL)
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORM_BY_DECIMAL_MARK = {
    ".": re.compile(r"[-+\u2212]?(\d*|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?"),
    ",": re.compile(r"[-+\u2212]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}


def rewrite_numbers(
    items: Iterable[LineDict], titles: Mapping[str, str], delimiter: str, log: ReaderLog
) -> None:
    """Give these keys a decimal point and no grouping. `titles` says what to call each in an error."""
    cells = []
    for item in items:
        for name in titles:
            if is_no_value(item[name]):
                item[name] = ""
            elif match := _DIGITS.fullmatch(item[name]):
                cells.append((item, name, re.sub("[ '\u2019]", "", match[1]), match[2]))
    evident = {marks[0] for _, _, digits, _ in cells if len(marks := _decimal_marks(digits)) == 1}
    with_integers = {name for _, name, digits, _ in cells if digits.isdigit()}
    for item, name, digits, unit in cells:
        marks = _decimal_marks(digits)
        if _AMBIGUOUS.fullmatch(digits) and len(evident) == 1:
            marks = list(evident)
        elif _AMBIGUOUS.fullmatch(digits):
            with at_line(item.line, titles[name]):
                marks = [_assumed_mark(digits, delimiter, name in with_integers, log)]
        if marks:
            grouping = "," if marks[0] == "." else "."
            item[name] = digits.replace(grouping, "").replace(",", ".") + unit


def _assumed_mark(digits: str, delimiter: str, among_whole_numbers: bool, log: ReaderLog) -> str:
    """The decimal mark of a number such as 1,234, when no other cell shows it."""
    if digits[-4] == ("," if delimiter == ";" else "."):
        return digits[-4]
    if delimiter == "," and among_whole_numbers:
        log.note("commas inside numbers were read as thousands separators")
        return "."
    small, large = digits.replace(",", "."), digits.replace(digits[-4], "")
    raise InputError(f"{digits!r} may mean {large} or {small}; write {large}, or add a fourth decimal")


def _decimal_marks(digits: str) -> list[str]:
    """The decimal marks under which this is a well-formed number."""
    return [mark for mark, form in _FORM_BY_DECIMAL_MARK.items() if form.fullmatch(digits)]
