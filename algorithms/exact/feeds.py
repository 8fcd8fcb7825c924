"""The cheapest 1+1 plan on one channel."""

from contextlib import suppress
from dataclasses import replace

from lightgrove.model import Blocked, Fibre, Kind, Plan
from lightgrove.model.feeds import plan_from_feeds
from lightgrove.model.plan import Lightpath

from ..common.best_fit import WindowResult, usable_fibres
from ..common.flows import HIGHS_OPTIONS, ByFibre
from ..common.solver import Deadline, Program, Term, total
from ..common.windows import Window
from ..method import Options, Problem
from .cross_connects import CrossConnects


def solve_window(problem: Problem, window: Window, cutoff: float, deadline: Deadline) -> WindowResult:
    """One setting of the switches, along which two units of flow reach each destination.

    At first the units need only take different fibres. Where they then share a link, or one is out of reach, that
    destination gets a flow for each feed. One unit a link would be too little: behind nodes that cannot split,
    a feed may go down a link and come back on it.
    """
    feeds, bound = _Feeds(problem, window, deadline), 0.0
    while True:
        solution = feeds.program.solve(deadline.left, cutoff, HIGHS_OPTIONS)
        bound = max(bound, solution.bound)
        if solution.objective is None:
            return WindowResult(None, (), bound) if solution.finished else _heuristic(problem, cutoff, bound)
        if not feeds.separate_faulty_feeds():
            return WindowResult(feeds.plan(), set().union(*feeds.switches.paths()), bound)


def _heuristic(problem: Problem, cutoff: float, bound: float) -> WindowResult:
    """When time has run out: grove's plan, if that is on one channel."""
    from ..grove.any_protection import route

    with suppress(Blocked):
        plan = route(replace(problem, options=Options(problem.options.seed)))
        if len({slot for _, _, slot in plan.channels()}) == 1 and plan.route_cost < cutoff:
            fibres = [problem.network.fibre_from[link, tail] for link, tail, _ in plan.channels()]
            return WindowResult(plan, fibres, bound)
    return WindowResult(None, (), bound)


class _Feeds:
    def __init__(self, problem: Problem, window: Window, deadline: Deadline) -> None:
        self._network, self._request, self._window = problem.network, problem.request, window
        self.program = program = Program(problem.options.solver)
        fibres = [fibre for fibre in usable_fibres(problem, window) if fibre.head != problem.request.source]
        self._lit = {fibre: program.binary() for fibre in fibres}
        program.minimise(total(fibre.cost * variable for fibre, variable in self._lit.items()))
        self.switches = CrossConnects(program, self._network, self._request, self._lit)
        self._separated: set[str] = set()
        for name in deadline.until_passed(self._request.destinations):
            program.require(total(self.switches.drops_at(name).values()) == 2)
            self._add_two_units(name)

    def _add_two_units(self, name: str) -> None:
        """A feed that came to a splitter twice, or passed a receiver that could drop it, could be shortened."""
        program, network = self.program, self._network
        carried, turns = self.switches.add_flow(self.switches.drops_at(name))
        for fibre, amount in carried.items():
            passes = fibre.tail == name and network.node(name).kind is not Kind.DOC
            program.require(amount <= (0 if passes else self._lit[fibre]))
            back = network.fibre_from.get((fibre.link, fibre.head))
            if back is None or back not in carried or back.number < fibre.number:
                continue
            splits = {end: network.node(end).kind is Kind.MC for end in (fibre.tail, fibre.head)}
            if any(splits.values()):
                returns = [
                    turns[one, other] for one, other in ((fibre, back), (back, fibre)) if not splits[one.tail]
                ]
                program.require(amount + carried[back] <= 1 + total(returns))

    def _feeds(self) -> dict[str, list[list[Fibre]]]:
        """Those of the last solution, the shorter first."""
        found: dict[str, list[list[Fibre]]] = {name: [] for name in self._request.destinations}
        for path in sorted(self.switches.paths(), key=lambda path: sum(fibre.km for fibre in path)):
            found[path[-1].head].append(path)
        return found

    def plan(self) -> Plan:
        window = self._window

        def lightpath(path: list[Fibre]) -> Lightpath:
            return tuple((fibre.link, fibre.tail, window.slot, False) for fibre in path)

        feeds = {name: tuple(map(lightpath, paths)) for name, paths in self._feeds().items()}
        modulation = window.modulation.name if window.modulation else None
        return plan_from_feeds(self._network, self._request, window.width, modulation, feeds)

    def separate_faulty_feeds(self) -> bool:
        """Whether there were any."""
        modulation, faulty = self._window.modulation, []
        for name, (one, other) in self._feeds().items():
            too_long = modulation is not None and not modulation.reaches(sum(fibre.km for fibre in other))
            if too_long or not {fibre.link for fibre in one}.isdisjoint(fibre.link for fibre in other):
                faulty.append(name)
        assert self._separated.isdisjoint(faulty)
        for name in faulty:
            self._separate(name)
        return bool(faulty)

    def _separate(self, name: str) -> None:
        program, modulation, drops = self.program, self._window.modulation, self.switches.drops_at(name)
        self._separated.add(name)
        first = {fibre: program.binary() for fibre in drops}
        ends: tuple[ByFibre, ...] = first, {fibre: drop - first[fibre] for fibre, drop in drops.items()}
        program.require(total(first.values()) == 1)
        earlier: list[Term] = []
        for fibre, drop in drops.items():
            # The first feed is the one on the lower fibre, so that no solution comes twice.
            program.require(drop - first[fibre] <= total(earlier))
            program.require(first[fibre] <= drop)
            earlier.append(first[fibre])
        one, other = flows = [self.switches.add_flow(end).carried for end in ends]
        for flow in flows if modulation else ():
            assert modulation is not None
            program.require(total(fibre.km * amount for fibre, amount in flow.items()) <= modulation.reach_km)
        for fibre in one:
            program.require(one[fibre] + other[fibre] <= self._lit[fibre])
            if (back := self._network.fibre_from.get((fibre.link, fibre.head))) and back in other:
                program.require(one[fibre] + other[back] <= 1)
