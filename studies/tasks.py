"""Independent tasks in this process, on local processes or on a Dask cluster, with the same results."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, Generic, TypeVar

from lightgrove.model import InputError, Unavailable

Item = TypeVar("Item")
Value = TypeVar("Value")
Future = TypeVar("Future")

MAX_WORKERS = 1024
CONNECT_SECONDS = 10.0
WORKER_SECONDS = 30.0
_PREFETCH = 8  # how many tasks for each worker are submitted before the first result is read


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
    the block, by Ctrl-C too, ends the local processes and cancels unfinished tasks on a cluster.

    >>> with task_pool(1) as mapper:
    ...     list(mapper(abs, [-1, -2]))
    [1, 2]
    """
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers must be 1 to {MAX_WORKERS}, not {workers}")
    workers = workers or _cores()
    pool = _DaskPool(scheduler) if scheduler is not None else _ProcessPool(workers) if workers > 1 else Pool()
    try:
        yield pool
    finally:
        pool.close()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run_task(task: bytes) -> bytes:
    """Run a pickled (function, item), and pickle (value, error)."""
    try:
        function, item = pickle.loads(task)
        return pickle.dumps((function(item), None))
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        return pickle.dumps((None, error))


class _AsyncPool(Pool, Generic[Future]):
    """Submits a bounded number of tasks ahead of the reader, so `items` may be endless."""

    def __call__(self, function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
        futures: deque[Future] = deque()

        def next_result() -> Value:
            value: Value
            value, error = pickle.loads(self._result(futures[0]))
            futures.popleft()
            if error is not None:
                raise error
            return value

        try:
            for item in items:
                futures.append(self._submit(pickle.dumps((function, item))))
                while len(futures) >= _PREFETCH * self.workers:
                    yield next_result()
            while futures:
                yield next_result()
        finally:
            self._cancel(futures)

    def _submit(self, task: bytes) -> Future:
        raise NotImplementedError

    def _result(self, future: Future) -> bytes:
        raise NotImplementedError

    def _cancel(self, futures: deque[Future]) -> None:
        raise NotImplementedError


@dataclass(eq=False)
class _LocalFuture:
    task: bytes
    result: bytes | None = None


def _worker_main(pipe: Connection) -> None:
    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # what a task prints must not mix with the parent's result
    threading.Thread(target=exit_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(_run_task(pipe.recv_bytes()))


# Not a library's pool, as their workers share queues and locks: ProcessPoolExecutor and loky hang if a
# worker is killed while it sends a result, and with them and Pebble a killed parent leaves leaked
# semaphores for the resource tracker to warn about.
class _ProcessPool(_AsyncPool[_LocalFuture]):
    """Local processes, started on demand, with a pipe to each."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._processes: dict[Connection, BaseProcess] = {}
        self._busy: dict[Connection, _LocalFuture] = {}
        self._waiting: deque[_LocalFuture] = deque()

    def _start_worker(self) -> Connection:
        context = multiprocessing.get_context("spawn")
        parent_end, child_end = context.Pipe()
        process = context.Process(target=_worker_main, args=(child_end,), daemon=True)
        # The child inherits the signal mask, so Ctrl-C cannot interrupt its imports. Starting the
        # resource tracker unblocks SIGINT, so that comes first.
        resource_tracker.ensure_running()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            process.start()
            self._processes[parent_end] = process
        finally:
            child_end.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return parent_end

    def _poll(self, timeout: float | None) -> None:
        """Receive the results that are ready, and give idle workers their next task."""
        try:
            ready = wait(list(self._busy), timeout) if self._busy else []
            for pipe in self._busy.keys() & ready:
                try:
                    self._busy.pop(pipe).result = pipe.recv_bytes()
                except OSError as error:  # the pipe ended in the middle of a result
                    raise EOFError from error
            while self._waiting and len(self._busy) < self.workers:
                idle = [pipe for pipe in self._processes if pipe not in self._busy]
                pipe = idle[0] if idle else self._start_worker()
                self._busy[pipe] = self._waiting.popleft()
                pipe.send_bytes(self._busy[pipe].task)
        except (EOFError, ConnectionError) as error:
            raise Unavailable(
                "a worker process ended before its task did; if memory ran out, try fewer --workers"
            ) from error

    def _submit(self, task: bytes) -> _LocalFuture:
        self._waiting.append(future := _LocalFuture(task))
        self._poll(0)
        return future

    def _result(self, future: _LocalFuture) -> bytes:
        while future.result is None:
            if not self._busy and not self._waiting:
                raise Unavailable("the task pool was closed before its results were read")
            self._poll(None)
        return future.result

    def _cancel(self, futures: deque[_LocalFuture]) -> None:
        self._waiting = deque(future for future in self._waiting if future not in futures)

    def close(self) -> None:
        for process in self._processes.values():
            process.kill()
        for pipe, process in self._processes.items():
            process.join()
            pipe.close()
        for collection in (self._processes, self._busy, self._waiting):
            collection.clear()


class _DaskPool(_AsyncPool[Any]):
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
            raise InputError(
                f"{address!r} is not a scheduler address; write it as tcp://HOST:PORT"
            ) from error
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
    def _cluster_errors(self) -> Iterator[None]:
        # A task's own error comes back as a value, so whatever is raised here is the cluster's.
        try:
            yield
        except Exception as error:
            raise Unavailable(
                f"the Dask cluster at {self._address} failed ({type(error).__name__}: {error}); "
                "it must be running, with this version of lightgrove on the scheduler and every worker"
            ) from error

    def _submit(self, task: bytes) -> Any:
        with self._cluster_errors():
            return self._client.submit(_run_task, task, pure=False)

    def _result(self, future: Any) -> bytes:
        with self._cluster_errors():
            result: bytes = future.result()
        return result

    def _cancel(self, futures: deque[Any]) -> None:
        for future in futures:
            future.release()

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()
