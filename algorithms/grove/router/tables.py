"""Everything that the router's compiled search reads and writes, besides `../tables.py`.

The search holds three plans: the *trial* that a move is making, the *current* one that it starts from,
and the *best* so far. They share the hops of the states that they have in common.
"""

from ...common.compiled.arrays import SparseSpectrum
from ...common.compiled.records import Int32, Matrix, Record, Table, named_tuple
from ..heap import HeapEntry
from ..tables import Demand, Extent, HopRow, SharedTables

TRIAL, CURRENT, BEST = range(3)  # the rows of RouterTables.states


class StartMasks(Record):
    """One word of starts on one fibre, by what a channel there is to this session."""

    free: int  # nobody holds any of its slots
    all_spare: int  # all its slots are others' shared spare
    part_spare: int  # some are, and the rest are free
    reserved: int  # the trial has paid for it
    working: int  # the trial's working state uses it
    kept: int  # the current plan has it, and the move did not remove it
    overlapping: int  # it would overlap a channel of the tree
    regenerated: int  # the trial has paid for a regenerator that feeds it
    transparent: int  # the trial's working state uses it without one


class Lasers(Record):
    """One word of the starts that leave the source."""

    pinned: int  # in service
    trial: int  # those, and all in the trial's states
    tree: int  # in the tree


class Label(Record):
    """The end of a path, from a node to the receiver, in the path search."""

    only_indexed = True
    node: Int32  # where it begins
    word: Int32  # the word of `starts`
    starts: int  # those on which it can be used, all at one price
    km: float  # its length, up to the first regenerator
    flight: float  # its whole length in ms
    dark_at: float  # when the receiver loses its old light, if it takes this path
    fibre: Int32  # its first fibre, or NONE at the receiver
    onward: Int32  # the label at the head of that fibre
    earlier: Int32  # once it is settled: the label that was settled at its node before, or NONE
    converted: bool  # once it is settled: it stands for all starts


class Window(Record):
    """A window that is worth constructing a plan in."""

    start: int  # its lowest slot
    rating: float  # the lowest is tried next


class Scope(Record):
    """The part of the spectrum that is searched."""

    slots: int  # no plan uses more
    words: int  # how many the path search looks at; it grows when that fails
    preferred_start: int  # taken wherever there is a choice
    windows: int  # rows of `windows` in use
    read: bool  # `starts` is filled in
    rated: bool  # `windows` is filled in
    lasers_fixed: bool  # the states still to be made may use no start that `lasers` lacks
    outage_bound: float  # the path search leaves out what would take longer


class Prices(Record):
    """Weights in the price of a channel. All but the first multiply the price of its fibre."""

    congestion: float  # added to the cost of a full fibre
    high_slot_penalty: float  # for each slot below the channel
    new_spare: float  # for reserving spare, where a working channel has 1
    activation: float  # for using spare in one more cut, which other sessions then cannot
    kept: float  # in this move, for a channel that it kept
    pending_link: float  # in this move, the surcharge on a working link whose cut has no state yet
    regenerator: float  # not a factor


class Mode(Record):
    """Variants of the path search."""

    one_window: bool  # use only the preferred start
    shortest: bool  # minimise km, whatever the price
    reserved_only: bool  # use only channels that the trial has paid for
    best_effort: bool  # leave out the receivers that cannot be reached
    regenerating: bool  # a path may need more regenerators in the tree that feeds it


class Costs(Record):
    """The sums of prices that annealing compares."""

    trial: float  # of the states that the trial has so far
    current: float  # infinite while there is no such plan
    best: float  # likewise, and higher than any other's if it is slower than the limit
    state: float  # of the cheapest tree so far for the state that is being made
    state_excess: float  # the ms by which that tree passes the limit on the outage
    excess: float  # the most of those among the trial's states
    best_excess: float  # the same for the best plan
    digest: int  # a hash of the trial's channels
    best_digest: int  # and of the best plan's
    added: float  # the part of the trial's that is for channels which the move did not keep
    allowance: float  # the move is abandoned when `added` passes this


class Buffer(Record):
    """The use of `RouterTables.hops`."""

    pinned: int  # this many hops at its start are in service, and the working state must keep them
    top: int  # the first unused row
    full: bool  # a state did not fit, so Python must make room and repeat the move


class Failure(Record):
    """Why there is no plan."""

    receiver: int  # the last one for which no path was found
    proven: bool  # no plan exists in this format
    no_start: bool  # none exists with this tuning


@named_tuple
class RouterTables(SharedTables):
    """One request in one format."""

    demand: Demand
    scope: Scope
    prices: Prices
    mode: Mode
    costs: Costs
    buffer: Buffer
    failure: Failure
    km_row: Table[int]  # as in CutDistances
    spectrum: SparseSpectrum  # the other sessions
    tails: Table[int]  # by fibre, as are the next two
    heads: Table[int]
    passable: Table[int]  # scratch: one word of the starts that the state for one cut may use
    starts: Matrix[StartMasks]  # [word, fibre]
    lasers: Table[Lasers]
    usable: Matrix[int]  # [word, receiver]: the starts that have not been ruled out for it
    windows: Table[Window]
    settled: Matrix[int]  # [word, node]: the starts whose cheapest label is known; 0 between searches
    labels: Table[Label]
    heap: Table[HeapEntry]
    hops: Table[HopRow]  # the states of all three plans
    states: Matrix[Extent]  # [TRIAL | CURRENT | BEST, cut]
