"""One mapper on three back ends: this process, local processes, and a real Dask cluster on loopback."""

import itertools
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from lightgrove.model import Blocked, InputError, Reason, Unavailable
from lightgrove.studies import tasks
from lightgrove.studies.papers import nadt
from lightgrove.studies.size import Size
from lightgrove.studies.tasks import task_pool
from tests.cli.in_process import lightgrove_json
from tests.controller.live import until
from tests.studies import nadt_once, worker_tasks
from tests.support import ROOT


def local_cluster(workers, processes):
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )


@pytest.fixture(scope="module")
def scheduler():
    with local_cluster(2, processes=True) as cluster:
        yield cluster.scheduler_address


def behaves_like_map(mapper):
    assert list(mapper(worker_tasks.draw, range(50))) == list(map(worker_tasks.draw, range(50)))
    assert list(mapper(worker_tasks.draw, [])) == []
    assert list(itertools.islice(mapper(abs, itertools.count()), 5)) == [0, 1, 2, 3, 4]
    assert list(mapper(tuple, [(abs, -1)])) == [(abs, -1)], "Dask would take this item for a task"
    results = mapper(worker_tasks.refuse_three, range(9))
    assert [next(results) for _ in range(3)] == [0, 1, 2]
    with pytest.raises(Blocked) as caught:
        next(results)
    assert (caught.value.reason, caught.value.detail) == (Reason.NO_PATH, "three")
    assert list(mapper(len, [bytes(3_000_000)] * 3)) == [3_000_000] * 3


def test_one_worker_is_this_process():
    with task_pool(1) as mapper:
        behaves_like_map(mapper)
        assert set(mapper(worker_tasks.pid, range(3))) == {os.getpid()}


def test_local_processes_do_the_work_and_end_with_the_block():
    with task_pool(2) as mapper:
        pids = set(mapper(worker_tasks.pid, range(20)))
        behaves_like_map(mapper)
    assert len(pids) == 2 and not any(map(psutil.pid_exists, pids))


def test_a_worker_that_dies_is_reported():
    with task_pool(2) as mapper, pytest.raises(Unavailable, match="worker process ended"):
        list(mapper(os._exit, [1]))


def test_a_worker_killed_while_it_sends_a_result_does_not_hang_the_pool():
    with task_pool(2) as mapper, pytest.raises(Unavailable, match="worker process ended"):
        list(mapper(worker_tasks.die_while_sending, [1_000_000]))


def test_dask_workers_do_the_work(scheduler):
    with task_pool(None, scheduler) as mapper:
        behaves_like_map(mapper)
        assert mapper.workers == 2 and os.getpid() not in set(mapper(worker_tasks.pid, range(8)))


def test_a_study_on_dask_gives_what_this_process_gives(scheduler, tmp_path):
    def untimed(summary):
        return [row for row in summary if "CPU" not in row["what"]]

    remote = lightgrove_json("study", "nadt", "--scale", 0.01, "--out", tmp_path, "--scheduler", scheduler)
    local = nadt.report([(task, nadt_once.STUDY.run(task)) for task in nadt.tasks(Size(scale=0.01))])
    assert untimed(remote["summary"]) == untimed(local.to_json()["summary"]) != []


def test_a_simulation_on_dask_gives_what_this_process_gives(scheduler):
    def figures(*flags):
        run = ("--load", 8, "--slots", 24, "--algorithm", "mus-nadt", "--arrivals", 90, "--replications", 3)
        (result,) = lightgrove_json("simulate", "n6s9", *run, *flags)["results"]
        return {key: value for key, value in result.items() if "second" not in key}

    remote = figures("--scheduler", scheduler)
    assert remote == figures("--workers", 1) and remote["blocking"]["value"] > 0


def test_a_cluster_without_workers_or_that_goes_away_is_reported(monkeypatch):
    monkeypatch.setattr(tasks, "CONNECT_SECONDS", 2)
    monkeypatch.setattr(tasks, "WORKER_SECONDS", 0.2)
    with local_cluster(0, processes=False) as cluster:
        with pytest.raises(Unavailable, match="no workers"), task_pool(None, cluster.scheduler_address):
            pass
        monkeypatch.setattr(tasks, "WORKER_SECONDS", 120)
        cluster.scale(1)
        with task_pool(None, cluster.scheduler_address) as mapper:
            assert list(mapper(abs, [-1])) == [1]
            cluster.close()
            with pytest.raises(Unavailable, match="failed"):
                list(mapper(abs, [-2]))


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(tasks, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(Unavailable, match="no Dask scheduler answers"), task_pool(None, address):
            pass
        for wrong in ("", address.replace("tcp", "nonsense"), "127.0.0.1:port"):
            with pytest.raises(InputError, match="tcp://HOST:PORT"), task_pool(None, wrong):
                pass
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(Unavailable, match=r"lightgrove\[dask\]"), task_pool(None, address):
            pass


@pytest.mark.parametrize("workers", [0, -1, 10**6])
def test_an_invalid_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match="workers"), task_pool(workers):
        pass


@pytest.mark.parametrize("how", ["Ctrl-C", "killed"])
def test_busy_workers_do_not_outlive_their_parent(how, tmp_path):
    script = (
        "import contextlib, signal, sys\n"
        "from lightgrove.studies.tasks import task_pool\n"
        "from tests.studies.worker_tasks import touch_and_sleep\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "with contextlib.suppress(KeyboardInterrupt), task_pool(2) as mapper:\n"
        "    list(mapper(touch_and_sleep, sys.argv[1:]))\n"
    )
    marks = [tmp_path / "a", tmp_path / "b"]
    parent = psutil.Popen(
        [sys.executable, "-c", script, *marks], cwd=ROOT, stderr=subprocess.PIPE, start_new_session=True
    )
    try:
        until(lambda: all(mark.exists() for mark in marks), 120)
        assert len(parent.children()) >= 2
        os.killpg(parent.pid, signal.SIGINT) if how == "Ctrl-C" else parent.kill()
        # Every child holds standard error open, so this returns only when all of them have ended.
        assert parent.communicate(timeout=120)[1] == b""
    finally:
        with suppress(ProcessLookupError):
            os.killpg(parent.pid, signal.SIGKILL)
