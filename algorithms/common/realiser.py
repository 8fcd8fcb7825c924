"""The realiser: from a route, which only says what to reserve, to a plan with a switch state for every cut."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from lightgrove.model import Modulation, Plan, State
from lightgrove.model.grid import slot_mask
from lightgrove.model.plan import lightpaths

from ..method import Problem
from .extra_hops import extend
from .slot_masks import ANY_START, bits
from .spectrum_search import SOURCE
from .state_search import ChannelGraph, ChannelPath, FibreSlot, PartialState, empty_state
from .windows import free_starts

# Limits on the steps of search, of a few microseconds each.
FIND_STEPS = 20_000  # to find a state
IMPROVE_STEPS = 3_000  # to find one that moves fewer receivers
TRIM_STEPS = 300  # to do without one extra hop

Paths = dict[str, ChannelPath]  # by receiver


class Realised(NamedTuple):
    """A plan, and the states that needed extra hops: cuts, and None for the working state."""

    plan: Plan
    extended: tuple[str | None, ...]


def realise(
    problem: Problem,
    channels: Iterable[FibreSlot],
    modulation: Modulation | None,
    width: int,
    working: State | None = None,
    route_cost: float | None = None,
    extra_starts: int = ANY_START,
    fallbacks: Mapping[str, State] = {},
) -> Realised | None:
    """A plan on these channels, or None if some state cannot be found.

    `working` is kept if it is within reach and free; it must obey the node rules. Each protection state
    moves as few unaffected receivers as a bounded search can find, and `fallbacks` has states to try for
    a cut that moves some. Where the channels hold no state, a greedy search adds the cheapest hops on
    `extra_starts` (0 forbids it). `route_cost` defaults to the cost of the channels.
    """
    realiser = Realiser(problem, channels, modulation, width)
    if route_cost is None:
        route_cost = realiser.cost(realiser.reserved)
    extended: list[str | None] = []

    def any_state(cut: str | None, given: State | None, unaffected: Paths) -> PartialState | None:
        state = realiser.adopt(given, cut) or realiser.find(cut)
        if state is None and extra_starts:
            extended.append(cut)
            return realiser.with_extra_hops(cut, unaffected, extra_starts)
        return state

    state = any_state(None, working, {})
    if state is None:
        return None
    graph, request = realiser.graph, problem.request
    working = graph.hops(state)
    paths = {name: state.path_to(name) for name in request.destinations}
    masks = {name: sum(1 << channel for channel in path) for name, path in paths.items()}
    cuts: dict[str, State] = {}
    for cut in request.cuts(problem.network, (hop.link for hop in working)):
        usable = realiser.usable(cut)
        unaffected = {name: path for name, path in paths.items() if not masks[name] & ~usable}
        state = realiser.find(cut, graph.from_paths(unaffected), IMPROVE_STEPS)
        if state is None:
            state = any_state(cut, fallbacks.get(cut), unaffected)
            if state is None:
                return None
            state = realiser.least_disruptive(cut, state, unaffected)
        cuts[cut] = graph.hops(state)
    name = modulation.name if modulation else None
    return Realised(Plan(request, width, name, working, cuts, route_cost), tuple(extended))


class Realiser:
    """Finds the switch states of one session. `reserved` is the mask of its channels."""

    def __init__(
        self, problem: Problem, channels: Iterable[FibreSlot], modulation: Modulation | None, width: int
    ) -> None:
        self.problem = problem
        self.graph = ChannelGraph(problem.network, problem.request.source, modulation, width)
        self.reserved = 0
        self._shared = 0  # reserved channels of which another session holds some slots
        self._reserve(sum(1 << self.graph.add(*channel) for channel in sorted(set(channels))))

    def _reserve(self, channels: int) -> None:
        problem, graph = self.problem, self.graph
        for channel in bits(channels & ~self.reserved):
            fibre = graph.fibre[channel]
            if fibre.link not in problem.avoid:
                self.reserved |= 1 << channel
                if problem.book.taken(fibre.number) & slot_mask(graph.slot[channel], graph.width):
                    self._shared |= 1 << channel

    def cost(self, channels: int) -> float:
        return sum(self.graph.fibre[channel].cost for channel in bits(channels))

    def usable(self, cut: str | None) -> int:
        """The reserved channels that the state for a cut may light."""
        problem, graph = self.problem, self.graph
        usable = self.reserved & ~self._shared
        if cut is None:
            return usable
        for channel in bits(self._shared if problem.request.shares else 0):
            taken = problem.book.taken_for_spare(graph.fibre[channel].number, cut)
            if not taken & slot_mask(graph.slot[channel], graph.width):
                usable |= 1 << channel
        for link in problem.network.cuts[cut]:
            usable &= ~graph.on_link.get(link, 0)
        return usable

    def find(
        self, cut: str | None, start: PartialState | None = None, steps: int = FIND_STEPS
    ) -> PartialState | None:
        """A state for a cut, on the reserved channels, that contains `start`."""
        names = self.problem.request.survivors(cut)
        return self.graph.complete(start or empty_state(), names, self.usable(cut), steps)

    def adopt(self, given: State | None, cut: str | None) -> PartialState | None:
        """A method's own state, unless it is out of reach or on channels that it may not use."""
        if given is None:
            return None
        graph, fibre_from = self.graph, self.problem.network.fibre_from
        paths = {
            name: tuple(graph.add(fibre_from[link, tail], slot) for link, tail, slot, _ in path)
            for name, path in lightpaths(given).items()
        }
        state = graph.from_paths(paths)
        self._reserve(state.lit)
        return None if state.lit & ~self.usable(cut) or max(state.km.values()) > graph.reach_km else state

    def least_disruptive(self, cut: str, state: PartialState, unaffected: Paths) -> PartialState:
        """The state that leaves most of the `unaffected` paths as they are, given any state for the cut.

        Branch and bound: each receiver either is fixed to its path, or may move along with the receivers
        downstream of it. Fixed paths that cannot be completed to a state end a branch.
        """

        def unmoved(state: PartialState) -> set[str]:
            return {name for name, path in unaffected.items() if state.path_to(name) == path}

        best, most, steps = state, len(unmoved(state)), IMPROVE_STEPS
        # (the fixed paths, the undecided receivers, those that a known completion leaves unmoved)
        stack = [(empty_state(), sorted(unaffected, key=lambda name: len(unaffected[name])), unmoved(state))]
        while stack and steps > 0:
            fixed, undecided, feasible = stack.pop()
            if len(fixed.drops) + len(undecided) <= most:
                continue
            name, *undecided = undecided
            path = unaffected[name]
            stack.append(
                (fixed, [other for other in undecided if path[-1] not in unaffected[other]], feasible)
            )
            fixed = self.graph.with_path(fixed, SOURCE, path, name)
            if name not in feasible:
                found = self.find(cut, fixed, steps)
                steps = self.graph.steps_left
                if found is None:
                    continue
                feasible = unmoved(found)
                if len(feasible) > most:
                    best, most = found, len(feasible)
            stack.append((fixed, undecided, feasible))
        return best

    def with_extra_hops(self, cut: str | None, unaffected: Paths, starts: int) -> PartialState | None:
        """A state that adds as little as we can find; what it adds is reserved from then on."""
        graph, names, usable = self.graph, self.problem.request.survivors(cut), self.usable(cut)
        free = [mask & starts for mask in free_starts(self.problem, graph.width, cut)]
        found: list[PartialState] = []
        for by_km in (False, True):
            for kept in [unaffected, {}] if unaffected else [unaffected]:
                if state := extend(graph, graph.from_paths(kept), names, usable, free, by_km):
                    found.append(self._trimmed(state, names, usable))
            if found or graph.reach_km == inf:
                break
        if not found:
            return None
        best = min(found, key=lambda state: self.cost(state.lit & ~usable))
        self._reserve(best.lit)
        return best

    def _trimmed(self, state: PartialState, names: Sequence[str], usable: int) -> PartialState:
        """Without the extra hops, costliest first, that other cross-connects make unnecessary."""
        for channel in sorted(bits(state.lit & ~usable), key=lambda channel: -self.cost(1 << channel)):
            if state.lit >> channel & 1:
                rest = (usable | state.lit) & ~(1 << channel)
                state = self.graph.complete(empty_state(), names, rest, TRIM_STEPS) or state
        return state
