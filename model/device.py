"""What a controller and a switch say to each other."""

from collections.abc import Collection
from typing import NamedTuple

LINE = "line/"  # + link id
ADD = "add/"  # + signal name: a bank of tunable transmitters
DROP = "drop/"  # + signal name: one tunable receiver


class CrossConnect(NamedTuple):
    """Channel (in_n, m) of one port, switched to channel (out_n, m) of another.

    With no `in_port`, it is a receiver that is switched on and connected to nothing.
    `modulation` tunes the transmitter of an add port.
    """

    in_port: str
    in_n: int
    out_port: str
    out_n: int
    m: int
    modulation: str = ""


def parked(drop_port: str) -> CrossConnect:
    return CrossConnect("", 0, drop_port, 0, 0)


class Batch(NamedTuple):
    """Changes that a switch makes together or not at all, removals first."""

    node: str
    id: int
    remove: Collection[CrossConnect]
    add: Collection[CrossConnect]
