"""Requests, scratch space and results as arrays, which is all that the compiled code sees."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from lightgrove.model import Hop, Network, Plan, Protection, Request

from ..common.arrays import Floats, Ints, Words
from ..common.compilation import Function, cached

Flags = NDArray[np.bool_]

NONE, DEDICATED, SHARED, PAPER = range(4)
_PROTECTIONS = {
    Protection.NONE: NONE,
    Protection.DEDICATED: DEDICATED,
    Protection.SHARED: SHARED,
    Protection.PAPER: PAPER,
}
# A fibre in a spectrum-window plane, which is also its cost to a backup path.
SPARE, FREE, CLOSED = range(3)
WORKING = -1  # in place of a cut's link number
SLACK_KM = 1e-7  # inside that of Modulation.reaches, as the order of adding lengths differs


def inner(function: Function) -> Function:
    """Compiled into its callers, and plain Python otherwise.

    Nothing here allocates, so reference counting is off: it would take longer than the searches.
    """
    return cast(Function, register_jitable(_nrt=False)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls."""
    return cached(function, _nrt=False, no_cfunc_wrapper=True)


class Demands(NamedTuple):
    """Demand r goes to `destinations[first[r] : first[r + 1]]`.

    `width` and `reach` are [demand, format], highest order first; a width of 0 is no format.
    `candidate` is [demand, column], filled by `provision.initialise`.
    """

    source: Ints
    first: Ints
    destinations: Ints
    protection: Ints
    width: Ints
    reach: Floats
    candidate: Ints


# The columns of `Demands.candidate`: the highest feasible format; the format under whose reach APPF found
# the candidate subgraph, or BY_DISTANCE; and whether APPF finds a subgraph on an empty network at all.
FORMAT, FOUND_AT, ROUTABLE = range(3)
UNKNOWN, HOPELESS, BY_DISTANCE = -2, -1, -1


class Search(NamedTuple):
    """Algorithm 1 reads `cost` by fibre and `goal` by node, and leaves `km` and `via[cost, node]`."""

    cost: Ints
    goal: Flags
    km: Floats
    via: NDArray[np.int32]
    level: Ints
    layer: Ints
    layer_km: Floats
    queue: Ints
    queued: Flags


class Subgraph(NamedTuple):
    """A routing subgraph, and the plane that it was found in.

    `feed[node]` is the primary tree's fibre into a node, or -1, and `km[node]` the distance along it.
    `backup[node, : length[node]]` is a destination's backup path, last fibre first.
    """

    plane: Ints
    price: Ints
    feed: Ints
    km: Floats
    order: Ints
    backup: NDArray[np.int32]
    length: Ints


class States(NamedTuple):
    """A subgraph's switch states.

    `hops` has rows of (cut, fibre, parent, drop), and `claims` the (cut, fibre) of those to be booked.
    `used` says how many of each there are. The rest is scratch, by fibre and then by node.
    """

    hops: Ints
    claims: Ints
    used: Ints
    parent: Ints
    km: Floats
    place: Ints
    trail: Ints
    drop: Ints


class Windows(NamedTuple):
    """By fibre, the windows in one word that primary and backup paths may use; the rest is scratch."""

    primary: Words
    backup: Words
    low: Words
    high: Words
    reached: Words


class Work(NamedTuple):
    """All scratch space. `usable` is the plane of an empty network, `starts` the starting-slot list."""

    search: Search
    subgraph: Subgraph
    states: States
    usable: Ints
    starts: Words
    windows: Windows


def demands_of(network: Network, requests: Sequence[Request]) -> Demands:
    number, columns = network.node_number, len(network.modulations)
    rows: dict[float | None, int] = {}
    width, reach = [], []
    for request in requests:
        if request.gbps not in rows:
            rows[request.gbps] = len(rows)
            formats = request.formats(network)
            padding: list[Any] = [0] * (columns - len(formats))
            # Any width beyond the grid is as good as another, and this one fits in a word.
            width.append([min(slots, network.grid.slots + 1) for _, slots in formats] + padding)
            reach.append([each.reach_km + SLACK_KM if each else math.inf for each, _ in formats] + padding)
    row = [rows[request.gbps] for request in requests]
    return Demands(
        np.array([number[request.source] for request in requests], np.int64),
        np.cumsum([0, *(len(request.destinations) for request in requests)], dtype=np.int64),
        np.array([number[name] for request in requests for name in request.destinations], np.int64),
        np.array([_PROTECTIONS[request.protection] for request in requests], np.int64),
        np.array(width, np.int64).reshape(-1, columns)[row],
        np.array(reach, np.float64).reshape(-1, columns)[row],
        np.full((len(requests), 3), UNKNOWN, np.int64),
    )


def work_for(network: Network) -> Work:
    nodes, fibres = len(network.nodes), len(network.fibres)

    def ints(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    def paths() -> NDArray[np.int32]:
        return np.zeros((nodes + 1, nodes), np.int32)

    # The tables of two dimensions are sized for the worst case; pages that stay untouched cost nothing.
    return Work(
        Search(
            cost=ints(fibres),
            goal=np.zeros(nodes, np.bool_),
            km=np.zeros(nodes),
            via=paths(),
            level=ints(nodes),
            layer=ints(nodes),
            layer_km=np.zeros(nodes),
            queue=ints(nodes + 1),
            queued=np.zeros(nodes, np.bool_),
        ),
        Subgraph(ints(fibres), ints(fibres), ints(nodes), np.zeros(nodes), ints(nodes), paths(), ints(nodes)),
        States(
            hops=ints(nodes * fibres, 4),
            claims=ints(nodes * fibres, 2),
            used=ints(2),
            parent=ints(fibres),
            km=np.zeros(fibres),
            place=ints(fibres),
            trail=ints(fibres),
            drop=ints(nodes),
        ),
        np.full(fibres, FREE, np.int64),
        np.zeros(network.grid.slots // 64 + 1, np.uint64),
        Windows(*(np.zeros(size, np.uint64) for size in (fibres, fibres, 2 * fibres, 2 * fibres, nodes))),
    )


def plan_of(network: Network, request: Request, states: States, choice: int, slot: int) -> Plan:
    """The plan in `states`, in the request's format number `choice`. Its route cost counts fibres."""
    modulation, width = request.formats(network)[choice]
    rows = states.hops[: states.used[0]].tolist()
    by_cut: dict[int, list[Hop]] = {}
    for cut, fibre, parent, drop in rows:
        _, link, tail, head, _, _ = network.fibres[fibre]
        hop = Hop(link, tail, head, slot, None if parent < 0 else parent, drop == 1)
        by_cut.setdefault(cut, []).append(hop)
    working = tuple(by_cut.pop(WORKING))
    cuts = {network.links[cut].id: tuple(hops) for cut, hops in by_cut.items()}
    name = modulation.name if modulation else None
    return Plan(request, width, name, working, cuts, len({row[1] for row in rows}))
