"""Parts of errors and notes about a file: where the fault lies, and short quotations from it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from ..errors import InputError

_MAX_QUOTED = 60


class LineDict(dict[str, Any]):
    """A dict that knows the line of the file on which it starts."""

    def __init__(self, line: int, content: Any = ()) -> None:
        super().__init__(content)
        self.line = line


def line_of(value: object) -> int:
    return value.line if isinstance(value, LineDict) else 0


@contextmanager
def at_line(line: int = 0, item: str = "") -> Iterator[None]:
    """Put the line and the item in front of any input error raised inside. Line 0 means unknown."""
    try:
        yield
    except InputError as error:
        text = str(error)
        if not text.startswith("line "):
            if item and not text.startswith(item):
                text = f"{item}: {text}"
            error.args = (f"line {line}: {text}" if line else text,)
        raise


@contextmanager
def in_file(path: object) -> Iterator[None]:
    """Put the file's name in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        text = str(error)
        error.args = (f"{path}{',' if text.startswith('line ') else ':'} {text}",)
        raise


def quoted(value: object) -> str:
    """A value for a message, cut short if it is long."""
    if isinstance(value, Mapping | list | tuple):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    if isinstance(value, int) and abs(value) > 10**40:
        return "a huge number"
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= _MAX_QUOTED else text[: _MAX_QUOTED - 3] + "..."


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def first_few(names: Sequence[object], limit: int = 3) -> str:
    """The first few of many names, for a message."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(map(repr, names[:limit])) + more


def repeated(what: str, first_line: int) -> InputError:
    return InputError(f"{what} is repeated" + (f" (first on line {first_line})" if first_line else ""))
