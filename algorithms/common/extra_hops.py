"""Extra hops for a state that a session's own channels cannot give."""

from collections.abc import Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from lightgrove.model import Fibre

from .state_search import SOURCE, Fabric, Forest, Lane
from .windows import bits, lowest


class _Label(NamedTuple):
    """Light at a node on any of `starts`: from the label `before` over `fibre`, or tapped from `feeder`."""

    node: str
    starts: int
    km: float
    feeder: int
    fibre: Fibre | None = None
    before: "_Label | None" = None


def extend(
    fabric: Fabric, forest: Forest, names: Sequence[str], held: int, free: Sequence[int], by_km: bool
) -> Forest | None:
    """Serve `names`, nearest first, on any `free` starts. Channels in `held` cost nothing.

    `by_km` takes shortest paths instead of cheapest, for when reach is tight. New channels join the fabric.
    """
    own: dict[int, int] = {}
    for channel in bits(held):
        fibre, slot = fabric.lanes[channel]
        own[fibre.number] = own.get(fibre.number, 0) | 1 << slot
    while waiting := [name for name in names if name not in forest.drops]:
        passing = [(name, fabric.into.get(name, 0) & forest.lit & ~fabric.exclusive) for name in waiting]
        if found := next(((name, mask) for name, mask in passing if mask), None):
            forest = fabric.grown(forest, lowest(found[1]), (), found[0])
            continue
        label = _nearest(fabric, forest, set(waiting), own, free, by_km)
        if label is None:
            return None
        trail, barred = [fabric.add(lane) for lane in _lanes(label)], 0
        for channel in trail:
            # A trail that turns at a converter may run into itself.
            if barred >> channel & 1:
                return None
            barred |= fabric.overlaps[channel]
        forest = fabric.grown(forest, label.feeder, trail, label.node)
    return forest


def _nearest(
    fabric: Fabric, forest: Forest, goals: set[str], own: dict[int, int], free: Sequence[int], by_km: bool
) -> _Label | None:
    """Dijkstra's algorithm on all slots at once: a label counts for the starts that it brings first."""
    network, width = fabric.network, fabric.width
    free = list(free)
    for channel in forest.parent:
        fibre, slot = fabric.lanes[channel]
        free[fibre.number] &= ~((1 << slot + width) - (1 << max(0, slot - width + 1)))
    labels = [_Label(fabric.source, -1, 0, SOURCE)]
    for channel in bits(forest.open):
        fibre, slot = fabric.lanes[channel]
        labels.append(_Label(fibre.head, 1 << slot, forest.km[channel], channel))
    heap = sorted((label.km if by_km else 0, label.km, place) for place, label in enumerate(labels))
    settled: dict[str, int] = {}
    while heap:
        cost, _, place = heappop(heap)
        label = labels[place]
        if label.node in goals and label.fibre is not None:
            return label
        starts = (-1 if network.node(label.node).converter else label.starts) & ~settled.get(label.node, 0)
        if not starts:
            continue
        settled[label.node] = settled.get(label.node, 0) | starts
        for fibre in network.leaving[label.node]:
            km, usable = label.km + fibre.km, starts & free[fibre.number]
            if km <= fabric.reach:
                held = usable & own.get(fibre.number, 0)
                for mask, price in ((held, 0), (usable & ~held, fibre.cost)):
                    if mask:
                        heappush(heap, (km if by_km else cost + price, km, len(labels)))
                        labels.append(_Label(fibre.head, mask, km, label.feeder, fibre, label))
    return None


def _lanes(label: _Label) -> list[Lane]:
    """The way to a label on the lowest slots, changing them only where it must."""
    lanes: list[Lane] = []
    slot = lowest(label.starts)
    while label.fibre is not None and label.before is not None:
        if not label.starts >> slot & 1:
            slot = lowest(label.starts)
        lanes.append((label.fibre, slot))
        label = label.before
    return lanes[::-1]
