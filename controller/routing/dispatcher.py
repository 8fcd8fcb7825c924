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
        self._lead = asyncio.Lock()
        self._queued = 0

    @asynccontextmanager
    async def turn(self, alone: bool = False) -> AsyncIterator[Worker]:
        """A worker, to be kept until its plan is booked. If `alone`, no later request overtakes it."""
        if self._queued >= self._max_queued:
            raise LimitExceeded(
                f"{self._queued} requests are already waiting, which is the limit; try again later"
            )
        leading = False

        def give_way() -> None:
            nonlocal leading
            if leading:
                leading = False
                self._lead.release()

        self._queued += 1
        try:
            leading = await self._lead.acquire()
            async with self._available:
                worker = next(worker for worker in self._workers if worker in self._idle)
                self._idle.remove(worker)
                timer = None
                if worker.warm and not alone:
                    timer = asyncio.get_running_loop().call_later(_HEAD_START_SECONDS, give_way)
                try:
                    yield worker
                finally:
                    self._idle.add(worker)
                    if timer is not None:
                        timer.cancel()
        finally:
            self._queued -= 1
            give_way()
