"""What the receivers themselves report, where their switches monitor them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from lightgrove.model.device import DROP


@dataclass(slots=True)
class Check:
    """The search for the cause of a session's loss of signal."""

    waited: bool = False  # for an alarm or an all-clear that may be on its way
    read: frozenset[str] = frozenset()  # the switches whose tables were asked for


class Receivers:
    def __init__(self) -> None:
        self.checks: dict[str, Check] = {}  # by session
        self.check_at: float | None = None
        self._lit: dict[str, set[str]] = {}  # the drop ports, for each node that monitors them

    def replace(self, node: str, ports: Collection[str] | None) -> set[str]:
        """Take a switch's full report, and return the sessions for which it is news."""
        before = self._lit.pop(node, set())
        if ports is not None:
            self._lit[node] = set(ports)
        return _sessions(before.symmetric_difference(ports or ()))

    def update(self, node: str, lit: Collection[str], dark: Collection[str]) -> set[str]:
        """Take a switch's alarm, and return the sessions that it concerns."""
        if (ports := self._lit.get(node)) is None:
            return set()
        ports.difference_update(dark)
        ports.update(lit)
        return _sessions((*lit, *dark))

    def lit(self, session: str, nodes: Iterable[str]) -> set[str]:
        return {node for node in nodes if DROP + session in self._lit.get(node, ())}

    def dark(self, session: str, nodes: Iterable[str]) -> set[str]:
        return {node for node in nodes if node in self._lit and DROP + session not in self._lit[node]}


def _sessions(ports: Iterable[str]) -> set[str]:
    return {port.removeprefix(DROP) for port in ports}
