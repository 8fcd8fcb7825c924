"""What the controller knows of its links from alarms, with the timers of linear protection switching."""

from collections.abc import Container
from typing import NamedTuple

from lightgrove.model import Network, State
from lightgrove.model.plan import Lightpath

from .configuration import Configuration


class LinkStatus(NamedTuple):
    id: str
    down: bool
    drained: bool
    waiting: bool


class Links:
    """One dark fibre fails its whole link, as in bidirectional switching, once the hold-off has run.

    The fibre into a `lost` switch is taken to be as the other end finds its own. `missing` links stay down.
    """

    def __init__(
        self, network: Network, configuration: Configuration, lost: Container[str], missing: frozenset[str]
    ) -> None:
        self.missing = missing
        self.down = set(missing)  # in LOS
        self.failed = set(missing)  # down for longer than the hold-off
        self.drained: set[str] = set()
        self.waiting_to_restore: dict[str, float] = {}  # until when
        self.to_leave = frozenset[str]()  # light must move off these
        self.out_of_service = frozenset[str]()  # these take no new light
        self._network, self._configuration, self._lost = network, configuration, lost
        self._dark_fibres = {(link, head) for link, head in network.fibre_into if link in missing}
        self._hold_off_ends: dict[str, float] = {}
        self._reported = {link: self.status(link) for link in network.link_number}
        self._update()

    def record_alarm(self, link: str, head: str, lost: bool, now: float) -> bool:
        """Take note of an alarm, and say whether it changes anything."""
        fibre = self._network.fibre_into.get((link, head))
        if fibre is None or link in self.missing or lost == ((link, head) in self._dark_fibres):
            return False
        if lost:
            self._dark_fibres.add((link, head))
            if link not in self.down:
                self.down.add(link)
                self._hold_off_ends[link] = now + self._configuration.hold_off
        else:
            self._dark_fibres.remove((link, head))
            if fibre.tail in self._lost:
                self._dark_fibres.discard((link, fibre.tail))
            if (link, fibre.tail) not in self._dark_fibres:
                self.down.remove(link)
                self._hold_off_ends.pop(link, None)
                if link in self.failed:
                    self.failed.remove(link)
                    self.start_wait_to_restore(link, now)
        self._update()
        return True

    def start_wait_to_restore(self, link: str, now: float) -> None:
        if self._configuration.wait_to_restore and self._configuration.revertive:
            self.waiting_to_restore[link] = now + self._configuration.wait_to_restore

    def drain(self, link: str, drained: bool) -> None:
        (self.drained.add if drained else self.drained.discard)(link)
        self._update()

    def expire(self, now: float) -> list[str]:
        """The links that have just failed, or whose wait-to-restore has just ended."""
        failed = [link for link, until in self._hold_off_ends.items() if until <= now]
        # A new cut ends every wait, since it may need the spare slots that waiting sessions hold.
        ended = [link for link, until in self.waiting_to_restore.items() if failed or until <= now]
        for link in ended:
            del self.waiting_to_restore[link]
        for link in failed:
            del self._hold_off_ends[link]
            self.failed.add(link)
            self._update()
        return list(dict.fromkeys(failed + ended))

    def deadline(self) -> float | None:
        return min((*self._hold_off_ends.values(), *self.waiting_to_restore.values()), default=None)

    def _update(self) -> None:
        self.to_leave = frozenset(self.failed | self.drained)
        self.out_of_service = self.to_leave | self.down

    def lit_receivers(self, state: State) -> set[str]:
        """The receivers of a state that no dark fibre cuts off."""
        on: list[bool] = []
        for link, _, head, _, parent, _ in state:
            dark = link in self.down and self._is_dark(link, head)
            on.append((parent is None or on[parent]) and not dark)
        return {hop.head for hop, lit in zip(state, on, strict=True) if lit and hop.drop}

    def darken(self, path: Lightpath, arrives: bool) -> bool:
        """Whether a lightpath takes a dark fibre. If its light `arrives`, none into a lost switch is taken for dark."""
        fibres = (self._network.fibre_from[link, tail] for link, tail, *_ in path if link in self.down)
        known = (fibre for fibre in fibres if not (arrives and fibre.head in self._lost))
        return any(self._is_dark(fibre.link, fibre.head) for fibre in known)

    def _is_dark(self, link: str, head: str) -> bool:
        """For a link that is down."""
        return head in self._lost or (link, head) in self._dark_fibres

    def status(self, link: str) -> LinkStatus:
        return LinkStatus(link, link in self.down, link in self.drained, link in self.waiting_to_restore)

    def status_if_changed(self, link: str) -> LinkStatus | None:
        """The link's status, if it has changed since this was last asked."""
        before, self._reported[link] = self._reported[link], self.status(link)
        return None if before == self._reported[link] else self._reported[link]

    def not_normal(self) -> list[LinkStatus]:
        return [self.status(link) for link in sorted(self.out_of_service | self.waiting_to_restore.keys())]
