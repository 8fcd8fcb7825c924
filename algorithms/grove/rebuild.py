"""Make a whole plan, the trial, out of what a move has left of the current one."""

import numpy as np

from .compiled import chance, kernel, pick
from .draft import clear, darken, feed, load, store, wanted
from .job import CURRENT, NONE, TRIAL, WORKING, Job, Table
from .lanes import channel_price

DARK_PRICE = 1e7  # of a receiver that a lenient search leaves out
WORKING_BIAS = 1e-4  # of equally cheap plans, the one with less working light meets fewer cuts
DRAFTS = 3  # from the old state, from the working state, from nothing
RESCUES = 8


@kernel
def shuffle(job: Job, items: Table, count: int) -> None:
    for place in range(1, count):
        other = pick(job.now, place + 1)
        items[place], items[other] = items[other], items[place]


@kernel
def complete(job: Job, cut: int) -> int:
    """Serve all that the draft lacks. The place in `order` of a receiver that could not be, or NONE."""
    for place in range(len(job.order)):
        receiver = job.order[place]
        if not job.receivers[receiver].fed and wanted(job, receiver, cut):
            before = job.now.drafted
            if not feed(job, receiver, cut) and not (job.now.lenient and job.now.drafted == before):
                return place
    return NONE


@kernel
def _outlay(job: Job, cut: int) -> float:
    """What the draft would add to the trial, with kept channels at the move's discount."""
    now, total = job.now, 0.0
    for hop in job.draft[: now.drafted]:
        lane, bit = job.lanes[hop.slot >> 6, hop.fibre], 1 << (hop.slot & 63)
        if not lane.held & bit:
            total += channel_price(job, hop.fibre, hop.slot, cut) * (0.0 if lane.kept & bit else 1.0)
    return total


@kernel
def _rescue(job: Job, cut: int, start: int, size: int, place: int) -> bool:
    """Draft a state at any price, from the hops that must stay, with whoever was stuck served first."""
    now, order = job.now, job.order
    confined, now.confined = now.confined, False
    for attempt in range(RESCUES):
        for earlier in range(place, 0, -1):
            order[earlier], order[earlier - 1] = order[earlier - 1], order[earlier]
        now.stuck, now.by_km = order[0], attempt % 2 == 1
        load(job, start, size, False)
        blank = now.drafted == 0
        place = complete(job, cut)
        if place == NONE:
            break
        if place == 0 and now.words < len(job.lanes):
            now.words = len(job.lanes)
        elif place == 0 and (now.by_km or now.reach == np.inf):
            # Alone in the dark it has no path: no working state can do without this cut or survive it.
            now.hopeless = blank and now.drafted == 0
            break
        elif attempt >= 2:
            now.words = min(now.words + 1, len(job.lanes))
    now.by_km, now.confined = False, confined
    return place == NONE


@kernel
def _mend(job: Job, cut: int) -> bool:
    """Give the trial a state for a cut: the cheapest of a few drafts, each from other remains."""
    now, run = job.now, job.runs[TRIAL, cut]
    old, working = job.runs[CURRENT, cut], job.runs[TRIAL, WORKING]
    bound = now.pinned > 0 if cut == WORKING else now.hitless
    start, size = (0, now.pinned) if cut == WORKING else (working.start, working.size)
    least, place = np.inf, NONE
    darken(job, cut, True)
    for attempt in range(1 if cut == WORKING else DRAFTS):
        if attempt == 0 and old.size != NONE and not bound:
            load(job, old.start, old.size, True)
        elif attempt <= (old.size != NONE) or bound:
            load(job, start, size, False)
        elif now.moves == 0:
            break
        else:
            clear(job)
            shuffle(job, job.order, len(job.order))
        place = complete(job, cut)
        outlay = _outlay(job, cut) if place == NONE else np.inf
        if outlay < least:
            least, run.size = outlay, store(job)
            if outlay == 0:
                break
    if least == np.inf and _rescue(job, cut, start, size if bound else 0, place):
        least, run.size = _outlay(job, cut), store(job)
    darken(job, cut, False)
    run.start = now.top
    now.top += max(run.size, 0)
    now.bought += least
    return bool(run.size != NONE)


