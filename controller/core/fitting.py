"""Fits stored plans to the network of today, whose grid and links may differ and whose devices may do less."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import NamedTuple

from lightgrove.model import Link, Network, NotFound, Plan, Protection, Request, State, verify
from lightgrove.model.feeds import Feeds, LitTogether, every_feed, feeds_of, only, plan_from_feeds, state_of
from lightgrove.model.formats.plans import plan_from_json, plan_to_json
from lightgrove.model.grid import SLOT_MHZ
from lightgrove.model.plan import prune, receivers, shifted
from lightgrove.model.request import ROUTE_LIMITS, excluded_cuts

from .session import Controls


class StoredSession(NamedTuple):
    """`start_mhz` is where its slots are counted from. The first release did not store that."""

    plan_json: str
    start_mhz: int | None
    controls: Controls

    @classmethod
    def of(cls, network: Network, plan: Plan, controls: Controls) -> "StoredSession":
        cost = plan.cost(network) if is_wired(network, plan) else 0
        return cls(
            json.dumps(plan_to_json(plan, cost), separators=(",", ":")), network.grid.start_mhz, controls
        )

    @property
    def plan(self) -> Plan:
        return plan_from_json(json.loads(self.plan_json))


def links_of_plans(plans: Iterable[Plan]) -> list[Link]:
    ends = {hop.link: hop[1:3] for plan in plans for _, state in plan.states() for hop in state}
    return [Link(a, b, id=link) for link, (a, b) in ends.items()]


def is_wired(network: Network, plan: Plan) -> bool:
    """Whether the network has its ends, and the fibre and the slots of each hop."""
    hops, last = {hop for _, state in plan.states() for hop in state}, network.grid.slots - plan.width
    fibres = ((hop, network.fibre_from.get(hop[:2])) for hop in hops)
    return all(fibre and fibre.head == hop.head and 0 <= hop.slot <= last for hop, fibre in fibres) and all(
        name in network.node_number for name in (plan.request.source, *plan.request.destinations)
    )


def translated(
    plan: Plan, start_mhz: int | None, network: Network, ids: Mapping[str, str], adapt: bool = True
) -> Plan | None:
    """The plan with the same frequencies in the network's slot numbers, and with the links' new `ids`.

    With `adapt`, its request loses the names that the network lacks. None if that leaves no session, or if its
    frequencies fall between the slots.
    """
    shift, misaligned = divmod((start_mhz or network.grid.start_mhz) - network.grid.start_mhz, SLOT_MHZ)
    request, known = plan.request, network.node_number
    destinations = tuple(name for name in request.destinations if name in known or not adapt)
    if misaligned or not destinations or (adapt and request.source not in known):
        return None
    excluded = [ids.get(name, name) for name in request.exclude or ()]
    exclude = tuple(name for name in excluded if not adapt or _can_exclude(network, name))
    plan = replace(plan, request=replace(request, destinations=destinations, exclude=exclude))
    if any(old != new for old, new in ids.items()):
        plan = _with_states(
            plan, lambda state: tuple(hop._replace(link=ids.get(hop.link, hop.link)) for hop in state)
        )
        cuts = {ids.get(cut, cut): state for cut, state in plan.cuts.items()}
        plan = replace(
            plan, cuts=cuts, exposed={ids.get(cut, cut): names for cut, names in plan.exposed.items()}
        )
    return shifted(plan, shift) if shift else plan


def _can_exclude(network: Network, name: str) -> bool:
    try:
        return bool(excluded_cuts(network, [name]))
    except NotFound:
        return False


def _with_states(plan: Plan, change: Callable[[State], State]) -> Plan:
    cuts = {cut: change(state) for cut, state in plan.cuts.items()}
    return replace(plan, working=change(plan.working), cuts=cuts)


def carries(network: Network, plan: Plan, state: State) -> bool:
    """Whether the network can light this state in a plan's format, within its request's limits on routes."""
    request, limits = plan.request, {name: getattr(plan.request, name) for name in ROUTE_LIMITS}
    if not (names := receivers(state)):
        return True
    bare = Request(request.source, tuple(sorted(names)), request.gbps, protection=Protection.NONE, **limits)
    return not verify(network, [Plan(bare, plan.width, plan.modulation, state)])


def carried_part(network: Network, plan: Plan, state: State) -> State:
    """Without the receivers that the network cannot serve in that way."""
    if carries(network, plan, whole := prune(state, plan.request.destinations)):
        return whole
    kept: list[str] = []
    for name in [hop.head for hop in state if hop.drop and hop.head in plan.request.destinations]:
        kept += [name] * carries(network, plan, prune(state, (*kept, name)))
    return prune(state, kept)


def carried_feeds(network: Network, plan: Plan, feeds: Feeds) -> Feeds:
    """Those that the network can light together, working feeds first."""
    together = LitTogether(network, plan.width, plan.modulation)
    paths = sorted(
        ((rank, path) for paths in feeds.values() for rank, path in enumerate(paths)), key=itemgetter(0)
    )
    return only(
        feeds,
        {
            path
            for _, path in paths
            if carries(network, plan, state_of(network, [path])) and together.add(path)
        },
    )


def possible_part(plan: Plan, network: Network) -> Plan:
    """The receivers that a state cannot serve count as exposed."""
    plan = _with_states(plan, partial(carried_part, network, plan))
    if plan.request.one_plus_one:
        feeds, together = feeds_of(plan), LitTogether(network, plan.width, plan.modulation)
        feeds = only(feeds, set(filter(together.add, every_feed(feeds))))
        fitted = plan_from_feeds(network, plan.request, plan.width, plan.modulation, feeds)
        return replace(plan, working=fitted.working, cuts=fitted.cuts, exposed=fitted.exposed)
    cuts = {}
    for cut in plan.request.cuts(network, (hop.link for hop in plan.working)):
        state = plan.cuts.get(cut, plan.working)
        cuts[cut] = prune(state, receivers(state, network.cuts[cut]))
    dark = {cut: set(plan.request.survivors(cut)) - receivers(state) for cut, state in cuts.items()}
    return replace(
        plan, cuts=cuts, exposed={cut: tuple(sorted(names)) for cut, names in dark.items() if names}
    )
