"""Independent tasks in this process, on local processes or on a Dask cluster, with the same results."""

import multiprocessing
import os
import pickle
import signal
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from lightgrove.model import InputError, Unavailable

Item = TypeVar("Item")
Value = TypeVar("Value")

MAX_WORKERS = 1024
CONNECT_SECONDS = 10.0
WORKER_SECONDS = 30.0
_AHEAD = 8  # tasks a worker that may be under way or done before the first of them is wanted


class Pool:
    """Call it like `map`: results come lazily and in order, and a task's error is raised in its place.

    `workers` is how many tasks run at once. This base class runs them in the calling process.
    """

    workers = 1

    def __call__(self, function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
        return map(function, items)

    def close(self) -> None:
        """Stop whatever is still running."""


@contextmanager
def task_pool(workers: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """A mapper on `workers` processes (None: one a core), or on the Dask cluster at `scheduler`.

    Functions must be importable and items picklable, and each task must carry its own seed. Leaving
    the block, by Ctrl-C too, ends the local processes and withdraws unfinished tasks from a cluster.

    >>> with task_pool(1) as mapper:
    ...     list(mapper(abs, [-1, -2]))
    [1, 2]
    """
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers must be 1 to {MAX_WORKERS}, not {workers}")
    workers = workers or _cores()
    pool = _Cluster(scheduler) if scheduler is not None else _Processes(workers) if workers > 1 else Pool()
    try:
        yield pool
    finally:
        pool.close()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _perform(task: bytes) -> bytes:
    """Run a pickled (function, item), and pickle (value, error)."""
    try:
        function, item = pickle.loads(task)
        return pickle.dumps((function(item), None))
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return pickle.dumps((None, error))


class _Remote(Pool):
    """Keeps a bounded number of tasks ahead of the reader, so `items` may be endless."""

    def __call__(self, function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
        tickets: deque[Any] = deque()

        def first() -> Any:
            value, error = pickle.loads(self._collect(tickets[0]))
            tickets.popleft()
            if error is not None:
                raise error
            return value

        try:
            for item in items:
                tickets.append(self._submit(pickle.dumps((function, item))))
                while len(tickets) >= _AHEAD * self.workers:
                    yield first()
            while tickets:
                yield first()
        finally:
            self._withdraw(list(tickets))

    def _submit(self, task: bytes) -> Any:
        raise NotImplementedError

    def _collect(self, ticket: Any) -> bytes:
        raise NotImplementedError

    def _withdraw(self, tickets: list[Any]) -> None:
        raise NotImplementedError


class _Job:
    def __init__(self, task: bytes) -> None:
        self.task = task
        self.answer: bytes | None = None


def _work(pipe: Connection) -> None:
    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(_perform(pipe.recv_bytes()))


class _Processes(_Remote):
    """A pipe to each process. The standard pools can hang when a busy worker is killed; this cannot."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._processes: dict[Connection, BaseProcess] = {}
        self._busy: dict[Connection, _Job] = {}
        self._waiting: deque[_Job] = deque()

    def _start(self) -> Connection:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_work, args=(theirs,), daemon=True)
        # The child inherits the mask, so Ctrl-C cannot interrupt its imports. The tracker would lift it.
        resource_tracker.ensure_running()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            process.start()
            self._processes[ours] = process
        finally:
            theirs.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return ours

    def _turn(self, timeout: float | None) -> None:
        """Take in the answers that are ready, and give idle workers their next task."""
        try:
            ready = wait(list(self._busy), timeout) if self._busy else []
            for pipe in [pipe for pipe in self._busy if pipe in ready]:
                self._busy[pipe].answer = pipe.recv_bytes()
                del self._busy[pipe]
            while self._waiting and len(self._busy) < self.workers:
                idle = [pipe for pipe in self._processes if pipe not in self._busy]
                pipe = idle[0] if idle else self._start()
                self._busy[pipe] = self._waiting.popleft()
                pipe.send_bytes(self._busy[pipe].task)
        except (EOFError, ConnectionError) as error:
            raise Unavailable(
                "a worker process ended before its task did; if memory ran out, try fewer --workers"
            ) from error

    def _submit(self, task: bytes) -> _Job:
        self._waiting.append(job := _Job(task))
        self._turn(0)
        return job

    def _collect(self, ticket: _Job) -> bytes:
        while ticket.answer is None:
            if not self._busy and not self._waiting:
                raise Unavailable("the task pool was closed before its results were read")
            self._turn(None)
        return ticket.answer

    def _withdraw(self, tickets: list[_Job]) -> None:
        self._waiting = deque(job for job in self._waiting if job not in tickets)

    def close(self) -> None:
        for process in self._processes.values():
            process.kill()
        for pipe, process in self._processes.items():
            process.join()
            pipe.close()
        for held in (self._processes, self._busy, self._waiting):
            held.clear()


class _Cluster(_Remote):
    """Tasks travel as bytes, because Dask would otherwise take tuples and dataclasses apart."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise Unavailable("--scheduler needs Dask: pip install 'lightgrove[dask]'") from error
        if not address.strip():
            raise InputError("the scheduler's address is empty; write it as tcp://HOST:PORT")
        self._address = address
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except ValueError as error:
            raise InputError(f"{address!r} is no scheduler address; write it as tcp://HOST:PORT") from error
        except Exception as error:
            raise Unavailable(f"no Dask scheduler answers at {address}: {error}") from error
        try:
            self._client.wait_for_workers(1, timeout=WORKER_SECONDS)
            self.workers = max(1, sum(self._client.nthreads().values()))
        except BaseException as error:
            self.close()
            if isinstance(error, Exception):
                raise Unavailable(
                    f"the Dask scheduler at {address} has no workers; start some with: dask worker {address}"
                ) from error
            raise

    @contextmanager
    def _talking(self) -> Iterator[None]:
        # A task's own error comes back as a value, so whatever is raised here is the cluster's.
        try:
            yield
        except Exception as error:
            raise Unavailable(
                f"the Dask cluster at {self._address} failed ({type(error).__name__}: {error}); "
                "it must be running, with this version of lightgrove on the scheduler and every worker"
            ) from error

    def _submit(self, task: bytes) -> Any:
        with self._talking():
            return self._client.submit(_perform, task, pure=False)

    def _collect(self, ticket: Any) -> bytes:
        with self._talking():
            answer: bytes = ticket.result()
        return answer

    def _withdraw(self, tickets: list[Any]) -> None:
        for ticket in tickets:
            ticket.release()

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()
