"""How the search is compiled, and the bit tricks and dice that all of it uses."""

from typing import Any, cast

import numpy as np
from numba import config, njit, types

from ..common.compilation import Function, cached

# Compiled code allocates nothing, so it can do without reference counts, which would double its time.
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    compiled = njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    if not config.DISABLE_JIT:
        # Numba would compile it anew for each constant and each size of integer that it is given.
        typed = compiled.get_call_template
        compiled.get_call_template = lambda args, named: typed(tuple(map(_widest, args)), named)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """A kernel that is too small, or called too often, to be worth passing all the tables to."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def _widest(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


def entry(function: Function) -> Function:
    """Compile a function that Python calls."""
    return cached(function, **_OPTIONS)


@kernel
def ones(mask: int) -> int:
    """How many of the 64 bits are set."""
    count = 0
    while mask:
        mask &= mask - 1
        count += 1
    return count


@kernel
def lowest(mask: int) -> int:
    """The place of the lowest bit that is set."""
    return ones(~mask & (mask - 1))


@kernel
def span(first: int, last: int, word: int) -> int:
    """The part of the slots `first` to `last` that lies in one 64-bit word."""
    low, high = max(first - 64 * word, 0), min(last - 64 * word, 63)
    return (-1 << low) & ~(-2 << high) if low <= high else 0


@kernel
def smear(low: int, high: int, width: int) -> int:
    """Of the starts in the word `low`, those whose `width` slots, 64 at most, meet a set bit."""
    run = 1
    while run < width:
        step = min(run, width - run)
        low |= (low >> step) & ~(-1 << (64 - step)) | high << (64 - step)
        high |= (high >> step) & ~(-1 << (64 - step))
        run += step
    return low


@kernel
def scramble(value: int) -> int:
    """53 well-mixed bits, by the finaliser of SplitMix64."""
    bits = np.uint64(value) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ bits >> np.uint64(31)) >> np.uint64(11))  # type: ignore[return-value]


@kernel
def chance(now: Any) -> float:
    """The next random number from 0 up to 1."""
    now.dice += 1
    return scramble(now.dice) / 2.0**53


@kernel
def pick(now: Any, count: int) -> int:
    """The next random whole number below `count`."""
    return int(chance(now) * count)
