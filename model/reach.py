"""How far light goes between a transmitter or regenerator and the next receiver or regenerator.

A lightpath's *length* is in kilometres. On a network with transceiver modes it is its noise: the logarithm of
1 + 1/SNR adds up over links and splits as kilometres do, so one search serves both.
"""

import math
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from heapq import heappop, heappush

from .grid import KM_TOLERANCE, Modulation
from .network import Network
from .paths import digraph_of, once_per_network
from .plan import State
from .signal_quality import SIGNAL_OVER_REFERENCE_BANDWIDTH, Mode

_SCALE = 50_000  # makes a link's noise about as large a number as its kilometres, so the same tolerances hold

Splits = dict[tuple[str, str, int], int]  # by (link, tail, slot): the outputs of the split that feeds it


def _linear(db: float) -> float:
    return 10 ** (-db / 10)


def _noise(inverse_gsnr: float) -> float:
    return _SCALE * math.log1p(inverse_gsnr * SIGNAL_OVER_REFERENCE_BANDWIDTH)


def _terminal_noise(network: Network, mode: Mode) -> float:
    return _linear(mode.tx_osnr_db) + _linear(network.quality.add_drop_osnr_db)


@once_per_network
def fibre_lengths(network: Network) -> Sequence[float]:
    """By fibre number; 0 where the figure is unknown."""
    if not network.modes:
        return digraph_of(network).km
    noise = {link.id: 0 if link.gsnr_db is None else _noise(_linear(link.gsnr_db)) for link in network.links}
    return [noise[fibre.link] for fibre in network.fibres]


@once_per_network
def split_lengths(network: Network) -> Sequence[float]:
    """By fibre number, what each output of the split that feeds it adds, beyond the first."""
    figures = (network.link(fibre.link).split_osnr_db for fibre in network.fibres)
    if not network.modes:
        return [0] * len(network.fibres)
    return [_noise(_linear(network.quality.split_osnr_db if db is None else db)) for db in figures]


def required_db(network: Network, mode: Mode) -> float:
    return mode.osnr_db + network.quality.margin_db


def reach(network: Network, format: Modulation | None) -> float:
    """The greatest length that a format allows, without a tolerance. A plain wavelength has no limit."""
    if not isinstance(format, Mode):
        return math.inf if format is None else format.reach_km
    allowed = _linear(required_db(network, format)) - _terminal_noise(network, format)
    return _noise(allowed) if allowed > 0 else -1


def reaches(network: Network, format: Modulation | None, length: float) -> bool:
    return length <= reach(network, format) + KM_TOLERANCE


def gsnr_db(network: Network, mode: Mode, length: float) -> float:
    """In 0.1 nm, at the end of a lightpath."""
    line = math.expm1(min(length / _SCALE, 700)) / SIGNAL_OVER_REFERENCE_BANDWIDTH
    return -10 * math.log10(line + _terminal_noise(network, mode))


def shortfall_text(network: Network, format: Modulation, length: float) -> str:
    """Why a lightpath is out of reach, to follow the name of its end."""
    if not isinstance(format, Mode):
        return f"is {length:g} km away, beyond the {format.reach_km:g} km of {format.name}"
    got, needed, margin = (
        gsnr_db(network, format, length),
        required_db(network, format),
        network.quality.margin_db,
    )
    return (
        f"has a GSNR of {got:.2f} dB, which is {max(needed - got, 0.01):.2f} dB short of the {needed:g} dB that "
        f"{format.name} needs{f' with a margin of {margin:g} dB' if margin else ''}"
    )


def splits_of(state: State) -> Splits:
    """A drop counts as an output, and so does a regenerator. One transmitter feeds all the hops on its slots."""
    feeders = [(hop.slot,) if hop.parent is None else hop.parent for hop in state]
    outputs = Counter(feeders) + Counter(index for index, hop in enumerate(state) if hop.drop)
    return {
        (hop.link, hop.tail, hop.slot): outputs[feeder] for hop, feeder in zip(state, feeders, strict=True)
    }


def hop_lengths(network: Network, state: State, splits: Splits | None = None) -> list[float]:
    """For each hop, the length at its head. `splits` stands in for the state's own, where more is lit beside it."""
    own, split, lengths = fibre_lengths(network), split_lengths(network), list[float]()
    splits = splits_of(state) if network.modes and splits is None else splits
    for hop in state:
        length = own[number := network.fibre_from[hop.link, hop.tail].number]
        if not hop.regenerated:
            length += 0 if hop.parent is None else lengths[hop.parent]
            length += split[number] * (splits[hop.link, hop.tail, hop.slot] - 1) if splits else 0
        lengths.append(length)
    return lengths


def mode_named(network: Network, name: str | None) -> Mode | None:
    return next((mode for mode in network.modes if mode.name == name), None)


def longest_format(network: Network, formats: Iterable[Modulation | None]) -> Modulation | None:
    return max(formats, key=lambda format: reach(network, format))


def least_lengths(
    network: Network, source: str, down: Container[str], most: float, sites: Container[str]
) -> list[float]:
    """By node number, the least length with which light arrives, if the `sites` regenerate what is within `most`.

    A site that does so has 0. Dijkstra's algorithm, which goes on from each such site: O(s m log n) for s sites.
    """
    graph, lengths = digraph_of(network), fibre_lengths(network)
    least, heap = [math.inf] * len(network.nodes), [(0.0, graph.node_number[source])]
    while heap:
        length, node = heappop(heap)
        if length <= most + KM_TOLERANCE and network.nodes[node].name in sites:
            length = 0
        if length < least[node]:
            least[node] = length
            for fibre, head in graph.leaving[node]:
                if length + lengths[fibre] < least[head] and graph.fibres[fibre].link not in down:
                    heappush(heap, (length + lengths[fibre], head))
    return least
