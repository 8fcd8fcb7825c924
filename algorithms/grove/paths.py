"""The cheapest way to add one receiver to the draft of a state, over all slots at once."""

from ..common.arrays import DAC, MC
from .compiled import kernel
from .heap import pop, push
from .job import NONE, WORKING, Job
from .lanes import SHARED_PRICE, uncalled

HELD_PRICE = 1e-3  # keeps paths over the session's own channels short
PART_PRICE = 0.6  # a guess for a channel that is partly spare already


@kernel
def _feeder(job: Job, place: int) -> int:
    """A hop of the draft that can feed the label's light within reach, or NONE."""
    label = job.labels[place]
    node = job.nodes[label.node]
    found, index = NONE, node.arrival
    while index != NONE:
        hop = job.draft[index]
        if (
            (node.kind == MC or (hop.outputs == 0 and (node.kind == DAC or hop.receiver == NONE)))
            and (node.converter or (hop.slot >> 6 == label.word and label.mask >> (hop.slot & 63) & 1))
            and hop.km + label.km <= job.now.reach
            and (found == NONE or hop.km < job.draft[found].km)
        ):
            found = index
        index = hop.sibling
    return found


@kernel
def seek(job: Job, goal: int, cut: int) -> int:
    """The first label of the cheapest path to the node `goal`, or NONE. Sets `now.feeder`.

    Dijkstra's algorithm, backwards from the goal until it meets the source or light that can be tapped.
    A label carries a mask of starts, counts for those that it brings to a node first, and is split
    where a fibre prices them differently. So each (fibre, start) is queued once at most.
    """
    now, labels, queue, settled = job.now, job.labels, job.queue, job.settled
    first, last, allowed = 0, now.words, -1
    if now.confined:
        first, last, allowed = now.home >> 6, (now.home >> 6) + 1, 1 << (now.home & 63)
    count = 0
    for word in range(first, last):
        label = labels[count]
        label.mask, label.km, label.node, label.word, label.fibre = allowed, 0.0, goal, word, NONE
        queue[count].key, queue[count].item = 1e-9 * count, count
        count += 1
    size, found, row = count, NONE, job.row[cut]
    call = 0.0 if cut == WORKING else now.call_price
    fresh = 1.0 if cut == WORKING else now.spare_price
    while size and count + 5 * len(job.fibres) * (last - first) <= len(labels):
        key, place = queue[0].key, queue[0].item
        size -= 1
        pop(queue, size)
        label = labels[place]
        node = job.nodes[label.node]
        if not node.converter:
            label.mask &= ~settled[label.word, label.node]
        if not label.mask or settled[label.word, label.node] == allowed:
            continue
        now.feeder = NONE
        if label.node != now.source and label.fibre != NONE and node.arrival != NONE:
            now.feeder = _feeder(job, place)
        if label.node == now.source or now.feeder != NONE:
            found = place
            break
        for word in range(
            first if node.converter else label.word, last if node.converter else label.word + 1
        ):
            mask = allowed if node.converter else label.mask
            settled[word, label.node] |= mask
            tilt = 1 + 64 * word * now.tilt
            for at in range(node.first, node.last):
                number = job.entering[at]
                fibre, lane = job.fibres[number], job.lanes[word, number]
                rest, km = mask & ~lane.barred & ~settled[word, fibre.tail], label.km + fibre.km
                if not rest or fibre.dark or km + job.far[row, fibre.tail] > now.reach:
                    continue
                if rest & (lane.whole | lane.part):
                    rest &= lane.free | uncalled(job, number, word, cut)
                else:
                    rest &= lane.free
                if now.thrifty:
                    rest &= lane.held
                while rest:
                    if now.by_km:
                        starts, share = rest, HELD_PRICE * 1e-6
                    elif rest & lane.working:
                        starts, share = rest & lane.working, HELD_PRICE
                    elif rest & lane.held:
                        starts, share = rest & lane.held, HELD_PRICE + call
                    elif rest & lane.whole:
                        starts, share = rest & lane.whole, SHARED_PRICE * fresh * tilt + call
                    elif rest & lane.kept:
                        starts, share = rest & lane.kept, now.discount * fresh + call
                    elif rest & lane.part:
                        starts, share = rest & lane.part, PART_PRICE * fresh * tilt + call
                    else:
                        starts, share = rest, fresh * tilt + call
                    rest &= ~starts
                    new = labels[count]
                    new.mask, new.km, new.node = starts, km, fibre.tail
                    new.word, new.fibre, new.onward = word, number, place
                    step = share * fibre.asked + (fibre.km if now.by_km else fibre.shun)
                    push(queue, size, key + step, count)
                    size, count = size + 1, count + 1
    for place in range(count):
        settled[labels[place].word, labels[place].node] = 0
    now.work += count
    return found
