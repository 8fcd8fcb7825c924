"""The controller as a state machine: requests, alarms and time in; commands and events out.

It has no sockets, clock or threads.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import islice

from lightgrove.model import AlreadyExists, Book, Network, Refused, State
from lightgrove.model.book import state_masks
from lightgrove.model.device import CrossConnect
from lightgrove.model.errors import unknown
from lightgrove.model.plan import prune

from .configuration import Configuration
from .cross_connects import wiring_of
from .device_sync import Command, Fabric
from .events import Event, EventKind, device_event, link_event, session_event
from .links import Links
from .policy import Policy
from .prepared import DARK, Prepared, Setting, improvised
from .reservations import COVER, HOME, PREVIOUS, Claims, as_lit
from .restart import Recovery
from .session import Controls, Phase, Session, SessionInfo
from .switchovers import Switchovers

# Sessions are reviewed a few at a time, so that an alarm never waits for long.
_REVIEWS_A_TICK = 5


class Stale(Refused):
    """The network changed while a plan was being made."""


class Core:
    """After any input, take `flush` and `events`, and call `tick` at `deadline`.

    `finished` lists (session, error) for each session whose devices are done, or have failed it.
    `hurt` and `uncovered` are the sessions that `mender.Mender` should find a worker for. `conditions`
    counts changes of links and devices.
    """

    def __init__(self, network: Network, configuration: Configuration, book: Book | None = None) -> None:
        self.network, self.configuration = network, configuration
        self.book = book or Book(network)
        self.links = Links(network, configuration)
        self.fabric = Fabric(network, configuration)
        self.claims = Claims(self.book)
        self.switchovers = Switchovers(self.links)
        self.policy = Policy(self.claims, self.links, self.fabric, configuration.revertive)
        self.sessions: dict[str, Session] = {}
        self.events: list[Event] = []
        self.finished: list[tuple[str, str]] = []
        self.hurt: dict[str, Session] = {}
        self.uncovered: dict[str, Session] = {}
        self.conditions = 0
        self._recovery: Recovery | None = Recovery(network, configuration)
        self._to_review: dict[str, Session] = {}
        self._retried = (0, 0)

    # Requests

    @property
    def ready(self) -> bool:
        """Whether the devices have been read. Until then only `restore` and `drain` may be asked."""
        return self._recovery is None

    def session(self, name: str) -> Session:
        session = self.sessions.get(name)
        if session is None or session.phase is not Phase.LIVE:
            raise unknown("session", name, (other.id for other in islice(self.live(), 1000)))
        return session

    def live(self) -> Iterable[Session]:
        return (session for session in self.sessions.values() if session.phase is Phase.LIVE)

    def info(self, session: Session, full: bool = False) -> SessionInfo:
        info = self.policy.info(session)
        if not full:
            return info
        guard = session.guard
        gaps = dict(self.policy.gaps(session, guard)) if guard else {}
        cuts = guard.plan.cuts if guard and not session.controls.locked_out else {}
        ahead = {cut: state for cut, state in cuts.items() if cut not in gaps}
        return replace(info, plan=session.home.plan, active=session.setting.state, next=ahead)

    def check_name(self, name: str) -> None:
        if name in self.sessions:
            leaving = self.sessions[name].phase is Phase.LEAVING
            raise AlreadyExists(
                f"session {name!r} {'is still being removed' if leaving else 'already exists'}"
            )

    def restore(self, prepared: Prepared, controls: Controls) -> None:
        """Book a stored session. Its light is looked for when the devices have been read."""
        self._book(prepared, controls).phase = Phase.LIVE

    def add(self, prepared: Prepared, controls: Controls) -> Session:
        """Book and wire a session. It stays hidden until `confirm`."""
        self.check_name(prepared.plan.request.id)
        self._check_room(prepared)
        session = self._book(prepared, controls)
        self._reconsider(session, anew=True)
        return session

    def _book(self, prepared: Prepared, controls: Controls) -> Session:
        name = prepared.plan.request.id
        session = self.sessions[name] = Session(name, prepared, controls)
        self.book.enter((name, HOME), prepared.uses)
        return session

    def _check_room(self, prepared: Prepared) -> None:
        name = prepared.plan.request.id
        if clash := self.book.clash(prepared.uses, name):
            holder = f"session {clash[1]}" if clash[1] else "a stray cross-connect"
            raise Stale(
                f"session {name} needs slots that {holder} holds on link {self.network.fibres[clash[0]].link}"
            )

    def confirm(self, session: Session) -> None:
        """The session, or its new plan, is on disk."""
        session.phase = Phase.LIVE
        self.claims.drop(session, PREVIOUS, session.previous, not self.fabric.busy(session.id))
        session.previous = None
        self._review(session)

    def remove(self, session: Session) -> None:
        if session.phase is Phase.LIVE:
            self.events.append(
                Event(EventKind.SESSION_DELETED, f"session {session.id} is deleted", sessions=(session.id,))
            )
        session.phase = Phase.LEAVING
        self._reconsider(session, anew=True)

    def control(self, session: Session, controls: Controls) -> None:
        before, session.controls = session.controls, controls
        self._reconsider(session, anew=before.on != controls.on)
        self._to_review[session.id] = session

    def check_can_grow(self, session: Session) -> None:
        """The present state is to become part of the working state, so it must be whole and the session's own."""
        state = session.setting.state if session.controls.on else session.home.plan.working
        if self.policy.hurt(session) or any(hop.link in self.links.out for hop in state):
            raise Refused(f"session {session.id} is hit by a cut or a drain; join when that is over")
        masks = state_masks(self.network, state, session.home.plan.width)
        if self.book.clash(as_lit(masks), session.id):
            raise Refused(
                f"session {session.id} is on spare slots that others share; join when it has reverted"
            )

    def replan(self, session: Session, prepared: Prepared, grows: bool) -> None:
        """Change a session's receivers. The old plan stays booked until `confirm`, for `roll_back`."""
        if grows:
            self._check_room(prepared)
        session.previous = session.home
        self.book.enter((session.id, PREVIOUS), session.home.uses)
        self._rehome(session, prepared, prepared.plan.working if grows else session.setting.state)

    def roll_back(self, session: Session) -> None:
        assert session.previous is not None
        abandoned = session.home
        self._rehome(session, session.previous, session.setting.state)
        self.claims.hold(session, abandoned.lit)
        self.confirm(session)

    def _rehome(self, session: Session, prepared: Prepared, state: State) -> None:
        self.claims.hold(session, state_masks(self.network, session.setting.state, prepared.plan.width))
        self.set_cover(session, None)
        session.home = prepared
        self.book.enter((session.id, HOME), prepared.uses)
        if session.wants_light:
            state = prune(state, prepared.plan.request.destinations)
            self.move(session, improvised(self.network, prepared.plan, state), at_once=True)
        self._reconsider(session)

    def drain(self, link: str, drained: bool) -> None:
        self.links.drain(link, drained)
        self._link_changed(link)
        for session in self.sessions.values():
            if link in session.setting.links:
                self._sort(session)

    # Devices

    def on_table(
        self, node: str, table: Collection[CrossConnect], dark_links: Collection[str], now: float
    ) -> None:
        if self._recovery is not None:
            self._recovery.add(node, table, now)
        else:
            self._compare(node, table)
        for fibre in self.network.entering[node]:
            self.on_alarm(node, fibre.link, fibre.link in dark_links, now)
        self._recover(now)

    def _recover(self, now: float) -> None:
        recovery = self._recovery
        if recovery is None or not recovery.due(now):
            return
        for session, setting in recovery.find_light(self.sessions.values()):
            if session.controls.on:
                free = self.book.lit_by_other(setting.borrowed, session.id) is None
                session.setting = setting if free else DARK
                session.confirmed = session.setting.state
                self.claims.hold(session, session.setting.borrowed)
                self.fabric.adopt(session.id, wiring_of(self.network, session.home.plan, session.confirmed))
                # The wait-to-restore of before the restart is unknown, so it starts again.
                for link in session.home.working.links - session.setting.links - self.links.out:
                    if session.complete:
                        self.links.wait(link, now)
        self._recovery = None
        for node, table in recovery.tables.items():
            self._compare(node, table)
        for link in sorted(self.links.failed):
            self._switch(link, now)
        self.fabric.start_audit(now)
        self._devices_changed()

    def _compare(self, node: str, table: Collection[CrossConnect]) -> None:
        was_lost = node in self.fabric.lost
        drift = self.fabric.compare(node, table)
        if drift is None:
            return
        if drift.strays:
            self.claims.set_strays(node, drift.strays)
        self._forget_strays(node)
        differed = f"had {len(drift.strays)} stray and {len(drift.missing)} missing cross-connects"
        if was_lost and node not in self.fabric.lost:
            self.events.append(device_event(node, True, "is connected" + f"; it {differed}" * any(drift)))
            self._devices_changed()
        elif any(drift) and not was_lost:
            self.events.append(device_event(node, True, differed))

    def _forget_strays(self, node: str) -> None:
        if node in self.claims.strays and self.fabric.in_step(node):
            self.claims.set_strays(node, ())

    def on_ack(self, node: str, batch: int, error: str, now: float) -> None:
        was_lost = node in self.fabric.lost
        if error:
            sessions = self.fabric.refused(node, batch, now)
            self.finished += [(name, f"switch {node} refused a batch: {error}") for name in sessions]
            if not was_lost:
                self.events.append(
                    device_event(node, node not in self.fabric.lost, f"refused a batch: {error}")
                )
        else:
            self.fabric.acknowledged(node, batch)
            self._forget_strays(node)
        if was_lost != (node in self.fabric.lost):
            if was_lost:
                self.events.append(device_event(node, True, "accepts batches again"))
            self._devices_changed()

    def on_lost(self, node: str, why: str) -> None:
        if self._recovery is not None:
            self._recovery.tables.pop(node, None)
        if node not in self.fabric.lost:
            self.events.append(device_event(node, False, f"is lost: {why}"))
            self._devices_changed()
        self.finished += [(name, f"switch {node} is lost: {why}") for name in self.fabric.disconnected(node)]

    def on_alarm(self, node: str, link: str, lost: bool, now: float) -> None:
        if not self.links.signal(link, node, lost, now):
            return
        changed = self._expire_links(now)
        if link not in changed:
            if lost and link in self.links.failed:
                self._switch(link, now)
            self._link_changed(link)

    def _expire_links(self, now: float) -> list[str]:
        changed = self.links.expire(now)
        for link in changed:
            if link in self.links.failed:
                self._switch(link, now)
            self._link_changed(link)
        return changed

    def _link_changed(self, link: str) -> None:
        if status := self.links.news(link):
            self.events.append(link_event(status))
        self.conditions += 1
        ends = self.network.link(link)
        fibres = filter(None, (self.network.fibre_from.get((link, tail)) for tail in (ends.a, ends.b)))
        self.claims.touch({fibre.number: -1 for fibre in fibres})

    def _devices_changed(self) -> None:
        self.conditions += 1
        self._to_review |= self.sessions

    # Moving light

    def _switch(self, link: str, now: float) -> None:
        """The switchover. Promised states go first; what is left is tried in `flush`, by priority."""
        moved = []
        for session in self.sessions.values():
            if link in session.setting.links and self.ready:
                self.hurt[session.id] = session
                setting = None if session.controls.locked_out else self.policy.promised(session, link)
                if setting is not None:
                    self.move(session, setting, at_once=True)
                    moved.append(session.id)
        self.switchovers.begin(link, moved, now)

    def move(self, session: Session, setting: Setting, at_once: bool = False) -> None:
        """Light that is on is moved make-before-break, unless there is no time or a device could hold it up."""
        guard, present = session.guard, session.setting
        gently = (
            not (at_once or self.fabric.lost)
            and bool(present.state)
            and present.links.isdisjoint(self.links.down)
        )
        prepared = not gently and not self.fabric.bridging(session.id)
        session.setting, session.tried = setting, None
        self.claims.hold(session, setting.borrowed)
        if guard and prepared and setting.change and any(setting is other for other in guard.cuts.values()):
            self.fabric.shift(session.id, setting.change)
        else:
            wiring = wiring_of(self.network, session.home.plan, setting.state) if session.wants_light else {}
            self.fabric.wire(session.id, wiring, gently)
        self._sort(session)

    def _reconsider(self, session: Session, anew: bool = False) -> None:
        """`anew` wires the session even if its state stays empty, to switch its receivers on or off."""
        setting = self.policy.best(session)
        if setting is not None or anew:
            self.move(session, setting or DARK, at_once=anew)
        self._sort(session)

    def _sort(self, session: Session) -> None:
        if self.policy.hurt(session):
            self.hurt[session.id] = session
        else:
            self.hurt.pop(session.id, None)

    def set_cover(self, session: Session, cover: Prepared | None) -> None:
        self.claims.drop(session, COVER, session.cover, not self.fabric.busy(session.id))
        session.cover = cover
        if cover is not None:
            self.book.enter((session.id, COVER), cover.uses)
        self._to_review[session.id] = session

    def _settle(self, session: Session, now: float) -> None:
        session.confirmed = session.setting.state
        self.finished.append((session.id, ""))
        self.claims.trim(session)
        self._to_review[session.id] = session
        if session.phase is Phase.LEAVING:
            self.claims.forget(session)
            for group in (self.sessions, self.hurt, self.uncovered, self._to_review):
                group.pop(session.id, None)
        self.events += self.switchovers.finish(session.id, now)

    # Time and output

    def flush(self, now: float) -> list[Command]:
        while self.ready and (self.fabric.settled or self._retried != self._situation):
            settled, self.fabric.settled = self.fabric.settled, []
            for name in settled:
                if name in self.sessions and not self.fabric.busy(name):
                    self._settle(self.sessions[name], now)
            if self._retried != self._situation:
                self._retried = self._situation
                for session in sorted(self.hurt.values(), key=lambda session: -session.request.priority):
                    self._reconsider(session)
        return self.fabric.flush(now)

    @property
    def _situation(self) -> tuple[int, int]:
        """Changes whenever something that failed before might now succeed."""
        return self.conditions, self.claims.releases

    @property
    def reviewing(self) -> bool:
        return self.ready and (self.claims.touched or bool(self._to_review))

    def deadline(self) -> float | None:
        times = [self.links.deadline(), self.fabric.deadline()]
        if self._recovery is not None:
            times.append(self._recovery.deadline)
        if self.reviewing:
            times.append(self.switchovers.right_of_way_until)
        return min((time for time in times if time is not None), default=None)

    def tick(self, now: float) -> None:
        self._expire_links(now)
        self._recover(now)
        for node in self.fabric.expire(now):
            self.on_lost(node, f"no answer in {self.configuration.device_timeout:g} s")
        if not self.reviewing or now < self.switchovers.right_of_way_until:
            return
        if concerned := [self.sessions[name] for name in sorted(self.claims.concerned()) if name]:
            # Those on spare slots go first: when they revert, the others' protection is whole again.
            self._to_review |= {one.id: one for one in sorted(concerned, key=lambda one: not one.held)}
        for name in list(islice(self._to_review, _REVIEWS_A_TICK)):
            self._review(self._to_review.pop(name))

    def _review(self, session: Session) -> None:
        """Revert if it is time, see whether new spare is needed, and report any change."""
        self._reconsider(session)
        self.uncovered.pop(session.id, None)
        if self.fabric.busy(session.id) and self.fabric.lost.isdisjoint(self.fabric.waiting_for(session.id)):
            return  # it is reviewed again when it settles
        if session.cover is not None and self.policy.needs_no_cover(session):
            self.set_cover(session, None)
        if session.phase is not Phase.LIVE:
            return
        if self.policy.needs_cover(session):
            self.uncovered[session.id] = session
        info = self.policy.info(session)
        if info != session.published:
            session.published = info
            self.events.append(session_event(info))
