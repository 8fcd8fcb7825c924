"""The mixed integer program of Cai et al., section IV. Numbers in brackets are the paper's.

Each big-M sum over destinations is written as one row a destination, which has the same integer
solutions and a tighter relaxation. A set of demands gets `DEFAULT_SECONDS` unless a limit is given.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations, islice

import networkx as nx

from lightgrove.model import (
    Blocked,
    Book,
    Fibre,
    Kind,
    Network,
    Outcome,
    Plan,
    Protection,
    Reason,
    Request,
    Unsupported,
    verify,
)

from ... import appf
from ...common.diagnosis import explain
from ...common.paths import shortest_path
from ...common.reachability import viable_formats
from ...common.solver import Deadline, Program, Term, chosen, solver_name, total, value
from ...common.windows import bits, free_starts, spare_starts
from ...method import Method, Options, Problem
from ..states import plan_from_paths

DEFAULT_SECONDS = 60.0
SEED_ORDERS = 1000
MOST_ROWS = 1_000_000  # PuLP needs about a kilobyte for each
_EAGER_ROWS = 50_000

PRIMARY, BACKUP = range(2)


class _Connection:
    """One demand's variables, under (2) to (11). `primary` is Y, `used` is X and `formats` is K."""

    def __init__(self, program: Program, problem: Problem) -> None:
        self.program, self.network, self.request = program, problem.network, problem.request
        network, request = self.network, self.request
        self.fibres = [f for f in network.fibres if f.link not in problem.avoid and f.head != request.source]
        self.primary = {fibre: program.binary() for fibre in self.fibres}
        self.used = {fibre: program.binary() for fibre in self.fibres}
        self.formats = {pair: program.binary() for pair in viable_formats(problem)}
        self.width = total(width * k for (_, width), k in self.formats.items())  # (11)
        self.paths = {
            name: [self._path(name) for _ in range(2 if request.protected else 1)]
            for name in request.destinations
        }
        self.calls = cache(self._calls)
        program.require(total(self.formats.values()) == 1)  # (8)
        for name, pair in self.paths.items():
            for link in network.links:
                program.require(total(self.crosses(path, link.id) for path in pair) <= 1)  # (4)
            for fibre, taken in pair[PRIMARY].items():
                program.require(self.primary[fibre] >= taken)  # (5)
                program.require(self.used[fibre] >= total(path[fibre] for path in self.paths[name]))  # (7)
        for fibre in self.fibres:
            program.require(self.used[fibre] >= self.primary[fibre])
        for entering in network.entering.values():
            program.require(total(self.primary.get(fibre, 0) for fibre in entering) <= 1)  # (6)

    def _path(self, destination: str) -> dict[Fibre, Term]:
        program, network = self.program, self.network
        path = {fibre: program.binary() for fibre in self.fibres if fibre.tail != destination}
        for name in network.node_number:
            out = total(path.get(fibre, 0) for fibre in network.leaving[name])
            back = total(path.get(fibre, 0) for fibre in network.entering[name])
            program.require(out - back == (name == self.request.source) - (name == destination))  # (2), (3)
        if self.request.gbps is not None:
            reach = total(each.reach_km * k for (each, _), k in self.formats.items() if each)
            program.require(total(fibre.km * taken for fibre, taken in path.items()) <= reach)  # (9), (10)
        return path

    def crosses(self, path: dict[Fibre, Term], name: str) -> Term:
        """1 if the path takes a link, in either direction."""
        link, fibre_from = self.network.link(name), self.network.fibre_from
        return total(
            path.get(fibre_from[name, end], 0) for end in (link.a, link.b) if (name, end) in fibre_from
        )

    def _calls(self, link: str, fibre: Fibre) -> Term:
        """At least 1 if a cut of the link sends some destination onto the fibre."""
        called = self.program.real(0, 1)
        for primary, backup in self.paths.values():
            if fibre in backup:
                self.program.require(called >= self.crosses(primary, link) + backup[fibre] - 1)
        return called

    def plan(self, slot: int) -> Plan:
        """The solution as a plan. A flow may hold cycles, which the shortest path in it leaves out."""

        def walk(name: str, path: dict[Fibre, Term]) -> Sequence[Fibre]:
            taken = {fibre: fibre.km for fibre, variable in path.items() if chosen(variable)}
            return shortest_path(self.network, self.request.source, name, taken.get) or ()

        paths = {name: [walk(name, path) for path in pair] for name, pair in self.paths.items()}
        pair = next(pair for pair, k in self.formats.items() if chosen(k))
        choice = self.request.formats(self.network).index(pair)
        return plan_from_paths(self.network, self.request, paths, choice, slot)


