"""The cheapest reservation on one channel that has a real switch state for every cut."""

from collections.abc import Collection
from dataclasses import replace

from lightgrove.model import Fibre, Kind, Plan, State
from lightgrove.model.plan import state_from_paths

from ..common.best_fit import Attempt, best_fit, reaches, usable_fibres
from ..common.flows import TUNING, OnFibres, send, surplus
from ..common.realiser import Realiser, realise
from ..common.solver import Deadline, Program, Term, chosen, total
from ..common.windows import Window
from ..dsh.heuristic import dsh_subgraph
from ..method import Method, Problem

STATES_A_ROUND = 2


def exact(problem: Problem) -> Plan:
    """The true optimum for any mix of nodes; without protection, the cheapest light-tree.

        route(network, Request("1", ("9", "24")), "exact", Options(time_limit=10))

    The program starts with two disjoint paths a destination. While the realiser finds no state in its
    solution for some cut, that cut's state joins the program. Every round is a relaxation, so its
    bound holds. `optimal` means that no plan on one channel, in any free window and format, costs less.
    NP-hard, as it contains the Steiner problem.
    """
    return best_fit(problem, _solve)


def _solve(problem: Problem, window: Window, cutoff: float, deadline: Deadline) -> Attempt:
    best = Attempt(None, (), 0)

    def offer(fibres: Collection[Fibre], states: dict[str | None, State]) -> None:
        """Keep the plan on these fibres, mended on the same channel if need be, if it is the best yet."""
        nonlocal best, cutoff
        known = {cut: state for cut, state in states.items() if cut is not None}
        channels = [(fibre, window.slot) for fibre in fibres]
        made = realise(
            problem,
            channels,
            window.modulation,
            window.width,
            states.get(None),
            None,
            1 << window.slot,
            known,
        )
        if made and (cost := made.plan.cost(problem.network)) < cutoff:
            used = [problem.network.fibre_from[link, tail] for link, tail, _ in made.plan.channels()]
            best, cutoff = Attempt(replace(made.plan, route_cost=cost), used, 0), cost

    quick = dsh_subgraph(problem, window)
    offer(() if isinstance(quick, str) else quick.fibres, {})
    bound: float = 0
    if deadline.passed:
        return best
    model = _Model(problem, window, deadline)
    while not reaches(bound, cutoff):
        solution = model.program.solve(deadline.left, cutoff, TUNING)
        bound = max(bound, solution.bound)
        if solution.objective is None:
            break
        fibres = [fibre for fibre, variable in model.reserved.items() if chosen(variable)]
        states = model.wired_states()
        offer(fibres, states)
        if not solution.finished or reaches(bound, cutoff) or not model.refine(fibres, states):
            break
    return best._replace(bound=bound)


