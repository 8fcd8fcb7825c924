"""From a heuristic and a protection scheme to a plan: forests, then channels, then switch states."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from lightgrove.model import Blocked, Plan, Reason, State
from lightgrove.model.feeds import LitTogether, every_feed, exposing_cuts, feeds_in, plan_from_feeds
from lightgrove.model.plan import state_from_paths

from ..common.diagnosis import explain
from ..common.reachability import viable_formats
from ..common.realiser import Realised, realise
from ..common.spectrum_search import Hops
from ..common.windows import reachable_starts
from ..method import Problem
from .capacitated import CapacitatedGraph
from .forest import LightForest
from .heuristics import Heuristic, Variants, last_step
from .uncapacitated import UncapacitatedGraph
from .wavelengths import assign_channels

Forests = Sequence[LightForest]  # the primary and, if there is protection, the secondary
Scheme = Callable[[UncapacitatedGraph, Heuristic], Forests | int]  # or a destination that it failed to serve

OPTIONS = frozenset({"time_limit"})  # those that `provision` reads


def if_complete(view: UncapacitatedGraph, *forests: LightForest) -> Forests | int:
    """The forests, or a destination that the last one lacks: if possible, one that its light does not pass."""
    last = forests[-1]
    unserved = [node for node in view.destinations if node not in last.drops]
    return min(unserved, key=last.passing.__contains__, default=forests)


def unprotected(view: UncapacitatedGraph, heuristic: Heuristic) -> Forests | int:
    start = LightForest(view.graph, view.source)
    return if_complete(view, last_step(heuristic(start, view.for_primary(), view.destinations)))


def route_cost(forests: Forests) -> float:
    """The paper's cost: every fibre of each forest, as often as it is used."""
    return sum(forest.cost for forest in forests)


def cheapest(
    view: UncapacitatedGraph, variants: Variants, scheme: Scheme, deadline: float = math.inf
) -> Forests | int:
    """The scheme's best result over the variants of a heuristic. At the deadline, the best so far."""
    best: Forests | int = view.destinations[0]
    for heuristic in variants(view.destinations):
        found = scheme(view, heuristic)
        if isinstance(best, int) or (not isinstance(found, int) and route_cost(found) < route_cost(best)):
            best = found
        if time.monotonic() > deadline:
            break
    return best


def _paths(forest: LightForest) -> list[Hops]:
    return [
        [(forest.fibres[hop], forest.slots[hop]) for hop in forest.hops_to(node)] for node in forest.drops
    ]


def realise_forests(view: CapacitatedGraph, forests: Forests) -> Realised | None:
    """Give the forests channels, unless they have them, and find a switch state for every cut."""
    fibres, assigned, preferred = view.graph.fibres, [], 0
    for forest in forests:
        free = view.free if forest is forests[0] else view.secondary_starts(forests[0])
        paths = _paths(forest) if forest.slots else assign_channels(forest, free, view.width, preferred)
        if paths is None or not view.within_reach(forest):
            return None
        assigned.append([[(fibres[fibre], slot) for fibre, slot in path] for path in paths])
        # On the primary's channels, the secondary can be cross-connected to it without a converter.
        preferred = sum({1 << slot for path in paths for _, slot in path})
    if view.problem.request.one_plus_one:
        return _as_feeds(view, [state_from_paths(paths) for paths in assigned], route_cost(forests))
    channels = {channel for paths in assigned for path in paths for channel in path}
    working, secondary = state_from_paths(assigned[0]), state_from_paths(assigned[-1])
    fallbacks = dict.fromkeys({hop.link for hop in working} - {hop.link for hop in secondary}, secondary)
    cost = route_cost(forests)
    return realise(view.problem, channels, view.modulation, view.width, working, cost, fallbacks=fallbacks)


def _as_feeds(view: CapacitatedGraph, trees: Sequence[State], cost: float) -> Realised | None:
    """Both trees lit at once. Arc-disjoint trees may still reach a destination over the two fibres of one link."""
    network, request, feeds = view.problem.network, view.problem.request, feeds_in(*trees)
    for name, paths in feeds.items():
        if links := exposing_cuts(network, request, name, paths):
            raise Blocked(
                Reason.NO_DISJOINT_PATH,
                f"both trees reach destination {name} over link {links[0]}, so they are not the two disjoint "
                "feeds that 1+1 needs; the ldt and nldt schemes and grove avoid that",
            )
    modulation = view.modulation.name if view.modulation else None
    if not all(map(LitTogether(network, view.width, modulation).add, every_feed(feeds))):
        return None
    plan = plan_from_feeds(network, request, view.width, modulation, feeds)
    return Realised(replace(plan, route_cost=cost), ())


def provision(problem: Problem, variants: Variants, scheme: Scheme) -> Plan:
    """In the narrowest format that works: the paper's forests if they fit, else those grown to fit."""
    unserved, lacked_channels = None, False
    deadline = time.monotonic() + (problem.options.time_limit or math.inf)
    for modulation, width in viable_formats(problem):
        capacitated = CapacitatedGraph(problem, modulation, width)
        for view in (capacitated.uncapacitated(), capacitated):
            if view is capacitated:
                reached = reachable_starts(problem, capacitated.free, convert=True)
                if not all(reached[name] for name in problem.request.destinations):
                    break
            found = cheapest(view, variants, scheme, deadline)
            if not isinstance(found, int) and (realised := realise_forests(capacitated, found)):
                return realised.plan
            if time.monotonic() > deadline:
                raise Blocked(Reason.TIME_LIMIT, f"no trees were found in {problem.options.time_limit:g} s")
            if not isinstance(found, int):
                lacked_channels |= all(map(capacitated.within_reach, found))
                unserved = None
            elif view is not capacitated:
                unserved = problem.network.nodes[found].name
                if modulation is None:
                    break  # its own routes block it, which counting channels would not change
    blocked = explain(problem, unserved)
    if lacked_channels and blocked.reason is not Reason.NO_SPECTRUM:
        raise Blocked(
            Reason.NO_SPECTRUM,
            f"there are routes from {problem.request.source} to every destination, but too few free channels "
            "to light them: a node that cannot split needs one for each branch; another algorithm may succeed",
        )
    raise blocked