class _Together:
    """The whole program, for plans that need at most `ceiling` slots, which is also its big M."""

    def __init__(self, book: Book, requests: Sequence[Request], ceiling: int, solver: str | None) -> None:
        self.program = program = Program(solver)
        self.network, self.ceiling = book.network, ceiling
        self.connections = [_Connection(program, Problem(request, book)) for request in requests]
        self.starts = [program.integer(0, ceiling) for _ in requests]
        self.apart: dict[tuple[int, int], Term] = {}
        self.slots = slots = program.integer(0, ceiling)
        self.book, self.solver = book, solver
        program.minimise(slots)  # (1)
        for connection, start in zip(self.connections, self.starts, strict=True):
            program.require(slots >= start + connection.width)  # (12), (17)
        for fibre in self.network.fibres:
            on_fibre = [each for each in self.connections if fibre in each.used]
            own = [self._slots_if(each, _exclusive(each)[fibre]) for each in on_fibre]
            program.require(slots >= total(own))  # (19)
            # Not in the paper, and as redundant as (19): any one session's spare comes on top.
            for place, each in enumerate(on_fibre):
                if each.request.shares:
                    others = total(own[:place] + own[place + 1 :])
                    program.require(slots >= others + self._slots_if(each, each.used[fibre]))

    def _slots_if(self, connection: _Connection, on: Term) -> Term:
        """T of (18)."""
        widths, slots = [width for _, width in connection.formats], self.program.real()
        self.program.require(slots >= connection.width - max(widths) * (1 - on))
        self.program.require(slots >= min(widths) * on)
        return slots

    def separate(self, one: int, other: int) -> None:
        """(13) to (16), with one H a pair: if either has a fibre of both to itself, their slots differ."""
        program, a, b = self.program, self.connections[one], self.connections[other]
        apart = self.apart[one, other] = program.binary()
        for fibre in a.used:
            if fibre in b.used:
                program.require(apart >= _exclusive(a)[fibre] + b.used[fibre] - 1)
                program.require(apart >= _exclusive(b)[fibre] + a.used[fibre] - 1)
        below, above = program.binary(), program.binary()
        program.require(below + above == apart)
        program.require(self.starts[one] + a.width <= self.starts[other] + self.ceiling * (1 - below))
        program.require(self.starts[other] + b.width <= self.starts[one] + self.ceiling * (1 - above))

    def safe(self, one: int, other: int) -> bool:
        """Whether the pair shares spare under our rule and not under the paper's."""
        return all(self.connections[each].request.protection is Protection.SHARED for each in (one, other))

    def make_safe(self, one: int, other: int) -> None:
        """What the paper lacks: their slots also differ if one cut calls both onto a fibre."""
        a, b = self.connections[one], self.connections[other]
        for link in self.network.links:
            for fibre in a.used:
                if fibre in b.used and fibre.link != link.id and not link.directed:
                    both = a.calls(link.id, fibre) + b.calls(link.id, fibre)
                    self.program.require(self.apart[one, other] >= both - 1)

    def stack_rivals(self, deadline: Deadline) -> int:
        """Rows that cut off no solution, without which HiGHS seldom proves an optimum; and their bound.

        Some pairs cannot share slots even when alone. The widths of any clique of them add up.
        """
        rivals: nx.Graph[int] = nx.Graph()
        for pair, apart in self.apart.items():
            if self._rivals([self.connections[each].request for each in pair], deadline):
                rivals.add_edge(*pair)
                self.program.require(apart == 1)
        floor = 0
        for clique in islice(nx.find_cliques(rivals), len(self.apart)):
            members = [self.connections[each] for each in clique]
            self.program.require(self.slots >= total(each.width for each in members))
            floor = max(floor, sum(min(width for _, width in each.formats) for each in members))
        return floor

    def _rivals(self, pair: Sequence[Request], deadline: Deadline) -> bool:
        """Whether two demands are proven never to share a slot. The solver is asked last."""
        if any(len(ends) > room for ends, room in _bottlenecks(self.network, pair)):
            return True
        if deadline.passed:
            return False
        found = appf.plan(self.network, pair, Options())
        if found.slots_used < sum(each.width for each in found.plans):
            return False
        alone = _Together(self.book, pair, self.ceiling, self.solver)
        alone.separate(0, 1)
        if alone.safe(0, 1):
            alone.make_safe(0, 1)
        alone.program.require(alone.apart[0, 1] == 0)
        alone.program.minimise(0)
        solution = alone.program.solve(deadline.left)
        return solution.finished and solution.objective is None

    def collisions(self, plans: Sequence[Plan]) -> set[tuple[int, int]]:
        place = {each.request.id: number for number, each in enumerate(plans)}
        pairs = (sorted(place[name] for name in wrong.sessions) for wrong in verify(self.network, plans))
        return {(pair[0], pair[1]) for pair in pairs if len(pair) == 2 and self.safe(*pair)}


