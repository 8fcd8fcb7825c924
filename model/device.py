"""The southbound vocabulary: port names, cross-connects, and batches of changes to them."""

import json
from collections.abc import Collection
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

# Prefixes of port names.
LINE = "line/"  # + link id
ADD = "add/"  # + signal name: a bank of tunable transmitters
DROP = "drop/"  # + signal name: one tunable receiver


class CrossConnect(NamedTuple):
    """Channel (in_n, m) of one port, switched to channel (out_n, m) of another.

    With no `in_port`, it is a receiver that is switched on and connected to nothing.
    `modulation` tunes the transmitter of an add port, or holds the settings of a receiver's `Selector`. From line
    to line, it puts a regenerator for that format in between.
    """

    in_port: str
    in_n: int
    out_port: str
    out_n: int
    m: int
    modulation: str = ""


def regenerates(connect: CrossConnect) -> bool:
    return bool(connect.modulation) and connect.in_port.startswith(LINE)


def idle_receiver(drop_port: str) -> CrossConnect:
    """The entry for a receiver that is switched on but has no input, and so counts as dark."""
    return CrossConnect("", 0, drop_port, 0, 0)


LONGEST_SECONDS = 10**9  # of a selector's timers

Input = tuple[str, int]  # a line port and n, which name one of a receiver's feeds


class TwoFeeds(Enum):
    """What a switch does with a second cross-connect to a drop port."""

    REFUSED = auto()
    SELECTED = auto()  # if the receiver has a Selector
    MERGED = auto()  # it delivers both copies, and the client keeps the first


class Selector(NamedTuple):
    """The settings of a 1+1 receiver, which may have two feeds. Times are in seconds.

    In a table it stands beside the feeds, as an idle receiver with settings. So it is batched, read back and
    reconciled like any cross-connect.
    """

    working: Input = ("", 0)
    hold_off: float = 0
    wait_to_restore: float = 0
    revertive: bool = True
    locked_out: bool = False

    def entry(self, drop_port: str) -> CrossConnect:
        times = float(self.hold_off), float(self.wait_to_restore)
        settings = json.dumps([*self.working, *times, self.revertive, self.locked_out])
        return CrossConnect("", 0, drop_port, 0, 0, settings)


def is_selector(connect: CrossConnect) -> bool:
    return bool(connect.modulation) and not connect.in_port


@lru_cache(4096)
def selector_from(settings: str) -> Selector:
    """From the `modulation` of a selector's entry."""
    port, n, *rest = json.loads(settings)
    return Selector((port, n), *rest)


class Selection(NamedTuple):
    """What the selector of a drop port reports. One that has been removed has no `selected` feed and none `lit`."""

    port: str
    selected: Input | None = None
    lit: frozenset[Input] = frozenset()
    changing: bool = False  # it is holding off, or on its way to `selected`
    waiting: bool = False  # to restore


class Batch(NamedTuple):
    """Changes that the switch `node` makes atomically, removals first. Its acknowledgement quotes `id`."""

    node: str
    id: int
    remove: Collection[CrossConnect]
    add: Collection[CrossConnect]
