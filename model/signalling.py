"""For predictions: when the controller hears of a cut, which states it takes, and when the switches hear of them."""

from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from math import inf
from typing import NamedTuple

from .controller_site import controller_site
from .network import Network
from .paths import digraph_of, dijkstra, once_per_network
from .plan import Plan, State, lightpaths, receivers
from .timing import nanoseconds

_KEPT_NUMBERS = 500_000  # of delays, for the latest sets of failed links


class Delays(NamedTuple):
    """Nanoseconds, by node number."""

    to_controller: list[float]
    from_controller: list[float]


class ControlNetwork:
    """Messages follow the shortest surviving fibres. Where none survives, they take as long as if all did."""

    def __init__(self, network: Network) -> None:
        self._graph = digraph_of(network)
        self._site = network.node_number[controller_site(network)]
        self._one_way = any(link.directed for link in network.links)
        self.flight_ns = [network.timing.flight_ns(fibre.km) for fibre in network.fibres]
        self.delays = lru_cache(_KEPT_NUMBERS // len(network.nodes) + 1)(self._delays)

    def _delays(self, down: frozenset[str]) -> Delays:
        graph = self._graph
        weights = [
            inf if fibre.link in down else ns for fibre, ns in zip(graph.fibres, self.flight_ns, strict=True)
        ]
        outward = dijkstra(graph.leaving, weights, {self._site: 0}).distance
        inward = dijkstra(graph.entering, weights, {self._site: 0}).distance if self._one_way else outward
        whole = self.delays(frozenset()) if down else Delays([0] * len(inward), [0] * len(inward))
        return Delays(
            *(
                [ns if ns < inf else otherwise for ns, otherwise in zip(found, instead, strict=True)]
                for found, instead in zip((inward, outward), whole, strict=True)
            )
        )


control_network = once_per_network(ControlNetwork)


def cuts_by_preference(network: Network, plan: Plan) -> list[str]:
    """An alarm does not say which cut caused it. Most mean just that link; giving up a receiver comes last."""
    return sorted(
        plan.cuts, key=lambda cut: (cut not in network.link_number, -sum(hop.drop for hop in plan.cuts[cut]))
    )


class _Candidate(NamedTuple):
    hops: State
    cut_links: frozenset[str]
    links: frozenset[str]
    receivers: frozenset[str]


class Decisions:
    """The states that a controller takes for one plan, by the rules of its `policy.py`.

    The alarms of an SRLG or a node arrive one by one, so it may pass through the states of other cuts.
    """

    def __init__(self, network: Network, plan: Plan, down: frozenset[str]) -> None:
        self._network, self._request, self._down = network, plan.request, down
        self._plan, self._working = plan, _candidate(plan.working, frozenset())

    @cached_property
    def _by_cut(self) -> dict[str, _Candidate]:
        network, plan = self._network, self._plan
        return {
            cut: _candidate(plan.cuts[cut], network.cuts[cut]) for cut in cuts_by_preference(network, plan)
        }

    @cached_property
    def _by_link(self) -> dict[str, list[_Candidate]]:
        by_link: dict[str, list[_Candidate]] = {}
        for candidate in self._by_cut.values():
            for link in candidate.cut_links:
                by_link.setdefault(link, []).append(candidate)
        return by_link

    def after(self, cut: str) -> dict[float, State]:
        """Each new state, by the nanoseconds from the cut to the decision."""
        alarms, hold_off = self._alarms(cut), nanoseconds(self._network.timing.hold_off_ms)
        sound = not (self._down or self._plan.exposed) and self._is_whole(self._working)
        if sound and cut in self._working.links:  # what the rules below come to, for one link
            return {min(alarms.values()) + hold_off: self._plan.cuts[cut]}
        fails_at: dict[str, float] = {}
        for (link, _), time in alarms.items():
            fails_at.setdefault(link, time + hold_off)
        # A link fails with its first alarm, and each other one makes the controller look again.
        events = {(time, link) for (link, _), time in alarms.items()}
        events |= {(time, link) for link, time in fails_at.items()}
        present, failed, taken, now = self._working, self._down, {}, 0.0
        for now, link in sorted(events):
            failed = failed | {link} if fails_at[link] <= now else failed
            if not (self._is_whole(present) and present.links.isdisjoint(failed)):
                dark = {fibre for fibre, time in alarms.items() if time <= now}
                if (target := self._choose(present, link, dark, failed)) is not present:
                    present, taken[now] = target, target.hops
        own = self._by_cut[cut]
        if alarms and not receivers(present.hops, own.cut_links) >= own.receivers:
            taken[now] = own.hops
        return taken

    def _alarms(self, cut: str) -> Mapping[tuple[str, str], float]:
        """When the alarm for each (link, head) reaches the controller, in that order."""
        network, control = self._network, control_network(self._network)
        to_controller = control.delays(self._down | network.cuts[cut]).to_controller
        detection = nanoseconds(network.timing.detect_ms)
        times: dict[tuple[str, str], float] = {}
        for link in map(network.link, network.cuts[cut] - self._down):
            declared = network.timing.flight_ns(link.km or 0) // 2 + detection
            for head in (link.b,) if link.directed else (link.a, link.b):
                times[link.id, head] = declared + to_controller[network.node_number[head]]
        return dict(sorted(times.items(), key=lambda item: (item[1], item[0])))

    def _is_whole(self, candidate: _Candidate) -> bool:
        return len(candidate.receivers) == len(self._request.destinations)

    def _choose(
        self, present: _Candidate, link: str, dark: set[tuple[str, str]], failed: frozenset[str]
    ) -> _Candidate:
        down = self._down.union(other for other, _ in dark)
        if link in present.links and link in failed:
            booked = self._by_link.get(link, ())
            for candidate in sorted(
                booked, key=lambda one: (-len(one.receivers), not failed <= one.cut_links)
            ):
                if candidate.links.isdisjoint(down) and (
                    self._is_whole(candidate) or candidate.receivers >= _lit(present.hops, dark)
                ):
                    present = candidate
                    break
        if present.links.isdisjoint(down) or (self._is_whole(present) and present.links.isdisjoint(failed)):
            return present
        return next(self._better(present, dark, down, failed), present)

    def _better(
        self, present: _Candidate, dark: set[tuple[str, str]], down: frozenset[str], failed: frozenset[str]
    ) -> Iterator[_Candidate]:
        lit, paths = _lit(present.hops, dark), lightpaths(present.hops)
        must_leave = not present.links.isdisjoint(failed)
        unaffected = lit & receivers(present.hops, failed) if self._request.hitless else ()
        for candidate in sorted((self._working, *self._by_cut.values()), key=lambda one: -len(one.receivers)):
            improves = candidate.receivers > lit or (must_leave and candidate.receivers == lit)
            if improves and candidate.links.isdisjoint(down):
                after = lightpaths(candidate.hops)
                if candidate is self._working or all(paths[name] == after[name] for name in unaffected):
                    yield candidate
        if _lit(self._working.hops, dark) > lit:
            yield self._working


def _candidate(hops: State, cut_links: frozenset[str]) -> _Candidate:
    links, served = frozenset([hop.link for hop in hops]), frozenset([hop.head for hop in hops if hop.drop])
    return _Candidate(hops, cut_links, links, served)


def _lit(state: State, dark: set[tuple[str, str]]) -> set[str]:
    on: list[bool] = []
    for hop in state:
        on.append((hop.parent is None or on[hop.parent]) and (hop.link, hop.head) not in dark)
    return {hop.head for hop, lit in zip(state, on, strict=True) if lit and hop.drop}