def _exclusive(connection: _Connection) -> dict[Fibre, Term]:
    """The fibres on which nobody else may hold a connection's slots."""
    return connection.primary if connection.request.shares else connection.used


def _bottlenecks(network: Network, requests: Sequence[Request]) -> Iterator[tuple[list[Request], int]]:
    """The demands that leave a node, or that end there, and how many of them one slot has room for.

    Each takes a fibre for itself, and a protected one needs a second that is nobody's primary.
    """
    for name in network.node_number:
        for fibres, ends in (
            (network.leaving[name], [each for each in requests if each.source == name]),
            (network.entering[name], [each for each in requests if name in each.destinations]),
        ):
            room = len(fibres) - 1
            if not all(each.protected for each in ends):
                room = len(fibres)
            elif not any(each.shares for each in ends):
                room = len(fibres) // 2
            yield ends, max(1, room)


def fewest_slots(
    network: Network, requests: Sequence[Request], ceiling: int, deadline: Deadline, solver: str | None = None
) -> tuple[list[Plan] | None, int]:
    """The program's best plans within `ceiling` slots, if it finds any, and a bound on their slots."""
    book, pairs = Book(network), list(combinations(range(len(requests)), 2))
    widths = {request: viable_formats(Problem(request, book))[0][1] for request in requests}
    crowded = (
        math.ceil(sum(map(widths.__getitem__, ends)) / n) for ends, n in _bottlenecks(network, requests)
    )
    floor = max(*widths.values(), *crowded)
    if floor > ceiling:
        return None, ceiling + 1
    model = _Together(book, requests, ceiling, solver)
    # The safe rule takes links x fibres rows a pair. A large program gets them only for pairs that collide.
    eager = len(pairs) * len(network.links) * len(network.fibres) <= _EAGER_ROWS
    for pair in pairs:
        if deadline.passed:
            return None, floor
        model.separate(*pair)
        if eager and model.safe(*pair):
            model.make_safe(*pair)
    if eager:
        floor = max(floor, model.stack_rivals(Deadline(deadline.left and deadline.left / 2)))
    if floor > ceiling:
        return None, ceiling + 1
    while True:
        solution = model.program.solve(deadline.left)
        floor = math.ceil(max(floor, min(solution.bound, ceiling + 1)) - 1e-4)
        if solution.objective is None:
            return None, floor
        starts = [round(value(start)) for start in model.starts]
        plans = [each.plan(start) for each, start in zip(model.connections, starts, strict=True)]
        if not (colliding := model.collisions(plans)):
            return plans, floor
        for pair in sorted(colliding):
            model.make_safe(*pair)


def plan(network: Network, requests: Sequence[Request], options: Options) -> Outcome:
    """All demands in the fewest slots. The program is asked to beat APPF's plan, which stands otherwise.

    NP-hard; O(r^2 m) rows for r demands, and O(r^2 m^2) under `shared`. Ten demands on six nodes
    are already hard to prove optimal. For example:

        plan(load_network("n6s9"), requests, Options(time_limit=30)).bound
    """
    solver_name(options.solver)
    paths = sum(len(request.destinations) for request in requests)
    if (rows := (len(requests) ** 2 + 3 * paths) * len(network.fibres)) > MOST_ROWS:
        raise Unsupported(
            f"appf-milp would need about {rows:,} constraints for {len(requests)} demands, "
            f"and takes at most {MOST_ROWS:,}; appf and grove serve large cases"
        )
    seconds = options.time_limit or DEFAULT_SECONDS
    deadline = Deadline(seconds)
    seeding = replace(options, orders=options.orders or SEED_ORDERS, time_limit=seconds / 2)
    known = appf.plan(network, requests, seeding)
    blocked: dict[str, Blocked] = {}
    ceiling = known.slots_used - 1
    for request in requests:
        if request.id in known.blocked:
            try:
                alone = _route(Problem(request, Book(network), options), deadline)
                ceiling = max(ceiling, known.slots_used) + alone.width
            except Blocked as error:
                blocked[request.id] = error
    wanted = [request for request in requests if request.id not in blocked]
    if not wanted:
        return replace(known, blocked=blocked)
    plans, bound = fewest_slots(network, wanted, min(ceiling, network.grid.slots), deadline, options.solver)
    if plans is not None:
        known = Outcome("appf-milp", tuple(plans))
    elif len(known.plans) < len(wanted):
        return replace(known, plans=_costed(known.plans), optimal=False)
    used = known.slots_used
    proven = bound >= used and all(error.reason is not Reason.TIME_LIMIT for error in blocked.values())
    return Outcome("appf-milp", _costed(known.plans), blocked, optimal=proven, bound=min(bound, used))


