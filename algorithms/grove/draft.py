"""The draft: the one switch state that is being put together, receiver by receiver."""

from ..common.arrays import DOC
from .compiled import kernel, lowest, span
from .job import NONE, WORKING, Job
from .paths import seek


@kernel
def darken(job: Job, cut: int, dark: bool) -> None:
    """Take the fibres of a cut out of the searches, or put them back."""
    for member in range(job.cuts[cut].first, job.cuts[cut].last):
        fibre = job.fibres[job.threats[job.members[member], 0]]
        fibre.dark = job.fibres[fibre.twin].dark = dark


@kernel
def wanted(job: Job, receiver: int, cut: int) -> bool:
    """Whether the state for a cut must serve a receiver."""
    return bool(job.far[job.row[cut], job.receivers[receiver].node] <= job.now.horizon)


@kernel
def clear(job: Job) -> None:
    now = job.now
    for hop in job.draft[: now.drafted]:
        job.nodes[job.fibres[hop.fibre].head].arrival = NONE
        for word in range(max(hop.slot - now.width + 1, 0) >> 6, ((hop.slot + now.width - 1) >> 6) + 1):
            job.lanes[word, hop.fibre].barred = 0
    for receiver in job.receivers:
        receiver.fed = False
    now.drafted = 0


@kernel
def _light(job: Job, number: int, slot: int, parent: int) -> int:
    """Add a hop, and return its index."""
    now, fibre = job.now, job.fibres[number]
    index, head = now.drafted, job.nodes[fibre.head]
    hop = job.draft[index]
    hop.fibre, hop.slot, hop.parent, hop.receiver, hop.outputs = number, slot, parent, NONE, 0
    hop.km, hop.sibling, head.arrival = fibre.km, head.arrival, index
    if parent != NONE:
        hop.km += job.draft[parent].km
        job.draft[parent].outputs += 1
    first, last = max(slot - now.width + 1, 0), slot + now.width - 1
    for word in range(first >> 6, (last >> 6) + 1):
        job.lanes[word, number].barred |= span(first, last, word)
    now.drafted += 1
    return int(index)


@kernel
def salvage(job: Job, start: int, size: int, ruined: bool) -> None:
    """Mark in `places` with 2 the hops of a state that still feed a receiver, and with 1 or 0 the others.

    Dark fibres stop the light. With `ruined`, so does what the move takes out.
    """
    hops, places = job.hops, job.places
    for index in range(size):
        hop = hops[start + index]
        fibre = job.fibres[hop.fibre]
        stopped = fibre.dark or (ruined and fibre.doomed)
        places[index] = not stopped and (hop.parent == NONE or places[hop.parent] != 0)
    for index in range(size - 1, -1, -1):
        hop = hops[start + index]
        if places[index] and hop.receiver != NONE and not (ruined and job.receivers[hop.receiver].gone):
            places[index] = 2
        if places[index] == 2 and hop.parent != NONE:
            places[hop.parent] = 2
    job.now.work += size >> 2


@kernel
def load(job: Job, start: int, size: int, ruined: bool) -> None:
    """Start the draft from what is left of a state."""
    clear(job)
    salvage(job, start, size, ruined)
    places = job.places
    for index in range(size):
        if places[index] == 2:
            hop = job.hops[start + index]
            places[index] = _light(
                job, hop.fibre, hop.slot, NONE if hop.parent == NONE else places[hop.parent]
            )
            if hop.receiver != NONE:
                job.draft[places[index]].receiver = hop.receiver
                job.receivers[hop.receiver].fed = True


@kernel
def _shun(job: Job, receiver: int, wariness: float) -> None:
    """Surcharge the links of a receiver's working path that still lack a state.

    A detour that avoids them too will serve their cuts for nothing.
    """
    start, index = job.runs[0, WORKING].start, job.receivers[receiver].leaf
    while index != NONE:
        hop = job.hops[start + index]
        fibre = job.fibres[hop.fibre]
        if job.cuts[1 + fibre.link].pending:
            fibre.shun = job.fibres[fibre.twin].shun = wariness * fibre.price
        index = hop.parent


@kernel
def feed(job: Job, receiver: int, cut: int) -> bool:
    """Serve one more receiver. After a failure the draft may have a dead branch."""
    now, goal = job.now, job.receivers[receiver].node
    index = NONE if job.nodes[goal].kind == DOC else job.nodes[goal].arrival
    if index == NONE:
        wary = cut != WORKING and now.wariness > 0
        if wary:
            _shun(job, receiver, now.wariness)
        place = seek(job, goal, cut)
        if wary:
            _shun(job, receiver, 0.0)
        if place == NONE:
            return False
        index = now.feeder
        slot = now.home if index == NONE else job.draft[index].slot
        while job.labels[place].fibre != NONE:
            label = job.labels[place]
            # The path may have met itself by way of a converter.
            starts = label.mask & ~job.lanes[label.word, label.fibre].barred
            if slot >> 6 != label.word or not starts >> (slot & 63) & 1:
                if not starts or (index != NONE and not job.nodes[label.node].converter):
                    return False
                slot = 64 * label.word + lowest(starts)
            if now.drafted == len(job.draft):
                return False
            index, place = _light(job, label.fibre, slot, index), label.onward
    job.draft[index].receiver = receiver
    job.receivers[receiver].fed = True
    return True


@kernel
def store(job: Job) -> int:
    """Copy the draft to the unused end of `hops` without claiming the room. Its size, or NONE."""
    now = job.now
    if now.top + now.drafted > len(job.hops):
        now.cramped = True
        return NONE
    for index in range(now.drafted):
        hop, new = job.draft[index], job.hops[now.top + index]
        new.fibre, new.slot, new.parent, new.receiver = hop.fibre, hop.slot, hop.parent, hop.receiver
    return int(now.drafted)
