"""What is reported of a 1+1 session's feeds."""

from lightgrove.model import Plan
from lightgrove.model.feeds import exposing_cuts, plan_from_feeds

from .feed_evidence import FeedStatus
from .feed_policy import lacking_selectors
from .session import Session
from .state import Core


def exposed_receivers(core: Core, session: Session, status: FeedStatus) -> tuple[set[str], str]:
    """Those that one more cut might leave dark, and the reason for the first."""
    request, nominal, devices = session.request, session.nominal, core.devices
    feeds, single, reasons = status.selected_first(status.lit & status.sound), [], {}
    lost = devices.lost & session.switch_state.nodes
    all_fed = len(feeds) == len(request.destinations)  # a forced change may have left the plan short
    if all_fed and not (lost or nominal.plan.exposed) and feeds == nominal.working.feeds:
        return set(), ""
    for name in request.destinations:
        paths = feeds.get(name, ())
        if silent := lost & {name, *(tail for path in paths for _, tail, *_ in path)}:
            reasons[name] = f"{devices.why_lost(min(silent))}, so the light through it is not confirmed"
        elif lacking_selectors(core, (name,)):
            reasons[name] = f"switch {name} has no selector, so its receiver has one feed"
        elif len(paths) < min(2, len(nominal.working.feeds.get(name, ())) or 1):
            single.append(name)
        elif cuts := exposing_cuts(core.network, request, name, paths):
            reasons[name] = f"no feed of receiver {name} avoids {', '.join(cuts)}"
    who = f"receivers {', '.join(single)} have" if single[1:] else f"receiver {''.join(single)} has"
    return {*single, *reasons}, f"{who} one feed left" if single else next(iter(reasons.values()), "")


def present_plan(core: Core, session: Session, status: FeedStatus) -> Plan:
    """The selected feeds, and what the selectors would do after one more cut."""
    nominal = session.nominal
    feeds = status.selected_first((status.lit & status.sound).union(status.selected.values()))
    if feeds == nominal.working.feeds:
        return nominal.plan
    return plan_from_feeds(core.network, session.request, session.width, nominal.plan.modulation, feeds)
