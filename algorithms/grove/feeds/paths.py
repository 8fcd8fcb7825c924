"""One feed: the cheapest path that shares no cut with the receiver's other feed, and lighting it."""

import numpy as np

from ...common.compiled.arrays import DAC, DOC, MC
from ...common.compiled.compilation import kernel
from ...common.compiled.records import NONE
from ..heap import pop, push
from ..impairments import ALWAYS, IF_NEEDED, NEVER, REGENERATOR_PRICE, can_feed, can_launch, trace_tree
from ..rng import below, uniform
from .tables import CURRENT, EXPOSURE_PRICE, MISSING_PRICE, OFF, ON, FeedTables, Label

P_ONE_LAYER = 0.5  # that a receiver's first feed must end in a layer drawn at random


@kernel
def light(tables: FeedTables, feed: int, step: int) -> None:
    """Light a feed's path with the `step` ON, or put it out with OFF."""
    totals, feeder, length = tables.totals, NONE, tables.lengths[CURRENT, feed]
    for place in range(length):
        number = tables.paths[CURRENT, feed, place]
        channel, fibre = tables.channels[number], tables.fibres[number % len(tables.fibres)]
        channel.users += step
        channel.drops += step * (place == length - 1)
        if channel.users == (step > 0):
            totals.route += step * fibre.price
            channel.feeder, channel.km = feeder, fibre.km
            if feeder == NONE:
                layer = number // len(tables.fibres)
                tables.launched[layer] += step
                totals.lasers += step * (tables.launched[layer] == (step > 0))
            else:
                tables.channels[feeder].outputs += step
                channel.km += tables.channels[feeder].km
        feeder = number


@kernel
def trace_feeds(tables: FeedTables) -> bool:
    """Make `tree` of the lit channels, and count its regenerators. Whether every feed is within the limits."""
    totals, fibres = tables.totals, len(tables.fibres)
    if not totals.impaired:
        return True
    totals.hops = totals.regenerators = 0
    for feed in range(len(tables.feeds)):
        for place in range(tables.lengths[CURRENT, feed]):
            tables.channels[tables.paths[CURRENT, feed, place]].hop = NONE
    for feed in range(len(tables.feeds)):
        for place in range(tables.lengths[CURRENT, feed]):
            number = tables.paths[CURRENT, feed, place]
            channel, hop = tables.channels[number], tables.tree[totals.hops]
            if channel.hop == NONE:
                channel.hop, totals.hops = totals.hops, totals.hops + 1
                hop.slot, hop.fibre = divmod(number, fibres)
                hop.parent = NONE if place == 0 else tables.channels[channel.feeder].hop
                hop.outputs, hop.receiver = channel.outputs, feed if channel.drops else NONE
                site = (
                    totals.regenerates
                    and place > 0
                    and tables.nodes[tables.fibres[hop.fibre].tail].regenerator
                )
                hop.choice = IF_NEEDED if site else NEVER
                if channel.pinned:
                    hop.choice = ALWAYS if channel.regenerated else NEVER
    faults = trace_tree(tables.tree[: totals.hops], tables.fibres, totals)
    for hop in tables.tree[: totals.hops]:
        totals.regenerators += hop.regenerated
    totals.steps += totals.hops >> 1
    return faults == 0


@kernel
def _ban(tables: FeedTables, feed: int) -> None:
    """Mark the cuts that take a feed, and that its receiver can and must survive."""
    totals, node = tables.totals, tables.feeds[feed].node
    totals.stamp += 1
    for place in range(tables.lengths[CURRENT, feed]):
        link = tables.fibres[tables.paths[CURRENT, feed, place] % len(tables.fibres)].link
        for cut in tables.link_cuts[link]:
            row = NONE if cut == NONE else tables.km_row[cut]
            if row != NONE and tables.min_km[row, node] <= totals.horizon:
                tables.banned[cut] = totals.stamp


