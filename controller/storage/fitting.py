"""Fits stored plans to the network of today, whose grid may start elsewhere and whose devices may do less."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from lightgrove.model import Network, Plan, Protection, Request, State, verify
from lightgrove.model.elements import RISK_CUT
from lightgrove.model.feeds import LitTogether, every_feed, feeds_of, only, plan_from_feeds
from lightgrove.model.grid import SLOT_MHZ
from lightgrove.model.plan import prune, receivers, shifted
from lightgrove.model.request import ROUTE_LIMITS


class Misfit(Exception):
    """Its text names the session and the cause."""


def fit(stored: Sequence[tuple[Plan, int]], topology: Network, usable: Network) -> list[Plan]:
    """Plans for the `usable` part of a topology, from pairs of a plan and the start of its grid in MHz.

    One that fits the topology but not the devices is cut down to what they can do. So is one that fits but for
    the shared-risk groups, since a later release may read a column of them that an earlier one did not.
    One that has become too slow is kept as it is, and will say so.
    """
    plans = [_on_grid(plan, start_mhz, usable) for plan, start_mhz in stored]
    violations = verify(usable, plans, limits=False)
    misfits = {name for violation in violations for name in violation.sessions}
    as_planned = [
        _without_risks(_on_grid(plan, start_mhz, topology))
        for plan, start_mhz in stored
        if plan.request.id in misfits
    ]
    collisions = [violation for violation in violations if len(violation.sessions) > 1]
    if beyond_help := verify(topology, as_planned, limits=False) or collisions:
        raise Misfit(beyond_help[0])
    return [_possible_part(plan, usable) if plan.request.id in misfits else plan for plan in plans]


def _without_risks(plan: Plan) -> Plan:
    cuts = {cut: state for cut, state in plan.cuts.items() if not cut.startswith(RISK_CUT)}
    return replace(plan, request=replace(plan.request, risks=False), cuts=cuts)


def _with_states(plan: Plan, change: Callable[[State], State]) -> Plan:
    cuts = {cut: change(state) for cut, state in plan.cuts.items()}
    return replace(plan, working=change(plan.working), cuts=cuts)


def _on_grid(plan: Plan, start_mhz: int, network: Network) -> Plan:
    """The plan with the same frequencies, in the network's slot numbers."""
    shift, misaligned = divmod(start_mhz - network.grid.start_mhz, SLOT_MHZ)
    if misaligned:
        raise Misfit(f"{plan.request.id}: its frequencies fall between the slots of this grid")
    return shifted(plan, shift) if shift else plan


def _possible_part(plan: Plan, network: Network) -> Plan:
    """Each state without the receivers that the network cannot serve in that way. They count as exposed."""
    request, limits = plan.request, {name: getattr(plan.request, name) for name in ROUTE_LIMITS}
    bare = Request(request.source, request.destinations, request.gbps, protection=Protection.NONE, **limits)

    def possible(state: State) -> State:
        kept: list[str] = []
        for name in [hop.head for hop in state if hop.drop]:
            request = replace(bare, destinations=(*kept, name))
            part = Plan(request, plan.width, plan.modulation, prune(state, request.destinations))
            kept += [name] * (not verify(network, [part]))
        return prune(state, kept)

    plan = _with_states(plan, possible)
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
