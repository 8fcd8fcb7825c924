"""How functions are compiled, and kept on disk between runs.

Compiled code allocates nothing and returns no arrays: Python makes every table that it needs. With
NUMBA_DISABLE_JIT=1 all of it runs as plain Python, for a debugger.
"""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

from numba import njit

from .numba_internals import guard_cache, private_options, reference, register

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
