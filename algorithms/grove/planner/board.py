"""Everything that the planner's compiled search reads and writes.

Every demand has a whole plan at all times, but plans may *clash*. A *cell* is one slot of one fibre.
Cuts are numbered as in `job.py`.
"""

from typing import Any, NamedTuple

from ..job import Table, record

# The layers of Board.cells. Those that count, count hops.
FIRM = 0  # working light and dedicated spare
SPARE = 1  # shared spare
MINE = 2  # the part of FIRM that belongs to the demand in hand
WEIGHT = 3  # grows while plans clash here
BARRED = 4  # NEVER under the draft's own light
LAYERS = 5

FREE_PRICE = 30  # of a cell that nobody holds or has fought over
NEVER = 1 << 29  # a price or a length that rules a path out; three of them still fit in 32 bits

HOP = record(
    small="cut fibre slot parent receiver "  # `parent` counts from the first hop of its state
    "outputs sibling",  # in the draft alone; sibling: an earlier hop with the same head
    real="km",
    flags="paid clashes",  # the demand owns its cells through earlier hops; another demand is in its way
)
DEMAND = record(
    whole="source width first last "  # its receivers are Board.goals[first:last]
    "format formats "  # the one in use, of those in its row of Board.formats; it sets the width and reach
    "start size room",  # its states, one after another and the working state first, in Board.hops
    real="reach horizon",
    flags="shares hitless",
)
FORMAT = record(whole="width", real="reach")
NOW = record(
    whole="demand ceiling "  # the demand in hand; the slots that all are to fit in
    "drafted top stamp "  # hops in the draft and in the trial; the number of the state being priced
    "clashes clean "  # hops that clash, of those last priced; turns in a row that ended without any
    "dice work moves turns",
    real="idle "  # the chance that a demand without clashes moves too
    "growth memory",  # the weight that a clash adds; the share of each weight that outlasts a round
)
FIBRE = record(small="tail head link twin", whole="stamp", real="km price", flags="dark")
NODE = record(small="kind first last arrival", whole="key", flags="converter seen")
CUT = record(small="first last start size", flags="pending")  # start, size: its state in the old plan
VISIT = record(small="node start")  # start: the one that a converter sends on, or NONE


class Board(NamedTuple):
    """All demands on one network. `now` is a single NOW record."""

    now: Any
    fibres: Table
    nodes: Table
    entering: Table
    cuts: Table
    members: Table
    threats: Table
    demands: Table
    formats: Table
    goals: Table
    row: Table  # [demand, cut]: its row of `far`, or NONE if the demand need not survive it
    far: Table  # [row, node]: km from the source at least
    hops: Table
    cells: Table  # [fibre, layer, slot]
    called: Table  # [link, fibre, slot]: shared spare that the link's cut lights, but for the demand in hand
    prices: Table  # [fibre, start], then a row of scratch
    labels: Table  # [node, price | length | way, start]
    visits: Table
    ways: Table  # [visit, start]: the node's ways as they were then
    draft: Table
    trial: Table
    places: Table  # scratch, by hop
    order: Table  # scratch, by receiver
    fed: Table  # by receiver
