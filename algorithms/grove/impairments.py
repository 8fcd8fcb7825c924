"""Splitting loss, regenerators and latency in a tree. `model/impairments.py` has the last word.

A path search only makes sure that regenerators could bring its receiver within reach. Where they go is then a
function of the tree: each as near to the source as it can be, which needs the fewest.
"""

import numpy as np

from ..common.compiled.compilation import kernel
from ..common.compiled.records import NONE, Table
from .tables import FibreRow, HopRow, Limits, TreeHop

NEVER, IF_NEEDED, ALWAYS = range(3)  # see TreeHop.choice
REGENERATOR_PRICE = 100.0  # in mean link costs, so that one less is worth any detour


@kernel
def _outputs(state: Table[HopRow], hop: HopRow) -> int:
    """Of the split that feeds a hop. One transmitter feeds all the hops on its start."""
    count = 0 if hop.parent == NONE else int(state[hop.parent].receiver != NONE)
    for other in state:
        count += other.parent == hop.parent and (hop.parent != NONE or other.slot == hop.slot)
    return count


@kernel
def keep_splits(tree: Table[TreeHop], working: Table[HopRow]) -> None:
    """Light that is to stay on passes the old splits until each switch has changed."""
    for hop in tree:
        for old in working:
            if old.fibre == hop.fibre and old.slot == hop.slot:
                hop.least_split = _outputs(working, old)


@kernel
def trace_tree(tree: Table[TreeHop], fibres: Table[FibreRow], limits: Limits) -> int:
    """Place the regenerators, and fill in each hop's lengths and latency. Returns how many hops pass a limit."""
    for hop in tree:
        fibre, before, hop.latency = fibres[hop.fibre], 0.0, fibres[hop.fibre].flight
        if hop.parent == NONE:
            outputs = _outputs(tree, hop)
        else:
            parent = tree[hop.parent]
            outputs, before = parent.outputs + (parent.receiver != NONE), parent.least_km
            hop.latency += parent.latency
        hop.loss = fibre.split * (max(outputs, hop.least_split) - 1)
        hop.least_km = fibre.km + (before + hop.loss if hop.choice == NEVER else 0.0)
        hop.onward = hop.least_onward = hop.onward_if_split = hop.least_onward_if_split = -np.inf
    for index in range(len(tree) - 1, -1, -1):
        hop, fibre = tree[index], fibres[tree[index].fibre]
        own, hop.regenerated = hop.loss + fibre.km, hop.choice == ALWAYS
        if hop.parent != NONE:
            parent, onward = tree[hop.parent], own + max(hop.onward, 0.0)
            hop.regenerated |= hop.choice == IF_NEEDED and parent.least_km + onward > limits.reach
            if not hop.regenerated:
                parent.onward = max(parent.onward, onward)
                parent.onward_if_split = max(parent.onward_if_split, onward + fibre.split)
            if hop.choice == NEVER:
                onward = own + max(hop.least_onward, 0.0)
                parent.least_onward = max(parent.least_onward, onward)
                parent.least_onward_if_split = max(parent.least_onward_if_split, onward + fibre.split)
    faults = 0
    for hop in tree:
        before = 0.0 if hop.parent == NONE else tree[hop.parent].km
        hop.km = fibres[hop.fibre].km + (0.0 if hop.regenerated else before + hop.loss)
        faults += hop.km > limits.reach or hop.latency > limits.max_latency
    return faults


@kernel
def can_feed(
    hop: TreeHop, km: float, split: float, flight: float, limits: Limits, regenerating: bool
) -> bool:
    """Whether a hop of a traced tree can feed one more output, and those that it has stay within reach.

    That is a path of this length and time of flight, whose first fibre has this `split`. A drop or a regenerator
    has the length 0. With `regenerating`, the tree may take more regenerators for it.
    """
    before, others = (
        (hop.least_km, hop.least_onward_if_split) if regenerating else (hop.km, hop.onward_if_split)
    )
    own = km + split * (hop.outputs + (hop.receiver != NONE)) if km > 0 else 0.0
    return before + max(own, others) <= limits.reach and hop.latency + flight <= limits.max_latency


@kernel
def can_launch(
    tree: Table[TreeHop],
    fibres: Table[FibreRow],
    slot: int,
    km: float,
    split: float,
    limits: Limits,
    regenerating: bool,
) -> bool:
    """The same for the transmitter on a start."""
    others = 0.0
    for hop in tree:
        if hop.parent == NONE and hop.slot == slot:
            fibre, onward = fibres[hop.fibre], max(hop.least_onward if regenerating else hop.onward, 0.0)
            km, others = km + split, max(others, hop.loss + fibre.split + fibre.km + onward)
    return max(km, others) <= limits.reach
