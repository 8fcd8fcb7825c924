"""What the controller knows of its links from alarms, with the timers of linear protection switching."""

from typing import NamedTuple

from lightgrove.model import Network, State

from .configuration import Configuration


class LinkStatus(NamedTuple):
    id: str
    down: bool
    drained: bool
    waiting: bool


class Links:
    """One dark fibre fails its whole link, as in bidirectional switching, once the hold-off has run.

    `leave` holds the links that light should move off, and `out` those that take no new light.
    """

    def __init__(self, network: Network, configuration: Configuration) -> None:
        self.down: set[str] = set()
        self.failed: set[str] = set()
        self.drained: set[str] = set()
        self.waiting: dict[str, float] = {}
        self.leave = self.out = frozenset[str]()
        self._network, self._settings = network, configuration
        self._dark: set[tuple[str, str]] = set()  # (link, head)
        self._holding: dict[str, float] = {}
        self._told = {link: self.status(link) for link in network.link_number}

    def signal(self, link: str, head: str, lost: bool, now: float) -> bool:
        """Take note of an alarm, and say whether it is news."""
        if (link, head) not in self._network.fibre_into or lost == ((link, head) in self._dark):
            return False
        if lost:
            self._dark.add((link, head))
            if link not in self.down:
                self.down.add(link)
                self._holding[link] = now + self._settings.hold_off
        else:
            self._dark.remove((link, head))
            if not any(other == link for other, _ in self._dark):
                self.down.remove(link)
                self._holding.pop(link, None)
                if link in self.failed:
                    self.failed.remove(link)
                    self.wait(link, now)
        self._update()
        return True

    def wait(self, link: str, now: float) -> None:
        if self._settings.wait_to_restore and self._settings.revertive:
            self.waiting[link] = now + self._settings.wait_to_restore

    def drain(self, link: str, drained: bool) -> None:
        (self.drained.add if drained else self.drained.discard)(link)
        self._update()

    def expire(self, now: float) -> list[str]:
        """The links that have just failed, or whose wait-to-restore has just ended."""
        failed = [link for link, until in self._holding.items() if until <= now]
        # A new cut ends every wait, since it may need the spare slots that waiting sessions hold.
        ended = [link for link, until in self.waiting.items() if failed or until <= now]
        for link in ended:
            del self.waiting[link]
        for link in failed:
            del self._holding[link]
            self.failed.add(link)
            self._update()
        return list(dict.fromkeys(failed + ended))

    def deadline(self) -> float | None:
        return min((*self._holding.values(), *self.waiting.values()), default=None)

    def _update(self) -> None:
        self.leave = frozenset(self.failed | self.drained)
        self.out = self.leave | self.down

    def lit(self, state: State) -> set[str]:
        """The receivers of a state that no dark fibre cuts off."""
        on: list[bool] = []
        for link, _, head, _, parent, _ in state:
            on.append((parent is None or on[parent]) and (link, head) not in self._dark)
        return {hop.head for hop, lit in zip(state, on, strict=True) if lit and hop.drop}

    def status(self, link: str) -> LinkStatus:
        return LinkStatus(link, link in self.down, link in self.drained, link in self.waiting)

    def news(self, link: str) -> LinkStatus | None:
        """The link's status, if it has changed since this was last asked."""
        before, self._told[link] = self._told[link], self.status(link)
        return None if before == self._told[link] else self._told[link]

    def unusual(self) -> list[LinkStatus]:
        return [self.status(link) for link in sorted(self.out | self.waiting.keys())]
