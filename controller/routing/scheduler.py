"""After a switchover: which session a worker should help next, and what to do with its answer."""

from dataclasses import dataclass, replace

from lightgrove.model import Blocked, LightgroveError, Plan, Reason, State
from lightgrove.model.book import Use
from lightgrove.model.network import NODE_CUT

from ..core.machine import Core
from ..core.prepared import Prepared, Setting, improvised
from ..core.session import Phase, Session
from .jobs import Protect, Restore


@dataclass(frozen=True)
class Task:
    job: Protect | Restore
    session: Session
    setting: Setting
    home: Prepared
    conditions: int
    releases: int


def base_plan(session: Session) -> Plan:
    """The session's plan, with the present state as its working state."""
    guard = session.guard if session.controls.on else session.home
    return (
        guard.plan
        if guard
        else replace(session.home.plan, working=session.setting.state, cuts={}, exposed={})
    )


def closed_links(core: Core) -> frozenset[str]:
    """The links of switches that do not answer: light may stay on them, but none can be added."""
    return frozenset[str]().union(*(core.network.cuts[NODE_CUT + node] for node in core.fabric.lost))


class Mender:
    """One task at a time, so that higher priorities get the free slots first. Dark receivers precede spare."""

    def __init__(self, core: Core) -> None:
        self._core = core

    def _untried(self, session: Session) -> bool:
        core = self._core
        if session.phase is not Phase.LIVE or session.controls.locked_out or session.previous is not None:
            return False
        return session.tried not in ((core.conditions, None), (core.conditions, core.claims.releases))

    def restorable(self) -> list[Session]:
        down = self._core.links.down
        # An unprotected session is moved for maintenance, but has not paid for restoration.
        return [
            session
            for session in self._core.hurt.values()
            if self._untried(session)
            and (session.request.protected or session.setting.links.isdisjoint(down))
        ]

    def coverable(self) -> list[Session]:
        core = self._core
        return [
            session
            for session in core.uncovered.values()
            if self._untried(session)
            and not core.fabric.busy(session.id)
            and session.setting.links.isdisjoint(core.links.out)
        ]

    def next_task(self) -> Task | None:
        core = self._core
        restorable = self.restorable()
        waiting = restorable or ([] if core.reviewing else self.coverable())
        if not waiting:
            return None
        session = max(waiting, key=lambda session: session.request.priority)
        base, closed = base_plan(session), closed_links(core)
        job: Protect | Restore
        if restorable:
            job = Restore(base, frozenset(core.links.down), frozenset(core.links.drained), closed)
        else:
            # Partial, so that a bridge that a cut has made does not cost the protection of everything else.
            job = Protect(replace(session.request, partial=True), base, core.links.out, closed)
        return Task(job, session, session.setting, session.home, core.conditions, core.claims.releases)

    def finish(self, task: Task, result: Prepared | State | LightgroveError) -> None:
        """Apply a result if it still fits. If it does not, the session comes up again."""
        core, session = self._core, task.session
        unchanged = session.setting is task.setting and session.home is task.home and session.wants_light
        if not (unchanged and core.conditions == task.conditions and not session.controls.locked_out):
            return
        if isinstance(result, Prepared):
            spare = {fibre: use._replace(working=0) for fibre, use in result.uses.items()}
            if core.book.clash(spare, session.id) is None:
                core.set_cover(session, result)
                session.tried = (task.conditions, None)
            return
        if isinstance(result, tuple) and self._restore(session, result):
            return
        if session.cover is not None and session.guard is not session.cover:
            core.set_cover(session, None)
        room_may_help = not isinstance(result, Blocked) or result.reason is Reason.NO_SPECTRUM
        session.tried = (task.conditions, task.releases if room_may_help else None)

    def _restore(self, session: Session, state: State) -> bool:
        """Whether the state was taken, or is out of date."""
        core, present = self._core, session.setting
        setting = improvised(core.network, session.home.plan, state)
        lit = core.links.lit(present.state)
        leaves = setting.links & core.links.leave < present.links & core.links.leave
        # At its working state, a dark branch costs nothing and lights up by itself after the repair.
        worth_it = leaves and (not session.at_home or present.links.isdisjoint(core.links.down))
        if not (setting.receivers > lit or (setting.receivers == lit and worth_it)):
            return False
        # Claimed as spare with no calls, it clashes with light and dedicated spare, but not with shared spare.
        if (
            core.book.clash({fibre: Use(0, 0, mask) for fibre, mask in setting.borrowed.items()}, session.id)
            is None
        ):
            core.move(session, setting)
            core.set_cover(session, None)
        return True
