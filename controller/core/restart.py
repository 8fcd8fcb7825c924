"""At start-up: read every device before writing to any, and find where each session's light is."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from lightgrove.model import Network, State
from lightgrove.model.device import DROP, LINE, CrossConnect, is_selector, selector_from
from lightgrove.model.feeds import feeds_in
from lightgrove.model.plan import lightpaths

from .configuration import Configuration
from .cross_connects import Inputs, by_input, cross_connects_of, input_of, trace
from .fitting import carried_feeds, carried_part
from .prepared import SwitchState, feed_state, unplanned_state
from .session import Session

_RELOAD_SECONDS = 1


class Restart:
    """The devices, not the disk, know which state is lit. So a switchover never has to be stored."""

    def __init__(self, network: Network, configuration: Configuration) -> None:
        self.tables: dict[str, Collection[CrossConnect]] = {}
        self.deadline: float | None = None
        self._network, self._awaited, self._timeout = (
            network,
            set(network.node_number),
            configuration.device_timeout,
        )

    def hurry(self, awaited: set[str]) -> None:
        """For switches that were answering a moment ago. No cut is handled until they have been read."""
        self._awaited, self._timeout = awaited or self._awaited, min(self._timeout, _RELOAD_SECONDS)

    def add_table(self, node: str, table: Collection[CrossConnect], now: float) -> None:
        self.tables[node] = table
        if self.deadline is None:
            self.deadline = now + self._timeout

    def due(self, now: float) -> bool:
        """Whether every device has answered, or the rest have had their time."""
        return self._awaited <= self.tables.keys() or (self.deadline is not None and now >= self.deadline)

    def trace_sessions(self, sessions: Collection[Session]) -> Iterator[tuple[Session, SwitchState]]:
        """A device that has not answered is taken to hold the working states."""
        network = self._network
        absent: dict[str, list[CrossConnect]] = {
            name: [] for name in network.node_number if name not in self.tables
        }
        for session in sessions if absent else ():
            plan = session.nominal.plan
            for node, connects in cross_connects_of(network, plan, session.nominal.working.hops).items():
                absent.get(node, []).extend(connects)
        tables: dict[str, Iterable[CrossConnect]] = {**self.tables, **absent}
        inputs = by_input(tables)
        for session in sessions:
            nominal = session.nominal
            state = trace(network, nominal.plan, inputs)
            if session.request.one_plus_one:
                yield session, self._feeds_found(session, state, inputs)
                continue
            if lightpaths(state) == lightpaths(nominal.plan.working):
                yield session, nominal.working
                continue
            # Light that the network or the request no longer allows is given up, unless it is about to be moved.
            if session.successor is None:
                state = carried_part(network, nominal.plan, state)
            yield session, unplanned_state(network, nominal.plan, state)

    def _feeds_found(self, session: Session, state: State, inputs: Inputs) -> SwitchState:
        """A receiver's working feed is the one that its selector prefers, or else the nominal one.

        A feed that the network no longer allows is given up.
        """
        nominal, feeds = session.nominal.working, {}
        for name, paths in feeds_in(state).items():
            entries = (one for one in inputs.get((name, ""), ()) if one.out_port == DROP + session.id)
            preferred = [selector_from(one.modulation).working for one in entries if is_selector(one)]
            ranks = {
                path: (
                    input_of(self._network, session.width, path) not in preferred,
                    path not in nominal.feeds.get(name, ())[:1],
                )
                for path in sorted(paths)
            }
            feeds[name] = tuple(sorted(ranks, key=ranks.__getitem__)[:2])
        if feeds != nominal.feeds and session.successor is None:
            feeds = dict(carried_feeds(self._network, session.nominal.plan, feeds))
        return nominal if feeds == nominal.feeds else feed_state(self._network, session.width, feeds)

    def joined_to_strays(
        self, ours: Mapping[str, set[CrossConnect]], wanted: Mapping[str, set[CrossConnect]]
    ) -> Iterator[tuple[str, CrossConnect]]:
        """Unwanted cross-connects that look like ours, but lie on a lightpath that someone else has made.

        Another controller may well have used our idle spare, with the very same cross-connects in transit.
        """

        def channels(node: str, connect: CrossConnect) -> Iterator[tuple[int, int]]:
            for fibres, port, n in (
                (self._network.fibre_into, connect.in_port, connect.in_n),
                (self._network.fibre_from, connect.out_port, connect.out_n),
            ):
                if fibre := fibres.get((port.removeprefix(LINE), node)):
                    yield fibre.number, n

        on_channel, work = defaultdict(list), []
        for node, table in self.tables.items():
            for connect in set(table) - wanted[node]:
                if connect not in ours[node]:
                    work.append((node, connect))
                    continue
                for channel in channels(node, connect):
                    on_channel[channel].append((node, connect))
        while work:
            for channel in channels(*work.pop()):
                joined = on_channel.pop(channel, [])
                work += joined
                yield from joined
