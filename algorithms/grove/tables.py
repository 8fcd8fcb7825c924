"""The records and tables that the router and the planner both work on.

A switch state is numbered as its cut is: 0 is the working state, then come `Network.cuts` in their order,
links first. The *tree* is the one state that is being built, receiver by receiver.
"""

from typing import TYPE_CHECKING, Self

from ..common.compiled.records import Int32, Matrix, Record, Table, named_tuple

WORKING = 0
UNLIMITED = 2**31  # transmitters


class FibreRow(Record):
    """One direction of a link."""

    tail: Int32  # the node that it leaves
    head: Int32  # the node that it enters
    link: Int32  # its link's number; the cut of that link alone is 1 + link
    reverse: Int32  # the other fibre of the link, or this one
    km: float  # its length, which with transceiver modes is its noise; see `model/reach.py`
    split: float  # what each output of the split that feeds it adds to that, beyond the first
    flight: float  # the ms that light takes for it
    cost: float  # as a multiple of the mean cost
    price: float  # what the search pays for a new channel
    down: bool  # out of service in every state
    failed: bool  # taken by the cut whose state is being built
    removed: bool  # router: the present move takes it out of every state
    noisy_price: float  # router: `price`, as the present move distorts it
    surcharge: float  # router: added for any use, even of a reserved channel
    priced_at: int  # planner: the `Turn.stamp` for which its row of `prices` holds


class NodeRow(Record):
    """A switch."""

    kind: Int32  # MC, DAC or DOC
    converter: bool  # it can move a signal to other slots
    regenerator: bool  # it can regenerate a branch
    first: Int32  # the fibres into it are `entering[first:end]`
    end: Int32  # one past the last
    last_hop: Int32  # the latest hop of the tree that ends here, or NONE
    last_label: Int32  # router: the latest label that the path search has settled here, or NONE
    digest: int  # router: a sum of hashes of the session's cross-connects here
    key: int  # planner: the least price among its labels that are still to be extended
    labelled: bool  # planner: the present path search has reached it


class CutRow(Record):
    """A failure: of a link, an SRLG or a node."""

    first: Int32  # its links are `cut_links[first:end]`
    end: Int32  # one past the last
    pending: bool  # it affects the working state, and has no state of its own yet
    outage: float  # router: the estimate for the best plan's state, once that is final
    correction: float  # router: what the true prediction has been found to add to the estimate


class CutLink(Record):
    """A link that a cut takes."""

    link: Int32  # its number
    fibre: Int32  # one of its fibres


class Limits(Record):
    """What each lightpath of a request must keep to, in one format."""

    reach: float  # the greatest length from a transmitter or regenerator
    splitting: bool  # splits add to the length
    max_latency: float  # in ms, or infinite
    regenerates: bool  # it may use the nodes' regenerators
    impaired: bool  # there is more to keep to than the reach, so trees go through `impairments.py`


class Demand(Limits):
    """A request in one format."""

    source: int  # its node
    width: int  # of a channel, in slots
    horizon: float  # a state need not serve a receiver that is more km away than this
    shares: bool  # its spare is shared
    hitless: bool  # a cut must not move the lightpaths that it does not affect
    fixed: bool  # each receiver is on the same slots in every state
    transmitters: int  # the most distinct starts that may leave the source
    max_outage: float  # in ms, without the controller's allowance; or infinite


class Receiver(Record):
    """A destination."""

    node: Int32  # where it is
    removed: bool  # the present move routes it again
    served: bool  # the tree drops at it
    start: Int32  # the one that it is tuned to and must be served on, or NONE
    first_start: Int32  # router: its `start` when a construction begins
    old_hop: Int32  # for the outage: the hop of the working state that feeds it
    cut_at: float  # for the outage: when the cut's darkness reaches it, or infinite
    last_hop: Int32  # router: the hop that feeds it in the trial's working state, or NONE
    digest: int  # router: a hash of its working lightpath


class HopRow(Record):
    """A channel on one fibre, within a state."""

    fibre: Int32  # its number
    slot: Int32  # the channel's start
    parent: Int32  # the hop that feeds it, counted from the state's first, or NONE at the source
    receiver: Int32  # the receiver that it drops at, or NONE
    regenerated: bool  # at its tail


class TreeHop(HopRow):
    """A hop of the tree."""

    outputs: Int32  # how many hops it feeds
    sibling: Int32  # an earlier hop with the same head, or NONE
    km: float  # from the source or the last regenerator to its head
    # The next nine count only for a request that is `impaired`.
    choice: Int32  # whether it is regenerated: NEVER, IF_NEEDED or ALWAYS
    least_split: Int32  # the split that feeds it counts as having at least so many outputs
    loss: float  # the length that this split adds
    onward: float  # the greatest length from its head to the next receiver or regenerator; -inf if nothing goes on
    onward_if_split: float  # the same if it had one more output
    least_km: float  # this and the next two are as the others, with every hop regenerated that may be
    least_onward: float
    least_onward_if_split: float
    latency: float  # the ms from the source to its head
    kept: bool  # for the outage: the working state has the cross-connect that feeds it
    lit_at: float  # for the outage: when the last new light reaches its head


class OldHop(Record):
    """What a switchover to the tree does to a hop of the working state. Times are in ms from the cut."""

    in_tree: Int32  # the hop on the same channel, or NONE
    cut_at: float  # when the cut's darkness reaches its head, or infinite
    dark_at: float  # the same for any darkness


class Hardware(Record):
    """The ms from the arrival of a batch until a new cross-connect carries light."""

    switching: float  # in general
    retuning: float  # if a laser or receiver must move to other slots


class Extent(Record):
    """Where a state lies in a table of hops."""

    start: Int32  # its first hop
    count: Int32  # its number of hops; in the router, NONE if there is no such state


class Rng(Record):
    """A random number generator."""

    state: int  # goes up by one with each number drawn


class Effort(Record):
    """How much a search has done. Limits on these give the same plans on any machine."""

    moves: int  # trials of a whole plan
    steps: int  # units of work, roughly proportional to time


class Used(Record):
    """How many rows are in use, of the tables with these names."""

    tree: int  # hops
    affecting: int  # cuts


@named_tuple
class SharedTables:
    """The fields that `RouterTables` and `PlannerTables` begin with."""

    rng: Rng
    effort: Effort
    used: Used
    hardware: Hardware
    fibres: Table[FibreRow]
    nodes: Table[NodeRow]
    entering: Table[int]  # fibres, grouped by head
    cuts: Table[CutRow]
    cut_links: Table[CutLink]  # grouped by cut
    link_cuts: Matrix[int]  # by link: the cuts that take it, then NONE
    # [row, node]: a lower bound on the distance from the source or a regenerator after a cut
    min_km: Matrix[float]
    min_flight: Matrix[float]  # the same in ms, if the latency is limited
    alarms: Table[float]  # by cut: the ms until the controller acts on it
    # [cut, node]: the ms that its batch then takes; on a large network, one row for all
    commands: Matrix[float]
    receivers: Table[Receiver]
    order: Table[int]  # receivers, in the order in which they are served
    tree: Table[TreeHop]
    old_hops: Table[OldHop]
    marks: Table[int]  # scratch, by hop of one state
    affecting: Table[int]  # the cuts that the trial's working state must survive

    if TYPE_CHECKING:

        def _replace(self, **tables: object) -> Self: ...
