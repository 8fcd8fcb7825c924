"""From a 1+1 session's feeds to others, in stages none of which touches a selected feed.

A selector is first told to take or to keep a feed that stays, and then the other is replaced. Each stage is worked
out from the evidence when the one before is over, so a cut or a restart in between needs no special care.
"""

from typing import NamedTuple

from lightgrove.model.device import TwoFeeds
from lightgrove.model.feeds import Feeds, LitTogether, every_feed, only
from lightgrove.model.plan import Lightpath

from .feed_evidence import FeedStatus, awaits_selectors, feed_status, has_reporting_selector
from .feed_policy import target_feeds
from .prepared import SwitchState, feed_state
from .session import Session
from .state import Core


class Stage(NamedTuple):
    """`rolls_over` is the last resort, in which selected feeds move make-before-break, as in other protections."""

    state: SwitchState
    rolls_over: bool = False


def next_stage(core: Core, session: Session) -> Stage | None:
    """None if the session has the feeds that it should, or must wait."""
    present, nominal, status = session.switch_state, session.nominal, feed_status(core, session)
    feeds, target = present.feeds, target_feeds(core, session, status)

    may_come_back = _dark_working_feeds(core, present, status, target)

    def stage(new: Feeds, prompt: frozenset[str]) -> Stage | None:
        frozen = frozenset(name for name in may_come_back if new.get(name, ())[:1] == feeds[name][:1])
        if (new, prompt, frozen) == (feeds, present.prompt, present.frozen):
            return None
        if new == nominal.working.feeds and not (prompt or frozen):
            return Stage(nominal.working)
        state = feed_state(core.network, session.width, new, nominal.working_slots)
        return Stage(state._replace(prompt=prompt, frozen=frozen))

    if not may_come_back <= present.frozen:
        return stage(feeds, present.prompt)
    if all(path in target.get(name, ()) for name, paths in feeds.items() for path in paths):
        # A receiver gets its second feed only when it has the first, or the second might be the one to be selected.
        grown = {
            name: tuple(dict.fromkeys(feeds[name] + paths)) if name in feeds else paths[:1]
            for name, paths in target.items()
        }
        return stage(grown, present.prompt) or stage(target, _to_be_steered(present, status, target))
    if awaits_selectors(core, session, status):
        return None
    held = {name: _held(core, present, status, name) for name in feeds}
    blocked = [name for name, paths in held.items() if not set(paths) <= set(target.get(name, ()))]
    steered = {}
    for name in (name for name in blocked if name not in core.devices.lost):
        best = next((path for path in target.get(name, ()) if path in status.lit), status.selected[name])
        if held[name] != (best,):
            steered[name] = (best, *(path for path in feeds[name] if path != best))
    if found := stage({**feeds, **steered}, present.prompt.union(steered)):
        return found
    replaced = _replaced(core, session, status, held, target)
    staying = only(feeds, every_feed(replaced))
    if core.network.modes and staying != feeds:  # old and new splits together could darken a selected feed
        replaced = staying
    if found := stage(replaced, present.prompt.intersection(replaced)):
        return found
    if steered or status.missing or not core.devices.lost.isdisjoint(blocked):
        return None
    staying = {
        name: tuple(path for path in held.get(name, ()) if path in paths) or paths[:1]
        for name, paths in target.items()
    }
    return (found := stage(staying, frozenset())) and found._replace(rolls_over=True)


def _dark_working_feeds(
    core: Core, present: SwitchState, status: FeedStatus, target: Feeds
) -> frozenset[str]:
    """The receivers that are to give up such a feed. A repair could have them revert to it just as they do."""
    return frozenset(
        name
        for name in status.selected.keys() - core.devices.lost
        if present.feeds[name][0] not in status.lit and target.get(name, ())[:1] != present.feeds[name][:1]
        if core.devices.by_node[name].two_feeds is TwoFeeds.SELECTED
    )


def _to_be_steered(present: SwitchState, status: FeedStatus, target: Feeds) -> frozenset[str]:
    """The receivers that get another working feed, until they have selected it or it fails."""
    return frozenset(
        name
        for name, paths in target.items()
        if name in present.prompt or present.feeds[name] != paths
        if paths[0] in status.sound and status.selected.get(name) != paths[0]
    )


def _held(core: Core, present: SwitchState, status: FeedStatus, name: str) -> tuple[Lightpath, ...]:
    """The lit feeds that a receiver has selected, or may revert to at any moment."""
    paths = present.feeds[name]
    known = name not in core.devices.lost and (has_reporting_selector(core, name) or name in present.prompt)
    return tuple(
        path
        for path in paths
        if path in status.lit and (not known or path in (paths[0], status.selected[name]))
    )


def _replaced(core: Core, session: Session, status: FeedStatus, held: Feeds, target: Feeds) -> Feeds:
    """The held feeds, and as many of the target's as can be lit beside them."""
    present, together = (
        session.switch_state.feeds,
        LitTogether(core.network, session.width, session.nominal.plan.modulation),
    )
    chosen: dict[str, list[Lightpath]] = {name: [] for name in {**present, **target}}

    def take(feeds: Feeds) -> None:
        for name, paths in feeds.items():
            for path in paths:
                taken, own = chosen[name], present.get(name, ())
                both_new = bool(taken) and taken[0] not in own and path not in own
                if len(taken) < 2 and path not in taken and not both_new and together.add(path):
                    taken.append(path)

    take(held)
    take(only(target, status.lit))
    take({name: paths[:1] for name, paths in target.items()})
    take(target)
    if any(path not in chosen[name] for name, paths in target.items() for path in paths):
        take(only(present, status.lit & status.sound))  # they go on protecting until they are in the way
    return {
        name: present[name] if set(paths) == set(present.get(name, ())) else tuple(paths)
        for name, paths in chosen.items()
        if paths
    }
