"""Writes to the store from a thread of its own, so that the event loop never waits for the disk."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from lightgrove.model import Unavailable

from ..core.journal import Journal
from .sqlite import Store


class Writer:
    def __init__(self, store: Store, journal: Journal) -> None:
        self._store, self._journal = store, journal
        self._thread = ThreadPoolExecutor(1, "store")

    async def write(self, change: Callable[[Store], None] | None = None) -> None:
        """Bring the journal up to date and make a change, in one transaction. Raises Unavailable.

        Once a change has begun its outcome decides, so a cancellation from then on comes too late.
        """
        journal = self._journal
        records, obsolete = dict(journal.unwritten), list(journal.obsolete)

        def transaction() -> None:
            with self._store.transaction():
                self._store.update_journal(records, obsolete)
                if change is not None:
                    change(self._store)

        def note_outcome(done: asyncio.Future[None]) -> None:
            if done.exception() is None:
                journal.written(records, obsolete)

        done = asyncio.get_running_loop().run_in_executor(self._thread, transaction)
        done.add_done_callback(note_outcome)
        while not done.done():
            try:
                await asyncio.wait([done])
            except asyncio.CancelledError:
                if change is None:
                    raise
        done.result()

    async def close(self) -> None:
        if self._journal.unwritten or self._journal.obsolete:
            with suppress(Unavailable):
                await self.write()
        self._thread.shutdown()
