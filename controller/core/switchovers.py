"""Switchovers that are under way, timed from the alarm to the last acknowledgement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from .events import Event, EventKind
from .links import Links

# Other work gives way to a switchover for this long at most.
_PRIORITY_SECONDS = 0.1


@dataclass
class _Switchover:
    started: float
    moved: dict[str, None] = field(default_factory=dict)
    unfinished: set[str] = field(default_factory=set)


class Switchovers:
    def __init__(self, links: Links) -> None:
        self._links = links
        self._by_link: dict[str, _Switchover] = {}

    def begin(self, link: str, sessions: Sequence[str], now: float) -> None:
        if sessions:
            switchover = self._by_link.setdefault(link, _Switchover(now))
            switchover.moved |= dict.fromkeys(sessions)
            switchover.unfinished.update(sessions)

    def finish(self, session: str, now: float) -> Iterator[Event]:
        """An event for each switchover that waited for this session alone."""
        for link, switchover in list(self._by_link.items()):
            switchover.unfinished.discard(session)
            if not switchover.unfinished:
                del self._by_link[link]
                moved, ms = tuple(switchover.moved), 1000 * (now - switchover.started)
                sessions = f"{len(moved)} session{'s' * (len(moved) > 1)}"
                text = f"{sessions} switched to protection after link {link} failed, in {ms:.1f} ms"
                yield Event(
                    EventKind.SWITCHOVER, text, link=self._links.status(link), sessions=moved, milliseconds=ms
                )

    @property
    def priority_until(self) -> float:
        return max((one.started + _PRIORITY_SECONDS for one in self._by_link.values()), default=0)
