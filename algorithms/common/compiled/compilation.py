"""How functions are compiled, and kept on disk between runs.

Compiled code allocates nothing and returns no arrays: Python makes every table that it needs. With
NUMBA_DISABLE_JIT=1 all of it runs as plain Python, for a debugger.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

from numba import config, njit

from .numba_internals import private_options, reference, register

T = TypeVar("T")
Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED = Path(__file__).resolve().parent
_OPTIONS = {"error_model": "numpy", **private_options(from_python=True)}


class _Identity(Protocol):
    def __call__(self, tables: T, /) -> T: ...


# Stands in for a named tuple of tables until the compiled function that asks for it returns. Numba passes
# a tuple as all its fields and an array as seven or more words, which would be most of the cost of a call.
by_reference: _Identity = reference


def kernel(function: Function) -> Function:
    """Compile a function for its compiled callers. Called from Python, it stays plain Python."""
    register(function, **_OPTIONS | private_options(from_python=False))
    return function


def inline(function: Function) -> Function:
    """Compile a function as part of its callers.

    Best for one with a single caller, since a kernel is optimised again at each level of calls above it.
    """
    return cast(Function, njit(inline="always", **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """Compile a function at its first call from Python, along with all that it calls, and keep it on disk."""
    _remove_stale_cache(Path(function.__code__.co_filename).resolve())
    try:
        return cast(Function, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, njit(**_OPTIONS)(function))


def _remove_stale_cache(source: Path) -> None:
    """Numba watches only the function's own file, not the rest of its method or what the methods share."""
    method = next(folder for folder in source.parents if folder.parent == _SHARED.parents[1])
    changed = max(path.stat().st_mtime for folder in (method, _SHARED) for path in folder.rglob("*.py"))
    for cached in Path(config.CACHE_DIR or source.parent).glob(f"*/{source.stem}.*.nb[ic]"):
        with suppress(OSError):
            if cached.stat().st_mtime < changed:
                cached.unlink()
