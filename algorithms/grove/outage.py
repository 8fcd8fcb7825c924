"""An estimate of the outage of a switchover, quick enough to steer a search. `model/outage.py` has the last word.

For the cut of one link it is exact if switching takes time, and otherwise never too low. It takes an SRLG or a
node in one step, after the last of its links has been reported. On a large network, it lets messages ignore the cut.
"""

import numpy as np

from ..common.compiled.compilation import inline, kernel
from ..common.compiled.records import NONE, Table
from .tables import HopRow, SharedTables


@kernel
def command_at(tables: SharedTables, cut: int, node: int) -> float:
    """The ms from a cut until the controller's batch arrives."""
    return tables.commands[min(cut, len(tables.commands) - 1), node] + tables.alarms[cut]


@inline
def _same_channel(tables: SharedTables, hop: HopRow) -> int:
    """The hop of the tree on the same fibre and slots, or NONE."""
    index = tables.nodes[tables.fibres[hop.fibre].head].last_hop
    while index != NONE and (tables.tree[index].fibre != hop.fibre or tables.tree[index].slot != hop.slot):
        index = tables.tree[index].sibling
    return index


@inline
def _follow_darkness(tables: SharedTables, working: Table[HopRow], cut: int) -> None:
    """Down the working state, from the cut and from each cross-connect that the tree does not keep."""
    for index, hop in enumerate(working):
        fibre, old = tables.fibres[hop.fibre], tables.old_hops[index]
        feeder, cut_at, dark_at = NONE, np.inf, np.inf
        if hop.parent != NONE:
            parent = tables.old_hops[hop.parent]
            feeder, cut_at, dark_at = parent.in_tree, parent.cut_at, parent.dark_at
        old.in_tree = same = _same_channel(tables, hop)
        fed_alike = (
            same != NONE and tables.tree[same].parent == feeder and (hop.parent == NONE or feeder != NONE)
        )
        if fed_alike and tables.tree[same].regenerated == hop.regenerated:
            tables.tree[same].kept = True
        else:
            dark_at = min(dark_at, command_at(tables, cut, fibre.tail))
        if fibre.failed:
            cut_at = min(cut_at, -fibre.flight / 2)
        old.cut_at, old.dark_at = cut_at + fibre.flight, min(cut_at, dark_at) + fibre.flight
        if hop.receiver != NONE:
            receiver = tables.receivers[hop.receiver]
            receiver.old_hop, receiver.cut_at = index, old.cut_at


@inline
def _has_laser(working: Table[HopRow], slot: int) -> bool:
    found = False
    for hop in working:
        found |= hop.parent == NONE and hop.slot == slot
    return found


@kernel
def tree_outage(tables: SharedTables, working: Table[HopRow], cut: int) -> float:
    """The longest outage in ms of a switchover from `working` to the tree. The cut's fibres must be `failed`."""
    times, tree, worst = tables.hardware, tables.tree[: tables.used.tree], 0.0
    for hop in tree:
        hop.kept = False
    _follow_darkness(tables, working, cut)
    for index, hop in enumerate(tree):
        fibre, lit_at = tables.fibres[hop.fibre], -np.inf if hop.parent == NONE else tree[hop.parent].lit_at
        if not hop.kept:
            retunes = (
                hop.parent == NONE and times.retuning > times.switching and not _has_laser(working, hop.slot)
            )
            lit_at = max(
                lit_at, command_at(tables, cut, fibre.tail) + (times.retuning if retunes else times.switching)
            )
        hop.lit_at = lit_at = lit_at + fibre.flight
        if hop.receiver != NONE:
            before = tables.receivers[hop.receiver].old_hop
            dark_at = tables.old_hops[before].dark_at
            if tables.old_hops[before].in_tree != index:
                delay = times.switching if working[before].slot == hop.slot else times.retuning
                dark_at = min(dark_at, command_at(tables, cut, fibre.head))
                lit_at = max(lit_at, command_at(tables, cut, fibre.head) + delay)
            worst = max(worst, lit_at - dark_at)
    return worst
