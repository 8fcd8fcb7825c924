"""At no extra cost, make each switchover gentle: few receivers disturbed, then few nodes changed."""

import numpy as np

from .compiled import chance, kernel, scramble
from .draft import darken, load, salvage, store
from .job import BEST, NONE, TRIAL, WORKING, Job
from .rebuild import begin, complete, copy_run, hold, list_cuts, shuffle
from .ruin import calm


@kernel
def _wire(job: Job, start: int, size: int, sign: int) -> None:
    """Add a state's cross-connects to the nodes' digests, or take them off. Leaves path digests in `places`."""
    for index in range(size):
        hop = job.hops[start + index]
        fibre, channel, before, way = job.fibres[hop.fibre], hop.slot * len(job.fibres) + hop.fibre + 1, 0, 0
        if hop.parent != NONE:
            parent = job.hops[start + hop.parent]
            before, way = parent.slot * len(job.fibres) + parent.fibre + 1, job.places[hop.parent]
        job.nodes[fibre.tail].wiring += sign * scramble(scramble(before) + channel)
        if hop.receiver != NONE:
            job.nodes[fibre.head].wiring += sign * scramble(-channel)
        job.places[index] = scramble(way + channel)


@kernel
def _upset(job: Job, start: int, size: int) -> int:
    """How rough the switch to a state is. Receivers behind the cut count alike in every state for it."""
    _wire(job, start, size, -1)
    total = 0
    for index in range(size):
        receiver = job.hops[start + index].receiver
        if receiver != NONE and job.receivers[receiver].way != job.places[index]:
            total += len(job.nodes)
    for node in job.nodes:
        total += node.wiring != 0
    _wire(job, start, size, 1)
    return total


@kernel
def _let_go(job: Job, share: float) -> None:
    for receiver in job.receivers:
        receiver.gone = chance(job.now) < share


@kernel
def polish(job: Job, tries: int) -> None:
    """Redraft each state of the best plan from the working one, on channels that the plan holds anyway."""
    now, working = job.now, job.runs[BEST, WORKING]
    calm(job, 0.0)
    begin(job)
    for cut in range(len(job.cuts)):
        copy_run(job, BEST, TRIAL, cut)
        hold(job, cut)
    list_cuts(job)
    for node in job.nodes:
        node.wiring = 0
    _wire(job, working.start, working.size, 1)
    for receiver in job.receivers:
        receiver.way = NONE if receiver.leaf == NONE else job.places[receiver.leaf]
    now.thrifty, now.wariness = True, 0.0
    for cut in job.listed[: now.cuts]:
        run = job.runs[BEST, cut]
        least = _upset(job, run.start, run.size)
        darken(job, cut, True)
        salvage(job, working.start, working.size, False)
        behind = 0
        for receiver in job.receivers:
            behind += job.places[receiver.leaf] != 2
        for attempt in range(tries):
            gentle = least < (behind + 1) * len(job.nodes)
            if gentle and attempt >= 2:
                break
            _let_go(job, 0.0 if attempt < 2 or now.hitless else 0.5 * chance(now))
            shuffle(job, job.order, len(job.order))
            load(job, working.start, working.size, True)
            size = store(job) if complete(job, cut) == NONE else NONE
            if size != NONE:
                upset = _upset(job, now.top, size)
                if upset < least:
                    least, run.start, run.size = upset, now.top, size
                    now.top += size
        darken(job, cut, False)
    now.thrifty, now.current = False, np.inf
