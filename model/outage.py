"""The predicted outage of each receiver after each cut. The emulator, which measures it, shares none of this."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from itertools import pairwise
from math import inf
from typing import NamedTuple

from .network import Network
from .plan import Plan, State, receiver_slots, receivers
from .signalling import Decisions, control_network
from .timing import NS_PER_MS, Timing, nanoseconds


class Outage(NamedTuple):
    """How long one receiver is without light after one cut, from its first darkness to the new light.

    The four parts are the shares of that time in which the alarm, the batch, the switch and the new light are
    under way. A receiver keeps the light that is in flight, so the first parts may be over before it goes dark.
    Under 1+1 protection only two are left: detection and hold-off as `alarm_ms`, and selection as `switching_ms`.

    Parameters
    ----------
    cut, receiver : str
        A key of `Network.cuts`, and a destination.
    ms : float
        The whole outage, with no time for the controller's software.
    alarm_ms : float
        Until the controller acts: the darkness and the alarm travel, and detection and hold-off run.
    command_ms : float
        Until its batch reaches the switch whose new light arrives last.
    switching_ms : float
        Until that switch has made the cross-connect, or a laser or receiver has retuned.
    flight_ms : float
        Until the new light reaches the receiver.
    hit : bool
        Whether the receiver is downstream of the cut. If not, the switchover disturbs it.

    Examples
    --------
    >>> print(Outage("a-b", "b", 13.72, 2.94, 3.92, 0, 6.86, True))
    13.7 ms at receiver b after cut a-b (alarm 2.9, command 3.9, switching 0.0, flight 6.9)
    """

    cut: str
    receiver: str
    ms: float
    alarm_ms: float
    command_ms: float
    switching_ms: float
    flight_ms: float
    hit: bool

    def __str__(self) -> str:
        return (
            f"{self.ms:.1f} ms at receiver {self.receiver} after cut {self.cut} (alarm {self.alarm_ms:.1f}, "
            f"command {self.command_ms:.1f}, switching {self.switching_ms:.1f}, flight {self.flight_ms:.1f})"
        )


def predict_outages(network: Network, plan: Plan, down: Iterable[str] = ()) -> list[Outage]:
    """Predict the outages of a verified plan, by following light and darkness through each switchover.

    Parameters
    ----------
    network : Network
        Its `timing` gives the times. A link of unknown length takes none.
    plan : Plan
    down : iterable of str, optional
        The ids of links that have failed before, around which alarms and batches must go.

    Returns
    -------
    list of Outage
        One for each cut and each receiver that loses its light and gets it back, in the order of `plan.cuts`.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from lightgrove.model import Hop, Link, Request, Timing
    >>> ring = Network.from_links([Link("a", "b", 400), Link("b", "c", 600), Link("c", "a", 800)])
    >>> working = (Hop("a-b", "a", "b", 0, None, True),)
    >>> protection = (Hop("c-a", "a", "c", 0, None, False), Hop("b-c", "c", "b", 0, 0, True))
    >>> plan = Plan(Request("a", ["b"]), 4, None, working, {"a-b": protection})
    >>> [outage.ms for outage in predict_outages(replace(ring, timing=Timing(controller_at="c")), plan)]
    [13.72]
    """
    if not plan.cuts:
        return []
    if plan.request.one_plus_one:
        return list(_selections(network, plan))
    switchovers = _Switchovers(network, plan, frozenset(down))
    return [outage for cut in plan.cuts for outage in switchovers.outages(cut)]


def worst_outage(outages: Iterable[Outage]) -> Outage | None:
    return max(outages, key=lambda outage: outage.ms, default=None)


def selection_ms(timing: Timing, retunes: bool = False) -> tuple[float, float]:
    """How long a 1+1 receiver waits before it changes feeds, and how long the change takes."""
    change = max(timing.select_ms, timing.retune_ms) if retunes else timing.select_ms
    waiting = nanoseconds(timing.detect_ms) + nanoseconds(timing.hold_off_ms)
    return waiting / NS_PER_MS, nanoseconds(change) / NS_PER_MS


def _selections(network: Network, plan: Plan) -> Iterator[Outage]:
    """The other feed is at the receiver already, so no distance counts."""
    tuned = receiver_slots(plan.working)
    for cut, state in plan.cuts.items():
        upstream, served = receivers(plan.working, network.cuts[cut]), receiver_slots(state)
        for name in plan.request.destinations:
            if name in served and name not in upstream:
                alarm, change = selection_ms(network.timing, served[name] != tuned.get(name))
                yield Outage(cut, name, round(alarm + change, 6), alarm, 0, change, 0, True)


_Channel = tuple[int, int]  # (fibre number, slot)
# From a channel or a laser, to a channel or a receiver, and whether by way of a regenerator.
_Connect = tuple[_Channel | None, _Channel | str, bool]
_Tuning = tuple[str | None, int] | None  # a receiver or else a laser, and its slot; None in transit
_Times = tuple[float, float, float]  # when it was decided on, when its batch arrived, and when it was made


class _Lifetime(NamedTuple):
    """When a cross-connect carries light, in nanoseconds from the cut."""

    times: _Times = (-inf, -inf, -inf)
    removed: float = inf


_ALWAYS = _Lifetime()
_Lifetimes = dict[_Channel | None, list[tuple[_Channel | str, _Lifetime]]]  # by input, each with its output


class _Light(NamedTuple):
    """A spell of light at a receiver, and the cross-connect whose making began it."""

    start: float
    end: float
    cause: _Times


class _Switchovers:
    def __init__(self, network: Network, plan: Plan, down: frozenset[str]) -> None:
        self._network, self._plan, self._down = network, plan, down
        self._control, self._decisions = control_network(network), Decisions(network, plan, down)
        self._working = self._connects_of(plan.working)
        self._unchanged: _Lifetimes = {}
        for source, output, _ in self._working:
            self._unchanged.setdefault(source, []).append((output, _ALWAYS))
        self._feeder = {output: source for source, output, _ in self._working}
        self._on_link: dict[str, list[_Channel | None]] = defaultdict(list)
        for channel in self._unchanged:
            self._on_link["" if channel is None else network.fibres[channel[0]].link].append(channel)

    def _connects_of(self, state: State) -> dict[_Connect, int]:
        """The cross-connects of a state, each with the number of its node."""
        fibre_from, number = self._network.fibre_from, self._network.node_number
        channels: list[_Channel] = []
        connects: dict[_Connect, int] = {}
        for hop in state:
            link, tail, head, slot, parent, drop = hop
            channels.append(channel := (fibre_from[link, tail].number, slot))
            connects[None if parent is None else channels[parent], channel, hop.regenerated] = number[tail]
            if drop:
                connects[channel, head, False] = number[head]
        return connects

    def outages(self, cut: str) -> Iterator[Outage]:
        links = self._network.cuts[cut]
        changed = self._lifetimes(cut)
        # Only light that passes the cut or a change is followed.
        upstream_of_news: set[_Channel | None] = set()
        for channel in (*changed, *(one for link in links for one in self._on_link.get(link, ()))):
            while channel is not None and channel not in upstream_of_news:
                upstream_of_news.add(channel)
                channel = self._feeder.get(channel)
        light = self._follow(self._unchanged | changed, links, upstream_of_news)
        upstream = receivers(self._plan.working, links)
        for name in self._plan.request.destinations:
            if name in light and (gap := _gap(light[name])):
                dark_at, (lit_at, _, times) = gap
                alarm, command, made = [max(time, dark_at) for time in times]
                parts = lit_at - dark_at, alarm - dark_at, command - alarm, made - command, lit_at - made
                yield Outage._make((cut, name, *[ns / NS_PER_MS for ns in parts], name not in upstream))

    def _lifetimes(self, cut: str) -> _Lifetimes:
        """Every cross-connect that exists at some time in the switchover, of the inputs at which any changes."""
        timing = self._network.timing
        switching, retuning = nanoseconds(timing.switching_ms), nanoseconds(timing.retune_ms)
        from_controller = self._control.delays(self._down | self._network.cuts[cut]).from_controller
        changed: _Lifetimes = {}

        def at(source: _Channel | None) -> list[tuple[_Channel | str, _Lifetime]]:
            if source not in changed:
                changed[source] = list(self._unchanged.get(source, ()))
            return changed[source]

        before, made_at = self._working, dict[_Connect, _Lifetime]()
        tuned_at = {_tuning(connect): -inf for connect in before} if retuning else {}
        for decided, state in self._decisions.after(cut).items():
            after = self._connects_of(state)
            for connect in before.keys() - after.keys():
                lifetime, lifetimes = made_at.pop(connect, _ALWAYS), at(connect[0])
                ended = _Lifetime(lifetime.times, decided + from_controller[before[connect]])
                lifetimes[lifetimes.index((connect[1], lifetime))] = connect[1], ended
            for connect in after.keys() - before.keys():
                arrived = decided + from_controller[after[connect]]
                made = arrived + switching
                if retuning and (tuning := _tuning(connect)):
                    made = max(made, tuned_at.setdefault(tuning, arrived + retuning))
                made_at[connect] = lifetime = _Lifetime((decided, arrived, made))
                at(connect[0]).append((connect[1], lifetime))
            before, tuned_at = after, _still_tuned(tuned_at, after) if tuned_at else {}
        return changed

    def _follow(
        self, lifetimes: _Lifetimes, cut_links: frozenset[str], of_interest: Container[_Channel | None]
    ) -> Mapping[str, list[_Light]]:
        """Follow each spell of light from the transmitters. Old and new cross-connects may carry it together."""
        fibres, flight_ns = self._network.fibres, self._control.flight_ns
        received: dict[str, list[_Light]] = defaultdict(list)
        work: list[tuple[tuple[_Channel, ...], float, float, _Times]] = [((), -inf, inf, (-inf, -inf, -inf))]
        while work:
            path, arrives, leaves, first_cause = work.pop()
            for output, (cause, removed) in lifetimes.get(path[-1] if path else None, ()):
                start, end = cause[2], leaves if leaves < removed else removed
                if start <= arrives:
                    start, cause = arrives, first_cause
                if isinstance(output, str):
                    if start < end:
                        received[output].append(_Light(start, end, cause))
                    continue
                flight = flight_ns[output[0]]
                if fibres[output[0]].link in cut_links:
                    end = min(end, -(flight // 2))
                if (
                    start < end
                    and (start > -inf or end < inf or output in of_interest)
                    and output not in path
                ):
                    work.append(((*path, output), start + flight, end + flight, cause))
        return received


def _tuning(connect: _Connect) -> _Tuning:
    source, output, _ = connect
    if isinstance(output, str):
        assert source is not None
        return output, source[1]
    return (None, output[1]) if source is None else None


def _still_tuned(tuned_at: dict[_Tuning, float], state: Iterable[_Connect]) -> dict[_Tuning, float]:
    """A laser that is not in use is given up. A receiver stays on its slots until it gets others."""
    used = set(filter(None, map(_tuning, state))) if tuned_at else set()
    owners = {None, *(owner for owner, _ in used)}
    return {key: at for key, at in tuned_at.items() if key and (key in used or key[0] not in owners)}


def _gap(spells: list[_Light]) -> tuple[float, _Light] | None:
    """The first darkness, and the spell that ends the last. None if there is no darkness, or it does not end."""
    spells.sort()
    if len(spells) < 2 or spells[0].start > -inf or spells[-1].end < inf:
        return None
    gaps = [(one.end, later) for one, later in pairwise(spells) if one.end < later.start]
    return (gaps[0][0], gaps[-1][1]) if gaps else None
