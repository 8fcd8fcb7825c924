"""Section V-B of the paper: spectrum-window planes and Algorithm 2, with the initialisation of V-C."""

import numpy as np

from ..common.arrays import Graph, Ints, Spectrum, Words
from .routing import appf
from .states import switch_states
from .tables import (
    BY_DISTANCE,
    DEDICATED,
    FORMAT,
    FOUND_AT,
    HOPELESS,
    NONE,
    ROUTABLE,
    SHARED,
    UNKNOWN,
    WORKING,
    Demands,
    Work,
    entry,
    inner,
)
from .windows import band, fill_plane, find_windows, list_starts, promising

_ZERO, _ONE = np.uint64(0), np.uint64(1)


@inner
def on_empty_network(
    graph: Graph, called: Words, work: Work, demands: Demands, demand: int, found_at: int
) -> float:
    """APPF within the reach of format `found_at`, or shortest paths for BY_DISTANCE."""
    for fibre in range(len(work.usable)):
        work.subgraph.plane[fibre] = work.usable[fibre]
    reach, unit = (np.inf, 0) if found_at == BY_DISTANCE else (demands.reach[demand, found_at], 1)
    return appf(graph, work.search, work.subgraph, demands, demand, reach, unit, called, 0, 0)


@inner
def initialise(graph: Graph, called: Words, work: Work, demands: Demands, demand: int) -> None:
    """Choose a demand's candidate subgraph: by highest format, then fewest primary fibres, then fewest."""
    candidate, formats, found = demands.candidate[demand], demands.width.shape[1], work.subgraph
    candidate[FORMAT], candidate[ROUTABLE] = HOPELESS, 0
    best = (formats, 0, 0)
    for found_at in range(BY_DISTANCE, formats):
        if found_at != BY_DISTANCE and not demands.width[demand, found_at]:
            break
        longest = on_empty_network(graph, called, work, demands, demand, found_at)
        if longest < 0:
            continue
        choice = 0
        while choice < formats and longest > demands.reach[demand, choice]:
            choice += 1
        primary = total = 0
        for fibre in found.feed:
            primary += fibre >= 0
        if demands.protection[demand] != NONE:
            for fibre in range(len(found.price)):
                found.price[fibre] = found.feed[graph.head[fibre]] == fibre
            for node in demands.destinations[demands.first[demand] : demands.first[demand + 1]]:
                for hop in range(found.length[node]):
                    found.price[found.backup[node, hop]] = 1
            for used in found.price:
                total += used
        if (choice, primary, total) < best:
            best = (choice, primary, total)
            candidate[FORMAT], candidate[FOUND_AT] = choice, found_at
        if found_at != BY_DISTANCE:
            candidate[ROUTABLE] = 1
            break


@inner
def take_candidate(graph: Graph, called: Words, work: Work, demands: Demands, demand: int) -> None:
    """Put the candidate subgraph's states in `work`."""
    on_empty_network(graph, called, work, demands, demand, demands.candidate[demand, FOUND_AT])
    reach = demands.reach[demand, demands.candidate[demand, FORMAT]]
    switch_states(graph, work.subgraph, work.states, demands, demand, reach)


@inner
def _listed(starts: Words, slot: int) -> bool:
    return bool(starts[slot >> 6] >> np.uint64(slot & 63) & _ONE)


@inner
def provision(
    graph: Graph, spectrum: Spectrum, work: Work, demands: Demands, demand: int, above: int, ceiling: int
) -> tuple[int, int]:
    """Algorithm 2, on windows that end above slot count `above` and within `ceiling`.

    Returns (format, slot) with the states in `work`, or a slot of -1. One APPF a format and listed slot.
    """
    found, windows = work.subgraph, work.windows
    for choice in range(demands.candidate[demand, FORMAT], demands.width.shape[1]):
        width, reach = demands.width[demand, choice], demands.reach[demand, choice]
        if not width:
            break
        first, last = max(above + 1 - width, 0), ceiling - width
        if first > last:
            continue
        for word in range(first >> 6, (last >> 6) + 1):
            planes = work.starts[word] & band(word, first, last + 1 - first)
            if not planes:
                continue
            find_windows(spectrum, work.usable, windows, demands.protection[demand], word, width)
            planes = promising(graph, windows, demands, demand, planes)
            slot, bit = 64 * word, _ONE
            while planes:
                if planes & bit:
                    fill_plane(windows, found.plane, bit)
                    km = appf(
                        graph, work.search, found, demands, demand, reach, 1, spectrum.called, slot, width
                    )
                    if km >= 0:
                        switch_states(graph, found, work.states, demands, demand, reach)
                        return choice, slot
                planes, slot, bit = planes & ~bit, slot + 1, bit << _ONE
    return 0, -1


@inner
def first_fit(spectrum: Spectrum, work: Work, protection: int, width: int, slots: int) -> int:
    """The lowest listed slot at which the states in `work` fit as they are, or -1."""
    claims = work.states.claims
    for slot in range(slots + 1 - width):
        if not _listed(work.starts, slot):
            continue
        clash = _ZERO
        for word in range(slot >> 6, (slot + width + 63) >> 6):
            taken = _ZERO
            for row in range(work.states.used[1]):
                cut, fibre = claims[row, 0], claims[row, 1]
                taken |= spectrum.working[fibre, word] | spectrum.dedicated[fibre, word]
                if cut == WORKING or protection == DEDICATED:
                    taken |= spectrum.shared[fibre, word]
                elif protection == SHARED:
                    taken |= spectrum.called[fibre, cut, word]
            clash |= taken & band(word, slot, width)
        if not clash:
            return slot
    return -1


@inner
def hold(spectrum: Spectrum, claims: Ints, protection: int, slot: int, width: int) -> None:
    """Book claims as `Book.add` books a plan."""
    for word in range(slot >> 6, (slot + width + 63) >> 6):
        window = band(word, slot, width)
        for row in range(len(claims)):
            cut, fibre = claims[row, 0], claims[row, 1]
            if cut == WORKING:
                spectrum.working[fibre, word] |= window
            elif protection == DEDICATED:
                spectrum.dedicated[fibre, word] |= window
            else:
                spectrum.shared[fibre, word] |= window
                if protection == SHARED:
                    spectrum.called[fibre, cut, word] |= window


@entry
def admit(
    graph: Graph, spectrum: Spectrum, work: Work, demands: Demands, demand: int, slots: int
) -> tuple[int, int]:
    """The decision on one arrival: (format, slot) with the states in `work`, or a slot of -1.

    The paper assumes that APPF can route every demand on an empty network. One that it cannot
    would always be blocked, so its candidate subgraph takes the first slots that fit.
    """
    candidate = demands.candidate[demand]
    if candidate[FORMAT] == UNKNOWN:
        initialise(graph, spectrum.called, work, demands, demand)
    if candidate[FORMAT] == HOPELESS:
        return 0, -1
    list_starts(spectrum, work.starts)
    choice, slot = provision(graph, spectrum, work, demands, demand, 0, slots)
    if slot < 0 and not candidate[ROUTABLE]:
        choice = candidate[FORMAT]
        take_candidate(graph, spectrum.called, work, demands, demand)
        slot = first_fit(spectrum, work, demands.protection[demand], demands.width[demand, choice], slots)
    return choice, slot
