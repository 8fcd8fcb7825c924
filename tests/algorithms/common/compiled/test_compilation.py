"""Compiled code: its typed records, its slot masks, its cache, and doing without Numba's private parts."""

import io
import os
import random
import re
import shutil
import subprocess
import sys
from contextlib import redirect_stdout

import psutil
import pytest

from lightgrove.algorithms.common.compiled import numba_internals
from lightgrove.algorithms.common.compiled.compilation import waiting_for_compiler
from lightgrove.algorithms.common.compiled.records import Int32, Record, table, zeros
from lightgrove.algorithms.common.compiled.slot_masks import ALL, overlapping_starts, window_mask, words_of
from lightgrove.model.grid import slot_mask
from tests.algorithms.usnet_cases import FULL
from tests.controller.live import until
from tests.support import ROOT
from tests.test_layout import MAY_IMPORT, imports, sources

# To our modules, this looks like a Numba without `numba.core` that refuses the private options.
PUBLIC_NUMBA_ONLY = """
import builtins, sys, numba, numba.extending

def public_import(name, globals=None, *args, real=builtins.__import__, **named):
    if name.startswith("numba.core") and not globals["__name__"].startswith("numba"):
        raise ImportError(name)
    return real(name, globals, *args, **named)

def public_options(real):
    def decorator(*args, **options):
        if sys._getframe(1).f_globals["__name__"].startswith("lightgrove"):
            assert options.keys() <= {"cache", "error_model", "inline"}, options
            if real is njit and "cache" not in options and "inline" not in options:
                return lambda function: object()  # it has no `get_call_template`
        return real(*args, **options)
    return decorator

builtins.__import__, njit = public_import, numba.njit
numba.njit, numba.extending.register_jitable = map(public_options, (numba.njit, numba.extending.register_jitable))
from lightgrove.algorithms.common.compiled import numba_internals
assert not hasattr(numba_internals, "Reference")
"""
SEEDED_REQUESTS = """
from dataclasses import replace
from lightgrove.algorithms import Options, Problem, get_method, plan
from lightgrove.model import Book
from lightgrove.model.formats import load_network
from lightgrove.model.generators import random_demands

network = load_network("cost239")
requests = [replace(each, protection="shared") for each in random_demands(network, 6, 3, (100, 200), seed=1)]
options = Options(seed=1, iterations=60, orders=1)

def route_all(method, requests):
    book = Book(network)
    for request in requests:
        book.add(found := get_method(method).route(Problem(request, book, options)))
        print(found)
"""
QUICK_TO_COMPILE = """
route_all("appf", requests)
route_all("grove", [replace(each, protection="1+1") for each in requests[:2]])
"""
SLOW_TO_COMPILE = """
route_all("grove", requests)
print(plan(network, requests, "grove", options).plans)
"""
SEEDED_PLANS = SEEDED_REQUESTS + QUICK_TO_COMPILE + SLOW_TO_COMPILE
WAITING = """
from lightgrove.algorithms.common.compiled.compilation import waiting_for_compiler
(waiting := waiting_for_compiler()).__enter__()
"""
ALL_WAS_COMPILED = f"""
from lightgrove.algorithms.appf.provision import admit
from lightgrove.algorithms.grove.planner.negotiation import negotiate
from lightgrove.algorithms.grove.router.annealing import advance

for function in {"(advance.compiled, negotiate.compiled, admit)" if FULL else "[admit]"}:
    assert function.stats.cache_misses and function.stats.cache_path.startswith(numba.config.CACHE_DIR)
"""


def python(script, folder, **environment):
    command = [sys.executable, "-B", "-c", script]
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def printed_here(script):
    with redirect_stdout(io.StringIO()) as printed, waiting_for_compiler():
        exec(script, {})
    return printed.getvalue()


@pytest.fixture(scope="module")
def usual_plans():
    return printed_here(SEEDED_PLANS)


def test_code_from_the_cache_gives_the_same_plans_and_loads_no_compiler(tmp_path, usual_plans):
    script = SEEDED_PLANS + "import sys; assert 'numba.np.linalg' not in sys.modules"
    assert python(script, tmp_path) == usual_plans


@pytest.mark.timeout(1200)
def test_without_numbas_private_parts_the_plans_are_the_same(tmp_path):
    """Compiling all of grove again takes two minutes, so that part is left to LIGHTGROVE_FULL=1."""
    plans = SEEDED_PLANS if FULL else SEEDED_REQUESTS + QUICK_TO_COMPILE
    # Unoptimised code compiles sooner, and is kept apart from the real cache.
    script = PUBLIC_NUMBA_ONLY + WAITING + plans + ALL_WAS_COMPILED
    public = python(script, tmp_path, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_OPT="0")
    assert public == printed_here(plans)


