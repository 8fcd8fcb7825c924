"""Which feeds a 1+1 session should have. Its selectors need nothing of the controller to survive a cut."""

from lightgrove.model.book import state_masks
from lightgrove.model.device import TwoFeeds
from lightgrove.model.elements import NODE_CUT
from lightgrove.model.feeds import Feeds, every_feed, exposure, only, state_of
from lightgrove.model.plan import Lightpath

from .feed_evidence import FeedStatus, awaits_selectors, feed_status, feeds_within, on_links, unfed
from .session import Session
from .state import Core
from .tracing import feasible_hops


def may_revert(core: Core, session: Session) -> bool:
    """For any protection, once the nominal plan can be used again."""
    waiting = not session.nominal.working.links.isdisjoint(core.links.waiting_to_restore)
    return core.configuration.revertive and not waiting and session.stays_during != core.network_changes


def target_feeds(core: Core, session: Session, status: FeedStatus) -> Feeds:
    """The nominal ones if they may return, else those that a worker has found, else the present ones."""
    present, nominal = session.switch_state.feeds, session.nominal.working.feeds
    if session.controls.locked_out:
        return only(nominal, _clear_of_strays(core, session, set(every_feed(nominal))))
    found = session.reprotection if session.reprotected_during == core.network_changes else None
    best = _off_drained_links(core, present, status) if found is None else found.working.feeds
    usable = _usable_nominal_feeds(core, session, status)
    only_nominal = all(path in nominal.get(name, ()) for name, paths in present.items() for path in paths)
    if len(usable) == len(every_feed(nominal)) and nominal.keys() >= best.keys():
        reverts = may_revert(core, session)
        candidate = nominal if reverts else _working_feeds_kept(nominal, present)
        moves_nobody = not core.configuration.revertive and usable.issuperset(status.selected.values())
        allowed = reverts or only_nominal or moves_nobody or unfed(core, session, status)
        if allowed and not _protects_more(core, session, best, candidate):
            return candidate
    if found is None and only_nominal:
        return _working_feeds_kept(only(nominal, usable.union(every_feed(best))), best)
    return best


def _working_feeds_kept(feeds: Feeds, present: Feeds) -> Feeds:
    return {
        name: tuple(sorted(paths, key=lambda path: path not in present.get(name, ())[:1]))
        for name, paths in feeds.items()
    }


def _off_drained_links(core: Core, feeds: Feeds, status: FeedStatus) -> Feeds:
    """A feed stays on a drained link only while its receiver has no other that is sound."""
    spare = only(status.selectable, status.sound)
    leaving = on_links({path for name in spare for path in feeds[name]}, core.links.drained)
    return only(feeds, set(every_feed(feeds)) - leaving) if leaving else feeds


def _usable_nominal_feeds(core: Core, session: Session, status: FeedStatus) -> set[Lightpath]:
    """Those that are sound, or can be lit without a lost switch."""
    working = session.nominal.working
    wanted = set(every_feed(working.feeds))
    if absent := wanted.difference(every_feed(session.switch_state.feeds)):
        closed = core.links.out_of_service.union(
            *(core.network.cuts[NODE_CUT + one] for one in core.devices.lost)
        )
        absent &= feeds_within(working, feasible_hops(core, session, working))
        absent = _clear_of_strays(core, session, absent - on_links(absent, closed))
    return absent | (wanted & status.sound)


def _clear_of_strays(core: Core, session: Session, feeds: set[Lightpath]) -> set[Lightpath]:
    """Those that the session has already, it may keep."""
    if not core.reservations.nodes_with_strays:
        return feeds
    network, present = core.network, every_feed(session.switch_state.feeds)
    masks = {path: state_masks(network, state_of(network, [path]), session.width) for path in feeds}
    return {
        path for path in feeds if path in present or core.book.lit_by_other(masks[path], session.id) is None
    }


def _protects_more(core: Core, session: Session, feeds: Feeds, nominal: Feeds) -> bool:
    """A repair may have opened a way around what the nominal plan had to leave exposed."""
    if not session.nominal.plan.exposed or any(
        feeds.get(name, ())[:1] != one[:1] for name, one in nominal.items()
    ):
        return False
    paths = set(every_feed(feeds))
    in_service = only(feeds, paths - on_links(paths, core.links.out_of_service))
    return exposure(core.network, session.request, in_service) < exposure(
        core.network, session.request, nominal
    )


def lacking_selectors(core: Core, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if core.devices.by_node[name].two_feeds is TwoFeeds.REFUSED]


def needs_second_feeds(core: Core, session: Session) -> bool:
    request, status = session.request, feed_status(core, session)
    if lacking_selectors(core, request.destinations):
        return False
    if (sound := only(status.selectable, status.sound)) == session.nominal.working.feeds:
        return bool(session.nominal.plan.exposed)
    return exposure(core.network, request, sound) > 0


def is_ready_for_worker(core: Core, session: Session) -> bool:
    """Not before the hold-off is over, and the switches and selectors have finished."""
    holding_off = not session.switch_state.links.isdisjoint(core.links.down - core.links.failed)
    if holding_off or not core.devices.at_rest(session.id):
        return False
    if session.id in core.affected:
        return not awaits_selectors(core, session, feed_status(core, session))
    # The others are many, and have been reviewed, which has begun a check of any feed that is missing.
    return session.id not in core.receivers.checks and not core.receivers.changing(
        session.id, core.devices.lost
    )