class _Model:
    """The program, with the states asked for so far. The cut None is the working state."""

    def __init__(self, problem: Problem, window: Window, deadline: Deadline) -> None:
        self.problem, self.window, self.deadline = problem, window, deadline
        self.network, self.request = network, request = problem.network, problem.request
        self.program = program = Program(problem.options.solver)
        fibres = [fibre for fibre in usable_fibres(problem, window) if fibre.head != request.source]
        self.reserved = {fibre: program.binary() for fibre in fibres}
        program.minimise(total(fibre.cost * variable for fibre, variable in self.reserved.items()))
        self.lit: dict[str | None, OnFibres] = {}
        self.wiring: dict[str | None, tuple[dict[tuple[Fibre, Fibre], Term], OnFibres]] = {}
        if request.protected:
            for name in self.deadline.during(request.destinations):
                send(program, network, self.reserved, request.source, name, units=2)
        else:
            self._add_state(None)

    def refine(self, fibres: list[Fibre], states: dict[str | None, State]) -> bool:
        """Ask more of the program where these fibres hold no state. False if there is nothing to ask."""
        window = self.window
        channels = [(fibre, window.slot) for fibre in fibres]
        realiser = Realiser(self.problem, channels, window.modulation, window.width)
        cuts = [*self.request.cuts(self.network, (fibre.link for fibre in fibres)), None]
        failed = [cut for cut in cuts if cut not in states and realiser.find(cut) is None]
        for cut in failed[:STATES_A_ROUND]:
            if not self.deadline.passed:
                (self._add_wiring if cut in self.lit else self._add_state)(cut)
        return bool(failed)

    def _add_state(self, cut: str | None) -> None:
        """Lit fibres that connect every destination, and balance at each node that cannot split."""
        program, network, request, window = self.program, self.network, self.request, self.window
        lit = self.reserved
        if request.protected:
            lit = {fibre: program.binary() for fibre in self.reserved if self._may_light(fibre, cut)}
            for fibre, variable in lit.items():
                program.require(variable <= self.reserved[fibre])
        self.lit[cut] = lit
        for node in network.nodes:
            if node.kind is not Kind.MC and node.name != request.source:
                spent = node.kind is Kind.DOC and node.name in request.destinations
                program.require(surplus(network, lit, node.name) >= int(spent))
        for name in self.deadline.during(request.destinations):
            flow = send(program, network, lit, request.source, name)
            if window.modulation is not None:
                km = total(fibre.km * amount for fibre, amount in flow.items())
                program.require(km <= window.modulation.reach_km)
        # A dark splitter must not pass for an input of a node that has to balance.
        splitters = [node.name for node in network.nodes if node.kind is Kind.MC]
        for name in self.deadline.during(splitters if len(splitters) < len(network.nodes) else ()):
            if name != request.source and name not in request.destinations:
                on = program.real(0, 1)
                send(program, network, lit, request.source, name, on)
                for fibre in network.leaving[name]:
                    program.require(on >= lit.get(fibre, 0))

    def _may_light(self, fibre: Fibre, cut: str | None) -> bool:
        if cut is None:
            return fibre.number in self.window.fibres
        return fibre.link != cut and (fibre.number, self.network.link_number[cut]) not in self.window.calls

    def _add_wiring(self, cut: str | None) -> None:
        """Say which input feeds which output too. Balance alone cannot tell how far the light travels."""
        program, network, request, lit = self.program, self.network, self.request, self.lit[cut]
        before = {fibre: [other for other in network.entering[fibre.tail] if other in lit] for fibre in lit}
        after = {fibre: [other for other in network.leaving[fibre.head] if other in lit] for fibre in lit}
        turns = {(fibre, other): program.binary() for fibre in lit for other in after[fibre]}
        drops = {fibre: program.binary() for fibre in lit if fibre.head in request.destinations}
        self.wiring[cut] = turns, drops
        for fibre, on in lit.items():
            if fibre.tail != request.source:
                program.require(total(turns[other, fibre] for other in before[fibre]) == on)
            outputs, drop = [turns[fibre, other] for other in after[fibre]], drops.get(fibre, 0)
            loads = {
                Kind.MC: [*outputs, drop],
                Kind.DAC: [total(outputs), drop],
                Kind.DOC: [total(outputs) + drop],
            }
            for load in loads[network.node(fibre.head).kind]:
                program.require(on >= load)
        for name in self.deadline.during(request.destinations):
            program.require(total(drop for fibre, drop in drops.items() if fibre.head == name) == 1)
            flow = {turn: program.real(0, 1) for turn in turns}
            for turn, amount in flow.items():
                program.require(amount <= turns[turn])
            km = []
            for fibre, on in lit.items():
                carried = total(flow[fibre, other] for other in after[fibre])
                if fibre.head == name:
                    carried += drops[fibre]
                if fibre.tail == request.source:
                    program.require(carried <= on)
                else:
                    program.require(carried == total(flow[other, fibre] for other in before[fibre]))
                km.append(fibre.km * carried)
            if self.window.modulation is not None:
                program.require(total(km) <= self.window.modulation.reach_km)

    def wired_states(self) -> dict[str | None, State]:
        """The states that the last solution spells out."""
        states: dict[str | None, State] = {}
        for cut, (turns, drops) in self.wiring.items():
            feeder = {fibre: other for (other, fibre), turn in turns.items() if chosen(turn)}
            paths = [[fibre] for fibre, drop in drops.items() if chosen(drop)]
            for path in paths:
                while path[-1] in feeder:
                    path.append(feeder[path[-1]])
            slot = self.window.slot
            states[cut] = state_from_paths([(fibre, slot) for fibre in reversed(path)] for path in paths)
        return states


METHODS = (Method("exact", "the cheapest plan on one channel, proved by integer programming", exact),)
