"""Everything that the planner's compiled search reads and writes, besides `../tables.py`.

Every demand has a whole plan at all times, but plans may *clash*: hold the same slot of a fibre against
the sharing rules. Demands take turns, and the one whose turn it is makes a *trial* plan. Slots are counted
in units of `Descent.unit`.
"""

from ...common.compiled.compilation import kernel
from ...common.compiled.records import Int32, Matrix, Record, Table, named_tuple
from ..tables import Demand, Extent, SharedTables, TreeHop

# The layers of PlannerTables.occupancy.
EXCLUSIVE = 0  # how many hops of working states and dedicated spare hold a slot
SHARED = 1  # how many hops of shared spare do
OWN = 2  # the part of EXCLUSIVE that belongs to the demand whose turn it is
HISTORY = 3  # the history cost, which grows while plans clash here
IN_TREE = 4  # INFINITE under a channel of the tree
LAYERS = 5

PRICE, LENGTH, VIA = range(3)  # the layers of PlannerTables.labels; VIA is visit x fibres + fibre

INFINITE = 1 << 29  # a price or a length that rules a path out; three of them still fit in 32 bits


class PlannedHop(TreeHop):
    """A hop of a plan, a trial or the tree."""

    cut: Int32  # whose state it is in
    paid: bool  # earlier hops of the demand hold all its slots
    clashes: bool  # with another demand, or with the slot limit


class PlannedDemand(Demand):
    """A demand and its plan."""

    first: int  # its destinations are `destinations[first:end]`
    end: int  # one past the last
    format: int  # the one in use, in its row of `formats`
    formats: int  # how many that row has
    start: int  # its states lie in `hops` from here, one after another and the working state first
    count: int  # how many hops they have
    room: int  # how many they may have
    rigid: bool  # its plan only shifts along the spectrum, as a whole


class Format(Record):
    width: int  # as in Demand
    reach: float  # likewise


class Visit(Record):
    """One extension of a node's labels in the path search."""

    node: Int32  # its number
    start: Int32  # the one that a converter sends on, or NONE


class Negotiation(Record):
    """The progress towards plans that do not clash."""

    slot_limit: int  # the slots that all plans are to fit in
    turns: int  # taken so far
    clash_free_turns: int  # in a row, up to the last
    converters: bool  # the network has some
    p_idle_move: float  # the probability that a demand without clashes moves too


class Turn(Record):
    """One demand's turn."""

    demand: int  # its number
    trial_hops: int  # rows of `trial` in use
    clashes: int  # how many hops clash, of those last priced
    stamp: int  # changes with each state built, which makes all rows of `prices` stale
    rerouted: bool  # the move gives the working state new routes
    working_hops: int  # rows of `trial` that are its working state
    first_start: int  # the rows of `prices` and `labels` begin at this start
    starts: int  # and have this many
    shifted_start: int  # the move shifts the hops on this start, or all if it is NONE
    shift: int  # by this many slots, which may be 0


@named_tuple
class PlannerTables(SharedTables):
    """All demands on one network."""

    tree: Table[PlannedHop]
    negotiation: Negotiation
    turn: Turn
    demands: Table[PlannedDemand]
    formats: Matrix[Format]  # [demand, choice]
    destinations: Table[int]  # nodes, grouped by demand
    km_row: Matrix[int]  # by demand, as in CutDistances
    closed: Matrix[bool]  # [demand, fibre]: it may not use it
    hops: Table[PlannedHop]  # the plans
    trial: Table[PlannedHop]
    old_states: Table[Extent]  # by cut, within the plan of the demand whose turn it is
    occupancy: Table[Matrix[float]]  # [fibre, layer, slot]
    activated: Table[Matrix[int]]  # [link, fibre, slot]: hops of others' spare that the link's cut activates
    slot_prices: Table[int]  # scratch, by slot of one fibre
    prices: Matrix[int]  # [fibre, start]
    ratings: Table[float]  # scratch, by start
    labels: Table[Matrix[int]]  # [node, layer, start]
    visits: Table[Visit]
    visit_via: Matrix[int]  # [visit, start]: the node's VIA as it was then


@kernel
def turn_demand(tables: PlannerTables) -> PlannedDemand:
    """The demand whose turn it is."""
    return tables.demands[tables.turn.demand]
