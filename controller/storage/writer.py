"""Commits to the store one at a time, each with the journal's news and all changes that have waited for it."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

from lightgrove.model import Unavailable

from ..core.journal import Journal
from .records import Records, Store


def _merged(changes: Iterable[Callable[[], Records]]) -> Records:
    merged = Records()
    for change in changes:
        for name, records in vars(change()).items():
            getattr(merged, name).update(records)
    return merged


class Writer:
    def __init__(self, store: Store, journal: Journal) -> None:
        self.store, self._journal = store, journal
        self._turn, self._election_id = asyncio.Lock(), store.election_id
        self._changes: list[Callable[[], Records]] = []
        self._next: asyncio.Task[None] | None = None  # the commit that they wait for

    async def write(self, change: Callable[[], Records] | None = None) -> None:
        """Bring the journal up to date and make a change, in one transaction. Raises Unavailable.

        `change` is called in a thread, as a plan takes long to encode. Once a change has begun its outcome
        decides, so a cancellation from then on comes too late.
        """
        if self._next is None:
            self._next = asyncio.create_task(self._commit())
            # Nobody may be waiting by then.
            self._next.add_done_callback(lambda task: task.cancelled() or task.exception())
        done = self._next
        self._changes += [change] if change else []
        while not done.done():
            try:
                await asyncio.wait([done])
            except asyncio.CancelledError:
                if change is None:
                    raise
        done.result()

    async def _commit(self) -> None:
        async with self._turn:
            changes, self._changes, self._next = self._changes, [], None
            records = await asyncio.to_thread(_merged, changes) if changes else Records()
            journal = self._journal
            unwritten, obsolete = dict(journal.unwritten), list(journal.obsolete)
            if self.store.election_id != self._election_id:
                raise Unavailable("this controller has been elected anew, so nothing was changed")
            if changes or unwritten or obsolete:
                await self.store.commit(replace(records, journal={**unwritten, **dict.fromkeys(obsolete)}))
                journal.written(unwritten, obsolete)

    async def close(self) -> None:
        with suppress(Unavailable):
            await self.write()