@kernel
def _shared_cuts(tables: FeedTables, channel: int, once: bool) -> int:
    """The banned cuts that take a channel. With `once`, they are no longer banned afterwards."""
    count = 0
    for cut in tables.link_cuts[tables.fibres[channel % len(tables.fibres)].link]:
        if cut != NONE and tables.banned[cut] == tables.totals.stamp:
            count += 1
            tables.banned[cut] -= once
    return count


@kernel
def _last_layer(tables: FeedTables, feed: int) -> int:
    length = tables.lengths[CURRENT, feed]
    return tables.paths[CURRENT, feed, length - 1] // len(tables.fibres) if length else NONE


@kernel
def judge(tables: FeedTables, feed: int) -> None:
    """Bring the faults of a feed's receiver up to date. One that waits for a feed has none yet."""
    first, faults = feed & ~1, 0.0
    if not (tables.feeds[first].waiting or tables.feeds[first + 1].waiting):
        one, other = _last_layer(tables, first), _last_layer(tables, first + 1)
        if one == NONE or other == NONE:
            faults = MISSING_PRICE
        else:
            _ban(tables, first)
            faults = tables.totals.retune_price * (one != other)
            for place in range(tables.lengths[CURRENT, first + 1]):
                channel = tables.paths[CURRENT, first + 1, place]
                faults += EXPOSURE_PRICE * _shared_cuts(tables, channel, True)
    tables.totals.faults += faults - tables.feeds[first].faults
    tables.feeds[first].faults = faults


@kernel
def _relax(
    tables: FeedTables, size: int, key: int, price: float, km: float, flight: float, channel: int, onward: int
) -> int:
    """`key` is that of the first class. Returns the size of the heap."""
    totals = tables.totals
    if totals.impaired:
        by_km = min(int(km / totals.reach * totals.km_classes), totals.km_classes - 1)
        by_flight = min(int(flight / totals.max_latency * totals.flight_classes), totals.flight_classes - 1)
        key += (by_km * totals.flight_classes + by_flight) * len(tables.launched) * len(tables.nodes)
    label = tables.labels[key]
    if (label.stamp == tables.totals.stamp and label.price <= price) or size + 1 >= len(tables.heap):
        return size
    label.stamp, label.price, label.km, label.flight = totals.stamp, price, km, flight
    label.channel, label.onward = channel, onward
    push(tables.heap, size, price, key)
    return size + 1


@kernel
def _price_of_joining(tables: FeedTables, number: int, drop: bool) -> float:
    """Of dropping a lit channel, or of branching off it. Infinite if its node cannot."""
    channel, kind = (
        tables.channels[number],
        tables.nodes[tables.fibres[number % len(tables.fibres)].head].kind,
    )
    idle = channel.outputs == 0
    if not ((kind != DOC or idle) if drop else (kind == MC or (kind == DAC and idle))):
        return np.inf
    price = tables.totals.noise * uniform(tables.rng) * 1e-3  # breaks ties
    while number != NONE:
        price += EXPOSURE_PRICE * _shared_cuts(tables, number, False)
        number = tables.channels[number].feeder
    return price


@kernel
def _price_of_feeding(tables: FeedTables, label: Label, layer: int, number: int) -> float:
    """Of the regenerators that a lit channel, or with NONE a transmitter, needs to feed a label's path too."""
    totals, tree = tables.totals, tables.tree[: tables.totals.hops]
    if not totals.impaired:
        return 0.0 if number == NONE or tables.channels[number].km + label.km <= totals.reach else np.inf
    if number != NONE and label.channel == NONE and tables.channels[number].drops:
        return 0.0
    split = 0.0 if label.channel == NONE else tables.fibres[label.channel % len(tables.fibres)].split
    for regenerating in range(1 + totals.regenerates):
        if number == NONE:
            fits = can_launch(tree, tables.fibres, layer, label.km, split, totals, regenerating > 0)
        else:
            fits = can_feed(
                tree[tables.channels[number].hop], label.km, split, label.flight, totals, regenerating > 0
            )
        if fits:
            return REGENERATOR_PRICE * regenerating
    return np.inf


