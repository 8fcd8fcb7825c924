"""Section V-B of the paper: spectrum-window planes and Algorithm 2, with the initialisation of V-C."""

import numpy as np

from ..common.compiled.arrays import Graph, Spectrum
from ..common.compiled.compilation import entry_point, inline, kernel
from ..common.compiled.records import NONE, Matrix, Table
from ..common.compiled.slot_masks import bit, lowest_bit, window_mask, words_of
from .routing import appf
from .states import switch_states
from .tables import (
    BY_DISTANCE,
    DEDICATED,
    INFEASIBLE,
    SHARED,
    UNKNOWN,
    UNPROTECTED,
    WORKING,
    Demands,
    Reservation,
    Subgraph,
    Workspace,
)
from .windows import connected_planes, fill_plane, find_windows, list_starts


@kernel
def on_empty_network(
    graph: Graph, activated: Table[Matrix[int]], work: Workspace, demands: Demands, demand: int, found_at: int
) -> float:
    """APPF within the reach of format `found_at`, or shortest paths for BY_DISTANCE."""
    for fibre in range(len(work.usable)):
        work.subgraph.plane[fibre] = work.usable[fibre]
    reach, unit = (np.inf, 0) if found_at == BY_DISTANCE else (demands.reach[demand, found_at], 1)
    return appf(graph, work.search, work.subgraph, demands, demand, reach, unit, activated, 0, 0)


@inline
def _count_fibres(graph: Graph, found: Subgraph, demands: Demands, demand: int) -> tuple[int, int]:
    """How many fibres the primary tree has, and the whole subgraph if it is protected."""
    primary = total = 0
    for fibre in found.tree_fibre:
        primary += fibre != NONE
    if demands.protection[demand] != UNPROTECTED:
        for fibre in range(len(found.price)):
            found.price[fibre] = found.tree_fibre[graph.head[fibre]] == fibre
        for node in demands.destinations[demands.first[demand] : demands.first[demand + 1]]:
            for hop in range(found.hops[node]):
                found.price[found.backup[node, hop]] = 1
        for used in found.price:
            total += used
    return primary, total


@kernel
def initialise(
    graph: Graph, activated: Table[Matrix[int]], work: Workspace, demands: Demands, demand: int
) -> None:
    """Choose a demand's candidate subgraph: by highest format, then fewest primary fibres, then fewest."""
    candidate, formats, found = demands.candidate[demand], demands.width.shape[1], work.subgraph
    candidate.format, candidate.routable = INFEASIBLE, False
    best = (formats, 0, 0)
    for found_at in range(BY_DISTANCE, formats):
        if found_at != BY_DISTANCE and not demands.width[demand, found_at]:
            break
        longest = on_empty_network(graph, activated, work, demands, demand, found_at)
        if longest < 0:
            continue
        choice = 0
        while choice < formats and longest > demands.reach[demand, choice]:
            choice += 1
        primary, total = _count_fibres(graph, found, demands, demand)
        if (choice, primary, total) < best:
            best = (choice, primary, total)
            candidate.format, candidate.found_at = choice, found_at
        if found_at != BY_DISTANCE:
            candidate.routable = True
            break


@kernel
def take_candidate(
    graph: Graph, activated: Table[Matrix[int]], work: Workspace, demands: Demands, demand: int
) -> None:
    """Put the candidate subgraph's states in `work`."""
    on_empty_network(graph, activated, work, demands, demand, demands.candidate[demand].found_at)
    reach = demands.reach[demand, demands.candidate[demand].format]
    switch_states(graph, work.subgraph, work.states, demands, demand, reach)


@kernel
def provision(
    graph: Graph, spectrum: Spectrum, work: Workspace, demands: Demands, demand: int, above: int, limit: int
) -> tuple[int, int]:
    """Algorithm 2, on windows that end above slot count `above` and within `limit`.

    Returns (format, slot) with the states in `work`, or a slot of NONE. One APPF a format and listed slot.
    """
    found, windows = work.subgraph, work.windows
    for choice in range(demands.candidate[demand].format, demands.width.shape[1]):
        width, reach = demands.width[demand, choice], demands.reach[demand, choice]
        if not width:
            break
        first = max(above + 1 - width, 0)
        count = limit - width + 1 - first
        for word in words_of(first, count):
            planes = work.starts[word] & window_mask(word, first, count)
            if not planes:
                continue
            find_windows(spectrum, work.usable, windows, demands.protection[demand], word, width)
            planes = connected_planes(graph, windows, demands, demand, planes)
            while planes:
                slot = 64 * word + lowest_bit(planes)
                fill_plane(windows, found.plane, bit(slot))
                km = appf(
                    graph, work.search, found, demands, demand, reach, 1, spectrum.activated, slot, width
                )
                if km >= 0:
                    switch_states(graph, found, work.states, demands, demand, reach)
                    return choice, slot
                planes &= ~bit(slot)
    return 0, NONE


@kernel
def first_fit(spectrum: Spectrum, work: Workspace, protection: int, width: int, slots: int) -> int:
    """The lowest listed slot at which the states in `work` fit as they are, or NONE."""
    for slot in range(slots + 1 - width):
        if not work.starts[slot >> 6] & bit(slot):
            continue
        clash = 0
        for word in words_of(slot, width):
            taken = 0
            for reservation in work.states.reservations[: work.states.used.reservations]:
                cut, fibre = reservation.cut, reservation.fibre
                taken |= spectrum.working[fibre, word] | spectrum.dedicated[fibre, word]
                if cut == WORKING or protection == DEDICATED:
                    taken |= spectrum.shared[fibre, word]
                elif protection == SHARED:
                    taken |= spectrum.activated[fibre, cut, word]
            clash |= taken & window_mask(word, slot, width)
        if not clash:
            return slot
    return NONE


@kernel
def reserve(
    spectrum: Spectrum, reservations: Table[Reservation], protection: int, slot: int, width: int
) -> None:
    """Book reservations as `Book.add` books a plan."""
    for word in words_of(slot, width):
        window = window_mask(word, slot, width)
        for reservation in reservations:
            cut, fibre = reservation.cut, reservation.fibre
            if cut == WORKING:
                spectrum.working[fibre, word] |= window
            elif protection == DEDICATED:
                spectrum.dedicated[fibre, word] |= window
            else:
                spectrum.shared[fibre, word] |= window
                if protection == SHARED:
                    spectrum.activated[fibre, cut, word] |= window


@entry_point
def admit(
    graph: Graph, spectrum: Spectrum, work: Workspace, demands: Demands, demand: int, slots: int
) -> tuple[int, int]:
    """The decision on one arrival: (format, slot) with the states in `work`, or a slot of NONE.

    The paper assumes that APPF can route every demand on an empty network. One that it cannot
    would always be blocked, so its candidate subgraph takes the first slots that fit.
    """
    candidate = demands.candidate[demand]
    if candidate.format == UNKNOWN:
        initialise(graph, spectrum.activated, work, demands, demand)
    if candidate.format == INFEASIBLE:
        return 0, NONE
    list_starts(spectrum, work.starts)
    choice, slot = provision(graph, spectrum, work, demands, demand, 0, slots)
    if slot < 0 and not candidate.routable:
        choice = candidate.format
        take_candidate(graph, spectrum.activated, work, demands, demand)
        slot = first_fit(spectrum, work, demands.protection[demand], demands.width[demand, choice], slots)
    return choice, slot
