"""Compiled code, kept on disk between runs."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def cached(function: Function, **options: object) -> Function:
    """Compile a function at its first call from Python, along with all that it calls."""
    _forget_stale(Path(function.__code__.co_filename).resolve())
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, njit(**options)(function))


def _forget_stale(source: Path) -> None:
    """Numba watches only the function's own file, and would miss a change in the rest of its method."""
    method = next(folder for folder in source.parents if folder.parent == Path(__file__).resolve().parents[1])
    changed = max(path.stat().st_mtime for path in method.rglob("*.py"))
    for kept in source.parent.glob(f"__pycache__/{source.stem}.*.nb[ic]"):
        with suppress(OSError):
            if kept.stat().st_mtime < changed:
                kept.unlink()