@kernel
def _intact(job: Job, cut: int) -> bool:
    """Whether the move has left the current state for a cut as it was, and it serves all that it must."""
    run, served = job.runs[CURRENT, cut], 0
    for hop in job.hops[run.start : run.start + max(run.size, 0)]:
        if job.fibres[hop.fibre].doomed or (hop.receiver != NONE and job.receivers[hop.receiver].gone):
            return False
        served += hop.receiver != NONE
    for receiver in range(len(job.receivers)):
        served -= wanted(job, receiver, cut)
    return bool(run.size != NONE and served == 0)


@kernel
def hold(job: Job, cut: int) -> None:
    """Pay for the channels of one of the trial's states."""
    now, run = job.now, job.runs[TRIAL, cut]
    for index in range(run.size):
        hop = job.hops[run.start + index]
        lane, bit = job.lanes[hop.slot >> 6, hop.fibre], 1 << (hop.slot & 63)
        if not lane.held & bit:
            lane.held |= bit
            now.trial += channel_price(job, hop.fibre, hop.slot, cut)
        if cut == WORKING:
            lane.working |= bit
            now.trial += WORKING_BIAS * job.fibres[hop.fibre].price
            if hop.receiver != NONE:
                job.receivers[hop.receiver].leaf = index
        elif not lane.working & bit:
            now.trial += now.call_price * job.fibres[hop.fibre].price


@kernel
def begin(job: Job) -> None:
    """Start a trial that holds nothing."""
    for word in range(job.now.words):
        for number in range(len(job.fibres)):
            job.lanes[word, number].held = job.lanes[word, number].working = 0
    for cut in range(len(job.cuts)):
        job.runs[TRIAL, cut].size, job.cuts[cut].pending = NONE, False
    for receiver in job.receivers:
        receiver.leaf = NONE
    job.now.trial = job.now.bought = 0.0
    job.now.work += (job.now.words + 1) * len(job.fibres) >> 4


@kernel
def list_cuts(job: Job) -> None:
    """Mark as pending, and list, the cuts that the trial's working state must survive."""
    now, run = job.now, job.runs[TRIAL, WORKING]
    now.cuts = 0
    for hop in job.hops[run.start : run.start + run.size]:
        link = job.fibres[hop.fibre].link
        for place in range(1, job.threats.shape[1]):
            cut = job.threats[link, place]
            if cut != NONE and job.row[cut] != NONE and not job.cuts[cut].pending:
                job.cuts[cut].pending, job.listed[now.cuts] = True, cut
                now.cuts += 1


@kernel
def copy_run(job: Job, source: int, target: int, cut: int) -> None:
    job.runs[target, cut].start = job.runs[source, cut].start
    job.runs[target, cut].size = job.runs[source, cut].size


@kernel
def rebuild(job: Job, limit: float) -> bool:
    """Make the trial. Gives up when it costs more than `limit`, or has bought more than `now.allowance`."""
    now = job.now
    begin(job)
    moved = not _intact(job, WORKING)
    if not moved:
        copy_run(job, CURRENT, TRIAL, WORKING)
    elif not _mend(job, WORKING):
        return False
    now.confined = False
    hold(job, WORKING)
    for receiver in job.receivers:
        now.trial += DARK_PRICE * (receiver.leaf == NONE)
    list_cuts(job)
    for cut in job.listed[: now.cuts]:
        if not (now.hitless and moved) and _intact(job, cut):
            copy_run(job, CURRENT, TRIAL, cut)
            hold(job, cut)
            job.cuts[cut].pending = False
    if now.moves and chance(now) < 0.3:
        shuffle(job, job.listed, now.cuts)
    for cut in job.listed[: now.cuts]:
        if job.cuts[cut].pending:
            if now.trial > limit or now.bought > now.allowance or not _mend(job, cut):
                return False
            hold(job, cut)
            job.cuts[cut].pending = False
    return bool(now.trial <= limit)
