"""Everything that the compiled search reads and writes, as tables of records.

A *start* is the lowest slot of a channel. Masks of starts come in 64-bit *words*. States are numbered
as cuts are: 0 is the working state, then come `Network.cuts` in their order, links first.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Table = NDArray[Any]

WORKING = 0
TRIAL, CURRENT, BEST = range(3)  # the rows of Job.runs
NONE = -1


def record(whole: str = "", real: str = "", small: str = "", flags: str = "") -> np.dtype[np.void]:
    kinds = ((whole, "i8"), (real, "f8"), (small, "i4"), (flags, "?"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


FIBRE = record(
    small="tail head link twin",  # twin: the other fibre of the link, or this one
    # price: what a new channel costs. asked: the price as this move sees it. shun: a surcharge on any use.
    real="km cost price asked shun",
    flags="down dark doomed",  # out of service; cut in the state at hand; taken out by this move
)
NODE = record(
    small="kind first last "  # the fibres into it are Job.entering[first:last]
    "arrival",  # the latest hop of the draft that ends here
    whole="wiring",  # a digest of the session's cross-connects
    flags="converter",
)
# Masks of starts on one fibre.
LANE = record(
    whole="free "  # nobody holds any slot
    "whole part "  # others' shared spare fills the channel, or some of it with the rest free
    "held "  # the trial has paid for it
    "kept "  # the plan before this move had it, and the move has no quarrel with it
    "working "  # the trial's working state lights it
    "barred"  # it would overlap light in the draft
)
CUT = record(small="first last", flags="pending")  # its links are Job.members[first:last]
RECEIVER = record(
    small="node leaf",  # leaf: the hop that feeds it in the trial's working state
    whole="way",  # a digest of its working lightpath
    flags="gone fed",  # taken out by this move; served by the draft
)
HOP = record(small="fibre slot parent receiver")
DRAFT = record(small="fibre slot parent receiver outputs sibling", real="km")  # sibling: same head
RUN = record(small="start size")  # a state is a run of Job.hops; NONE is the size of no state
# Light that would get from `node` to the receiver on any start in `mask`, by `fibre` and the label `onward`.
LABEL = record(whole="mask", real="km", small="node word fibre onward")
QUEUED = record(real="key", whole="item")


NOW = record(
    whole="source width slots "
    "words "  # how many the searches look at
    "home "  # the start that is taken where there is a choice
    "homes "  # windows found
    "pinned "  # the first hops of Job.hops, which the working state must keep
    "top "  # the first unused place of Job.hops
    "drafted feeder cuts stuck "  # hops in the draft; where the last path starts; cuts listed; a receiver
    "dice work moves",  # the random state; steps of search so far; moves so far
    real="reach horizon "  # a receiver further away than `horizon` is not asked for
    "toll tilt spare_price call_price "
    "discount wariness "  # this move's price for kept channels, and for links that still lack a state
    "trial current best bought allowance",
    flags="shares hitless lenient "  # lenient: leave out the receivers that cannot be reached
    "confined by_km thrifty "  # search only at home; for the shortest path; only on held channels
    "hopeless cramped",  # no plan exists; Job.hops is too small
)


class Job(NamedTuple):
    """One request in one format. `now` is a single NOW record."""

    now: Any
    fibres: Table
    nodes: Table
    entering: Table
    cuts: Table
    members: Table
    threats: Table  # by link: one of its fibres, then the cuts that take it, then NONE
    receivers: Table
    order: Table  # receivers, in the order in which they are served
    row: Table  # by cut, its row of `far`, or NONE if the request need not survive it
    far: Table  # [row, node]: km from the source at least
    shared: Table  # Spectrum.shared
    called: Table  # Spectrum.called
    lanes: Table  # [word, fibre]
    settled: Table  # [word, node]
    labels: Table
    queue: Table
    draft: Table
    places: Table  # scratch, by hop
    hops: Table
    runs: Table  # [TRIAL | CURRENT | BEST, cut]
    listed: Table  # the cuts that touch the trial's working state
    homes: Table  # QUEUED: starts that are worth building a plan on, with their ratings