@kernel
def _cheapest(tables: FeedTables, size: int) -> tuple[int, int]:
    """Dijkstra's algorithm, backwards. The label at which the new part begins, and the channel that feeds it."""
    totals, nodes, fibres, layers = tables.totals, len(tables.nodes), len(tables.fibres), len(tables.launched)
    least, begin, feeder = np.inf, NONE, NONE
    while size:
        size -= 1
        price, key = pop(tables.heap, size)
        label, node, own = tables.labels[key], tables.nodes[key % nodes], key // nodes % layers
        if price >= least:
            break
        if price > label.price:
            continue
        if key % nodes == totals.source:
            price += 0 if tables.launched[own] else totals.laser_price
            price += _price_of_feeding(tables, label, own, NONE)
            if price < least and (tables.launched[own] or totals.lasers < totals.transmitters):
                least, begin, feeder = price, key, NONE
            continue
        converts, detour = node.converter and label.channel != NONE, 1.0
        if tables.wanted[key % nodes] and node.kind != DOC and label.channel != NONE:
            detour = totals.detour
        for place in range(node.first, node.end):
            fibre = tables.fibres[tables.entering[place]]
            flight = label.flight + fibre.flight
            in_time = not totals.impaired or flight + tables.min_flight[0, fibre.tail] <= totals.max_latency
            site = totals.regenerates and tables.nodes[fibre.tail].regenerator and fibre.tail != totals.source
            for layer in range(0 if converts else own, layers if converts else own + 1):
                number, km = layer * fibres + tables.entering[place], label.km + fibre.km
                channel = tables.channels[number]
                totals.steps += 1
                if channel.users:
                    joined = price + _price_of_joining(tables, number, label.channel == NONE)
                    joined += _price_of_feeding(tables, label, layer, number) if joined < least else 0.0
                    if joined < least:
                        least, begin, feeder = joined, key, number
                elif channel.free and in_time and km + tables.min_km[0, fibre.tail] <= totals.reach:
                    hop = fibre.km / totals.reach if totals.by_km else fibre.price * detour
                    hop *= 1 + totals.noise * uniform(tables.rng)
                    hop += EXPOSURE_PRICE * _shared_cuts(tables, number, False)
                    at = layer * nodes + fibre.tail
                    size = _relax(tables, size, at, price + hop, km, flight, number, key)
                    if site:
                        size = _relax(
                            tables, size, at, price + hop + REGENERATOR_PRICE, 0.0, flight, number, key
                        )
    return begin, feeder


@kernel
def route_feed(tables: FeedTables, feed: int) -> None:
    """Give a feed a path, if there is any, and light it."""
    totals, layers, size = tables.totals, len(tables.launched), 0
    _ban(tables, feed ^ 1)
    tuned = only = _last_layer(tables, feed ^ 1)
    if tuned == NONE and totals.noise > 0 and uniform(tables.rng) < P_ONE_LAYER:
        only = below(tables.rng, layers)
    elif not totals.fixed:
        only = NONE
    for layer in range(layers):
        if only < 0 or only == layer:
            price = totals.retune_price * (tuned != NONE and tuned != layer)
            key = layer * len(tables.nodes) + tables.feeds[feed].node
            size = _relax(tables, size, key, price, 0.0, 0.0, NONE, NONE)
    key, number = _cheapest(tables, size)
    path, length = tables.paths[CURRENT, feed], 0
    while number != NONE:
        path[length], number, length = number, tables.channels[number].feeder, length + 1
    for place in range(length // 2):
        path[place], path[length - 1 - place] = path[length - 1 - place], path[place]
    while key != NONE and tables.labels[key].channel != NONE:
        # With several classes of labels, a path may come to a channel twice.
        for place in range(length * totals.impaired):
            if path[place] == tables.labels[key].channel:
                return
        if length == len(path):
            return
        path[length], key, length = tables.labels[key].channel, tables.labels[key].onward, length + 1
    tables.lengths[CURRENT, feed] = length
    light(tables, feed, ON)
    if not trace_feeds(tables):
        light(tables, feed, OFF)
        tables.lengths[CURRENT, feed] = 0
        trace_feeds(tables)
