"""The search itself: build a plan in the most promising windows, then ruin and rebuild it."""

import numpy as np

from .compiled import chance, entry, kernel
from .draft import clear
from .job import BEST, CURRENT, NONE, TRIAL, WORKING, Job
from .lanes import channel_price, find_homes
from .pointer import pointer
from .polish import polish
from .rebuild import begin, complete, copy_run, rebuild, shuffle
from .ruin import NOISE, calm, ruin

SCOUT, BUILD, IMPROVE, POLISH = range(4)
SCOUTS = 32  # windows that are rated


@kernel
def _scout(job: Job) -> None:
    """Rate the lowest windows by the price of a working state in each."""
    now = job.now
    find_homes(job)
    now.homes = min(now.homes, SCOUTS)
    calm(job, 0.0)
    begin(job)
    now.confined = True
    for home in job.homes[: now.homes]:
        now.home, home.key = home.item, 0.0 if now.homes == 1 else 1e9
        clear(job)
        if now.homes > 1 and complete(job, WORKING) == NONE:
            home.key = 0.0
            for hop in job.draft[: now.drafted]:
                home.key += channel_price(job, hop.fibre, hop.slot, WORKING)
    now.confined = False


@kernel
def _move_home(job: Job) -> None:
    """Go to the window that rates best, and rate it down so that others get their turn."""
    now, best = job.now, 0
    for place in range(now.homes):
        if job.homes[place].key < job.homes[best].key:
            best = place
    if now.homes:
        now.home, now.confined = job.homes[best].item, now.pinned == 0
        job.homes[best].key *= 1.25


@kernel
def _copy_plan(job: Job, source: int, target: int) -> None:
    for cut in range(len(job.cuts)):
        copy_run(job, source, target, cut)


@entry
def advance(tables: Job, phase: int, moves: int, work: int, heat: float) -> None:
    """Make up to `moves` moves of a phase, but stop at `work` steps or when `hops` is half full."""
    job = pointer(tables)
    now = job.now
    if phase == SCOUT:
        _scout(job)
        return
    if phase == POLISH:
        polish(job, moves)
        return
    last, enough = now.moves + moves, now.work + work
    while now.moves < last and now.work < enough and 2 * now.top <= len(job.hops):
        top, limit = now.top, now.current - heat * np.log(1 - chance(now))
        if phase == BUILD or job.runs[CURRENT, WORKING].size <= 0:
            calm(job, NOISE * chance(now) if now.moves else 0.0)
            if now.moves:
                shuffle(job, job.order, len(job.order))
            if now.current < np.inf or now.moves:
                for receiver in job.receivers:
                    receiver.gone = True
            now.allowance, now.wariness, now.discount = np.inf, 1.0 if now.shares else 2.0, 1.0
            _move_home(job)
        else:
            # A move that has bought twice what it freed seldom ends well.
            now.allowance = 2 * (limit - ruin(job))
        if rebuild(job, limit):
            _copy_plan(job, TRIAL, CURRENT)
            now.current = now.trial
            if now.trial < now.best - 1e-9:
                _copy_plan(job, TRIAL, BEST)
                now.best = now.trial
        else:
            now.top = top
        now.confined = False
        if now.cramped:
            return
        now.moves += 1
        if now.hopeless:
            return
