"""What receivers see, and how long each loss of light lasts."""

from dataclasses import dataclass
from typing import NamedTuple


class Signal(NamedTuple):
    """Light from the add port `name`. It is `unclipped` until a filter passes only part of it."""

    name: str
    unclipped: bool = True


@dataclass(eq=False, slots=True)
class Receiver:
    node: str
    expects: str
    sees: Signal | None = None
    lit: bool | None = False  # None until its lightpath is traced again
    lost_at: float | None = None
    losses: int = 0
    last_outage: float = 0
    misconnections: int = 0


class LossLog:
    """Losses of light since the latest mark. A receiver that was never lit has lost nothing."""

    def __init__(self) -> None:
        self.misconnections = 0
        self.hit: set[Receiver] = set()
        self.longest_outage: dict[Receiver, float] = {}

    def mark(self) -> None:
        self.hit = set()
        self.longest_outage = {}

    def record(self, receiver: Receiver, signal: Signal | None, now: float, by_cut: bool) -> None:
        before, receiver.sees = receiver.sees, signal
        if signal == before:
            return
        own = (receiver.expects, True)
        if signal is not None and signal.name != receiver.expects:
            receiver.misconnections += 1
            self.misconnections += 1
        if before == own:
            receiver.lost_at = now
            receiver.losses += 1
            self.longest_outage.setdefault(receiver, 0)
            if by_cut:
                self.hit.add(receiver)
        elif signal == own and receiver.lost_at is not None:
            receiver.last_outage, receiver.lost_at = now - receiver.lost_at, None
            if receiver in self.longest_outage:
                self.longest_outage[receiver] = max(self.longest_outage[receiver], receiver.last_outage)

    def forget(self, receiver: Receiver) -> None:
        self.hit.discard(receiver)
        self.longest_outage.pop(receiver, None)
