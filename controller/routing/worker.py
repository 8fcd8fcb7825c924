"""Worker processes, so that a cut never waits for a solver.

A process pool would not do: each worker keeps its own copy of the book, and is killed alone if it overruns.
"""

import asyncio
import logging
import pickle
import sys
from collections.abc import Collection
from contextlib import suppress
from typing import Any, TypeVar

from lightgrove.model import Book, LightgroveError, Network, Unavailable
from lightgrove.model.book import Footprint, Key

from .jobs import Job, LoadMethod
from .worker_main import HEADER_BYTES, frame

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)

# Changes go to a worker this many at a time, so that pickling never holds up an alarm.
_ENTRIES_A_MESSAGE = 16
# An abandoned job gets this long to end by itself, which is cheaper than a new worker.
_GRACE_SECONDS = 1


class ReplicatedBook(Book):
    """A book that notes, for each worker, the entries that it has not seen."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.unsent: dict[object, set[Key]] = {}

    def enter(self, key: Key, uses: Footprint) -> None:
        if uses or key in self.entries:
            super().enter(key, uses)
            for unsent in self.unsent.values():
                unsent.add(key)


class Worker:
    """Starts on first use, and again after a crash."""

    def __init__(self, book: ReplicatedBook, niceness: int) -> None:
        self.book = book  # it may be replaced at any time, by one of another network
        self._niceness = niceness
        self.started = False
        self._process: asyncio.subprocess.Process | None = None
        self._lock = asyncio.Lock()
        self._tasks: set[asyncio.Task[Any]] = set()

    @property
    def ready(self) -> bool:
        """Whether it would take a job at once."""
        return self.started and not self._tasks

    def catch_up(self) -> None:
        """Start the worker, or bring its book up to date, while nobody waits for it."""
        behind = self not in self.book.unsent or len(self.book.unsent[self]) >= _ENTRIES_A_MESSAGE
        if behind and not self._tasks:
            self._begin(None, asyncio.Event(), 60)

    async def run(self, job: Job[_Result], seconds: float) -> _Result:
        abandoned = asyncio.Event()
        try:
            result: _Result | LightgroveError = await asyncio.shield(self._begin(job, abandoned, seconds))
        finally:
            abandoned.set()
        if isinstance(result, LightgroveError):
            raise result
        return result

    def _begin(self, job: Job[Any] | None, abandoned: asyncio.Event, seconds: float) -> asyncio.Task[Any]:
        task = asyncio.create_task(self._serve(job, abandoned, seconds))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _serve(self, job: Job[Any] | None, abandoned: asyncio.Event, seconds: float) -> Any:
        async with self._lock:
            for _ in range(2):
                try:
                    if not self.started:
                        await self._start()
                    while len(self._unsent()) > _ENTRIES_A_MESSAGE:
                        await self._call(None)
                    return None if abandoned.is_set() else await self._call_within(job, abandoned, seconds)
                except TimeoutError:
                    await self._stop()
                    return Unavailable(
                        f"the routing worker gave no answer in {seconds:g} s, and was replaced"
                    )
                except (EOFError, OSError):
                    _log.warning("a routing worker has crashed, and is replaced")
                    await self._stop()
        return Unavailable("two routing workers in turn crashed on this request")

    async def _call_within(self, job: Job[Any] | None, abandoned: asyncio.Event, seconds: float) -> Any:
        async with asyncio.timeout(seconds) as limit:

            async def shorten_limit() -> None:
                await abandoned.wait()
                if not limit.expired():
                    limit.reschedule(asyncio.get_running_loop().time() + _GRACE_SECONDS)

            watcher = asyncio.create_task(shorten_limit())
            try:
                return await self._call(job)
            finally:
                watcher.cancel()

    async def _start(self) -> None:
        pipe = asyncio.subprocess.PIPE
        command = (sys.executable, "-P", "-m", f"{__package__}.worker_main", str(self._niceness))
        self._process = await asyncio.create_subprocess_exec(
            *command, stdin=pipe, stdout=pipe, process_group=0
        )
        await self._call(LoadMethod())
        self.started = True

    def _unsent(self) -> set[Key]:
        """A book that is new to the worker begins with its network."""
        if self not in self.book.unsent:
            assert self._process and self._process.stdin
            self._process.stdin.write(frame(self.book.network))
            self.book.unsent[self] = set(self.book.entries)
        return self.book.unsent[self]

    async def _call(self, job: Job[Any] | None) -> Any:
        assert self._process and self._process.stdin and self._process.stdout
        unsent = self._unsent()
        keys = [unsent.pop() for _ in range(min(len(unsent), _ENTRIES_A_MESSAGE))]
        self._process.stdin.write(frame(({key: self.book.entries.get(key, {}) for key in keys}, job)))
        size = int.from_bytes(await self._process.stdout.readexactly(HEADER_BYTES))
        return pickle.loads(await self._process.stdout.readexactly(size))

    async def _stop(self) -> None:
        self.book.unsent.pop(self, None)
        self.started = False
        process, self._process = self._process, None
        if process is not None:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._stop()


class Workers:
    """Restoration has a worker of its own, so that it never queues behind an exact solver."""

    def __init__(self, network: Network) -> None:
        book = ReplicatedBook(network)
        self.routing = Worker(book, niceness=10), Worker(book, niceness=10)
        self.restoration = Worker(book, niceness=5)

    def new_book(self, network: Network) -> ReplicatedBook:
        book = ReplicatedBook(network)
        for worker in (*self.routing, self.restoration):
            worker.book = book
        return book

    def catch_up(self, restoration: bool) -> None:
        for worker in self.routing:
            if worker.started or worker is self.routing[0]:
                worker.catch_up()
        if restoration and self.routing[0].started:  # which stands in for it, and starts sooner alone
            self.restoration.catch_up()

    def for_restoration(self, busy: Collection[Worker] = ()) -> Worker | None:
        """Its own takes seconds to start, and until then an idle routing worker stands in. One may also help it."""
        own, idle = self.restoration, next((worker for worker in self.routing if worker.ready), None)
        if not busy:
            return own if own.started else idle or own
        return (idle if own in busy else own) if len(busy) == 1 and own.started else None

    async def close(self) -> None:
        for worker in (*self.routing, self.restoration):
            await worker.close()
