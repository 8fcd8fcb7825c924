"""A wrapper for PuLP 3.3.1 to 4: a silent solve on one thread, which reports only what the solver proved."""

import math
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

import highspy
import pulp

from lightgrove.model import InputError, Unavailable
from lightgrove.model.errors import unknown

DEFAULT_SOLVER = "HiGHS"
BOUND_TOLERANCE = 1e-4  # allowed for before a solver's bound is rounded to an integer
_TRUSTED_SHARE = 0.9  # of the time limit: another solver that ends later may have been stopped by it
Term = Any  # a PuLP variable, expression or constraint; PuLP 3 has no types for them


class Deadline:
    """The end of a time limit that starts now. None is no limit."""

    def __init__(self, seconds: float | None) -> None:
        self._end = None if seconds is None else time.monotonic() + seconds

    @property
    def left(self) -> float | None:
        return None if self._end is None else max(0.0, self._end - time.monotonic())

    @property
    def passed(self) -> bool:
        return self.left == 0

    def until_passed(self, names: Iterable[str]) -> Iterator[str]:
        """The names, until time is up. A program left half built then gets no time to be solved in."""
        return takewhile(lambda _: not self.passed, names)


class Solution(NamedTuple):
    """`objective` is None if the variables hold no solution. No solution is cheaper than `bound`.

    `finished` says that the search ran to its end: with an objective that is the optimum, and without
    one there is no solution (below the cutoff). `bound` is -inf where the solver gives none.
    """

    objective: float | None
    bound: float
    finished: bool


def total(terms: Iterable[Term]) -> Term:
    return pulp.lpSum(terms)


def chosen(variable: Term) -> bool:
    """Whether a binary variable is 1 in the last solution."""
    return bool((variable.varValue or 0) > 0.5)


def value(variable: Term) -> float:
    return float(variable.varValue or 0)


def solver_name(name: str | None) -> str:
    """PuLP's spelling of an installed solver's name. Raises InputError."""
    if name is None or name.casefold() == DEFAULT_SOLVER.casefold():
        return DEFAULT_SOLVER
    wanted, installed = known_solvers(name), _solvers(installed=True)
    for candidate in installed:
        if candidate in wanted:
            return candidate
    raise InputError(f"solver {name!r} is not installed (installed: {', '.join(installed)})")


def known_solvers(name: str) -> list[str]:
    """PuLP's solvers that a name stands for, installed or not. Raises InputError if there are none."""
    wanted = {"cbc": ("pulp_cbc_cmd", "coin_cmd")}.get(name.casefold(), (name.casefold(),))
    if found := [candidate for candidate in _solvers() if candidate.casefold() in wanted]:
        return found
    raise InputError(
        f"{unknown('solver', name, _solvers())} (installed: {', '.join(_solvers(installed=True))})"
    )


def _solvers(installed: bool = False) -> list[str]:
    with warnings.catch_warnings(action="ignore"):
        return list(pulp.listSolvers(onlyAvailable=installed))


@contextmanager
def _reraise_signals() -> Iterator[None]:
    """Raise again what a signal handler raised in a callback, which HiGHS reports as a failed solve."""
    raised: list[BaseException] = []

    def recording(handler: Callable[..., object], *arguments: object) -> None:
        try:
            handler(*arguments)
        except BaseException as error:
            raised.append(error)
            raise

    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    restore.callback(signal.signal, number, handler)
                    signal.signal(number, partial(recording, handler))
        try:
            yield
        finally:
            if raised:
                raise raised[0]


