"""All that a controller has only while it leads."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from ..core.events import Event
from ..runtime import Runtime
from ..storage.writer import Writer
from .event_stream import EventStream
from .gate import Gate
from .network_changes import NetworkChanges
from .operations import Operations


class Term:
    def __init__(
        self, runtime: Runtime, writer: Writer, observers: Iterable[Callable[[Event], None]]
    ) -> None:
        self.runtime, self.writer, self.gate = runtime, writer, Gate()
        self.events = EventStream(runtime.core.configuration.max_watcher_lag, observers)
        runtime.publish = self.events.publish
        self.operations = Operations(runtime, writer)
        self.changes = NetworkChanges(runtime, writer, self.gate, self.events.reset)

    async def close(self) -> None:
        self.runtime.close()
        self.events.close()
        await self.changes.close()
        await self.writer.close()


@dataclass
class Role:
    """What the northbound API answers from. There is no `term` while another controller leads.

    Without etcd, `leader` is empty and so are the `members`. `problem` says why no change can be stored.
    """

    term: Term | None = None
    leader: str = ""
    members: Sequence[str] = field(default_factory=tuple)
    problem: str = ""
