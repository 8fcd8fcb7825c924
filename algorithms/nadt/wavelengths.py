"""First-fit channels for a finished forest, hop by hop, with continuity between converters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ..common.windows import lowest
from .forest import Forest

Way = list[tuple[int, int]]  # (fibre, slot) from the transmitter to one destination


@dataclass(eq=False)
class _Signal:
    """Hops that must be on one channel, since no converter lies between them. `hops` is by fibre."""

    starts: int = -1
    hops: dict[int, int] = field(default_factory=dict)
    slot: int = 0

    def take(self, forest: Forest, stretch: Sequence[int], free: Sequence[int]) -> bool:
        """Extend over these hops, unless it would meet itself on a fibre or be left with no channel."""
        starts, hops = self.starts, self.hops.copy()
        for hop in stretch:
            starts &= free[forest.fibres[hop]]
            if hops.setdefault(forest.fibres[hop], hop) != hop or not starts:
                return False
        self.starts, self.hops = starts, hops
        return True


def overlapping(slot: int, width: int) -> int:
    """The starts of the channels that overlap the one at `slot`."""
    return (1 << slot + width) - (1 << max(0, slot - width + 1))


def _stretches(forest: Forest, node: int) -> Iterator[list[int]]:
    """The way to a destination, cut at each converter."""
    graph, stretch = forest.graph, []
    for hop in forest.hops_to(node):
        stretch.append(hop)
        if hop == forest.drops[node] or graph.converts[graph.head[forest.fibres[hop]]]:
            yield stretch
            stretch = []


def assign(forest: Forest, free: Sequence[int], width: int, liked: int = 0) -> list[Way] | None:
    """The way to each destination on the `free` starts, those in `liked` first, or None.

    A fibre that is used twice takes two channels. Where a branch cannot stay on the channel that feeds
    its splitter, a second one is brought from the last converter or from the source.
    """
    graph = forest.graph
    signals: dict[tuple[_Signal | None, int], list[_Signal]] = {}  # by what feeds them, and first hop
    routes: list[list[tuple[int, _Signal]]] = []
    for node in forest.drops:
        routes.append([])
        feeder = None
        for stretch in _stretches(forest, node):
            known = signals.setdefault((feeder, stretch[0]), [])
            signal = next((signal for signal in known if signal.take(forest, stretch, free)), None)
            if signal is None:
                can_feed = not known or feeder is None or graph.splits[graph.tail[forest.fibres[stretch[0]]]]
                known.append(signal := _Signal())
                if not (can_feed and signal.take(forest, stretch, free)):
                    return None
            routes[-1] += [(forest.fibres[hop], signal) for hop in stretch]
            feeder = signal
    taken: dict[int, int] = {}
    everyone = (signal for known in signals.values() for signal in known)
    for signal in sorted(everyone, key=lambda signal: signal.starts.bit_count()):
        for fibre in signal.hops:
            signal.starts &= ~taken.get(fibre, 0)
        if not signal.starts:
            return None
        signal.slot = lowest(signal.starts & liked or signal.starts)
        for fibre in signal.hops:
            taken[fibre] = taken.get(fibre, 0) | overlapping(signal.slot, width)
    return [[(fibre, signal.slot) for fibre, signal in route] for route in routes]
