"""Switch states on a given set of channels: which input feeds which output at each node.

Channels are numbered, and sets of them are bit masks. Deciding whether a state exists is NP-hard, since
light that cannot split must visit its receivers in one trail, so the search counts its steps.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from lightgrove.model import Fibre, Hop, Kind, Modulation, Network, State

from .windows import bits

Lane = tuple[Fibre, int]  # a channel on a fibre, by its first slot
Trail = tuple[int, ...]  # channel numbers, in the order in which light passes them
SOURCE = -1


@dataclass(slots=True)
class Forest:
    """A state in the making. `open` hops may feed one more; `barred` channels are lit or overlap lit ones."""

    parent: dict[int, int]
    km: dict[int, float]
    drops: dict[str, int]
    lit: int = 0
    open: int = 0
    barred: int = 0

    def trail(self, name: str) -> Trail:
        """From the transmitter to a receiver."""
        backwards = [self.drops[name]]
        while self.parent[backwards[-1]] != SOURCE:
            backwards.append(self.parent[backwards[-1]])
        return tuple(reversed(backwards))


def dark_forest() -> Forest:
    return Forest({}, {SOURCE: 0}, {})


class Fabric:
    """The channels that one session holds, and which of them can feed which."""

    def __init__(self, network: Network, source: str, modulation: Modulation | None, width: int) -> None:
        self.network, self.source, self.width = network, source, width
        self.reach = math.inf if modulation is None else modulation.reach_km + 1e-6
        self.lanes: list[Lane] = []
        self.number: dict[Lane, int] = {}
        self.feeds: list[int] = []
        self.fed_by: list[int] = []
        self.overlaps: list[int] = []
        self.into: dict[str, int] = {}
        self.out_of: dict[str, int] = {}
        self.on_link: dict[str, int] = {}
        self.splitting = 0  # channels that end at an mc node
        self.exclusive = 0  # channels that end at a doc node
        self.steps = 0

    def add(self, lane: Lane) -> int:
        """The number of a channel, which is added if it is new."""
        if lane in self.number:
            return self.number[lane]
        (fibre, slot), new = lane, len(self.lanes)
        tail, head, bit = self.network.node(fibre.tail), self.network.node(fibre.head), 1 << new
        self.number[lane] = new
        self.lanes.append(lane)
        self.feeds.append(0)
        self.fed_by.append(0)
        self.overlaps.append(bit)
        for other in bits(self.into.get(tail.name, 0)):
            if tail.converter or self.lanes[other][1] == slot:
                self.feeds[other] |= bit
                self.fed_by[new] |= 1 << other
        for other in bits(self.out_of.get(head.name, 0)):
            if head.converter or self.lanes[other][1] == slot:
                self.feeds[new] |= 1 << other
                self.fed_by[other] |= bit
        for other in bits(self.on_link.get(fibre.link, 0)):
            if self.lanes[other][0] == fibre and abs(self.lanes[other][1] - slot) < self.width:
                self.overlaps[new] |= 1 << other
                self.overlaps[other] |= bit
        for masks, key in ((self.into, head.name), (self.out_of, tail.name), (self.on_link, fibre.link)):
            masks[key] = masks.get(key, 0) | bit
        self.splitting |= bit if head.kind is Kind.MC else 0
        self.exclusive |= bit if head.kind is Kind.DOC else 0
        return new

    def grown(self, forest: Forest, feeder: int, trail: Iterable[int], name: str) -> Forest:
        """A forest with a trail lit from `feeder`, and dropped at its end. Lit hops are passed over."""
        parent, km = forest.parent.copy(), forest.km.copy()
        lit, open_, barred = forest.lit, forest.open, forest.barred
        for channel in trail:
            if channel not in parent:
                if feeder != SOURCE and not self.splitting >> feeder & 1:
                    open_ &= ~(1 << feeder)
                parent[channel] = feeder
                km[channel] = km[feeder] + self.lanes[channel][0].km
                lit |= 1 << channel
                open_ |= 1 << channel
                barred |= self.overlaps[channel]
            feeder = channel
        open_ &= ~(self.exclusive & 1 << feeder)
        return Forest(parent, km, {**forest.drops, name: feeder}, lit, open_, barred)

    def forest(self, trails: Iterable[tuple[str, Trail]]) -> Forest:
        """The forest of (receiver, trail) that are known to fit together."""
        forest = dark_forest()
        for name, trail in trails:
            forest = self.grown(forest, SOURCE, trail, name)
        return forest

    def state(self, forest: Forest) -> State:
        place = {channel: index for index, channel in enumerate(forest.parent)}
        drops = set(forest.drops.values())
        hops = []
        for channel, parent in forest.parent.items():
            fibre, slot = self.lanes[channel]
            hops.append(Hop(fibre.link, fibre.tail, fibre.head, slot, place.get(parent), channel in drops))
        return tuple(hops)

    def complete(self, start: Forest, names: Sequence[str], usable: int, effort: int) -> Forest | None:
        """`start`, grown on `usable` channels until it serves `names`, or None.

        It serves the nearest receiver by the shortest trail, and backtracks over every other trail. So
        None proves that there is no such state, unless `steps`, which starts at `effort`, has run out.
        """
        self.steps = effort
        usable &= ~self.into.get(self.source, 0)
        failed: set[tuple[int, int, int]] = set()
        stack = [iter([start])]
        while stack and self.steps > 0:
            forest = next(stack[-1], None)
            if forest is None:
                stack.pop()
                continue
            waiting = []
            for name in names:
                if name not in forest.drops:
                    if passing := self.into.get(name, 0) & forest.lit & ~self.exclusive:
                        forest = self.grown(forest, min(bits(passing), key=forest.km.__getitem__), (), name)
                    else:
                        waiting.append(name)
            if not waiting:
                return forest
            # Without a reach, the future of a forest does not depend on how it is wired.
            key = forest.lit, forest.open, sum(1 << channel for channel in forest.drops.values())
            if self.reach < math.inf or key not in failed:
                failed.add(key)
                stack.append(self._branches(forest, waiting, usable & ~forest.barred))
        return None

    def _branches(self, forest: Forest, waiting: list[str], free: int) -> Iterator[Forest]:
        """Each way to serve the nearest receiver; none if some receiver is cut off."""
        self.steps -= 1
        feeds, roots = self.feeds, self.out_of.get(self.source, 0)
        layers: list[int] = []
        frontier, reached, fed = forest.open, 0, roots
        while True:
            while frontier:
                low = frontier & -frontier
                fed |= feeds[low.bit_length() - 1]
                frontier ^= low
            frontier = fed & free & ~reached
            if not frontier:
                break
            layers.append(frontier)
            reached |= frontier
        doors = {name: self.into.get(name, 0) & reached for name in waiting}
        if not all(doors.values()):
            return
        least = self._least_km(forest, layers) if self.reach < math.inf else {}
        if least and any(min(least[c] for c in bits(door)) > self.reach for door in doors.values()):
            return
        name = next(name for layer in layers for name in waiting if doors[name] & layer)

        # Trails are walked backwards. The stack yields those nearest to the light first.
        def behind(mask: int) -> list[int]:
            return [channel for layer in reversed(layers) if layer & mask for channel in bits(layer & mask)]

        stack: list[tuple[int, Trail, int, float]] = [(c, (), reached, 0) for c in behind(doors[name])]
        while stack and self.steps > 0:
            channel, trail, left, km = stack.pop()
            self.steps -= 1
            if least and least[channel] + km > self.reach:
                continue
            trail, km = (channel, *trail), km + self.lanes[channel][0].km
            if roots >> channel & 1:
                yield self.grown(forest, SOURCE, trail, name)
                continue
            feeders = self.fed_by[channel] & forest.open
            for feeder in sorted(bits(feeders), key=forest.km.__getitem__):
                if forest.km[feeder] + km <= self.reach:
                    yield self.grown(forest, feeder, trail, name)
            # A second way into a lit splitter gains nothing, unless it is shorter.
            if least or not feeders & self.splitting:
                left &= ~self.overlaps[channel]
                stack += [(before, trail, left, km) for before in behind(self.fed_by[channel] & left)]

    def _least_km(self, forest: Forest, layers: list[int]) -> dict[int, float]:
        """For each channel in `layers`, the shortest distance at which light could leave it."""
        queue = [channel for layer in layers for channel in bits(layer)]
        reached, roots = sum(layers), self.out_of.get(self.source, 0)
        least = dict.fromkeys(queue, math.inf)
        for channel in bits(layers[0]):
            feeders = [SOURCE] if roots >> channel & 1 else bits(self.fed_by[channel] & forest.open)
            least[channel] = min(forest.km[feeder] for feeder in feeders) + self.lanes[channel][0].km
        queue = list(bits(layers[0]))
        for channel in queue:
            for after in bits(self.feeds[channel] & reached):
                if (km := least[channel] + self.lanes[after][0].km) < least[after]:
                    least[after] = km
                    queue.append(after)
        return least
