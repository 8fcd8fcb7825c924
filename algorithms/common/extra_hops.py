"""Extra hops for a switch state that a session's reserved channels cannot give."""

from collections import defaultdict
from collections.abc import Sequence

from lightgrove.model.paths import digraph_of

from .slot_masks import ANY_START, bits, lowest
from .spectrum_search import SOURCE, Label, branches, overlaps_itself, without_hops
from .state_search import ChannelGraph, PartialState


def extend(
    channels: ChannelGraph,
    state: PartialState,
    names: Sequence[str],
    reserved: int,
    free: Sequence[int],
    by_km: bool,
) -> PartialState | None:
    """Serve `names`, nearest first, on any `free` starts. The `reserved` channels cost nothing.

    `by_km` takes shortest paths instead of cheapest, for when reach is tight. New channels join `channels`.
    """
    graph, own = digraph_of(channels.network), defaultdict[int, int](int)
    for channel in bits(reserved):
        own[channels.fibre[channel].number] |= 1 << channels.slot[channel]
    while unserved := {graph.node_number[name]: name for name in names if name not in state.drops}:
        if passed := next((name for name in unserved.values() if channels.passing(state, name)), None):
            state = channels.with_path(state, lowest(channels.passing(state, passed)), (), passed)
            continue
        lit = {channel: (channels.fibre[channel].number, channels.slot[channel]) for channel in state.parent}
        origins = [Label(graph.node_number[channels.source], ANY_START, 0, SOURCE)]
        for channel in bits(state.extendable):
            fibre, slot = lit[channel]
            origins.append(Label(graph.head[fibre], 1 << slot, state.km[channel], channel))
        left = without_hops(free, lit.values(), channels.width)
        found = branches(
            graph, origins, unserved, left, graph.cost, graph.km, channels.reach_km, reserved=own, by_km=by_km
        )
        if (end := next(found, None)) is None:
            return None
        path = [channels.add(graph.fibres[fibre], slot) for fibre, slot in end.hops()]
        if overlaps_itself(end.hops(), channels.width):
            return None
        state = channels.with_path(state, end.feeder, path, unserved[end.node])
    return state
