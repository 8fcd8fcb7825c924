"""Routing and spectrum assignment for one new branch: a label-setting search on all channels at once.

Unlike Dijkstra's algorithm it may visit a node many times, with other starts each time.
"""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import combinations
from math import inf
from typing import NamedTuple

from lightgrove.model.paths import START, Digraph, Weights

from .slot_masks import ANY_START, lowest, overlapping_starts

SOURCE = -1  # the feeder of a hop that starts at a transmitter

Hops = list[tuple[int, int]]  # (fibre, slot), in the direction of the light


class Label(NamedTuple):
    """Light at `node` on any of `starts`. It branched off the hop `feeder`, and came last over `fibre`."""

    node: int
    starts: int
    km: float
    feeder: int
    fibre: int = START
    previous: "Label | None" = None

    def hops(self) -> Hops:
        """The branch on its lowest slots, which change only where they must."""
        label, slot, hops = self, lowest(self.starts), []
        while label.previous:
            if not label.starts >> slot & 1:
                slot = lowest(label.starts)
            hops.append((label.fibre, slot))
            label = label.previous
        return hops[::-1]


def overlaps_itself(hops: Hops, width: int) -> bool:
    """Whether a branch that turns back at a converter needs the same slots of a fibre twice."""
    return any(a[0] == b[0] and abs(a[1] - b[1]) < width for a, b in combinations(hops, 2))


def without_hops(free: Sequence[int], hops: Iterable[tuple[int, int]], width: int) -> list[int]:
    """By fibre, the free starts that remain once these hops are lit."""
    left = list(free)
    for fibre, slot in hops:
        left[fibre] &= ~overlapping_starts(slot, width)
    return left


def branches(
    graph: Digraph,
    origins: Iterable[Label],
    goals: Container[int],
    free: Sequence[int],
    costs: Weights,
    lengths: Weights,
    reach_km: float,
    *,
    reserved: Mapping[int, int] = {},
    by_km: bool = False,
    keep_shorter: bool = False,
) -> Iterator[Label]:
    """Branches from `origins` to `goals` on `free` starts and within reach: cheapest first, or shortest.

    By fibre, `reserved` has starts that cost nothing. A label goes on only with the starts that no earlier
    one brought to its node or, under `keep_shorter`, that none brought in as few kilometres.
    """
    labels = list(origins)
    heap = sorted((label.km if by_km else 0, label.km, index) for index, label in enumerate(labels))
    settled: list[dict[float, int]] = [{} for _ in graph.leaving]  # by node, then by km: starts
    while heap:
        cost, km, index = heappop(heap)
        label = labels[index]
        if label.node in goals and label.previous:
            yield label
        starts = ANY_START if graph.converts[label.node] else label.starts
        earlier, key = settled[label.node], km if keep_shorter else 0
        for other_km, other_starts in earlier.items():
            if other_km <= key:
                starts &= ~other_starts
        if not starts:
            continue
        earlier[key] = earlier.get(key, 0) | starts
        for fibre, head in graph.leaving[label.node]:
            usable, total_km = starts & free[fibre], km + lengths[fibre]
            if usable and costs[fibre] < inf and total_km <= reach_km:
                if fibre in reserved and (own := usable & reserved[fibre]):
                    usable ^= own
                    heappush(heap, (total_km if by_km else cost, total_km, len(labels)))
                    labels.append(Label(head, own, total_km, label.feeder, fibre, label))
                if usable:
                    heappush(heap, (total_km if by_km else cost + costs[fibre], total_km, len(labels)))
                    labels.append(Label(head, usable, total_km, label.feeder, fibre, label))
