"""Commits to the store one at a time, each with the journal's news, while the event loop goes on."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from lightgrove.model import Unavailable

from ..core.journal import Journal
from .records import Records, Store


class Writer:
    def __init__(self, store: Store, journal: Journal) -> None:
        self.store, self._journal = store, journal
        self._turn, self._election_id = asyncio.Lock(), store.election_id

    async def write(self, change: Callable[[], Records] | None = None) -> None:
        """Bring the journal up to date and make a change, in one transaction. Raises Unavailable.

        `change` is called in a thread, as a plan takes long to encode. Once a change has begun its outcome
        decides, so a cancellation from then on comes too late.
        """
        done = asyncio.create_task(self._commit(change))
        done.add_done_callback(
            lambda _: done.cancelled() or done.exception()
        )  # nobody may be waiting by then
        while not done.done():
            try:
                await asyncio.wait([done])
            except asyncio.CancelledError:
                if change is None:
                    raise
        done.result()

    async def _commit(self, change: Callable[[], Records] | None) -> None:
        async with self._turn:
            records, journal = await asyncio.to_thread(change) if change else Records(), self._journal
            unwritten, obsolete = dict(journal.unwritten), list(journal.obsolete)
            if self.store.election_id != self._election_id:
                raise Unavailable("this controller has been elected anew, so nothing was changed")
            if change or unwritten or obsolete:
                await self.store.commit(replace(records, journal={**unwritten, **dict.fromkeys(obsolete)}))
                journal.written(unwritten, obsolete)

    async def close(self) -> None:
        with suppress(Unavailable):
            await self.write()