def _costed(plans: Iterable[Plan]) -> tuple[Plan, ...]:
    """With the program's objective, in slots, as their route cost."""
    return tuple(replace(each, route_cost=each.slots_used) for each in plans)


def route(problem: Problem) -> Plan:
    """The program for one demand among those in the book: the lowest top slot, then the fewest fibres."""
    solver_name(problem.options.solver)
    return _route(problem, Deadline(problem.options.time_limit))


def _route(problem: Problem, deadline: Deadline) -> Plan:
    program = Program(problem.options.solver)
    connection = _Connection(program, problem)
    windows = [
        (slot, width, variable)
        for (_, width), k in connection.formats.items()
        for slot, variable in _windows(problem, connection, width, k).items()
    ]
    if not windows:
        raise explain(problem)
    _keep_to_free_slots(problem, connection, windows)
    scale = len(connection.fibres) + 1
    top = total((slot + width) * variable for slot, width, variable in windows)
    program.minimise(scale * top + total(connection.used.values()))
    solution = program.solve(deadline.left)
    found: list[Plan] = []
    if solution.objective is not None:
        found.append(connection.plan(next(slot for slot, _, variable in windows if chosen(variable))))
    # With no time left, or where sharing by state beats sharing by path, the heuristic may do better.
    try:
        found.append(appf.route(problem))
    except Blocked:
        if not found and not solution.finished:
            source = problem.request.source
            raise Blocked(Reason.TIME_LIMIT, f"the solver found no plan from {source} in time") from None
        if not found:
            raise
    (best,) = _costed([min(found, key=lambda each: each.slots_used)])
    floor = min(slot + width for slot, width, _ in windows)
    bound = math.floor(min(max(floor, (solution.bound + 1e-4) / scale), best.slots_used))
    return replace(best, optimal=bound == best.slots_used, bound=bound)


def _masks(problem: Problem, width: int) -> dict[str | None, list[int]]:
    """By cut, None being the working state, and then by fibre: the starts that the book leaves."""
    cuts = problem.network.link_number if problem.request.protection is Protection.SHARED else ()
    return {cut: free_starts(problem, width, cut) for cut in (None, *cuts)}


def _windows(problem: Problem, connection: _Connection, width: int, k: Term) -> dict[int, Term]:
    """A variable for each start at which something becomes free. Any other start could move down."""
    rising = 0
    for masks in (*_masks(problem, width).values(), spare_starts(problem, width)):
        for mask in masks:
            rising |= mask & ~(mask << 1)
    windows = {slot: connection.program.binary() for slot in bits(rising)}
    connection.program.require(total(windows.values()) == k)
    return windows


def _keep_to_free_slots(
    problem: Problem, connection: _Connection, windows: Sequence[tuple[int, int, Term]]
) -> None:
    program, widths = connection.program, {width for _, width, _ in windows}
    masks = {width: _masks(problem, width) for width in widths}
    free = {width: masks[width][None] for width in widths}
    spare = {width: spare_starts(problem, width) for width in widths} if problem.request.shares else free

    def open_in(starts: dict[int, list[int]], fibre: Fibre) -> Term:
        return total(variable for slot, width, variable in windows if starts[width][fibre.number] >> slot & 1)

    for fibre in connection.fibres:
        program.require(connection.primary[fibre] <= open_in(free, fibre))
        program.require(connection.used[fibre] <= open_in(spare, fibre))
        if problem.request.protection is Protection.SHARED:
            for number in problem.book.called[fibre.number]:
                cut = problem.network.links[number].id
                allowed = open_in({width: masks[width][cut] for width in widths}, fibre)
                program.require(connection.calls(cut, fibre) <= allowed)


METHODS = (
    Method(
        "appf-milp",
        "the APPF paper's integer program: fewest slots, with a bound (Cai et al.)",
        route,
        plan,
        protections=appf.PROTECTIONS,
        kinds=frozenset({Kind.MC}),
        warm=appf.METHODS[0].warm,
    ),
)
