"""The queue in front of the routing workers."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from lightgrove.model import LimitExceeded

from .worker import Worker

# Two workers that route at once tend to pick the same slots, so one goes ahead unless it is slow.
_HEAD_START_SECONDS = 0.5


class Dispatcher:
    def __init__(self, workers: Sequence[Worker], max_queued: int) -> None:
        self._workers, self._max_queued = workers, max_queued
        self._idle = set(workers)
        self._available = asyncio.Semaphore(len(workers))
        self._head_start = asyncio.Lock()
        self._queued = 0

    @asynccontextmanager
    async def worker(self, exclusive: bool = False) -> AsyncIterator[Worker]:
        """A worker, to be kept until its plan is booked. If `exclusive`, no later request overtakes it."""
        if self._queued >= self._max_queued:
            raise LimitExceeded(
                f"{self._queued} requests are already waiting, which is the limit; try again later"
            )
        has_head_start = False

        def let_next_start() -> None:
            nonlocal has_head_start
            if has_head_start:
                has_head_start = False
                self._head_start.release()

        self._queued += 1
        try:
            has_head_start = await self._head_start.acquire()
            async with self._available:
                worker = next(worker for worker in self._workers if worker in self._idle)
                self._idle.remove(worker)
                timer = None
                if worker.started and not exclusive:
                    timer = asyncio.get_running_loop().call_later(_HEAD_START_SECONDS, let_next_start)
                try:
                    yield worker
                finally:
                    self._idle.add(worker)
                    if timer is not None:
                        timer.cancel()
        finally:
            self._queued -= 1
            let_next_start()
