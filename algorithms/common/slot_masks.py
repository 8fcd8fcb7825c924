"""Slot masks: integers with a bit a slot. A mask of *starts* has bit s set if a channel may begin at slot s."""

from collections.abc import Iterable, Iterator

ANY_START = -1  # every bit set


def starts_in(taken: int, width: int, slots: int) -> int:
    """Where `width` slots in a row are not taken.

    >>> bin(starts_in(0b000100, width=2, slots=6))
    '0b11001'
    """
    if width > slots:
        return 0
    free, run = ~taken & ((1 << slots) - 1), 1
    while run < width:
        step = min(run, width - run)
        free &= free >> step
        run += step
    return free


def overlapping_starts(slot: int, width: int) -> int:
    """The starts of the channels that overlap the one at `slot`."""
    return (1 << slot + width) - (1 << max(0, slot - width + 1))


def first_of_runs(masks: Iterable[int]) -> int:
    """The bits at which a run of set bits begins in any of the masks."""
    firsts = 0
    for mask in masks:
        firsts |= mask & ~(mask << 1)
    return firsts


def in_two_or_more(masks: Iterable[int]) -> int:
    """The bits that are set in at least two masks."""
    once = twice = 0
    for mask in masks:
        twice |= once & mask
        once |= mask
    return twice


def lowest(mask: int) -> int:
    """The index of the lowest bit that is set."""
    return (mask & -mask).bit_length() - 1


def bits(mask: int) -> Iterator[int]:
    """The indices of the bits that are set, upwards."""
    while mask:
        low = mask & -mask
        yield low.bit_length() - 1
        mask ^= low
