"""The program for a set of demands on an empty network. Numbers in brackets are the paper's."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, islice

import networkx as nx

from lightgrove.model import Book, Network, Plan, Protection, Request, verify
from lightgrove.model.grid import slots_of

from ... import appf
from ...common.reachability import viable_formats
from ...common.solver import BOUND_TOLERANCE, Deadline, Program, Term, total, value
from ...method import Options, Problem
from .demand import DemandVariables

# Safe sharing takes links x fibres rows a pair. Above so many in all, only pairs that collide get them.
_EAGER_ROWS = 50_000


class _JointProgram:
    """The whole program, for plans that need at most `limit` slots, which is also its big M."""

    def __init__(self, book: Book, requests: Sequence[Request], limit: int, solver: str | None) -> None:
        self.program = program = Program(solver)
        self.network, self.limit = book.network, limit
        self.demands = [DemandVariables(program, Problem(request, book)) for request in requests]
        self.starts = [program.integer(0, limit) for _ in requests]
        self.disjoint: dict[tuple[int, int], Term] = {}
        self.slots = slots = program.integer(0, limit)
        self.book, self.solver = book, solver
        program.minimise(slots)  # (1)
        for demand, start in zip(self.demands, self.starts, strict=True):
            program.require(slots >= start + demand.width)  # (12), (17)
            self._keep_off_unavailable(demand, start)
        for fibre in self.network.fibres:
            on_fibre = [each for each in self.demands if fibre in each.used]
            own = [self._slots_if(each, each.exclusive[fibre]) for each in on_fibre]
            program.require(slots >= total(own))  # (19)
            # Not in the paper, and as redundant as (19): any one session's spare comes on top.
            for index, each in enumerate(on_fibre):
                if each.request.shares:
                    others = total(own[:index] + own[index + 1 :])
                    program.require(slots >= others + self._slots_if(each, each.used[fibre]))

    def _keep_off_unavailable(self, demand: DemandVariables, start: Term) -> None:
        """Not in the paper: a demand lies below or above each unavailable range of a fibre that it uses."""
        program, network, sides = self.program, self.network, dict[range, Term]()
        for fibre, used in demand.used.items():
            for band in network.link(fibre.link).unavailable:
                slots = slots_of(network.grid, band)
                if slots not in sides:
                    first, end = (min(max(edge, 0), self.limit) for edge in (slots.start, slots.stop))
                    below, above = program.binary(), program.binary()
                    program.require(start + demand.width <= first + self.limit * (1 - below))
                    program.require(start >= end * above)
                    sides[slots] = below + above
                program.require(used <= sides[slots])

    def _slots_if(self, demand: DemandVariables, used: Term) -> Term:
        """T of (18)."""
        widths, slots = [width for _, width in demand.formats], self.program.real()
        self.program.require(slots >= demand.width - max(widths) * (1 - used))
        self.program.require(slots >= min(widths) * used)
        return slots

    def separate(self, one: int, other: int) -> None:
        """(13) to (16), with one H a pair: if either has a fibre of both to itself, their slots differ."""
        program, a, b = self.program, self.demands[one], self.demands[other]
        disjoint = self.disjoint[one, other] = program.binary()
        for fibre in a.used:
            if fibre in b.used:
                program.require(disjoint >= a.exclusive[fibre] + b.used[fibre] - 1)
                program.require(disjoint >= b.exclusive[fibre] + a.used[fibre] - 1)
        below, above = program.binary(), program.binary()
        program.require(below + above == disjoint)
        program.require(self.starts[one] + a.width <= self.starts[other] + self.limit * (1 - below))
        program.require(self.starts[other] + b.width <= self.starts[one] + self.limit * (1 - above))

    def shares_safely(self, one: int, other: int) -> bool:
        """Whether the pair shares spare under our rule and not under the paper's."""
        return all(self.demands[each].request.protection is Protection.SHARED for each in (one, other))

    def forbid_collisions(self, one: int, other: int) -> None:
        """What the paper lacks: their slots also differ if one cut switches both onto a fibre."""
        a, b = self.demands[one], self.demands[other]
        for link in self.network.links:
            for fibre in a.used:
                if fibre in b.used and fibre.link != link.id and not link.directed:
                    both = a.activates(link.id, fibre) + b.activates(link.id, fibre)
                    self.program.require(self.disjoint[one, other] >= both - 1)

    def add_clique_cuts(self, deadline: Deadline) -> int:
        """Add redundant rows, without which HiGHS seldom proves an optimum, and return their bound.

        Some pairs cannot share slots even when alone. The widths of any clique of them add up.
        """
        conflicts: nx.Graph[int] = nx.Graph()
        for pair, disjoint in self.disjoint.items():
            if self._in_conflict([self.demands[each].request for each in pair], deadline):
                conflicts.add_edge(*pair)
                self.program.require(disjoint == 1)
        bound = 0
        for clique in islice(nx.find_cliques(conflicts), len(self.disjoint)):
            members = [self.demands[each] for each in clique]
            self.program.require(self.slots >= total(each.width for each in members))
            bound = max(bound, sum(min(width for _, width in each.formats) for each in members))
        return bound

    def _in_conflict(self, pair: Sequence[Request], deadline: Deadline) -> bool:
        """Whether two demands are proven never to share a slot. The solver is asked last."""
        if any(len(sharing) > capacity for sharing, capacity in _bottlenecks(self.network, pair)):
            return True
        if deadline.passed:
            return False
        found = appf.plan(self.network, pair, Options())
        if found.slots_used < sum(each.width for each in found.plans):
            return False
        joint = _JointProgram(self.book, pair, self.limit, self.solver)
        joint.separate(0, 1)
        if joint.shares_safely(0, 1):
            joint.forbid_collisions(0, 1)
        joint.program.require(joint.disjoint[0, 1] == 0)
        joint.program.minimise(0)
        solution = joint.program.solve(deadline.left)
        return solution.finished and solution.objective is None

    def collisions(self, plans: Sequence[Plan]) -> set[tuple[int, int]]:
        index = {each.request.id: number for number, each in enumerate(plans)}
        pairs = (
            sorted(index[name] for name in each.sessions)
            for each in verify(self.network, plans, limits=False)
        )
        return {(pair[0], pair[1]) for pair in pairs if len(pair) == 2 and self.shares_safely(*pair)}


