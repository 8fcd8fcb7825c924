"""Moves: what to take out of the current plan, and how the rebuilding is to see prices.

The odds were fitted by factorial experiments on USNET. None of them is critical.
"""

from .compiled import chance, kernel, pick
from .draft import salvage
from .job import CURRENT, NONE, WORKING, Job
from .lanes import channel_price
from .rebuild import shuffle

NOISE = 0.3  # the most by which a move distorts a price


@kernel
def calm(job: Job, noise: float) -> None:
    """Undo the last move's marks, and ask for each link its price times up to 1 + or - `noise`."""
    now = job.now
    for number in range(len(job.fibres)):
        fibre = job.fibres[number]
        fibre.doomed = False
        if fibre.twin >= number:
            factor = 1 + noise * (2 * chance(now) - 1)
            fibre.asked = factor * fibre.price
            job.fibres[fibre.twin].asked = factor * job.fibres[fibre.twin].price
        for word in range(now.words):
            job.lanes[word, number].kept = 0
    for receiver in job.receivers:
        receiver.gone = False


@kernel
def _some_hop(job: Job, cut: int) -> int:
    run = job.runs[CURRENT, cut]
    return int(run.start + pick(job.now, run.size))


@kernel
def _some_state(job: Job) -> int:
    """The working state, or the state for the cut of one of its links."""
    cut = 1 + job.fibres[job.hops[_some_hop(job, WORKING)].fibre].link
    return WORKING if job.runs[CURRENT, cut].size <= 0 or chance(job.now) < 0.2 else int(cut)


@kernel
def _doom_stretch(job: Job) -> None:
    """Take out some fibres in a row of a lightpath."""
    now, cut = job.now, _some_state(job)
    start, both = job.runs[CURRENT, cut].start, chance(now) < 0.25
    index = _some_hop(job, cut) - start
    for _ in range(1 + pick(now, 2)):
        if index != NONE:
            fibre = job.fibres[job.hops[start + index].fibre]
            fibre.doomed = True
            job.fibres[fibre.twin].doomed |= both
            index = job.hops[start + index].parent


@kernel
def _doom_region(job: Job) -> None:
    """Take out the links at the nodes of a short random walk."""
    now = job.now
    node = job.nodes[job.fibres[job.hops[_some_hop(job, _some_state(job))].fibre].head]
    for _ in range(1 + pick(now, 2)):
        for at in range(node.first, node.last):
            fibre = job.fibres[job.entering[at]]
            fibre.doomed = job.fibres[fibre.twin].doomed = True
        if node.first < node.last:
            node = job.nodes[job.fibres[job.entering[node.first + pick(now, node.last - node.first)]].tail]


@kernel
def _keep(job: Job, whole: bool) -> float:
    """Mark as kept what still feeds a receiver or, if `whole`, all that is not doomed. Returns its price."""
    total = 0.0
    for cut in range(len(job.cuts)):
        run = job.runs[CURRENT, cut]
        if run.size > 0 and not whole:
            salvage(job, run.start, run.size, True)
        for index in range(run.size):
            hop = job.hops[run.start + index]
            lane, bit = job.lanes[hop.slot >> 6, hop.fibre], 1 << (hop.slot & 63)
            if not lane.kept & bit and (
                not job.fibres[hop.fibre].doomed if whole else job.places[index] == 2
            ):
                lane.kept |= bit
                total += channel_price(job, hop.fibre, hop.slot, cut)
    return total


@kernel
def _keep_reversed(job: Job) -> None:
    """Let a branch that has lost its root be fed from another end as cheaply."""
    for word in range(job.now.words):
        for number in range(len(job.fibres)):
            if not job.fibres[number].doomed:
                job.lanes[word, number].kept |= job.lanes[word, job.fibres[number].twin].kept


@kernel
def ruin(job: Job) -> float:
    """Draw a move. Returns the price of the channels that it keeps."""
    now = job.now
    calm(job, NOISE * chance(now))
    shuffle(job, job.order, len(job.order))
    now.discount = 0.3 * chance(now) + 0.002
    now.wariness = 3 * chance(now) if chance(now) < 0.9 else 0.0
    now.home = job.hops[_some_hop(job, WORKING)].slot
    kind, whole = chance(now), chance(now) < 0.7
    if kind < 0.25:
        for receiver in job.order[: 1 + pick(now, 3)]:
            job.receivers[receiver].gone = True
        whole = False
    elif kind < 0.4:
        _doom_region(job)
    else:
        _doom_stretch(job)
        if chance(now) < 0.15:
            _doom_stretch(job)
    total = _keep(job, whole)
    if chance(now) < (0.1 if now.cuts else 0.9):
        _keep_reversed(job)
    return total
