"""From a route, which only says what to reserve, to a plan with a real switch state for every cut."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from lightgrove.model import Modulation, Plan, State
from lightgrove.model.grid import slot_mask
from lightgrove.model.plan import lightpaths

from ..method import Problem
from .extra_hops import extend
from .state_search import SOURCE, Fabric, Forest, Lane, Trail, dark_forest
from .windows import bits, free_starts

# Steps of search, of a few microseconds each: to find one state, and to find a gentler one.
EFFORT = 20_000
POLISH = 3_000
ANY_SLOT = -1


class Realised(NamedTuple):
    """A plan, and the states that needed hops beyond the route: cuts, and None for the working state."""

    plan: Plan
    repaired: tuple[str | None, ...]


def realise(
    problem: Problem,
    channels: Iterable[Lane],
    modulation: Modulation | None,
    width: int,
    working: State | None = None,
    route_cost: float | None = None,
    extra: int = ANY_SLOT,
    known: Mapping[str, State] | None = None,
) -> Realised | None:
    """A plan on the (fibre, slot) `channels`, or None if some state cannot be had.

    `working` is kept if it is within reach and free; it must obey the node rules. Each cut's state moves
    as few unaffected receivers as a bounded search can find. Where the channels hold no state, the
    cheapest hops that a greedy search finds are added, on the starts in the mask `extra` (0 forbids it).
    `known` has states to fall back on. `route_cost` defaults to the cost of the channels.
    """
    realiser = Realiser(problem, channels, modulation, width)
    if route_cost is None:
        route_cost = realiser.cost(realiser.held)
    repaired: list[str | None] = []

    def some_state(cut: str | None, given: State | None, kept: Mapping[str, Trail]) -> Forest | None:
        forest = realiser.adopt(given, cut) or realiser.find(cut)
        if forest is None and extra:
            repaired.append(cut)
            return realiser.repair(cut, kept, extra)
        return forest

    first = some_state(None, working, {})
    if first is None:
        return None
    fabric, request = realiser.fabric, problem.request
    state = fabric.state(first)
    trails = {name: first.trail(name) for name in request.destinations}
    masks = {name: sum(1 << channel for channel in trail) for name, trail in trails.items()}
    cuts: dict[str, State] = {}
    for cut in request.cuts(problem.network, (hop.link for hop in state)):
        usable = realiser.usable(cut)
        kept = {name: trail for name, trail in trails.items() if not masks[name] & ~usable}
        forest = realiser.find(cut, fabric.forest(kept.items()), POLISH)
        if forest is None:
            forest = some_state(cut, (known or {}).get(cut), kept)
            if forest is None:
                return None
            forest = realiser.gentlest(cut, forest, kept)
        cuts[cut] = fabric.state(forest)
    name = modulation.name if modulation else None
    return Realised(Plan(request, width, name, state, cuts, route_cost), tuple(repaired))


class Realiser:
    """Finds the states of one session. `held` is the mask of the channels that it has reserved."""

    def __init__(
        self, problem: Problem, channels: Iterable[Lane], modulation: Modulation | None, width: int
    ) -> None:
        self.problem = problem
        self.fabric = Fabric(problem.network, problem.request.source, modulation, width)
        self.held = 0
        self._contested = 0  # held channels that are not wholly free
        self._hold(sum(1 << self.fabric.add(lane) for lane in sorted(set(channels))))

    def _hold(self, channels: int) -> None:
        problem, fabric = self.problem, self.fabric
        for channel in bits(channels & ~self.held):
            fibre, slot = fabric.lanes[channel]
            if fibre.link not in problem.avoid:
                self.held |= 1 << channel
                if problem.book.taken(fibre.number) & slot_mask(slot, fabric.width):
                    self._contested |= 1 << channel

    def cost(self, channels: int) -> float:
        return sum(self.fabric.lanes[channel][0].cost for channel in bits(channels))

    def usable(self, cut: str | None) -> int:
        """The held channels that the state for a cut may light."""
        problem, fabric = self.problem, self.fabric
        usable = self.held & ~self._contested
        if cut is None:
            return usable
        for channel in bits(self._contested if problem.request.shares else 0):
            fibre, slot = fabric.lanes[channel]
            if not problem.book.taken_for_spare(fibre.number, cut) & slot_mask(slot, fabric.width):
                usable |= 1 << channel
        for link in problem.network.cuts[cut]:
            usable &= ~fabric.on_link.get(link, 0)
        return usable

    def find(self, cut: str | None, start: Forest | None = None, effort: int = EFFORT) -> Forest | None:
        """A state for a cut on the held channels that contains `start`."""
        names = self.problem.request.survivors(cut)
        return self.fabric.complete(start or dark_forest(), names, self.usable(cut), effort)

    def adopt(self, state: State | None, cut: str | None) -> Forest | None:
        """A method's own state as a forest, unless it is out of reach or on channels that it may not use."""
        if state is None:
            return None
        fabric, fibre_from = self.fabric, self.problem.network.fibre_from
        forest = fabric.forest(
            (name, tuple(fabric.add((fibre_from[link, tail], slot)) for link, tail, slot in path))
            for name, path in lightpaths(state).items()
        )
        self._hold(forest.lit)
        return None if forest.lit & ~self.usable(cut) or max(forest.km.values()) > fabric.reach else forest

    def gentlest(self, cut: str, forest: Forest, kept: Mapping[str, Trail]) -> Forest:
        """The state that leaves most of the `kept` trails as they are, given one state.

        Branch and bound: each receiver is pinned to its trail or let go. Pins that cannot be completed
        end a branch, and who is let go takes along the receivers further down its trail.
        """
        fabric = self.fabric

        def unmoved(state: Forest) -> set[str]:
            return {name for name, trail in kept.items() if state.trail(name) == trail}

        best, most, budget = forest, len(unmoved(forest)), POLISH
        order: Sequence[str] = sorted(kept, key=lambda name: len(kept[name]))
        stack = [(dark_forest(), order, unmoved(forest))]
        while stack and budget > 0:
            pinned, rest, witness = stack.pop()
            if len(pinned.drops) + len(rest) <= most:
                continue
            name, rest = rest[0], rest[1:]
            trail = kept[name]
            stack.append((pinned, [other for other in rest if trail[-1] not in kept[other]], witness))
            pinned = fabric.grown(pinned, SOURCE, trail, name)
            if name not in witness:
                found = self.find(cut, pinned, budget)
                budget = fabric.steps
                if found is None:
                    continue
                witness = unmoved(found)
                if len(witness) > most:
                    best, most = found, len(witness)
            stack.append((pinned, rest, witness))
        return best

    def repair(self, cut: str | None, kept: Mapping[str, Trail], extra: int) -> Forest | None:
        """A state with as little added as we can find; what it adds is held from then on."""
        fabric, names, usable = self.fabric, self.problem.request.survivors(cut), self.usable(cut)
        free = [mask & extra for mask in free_starts(self.problem, fabric.width, cut)]
        found: list[Forest] = []
        for by_km in (False, True):
            for start in [kept, {}] if kept else [kept]:
                if forest := extend(fabric, fabric.forest(start.items()), names, usable, free, by_km):
                    found.append(self._trimmed(forest, names, usable))
            if found or self.problem.request.gbps is None:
                break
        if not found:
            return None
        best = min(found, key=lambda forest: self.cost(forest.lit & ~usable))
        self._hold(best.lit)
        return best

    def _trimmed(self, forest: Forest, names: Sequence[str], usable: int) -> Forest:
        """Without the new channels, dearest first, that rewiring can do without."""
        for channel in sorted(bits(forest.lit & ~usable), key=lambda channel: -self.cost(1 << channel)):
            if forest.lit >> channel & 1:
                rest = (usable | forest.lit) & ~(1 << channel)
                forest = self.fabric.complete(dark_forest(), names, rest, POLISH // 10) or forest
        return forest
