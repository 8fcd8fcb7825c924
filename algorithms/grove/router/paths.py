"""The cheapest path that adds one receiver to the tree, over all slots at once."""

import numpy as np

from ...common.compiled.compilation import inline, kernel
from ...common.compiled.records import NONE
from ...common.compiled.slot_masks import ALL, bit
from ..heap import pop, push
from ..impairments import can_feed, can_launch
from ..outage import command_at
from ..partial_tree import can_branch
from ..tables import WORKING, Receiver
from .channels import SHARED_PRICE, shareable_starts
from .lasers import source_starts
from .tables import Label, RouterTables, StartMasks

# Factors on the price of a fibre.
RESERVED_PRICE = 1e-3  # keeps paths over the session's own channels short
PART_SPARE_PRICE = 0.6  # an estimate for a channel that is partly spare already
TIE_PRICE = RESERVED_PRICE * 1e-6  # only breaks ties
PRICE_CLASSES = 6  # the most labels that one label gives on a fibre, in a word
TRANSPARENT, HELD_REGENERATOR, NEW_REGENERATOR, FEEDS = range(4)  # how a fibre is fed; each has those classes


@inline
def _branching_hop(tables: RouterTables, label: Label) -> int:
    """The hop of the tree nearest to the source that can feed a label's path within reach and in time, or NONE."""
    node, bound = tables.nodes[label.node], tables.scope.outage_bound
    found, index = NONE, NONE if label.fibre == NONE else node.last_hop
    while index != NONE:
        hop = tables.tree[index]
        continuous = node.converter or (hop.slot >> 6 == label.word and label.starts & bit(hop.slot) != 0)
        usable = continuous and can_branch(node, hop)
        usable &= tables.demand.impaired or hop.km + label.km <= tables.demand.reach
        if usable and tables.demand.impaired:
            usable = can_feed(
                hop,
                label.km,
                tables.fibres[label.fibre].split,
                label.flight,
                tables.demand,
                tables.mode.regenerating,
            )
        usable &= bound == np.inf or hop.lit_at + label.flight - label.dark_at <= bound
        if usable and (found == NONE or hop.km < tables.tree[found].km):
            found = index
        index = hop.sibling
    return found


@kernel
def _dominated(tables: RouterTables, word: int, number: int, km: float, flight: float) -> int:
    """The starts on which a cheaper label at a node is also no longer, and no later if the latency is limited."""
    starts, place = 0, tables.nodes[number].last_label
    while place != NONE:
        other = tables.labels[place]
        if other.km <= km and (other.flight <= flight or tables.demand.max_latency == np.inf):
            starts |= ALL if other.converted else other.starts * (other.word == word)
        place = other.earlier
    return starts


@inline
def _settled(tables: RouterTables, word: int, number: int, km: float, flight: float) -> int:
    """The starts on which a label at a node is of no use. Where reach is all that counts, the cheapest will do."""
    starts = tables.settled[word, number]
    return _dominated(tables, word, number, km, flight) if starts and tables.demand.impaired else starts


@kernel
def _splittable_starts(tables: RouterTables, label: Label) -> int:
    """The starts of a label at the source, without those whose transmitter cannot feed it as well."""
    starts, tree = label.starts, tables.tree[: tables.used.tree]
    for hop in tree:
        shares = hop.parent == NONE and hop.slot >> 6 == label.word and starts & bit(hop.slot) != 0
        if shares and not can_launch(
            tree,
            tables.fibres,
            hop.slot,
            label.km,
            tables.fibres[label.fibre].split,
            tables.demand,
            tables.mode.regenerating,
        ):
            starts &= ~bit(hop.slot)
    return starts


@inline
def _price_class(
    tables: RouterTables, masks: StartMasks, starts: int, word: int, cut: int
) -> tuple[int, float]:
    """Those of `starts` that are in the first class to have any, and the factor on the fibre's price."""
    prices = tables.prices
    activation, new = (0.0, 1.0) if cut == WORKING else (prices.activation, prices.new_spare)
    height = 1 + 64 * word * prices.high_slot_penalty
    if tables.mode.shortest:
        return starts, TIE_PRICE
    if starts & masks.working:
        return starts & masks.working, RESERVED_PRICE
    if starts & masks.reserved:
        return starts & masks.reserved, RESERVED_PRICE + activation
    if starts & masks.all_spare:
        return starts & masks.all_spare, SHARED_PRICE * new * height + activation
    if starts & masks.kept:
        return starts & masks.kept, prices.kept * new + activation
    if starts & masks.part_spare:
        return starts & masks.part_spare, PART_SPARE_PRICE * new * height + activation
    return starts, new * height + activation


