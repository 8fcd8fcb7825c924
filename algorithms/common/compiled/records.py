"""Typed records and tables for compiled code.

They are NumPy scalars and arrays, declared so that mypy checks `fibres[number].km` as it would on a
list of objects. Python and compiled code read and write fields in the same way.

>>> class Span(Record):
...     amplifiers: Int32
...     km: float
>>> spans = zeros(Span, 2)
>>> spans[1].km = 80
>>> spans["km"].tolist()
[0.0, 80.0]
"""

from collections.abc import Iterator
from operator import itemgetter
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Generic,
    NamedTuple,
    Self,
    TypeVar,
    cast,
    dataclass_transform,
    get_type_hints,
    overload,
)

import numpy as np
from numpy.typing import ArrayLike, NDArray

T = TypeVar("T")
Row = TypeVar("Row", covariant=True)

Int32 = Annotated[int, np.int32]  # a field of type `int` has 64 bits
NONE = -1  # in place of an index

# For arrays that Python works on as a whole.
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

if TYPE_CHECKING:
    from typing_extensions import TypeVar as TypeVarWithDefault

    _Scalar = object
    Inferred = TypeVarWithDefault("Inferred", default=Any)  # from the field or argument that takes the table

    class Table(NDArray[Any], Generic[Row]):
        """An array whose elements have a known type. A field's name gives a column, for use from Python."""

        @overload  # type: ignore[override, no-overload-impl]
        def __getitem__(self, key: int) -> Row: ...
        @overload
        def __getitem__(self, key: slice) -> Self: ...
        @overload
        def __getitem__(self: "Matrix[T]", key: tuple[int, int]) -> T: ...
        @overload
        def __getitem__(self: "Table[Matrix[T]]", key: tuple[int, int, int]) -> T: ...
        @overload
        def __getitem__(
            self, key: str | list[Any] | NDArray[Any] | tuple[NDArray[Any], ...]
        ) -> "Table[Any]": ...

        def __iter__(self) -> Iterator[Row]: ...  # type: ignore[override]

else:
    _Scalar, Table, Inferred = np.void, np.ndarray, T

Matrix = Table[Table[T]]

_DTYPES: dict[type, np.dtype[Any]] = {}


class Record(_Scalar):
    """The annotations of a subclass, and of its bases, are the fields of a structured dtype, in order.

    A subclass whose tables are never sliced or iterated may set `only_indexed`, which speeds up `interpreter.py`.
    """

    def __init_subclass__(cls) -> None:
        fields = []
        for name, kind in get_type_hints(cls, include_extras=True).items():
            fields.append((name, np.int32 if kind == Int32 else kind))
            setattr(cls, name, _field(name))
        _DTYPES[cls] = np.dtype((cls, np.dtype(fields, align=True)))


def _field(name: str) -> property:
    return property(itemgetter(name), lambda record, value: record.__setitem__(name, value))


def zeros(kind: type, *shape: int) -> Table[Inferred]:
    """A table of records or numbers, of which untouched pages take no memory."""
    return cast("Table[Inferred]", np.zeros(shape, _DTYPES.get(kind, kind)))


def empty(kind: type, *shape: int) -> Table[Inferred]:
    """As `zeros`, but not initialised."""
    return cast("Table[Inferred]", np.empty(shape, _DTYPES.get(kind, kind)))


def table(kind: type, values: ArrayLike) -> Table[Inferred]:
    """A table of the given values."""
    return cast("Table[Inferred]", np.asarray(values, _DTYPES.get(kind, kind)))


def clone(original: Table[T]) -> Table[T]:
    """A copy, made faster than by `copy`, which goes through records field by field."""
    return cast("Table[T]", np.ndarray(original.shape, original.dtype, original.view(np.uint8).copy()))


def record(kind: type[T]) -> T:
    """A single record, all zeros."""
    return cast(T, np.zeros(1, _DTYPES[kind])[0])


@dataclass_transform()
def named_tuple(cls: type[T]) -> type[T]:
    """Turn a class into the named tuple that Numba needs. Unlike NamedTuple, it inherits its base's fields."""
    made = cast(Any, NamedTuple)(cls.__name__, get_type_hints(cls).items())
    made.__module__, made.__doc__ = cls.__module__, cls.__doc__
    return cast(type[T], made)


def single_records(tables: type) -> dict[str, Any]:
    """A record of zeros for each field of a named tuple that is annotated as one."""
    return {name: record(kind) for name, kind in tables.__annotations__.items() if kind in _DTYPES}
