"""From the spectrum book to the starts that a session may use, and what it pays for them."""

from .compiled import entry, kernel, lowest, ones, smear, span
from .job import WORKING, Job, Table

SHARED_PRICE = 0.02  # of a slot that is spare already, against a free one


@kernel
def _meeting(table: Table, fibre: int, word: int, width: int, flip: int) -> int:
    """The starts whose channel meets a slot that is set in `table[fibre] ^ flip`."""
    starts, words = 0, table.shape[1]
    while width > 0 and word < words:
        high = table[fibre, word + 1] ^ flip if word + 1 < words else 0
        starts |= smear(table[fibre, word] ^ flip, high, min(width, 64))
        word, width = word + 1, width - 64
    return starts


@entry
def open_lanes(job: Job, working: Table, dedicated: Table) -> None:
    """Fill in the lanes, and price each fibre: its cost, and a toll that grows as it fills up."""
    now, shared = job.now, job.shared
    for number in range(len(job.fibres)):
        fibre, used = job.fibres[number], 0
        for word in range(len(job.lanes)):
            lane = job.lanes[word, number]
            usable = 0 if fibre.down else span(0, now.slots - now.width, word)
            usable &= ~_meeting(working, number, word, now.width, 0)
            usable &= ~_meeting(dedicated, number, word, now.width, 0)
            lane.free = usable & ~_meeting(shared, number, word, now.width, 0)
            spare = usable & ~lane.free if now.shares else 0
            lane.part = spare & _meeting(shared, number, word, now.width, -1)
            lane.whole = spare & ~lane.part
            used += ones(working[number, word] | dedicated[number, word] | shared[number, word])
        fibre.price = fibre.cost + now.toll * (used / now.slots) ** 2
    for hop in job.hops[: now.pinned]:
        lane, bit = job.lanes[hop.slot >> 6, hop.fibre], 1 << (hop.slot & 63)
        if not job.fibres[hop.fibre].down:
            lane.free |= bit
            lane.whole &= ~bit
            lane.part &= ~bit


@kernel
def uncalled(job: Job, fibre: int, word: int, cut: int) -> int:
    """The starts on others' shared spare that the state for a cut may light."""
    lane, called = job.lanes[word, fibre], job.called
    starts = 0 if cut == WORKING else lane.whole | lane.part
    for member in range(job.cuts[cut].first, job.cuts[cut].last):
        link, at, width = job.members[member], word, job.now.width
        while starts and width > 0 and at < called.shape[2]:
            high = called[fibre, link, at + 1] if at + 1 < called.shape[2] else 0
            starts &= ~smear(called[fibre, link, at], high, min(width, 64))
            at, width = at + 1, width - 64
    return starts


@kernel
def channel_price(job: Job, fibre: int, slot: int, cut: int) -> float:
    """What it costs to reserve a channel: slots that are spare already are nearly free, low ones are best."""
    now, share = job.now, 1.0
    if not job.lanes[slot >> 6, fibre].free >> (slot & 63) & 1:
        last, spare = slot + now.width - 1, 0
        for word in range(slot >> 6, (last >> 6) + 1):
            spare += ones(job.shared[fibre, word] & span(slot, last, word))
        share -= (1 - SHARED_PRICE) * spare / now.width
    if cut != WORKING:
        share *= now.spare_price
    return float(job.fibres[fibre].price * share * (1 + now.tilt * slot))


@kernel
def find_homes(job: Job) -> None:
    """List, upwards, the starts on which working light can get to every receiver without conversion.

    All starts of a word are flooded at once. Left out are those that gain no fibre on the start below.
    """
    now, lanes, reached = job.now, job.lanes, job.settled
    now.homes = 0
    for word in range(now.words):
        reached[word, now.source], spreading = -1, True
        while spreading:
            spreading = False
            for number in range(len(job.fibres)):
                fibre = job.fibres[number]
                new = reached[word, fibre.tail] & lanes[word, number].free & ~reached[word, fibre.head]
                if new:
                    reached[word, fibre.head] |= new
                    spreading = True
        starts = 0
        for number in range(len(job.fibres)):
            below = lanes[word - 1, number].free >> 63 & 1 if word else 0
            starts |= lanes[word, number].free & ~(lanes[word, number].free << 1 | below)
        for receiver in job.receivers:
            starts &= reached[word, receiver.node]
        for node in range(len(job.nodes)):
            reached[word, node] = 0
        while starts:
            job.homes[now.homes].item = 64 * word + lowest(starts)
            now.homes += 1
            starts &= starts - 1
