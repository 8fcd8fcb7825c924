"""A number of slots that no plan for a set of demands can go below."""

import math
from collections.abc import Sequence

import numpy as np

from lightgrove.model import Network, Request

from ...common.compiled.records import Floats
from ...common.reachability import formats_reaching
from ..topology import topology_of

EFFORT = 30_000_000  # array elements looked at, some tenths of a second
STEP_OVERHEAD = 2000  # the fixed cost of one step, in elements


def lower_bound(network: Network, requests: Sequence[Request]) -> int:
    """The load on the fibres into the tightest set of nodes that a greedy search finds.

    A demand with its source outside the set and a destination inside needs a channel on one of the n
    fibres, at its narrowest format that has the reach, or of all if there are regenerators. Dedicated or 1+1
    protection needs a second one. Shared spare must cover the working channels of any one fibre on the other
    n - 1. The requests must be routable.
    """
    if not requests:
        return 0
    topology, count = topology_of(network), len(network.nodes)
    reachable = [topology.cut_distances(request) for request in requests]
    widths = np.array(
        [
            (formats_reaching(network, request, 0) if network.regenerators else each.formats)[0][1]
            for request, each in zip(requests, reachable, strict=True)
        ]
    )
    protected = np.array([request.protected and not request.partial for request in requests])
    doubled = protected & [not request.shares for request in requests]
    unit = math.gcd(*widths.tolist())  # a fibre holds whole channels
    needs = np.array([widths * (2 * doubled + ~protected), widths * (protected & ~doubled)], float) / unit
    sends, receives = np.zeros((2, len(requests), count))
    for number, (request, each) in enumerate(zip(requests, reachable, strict=True)):
        sends[number, network.node_number[request.source]] = receives[number, each.destinations] = 1
    fibres = np.zeros((count, count))
    np.add.at(fibres, (topology.graph.tail, topology.graph.head), 1)

    def loads(inside: Floats) -> Floats:
        """For each node, the load if it alone changes sides."""
        change = 1 - 2 * inside
        crossing = ((receives @ inside)[:, None] + receives * change > 0) & (
            (sends @ inside)[:, None] + sends * change == 0
        )
        entering = (1 - inside) @ fibres @ inside + change * ((1 - inside) @ fibres - fibres @ inside)
        exclusive, shared = needs @ crossing
        return np.asarray(exclusive / np.maximum(entering, 1) + shared / np.maximum(entering - 1, 1))

    # Sets grow from one node, and shrink from all but one, the most promising first.
    seeds = [(load, node, side) for side in (0, 1) for node, load in enumerate(loads(np.full(count, side)))]
    most, effort = max(seeds)[0], 0
    for _, node, side in sorted(seeds, reverse=True):
        inside = np.full(count, float(side))
        for _ in range(count - 2):
            if (effort := effort + count * (len(requests) + count) + STEP_OVERHEAD) > EFFORT:
                break
            inside[node] = 1 - side
            found = loads(inside)
            most, node = max(most, found.max()), int(np.where(inside == side, found, -1).argmax())
    return int(max(unit * math.ceil(most - 1e-9), widths.max()))
