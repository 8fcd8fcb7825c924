"""Requests, scratch space and results as tables, which is all that the compiled code sees."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lightgrove.model import Hop, Network, Plan, Protection, Request

from ..common.compiled.arrays import reach_of
from ..common.compiled.records import NONE, Matrix, Record, Table, record, table, zeros

UNPROTECTED, DEDICATED, SHARED, PAPER = range(4)
_PROTECTIONS = (Protection.NONE, Protection.DEDICATED, Protection.SHARED, Protection.PAPER)
# A fibre in a spectrum-window plane, which is also its cost to a backup path.
SPARE, FREE, CLOSED = range(3)
WORKING = -1  # in place of a cut's link number
UNKNOWN, INFEASIBLE, BY_DISTANCE = -2, -1, -1  # in place of a format


class Candidate(Record):
    """What the initialisation found out about a demand, on an empty network."""

    format: int  # the highest that is feasible, or INFEASIBLE; UNKNOWN before the initialisation
    found_at: int  # the format within whose reach APPF found the candidate subgraph, or BY_DISTANCE
    routable: bool  # APPF finds a subgraph at all


class Demands(NamedTuple):
    """Requests, by their numbers."""

    source: Table[int]
    first: Table[int]  # demand r goes to `destinations[first[r] : first[r + 1]]`
    destinations: Table[int]
    protection: Table[int]  # UNPROTECTED, DEDICATED, SHARED or PAPER
    width: Matrix[int]  # [demand, format], highest order first; 0 where there is no such format
    reach: Matrix[float]  # likewise
    candidate: Table[Candidate]


class Search(NamedTuple):
    """Algorithm 1's input, output and scratch. All but `cost` and `via` are by node or list nodes."""

    cost: Table[int]  # input, by fibre: 0, 1 or CLOSED
    goal: Table[bool]  # input: a path may end here
    km: Table[float]  # output: the length of the shortest path found
    via: Matrix[int]  # output, [cost, node]: the last fibre of the path at that cost
    level: Table[int]  # output: the cost of the shortest path found, or NONE
    layer: Table[int]  # the nodes reached at the present cost
    layer_km: Table[float]  # their distances, before the next layer changes them
    queue: Table[int]  # a ring buffer
    queued: Table[bool]


class Subgraph(NamedTuple):
    """A routing subgraph, and the plane that it was found in."""

    plane: Table[int]  # by fibre: SPARE, FREE or CLOSED
    price: Table[int]  # by fibre: its cost to the next backup path
    tree_fibre: Table[int]  # by node: the primary tree's fibre into it, or NONE
    km: Table[float]  # by node: its distance along that tree
    order: Table[int]  # the destinations, by the hops of their primary paths
    backup: Matrix[int]  # by destination: its backup path, last fibre first
    hops: Table[int]  # by destination: how many fibres that has


class Reservation(Record):
    """A fibre on which a plan books its channel."""

    cut: int  # the link whose cut activates it, or WORKING
    fibre: int  # its number


class HopRow(Reservation):
    """A hop of the state for `cut`."""

    parent: int  # the hop that feeds it, counted from the state's first, or NONE
    drop: bool  # it ends at a receiver


class Used(Record):
    """How many rows are in use, of the tables of `States` with these names."""

    hops: int
    reservations: int


class States(NamedTuple):
    """A subgraph's switch states, then scratch for the one that is being made."""

    hops: Table[HopRow]
    reservations: Table[Reservation]
    used: Used
    parent: Table[int]  # by fibre: the fibre that feeds it
    km: Table[float]  # by fibre: from the source to its head
    place: Table[int]  # by fibre: its hop in the state, or NONE
    path: Table[int]  # fibres that are still to be written
    drop: Table[int]  # by destination: the fibre that it receives from


class Windows(NamedTuple):
    """Masks of starts, in one word."""

    primary: Table[int]  # by fibre: those that a primary path may use, the paper's G_p
    backup: Table[int]  # by fibre: those that a backup path may use, G_b
    reached: Table[int]  # scratch, by node


class Workspace(NamedTuple):
    """All scratch space."""

    search: Search
    subgraph: Subgraph
    states: States
    windows: Windows
    usable: Table[int]  # the plane of an empty network
    starts: Table[int]  # the starting-slot list, as a mask


def demands_of(network: Network, requests: Sequence[Request]) -> Demands:
    number, rates = network.node_number, {request.gbps: request for request in requests}
    width, reach = (zeros(kind, len(rates), len(network.formats)) for kind in (int, float))
    for row, request in enumerate(rates.values()):
        for column, (modulation, slots) in enumerate(request.formats(network)):
            # Any width beyond the grid is as good as another, and this one fits in a word.
            width[row, column], reach[row, column] = (
                min(slots, network.grid.slots + 1),
                reach_of(network, modulation),
            )
    row_of = {gbps: row for row, gbps in enumerate(rates)}
    rows, candidates = [row_of[request.gbps] for request in requests], zeros(Candidate, len(requests))
    candidates["format"] = UNKNOWN
    return Demands(
        table(int, [number[request.source] for request in requests]),
        table(int, np.cumsum([0, *(len(request.destinations) for request in requests)])),
        table(int, [number[name] for request in requests for name in request.destinations]),
        table(int, [_PROTECTIONS.index(request.protection) for request in requests]),
        width[rows],
        reach[rows],
        candidates,
    )


def workspace_for(network: Network) -> Workspace:
    """Tables are sized for the worst case, since pages that stay untouched cost nothing."""
    nodes, fibres = len(network.nodes), len(network.fibres)
    return Workspace(
        Search(
            cost=zeros(int, fibres),
            goal=zeros(bool, nodes),
            km=zeros(float, nodes),
            via=zeros(np.int32, nodes + 1, nodes),
            level=zeros(int, nodes),
            layer=zeros(int, nodes),
            layer_km=zeros(float, nodes),
            queue=zeros(int, nodes + 1),
            queued=zeros(bool, nodes),
        ),
        Subgraph(
            plane=zeros(int, fibres),
            price=zeros(int, fibres),
            tree_fibre=zeros(int, nodes),
            km=zeros(float, nodes),
            order=zeros(int, nodes),
            backup=zeros(np.int32, nodes + 1, nodes),
            hops=zeros(int, nodes),
        ),
        States(
            hops=zeros(HopRow, nodes * fibres),
            reservations=zeros(Reservation, nodes * fibres),
            used=record(Used),
            parent=zeros(int, fibres),
            km=zeros(float, fibres),
            place=zeros(int, fibres),
            path=zeros(int, fibres),
            drop=zeros(int, nodes),
        ),
        Windows(zeros(int, fibres), zeros(int, fibres), zeros(int, nodes)),
        table(int, [FREE] * fibres),
        zeros(int, network.grid.slots // 64 + 1),
    )


def plan_of(network: Network, request: Request, states: States, choice: int, slot: int) -> Plan:
    """The plan in `states`, in the request's format number `choice`. Its route cost counts fibres."""
    modulation, width = request.formats(network)[choice]
    rows = states.hops[: states.used.hops].tolist()
    by_cut: dict[int, list[Hop]] = {}
    for cut, fibre, parent, drop in rows:
        _, link, tail, head, _, _ = network.fibres[fibre]
        by_cut.setdefault(cut, []).append(
            Hop(link, tail, head, slot, None if parent == NONE else parent, drop)
        )
    working = tuple(by_cut.pop(WORKING))
    cuts = {network.links[cut].id: tuple(hops) for cut, hops in by_cut.items()}
    name = modulation.name if modulation else None
    return Plan(request, width, name, working, cuts, len({row[1] for row in rows}))
