"""Recent events, kept for watchers who read at their own pace."""

import asyncio
import logging
import secrets
import time
from collections import deque
from collections.abc import AsyncGenerator, Callable, Iterable
from contextlib import aclosing
from dataclasses import replace

from lightgrove.model import LimitExceeded
from lightgrove.proto.status import NotLeader

from ..core.configuration import MAX_WATCHERS
from ..core.events import Event, EventKind

_log = logging.getLogger(__name__)


class EventStream:
    """A watcher more than `lag` events behind is dropped; it can resume within twice as many."""

    def __init__(self, lag: int, observers: Iterable[Callable[[Event], None]] = ()) -> None:
        self.observers = list(observers)
        self._lag = lag
        self._events: deque[Event] = deque(maxlen=2 * lag)
        self._run = secrets.token_hex(4)  # tells cursors of an earlier run apart
        self._count = 0
        self._watchers: set[asyncio.Event] = set()
        self._closed = False

    def reset(self) -> None:
        """The network has changed, so every watcher gets a snapshot again."""
        self._run = secrets.token_hex(4)
        for wakeup in self._watchers:
            wakeup.set()

    def close(self) -> None:
        self._closed = True
        self.reset()

    @property
    def cursor(self) -> str:
        return f"{self._run}.{self._count}"

    def publish(self, event: Event) -> None:
        self._count += 1
        event = replace(event, time=time.time(), cursor=self.cursor)
        self._events.append(event)
        _log.info("%s", event.text, extra={"event": event})
        for observe in self.observers:
            try:
                observe(event)
            except Exception:
                _log.exception("an observer of events failed")
        for wakeup in self._watchers:
            wakeup.set()

    def _position(self, cursor: str) -> int | None:
        run, _, count = cursor.partition(".")
        if run != self._run or not (count.isascii() and count.isdigit() and len(count) < 20):
            return None
        return int(count) if 0 <= self._count - int(count) <= len(self._events) else None

    async def watch(
        self, cursor: str, snapshot: Callable[[], Iterable[Event]]
    ) -> AsyncGenerator[Event, None]:
        if len(self._watchers) >= MAX_WATCHERS:
            raise LimitExceeded(f"there are already {MAX_WATCHERS} watchers of events, which is the limit")
        wakeup = asyncio.Event()
        self._watchers.add(wakeup)
        try:
            while not self._closed:
                async with aclosing(self._follow(cursor, snapshot, wakeup)) as events:
                    async for event in events:
                        yield event
            raise NotLeader("this controller no longer leads, or is stopping")
        finally:
            self._watchers.remove(wakeup)

    async def _follow(
        self, cursor: str, snapshot: Callable[[], Iterable[Event]], wakeup: asyncio.Event
    ) -> AsyncGenerator[Event, None]:
        """Until the next reset."""
        run, seen = self._run, self._position(cursor)
        if seen is None:
            seen = self._count
            for event in (Event(EventKind.RESET, "a snapshot follows"), *snapshot()):
                yield replace(event, time=time.time())
        yield Event(
            EventKind.SYNCED, "synchronised with the controller", time=time.time(), cursor=f"{run}.{seen}"
        )
        # A watcher that resumes starts behind, and is only too slow if it falls further back.
        allowed = min(self._count - seen + self._lag, 2 * self._lag)
        while run == self._run:
            if behind := self._count - seen:
                if behind > allowed:
                    raise LimitExceeded(
                        f"this watcher fell {behind} events behind; resume from its last cursor"
                    )
                seen += 1
                yield self._events[-behind]
            else:
                allowed = self._lag
                wakeup.clear()
                await wakeup.wait()
