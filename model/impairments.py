"""The GSNR and the latency of each receiver in each state of a plan whose light has been traced."""

from collections.abc import Iterator
from typing import NamedTuple

from .errors import Reason
from .feeds import every_feed, feeds_of, state_of
from .network import Network
from .plan import Plan, State, prune, receivers
from .reach import Splits, gsnr_db, hop_lengths, mode_named, reaches, shortfall_text, splits_of
from .request_limits import Excess
from .timing import NS_PER_MS

LATENCY_TOLERANCE_MS = 1e-9


class Arrival(NamedTuple):
    """Light where it must be decoded: at the head of hop number `hop`, by a receiver or else by a regenerator."""

    cut: str | None
    hop: int
    node: str
    regenerator: bool
    length: float

    @property
    def name(self) -> str:
        return f"the regenerator at {self.node}" if self.regenerator else f"receiver {self.node}"


def lit_states(network: Network, plan: Plan) -> Iterator[tuple[str | None, State, Splits]]:
    """Each state with the splits that its light passes. Under 1+1 they include those to the feeds not selected."""
    together = plan.request.one_plus_one and splits_of(state_of(network, every_feed(feeds_of(plan))))
    for cut, state in plan.states():
        yield cut, state, together or splits_of(state)


def arrivals(network: Network, cut: str | None, state: State, splits: Splits) -> Iterator[Arrival]:
    lengths = hop_lengths(network, state, splits)
    for index, hop in enumerate(state):
        if hop.regenerated and hop.parent is not None:
            yield Arrival(cut, hop.parent, hop.tail, True, lengths[hop.parent])
        if hop.drop:
            yield Arrival(cut, index, hop.head, False, lengths[index])


def receiver_gsnr(network: Network, plan: Plan) -> dict[str, float]:
    """Find the signal quality of a verified plan.

    Parameters
    ----------
    network : Network
    plan : Plan

    Returns
    -------
    dict of str to float
        By receiver, the worst GSNR over all states, in dB in 0.1 nm and before the margin. Where light is
        regenerated, the worst section of its way counts. Empty unless the plan is in a transceiver mode.

    Examples
    --------
    >>> from dataclasses import replace
    >>> from lightgrove.model import OPENROADM_MODES, Hop, Link, Request
    >>> line = replace(Network.from_links([Link("a", "b", 400, gsnr_db=22.75)]), modes=OPENROADM_MODES)
    >>> plan = Plan(Request("a", ["b"], 100, protection="none"), 4, "100G-QPSK", (Hop("a-b", "a", "b", 0, None, True),))
    >>> receiver_gsnr(line, plan)
    {'b': 22.54}
    """
    if (mode := mode_named(network, plan.modulation)) is None:
        return {}
    longest: dict[str, float] = {}
    for _, state, splits in lit_states(network, plan):
        worst: list[float] = []
        for hop, length in zip(state, hop_lengths(network, state, splits), strict=True):
            worst.append(max(length, 0 if hop.parent is None else worst[hop.parent]))
            if hop.drop:
                longest[hop.head] = max(worst[-1], longest.get(hop.head, 0))
    names = (name for name in plan.request.destinations if name in longest)
    return {name: round(gsnr_db(network, mode, longest[name]), 2) for name in names}


def weak_arrivals(network: Network, plan: Plan) -> list[Arrival]:
    """Those below the mode's limit, the worst first."""
    if (mode := mode_named(network, plan.modulation)) is None:
        return []
    found = [one for lit in lit_states(network, plan) for one in arrivals(network, *lit)]
    if plan.request.hitless and not plan.request.one_plus_one:
        found += _during_switchovers(network, plan)
    worst = {one[:1] + one[2:4]: one for one in sorted(found, key=lambda one: one.length)}
    weak = (one for one in worst.values() if not reaches(network, mode, one.length))
    return sorted(weak, key=lambda one: -one.length)


def _during_switchovers(network: Network, plan: Plan) -> Iterator[Arrival]:
    """Switches change one by one, so light that stays may pass the larger of the old and new split at each."""
    before = splits_of(plan.working)
    for cut, state in plan.cuts.items():
        staying = prune(state, receivers(plan.working, network.cuts[cut]))
        larger = {channel: max(count, before.get(channel, 0)) for channel, count in splits_of(state).items()}
        yield from arrivals(network, cut, staying, larger)


def latencies_ms(network: Network, state: State) -> dict[str, float]:
    """By receiver, how long its light takes. A regenerator adds nothing."""
    ns: list[int] = []
    for hop in state:
        flight = network.timing.flight_ns(network.fibre_from[hop.link, hop.tail].km)
        ns.append(flight + (0 if hop.parent is None else ns[hop.parent]))
    return {hop.head: one / NS_PER_MS for hop, one in zip(state, ns, strict=True) if hop.drop}


def impairment_faults(network: Network, plan: Plan) -> Iterator[Excess]:
    """Each detail is a sentence. Of each kind, the worst comes first."""
    for one in weak_arrivals(network, plan):
        text = shortfall_text(network, network.modulation(plan.modulation or ""), one.length)
        yield Excess(Reason.OUT_OF_REACH, one.cut, f"{one.name} {text}")
    if (limit := plan.request.max_latency_ms) is None:
        return
    found = [
        (ms, name, cut) for cut, state in plan.states() for name, ms in latencies_ms(network, state).items()
    ]
    for ms, name, cut in sorted(found, key=lambda one: -one[0]):
        if ms > limit + LATENCY_TOLERANCE_MS:
            detail = f"receiver {name} has a latency of {ms:g} ms, and the limit is {limit:g}"
            yield Excess(Reason.LATENCY_LIMIT, cut, detail)
