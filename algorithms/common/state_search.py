"""Switch states on a given set of channels: which input feeds which output at each node.

Channels are numbered, and sets of them are bit masks. Deciding whether a state exists is NP-hard, since
light that cannot split must visit all its receivers on one path, so the search counts its steps.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf

from lightgrove.model import Fibre, Hop, Kind, Modulation, Network, State

from .reachability import reach_km
from .slot_masks import bits
from .spectrum_search import SOURCE

FibreSlot = tuple[Fibre, int]  # a channel on a fibre, by its first slot
ChannelPath = tuple[int, ...]  # channel numbers, in the direction of the light


@dataclass(slots=True)
class PartialState:
    """A switch state that serves the receivers in `drops` so far."""

    parent: dict[int, int]  # by lit channel: the one that feeds it
    km: dict[int, float]  # by lit channel: how far its light has travelled
    drops: dict[str, int]  # by receiver: the channel that it receives
    lit: int = 0
    extendable: int = 0  # lit channels that may feed one more
    occupied: int = 0  # channels that are lit or overlap a lit one

    def path_to(self, name: str) -> ChannelPath:
        """From the transmitter to a receiver."""
        backwards = [self.drops[name]]
        while self.parent[backwards[-1]] != SOURCE:
            backwards.append(self.parent[backwards[-1]])
        return tuple(reversed(backwards))


def empty_state() -> PartialState:
    return PartialState({}, {SOURCE: 0}, {})


class ChannelGraph:
    """The channels of one session, and the cross-connects that could join them."""

    def __init__(self, network: Network, source: str, modulation: Modulation | None, width: int) -> None:
        self.network, self.source, self.width, self.reach_km = network, source, width, reach_km(modulation)
        self.fibre: list[Fibre] = []
        self.slot: list[int] = []
        self.number: dict[FibreSlot, int] = {}
        self.feeds: list[int] = []
        self.fed_by: list[int] = []
        self.overlaps: list[int] = []
        self.into: dict[str, int] = {}
        self.out_of: dict[str, int] = {}
        self.on_link: dict[str, int] = {}
        self.into_mc = self.into_doc = 0  # the channels that end at a node of this kind
        self.steps_left = 0

    def add(self, fibre: Fibre, slot: int) -> int:
        """The number of a channel, which is added if it is new."""
        new = len(self.fibre)
        if (number := self.number.setdefault((fibre, slot), new)) != new:
            return number
        tail, head, bit = self.network.node(fibre.tail), self.network.node(fibre.head), 1 << new
        self.fibre.append(fibre)
        self.slot.append(slot)
        self.feeds.append(0)
        self.fed_by.append(0)
        self.overlaps.append(bit)
        for other in bits(self.into.get(tail.name, 0)):
            if tail.converter or self.slot[other] == slot:
                self.feeds[other] |= bit
                self.fed_by[new] |= 1 << other
        for other in bits(self.out_of.get(head.name, 0)):
            if head.converter or self.slot[other] == slot:
                self.feeds[new] |= 1 << other
                self.fed_by[other] |= bit
        for other in bits(self.on_link.get(fibre.link, 0)):
            if self.fibre[other] == fibre and abs(self.slot[other] - slot) < self.width:
                self.overlaps[new] |= 1 << other
                self.overlaps[other] |= bit
        for masks, key in ((self.into, head.name), (self.out_of, tail.name), (self.on_link, fibre.link)):
            masks[key] = masks.get(key, 0) | bit
        self.into_mc |= bit if head.kind is Kind.MC else 0
        self.into_doc |= bit if head.kind is Kind.DOC else 0
        return new

    def passing(self, state: PartialState, name: str) -> int:
        """The lit channels that a node could drop as they pass."""
        return self.into.get(name, 0) & state.lit & ~self.into_doc

    def with_path(self, state: PartialState, feeder: int, path: Iterable[int], name: str) -> PartialState:
        """A state with one more path, fed by `feeder` and dropped at `name`. Its lit channels stay as they are."""
        parent, km = state.parent.copy(), state.km.copy()
        lit, extendable, occupied = state.lit, state.extendable, state.occupied
        for channel in path:
            if channel not in parent:
                if feeder != SOURCE and not self.into_mc >> feeder & 1:
                    extendable &= ~(1 << feeder)
                parent[channel] = feeder
                km[channel] = km[feeder] + self.fibre[channel].km
                lit |= 1 << channel
                extendable |= 1 << channel
                occupied |= self.overlaps[channel]
            feeder = channel
        extendable &= ~(self.into_doc & 1 << feeder)
        return PartialState(parent, km, {**state.drops, name: feeder}, lit, extendable, occupied)

    def from_paths(self, paths: dict[str, ChannelPath]) -> PartialState:
        """The state with these paths to receivers, which must be compatible."""
        state = empty_state()
        for name, path in paths.items():
            state = self.with_path(state, SOURCE, path, name)
        return state

    def hops(self, state: PartialState) -> State:
        """A state as a plan holds it."""
        index = {channel: index for index, channel in enumerate(state.parent)}
        drops = set(state.drops.values())
        hops = []
        for channel, parent in state.parent.items():
            fibre, slot = self.fibre[channel], self.slot[channel]
            hops.append(Hop(fibre.link, fibre.tail, fibre.head, slot, index.get(parent), channel in drops))
        return tuple(hops)

    def complete(
        self, start: PartialState, names: Sequence[str], usable: int, steps: int
    ) -> PartialState | None:
        """`start`, extended on `usable` channels until it serves `names`, or None.

        It serves the nearest receiver by the shortest path, and backtracks over every other path. So
        None proves that there is no such state, unless `steps_left`, which starts at `steps`, has run out.
        """
        self.steps_left = steps
        usable &= ~self.into.get(self.source, 0)
        tried: set[tuple[int, int, int]] = set()
        stack = [iter([start])]
        while stack and self.steps_left > 0:
            state = next(stack[-1], None)
            if state is None:
                stack.pop()
                continue
            unserved = []
            for name in names:
                if name not in state.drops:
                    if passing := self.passing(state, name):
                        state = self.with_path(state, min(bits(passing), key=state.km.__getitem__), (), name)
                    else:
                        unserved.append(name)
            if not unserved:
                return state
            # With unlimited reach, whether a state can be completed does not depend on its cross-connects.
            key = state.lit, state.extendable, sum(1 << channel for channel in state.drops.values())
            if self.reach_km < inf or key not in tried:
                tried.add(key)
                stack.append(self._extensions(state, unserved, usable & ~state.occupied))
        return None

    def _layers(self, state: PartialState, free: int) -> list[int]:
        """The free channels that the state's light could get to, by the number of new hops that it takes."""
        layers: list[int] = []
        feeds, frontier, fed = self.feeds, state.extendable, self.out_of.get(self.source, 0)
        while True:
            while frontier:  # `bits`, written out, as this is the innermost loop
                low = frontier & -frontier
                fed |= feeds[low.bit_length() - 1]
                frontier ^= low
            if not (frontier := fed & free):
                return layers
            layers.append(frontier)
            free ^= frontier

    def _extensions(self, state: PartialState, unserved: list[str], free: int) -> Iterator[PartialState]:
        """Each way to serve the nearest receiver; none if some receiver is cut off."""
        self.steps_left -= 1
        layers = self._layers(state, free)
        reached, from_source = sum(layers), self.out_of.get(self.source, 0)
        inputs = {name: self.into.get(name, 0) & reached for name in unserved}
        if not all(inputs.values()):
            return
        least_km = self._least_km(state, layers) if self.reach_km < inf else {}
        if least_km and any(min(least_km[c] for c in bits(mask)) > self.reach_km for mask in inputs.values()):
            return
        name = next(name for layer in layers for name in unserved if inputs[name] & layer)

        # Paths are built backwards, and the stack pops the channels nearest to the light first.
        def furthest_first(mask: int) -> list[int]:
            return [channel for layer in reversed(layers) if layer & mask for channel in bits(layer & mask)]

        stack: list[tuple[int, ChannelPath, int, float]] = [
            (c, (), reached, 0) for c in furthest_first(inputs[name])
        ]
        while stack and self.steps_left > 0:
            channel, path, left, km = stack.pop()
            self.steps_left -= 1
            if least_km and least_km[channel] + km > self.reach_km:
                continue
            path, km = (channel, *path), km + self.fibre[channel].km
            if from_source >> channel & 1:
                yield self.with_path(state, SOURCE, path, name)
                continue
            feeders = self.fed_by[channel] & state.extendable
            for feeder in sorted(bits(feeders), key=state.km.__getitem__):
                if state.km[feeder] + km <= self.reach_km:
                    yield self.with_path(state, feeder, path, name)
            # A second path into a lit splitter gains nothing, unless it is shorter.
            if least_km or not feeders & self.into_mc:
                left &= ~self.overlaps[channel]
                stack += [(before, path, left, km) for before in furthest_first(self.fed_by[channel] & left)]

    def _least_km(self, state: PartialState, layers: list[int]) -> dict[int, float]:
        """For each channel in `layers`, the least distance that light can have travelled at its end.

        It relaxes the masks directly: listing their arcs for `dijkstra` would take as long as this does.
        """
        reached, from_source = sum(layers), self.out_of.get(self.source, 0)
        least, queue = dict.fromkeys(bits(reached), inf), list(bits(layers[0]))
        for channel in queue:
            feeders = (
                [SOURCE] if from_source >> channel & 1 else bits(self.fed_by[channel] & state.extendable)
            )
            least[channel] = min(state.km[feeder] for feeder in feeders) + self.fibre[channel].km
        for channel in queue:
            for after in bits(self.feeds[channel] & reached):
                if (km := least[channel] + self.fibre[after].km) < least[after]:
                    least[after] = km
                    queue.append(after)
        return least
