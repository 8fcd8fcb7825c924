"""What clients' requests do to sessions: add, change and remove them."""

from lightgrove.model import AlreadyExists, Refused, Request, State, Unsupported
from lightgrove.model.book import state_masks
from lightgrove.model.device import ADD, DROP
from lightgrove.model.feeds import every_feed, state_of
from lightgrove.model.formats.messages import first_few
from lightgrove.model.plan import prune

from .events import Event, EventKind
from .feed_evidence import feed_status
from .feed_policy import lacking_selectors
from .health import unconfirmed_text
from .policy import is_affected
from .prepared import PreparedPlan, feed_state, unplanned_state
from .reservations import NEXT, NOMINAL, PREVIOUS, as_working, holder_name
from .review import review
from .session import Controls, Phase, Session
from .state import Core
from .switching import move, reconsider, set_reprotection, update_selectors


class StalePlan(Refused):
    """The network changed while a plan was being made."""


def check_name(core: Core, name: str) -> None:
    if name in core.sessions:
        deleting = core.sessions[name].phase is Phase.DELETING
        raise AlreadyExists(f"session {name!r} {'is still being removed' if deleting else 'already exists'}")
    if node := stray_with_name(core, name):
        raise AlreadyExists(
            f"switch {node} carries a signal {name!r} that this controller did not make; choose another id"
        )


def check_selectors(core: Core, request: Request) -> None:
    if request.one_plus_one and (nodes := lacking_selectors(core, request.destinations)):
        raise Unsupported(
            f"1+1 protection needs a selector at each destination, and the switches announce none at "
            f"{first_few(nodes)}; use dedicated or shared protection"
        )


def stray_with_name(core: Core, name: str) -> str | None:
    """A switch at which a stray cross-connect has the add or drop port of a session with this id."""
    for node in sorted(core.devices.with_strays):
        strays = core.devices.by_node[node].strays
        if any(stray.in_port == ADD + name or stray.out_port == DROP + name for stray in strays):
            return node
    return None


def add_stored(
    core: Core, prepared: PreparedPlan, controls: Controls, successor: PreparedPlan | None = None
) -> None:
    """Book a stored session. Once the switches have been read, its light is traced and moved to any `successor`."""
    session = _book(core, prepared, controls)
    session.phase, session.successor = Phase.LIVE, successor
    if successor is not None:
        core.book.enter((session.id, NEXT), successor.footprint)


def reserve_next(core: Core, prepared: PreparedPlan) -> None:
    """Book the plan that a session is to be rerouted to, while it is being stored."""
    check_selectors(core, prepared.plan.request)
    _check_slots_free(core, prepared)
    core.book.enter((prepared.plan.request.id, NEXT), prepared.footprint)


def add(core: Core, prepared: PreparedPlan, controls: Controls) -> Session:
    """Book a session. It stays dark until `cross_connect`, and hidden until `confirm`."""
    check_name(core, prepared.plan.request.id)
    check_selectors(core, prepared.plan.request)
    _check_slots_free(core, prepared)
    return _book(core, prepared, controls)


def cross_connect(core: Core, session: Session) -> None:
    session.phase = Phase.NEW
    reconsider(core, session, force=True)


def _book(core: Core, prepared: PreparedPlan, controls: Controls) -> Session:
    name = prepared.plan.request.id
    session = core.sessions[name] = Session(name, prepared, controls)
    core.book.enter((name, NOMINAL), prepared.footprint)
    return session


def _check_slots_free(core: Core, prepared: PreparedPlan) -> None:
    name = prepared.plan.request.id
    if clash := core.book.clash(prepared.footprint, name):
        link, holder = core.network.fibres[clash[0]].link, holder_name(clash[1])
        raise StalePlan(f"session {name} needs slots that {holder} holds on link {link}")


def confirm(core: Core, session: Session) -> None:
    """The session, or its new plan, is on disk."""
    session.phase = Phase.LIVE
    core.reservations.release(session, PREVIOUS, session.previous)
    session.previous = None
    review(core, session)


def remove(core: Core, session: Session) -> None:
    was_live, session.phase = session.phase is Phase.LIVE, Phase.DELETING
    reconsider(core, session, force=True)
    if was_live:
        text = "; ".join(filter(None, (f"session {session.id} is deleted", unconfirmed_text(core, session))))
        core.events.append(Event(EventKind.SESSION_DELETED, text, sessions=(session.id,)))


def set_controls(core: Core, session: Session, controls: Controls) -> None:
    before, session.controls = session.controls, controls
    if before.on and before.locked_out != controls.locked_out:
        update_selectors(core, session)
    reconsider(core, session, force=before.on != controls.on)
    core.to_review[session.id] = session


def check_can_join(core: Core, session: Session) -> None:
    """The present state is to become part of the working state, so it must be intact and the session's own."""
    hops = session.switch_state.hops if session.controls.on else session.nominal.working.hops
    if session.request.one_plus_one and session.controls.on:
        status = feed_status(core, session)
        hops = state_of(core.network, every_feed(status.selected_first(status.sound | status.expected)))
    if is_affected(core, session) or any(hop.link in core.links.out_of_service for hop in hops):
        raise Refused(f"session {session.id} is hit by a cut or a drain; join when that is over")
    if core.book.clash(as_working(state_masks(core.network, hops, session.width)), session.id):
        raise Refused(f"session {session.id} is on spare slots that others share; join when it has reverted")


def replan(core: Core, session: Session, prepared: PreparedPlan, joining: bool) -> None:
    """Change a session's receivers. The old plan stays booked until `confirm`, for `roll_back`."""
    if joining:
        _check_slots_free(core, prepared)
    # A leave may drop the very branch that is cut. Reverting can cost a hit, which a leave must not.
    if not session.nominal.working.links.isdisjoint(
        core.links.out_of_service | core.links.waiting_to_restore.keys()
    ):
        session.stays_during = core.network_changes
    session.previous = session.nominal
    core.book.enter((session.id, PREVIOUS), session.nominal.footprint)
    _set_nominal(core, session, prepared, prepared.plan.working if joining else session.switch_state.hops)


def roll_back(core: Core, session: Session) -> None:
    assert session.previous is not None
    abandoned = session.nominal
    _set_nominal(core, session, session.previous, session.switch_state.hops)
    core.reservations.hold(session, abandoned.working_slots)
    confirm(core, session)


def _set_nominal(core: Core, session: Session, prepared: PreparedPlan, hops: State) -> None:
    core.reservations.hold(session, state_masks(core.network, session.switch_state.hops, prepared.plan.width))
    set_reprotection(core, session, None)
    session.nominal = prepared
    core.book.enter((session.id, NOMINAL), prepared.footprint)
    if session.should_be_lit and session.request.one_plus_one:
        kept = {
            name: paths
            for name, paths in session.switch_state.feeds.items()
            if name in session.request.destinations
        }
        present, state = session.switch_state, feed_state(core.network, session.width, kept)
        move(core, session, state._replace(prompt=present.prompt, frozen=present.frozen), at_once=True)
    elif session.should_be_lit:
        hops = prune(hops, prepared.plan.request.destinations)
        move(core, session, unplanned_state(core.network, prepared.plan, hops), at_once=True)
    reconsider(core, session)
