"""Slot masks in compiled code: rows of signed 64-bit words, with slot s at bit s % 64 of word s // 64.

A *window* is `width` slots in a row, and its *start* the lowest of them. A mask of starts has a bit for
each window, so one operation deals with 64 windows.
"""

from .compilation import kernel
from .numba_internals import wrapped
from .records import Table

__all__ = [
    "ALL",
    "bit",
    "count_bits",
    "flood",
    "lowest_bit",
    "overlapping_starts",
    "window_mask",
    "words_of",
    "wrapped",
]

ALL = -1  # in plain Python, whatever may pass the top bit must be `wrapped`


@kernel
def bit(slot: int) -> int:
    """A slot's bit within its word."""
    return wrapped(1 << (slot & 63))


@kernel
def count_bits(mask: int) -> int:
    count = 0
    while mask:
        mask &= wrapped(mask - 1)
        count += 1
    return count


@kernel
def lowest_bit(mask: int) -> int:
    """The place of the lowest bit that is set."""
    return count_bits(~mask & wrapped(mask - 1))


@kernel
def words_of(start: int, width: int) -> range:
    """The words in which a window lies."""
    return range(start >> 6, (start + width + 63) >> 6)


@kernel
def window_mask(word: int, start: int, width: int) -> int:
    """The part of a window that lies in one word."""
    low, high = max(start - 64 * word, 0), min(start + width - 1 - 64 * word, 63)
    return wrapped(ALL << low & ~(ALL << high << 1)) if low <= high else 0


@kernel
def overlapping_starts(slots: Table[int], word: int, width: int, invert: int = 0) -> int:
    """The starts in one word whose window holds a slot of the mask `slots ^ invert`. O(log width) a word."""
    starts = 0
    while width > 0 and word < len(slots):
        low, high = slots[word] ^ invert, slots[word + 1] ^ invert if word + 1 < len(slots) else 0
        covered, part = 1, min(width, 64)
        while covered < part and low | high:
            # Shifting copies the top bit, but only to starts that its slot rules out anyway.
            step = min(covered, part - covered)
            low |= low >> step | wrapped(high << (64 - step))
            high |= high >> step
            covered += step
        starts, word, width = starts | low, word + 1, width - 64
    return starts


@kernel
def flood(tail: Table[int], head: Table[int], free: Table[int], reached: Table[int]) -> None:
    """Extend each node's `reached` starts to all nodes that a path leads to, over fibres that have them `free`."""
    grown = ALL
    while grown:
        grown = 0
        for fibre in range(len(tail)):
            new = reached[tail[fibre]] & free[fibre] & ~reached[head[fibre]]
            reached[head[fibre]] |= new
            grown |= new