@inline
def _extend(
    tables: RouterTables, cut: int, place: int, key: float, word: int, starts: int, queued: int, count: int
) -> int:
    """Extend the label at `place` over each fibre into its node. Returns how many labels that adds.

    So far there are `count` labels, of which the heap holds `queued`.
    """
    label, mode, demand, added = tables.labels[place], tables.mode, tables.demand, 0
    node, row, bound = tables.nodes[label.node], tables.km_row[cut], tables.scope.outage_bound
    dark_at = label.dark_at
    if bound < np.inf:  # where the path leaves the working state, its switch takes the old light away
        dark_at = min(dark_at, command_at(tables, cut, label.node) + label.flight)
    for at in range(node.first, node.end):
        number = tables.entering[at]
        fibre, masks = tables.fibres[number], tables.starts[word, number]
        km, flight = label.km + fibre.km, label.flight + fibre.flight
        site = demand.regenerates and tables.nodes[fibre.tail].regenerator and fibre.tail != demand.source
        rest = starts & ~masks.overlapping & ~_settled(tables, word, fibre.tail, 0.0 if site else km, flight)
        if not rest or fibre.failed or km + tables.min_km[row, fibre.tail] > demand.reach:
            continue
        if demand.impaired and flight + tables.min_flight[row, fibre.tail] > demand.max_latency:
            continue
        on_spare = rest & (masks.all_spare | masks.part_spare)
        rest &= masks.free | (shareable_starts(tables, number, word, cut) if on_spare else 0)
        if mode.reserved_only:
            rest &= masks.reserved
        length = fibre.km if bound == np.inf else fibre.flight
        if bound < np.inf:
            lit_at = command_at(tables, cut, fibre.tail) + tables.hardware.switching + flight
            rest &= masks.working if lit_at - dark_at > bound else ALL
        for fed in range(FEEDS - mode.reserved_only if site else 1):
            left = rest & (
                ALL
                if fed == TRANSPARENT
                else masks.regenerated
                if fed == HELD_REGENERATOR
                else ~masks.regenerated
            )
            while left:
                new = tables.labels[count + added]
                new.starts, factor = _price_class(tables, masks, left, word, cut)
                left &= ~new.starts
                new.km, new.node = km if fed == TRANSPARENT else 0.0, fibre.tail
                new.word, new.fibre, new.onward = word, number, place
                new.flight, new.dark_at = flight, label.dark_at if new.starts & masks.working else dark_at
                price = factor * fibre.noisy_price + (length if mode.shortest else fibre.surcharge)
                price += tables.prices.regenerator if fed == NEW_REGENERATOR else 0.0
                push(tables.heap, queued + added, key + price, count + added)
                added += 1
    return added


@kernel
def cheapest_path(tables: RouterTables, receiver: Receiver, cut: int) -> tuple[int, int]:
    """The first label of the cheapest path to a receiver, and the hop that feeds it. Each may be NONE.

    Dijkstra's algorithm, backwards from the receiver until it meets the source or a hop that can branch.
    A label carries a mask of starts, counts for those that it brings to a node first, and is split
    where a fibre prices them differently. So each (fibre, start) is queued once at most, unless the request is
    `impaired`: then a dearer label counts too if it is shorter.
    """
    labels, heap, settled, start = tables.labels, tables.heap, tables.settled, tables.scope.preferred_start
    first, end, allowed = 0, tables.scope.words, ALL
    if tables.mode.one_window:
        first, end, allowed = start >> 6, (start >> 6) + 1, bit(start)
    count = queued = end - first if receiver.start == NONE else 1
    for place in range(count):
        label = labels[place]
        label.starts, label.word = allowed, first + place
        if receiver.start != NONE:
            label.starts, label.word = bit(receiver.start), receiver.start >> 6
        label.km, label.flight, label.dark_at = 0.0, 0.0, receiver.cut_at
        label.node, label.fibre = receiver.node, NONE
        heap[place].key, heap[place].value = 1e-9 * place, place  # lower words win ties
    found = feeder = NONE
    room = PRICE_CLASSES * (FEEDS if tables.demand.regenerates else 1) * len(tables.fibres) * (end - first)
    while queued and count + room <= len(labels):
        queued -= 1
        key, place = pop(heap, queued)
        label = labels[place]
        # A drop is not converted.
        converter = tables.nodes[label.node].converter and (label.fibre != NONE or receiver.start == NONE)
        useless = _settled(tables, label.word, label.node, label.km, label.flight)
        if label.node == tables.demand.source:
            label.starts &= source_starts(tables, label.word)
            if tables.demand.splitting:
                label.starts = _splittable_starts(tables, label)
        elif not converter:
            label.starts &= ~useless
        if not label.starts or useless & allowed == allowed:
            continue
        feeder = NONE if label.node == tables.demand.source else _branching_hop(tables, label)
        if label.node == tables.demand.source or feeder != NONE:
            found = place
            break
        starts, node = allowed if converter else label.starts, tables.nodes[label.node]
        label.converted, label.earlier, node.last_label = converter, node.last_label, place
        for word in range(first if converter else label.word, end if converter else label.word + 1):
            settled[word, label.node] |= starts
            added = _extend(tables, cut, place, key, word, starts, queued, count)
            queued, count = queued + added, count + added
    for place in range(count):
        settled[labels[place].word, labels[place].node] = 0
        tables.nodes[labels[place].node].last_label = NONE
    tables.effort.steps += count
    return found, feeder
