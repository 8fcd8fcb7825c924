import math
import random
import signal
import subprocess
import sys
import time
import tomllib

import highspy
import pytest
from packaging.requirements import Requirement

from lightgrove.algorithms import route
from lightgrove.algorithms.common.solver import Program, chosen, solver_name, total
from lightgrove.model import InputError, Request
from tests.support import ROOT, network_of


@pytest.fixture(params=["highs", "cbc"])
def solver(request):
    try:
        return solver_name(request.param)
    except InputError as error:
        pytest.skip(str(error))


def market_split(solver=None):
    """A program on which any solver finds a solution at once, and no proof for hours."""
    rng, program = random.Random(0), Program(solver)
    items, misses = [program.binary() for _ in range(60)], []
    for _ in range(7):
        sizes = [rng.randrange(100) for _ in items]
        misses += [program.real(), program.real()]
        load = total(size * item for size, item in zip(sizes, items, strict=True))
        program.require(load + misses[-1] - misses[-2] == sum(sizes) // 2)
    program.minimise(total(misses))
    return program


def test_solves_silently_and_takes_more_constraints(solver, capfd):
    program = Program(solver)
    x, y = program.binary(), program.integer(0, 9)
    program.require(2 * x + y >= 3)
    program.minimise(3 * x + 2 * y + 10)
    assert program.solve() == (15, 15, True) and chosen(x)
    assert program.solve(cutoff=15) == (None, 15, True)
    program.require(x <= 0)
    assert program.solve(cutoff=17) == (16, 16, True) and not chosen(x)
    program.require(y <= 2)
    assert program.solve() == (None, math.inf, True)
    assert capfd.readouterr() == ("", "")


def test_constraints_without_variables_are_evaluated(solver):
    for wrong in (total([]) == 1, total([]) >= 1, total([]) <= -1, False):
        program = Program(solver)
        program.minimise(program.binary())
        for right in (total([]) == 0, total([]) >= -1, total([]) <= 1, True):
            program.require(right)
        assert program.solve() == (0, 0, True)
        program.require(wrong)
        assert program.solve() == (None, math.inf, True)


@pytest.mark.parametrize("seconds", [1e-9, 0.3])
def test_a_time_limit_is_no_proof(solver, seconds):
    solution = market_split(solver).solve(seconds)
    assert not solution.finished
    assert solution.bound < (math.inf if solution.objective is None else solution.objective)


def test_the_users_own_solves_may_have_other_thread_counts():
    def solve_with(threads):
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", threads)
        highs.maximize(highs.addBinary())
        return highs.getModelStatus()

    network = network_of("s-a:2 s-b:2 s-m a-m b-m a-b:3")
    highspy.Highs.resetGlobalScheduler(True)
    for threads in (2, 3):
        assert solve_with(threads) == highspy.HighsModelStatus.kOptimal
        assert route(network, Request("s", ["a", "b"]), "exact").optimal


def test_no_pulp_without_add_variable_is_allowed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    [wanted] = [each for each in map(Requirement, project["dependencies"]) if each.name == "pulp"]
    assert "3.3.0" not in wanted.specifier


def test_a_solver_that_is_missing_is_named():
    with pytest.raises(InputError, match=r"'MIPCL_CMD' is not installed \(installed: .*HiGHS"):
        Program("MIPCL_CMD")


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_ends_a_solve_as_an_interrupt(name):
    script = (
        f"import signal; signal.signal(signal.{name}, signal.default_int_handler);"
        "from tests.algorithms.common.test_solver import market_split;"
        "program = market_split(); print(flush=True); program.solve()"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, text=True, **pipes) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.Signals[name])
            assert child.communicate(timeout=120)[1].splitlines()[-1] == "KeyboardInterrupt"
        finally:
            child.kill()
