"""The records and tables of the search for 1+1 feeds.

The search works on a few starts, its *layers*. A channel is a fibre in one layer, and has the number
`layer * fibres + fibre`. Receiver r has the feeds 2r and 2r + 1, and is unprotected if both take one path.
"""

from typing import cast

import numpy as np

from ...common.compiled.records import Int32, Matrix, Record, Table, named_tuple
from ..heap import HeapEntry
from ..tables import FibreRow, Limits, NodeRow, Rng, TreeHop

# As NumPy integers, since Numba would compile a function again for each literal that is passed to it.
CURRENT, SAVED, BEST = cast(list[int], np.arange(3))  # plans in `paths`; SAVED has what a move has removed
OFF, ON = cast(list[int], np.array([-1, 1]))

# Each outweighs any amount of the next, and the last any route's cost.
MISSING_PRICE, EXPOSURE_PRICE, RETUNE_PRICE, LASER_PRICE = 1e12, 1e8, 1e6, 1e4


class Channel(Record):
    free: bool  # no other session has it
    users: Int32  # the feeds that pass or end in it
    drops: Int32  # those that end in it
    outputs: Int32  # the channels that it feeds
    feeder: Int32  # the channel that feeds it, or NONE for a transmitter
    km: float  # from the source to its head
    # The rest counts only for a request that is `impaired`.
    hop: Int32  # its place in `tree`, while it is lit
    pinned: bool  # a pinned feed passes it, so it stays regenerated or not
    regenerated: bool  # in the best plan


class Feed(Record):
    node: Int32  # of its receiver
    pinned: bool  # it is lit, and stays
    removed: bool  # the present move routes it again
    waiting: bool  # and has not yet done so
    turn: float  # the least is routed first
    faults: float  # of an even feed: the price of its receiver's exposure, retuning and missing feeds


class Label(Record):
    """The cheapest way from a node, in one layer, to the receiver, of those in one class of length and latency."""

    stamp: int  # the path search for which it holds
    price: float
    km: float  # up to the first regenerator
    flight: float
    channel: Int32  # its first, or NONE at the receiver
    onward: Int32  # the label at that channel's head


class Totals(Limits):
    source: int
    km_classes: int  # into which labels are divided, so that a dear and short one is kept beside the cheapest
    flight_classes: int  # likewise
    hops: int  # rows of `tree` in use
    regenerators: int  # that the lit channels need
    horizon: float  # a cut that leaves no shorter route to a receiver cannot be protected against
    transmitters: int  # the most layers that may leave the source
    fixed: bool  # both feeds of a receiver end in one layer
    laser_price: float
    retune_price: float
    lasers: int  # layers that leave the source now
    route: float  # the price of the lit channels
    faults: float  # the sum of `Feed.faults`
    best: float  # the least total so far
    stamp: int  # counts the uses of `banned` and `labels`
    steps: int  # of work done
    noise: float  # the present move raises prices by up to this share
    detour: float  # and multiplies those into a waiting receiver by this
    by_km: bool  # and seeks short paths, not cheap ones


@named_tuple
class FeedTables:
    totals: Totals
    rng: Rng
    fibres: Table[FibreRow]
    nodes: Table[NodeRow]
    entering: Table[int]
    link_cuts: Matrix[int]  # as in SharedTables, like the next three
    km_row: Table[int]
    min_km: Matrix[float]
    min_flight: Matrix[float]
    tree: Table[TreeHop]  # all lit channels, with layers for slots
    channels: Table[Channel]
    launched: Table[int]  # by layer: the channels that leave the source
    feeds: Table[Feed]
    wanted: Table[int]  # by node: its waiting feeds
    paths: Table[Matrix[int]]  # [plan, feed]: its channels, from the source on
    lengths: Matrix[int]  # [plan, feed]; 0 if it has no path
    banned: Table[int]  # by cut: the stamp while it takes the receiver's other feed
    labels: Table[Label]  # by `(class * layers + layer) * nodes + node`
    heap: Table[HeapEntry]