def _bottlenecks(network: Network, requests: Sequence[Request]) -> Iterator[tuple[list[Request], int]]:
    """The demands that leave a node, or that end there, and how many of them can use one slot.

    Each takes a fibre for itself, and a protected one needs a second that carries no primary.
    """
    for name in network.node_number:
        for fibres, sharing in (
            (network.leaving[name], [each for each in requests if each.source == name]),
            (network.entering[name], [each for each in requests if name in each.destinations]),
        ):
            capacity = len(fibres) - 1
            if not all(each.protected for each in sharing):
                capacity = len(fibres)
            elif not any(each.shares for each in sharing):
                capacity = len(fibres) // 2
            yield sharing, max(1, capacity)


def fewest_slots(
    network: Network, requests: Sequence[Request], limit: int, deadline: Deadline, solver: str | None = None
) -> tuple[list[Plan] | None, int]:
    """The program's best plans within `limit` slots, if it finds any, and a bound on their slots."""
    book, pairs = Book(network), list(combinations(range(len(requests)), 2))
    widths = {request: viable_formats(Problem(request, book))[0][1] for request in requests}
    at_nodes = (
        math.ceil(sum(map(widths.__getitem__, sharing)) / n) for sharing, n in _bottlenecks(network, requests)
    )
    bound = max(*widths.values(), *at_nodes)
    if bound > limit:
        return None, limit + 1
    joint = _JointProgram(book, requests, limit, solver)
    eager = len(pairs) * len(network.links) * len(network.fibres) <= _EAGER_ROWS
    for pair in pairs:
        if deadline.passed:
            return None, bound
        joint.separate(*pair)
        if eager and joint.shares_safely(*pair):
            joint.forbid_collisions(*pair)
    if eager:
        bound = max(bound, joint.add_clique_cuts(Deadline(deadline.left and deadline.left / 2)))
    if bound > limit:
        return None, limit + 1
    while True:
        solution = joint.program.solve(deadline.left)
        bound = math.ceil(max(bound, min(solution.bound, limit + 1)) - BOUND_TOLERANCE)
        if solution.objective is None:
            return None, bound
        starts = [round(value(start)) for start in joint.starts]
        plans = [each.plan(start) for each, start in zip(joint.demands, starts, strict=True)]
        if not (colliding := joint.collisions(plans)):
            return plans, bound
        for pair in sorted(colliding):
            joint.forbid_collisions(*pair)
