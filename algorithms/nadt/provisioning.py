"""From a heuristic and a protection scheme to a plan: forests, then channels, then switch states."""

import math
import time
from collections.abc import Callable, Sequence

from lightgrove.model import Blocked, Plan, Reason
from lightgrove.model.plan import state_from_paths

from ..common.diagnosis import explain
from ..common.reachability import viable_formats
from ..common.realiser import Realised, realise
from ..common.windows import arrivals
from ..method import Problem
from .capacitated import Scarce
from .forest import Forest, Graph
from .heuristics import Heuristic, Variants, finished
from .uncapacitated import Terrain
from .wavelengths import Way, assign

Forests = Sequence[Forest]  # the primary and, if there is protection, the secondary
Scheme = Callable[[Terrain, Heuristic], Forests | int]  # or the destination at which it got stuck


def missing(terrain: Terrain, forest: Forest) -> int | None:
    """A destination that a forest lacks, if any; one that its light does not even pass."""
    lacking = [node for node in terrain.destinations if node not in forest.drops]
    return min(lacking, key=forest.passing.__contains__, default=None)


def unprotected(terrain: Terrain, heuristic: Heuristic) -> Forests | int:
    start = Forest(terrain.graph, terrain.source)
    forest = finished(heuristic(start, terrain.for_primary(), terrain.destinations))
    return [forest] if (stuck := missing(terrain, forest)) is None else stuck


def route_cost(forests: Forests) -> float:
    """The paper's cost: every fibre of each forest, as often as it is used."""
    return sum(forest.cost for forest in forests)


def cheapest(
    terrain: Terrain, variants: Variants, scheme: Scheme, deadline: float = math.inf
) -> Forests | int:
    """The scheme's best result over the variants of a heuristic. At the deadline, the best so far."""
    best: Forests | int = terrain.destinations[0]
    for heuristic in variants(terrain.destinations):
        found = scheme(terrain, heuristic)
        if isinstance(best, int) or (not isinstance(found, int) and route_cost(found) < route_cost(best)):
            best = found
        if time.monotonic() > deadline:
            break
    return best


def _ways(forest: Forest) -> list[Way]:
    return [
        [(forest.fibres[hop], forest.slots[hop]) for hop in forest.hops_to(node)] for node in forest.drops
    ]


def light(scarce: Scarce, forests: Forests) -> Realised | None:
    """Give the forests channels, unless they have them, and find a switch state for every cut."""
    fibres, lit, liked = scarce.graph.network.fibres, [], 0
    for forest in forests:
        free = scarce.free if forest is forests[0] else scarce.free_beside(forests[0])
        ways = _ways(forest) if forest.slots else assign(forest, free, scarce.width, liked)
        if ways is None or not scarce.reaches(max(forest.km())):
            return None
        lit.append([[(fibres[fibre], slot) for fibre, slot in way] for way in ways])
        # On the primary's channels, the secondary can be spliced to it without a converter.
        liked = sum({1 << slot for way in ways for _, slot in way})
    channels = {lane for paths in lit for path in paths for lane in path}
    working, secondary = state_from_paths(lit[0]), state_from_paths(lit[-1])
    spared = {hop.link for hop in working} - {hop.link for hop in secondary}
    return realise(
        scarce.problem,
        channels,
        scarce.modulation,
        scarce.width,
        working,
        route_cost(forests),
        known=dict.fromkeys(spared, secondary),
    )


def serve(problem: Problem, variants: Variants, scheme: Scheme) -> Plan:
    """In the narrowest format that works: the paper's forests if they fit, else those grown to fit."""
    graph, stuck, cramped = Graph(problem.network), None, False
    deadline = time.monotonic() + (problem.options.time_limit or math.inf)
    for modulation, width in viable_formats(problem):
        scarce = Scarce(graph, problem, modulation, width)
        for terrain in (scarce.unlimited(), scarce):
            if terrain is scarce:
                reached = arrivals(problem, scarce.free, convert=True)
                if not all(reached[name] for name in problem.request.destinations):
                    break
            found = cheapest(terrain, variants, scheme, deadline)
            if not isinstance(found, int) and (realised := light(scarce, found)):
                return realised.plan
            if time.monotonic() > deadline:
                raise Blocked(Reason.TIME_LIMIT, f"no trees were found in {problem.options.time_limit:g} s")
            if not isinstance(found, int):
                cramped |= all(scarce.reaches(max(forest.km())) for forest in found)
                stuck = None
            elif terrain is not scarce:
                stuck = problem.network.nodes[found].name
                if modulation is None:
                    break  # trapped by its own routes, which counting channels would not change
    blocked = explain(problem, stuck)
    if cramped and blocked.reason is not Reason.NO_SPECTRUM:
        raise Blocked(
            Reason.NO_SPECTRUM,
            f"there are routes from {problem.request.source} to every destination, but too few free channels "
            "to light them: a node that cannot split needs one for each branch; another algorithm may succeed",
        )
    raise blocked
