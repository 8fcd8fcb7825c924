"""1+1 protection: the feeds of each receiver, all of which are lit at once."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from .elements import NODE_CUT
from .grid import slot_mask
from .network import Network
from .plan import Lightpath, Plan, State, all_lightpaths, state_from_paths
from .reach import hop_lengths, mode_named, reaches
from .request import Request

Feeds = Mapping[str, tuple[Lightpath, ...]]
"""By receiver: its working feed, and its protection feed if it has one."""


def feeds_in(*states: State) -> dict[str, tuple[Lightpath, ...]]:
    """The distinct lightpaths to each receiver, in the order of the states."""
    found: dict[str, dict[Lightpath, None]] = {}
    for state in dict.fromkeys(states):
        for name, path in all_lightpaths(state):
            found.setdefault(name, {})[path] = None
    return {name: tuple(paths) for name, paths in found.items()}


def feeds_of(plan: Plan) -> Feeds:
    return feeds_in(plan.working, *plan.cuts.values())


def every_feed(feeds: Feeds) -> list[Lightpath]:
    """The working feeds, and then the protection feeds."""
    return [path for place in (0, 1) for paths in feeds.values() for path in paths[place : place + 1]]


def only(feeds: Feeds, kept: Collection[Lightpath]) -> Feeds:
    return {name: some for name, paths in feeds.items() if (some := tuple(filter(kept.__contains__, paths)))}


def links_of(path: Lightpath) -> set[str]:
    return {link for link, *_ in path}


def state_of(network: Network, paths: Iterable[Lightpath]) -> State:
    fibre_from = network.fibre_from
    return state_from_paths([(fibre_from[hop[:2]], hop[2], hop[3]) for hop in path] for path in paths)


def standby_state(network: Network, plan: Plan) -> State:
    """The protection feeds of a 1+1 plan. No other plan has any."""
    feeds = feeds_of(plan) if plan.request.one_plus_one else {}
    return state_of(network, (path for paths in feeds.values() for path in paths[1:]))


def exposing_cuts(network: Network, request: Request, name: str, paths: Iterable[Lightpath]) -> list[str]:
    """The cuts that a receiver must survive, and that take all of these feeds."""
    first, *others = (request.cuts(network, (hop[0] for hop in path)) for path in paths)
    return [cut for cut in first if cut != NODE_CUT + name and all(cut in cuts for cuts in others)]


def exposure(network: Network, request: Request, feeds: Feeds) -> int:
    """The pairs of a cut and a receiver that it leaves dark."""
    return sum(len(exposing_cuts(network, request, name, paths)) for name, paths in feeds.items())


def plan_from_feeds(
    network: Network, request: Request, width: int, modulation: str | None, feeds: Feeds
) -> Plan:
    """The plan whose states hold the feeds that the selectors take. Its `route_cost` is its cost."""
    working = state_of(network, (paths[0] for paths in feeds.values()))
    links = {path: links_of(path) for path in every_feed(feeds)}
    states: dict[tuple[Lightpath, ...], State] = {}
    cuts, exposed = {}, {}
    for cut in request.cuts(network, (hop.link for hop in working)):
        failed, selected = network.cuts[cut], {}
        for name, paths in feeds.items():
            if surviving := [path for path in paths if links[path].isdisjoint(failed)]:
                selected[name] = surviving[0]
        if (key := tuple(selected.values())) not in states:
            states[key] = state_of(network, key)
        cuts[cut] = states[key]
        if dark := tuple(name for name in request.survivors(cut) if name not in selected):
            exposed[cut] = dark
    plan = Plan(request, width, modulation, working, cuts, 0, exposed)
    return replace(plan, route_cost=plan.cost(network))


class LitTogether:
    """Lightpaths in one format that the switches can carry at the same time.

    Each channel has one feeder, each node keeps its rules, and no split takes a feed below the mode's limit.
    """

    def __init__(
        self, network: Network, width: int, modulation: str | None, paths: Iterable[Lightpath] = ()
    ) -> None:
        self._network, self._width = network, width + network.grid.guard_slots
        self._mode = mode_named(network, modulation)
        self._channels: set[Lightpath] = set()  # each as the lightpath that ends in it
        self._outputs, self._drops = Counter[Lightpath](), set[Lightpath]()
        self._slots: dict[tuple[str, str], int] = {}
        for path in paths:
            self.add(path)

    def add(self, path: Lightpath) -> bool:
        """Add a lightpath if it fits, and say whether it did."""
        shared = next((count for count in range(len(path), 0, -1) if path[:count] in self._channels), 0)
        trunk, branch = path[:shared], path[shared:]
        if any(self._slots.get(hop[:2], 0) & slot_mask(hop[2], self._width) for hop in branch):
            return False
        if trunk:
            kind = self._network.node(self._network.fibre_from[trunk[-1][:2]].head).kind
            if not kind.allows(self._outputs[trunk] + bool(branch), trunk in self._drops or not branch):
                return False
        if self._mode is not None:
            longest = max(hop_lengths(self._network, state_of(self._network, [*self._drops, path])))
            if not reaches(self._network, self._mode, longest):
                return False
        for count, (link, tail, slot, _) in enumerate(branch, shared):
            self._outputs[path[:count]] += 1
            self._channels.add(path[: count + 1])
            self._slots[link, tail] = self._slots.get((link, tail), 0) | slot_mask(slot, self._width)
        self._drops.add(path)
        return True
