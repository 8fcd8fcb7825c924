"""Plans with their cross-connect changes worked out in advance, so that a switchover is a look-up."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lightgrove.model import Network, Outage, Plan, State, predict_outages, receiver_gsnr
from lightgrove.model.book import Footprint, footprint, state_masks
from lightgrove.model.feeds import Feeds, every_feed, feeds_of, state_of
from lightgrove.model.outage import worst_outage
from lightgrove.model.plan import receivers, regenerated_channels
from lightgrove.model.signalling import cuts_by_preference

from .cross_connects import Change, cross_connects_of, difference

_NO_FEEDS: Feeds = {}


class SwitchState(NamedTuple):
    """One state of a session, with what a switchover needs to know of it."""

    hops: State
    links: frozenset[str]
    nodes: frozenset[str]
    receivers: frozenset[str]
    spare_slots: Mapping[int, int]  # by fibre, the slots that it lights beyond its plan's working state
    change: Change  # from that working state to this one
    feeds: Feeds = _NO_FEEDS  # under 1+1, where `hops` holds both feeds of each receiver
    prompt: frozenset[str] = frozenset()  # the receivers that are told to select their working feed now
    frozen: frozenset[str] = frozenset()  # and those that are told not to revert to it


DARK = SwitchState((), frozenset(), frozenset(), frozenset(), {}, {})


@dataclass(frozen=True, eq=False)
class PreparedPlan:
    plan: Plan
    cost: float
    footprint: Footprint
    working_slots: Mapping[int, int]  # by fibre
    working: SwitchState
    cuts: Mapping[str, SwitchState]
    by_link: Mapping[str, list[str]]  # all cuts that take a link, best first
    transmitters: int
    retunes: int
    regenerators: frozenset[tuple[str, str, int]]  # the channels that they feed
    gsnr_db: Mapping[str, float]
    worst_outage: Outage | None  # with every link up
    # By the links that are down: those predicted with none down, and the latest others.
    predictions: dict[frozenset[str], list[Outage]] = field(default_factory=dict)

    def outages(self, network: Network, down: frozenset[str] = frozenset()) -> list[Outage]:
        if down not in self.predictions:
            for earlier in [links for links in self.predictions if links]:
                del self.predictions[earlier]
            self.predictions[down] = predict_outages(network, self.plan, down)
        return self.predictions[down]


def slots_outside(masks: Mapping[int, int], others: Mapping[int, int]) -> dict[int, int]:
    return {fibre: extra for fibre, mask in masks.items() if (extra := mask & ~others.get(fibre, 0))}


def _switch_state(hops: State, spare_slots: Mapping[int, int], change: Change) -> SwitchState:
    links = frozenset(hop.link for hop in hops)
    nodes = frozenset([hop.head for hop in hops] + [hop.tail for hop in hops[:1]])
    return SwitchState(hops, links, nodes, frozenset(receivers(hops)), spare_slots, change)


def unplanned_state(network: Network, plan: Plan, hops: State) -> SwitchState:
    """A state that is in no plan, so that all its slots count as spare."""
    return _switch_state(hops, state_masks(network, hops, plan.width), {})


def feed_state(
    network: Network,
    width: int,
    feeds: Feeds,
    booked: Mapping[int, int] = {},
) -> SwitchState:
    """All that a 1+1 session has lit. Its slots count as spare, but for those that its plan has `booked`."""
    hops = state_of(network, every_feed(feeds))
    spare_slots = slots_outside(state_masks(network, hops, width), booked)
    return _switch_state(hops, spare_slots, {})._replace(feeds=feeds)


def prepare(network: Network, plan: Plan, uses: Footprint | None = None) -> PreparedPlan:
    """The working state of a 1+1 plan holds all its feeds, and the controller has nothing to do for its cuts."""
    working = _switch_state(plan.working, {}, {})
    if plan.request.one_plus_one:
        working = feed_state(network, plan.width, feeds_of(plan))._replace(spare_slots={})
    working_slots = state_masks(network, working.hops, plan.width)
    working_tables = cross_connects_of(network, plan, working.hops)
    cuts: dict[str, SwitchState] = {}
    by_hops: dict[State, SwitchState] = {}
    by_link: dict[str, list[str]] = {}
    for cut in () if plan.request.one_plus_one else cuts_by_preference(network, plan):
        hops = plan.cuts[cut]
        protection = by_hops.get(hops)
        if protection is None:
            spare_slots = slots_outside(state_masks(network, hops, plan.width), working_slots)
            change = difference(working_tables, cross_connects_of(network, plan, hops))
            protection = by_hops[hops] = _switch_state(hops, spare_slots, change)
        cuts[cut] = protection
        for link in network.cuts[cut]:
            by_link.setdefault(link, []).append(cut)
    uses = footprint(network, plan) if uses is None else uses
    outages = predict_outages(network, plan)
    signal = frozenset(regenerated_channels(plan)), receiver_gsnr(network, plan)
    figures = plan.transmitters, plan.retunes, *signal, worst_outage(outages), {frozenset[str](): outages}
    return PreparedPlan(plan, plan.cost(network), uses, working_slots, working, cuts, by_link, *figures)
