"""How functions are compiled, and kept on disk between runs.

Compiled code allocates nothing and returns no arrays: Python makes every table that it needs. With
NUMBA_DISABLE_JIT=1 all of it runs as plain Python, for a debugger.
"""

import hashlib
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache, cached_property, partial
from pathlib import Path
from subprocess import Popen
from typing import Any, ParamSpec, Protocol, TypeVar, cast

from numba import njit

from .background import start_compiler, turn_to_compile
from .interpreter import interpret, plain_twin
from .numba_internals import (
    guard_cache,
    machine_code,
    private_options,
    reference,
    register,
    types_of,
    unchanged,
)

T = TypeVar("T")
Arguments = ParamSpec("Arguments")
Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED = Path(__file__).resolve().parent
_OPTIONS = {"error_model": "numpy", **private_options(from_python=True)}


class _Identity(Protocol):
    def __call__(self, tables: T, /) -> T: ...


# Stands in for a named tuple of tables until the compiled function that asks for it returns. Numba passes
# a tuple as all its fields and an array as seven or more words, which would be most of the cost of a call.
by_reference: _Identity = reference
_PLAIN: dict[int, Callable[..., Any]] = {id(reference): unchanged}  # by the id of what compiled code calls
_waiting = ContextVar("waiting", default=False)


def kernel(function: Function) -> Function:
    """Compile a function for its compiled callers. Called from Python, it stays plain Python."""
    register(function, **_OPTIONS | private_options(from_python=False))
    _PLAIN[id(function)] = function
    return function


def inline(function: Function) -> Function:
    """Compile a function as part of its callers.

    Best for one with a single caller, since a kernel is optimised again at each level of calls above it.
    """
    _PLAIN[id(compiled := njit(inline="always", **_OPTIONS)(function))] = function
    return cast(Function, compiled)


def entry_point(function: Function) -> Function:
    """Compile a function at its first call from Python, along with all that it calls, and keep it on disk."""
    source, name = Path(function.__code__.co_filename).resolve(), function.__qualname__
    # Numba watches only the function's own file, not the rest of its method or what the methods share.
    # It names its cache files after the function, so other code can never be found under this name.
    digest = _digest(next(folder for folder in source.parents if folder.parent == _SHARED.parents[1]))
    function.__qualname__ = f"{name}_{digest}"
    try:
        compiled = njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        _report_unsaved("no folder is writable")
        return cast(Function, njit(**_OPTIONS)(function))
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is
        remove = partial(_remove_files, Path(compiled.stats.cache_path), f"{source.stem}.{name}[-_]*.nb[ic]")
        remove(keep=digest)
        guard_cache(compiled, on_unreadable=remove, on_unwritable=_report_unsaved)
    return cast(Function, compiled)


def interpreted_at_first(function: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """An entry point that never waits for the compiler: until another process has compiled it, it is plain Python.

    All its calls must have arguments of the same types, which are not checked.
    """
    return _EntryPoint(function)


@contextmanager
def waiting_for_compiler() -> Iterator[None]:
    """For work whose result depends on the clock."""
    token = _waiting.set(True)
    try:
        yield
    finally:
        _waiting.reset(token)


class _EntryPoint:
    def __init__(self, function: Callable[..., None]) -> None:
        self._function, self.compiled = function, cast(Any, entry_point(function))
        self._run: Callable[..., None] = self._begin
        self._compiler: Popen[bytes] | None = None

    def __call__(self, *arguments: Any, **_: Any) -> None:
        self._run(*arguments)

    @cached_property
    def _plain(self) -> Callable[..., None]:
        return plain_twin(self._function, _PLAIN)

    def _begin(self, *arguments: Any) -> None:
        if self.compiled is self._function or self._is_coming(arguments):  # the former with NUMBA_DISABLE_JIT
            interpret(self._plain, *arguments)
        else:
            with turn_to_compile(self._lock) if self.compiled.stats.cache_path else nullcontext():
                self._run = machine_code(self.compiled, types_of(arguments))
            self._run(*arguments)

    @property
    def _lock(self) -> Path:
        return Path(self.compiled.stats.cache_path, f"{self._function.__name__}.lock")

    def _is_coming(self, arguments: tuple[object, ...]) -> bool:
        """Whether the code is not on disk, and another process is to put it there."""
        function, folder = self._function, self.compiled.stats.cache_path
        if _waiting.get() or not folder:
            return False
        if self._compiler is None:
            pattern = f"*.{function.__qualname__}-*.py{sys.version_info.major}{sys.version_info.minor}*.nbc"
            if any(Path(folder).glob(pattern)):
                return False
            self._compiler = start_compiler(
                self._lock, function.__module__, function.__name__, types_of(arguments)
            )
        return self._compiler.poll() is None


@cache
def _digest(method: Path) -> str:
    """Of the sources' contents, since an installer may give new files old dates."""
    sources = (path for folder in (method, _SHARED) for path in sorted(folder.rglob("[!.]*.py")))
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, sources))).hexdigest()[:16]


def _remove_files(folder: Path, pattern: str, keep: str | None = None) -> None:
    """Remove the files that match, as far as we may, but for those with `keep` in their names."""
    with suppress(OSError):
        for path in folder.glob(pattern):
            if keep is None or keep not in path.name:
                path.unlink(missing_ok=True)


@cache
def _report_unsaved(cause: str) -> None:
    """Once for each cause."""
    logging.getLogger("lightgrove").warning(
        "compiled code cannot be kept on disk (%s), so each process compiles it again; "
        "set NUMBA_CACHE_DIR to a folder that can be written",
        cause,
    )
