"""First-fit channels for a finished forest, hop by hop, with continuity between converters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ..common.slot_masks import ANY_START, lowest, overlapping_starts
from ..common.spectrum_search import Hops
from .forest import LightForest


@dataclass(eq=False)
class _Signal:
    """Hops that must be on one channel, since no converter lies between them. `hops` is by fibre."""

    starts: int = ANY_START
    hops: dict[int, int] = field(default_factory=dict)
    slot: int = 0

    def extend(self, forest: LightForest, segment: Sequence[int], free: Sequence[int]) -> bool:
        """Extend over these hops, unless it would use a fibre twice or be left with no channel."""
        starts, hops = self.starts, self.hops.copy()
        for hop in segment:
            starts &= free[forest.fibres[hop]]
            if hops.setdefault(forest.fibres[hop], hop) != hop or not starts:
                return False
        self.starts, self.hops = starts, hops
        return True


def _segments(forest: LightForest, node: int) -> Iterator[list[int]]:
    """The path to a destination, divided at each converter into transparent segments."""
    graph, segment = forest.graph, []
    for hop in forest.hops_to(node):
        segment.append(hop)
        if hop == forest.drops[node] or graph.converts[graph.head[forest.fibres[hop]]]:
            yield segment
            segment = []


def assign_channels(
    forest: LightForest, free: Sequence[int], width: int, preferred: int = 0
) -> list[Hops] | None:
    """The path to each destination on the `free` starts, those in `preferred` first, or None.

    A fibre that is used twice takes two channels. Where a branch cannot stay on the channel that feeds
    its splitter, a second one is brought from the last converter or from the source.
    """
    signals: dict[tuple[_Signal | None, int], list[_Signal]] = {}  # by what feeds them, and first hop
    routes: list[list[tuple[int, _Signal]]] = []
    for node in forest.drops:
        routes.append([])
        feeder = None
        for segment in _segments(forest, node):
            siblings = signals.setdefault((feeder, segment[0]), [])
            signal = next((signal for signal in siblings if signal.extend(forest, segment, free)), None)
            if signal is None:
                start = forest.graph.tail[forest.fibres[segment[0]]]
                can_feed = not siblings or feeder is None or forest.graph.splits[start]
                siblings.append(signal := _Signal())
                if not (can_feed and signal.extend(forest, segment, free)):
                    return None
            routes[-1] += [(forest.fibres[hop], signal) for hop in segment]
            feeder = signal
    taken: dict[int, int] = {}
    all_signals = (signal for siblings in signals.values() for signal in siblings)
    for signal in sorted(all_signals, key=lambda signal: signal.starts.bit_count()):
        for fibre in signal.hops:
            signal.starts &= ~taken.get(fibre, 0)
        if not signal.starts:
            return None
        signal.slot = lowest(signal.starts & preferred or signal.starts)
        for fibre in signal.hops:
            taken[fibre] = taken.get(fibre, 0) | overlapping_starts(signal.slot, width)
    return [[(fibre, signal.slot) for fibre, signal in route] for route in routes]
