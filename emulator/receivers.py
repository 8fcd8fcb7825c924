"""What receivers see, and how long each outage lasts. Times are in nanoseconds."""

from dataclasses import dataclass
from typing import NamedTuple


class Section(NamedTuple):
    """What light has been through since its transmitter, or its last regenerator."""

    km: float = 0
    purity: float = 1  # the share of its power that is signal
    decodable: bool = True
    regenerations: int = 0
    least_gsnr_db: float | None = None  # of this section and those before it, in a transceiver mode


class Signal(NamedTuple):
    """Light from the add port `name`. It is `unclipped` until a filter passes only part of it.

    Its figures are those at the end of the last fibre of its path.
    """

    name: str
    modulation: str
    path: tuple[tuple[int, int], ...] = ()  # the (span number, n) that it has passed
    unclipped: bool = True
    section: Section = Section()


@dataclass(eq=False, slots=True)
class Receiver:
    node: str
    expects: str
    sees: Signal | None = None
    lit: bool = False
    dark_since: int | None = None  # the start of its latest outage
    back_at: int | None = None  # the end, unless it lasts
    episode: int = 0  # that of the log, at its latest loss
    losses: int = 0
    misconnections: int = 0

    def is_own(self, signal: Signal | None) -> bool:
        return (
            signal is not None
            and signal.name == self.expects
            and signal.unclipped
            and signal.section.decodable
        )

    def outage(self, now: int) -> int:
        """The latest, so far if it lasts."""
        return (
            0
            if self.dark_since is None
            else (now if self.back_at is None else self.back_at) - self.dark_since
        )


class LossLog:
    """Losses of light since the latest mark. A receiver that was never lit has lost nothing.

    In a switchover, old and new cross-connects may together pass a burst of light. So from a cut to the next
    cut, repair or mark, light that stays for less than `steady` ends no outage.
    """

    def __init__(self, steady: int) -> None:
        self.misconnections = 0
        self._steady, self._episode = steady, 0
        self.mark()

    def mark(self) -> None:
        self.hit: set[Receiver] = set()
        self.retuned: set[Receiver] = set()
        self.longest_outage: dict[Receiver, int] = {}
        self.cut_fibres: set[int] = set()
        self.new_episode(after_cut=False)

    def new_episode(self, after_cut: bool) -> None:
        self._episode, self._after_cut = self._episode + 1, after_cut

    def record(self, receiver: Receiver, signal: Signal | None, now: int) -> None:
        before, receiver.sees, receiver.lit = receiver.sees, signal, receiver.is_own(signal)
        foreign = signal is not None and signal.name != receiver.expects
        if foreign and signal is not None and (before is None or before.name != signal.name):
            receiver.misconnections += 1
            self.misconnections += 1
        if before is not None and receiver.is_own(before) and not receiver.is_own(signal):
            self._lose(receiver, before, now)
        elif receiver.is_own(signal) and receiver.dark_since is not None and receiver.back_at is None:
            receiver.back_at = now
            if receiver in self.longest_outage:
                self.longest_outage[receiver] = max(self.longest_outage[receiver], receiver.outage(now))

    def _lose(self, receiver: Receiver, signal: Signal, now: int) -> None:
        recent = receiver.back_at is not None and now - receiver.back_at < self._steady
        if not (self._after_cut and recent and receiver.episode == self._episode):
            receiver.dark_since = now
        receiver.back_at, receiver.episode = None, self._episode
        receiver.losses += 1
        self.longest_outage.setdefault(receiver, 0)
        if any(fibre in self.cut_fibres for fibre, _ in signal.path):
            self.hit.add(receiver)

    def forget(self, receiver: Receiver) -> None:
        self.hit.discard(receiver)
        self.retuned.discard(receiver)
        self.longest_outage.pop(receiver, None)
