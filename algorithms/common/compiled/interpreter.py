"""Runs code that is meant for the compiler as plain Python, with the same results.

NumPy's records are ten times too slow for that. So for one call each becomes an object with slots, and each table of
numbers a view of its memory.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import make_dataclass
from functools import cache
from operator import attrgetter
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FEW_ROWS = 1024  # of a longer table, only the rows that are used become objects


def plain_twin(function: Callable[..., Any], plain: Mapping[int, Any]) -> Callable[..., Any]:
    """A copy whose callees are plain Python too. `plain` has the Python function for the id of each compiled one."""
    scopes: dict[int, dict[str, Any]] = {}

    def twin(original: Any) -> FunctionType:
        names = original.__globals__
        if (scope := scopes.get(id(names))) is None:
            scope = scopes[id(names)] = dict(names)
            scope |= {name: twin(plain[id(value)]) for name, value in names.items() if id(value) in plain}
        return FunctionType(original.__code__, scope, argdefs=original.__defaults__)

    return twin(function)


def interpret(function: Callable[..., Any], *arguments: object) -> Any:
    """Call it with Python's own objects in place of tables, and copy what it changes back."""
    saves: list[Callable[[], None]] = []

    def converted(value: Any) -> Any:
        if isinstance(value, tuple):
            return _class_of(type(value)._fields)(*map(converted, value))  # type: ignore[attr-defined]
        if isinstance(value, np.void):
            (row,) = rows(value.base.reshape(-1))  # type: ignore[attr-defined]
            return row
        if not isinstance(value, np.ndarray):
            return value.item() if isinstance(value, np.generic) else value
        if value.dtype.names is None:
            return value.data if value.ndim == 1 else _Numbers(value)
        return rows(value) if value.ndim == 1 else _Rows(len(value), lambda at: rows(value[at]))

    def rows(table: NDArray[Any]) -> Any:
        fields = table.dtype.names or ()
        make, values = _class_of(fields), attrgetter(*fields)

        def save(places: Any, objects: Iterable[Any]) -> None:
            table[places] = np.array(
                [values(one) if fields[1:] else (values(one),) for one in objects], table.dtype
            )

        if len(table) <= _FEW_ROWS:
            every = [make(*row) for row in table.tolist()]
            saves.append(lambda: save(slice(None), every))
            return every
        used = _Rows(len(table), lambda at: make(*table.item(at)))
        saves.append(lambda: save(list(used), used.values()))
        return used if getattr(table.dtype.type, "only_indexed", False) else _LongTable(used)

    result = function(*map(converted, arguments))
    for save in saves:
        save()
    return result


@cache
def _class_of(fields: tuple[str, ...]) -> Any:
    return make_dataclass("Row", fields, slots=True, eq=False)


class _Numbers:
    """A table of numbers with several dimensions."""

    def __init__(self, table: NDArray[Any]) -> None:
        self._table, self._memory, self._dimensions = table, table.data, table.ndim

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, key: Any) -> Any:
        if type(key) is tuple and len(key) == self._dimensions:
            return self._memory[key]
        return part.data if (part := self._table[key]).ndim == 1 else _Numbers(part)

    def __setitem__(self, key: Any, value: Any) -> None:
        self._memory[key] = value


class _Rows(dict[Any, Any]):
    """Made on first use. In a matrix of records, by row or by (row, column)."""

    def __init__(self, length: int, row: Callable[[int], Any]) -> None:
        self._length, self._row = length, row

    def __len__(self) -> int:
        return self._length

    def __missing__(self, key: Any) -> Any:
        self[key] = found = self[key[0]][key[1]] if type(key) is tuple else self._row(key)
        return found


class _LongTable:
    """It can be sliced, which makes indexing slower."""

    def __init__(self, used: _Rows) -> None:
        self._places, self.used = range(len(used)), used

    def __len__(self) -> int:
        return len(self._places)

    def __iter__(self) -> Iterator[Any]:
        return map(self.used.__getitem__, self._places)

    def __getitem__(self, key: Any) -> Any:
        if type(key) is slice:
            return list(map(self.used.__getitem__, self._places[key]))
        return self.used[key]
