"""The steps in building one switch state that the router and the planner have in common."""

from ..common.compiled.arrays import DAC, DOC, MC
from ..common.compiled.compilation import inline, kernel
from ..common.compiled.records import NONE, Table
from .tables import HopRow, NodeRow, SharedTables, TreeHop

DARK, LIT, NEEDED = range(3)  # in `marks`: no light gets to a hop; some does; and goes on to a receiver


@kernel
def set_failed(tables: SharedTables, cut: int, failed: bool) -> None:
    """Take the fibres of a cut out of the path searches, or put them back."""
    for member in range(tables.cuts[cut].first, tables.cuts[cut].end):
        fibre = tables.fibres[tables.cut_links[member].fibre]
        fibre.failed = tables.fibres[fibre.reverse].failed = failed


@kernel
def list_affecting(tables: SharedTables, working: Table[HopRow], km_row: Table[int]) -> None:
    """List in `affecting`, and mark as pending, the cuts that a working state must survive."""
    used = tables.used
    used.affecting = 0
    for hop in working:
        for cut in tables.link_cuts[tables.fibres[hop.fibre].link]:
            if cut != NONE and km_row[cut] != NONE and not tables.cuts[cut].pending:
                tables.cuts[cut].pending, tables.affecting[used.affecting] = True, cut
                used.affecting += 1


@kernel
def mark_needed(tables: SharedTables, state: Table[HopRow], ruined: bool) -> None:
    """Raise from LIT to NEEDED the marks of hops that lead to a receiver; if `ruined`, to one not removed."""
    marks = tables.marks
    for index in range(len(state) - 1, -1, -1):
        hop = state[index]
        if marks[index] and hop.receiver != NONE and not (ruined and tables.receivers[hop.receiver].removed):
            marks[index] = NEEDED
        if marks[index] == NEEDED and hop.parent != NONE:
            marks[hop.parent] = NEEDED


@kernel
def append_hop(tables: SharedTables, number: int, slot: int, parent: int) -> int:
    """Add to the tree a hop on the fibre with this number, and return its index."""
    index, fibre = tables.used.tree, tables.fibres[number]
    hop, head = tables.tree[index], tables.nodes[fibre.head]
    hop.fibre, hop.slot, hop.parent, hop.receiver, hop.outputs = number, slot, parent, NONE, 0
    hop.km, hop.sibling, head.last_hop = fibre.km, head.last_hop, index
    hop.regenerated, hop.least_split = False, 0
    if parent != NONE:
        hop.km += tables.tree[parent].km
        tables.tree[parent].outputs += 1
    tables.used.tree += 1
    return index


@kernel
def drop(tables: SharedTables, index: int, receiver: int) -> None:
    """Let a hop of the tree drop at a receiver, or at NONE."""
    if receiver != NONE:
        tables.tree[index].receiver, tables.receivers[receiver].served = receiver, True


@kernel
def passing_hop(tables: SharedTables, goal: int, start: int) -> int:
    """A hop of the tree, on this start if it is not NONE, that a node can drop as well as pass on. Or NONE."""
    index = NONE if tables.nodes[goal].kind == DOC else tables.nodes[goal].last_hop
    while index != NONE and start != NONE and tables.tree[index].slot != start:
        index = tables.tree[index].sibling
    return index


@inline
def can_branch(node: NodeRow, hop: TreeHop) -> bool:
    """Whether a node can feed one more output from a hop that ends there."""
    return node.kind == MC or (hop.outputs == 0 and (node.kind == DAC or hop.receiver == NONE))


@inline
def copy_hop(hop: HopRow, target: HopRow) -> None:
    target.fibre, target.slot, target.parent, target.receiver = hop.fibre, hop.slot, hop.parent, hop.receiver
    target.regenerated = hop.regenerated
