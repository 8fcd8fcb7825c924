"""The southbound vocabulary: port names, cross-connects, and batches of changes to them."""

from collections.abc import Collection
from typing import NamedTuple

# Prefixes of port names.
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


def idle_receiver(drop_port: str) -> CrossConnect:
    """The entry for a receiver that is switched on but has no input, and so counts as dark."""
    return CrossConnect("", 0, drop_port, 0, 0)


class Batch(NamedTuple):
    """Changes that the switch `node` makes atomically, removals first. Its acknowledgement quotes `id`."""

    node: str
    id: int
    remove: Collection[CrossConnect]
    add: Collection[CrossConnect]