@contextmanager
def _own_scheduler() -> Iterator[None]:
    """HiGHS keeps the thread count of a thread's first solve, and refuses a later solve with another count.

    So the caller's scheduler is ended before our solve, and ours before the caller's next.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class Program:
    """A mixed integer program to minimise. Constraints may be added between solves.

    >>> program = Program()
    >>> x, y = program.binary(), program.integer(0, 9)
    >>> program.require(2 * x + y >= 3)
    >>> program.minimise(3 * x + 2 * y)
    >>> program.solve()
    Solution(objective=5.0, bound=5.0, finished=True)
    """

    def __init__(self, solver: str | None = None) -> None:
        self._solver = solver_name(solver)
        self._problem = pulp.LpProblem("lightgrove", pulp.LpMinimize)
        self._count = 0
        self._infeasible = False
        self._constant = 0.0

    def _variable(self, low: float | None, high: float | None, kind: str) -> Term:
        self._count += 1
        return self._problem.add_variable(f"x{self._count}", low, high, kind)

    def binary(self) -> Term:
        return self._variable(0, 1, pulp.LpInteger)

    def integer(self, low: float | None = 0, high: float | None = None) -> Term:
        return self._variable(low, high, pulp.LpInteger)

    def real(self, low: float | None = 0, high: float | None = None) -> Term:
        return self._variable(low, high, pulp.LpContinuous)

    def require(self, constraint: Term) -> None:
        """Add a constraint. One without variables, as an empty sum gives, is evaluated at once."""
        if isinstance(constraint, bool):
            self._infeasible |= not constraint
        elif next(iter(constraint.items()), None) is None:
            slack, sense = constraint.constant, constraint.sense
            self._infeasible |= slack != 0 if sense == pulp.LpConstraintEQ else slack * sense < 0
        else:
            self._problem += constraint

    def minimise(self, objective: Term) -> None:
        objective = total([objective])
        self._constant = objective.constant
        # The extra variable keeps the program from being empty, or a linear one with no dual bound.
        self._problem.setObjective(objective - self._constant + self.integer(0, 0))

    def solve(
        self,
        seconds: float | None = None,
        cutoff: float = math.inf,
        options: Mapping[str, object] | None = None,
    ) -> Solution:
        """Search for at most `seconds`. Solutions that are not below `cutoff` are of no interest.

        `options` are for HiGHS alone.
        """
        if self._infeasible:
            return Solution(None, math.inf, True)
        if seconds is not None and seconds <= 0:
            return Solution(None, -math.inf, False)
        try:
            with warnings.catch_warnings(action="ignore"):
                if self._solver == DEFAULT_SOLVER:
                    found, bound, finished = self._run_highs(seconds, cutoff - self._constant, options or {})
                else:
                    found, bound, finished = self._run_other(seconds)
        except pulp.PulpError as error:
            raise Unavailable(f"solver {self._solver} failed: {error}") from error
        objective = None
        if found:
            objective = self._constant + sum(
                value(x) * factor for x, factor in self._problem.objective.items()
            )
        bound = bound + self._constant if not finished else math.inf if objective is None else objective
        if objective is not None and objective >= cutoff:
            objective = None
        return Solution(objective, min(bound, cutoff), finished)

    def _run_highs(
        self, seconds: float | None, cutoff: float, options: Mapping[str, object]
    ) -> tuple[bool, float, bool]:
        # PuLP 3 calls a timed-out solve optimal, and HiGHS stops at a gap of 0.01% unless told otherwise.
        solver = pulp.HiGHS(
            msg=False,
            threads=1,
            gapRel=0,
            timeLimit=seconds,
            # Returning to Python now and then is what lets Ctrl-C through.
            callbackTuple=(lambda *_: None, None),
            callbacksToActivate=[highspy.cb.HighsCallbackType.kCallbackMipInterrupt],
            objective_bound=float(cutoff),
            **{name: setting for name, setting in options.items() if hasattr(highspy.HighsOptions, name)},
        )
        with _own_scheduler(), _reraise_signals():
            self._problem.solve(solver)
        highs, states = self._problem.solverModel, highspy.HighsModelStatus
        status, info = highs.getModelStatus(), highs.getInfo()
        if status in (states.kInfeasible, states.kUnboundedOrInfeasible, states.kObjectiveBound):
            return False, math.inf, True
        if status not in (states.kOptimal, states.kTimeLimit):
            raise Unavailable(f"solver HiGHS failed: {highs.modelStatusToString(status)}")
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        return (
            found,
            info.mip_dual_bound if info.mip_node_count > 0 or found else -math.inf,
            status == states.kOptimal,
        )

    def _run_other(self, seconds: float | None) -> tuple[bool, float, bool]:
        settings = {"msg": False, "timeLimit": seconds}
        try:
            solver = pulp.getSolver(self._solver, gapRel=0, **settings)
        except TypeError:
            solver = pulp.getSolver(self._solver, **settings)
        deadline = Deadline(seconds and _TRUSTED_SHARE * seconds)
        result = self._problem.solve(solver)
        if hasattr(result, "has_solution"):
            found = bool(result.has_solution)
            finished = result.status in (pulp.LpSolveStatus.Optimal, pulp.LpSolveStatus.Infeasible)
        else:
            status = self._problem.sol_status
            found = status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
            finished = status == pulp.LpSolutionOptimal or result == pulp.LpStatusInfeasible
        if not (found or finished) and seconds is None:
            raise Unavailable(f"solver {self._solver} stopped with neither a solution nor a proof of none")
        # Some solvers report whatever they hold at the time limit as optimal, or as infeasible.
        # Their bounds are not taken: the one that PuLP 4 reads from CBC's log can lie far above the optimum.
        return found, -math.inf, finished and not deadline.passed