def test_as_plain_python_the_plans_are_the_same(tmp_path, usual_plans):
    assert python(SEEDED_PLANS, tmp_path, NUMBA_DISABLE_JIT="1") == usual_plans


def test_a_first_request_is_answered_alike_while_another_process_compiles(tmp_path):
    script = SEEDED_REQUESTS + 'route_all("grove", requests[:2])'
    waited = "from lightgrove.algorithms.grove.router.annealing import advance; assert not advance.compiled.signatures"
    cache = tmp_path / "cache"
    try:
        assert python(f"{script}\n{waited}", tmp_path, NUMBA_CACHE_DIR=str(cache)) == printed_here(script)
        until(lambda: list(cache.rglob("distances.*.nbc")), 300)  # the quickest to compile
    finally:
        shutil.rmtree(cache)

    def commands():
        return [" ".join(one.info["cmdline"] or ()) for one in psutil.process_iter(["cmdline"])]

    until(lambda: not any(str(cache) in command for command in commands()))


def test_each_private_option_is_used_only_if_numba_has_it(monkeypatch):
    monkeypatch.setattr("numba.core.cpu.CPUTargetOptions", type("Options", (), {"_nrt": None}))
    assert numba_internals.private_options(from_python=False) == {"_nrt": False}


def test_one_module_holds_all_use_of_numbas_private_parts():
    public = {("numba", "config"), ("numba", "njit")}
    private = re.compile(
        r"\b(_nrt|no_c\w+_wrapper|_numba_type_|get_call_template|_code|(load|save)_overload|numba\.core)\b"
    )
    users = {
        path.relative_to(ROOT).as_posix()
        for folder in MAY_IMPORT
        for path in sources(folder)
        if private.search(path.read_text()) or {name for name in imports(path) if name[0] == "numba"} - public
    }
    assert users == {"algorithms/common/compiled/numba_internals.py"}


def test_a_records_fields_are_its_annotations_after_those_of_its_base():
    class Span(Record):
        amplifiers: Int32
        km: float

    class LitSpan(Span):
        lit: bool

    spans = zeros(LitSpan, 2)
    spans[1].km, spans[1].lit = 80.5, True
    assert spans.tolist() == [(0, 0.0, False), (0, 80.5, True)]
    assert [spans[name].itemsize for name in spans.dtype.names] == [4, 8, 1]


def test_mypy_checks_the_fields_of_records_in_tables(tmp_path):
    (tmp_path / "lightgrove").mkdir()
    for path in ("algorithms/common/compiled/records.py", "algorithms/grove/tables.py"):
        (tmp_path / "lightgrove" / path).parent.mkdir(parents=True)
        shutil.copy(ROOT / path, tmp_path / "lightgrove" / path)
    (tmp_path / "user.py").write_text(
        "from lightgrove.algorithms.grove.tables import SharedTables\n"
        "def use(tables: SharedTables) -> None:\n"
        "    tables.fibres[tables.entering[0]].km = tables.min_km[0, 1]\n"
        "    tables.fibres[tables.entering[0]].kms = 1.0\n"
        "    tables.tree[1:][0].slot = tables.min_km[0, 1]\n"
    )
    command = [sys.executable, "-m", "mypy", "--strict", "--explicit-package-bases", "user.py"]
    command += ["--cache-dir", ROOT / "build/typing/.mypy_cache"]  # where `make lint` has left NumPy's types
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert re.findall(r":(\d+): error: .*\[(.+)\]", report) == [("4", "attr-defined"), ("5", "assignment")]


@pytest.mark.parametrize("width", [1, 2, 3, 7, 33, 63, 64, 65, 130])
def test_windows_and_their_starts_equal_their_definitions(width):
    rng = random.Random(width)
    for start in range(0, 120, 7):
        parts = [(window_mask(word, start, width), word) for word in words_of(start, width)]
        assert sum(int(part) % 2**64 << 64 * word for part, word in parts) == slot_mask(start, width)
    for _ in range(20):
        taken = sum({1 << rng.choice((63, 64, 127, rng.randrange(256))) for _ in range(3)})
        words = table(int, memoryview(taken.to_bytes(32, sys.byteorder)).cast("q"))
        for invert, slots in ((0, taken), (ALL, 2**256 - 1 - taken)):
            found = [int(overlapping_starts(words, word, width, invert)) for word in range(4)]
            assert [found[start // 64] >> start % 64 & 1 for start in range(256)] == [
                slots & slot_mask(start, width) != 0 for start in range(256)
            ]
