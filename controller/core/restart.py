"""At start-up: read every device before writing to any, and find where each session's light is."""

from collections.abc import Collection, Iterable, Iterator

from lightgrove.model import Network
from lightgrove.model.device import CrossConnect
from lightgrove.model.plan import lightpaths

from .configuration import Configuration
from .cross_connects import by_input, trace, wiring_of
from .prepared import Setting, improvised
from .session import Session


class Recovery:
    """The devices, not the disk, know which state is lit. So a switchover never has to be stored."""

    def __init__(self, network: Network, configuration: Configuration) -> None:
        self.tables: dict[str, Collection[CrossConnect]] = {}
        self.deadline: float | None = None
        self._network, self._settings = network, configuration

    def add(self, node: str, table: Collection[CrossConnect], now: float) -> None:
        self.tables[node] = table
        if self.deadline is None:
            self.deadline = now + self._settings.device_timeout

    def due(self, now: float) -> bool:
        """Whether every device has answered, or the rest have had their time."""
        return len(self.tables) == len(self._network.nodes) or (
            self.deadline is not None and now >= self.deadline
        )

    def find_light(self, sessions: Collection[Session]) -> Iterator[tuple[Session, Setting]]:
        """A device that has not answered is taken to hold the working states."""
        network = self._network
        absent: dict[str, list[CrossConnect]] = {
            name: [] for name in network.node_number if name not in self.tables
        }
        for session in sessions if absent else ():
            for node, connects in wiring_of(network, session.home.plan, session.home.plan.working).items():
                absent.get(node, []).extend(connects)
        tables: dict[str, Iterable[CrossConnect]] = {**self.tables, **absent}
        inputs = by_input(tables)
        for session in sessions:
            home = session.home
            state = trace(network, home.plan, inputs)
            at_home = lightpaths(state) == lightpaths(home.plan.working)
            yield session, home.working if at_home else improvised(network, home.plan, state)
